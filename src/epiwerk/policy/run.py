"""Run the scenarios of a file and compare them."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from epiwerk.engines.inputs import count_runs
from epiwerk.errors import InputError, Place
from epiwerk.model.description import Study
from epiwerk.model.loading import read_study
from epiwerk.model.writing import as_toml, as_value, plain
from epiwerk.policy.extras.selection import with_extras
from epiwerk.policy.inputs.files import Files, Reported
from epiwerk.policy.scenario import ScenarioSource, document_of, variant_named
from epiwerk.policy.showing.approximations import on_grid
from epiwerk.policy.showing.charts import run_charts
from epiwerk.policy.showing.remarks import on_settings, remarks
from epiwerk.policy.showing.tables import run_tables
from epiwerk.policy.showing.views import run_views
from epiwerk.policy.showing.wording import comparison
from epiwerk.policy.solving.course import SAMPLE_RUNS, Course, solve_course
from epiwerk.result import Provenance, Result
from epiwerk.scaling.workers import Cluster, workers_at

_MOST_NUMBERS = 500_000_000  # in the tables of one result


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
) -> Result:
    """Run a scenario file, a bundled example, a `Scenario` or a dict of a file's keys.

    `scenario` names the ones to run, the reference first; by default, all of them.
    `method`, `runs`, `seed` and `days` replace the file's. `set` replaces inputs by name, as in
    `{"beta": 0.3, "initial.I": 10, "lockdown.from": 50}`. `map` is a GeoJSON file of the regions, which
    are joined on its property `map_key` or else on the one that fits best. `cluster` is a Dask client or a
    scheduler's address, whose workers then solve the runs. `threads` is by default one a core.
    """
    options = plain({"method": method, "runs": runs, "seed": seed, "days": days})
    changes = plain(set or {})
    files = Files(read_study(document_of(file), options=options, changes=changes))
    study = files.with_schedules()
    names = [] if scenario is None else plain(scenario)
    names = [str(name) for name in (names if isinstance(names, list) else [names])]
    if names:
        study = replace(study, variants={name: variant_named(study, name) for name in names})
    count = count_runs(study)
    check_size(study, count)
    shapes = None
    if map is not None:
        from epiwerk.spatial.shapes import read_shapes

        if not (study.division and study.division.regions):
            raise InputError("The scenario has no regions to map.", "Add [regions].", Place(key="map"))
        shapes = read_shapes(map)
    elif map_key is not None:
        raise InputError("There is no map for this key.", "Give one with --map.", Place(key="map_key"))
    flags = [word for name in names for word in ("--scenario", name)] + as_flags(options, changes)
    flags += (["--map", shapes.name] if shapes else []) + (["--map-key", map_key] if map_key else [])
    reported = files.observed()
    with workers_at(cluster, threads) as workers:
        courses = [solve_course(study, each, reported, count, workers) for each in study.variants.values()]
    result = compared(study, files, reported, courses, flags, changes, threads)
    if shapes:
        from epiwerk.policy.extras.maps import with_maps

        result = with_maps(result, study, shapes, map_key)
    return result


def compared(
    study: Study,
    files: Files,
    reported: Sequence[Reported],
    courses: Sequence[Course],
    flags: list[str],
    changes: Mapping[str, Any],
    threads: int | None,
) -> Result:
    """The result for the solved scenarios of a study."""
    count = count_runs(study)
    tables = run_tables(study, courses, reported, count)
    result = Result(
        title=study.title,
        description=study.description,
        tables=tables,
        findings=[
            *comparison(study, tables),
            *remarks(study, courses, count),
            *on_settings(study, count, changes),
            *files.findings,
        ],
        charts=run_charts(study, tables),
        views=run_views(study, tables),
        provenance=provenance("run", study, flags, files.digests),
    )
    return with_extras(result, study, courses, threads)


def as_flags(options: Mapping[str, Any], changes: Mapping[str, Any]) -> list[str]:
    flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    return flags + [word for name, value in changes.items() for word in ("--set", as_typed(name, value))]


def as_typed(name: str, value: Any) -> str:
    """An input and its value, as --set reads them."""
    return f"{name}={as_value(value) if isinstance(value, Mapping) else value}"


def check_size(study: Study, runs: int, most: int = _MOST_NUMBERS) -> None:
    model = study.model
    columns = len(model.states) + len(model.flows) + len(model.definitions) + 15
    strata = study.strata.population.size if study.strata else 0
    days = study.days + 1
    rows = runs + strata * days // 8 + days * (1 if runs == 1 else 8 + min(runs, SAMPLE_RUNS))
    if len(study.variants) * columns * rows > most:
        raise InputError(
            f"The result would hold more than {most:,} numbers.",
            "Ask for fewer runs, days or scenarios at a time.",
            study.key.place,
        )


def provenance(command: str, study: Study, flags: list[str], digests: Mapping[str, str]) -> Provenance:
    """The command, settings and files from which a result on a scenario file came."""
    document, solver, runs = study.key.document, study.solver, count_runs(study)
    name = Path(document.name or "scenario.toml").name
    texts = {name: as_toml(document)}
    if (model := study.model.key.document) is not document:
        own = Path(model.name or "")
        texts[own.name if own.name != name else f"{own.parent.name or 'model'}/{own.name}"] = model.text or ""
    settings: dict[str, str] = {"Method": solver.method}
    if solver.method == "ode":
        settings["Tolerance"] = f"{solver.tolerance:g}"
    if solver.method in ("euler", "binomial") or on_grid(study):
        settings["Step"] = f"{solver.step:g} d"
    if runs > 1 or solver.stochastic or any(each.noise for each in study.observations):
        settings |= {"Runs": f"{runs:,}", "Seed": str(solver.seed)}
    if runs > 1 and solver.stochastic:
        settings["Outbreak size"] = f"{study.outbreak_size:,g} infections"
    return Provenance(shlex.join(["epiwerk", command, name, *flags]), settings, texts, digests)
