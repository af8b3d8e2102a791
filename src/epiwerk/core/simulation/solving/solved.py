"""One scenario, solved: a summary of every run, and the paths of as many as memory comfortably holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import draw
from epiwerk.core.engines.memory import TIME
from epiwerk.core.engines.methods import method_for
from epiwerk.core.engines.repeats import rounds_within
from epiwerk.core.model.description import ScenarioSpec, Study
from epiwerk.core.model.expression import Expr, select
from epiwerk.core.scaling.workers import Workers
from epiwerk.core.simulation.observation.data import ReportedSeries, interval_of
from epiwerk.core.simulation.observation.delays import over_periods
from epiwerk.core.simulation.observation.model import ObservationModel, SolvedArrays
from epiwerk.core.simulation.solving.outputs import OutputExpression, OutputRequest, Outputs, SolvedOutputs
from epiwerk.core.simulation.solving.remote import solve_request
from epiwerk.core.simulation.solving.threshold import Threshold, threshold_of, threshold_outputs
from epiwerk.core.simulation.solving.timing import slopes

LEVELS = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
MEDIAN = list(LEVELS).index("q50")
SAMPLE_RUNS = 20
_PATH_NUMBERS = 20_000_000
_FEWEST_PATHS = 100


@dataclass(frozen=True)
class MeasurePeriod:
    """A period in which a measure acts."""

    measure: str
    start: float
    end: float | None
    region: str = ""  # if it acts in that one alone


@dataclass(frozen=True)
class DailyReports:
    """An observation by day: medians of the truth and of the expected reports, and reports with noise."""

    true: Floats
    expected: Floats
    first: Floats  # the first run's
    low: Floats
    high: Floats
    means: tuple[Floats, Floats]  # of the truth and of the expected reports
    counted: bool


@dataclass(frozen=True)
class SolvedScenario:
    spec: ScenarioSpec
    inputs: Mapping[str, Floats]  # one value for each run
    figures: Mapping[str, Floats]  # one value for each run
    bands: Mapping[str, Floats]  # levels x days, for each series
    parameters: Mapping[str, Floats]  # medians by day
    samples: Mapping[str, Floats]  # the first runs x days, for each series
    modelled: Mapping[str, Floats]  # medians for the rows of each observation
    reports: Mapping[str, DailyReports]
    slopes: Mapping[tuple[str, str], float]  # with binomial steps: medians of `timing.slopes`
    dwell: Mapping[str, tuple[float, float]]  # by compartment: a person's days there, and their share
    periods: Sequence[MeasurePeriod]
    short: Mapping[str, int]  # flows that got less than they asked for, and the first such day
    paths: int  # how many runs the bands rest on
    stiff: int  # how many runs needed the stiff solver
    records: Mapping[str, Any]  # what only this method records, such as who infected whom
    threshold: Threshold
    event_counts: Mapping[str, Floats]  # how often each takes place, by run
    regional_periods: Sequence[MeasurePeriod] = ()  # of triggers by region; `periods` has their union


def outputs_of(study: Study, spec: ScenarioSpec) -> tuple[OutputRequest, dict[str, ObservationModel]]:
    """The outputs of the runs whose paths are kept. Keys are text for columns of tables, else tuples."""
    equations = Equations(study, spec)
    outputs = Outputs(equations)
    series: dict[Any, OutputExpression] = {name: make() for name, make in outputs.series.items()}
    series |= {("parameter", name): equations.scope[name] for name in spec.parameters}
    figures: dict[Any, OutputExpression] = outputs.figures()
    daily, final = threshold_outputs(equations)
    series, figures = series | daily, figures | final
    models = {each.name: ObservationModel(equations, each) for each in study.observations}
    for model in models.values():
        series |= model.series
        figures |= model.figures
    if study.solver.method == "binomial":
        figures |= {("slope", key): slope for key, slope in slopes(equations).items()}
    local: dict[Any, Expr] = {}
    for control in equations.controls:
        name, amounts = control.measure.name, control.amounts
        if control.measure.each_region or control.measure.trigger:
            into = local if control.measure.each_region else series
            into["since", name], into["ended", name] = control.since, control.ended
        else:
            figures |= {
                (part, name): amounts[part] for part in ("from", "until", "every", "times") if part in amounts
            }
    for name, asked in equations.asked.items():
        short = (equations.rates[name] < asked * 0.999) & (asked > 1e-9 * equations.layout.size)
        minus_day = select(short, -TIME, -np.inf)  # highest on the first
        figures["short", name] = equations.memory.highest(equations.layout.highest(minus_day))
    figures |= {("short", name): day for name, day in equations.transfers.short.items()}
    figures |= {("held", name): count for name, count in equations.transfers.counts.items()}
    return OutputRequest(equations, series, figures, (local, {})), models


def _request_paths(study: Study, spec: ScenarioSpec) -> OutputRequest:
    return outputs_of(study, spec)[0]


def _request_figures(study: Study, spec: ScenarioSpec) -> OutputRequest:
    equations = Equations(study, spec)
    return OutputRequest(equations, {}, Outputs(equations).figures())


def solve_scenario(
    study: Study, spec: ScenarioSpec, reported: Sequence[ReportedSeries], runs: int, workers: Workers | None
) -> SolvedScenario:
    workers = workers or Workers()
    request, models = outputs_of(study, spec)
    inputs, series = draw(request.equations, runs), request.series
    runs = runs if inputs or study.solver.stochastic else 1
    paths = count_paths(study, len(series), runs)
    first = {name: values[:paths] for name, values in inputs.items()}
    sample = solve_request(request, _request_paths, first, paths, workers)
    solution = solved_from(study, spec, reported, inputs, sample, models)
    if paths == runs:
        return solution
    del sample
    everything = solve_request(_request_figures(study, spec), _request_figures, inputs, runs, workers)
    return replace(solution, figures=everything.figures, stiff=everything.stiff)


def check_method(study: Study, spec: ScenarioSpec) -> None:
    """Raise what the study's method would refuse in this scenario, without solving it."""
    method_for(Equations(study, spec))


def count_paths(study: Study, series: int, runs: int) -> int:
    """Of how many runs the daily values are kept."""
    return min(runs, max(_FEWEST_PATHS, _PATH_NUMBERS // (series * (study.days + 1))))


def solved_from(
    study: Study,
    spec: ScenarioSpec,
    reported: Sequence[ReportedSeries],
    inputs: Mapping[str, Floats],
    sample: SolvedOutputs,
    models: Mapping[str, ObservationModel],
) -> SolvedScenario:
    columns, names = ([k for k in keys if isinstance(k, str)] for keys in (sample.series, sample.figures))
    regional = list(_regional_periods(study, spec, sample))
    solved = sample.series | sample.figures
    for model in models.values():
        model.check(solved)
    expected = {name: model.expected(solved) for name, model in models.items()}
    data = {each.observation.name: each for each in reported}
    return SolvedScenario(
        spec=spec,
        inputs=inputs,
        figures={name: sample.figures[name] for name in names},
        bands={name: quantiles(sample.series[name]) for name in columns},
        parameters={name: median(v) for name, v in _of_kind(sample.series, "parameter").items()},
        samples={name: sample.series[name][:SAMPLE_RUNS].copy() for name in columns},
        modelled={name: _modelled(each, expected[name]) for name, each in data.items()},
        reports={name: _reports(m, solved, expected[name], data.get(name)) for name, m in models.items()},
        slopes={key: float(median(v)) for key, v in _of_kind(sample.figures, "slope").items()},
        dwell=_dwell(study, sample),
        periods=[*_measure_periods(study, spec, sample), *_in_any_region(regional)],
        short={k: int(-v.max()) for k, v in _of_kind(sample.figures, "short").items() if v.max() > -np.inf},
        paths=len(sample.figures["deaths"]),
        stiff=sample.stiff,
        records=sample.records,
        event_counts=_of_kind(sample.figures, "held"),
        threshold=threshold_of(sample),
        regional_periods=regional,
    )


def quantiles(values: Floats) -> Floats:
    """The LEVELS over the first axis, among the values that are known. Infinite values are in order too."""
    if len(values) == 1:
        return np.repeat(values, len(LEVELS), axis=0)
    ordered = np.sort(values.T, axis=-1)
    known = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    position = np.array(list(LEVELS.values())) * np.maximum(known - 1, 0)
    low, high = (np.take_along_axis(ordered, edge(position).astype(int), -1) for edge in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low + (position % 1) * (high - low)).T


def median(values: Floats) -> Floats:
    """Over the runs in which the value is known."""
    return np.asarray(quantiles(values)[MEDIAN])


def _of_kind(outputs: Mapping[Any, Floats], kind: str) -> dict[Any, Floats]:
    return {key[1]: values for key, values in outputs.items() if isinstance(key, tuple) and key[0] == kind}


def _modelled(reported: ReportedSeries, daily: Floats) -> Floats:
    first, last = (reported.frame[column].to_numpy() for column in ("first", "day"))
    return median(over_periods(daily, first, last, counted=reported.counted))


def _reports(
    model: ObservationModel, solved: SolvedArrays, mean: Floats, data: ReportedSeries | None
) -> DailyReports:
    drawn = mean
    if model.noisy:
        interval = data.interval if data else interval_of(model.study, model.observation)
        drawn = model.with_noise(solved, mean, interval)
    low, *_, high = quantiles(drawn)
    true = model.value(solved, "of")
    means = np.mean(true, axis=0), np.mean(mean, axis=0)
    return DailyReports(median(true), median(mean), drawn[0].copy(), low, high, means, model.counted)


def _dwell(study: Study, sample: SolvedOutputs) -> dict[str, tuple[float, float]]:
    compartments = study.model.people
    days = np.column_stack([sample.series[c][:, 1:].sum(axis=1) for c in compartments]) / study.population
    with np.errstate(invalid="ignore"):
        shares = days / days.sum(axis=1, keepdims=True)
    return dict(zip(compartments, zip(median(days), median(shares), strict=True), strict=True))


def _measure_periods(study: Study, spec: ScenarioSpec, sample: SolvedOutputs) -> Iterator[MeasurePeriod]:
    for measure in (measure for measure in spec.measures if not measure.each_region):
        name = measure.name
        if measure.trigger:
            yield from _triggered(name, sample.series["since", name][0], sample.series["ended", name][0])
        else:
            first, last, every, times = (
                float(np.median(sample.figures.get((part, name), np.inf)))
                for part in ("from", "until", "every", "times")
            )
            spells = [(first, last)]
            if "every" in measure.amounts:
                days = rounds_within(study, first, every, times, yearly=measure.yearly)
                spells = list(zip(days(first).tolist(), days(last).tolist(), strict=True))
            for start, end in spells:
                if start < min(end, study.days) and end > 0:
                    yield MeasurePeriod(name, start, end if end < np.inf else None)


def _triggered(name: str, since: Floats, ended: Floats, region: str = "") -> Iterator[MeasurePeriod]:
    starts, ends = np.unique(since), np.unique(ended)
    for start in starts[starts >= 0]:
        later = ends[ends > start]
        yield MeasurePeriod(name, float(start), float(later[0]) if len(later) else None, region)


def _regional_periods(study: Study, spec: ScenarioSpec, sample: SolvedOutputs) -> Iterator[MeasurePeriod]:
    for measure in (measure for measure in spec.measures if measure.each_region):
        assert study.strata
        ages = len(study.strata.ages)
        since, ended = (sample.local_series[part, measure.name][0, :, ::ages] for part in ("since", "ended"))
        for index, region in enumerate(study.strata.regions):
            if measure.mask is None or measure.mask[index].any():
                yield from _triggered(measure.name, since[:, index], ended[:, index], region)


def _in_any_region(regional: Sequence[MeasurePeriod]) -> list[MeasurePeriod]:
    """The periods in which each measure acts in at least one region."""
    merged: list[MeasurePeriod] = []
    for period in sorted(regional, key=lambda period: (period.measure, period.start)):
        last = merged[-1] if merged else None
        if not last or last.measure != period.measure or (last.end is not None and last.end < period.start):
            merged.append(replace(period, region=""))
        elif last.end is not None:
            merged[-1] = replace(last, end=None if period.end is None else max(last.end, period.end))
    return merged
