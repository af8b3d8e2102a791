"""Analyses that a scenario file switches on. Each gives tables, charts and findings to add to the run's."""

from collections.abc import Sequence
from dataclasses import replace

from epiwerk.engines.inputs import count_runs
from epiwerk.model.description import Study
from epiwerk.policy.solving.course import Course
from epiwerk.result import Finding, Result


def with_extras(result: Result, study: Study, courses: Sequence[Course], threads: int | None) -> Result:
    """The result with what the file asks for. That is what its author came for, so its charts come first."""
    if study.solver.method == "agents":
        from epiwerk.policy.extras.transmission import with_transmission

        result = with_transmission(result, study, courses)
    elif study.agents:
        text = f"The table [agents] is not used: in the method {study.solver.method}, all mix alike."
        result = replace(result, findings=[*result.findings, Finding("warning", text)])
    if study.strata:
        from epiwerk.policy.extras.strata_views import by_strata, on_life_years

        part = by_strata(study, courses, count_runs(study), threads)
        answers = [finding for finding in result.findings if finding.level == "answer"]
        answers += on_life_years(study, result.tables["summary"])
        result = replace(
            result,
            tables={**result.tables, **part.tables},
            views={"summary": result.views["summary"], **part.views, **result.views},
            charts={"infected": result.charts["infected"], **part.charts, **result.charts},
            findings=[*answers, *part.findings, *(f for f in result.findings if f.level != "answer")],
        )
    if study.costs:
        from epiwerk.policy.extras.cost_views import with_costs

        result = with_costs(result, study)
    parts = []
    if study.regression:
        from epiwerk.policy.extras.regression import regression

        parts.append(regression(study, study.regression, result.tables["observations"]))
    if study.observations:
        from epiwerk.policy.extras.reports import reports

        parts.append(reports(study, courses))
    if study.testing:
        from epiwerk.policy.extras.screening import screening

        parts.append(screening(study, study.testing, courses, threads))
    if study.estimators:
        from epiwerk.policy.extras.estimators import estimators

        parts.append(estimators(study, study.estimators, courses, threads))
    for part in reversed(parts):
        result = replace(
            result,
            tables={**result.tables, **part.tables},
            views={**result.views, **part.views},
            charts={**part.charts, **result.charts},
            findings=[*part.findings, *result.findings],
        )
    return result
