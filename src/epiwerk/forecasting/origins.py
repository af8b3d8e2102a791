"""One forecast from one origin: a plain function of plain values, which can be mapped anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.frames import as_dates
from epiwerk.core.stats.scores import HUB_LEVELS, quantile_at
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten
from epiwerk.forecasting.history import History
from epiwerk.forecasting.related import Related

MOST_WEEKS = 26
FEWEST_WEEKS = 2
SUMMARY_LEVELS = {"median": 0.5, "low": 0.025, "high": 0.975, "low_50": 0.25, "high_50": 0.75}
_RATE_AS_COUNT = 1000.0  # the method expects counts, so a typical rate is scaled to this many


@dataclass(frozen=True)
class Origin:
    """What was known, and the day on which the week before horizon 1 ends."""

    history: History
    reference: int
    weeks: int
    versions: Sequence[History] = ()  # the weekly data as they stood in former weeks, the newest first
    former: Sequence[Related] = ()
    signal: Sequence[Related] = ()  # with the regions of `history`


@dataclass(frozen=True)
class Lesson:
    """What the forecast of a target drew on beside the data."""

    target: str
    versions: int
    completeness: float  # the last week as reported, over what is expected in the end
    signal: Related | None
    former: Sequence[str]  # the names of the histories
    doubted: Sequence[str]  # the regions whose last week is taken for a glitch
    restated: Sequence[str]  # those whose earlier versions were put on today's scale
    misled: Sequence[str]  # those whose correction for backfill owes much to a restatement


@dataclass(frozen=True)
class OriginForecast:
    """`quantiles` and `members` have a row for each forecast, with its 23 quantiles in `values`."""

    quantiles: pl.DataFrame
    members: pl.DataFrame
    weights: pl.DataFrame
    notes: Sequence[str]
    settled: History  # the weekly data, corrected for backfill
    lessons: Sequence[Lesson]


def checked_weeks(weeks: object) -> int:
    if isinstance(weeks, bool) or not isinstance(weeks, int | np.integer) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(
            message("forecast.bad_weeks", "Cannot forecast {value} weeks.", value=shorten(str(weeks))),
            message("forecast.bad_weeks.remedy", "Give a whole number from 1 to {most}.", most=MOST_WEEKS),
            Place(key="--weeks"),
        )
    return int(weeks)


def forecast_from(origin: Origin) -> OriginForecast:
    from epiwerk.forecasting.method.ensemble import Context, predict
    from epiwerk.forecasting.method.seasons import Panel

    history = weekly = origin.history.weekly(fill=True)
    filled = np.any([~np.isnan(array).all(axis=0) for array in history.values.values()], axis=0)
    history = history.until(int(history.days[filled][-1]))
    skipped = (origin.reference - history.end) // WEEK  # weeks that are over, but not in the data
    scales = {name: _scale(array) if name in history.rates else 1.0 for name, array in history.values.items()}
    counts = {name: array * scales[name] for name, array in history.values.items()}
    versions = {
        (history.end - version.end) // WEEK: {k: v * scales[k] for k, v in version.aligned(history).items()}
        for version in origin.versions
        if version.end < history.end
    }
    former, signals = (
        [
            Panel(each.weekly.values[each.column], each.weekly.end, each.column in each.weekly.rates)
            for each in given
        ]
        for given in (origin.former, origin.signal)
    )
    context = Context(history.end, history.dated, history.rates, versions, former, signals)
    prediction = predict(counts, origin.weeks + skipped, history.population, context)

    settled, lessons = {name: array.copy() for name, array in weekly.values.items()}, []
    files = list(dict.fromkeys(each.file for each in origin.former))
    for name, learnt in prediction.learnt.items():
        backfill = learnt.backfill
        reported, expected = np.nansum(counts[name][:, -1]), np.nansum(backfill.counts[:, -1])
        if backfill.versions:
            settled[name][:, : len(history.days)][:, -backfill.counts.shape[1] :] = (
                backfill.counts / scales[name]
            )
        signal = None if learnt.signal is None else origin.signal[learnt.signal]
        completeness = float(reported / expected) if expected > 0 else 1.0
        doubted, restated, misled = (
            [history.regions[row] for row in np.flatnonzero(marked)]
            for marked in (learnt.doubted, backfill.restated, backfill.misled)
        )
        used = files if learnt.pooled else []
        lessons.append(Lesson(name, backfill.versions, completeness, signal, used, doubted, restated, misled))

    def rows(name: str, quantiles: Floats) -> pl.DataFrame:
        values = quantiles[:, skipped:].reshape(-1, len(HUB_LEVELS)) / scales[name]
        horizon = np.tile(np.arange(1, origin.weeks + 1), len(history.regions))
        frame = pl.DataFrame({"horizon": horizon, "values": values}).select(
            reference=pl.lit(origin.reference, pl.Int64),
            target=pl.lit(name),
            horizon="horizon",
            day=origin.reference + WEEK * pl.col("horizon"),
            location=pl.Series(history.regions).gather(np.arange(len(horizon)) // origin.weeks),
            values="values",
        )
        return frame.filter(np.asarray(np.isfinite(values).all(axis=1)))

    members = [
        rows(name, quantiles).with_columns(model=pl.lit(member))
        for name, parts in prediction.members.items()
        for member, quantiles in parts.items()
    ]
    quantiles = pl.concat(rows(name, array) for name, array in prediction.quantiles.items())
    shares = [(name, *pair) for name, parts in prediction.weights.items() for pair in parts.items()]
    weights = pl.DataFrame(shares, schema=["target", "member", "weight"], orient="row")
    return OriginForecast(
        quantiles,
        pl.concat(members),
        weights,
        list(prediction.notes),
        replace(weekly, values=settled),
        lessons,
    )


def summary_of(quantiles: pl.DataFrame, weekly: History, settled: History) -> pl.DataFrame:
    """A row for each forecast, the largest regions first.

    `chance_of_rise` is that of passing `latest_settled`, or late reports alone would make a rise.
    """

    def last_values(history: History) -> Floats:
        last = {
            (name, region): known[-1]
            for name, array in history.values.items()
            for region, row in zip(history.regions, array, strict=True)
            if (known := row[~np.isnan(row)]).size
        }
        return np.array([last.get(key, np.nan) for key in quantiles.select("target", "location").iter_rows()])

    values, latest, in_the_end = quantiles["values"].to_numpy(), last_values(weekly), last_values(settled)
    above = in_the_end + 1e-9 * (1 + abs(in_the_end))
    below = [np.interp(y, row, HUB_LEVELS) for y, row in zip(above, values, strict=True)]
    summary = quantiles.select(
        "target",
        "location",
        "horizon",
        target_end_date=as_dates(pl.col("day"), weekly.dated),
        latest=pl.Series(latest, nan_to_null=True),
        **{name: pl.Series(quantile_at(values, HUB_LEVELS, level)) for name, level in SUMMARY_LEVELS.items()},
        chance_of_rise=pl.Series(1 - np.array(below), nan_to_null=True),
        latest_settled=pl.Series(in_the_end, nan_to_null=True),
    )
    order = pl.col("target").cast(pl.Enum(list(weekly.values)))
    return summary.sort(order, -pl.col("median").first().over("target", "location"), "location", "horizon")


def _scale(rates: Floats) -> float:
    positive = rates[rates > 0]
    return _RATE_AS_COUNT / float(np.median(positive)) if positive.size else 1.0
