"""`epiwerk.sweep`: one scenario at many values of its inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from functools import cache, partial
from os import PathLike
from typing import Any

import numpy as np

from epiwerk import __version__
from epiwerk.core.engines.ensemble import count_threads
from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import exists
from epiwerk.core.model.description import ScenarioSpec, Schedule, Study
from epiwerk.core.options import implements
from epiwerk.core.progress import announce
from epiwerk.core.result import Finding, Result, cell_words
from epiwerk.core.scaling.chunks import chunk_size, chunks_of
from epiwerk.core.scaling.store import ChunkStore
from epiwerk.core.scaling.workers import Cluster, Workers, counting, workers_at
from epiwerk.core.simulation.bundled import example_names
from epiwerk.core.simulation.fit_record import fit_warnings, varied_warnings
from epiwerk.core.simulation.loading import LoadedStudy, load_study
from epiwerk.core.simulation.provenance import RUNS, SEED, provenance
from epiwerk.core.simulation.scenario import ScenarioSource
from epiwerk.core.simulation.solving.projected import PROJECTED, averts_in_projection, internal_inputs
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import numeral, shorten
from epiwerk.decisions.options import SWEEP
from epiwerk.decisions.present.brief import sweep_brief
from epiwerk.decisions.present.sweep_charts import sweep_charts
from epiwerk.decisions.present.sweep_tables import sweep_tables, sweep_views
from epiwerk.decisions.present.sweep_text import answers, on_design, on_problems, on_rows
from epiwerk.decisions.sweeps.axes import read_axes
from epiwerk.decisions.sweeps.designs import USUAL_SAMPLES, design_for
from epiwerk.decisions.sweeps.solving import AVERTED, PointSolver, SweepJob, figure_names, left_uncertain
from epiwerk.decisions.sweeps.stats import SweepStats

_USUAL_RUNS = 100
_MOST_RUNS_EACH = 100_000
_MOST_RUNS = 10_000_000_000
_MOST_CHUNKS = 2_000_000
_SCENARIO = message("sweep.store.scenario", "the scenario")


@implements(SWEEP)
def sweep(
    file: ScenarioSource,
    *,
    vary: Mapping[str, Any] | None = None,
    samples: int | None = None,
    sobol: bool | None = None,
    scenario: str | None = None,
    figure: str | Sequence[str] | None = None,
    method: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    store: str | PathLike[str] | None = None,
    cluster: Cluster = None,
    threads: int | None = None,
    language: str | None = None,
) -> Result:
    """Solve one scenario of a file on a grid of inputs, or at quasi-random points."""
    loaded = load_study(file, set, files="inputs", method=method, runs=runs, seed=seed, days=days)
    study = loaded.study
    count_threads(threads)
    job, chosen, uncertain = planned(study, vary, samples, sobol, scenario, figure, runs)
    spec, design, chunks = job.spec, job.design, _chunks(job)
    kept = None if store is None else ChunkStore(store, __version__)
    if kept and kept.of_other_version:
        job, chunks = _as_stored(job, chosen, kept)

    local = cache(partial(PointSolver, job, threads))
    stats = SweepStats(job, chosen)
    if not stats.keeps_rows and store is None:
        announce(
            message(
                "sweep.rows_not_kept", "Sweeping {n:,} points. Only --store keeps their rows.", n=design.size
            )
        )
    with workers_at(cluster, threads) as workers:
        if kept:
            is_example = isinstance(file, str) and file in example_names() and not exists(file)
            kept.claim(_identity(job, loaded, chunks), _SCENARIO if is_example else None)
        build = partial(PointSolver, job, workers.threads) if workers.remote else local
        resumed = _gather(stats, chunks, kept, workers, build)
    if stats.invalid == design.size and (error := local().explain(0)):
        problem = message(
            "sweep.no_valid_point",
            "No point of the sweep can be run. At the first: {reason}",
            reason=error.message,
        )
        raise InputError(problem, error.remedy, error.place)

    tables, problems = sweep_tables(stats), cell_words(local().problems if stats.problems else ())
    settings = {
        RUNS: None,
        message("sweep.setting.points", "Points"): numeral(f"{design.size:,}"),
        message("sweep.setting.runs_each", "Runs at each"): numeral(f"{job.runs:,}"),
    }
    return Result(
        title=message("sweep.title", "Sweep: {title}", title=study.title),
        description=study.description,
        tables=tables,
        findings=[
            *answers(stats, tables),
            *_on_fit(job),
            *on_problems(stats, lambda point: local().explain(point), problems),
            *on_design(stats, [name for name in uncertain if name not in internal_inputs(spec)]),
            *on_rows(stats, kept, resumed),
            *loaded.findings,
        ],
        charts=sweep_charts(stats, tables),
        views=sweep_views(stats, tables, problems),
        brief=sweep_brief(stats),
        provenance=provenance(study, loaded.digests, settings | {SEED: str(study.solver.seed)}),
    )


def planned(
    study: Study,
    vary: Mapping[str, Any] | None,
    samples: int | None,
    sobol: bool | None,
    scenario: str | None,
    figure: str | Sequence[str] | None,
    runs: int | None,
) -> tuple[SweepJob, list[str], list[str]]:
    """The job, the figures to analyse, and the inputs that stay uncertain. Nothing is solved yet."""
    spec, axes = read_axes(study, vary or {}, scenario)
    sobol = (not vary and len(axes) > 1) if sobol is None else sobol
    samples = USUAL_SAMPLES if samples is None and not vary else samples
    design = design_for(axes, samples, study.solver.seed, sobol=sobol)
    uncertain = left_uncertain(study, spec, [axis.name for axis in axes])
    each = (runs or min(count_runs(study), _USUAL_RUNS)) if uncertain or study.solver.stochastic else 1
    chosen, columns = _figures(study, spec, each, figure)
    return SweepJob(study, spec, design, int(each), columns), chosen, uncertain


def _on_fit(job: SweepJob) -> Iterator[Finding]:
    study, spec = job.study, job.spec
    yield from fit_warnings(replace(study, specs={spec.name: spec}))
    ends = {axis.name: axis.quantile(np.array([0.001, 0.999])).tolist() for axis in job.design.axes}
    yield from varied_warnings(study, spec, ends)


def _as_stored(job: SweepJob, chosen: Sequence[str], store: ChunkStore) -> tuple[SweepJob, list[range]]:
    """The job with the figures and the size of chunks that the version which wrote the store gave it."""
    rows = store.first_chunk()
    inputs = len(job.design.axes)
    names = rows.columns[1 + inputs : -1]
    ranges = {f"{name}_{end}" for name in names for end in ("low", "high")} if job.runs > 1 else {""}
    figures = [name for name in names if name not in ranges]
    if lacking := [name for name in chosen if name not in figures]:
        problem = message("sweep.store.no_figure", "The store has no figure '{name}'.", name=lacking[0])
        raise InputError(problem, suggest(lacking[0], figures, nouns.FIGURES), Place(key="--figure"))
    return replace(job, figures=figures), chunks_of(job.design.size, max(rows.height, 1))


def _gather(
    stats: SweepStats,
    chunks: list[range],
    store: ChunkStore | None,
    workers: Workers,
    build: Callable[[], PointSolver],
) -> int:
    """Pass every chunk to `stats`, solving those that the store lacks. Counts the stored points."""
    had = [store is not None and store.has(number, len(points)) for number, points in enumerate(chunks)]
    missing = [points for points, there in zip(chunks, had, strict=True) if not there]
    if missing and store and store.of_other_version:
        raise store.unfinished()
    with counting(message("sweep.progress", "Sweep"), len(missing)) as finished:
        solved = workers.solve(build, missing) if missing else iter(())
        for number, points in enumerate(chunks):
            if store and had[number]:
                stats.add(points, store.read(number))
                continue
            rows = next(solved)
            if store:
                store.write(number, rows)
            stats.add(points, rows)
            finished()
    return stats.job.design.size - sum(map(len, missing))


def _figures(
    study: Study, spec: ScenarioSpec, runs: int, given: str | Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The figures to analyse, and all that are computed."""
    names = figure_names(study, spec, runs)
    averted = list(AVERTED) if spec is not next(iter(study.specs.values())) else []
    usual = "deaths" if study.model.dead else "infections"
    usual = PROJECTED[usual] if averts_in_projection(study) and PROJECTED[usual] in names else usual
    chosen = list(dict.fromkeys([given] if isinstance(given, str) else given or [usual]))
    for name in chosen:
        if name in AVERTED and not averted:
            raise InputError(
                message(
                    "sweep.reference_averts_nothing",
                    "'{name}' is the reference, so it averts nothing.",
                    name=spec.name,
                ),
                message("sweep.reference_averts_nothing.remedy", "Name another with --scenario."),
                Place(key="--figure"),
            )
        if name not in (*names, *averted):
            remedy = suggest(str(name), [*names, *averted], nouns.FIGURES)
            problem = message("sweep.unknown_figure", "There is no figure '{name}'.", name=shorten(str(name)))
            raise InputError(problem, remedy, Place(key="--figure"))
    return chosen, names + (averted if any(name in averted for name in chosen) else [])


def _chunks(job: SweepJob) -> list[range]:
    design = job.design
    remedy = message("sweep.take_fewer", "Take fewer points, or fewer --runs.")
    if job.runs > _MOST_RUNS_EACH or job.runs * design.size > _MOST_RUNS:
        problem = message(
            "sweep.too_many_runs",
            "A sweep has at most {each:,} runs at a point and {total:,} in all.",
            each=_MOST_RUNS_EACH,
            total=_MOST_RUNS,
        )
        raise InputError(problem, remedy)
    size = chunk_size(job.study, design.size, job.runs, design.group_size)
    if design.size > size * _MOST_CHUNKS:
        problem = message(
            "sweep.too_many_chunks", "This sweep would take more than {most:,} chunks.", most=_MOST_CHUNKS
        )
        raise InputError(problem, remedy)
    return chunks_of(design.size, size)


def _identity(job: SweepJob, loaded: LoadedStudy, chunks: Sequence[range]) -> dict[str, Any]:
    """All that the rows depend on. Comments and titles are not among it.

    The English of the keys is written into a store, so it must never change.
    """
    study, changes, digests = job.study, loaded.changes, loaded.digests
    documents = [
        {key: value for key, value in key.document.data.items() if key not in ("title", "description")}
        for key in (study.key, study.model.key)
    ]
    parameters = [value for spec in study.specs.values() for value in spec.parameters.values()]
    schedules = [(v.days, v.values) for v in parameters if isinstance(v, Schedule)]
    return {
        _SCENARIO: [documents, changes, job.spec.name],
        message("sweep.store.data_files", "the data files"): [digests, schedules],
        message("sweep.store.points", "the points"): [job.design.identity(), job.runs, len(chunks[0])],
        message("sweep.store.settings", "the settings"): [astuple(study.solver), study.days],
        message("sweep.store.figures", "the figures"): job.figures,
    }
