"""Surveillance series as the weekly arrays that forecasts are made from and scored against."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading import Counts, Surveillance
from epiwerk.core.result import Finding
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import day_text

_MOST_DAYS_FILLED = 2
_TOO_COARSE = {
    "month": message("forecast.monthly", "Monthly data cannot be forecast or scored by week."),
    "quarter": message("forecast.quarterly", "Quarterly data cannot be forecast or scored by week."),
    "year": message("forecast.yearly", "Yearly data cannot be forecast or scored by week."),
}


@dataclass(frozen=True, eq=False)
class History:
    """For each target an array of regions x periods, NaN where missing. The last period ends on day `end`."""

    values: Mapping[str, Floats] = field(repr=False)
    regions: list[str]
    end: int
    step: int  # days in a period: 1 or 7
    dated: bool
    counts: Mapping[str, Counts]
    rates: frozenset[str] = frozenset()
    population: Floats | None = None

    @property
    def days(self) -> NDArray[np.int64]:
        length = next(iter(self.values.values())).shape[1]
        return np.arange(self.end - self.step * (length - 1), self.end + 1, self.step, dtype=np.int64)

    def until(self, day: int) -> "History":
        days = self.days[self.days <= day]
        values = {name: array[:, : len(days)] for name, array in self.values.items()}
        return replace(self, values=values, end=int(days[-1]) if days.size else day)

    def weekly(self, *, fill: bool = False) -> "History":
        """Weeks that end on the last day. With `fill`, a day or two that a week lacks count as its mean."""
        if self.step == WEEK:
            return self
        values = {name: _weeks(array, self.counts[name], fill) for name, array in self.values.items()}
        return replace(self, values=values, step=WEEK)

    def aligned(self, other: "History") -> dict[str, Floats]:
        """The values in the columns, regions and periods of another, whose periods end on the same days."""
        rows = {region: row for row, region in enumerate(self.regions)}
        row = np.array([rows.get(region, -1) for region in other.regions])
        period = (other.days - self.days[0]) // self.step
        period[(period < 0) | (period >= len(self.days))] = -1
        nothing = np.full((len(rows), len(self.days)), np.nan)
        return {
            name: np.pad(self.values.get(name, nothing), (0, 1), constant_values=np.nan)[np.ix_(row, period)]
            for name in other.values
        }

    def lacks_regions(self) -> bool:
        """Whether the last period has fewer values than each of the two before."""
        reported = (~np.isnan([array[:, -3:] for array in self.values.values()])).sum(axis=(0, 1))
        return len(reported) == 3 and bool(0 < reported[-1] < 0.9 * reported[:-1].min())

    def filled_weeks(self) -> int:
        """How many weeks of all series have a value only with `fill`."""
        strict, filled = (np.isnan(list(self.weekly(fill=fill).values.values())) for fill in (False, True))
        return int(strict.sum() - filled.sum())

    def missing_at_end(self, name: str, region: str) -> int:
        """The number of periods since the series' last value."""
        return int(np.isnan(self.values[name][self.regions.index(region)])[::-1].argmin())

    def usable_weeks(self) -> int:
        """How many weeks the longest series has."""
        weekly = self.weekly(fill=True).values.values()
        return max(int((~np.isnan(array)).sum(axis=1).max()) for array in weekly)


def history_of(read: Surveillance) -> History:
    if read.period in _TOO_COARSE:
        remedy = message("forecast.give_finer_data", "Give daily or weekly data.")
        raise InputError(_TOO_COARSE[read.period], remedy, Place(read.name))
    step, regions = WEEK if read.period == "week" else 1, read.regions
    known = read.frame.filter(pl.col("value").is_not_null())
    if known.is_empty():
        raise InputError(
            message("forecast.no_values", "The chosen rows hold no values."),
            message("forecast.no_values.remedy", "Choose a longer time."),
            Place(read.name),
        )
    first, end = known.select(pl.min("day").alias("first"), pl.max("day")).row(0)
    values = {}
    for name in read.counts:
        rows = known.filter(pl.col("column") == name)
        row = rows["region"].cast(pl.Enum(regions)).to_physical().to_numpy()
        values[name] = np.full((len(regions), (end - first) // step + 1), np.nan)
        values[name][row, (rows["day"].to_numpy() - first) // step] = rows["value"].to_numpy()
    people = np.array([read.population.get(region, np.nan) for region in regions])
    population = people if (people > 0).all() else None
    return History(values, regions, end, step, read.dated, dict(read.counts), read.rates, population)


def without_incomplete(history: History, day: int | None) -> tuple[History, list[Finding]]:
    """Drop an incomplete last week. Raise an incomplete last day to what the week before suggests.

    A week that only lacks some regions stays, since the others have reported it in full.
    """
    if day != history.end or (history.step == WEEK and history.lacks_regions()):
        return history, []
    values = {name: array.copy() for name, array in history.values.items()}
    last = day_text(history.end, history.dated)
    if history.step == WEEK or len(history.days) <= 2 * WEEK:
        for array in values.values():
            array[:, -1] = np.nan
        if history.step == WEEK:
            warning = message(
                "forecast.last_week_dropped",
                "The incomplete last week ({day}) was not used. Horizon 1 is still the week after it.",
                day=last,
            )
        else:
            warning = message(
                "forecast.last_day_dropped",
                "The incomplete last day ({day}) was not used. Horizon 1 is still the week after it.",
                day=last,
            )
    else:
        for name, array in values.items():
            recent, earlier = (np.nansum(array[:, end - 6 : end], axis=1).clip(0) for end in (-1, -8))
            is_level = history.counts[name] == "current"
            usual = array[:, -2] if is_level else array[:, -8] * (recent + 1) / (earlier + 1)
            array[:, -1] = np.fmax(array[:, -1], usual)
        warning = message(
            "forecast.last_day_raised",
            "The incomplete last day ({day}) was raised to what the week before suggests. If earlier days "
            "are incomplete too, use --until.",
            day=last,
        )
    return replace(history, values=values), [Finding("warning", warning)]


def _weeks(days: Floats, counts: Counts, fill: bool) -> Floats:
    padded = np.pad(days, ((0, 0), (-days.shape[1] % WEEK, 0)), constant_values=np.nan)
    weeks = padded.reshape(len(days), -1, WEEK)
    known, so_far = ~np.isnan(weeks), np.cumsum(~np.isnan(padded), axis=1).reshape(weeks.shape)
    begun = so_far > 0
    inside = begun & (known | (so_far < so_far[:, -1:, -1:]))
    if counts == "current":
        last = np.where(known, np.arange(WEEK), 0).max(axis=2, keepdims=True)
        return np.take_along_axis(weeks, last, axis=2)[..., 0]
    # A weekday that nearly always lacks a value is one on which nothing is reported.
    closed = known.sum(axis=1, keepdims=True) < 0.25 * inside.sum(axis=1, keepdims=True)
    settled = known | closed | (inside & (counts == "cumulative"))
    lacking, present = WEEK - settled.sum(axis=2), known.sum(axis=2)
    sums = np.nansum(weeks, axis=2) * (1 + lacking / np.maximum(present, 1))
    usable = (lacking <= _MOST_DAYS_FILLED * fill * begun.all(axis=2)) & (present > 0)
    return np.asarray(np.where(usable, sums, np.nan))
