"""Run the scenarios of a file and compare them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.description import Study
from epiwerk.core.model.writing import plain
from epiwerk.core.options import implements
from epiwerk.core.result import Finding, Result
from epiwerk.core.scaling.workers import Cluster, workers_at
from epiwerk.core.simulation.fit_record import fit_warnings
from epiwerk.core.simulation.loading import LoadedStudy, load_study
from epiwerk.core.simulation.provenance import provenance
from epiwerk.core.simulation.scenario import ScenarioSource, spec_named
from epiwerk.core.simulation.solving.solved import SAMPLE_RUNS, SolvedScenario, solve_scenario
from epiwerk.core.text.messages import message
from epiwerk.scenarios.analyses.comparison import run_tables
from epiwerk.scenarios.options import RUN
from epiwerk.scenarios.own_ids import with_own_ids
from epiwerk.scenarios.present.brief import run_brief
from epiwerk.scenarios.present.charts import run_charts
from epiwerk.scenarios.present.fitted_past import data_end
from epiwerk.scenarios.present.measures import with_words
from epiwerk.scenarios.present.notes import on_settings, remarks
from epiwerk.scenarios.present.tables import run_views
from epiwerk.scenarios.present.text import comparison
from epiwerk.scenarios.supplements import with_supplements

_MOST_NUMBERS = 500_000_000  # in the tables of one result


@implements(RUN)
def run(
    file: ScenarioSource,
    *,
    scenario: str | Sequence[str] | None = None,
    method: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    map: str | PathLike[str] | None = None,
    map_key: str | None = None,
    cluster: Cluster = None,
    threads: int | None = None,
    language: str | None = None,
) -> Result:
    """Simulate the scenarios of a file and compare them. Options replace what the file says."""
    loaded = load_study(file, set, method=method, runs=runs, seed=seed, days=days)
    study = loaded.study
    names = [] if scenario is None else plain(scenario)
    names = [str(name) for name in (names if isinstance(names, list) else [names])]
    if names:
        study = replace(study, specs={name: spec_named(study, name) for name in names})
    count = count_runs(study)
    check_size(study, count)
    shapes = None
    if map is not None:
        from epiwerk.core.spatial.shapes import read_shapes

        if not (study.strata_spec and study.strata_spec.regions):
            raise InputError(
                message("run.no_regions_to_map", "The scenario has no regions to map."),
                message("run.no_regions_to_map.remedy", "Add [regions]."),
                Place(key="map"),
            )
        shapes = read_shapes(map)
    elif map_key is not None:
        raise InputError(
            message("run.key_without_map", "There is no map for this key."),
            message("run.key_without_map.remedy", "Give one with --map."),
            Place(key="map_key"),
        )
    with workers_at(cluster, threads) as workers:
        solutions = [solve_scenario(study, s, loaded.observed, count, workers) for s in study.specs.values()]
    result = compared(replace(loaded, study=study), solutions, threads)
    if shapes:
        from epiwerk.scenarios.present.strata import with_maps

        result = with_maps(result, study, shapes, map_key)
    return result


def compared(
    loaded: LoadedStudy,
    solutions: Sequence[SolvedScenario],
    threads: int | None,
    *,
    on_fit: Sequence[Finding] | None = None,
) -> Result:
    """The result for the solved scenarios of a study. `on_fit` are its `fit_warnings`, if they are known."""
    study, count = loaded.study, count_runs(loaded.study)
    tables = with_words(study, run_tables(study, solutions, loaded.observed, count))
    result = Result(
        title=study.title,
        description=study.description,
        tables=tables,
        findings=[
            *comparison(study, tables),
            *(fit_warnings(study, loaded.observed) if on_fit is None else on_fit),
            *remarks(study, solutions, count),
            *on_settings(study, count, loaded.changes),
            *loaded.findings,
        ],
        charts=run_charts(study, tables),
        views=run_views(study, tables),
        provenance=provenance(study, loaded.digests),
        brief=replace(run_brief(study, tables), until=data_end(study)),
    )
    return with_own_ids(with_supplements(result, study, solutions, threads), study)


def check_size(study: Study, runs: int, most: int = _MOST_NUMBERS) -> None:
    model = study.model
    columns = len(model.states) + len(model.flows) + len(model.definitions) + 15
    strata = study.strata.population.size if study.strata else 0
    days = study.days + 1
    rows = runs + strata * days // 8 + days * (1 if runs == 1 else 8 + min(runs, SAMPLE_RUNS))
    if len(study.specs) * columns * rows > most:
        raise study.key.error(
            message("run.too_large", "The result would hold more than {most:,} numbers.", most=most),
            message("run.too_large.remedy", "Ask for fewer runs, days or scenarios at a time."),
        )
