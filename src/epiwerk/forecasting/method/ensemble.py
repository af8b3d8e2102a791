"""From weekly counts to predictive quantiles: run the members, weigh them, calibrate the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.windows import last_known
from epiwerk.core.text.messages import joined, message
from epiwerk.forecasting.method import calibration, features
from epiwerk.forecasting.method.backfill import Backfill, backfilled
from epiwerk.forecasting.method.combination import stacking_weights
from epiwerk.forecasting.method.damped import damped_growth
from epiwerk.forecasting.method.distributed_lag import lagged_forecast, leading_columns
from epiwerk.forecasting.method.forest import forest
from epiwerk.forecasting.method.pooled import pooled_members
from epiwerk.forecasting.method.regression import regression
from epiwerk.forecasting.method.renewal import renewal
from epiwerk.forecasting.method.seasons import Panel
from epiwerk.forecasting.method.series import LogSeries, log_series
from epiwerk.forecasting.method.signal import best_signal

_VALUES_USED, _WEEKS_USED = 60_000, (110, 416)  # the more regions, the fewer weeks, within these bounds
_ERRORS_SCORED, _ORIGINS_SCORED = 1600, (26, 156)
_LONGEST_GAP = 4  # missing last weeks that are bridged by forecasting further; after that, by wider intervals
_HISTORY_VALUES_USED = 250_000
_NARROWING = 0.1  # an average errs less than its parts, so the average of their widths is too wide
_REGIONS_CHECKED = 100  # at most, for the width of the whole ensemble
_FEW_VALUES = 26
_MOST_LOG = 40.0


@dataclass(frozen=True)
class Context:
    """What is known beside the counts."""

    end: int = 0  # the day on which their last week ends
    dated: bool = False
    rates: frozenset[str] = frozenset()
    versions: Mapping[int, Mapping[str, Floats]] = field(default_factory=dict)  # by how many weeks earlier
    former: Sequence[Panel] = ()
    signals: Sequence[Panel] = ()  # with the regions of the counts


@dataclass(frozen=True)
class Learnt:
    """What the forecast of a column drew on."""

    backfill: Backfill
    signal: int | None  # the number of the one that moves with the column
    pooled: bool  # whether there was enough for the members that learn from histories
    doubted: NDArray[np.bool_]  # the regions whose last week is taken for a glitch


@dataclass(frozen=True)
class Prediction:
    """By column: quantiles as regions x horizons x levels, NaN for a region without data."""

    quantiles: Mapping[str, Floats]
    members: Mapping[str, Mapping[str, Floats]]
    weights: Mapping[str, Mapping[str, float]]
    learnt: Mapping[str, Learnt]
    notes: Sequence[str]


def predict(
    counts: Mapping[str, Floats],
    horizons: int,
    population: Floats | None = None,
    context: Context | None = None,
) -> Prediction:
    """Forecast each column, an array of regions x weeks, for the `horizons` weeks after its last.

    The learners draw samples, so regions and histories are first put in an order that their numbers decide.
    """
    context = context or Context()
    regions = len(next(iter(counts.values())))
    weeks = int(np.clip(_VALUES_USED // regions, *_WEEKS_USED))
    if population is not None and not (population := np.asarray(population, dtype=float)).min() > 0:
        population = None
    arrays = [np.asarray(values, dtype=float) for values in counts.values()]
    order = _order(
        *arrays,
        *(panel.values for panel in context.signals),
        *(
            values[:, -back - 1 :][:, :1]
            for back, each in context.versions.items()
            for values in each.values()
        ),
        *([] if population is None else [population[:, None]]),
    )

    def arranged(columns: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: np.asarray(values, dtype=float)[order, -weeks:] for name, values in columns.items()}

    def thinned(panel: Panel) -> Panel:
        values = np.unique(np.nan_to_num(panel.values[(panel.values > 0).any(axis=1)], nan=-1.0), axis=0)
        return replace(panel, values=values[:: 1 + values.size // _HISTORY_VALUES_USED])

    former = map(thinned, (*context.former, *context.signals))
    context = replace(
        context,
        versions={back: arranged(each) for back, each in context.versions.items()},
        former=sorted(former, key=lambda panel: (panel.end, panel.values.tobytes())),
        signals=[replace(panel, values=panel.values[order]) for panel in context.signals],
    )
    with threadpool_limits(1):  # the matrices are small, and sums then come out alike on any number of cores
        made = _predict(
            arranged(counts), horizons, None if population is None else population[order], context
        )
    back = np.argsort(order)
    return replace(
        made,
        quantiles={name: values[back] for name, values in made.quantiles.items()},
        members={name: {key: q[back] for key, q in each.items()} for name, each in made.members.items()},
        learnt={
            name: replace(each, backfill=each.backfill.in_order(back), doubted=each.doubted[back])
            for name, each in made.learnt.items()
        },
    )


def _order(*arrays: Floats) -> NDArray[np.intp]:
    rows = np.nan_to_num(np.hstack(arrays), nan=-1.0)
    return np.array(sorted(range(len(rows)), key=lambda row: rows[row].tobytes()), dtype=np.intp)


def _predict(
    arrays: Mapping[str, Floats], horizons: int, population: Floats | None, context: Context
) -> Prediction:
    ages = {name: _weeks_missing(values) for name, values in arrays.items()}
    reach = horizons + max(int(age[age <= _LONGEST_GAP].max(initial=0)) for age in ages.values())
    backfills = {
        name: backfilled(values, {back: each[name] for back, each in context.versions.items()})
        for name, values in arrays.items()
    }
    columns = {name: log_series(each.counts, reach, population) for name, each in backfills.items()}
    leader_of = leading_columns(columns)

    quantiles, members, weights, learnt = {}, {}, {}, {}
    notes: list[str] = []
    for name, series in columns.items():
        data, age = Panel(backfills[name].counts, context.end, name in context.rates), ages[name]
        number, ahead = best_signal(data, context.signals) or (None, None)
        leader, leading = None, None if ahead is not None else leader_of.get(name)
        if ahead is not None:  # until a region's signal begins, its own counts stand in
            begun = np.cumsum(~np.isnan(ahead), axis=1) > 0
            leader = log_series(np.where(begun, ahead, data.values), reach, population)
        elif leading is not None:
            leader, ahead = columns[leading], backfills[leading].counts
        combined, past, parts, shares = _local(series, leader, age)
        latest = -1 - np.minimum(age, series.level.shape[1] - 1)
        some, recent = slice(None, None, 1 + len(age) // _REGIONS_CHECKED), past.shape[1]
        pooled = pooled_members(
            data, context.former, ahead, latest, reach, past=(some, recent), dated=context.dated
        )
        if pooled:
            weight = sum(pooled.weights.values())
            combined = (1 - weight) * combined + sum(pooled.weights[k] * q for k, q in pooled.members.items())
            narrowing = np.array(1 - _NARROWING * weight**2)
            width = calibration.overall_width(
                calibration.rescaled((1 - weight) * past[some] + weight * pooled.past, narrowing),
                series.outcome[some, -recent:],
                calibration.error_weights(series, recent)[some],
            )
            combined = calibration.rescaled(combined, narrowing * width)
            parts |= pooled.members
            shares = {key: share * (1 - weight) for key, share in shares.items()} | pooled.weights
        parts[""] = calibration.with_error(combined, backfills[name].error)
        members[name] = {
            key: _as_counts(_from_now(logs, series, age, horizons), arrays[name], population)
            for key, logs in parts.items()
        }
        quantiles[name], weights[name] = members[name].pop(""), shares
        learnt[name] = Learnt(backfills[name], number, pooled is not None, series.doubted)
        notes += _notes(name, series, age, leading)
    return Prediction(quantiles, members, weights, learnt, notes)


def _weeks_missing(counts: Floats) -> NDArray[np.intp]:
    """For each region, the weeks since its last usable value."""
    usable = np.where(np.isfinite(counts) & (counts >= 0), counts, np.nan)
    last = last_known(usable)[:, -1]
    return np.where(last < 0, 0, counts.shape[1] - 1 - last)


def _point_forecasts(series: LogSeries, leader: LogSeries | None) -> tuple[dict[str, Floats], Floats, Floats]:
    """Point forecasts by member from every origin, the one that the learners correct, and their features."""
    flat = np.repeat(series.level[..., None], series.horizons, axis=-1)
    points = {"baseline": flat, "damped": damped_growth(series), "renewal": renewal(series)}
    if leader is not None:
        points["delay"] = lagged_forecast(series, leader, _point_forecasts(leader, None)[0]["regression"])
    start = (points["damped"] + points.get("delay", points["renewal"])) / 2
    growth_features, season = features.growth_features(series, leader), features.season(series)
    horizon_features = [2 * season, *(point - start for point in points.values())]
    points["regression"] = regression(series, start, growth_features, horizon_features)
    second = [min(1, series.horizons - 1)]
    trends = [season[..., :4], (start - points["baseline"])[..., second], horizon_features[-1][..., second]]
    return points, start, np.concatenate([growth_features, features.state_features(series), *trends], axis=-1)


def _local(
    series: LogSeries, leader: LogSeries | None, age: NDArray[np.intp]
) -> tuple[Floats, Floats, dict[str, Floats], dict[str, float]]:
    """The members that are weighed by their errors on the data's own past.

    The result is the log quantiles of their mix from a region's last week and from all recent ones, those of
    each member from the last week, and the weights.
    """
    regions, weeks = series.level.shape
    recent = min(weeks, int(np.clip(_ERRORS_SCORED // regions, *_ORIGINS_SCORED)))
    latest = -1 - np.minimum(age, recent - 1)
    points, start, known = _point_forecasts(series, leader)
    members = {name: calibration.quantiles_around(series, point, recent) for name, point in points.items()}
    if (learnt := forest(series, start, known, recent, latest)) is not None:
        members["forest"] = learnt

    outcome, error_weights = series.outcome[:, -recent:], calibration.error_weights(series, recent)
    shares = stacking_weights(list(members.values()), outcome, error_weights)
    weights = dict(zip(members, shares.tolist(), strict=True))
    combined = np.asarray(sum(weights[name] * member for name, member in members.items()))
    combined = calibration.rescaled(combined, calibration.width_factors(combined, outcome, error_weights))

    now = np.arange(regions), latest
    # With few values even the size of the errors is a guess, the more so the faster the series moves.
    guessed = max(1 - series.known.sum() / _FEW_VALUES, 0)
    doubt = 1 + guessed * (0.4 + 0.3 * np.minimum(np.abs(series.growth()[now]), 1))
    mix = calibration.rescaled(combined[now], doubt[:, None, None])
    return mix, combined, {name: member[now] for name, member in members.items()}, weights


def _from_now(quantiles: Floats, series: LogSeries, age: NDArray[np.intp], horizons: int) -> Floats:
    """Count the horizons from the data's last week, not from each region's."""
    ahead = age[:, None] + np.arange(1, horizons + 1)
    reached = np.minimum(ahead, series.horizons)
    picked = quantiles[np.arange(len(age))[:, None], reached - 1]
    scaled = calibration.rescaled(picked, np.sqrt(ahead / reached)[..., None])
    return np.where(series.known.sum(axis=1)[:, None, None] > 0, scaled, np.nan)


def _as_counts(logs: Floats, counts: Floats, population: Floats | None) -> Floats:
    """Whole numbers if the data are, and no more than the population unless the data have been."""
    values = np.expm1(np.clip(logs, 0, _MOST_LOG))
    seen = np.where(np.isfinite(counts), counts, 0)
    if population is not None:
        ceiling = np.where(seen.max(axis=1) < population, population, np.inf)
        values = np.minimum(values, ceiling[:, None, None])
    return np.asarray(np.round(values) if (seen == np.round(seen)).all() else values)


def _notes(name: str, series: LogSeries, age: NDArray[np.intp], leader: str | None) -> Iterator[str]:
    regions = len(age)
    if leader is not None:
        yield message(
            "forecast.leader",
            "Changes in {leader} have come before those in {name}, and inform its forecast.",
            leader=leader,
            name=name,
        )
    if late := int((age > 0).sum()):
        if regions == 1:
            yield message(
                "forecast.last_week_missing",
                "The last week of {name} is missing or negative, so the forecast starts from an earlier one.",
                name=name,
            )
        else:
            yield message(
                "forecast.last_week_missing_in",
                "The last week of {name} is missing or negative in {some} of {regions} regions, so the "
                "forecast starts from an earlier one.",
                name=name,
                some=late,
                regions=regions,
            )
    if jumps := int(series.doubted.sum()):
        if regions == 1:
            text = message("forecast.jump", "The last week of {name} jumps far more than usual.", name=name)
        else:
            text = message(
                "forecast.jump_in",
                "The last week of {name} jumps far more than usual in {some} of {regions} regions.",
                name=name,
                some=jumps,
                regions=regions,
            )
        risk = message(
            "forecast.jump.risk",
            "The forecast takes some or all of that for a reporting glitch, and will be off if the jump is "
            "real.",
        )
        yield joined(text, risk)
    if series.known.sum() < _FEW_VALUES:
        yield message(
            "forecast.few_weeks",
            "With so few weeks of {name}, the intervals rest more on assumptions than on past errors.",
            name=name,
        )
