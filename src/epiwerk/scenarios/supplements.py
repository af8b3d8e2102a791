"""Runs the further analyses that a scenario file switches on. Each is imported only when it is needed."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from epiwerk.core.model.description import Study
from epiwerk.core.result import Finding, Result
from epiwerk.core.simulation.solving.solved import SolvedScenario
from epiwerk.core.text.messages import message
from epiwerk.scenarios.analyses.comparison import cost_table
from epiwerk.scenarios.present.inputs import input_supplement
from epiwerk.scenarios.present.supplement import Supplement


def with_supplements(
    result: Result, study: Study, solutions: Sequence[SolvedScenario], threads: int | None
) -> Result:
    for supplement in _supplements(study, solutions, result.tables, threads):
        result = supplement.added_to(result)
    return result


def _by_group(
    study: Study, solutions: Sequence[SolvedScenario], tables: Mapping[str, pl.DataFrame]
) -> Iterator[Supplement]:
    model, strains = study.model, [list(each.threshold.subsystem.strains) for each in solutions]
    if not (model.hosts or model.levels or any(strains)):
        return
    from epiwerk.scenarios.analyses.groups import host_table, level_table, variant_table, where_taking_off
    from epiwerk.scenarios.present import groups

    typical = [where_taking_off(study, each) for each in solutions]
    if strains[0] and all(own == strains[0] for own in strains):
        yield groups.variant_supplement(study, tables, variant_table(solutions), variant_table(typical))
    if model.levels:
        yield groups.level_supplement(
            study, tables, level_table(study, solutions), level_table(study, typical)
        )
    if model.hosts:
        yield groups.host_supplement(study, tables, host_table(study, solutions))


def _supplements(
    study: Study, solutions: Sequence[SolvedScenario], tables: Mapping[str, pl.DataFrame], threads: int | None
) -> Iterator[Supplement]:
    """Each supplement with the place "first" goes before the earlier ones, so the last of them leads."""
    several = any(solution.paths > 1 for solution in solutions)
    if study.solver.method == "agents":
        from epiwerk.scenarios.analyses.transmission import transmission_tables
        from epiwerk.scenarios.present.transmission import transmission_supplement

        yield transmission_supplement(study, solutions[0], transmission_tables(study, solutions))
    elif study.agents:
        text = message(
            "run.agents_unused",
            "The table [agents] is not used: in the method {method}, all mix alike.",
            method=study.solver.method,
        )
        yield Supplement(findings=[Finding("warning", text)], place="last")
    yield from _by_group(study, solutions, tables)
    if len(study.specs) > 1:
        yield input_supplement(study)
    if study.strata:
        from epiwerk.scenarios.analyses.strata import strata_tables
        from epiwerk.scenarios.present.strata import strata_supplement

        by_strata, typical, kept = strata_tables(study, solutions, threads)
        differ = study.solver.stochastic or any(solution.inputs for solution in solutions)
        yield strata_supplement(study, tables["summary"], by_strata, typical, kept, runs_differ=differ)
    if study.model.demography:
        from epiwerk.scenarios.present.demography import demography_supplement

        yield demography_supplement(study, tables)
    if study.costs:
        from epiwerk.scenarios.present.costs import cost_supplement

        yield cost_supplement(study, cost_table(study, tables), several="runs" in tables)
    if study.estimators:
        from epiwerk.scenarios.analyses.estimators import estimate_r, estimator_errors
        from epiwerk.scenarios.present.estimators import estimator_supplement

        estimates = [estimate_r(study, study.estimators, solution, threads) for solution in solutions]
        errors = estimator_errors(pl.concat(frame for frame, _ in estimates))
        yield estimator_supplement(study, estimates, errors, several=several)
    if study.testing or study.observations:
        from epiwerk.scenarios.analyses.surveillance import growth_fits, report_tables, screening_table
        from epiwerk.scenarios.present import surveillance

        if testing := study.testing:
            frames = {each.spec.name: screening_table(study, testing, each, threads) for each in solutions}
            yield surveillance.screening_supplement(study, testing, frames, several=several)
        if study.observations:
            yield surveillance.report_supplement(study, solutions, report_tables(study, solutions))
        if asked := study.regression:
            yield surveillance.growth_supplement(study, growth_fits(study, asked, tables["observations"]))
