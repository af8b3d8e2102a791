"""Analyses that a scenario file switches on. Each gives tables, charts and findings to add to the run's."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from epiwerk.model.description import Study
from epiwerk.policy.extras.addition import Addition
from epiwerk.policy.solving.course import Course
from epiwerk.result import Finding, Result


def with_extras(result: Result, study: Study, courses: Sequence[Course], threads: int | None) -> Result:
    for addition in _additions(study, courses, result.tables, threads):
        result = addition.added_to(result)
    return result


def _additions(
    study: Study, courses: Sequence[Course], tables: Mapping[str, pl.DataFrame], threads: int | None
) -> Iterator[Addition]:
    """Of those placed first, which are what the file's author came for, the last one here leads."""
    if study.solver.method == "agents":
        from epiwerk.policy.extras.transmission import transmission

        yield transmission(study, courses)
    elif study.agents:
        text = f"The table [agents] is not used: in the method {study.solver.method}, all mix alike."
        yield Addition(findings=[Finding("warning", text)], place="last")
    if study.strata:
        from epiwerk.policy.extras.strata_views import by_strata

        yield by_strata(study, courses, tables["summary"], threads)
    if study.costs:
        from epiwerk.policy.extras.cost_views import costs

        yield costs(study, tables)
    if study.estimators:
        from epiwerk.policy.extras.estimators import estimators

        yield estimators(study, study.estimators, courses, threads)
    if study.testing:
        from epiwerk.policy.extras.screening import screening

        yield screening(study, study.testing, courses, threads)
    if study.observations:
        from epiwerk.policy.extras.reports import reports

        yield reports(study, courses)
    if study.regression:
        from epiwerk.policy.extras.regression import regression

        yield regression(study, study.regression, tables["observations"])
