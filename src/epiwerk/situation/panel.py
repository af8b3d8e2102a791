"""The series that were read, laid on one grid of regions x periods."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading import WHOLE, Quantity, Surveillance
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.stats.windows import last_known, shifted
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import day_text, first_few
from epiwerk.situation.sources import Signal, check_size

LONGEST_GAP = 14  # days of a running total over which an increase is spread
MOST_ABSENT = 0.01  # the share of all cases that regions without a value may stand for in a sum
SUM = message("analyze.label.all_regions", "All regions")
_CELLS_AT_ONCE = 500_000
_PERIOD_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}


@dataclass(frozen=True, eq=False)
class RegionSeries:
    """Arrays of regions x periods. If the file has no total, the sum of its regions is the last row."""

    signal: Signal
    regions: list[str]
    days: NDArray[np.int64]  # the last of each period
    present: NDArray[np.bool_]  # where the file has a row
    reported: Floats  # as read
    values: Floats  # the same, with increases spread over the gaps of a running total
    totals: dict[str, Floats]  # running totals of cases, deaths and recovered, as far as there are any
    population: Floats
    is_part: NDArray[np.bool_]  # by row: not a total of other rows
    overall: int | None  # the row of the whole: the only region, the file's total, or the sum
    has_own_total: bool = False  # the running total of the cases is the file's, and was not summed here
    complete_to: int | None = None  # the last complete day, where more is known than the reader could tell

    @property
    def read(self) -> Surveillance:
        return self.signal.read

    @property
    def period(self) -> str:
        return self.read.period

    @property
    def is_rate(self) -> bool:
        return self.signal.is_rate

    @property
    def file_rows(self) -> int:
        return len(self.present)

    @property
    def step(self) -> float:
        return _PERIOD_DAYS[self.period]

    @property
    def lengths(self) -> NDArray[np.int64]:
        if self.period != "month" or not self.read.dated:
            return np.full(len(self.days), round(self.step))
        dates = self.days.astype("datetime64[D]")
        return np.asarray(dates - dates.astype("datetime64[M]")).astype(np.int64) + 1

    @property
    def header(self) -> str:
        """The header of the values. If it is generic, the file's name and sheet stand in for it."""
        column = self.signal.column
        return f"{self.read.name!s} {self.read.sheet}" if v.GENERIC.is_all_of(column) else column

    @property
    def kind(self) -> Literal["new", "current", "rolling"]:
        if self.is_sampled:
            return "current"
        if self.signal.counts != "current":
            return "new"
        return "rolling" if self.header in v.ROLLING else "current"

    @property
    def is_seven_days(self) -> bool:
        """Whether the values are overlapping sums or incidences of 7 days."""
        return self.kind == "rolling" and self.header in v.SEVEN

    @property
    def is_count(self) -> bool:
        """Whether the values are counts of new events, as the intervals assume."""
        return self.kind == "new" and not self.is_rate

    @property
    def quantity(self) -> Quantity:
        return self.signal.quantity

    @property
    def is_sampled(self) -> bool:
        """Whether each value is a measurement of its own, taken on whatever day a sample was."""
        return self.quantity.form == "concentration"

    @property
    def complete(self) -> NDArray[np.bool_]:
        """By period: whether the latest figures may rest on it."""
        if self.complete_to is None:
            return np.asarray(self.days != self.read.incomplete)
        return self.days <= self.complete_to

    @property
    def today(self) -> int:
        """The last day of the file's last complete period, which a series may not reach."""
        complete = self.days[self.complete]
        last = int(complete[-1] if len(complete) else self.days[-1])
        beyond = self.read.last_day
        return beyond if beyond is not None and beyond > self.days[-1] else last

    def blocks(self) -> Iterator[tuple[slice, RegionSeries]]:
        """A few hundred rows at a time, so that intermediate arrays reuse the same memory."""
        count = -(-self.values.size // _CELLS_AT_ONCE)
        size = -(-len(self.values) // count)
        for first in range(0, len(self.values), size):
            rows = slice(first, first + size)
            totals = {role: total[rows] for role, total in self.totals.items()}
            block = replace(self, values=self.values[rows], totals=totals, population=self.population[rows])
            yield rows, block

    def printed_total(self, row: int, period: int) -> float:
        """The running total as the file has it. Unlike `totals`, this also serves rates and shares."""
        rows = self.read.frame[self.read.spans[self.regions[row], self.signal.column]]
        return float(rows.filter(pl.col("day") <= self.days[period])["cumulative"].drop_nulls()[-1])

    def label(self, row: int) -> str:
        return self.read.label(self.regions[row])

    def when(self, period: int) -> str:
        day = int(self.days[period])
        if not self.read.dated and self.period == "week" and day % 7 == 0:
            return message("analyze.day_of_week_number", "day {day} (week {week})", day=day, week=day // 7)
        return day_text(day, self.read.dated)

    def times(self, periods: NDArray[np.intp]) -> dict[str, pl.Series]:
        """The columns that say when: `date`, and `day` if the file has only day numbers."""
        days = pl.Series(self.days[periods])
        if self.read.dated:
            return {"date": days.cast(pl.Int32).cast(pl.Date)}
        return {"date": pl.repeat(None, len(days), dtype=pl.Date, eager=True), "day": days}


def region_series_of(signals: dict[str, Signal], *, cut: bool) -> RegionSeries:
    """If --since has `cut` off the early days, totals start at zero, unless all signals are cumulative."""
    cases = signals["cases"]
    read, regions = cases.read, cases.read.regions
    days = read.frame["day"].unique().sort().to_numpy().astype(np.int64)
    if read.period != "month" and not np.any((days - days[0]) % int(_PERIOD_DAYS[read.period])):
        days = np.arange(days[0], days[-1] + 1, int(_PERIOD_DAYS[read.period]))
    check_size(len(regions), len(days), read.name)
    rows = {region: row for row, region in enumerate(regions)}
    present, reported, cumulative = _on_grid(cases, rows, len(regions), days)
    values = (
        _spread_over_gaps(reported, cumulative, _PERIOD_DAYS[read.period])
        if cases.counts == "cumulative"
        else reported
    )
    rebase = cut and any(signal.counts == "new" for signal in signals.values())
    totals = {}
    for role, signal in signals.items():
        if role != "cases":
            totals[role] = _total_of(signal, cases, len(regions), days, rebase)
        elif cases.counts != "current" and not cases.is_rate:
            totals[role] = _running_total(cases, reported, cumulative, rebase)

    population = np.array([read.population.get(region, np.nan) for region in regions], dtype=float)
    is_part = np.array([region not in read.totals for region in regions])
    size = np.array([np.nansum(np.abs(row)) for row in values])
    overall = 0 if len(regions) == 1 else None
    if not is_part.all():
        overall = int(np.argmax(np.where(is_part, -1, size)))
        if size[overall] < 0.9 * size[is_part].sum() and not cases.is_rate:
            overall = None  # a total of only some of the others
    if overall is None and not cases.is_rate:

        def with_sum(array: Floats) -> Floats:
            return np.vstack([array, _sum_regions(array if is_part.all() else array[is_part], size[is_part])])

        reported, values = with_sum(reported), with_sum(values)
        totals = {role: with_sum(total) for role, total in totals.items()}
        covered = size[is_part & np.isnan(population)].sum() <= MOST_ABSENT * size[is_part].sum()
        population = np.append(population, (np.nansum(population[is_part]) or np.nan) if covered else np.nan)
        overall, regions, is_part = len(regions), [*regions, SUM], np.append(is_part, False)
    own = cases.counts == "cumulative" and not rebase and "cases" in totals
    return RegionSeries(
        cases, regions, days, present, reported, values, totals, population, is_part, overall, own
    )


def _on_grid(
    signal: Signal, rows: dict[str, int], height: int, days: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """Three arrays of regions x days: where the file has a row, its values, and its running totals."""
    read = signal.read
    present = np.zeros((height, len(days)), dtype=bool)
    values = np.full(present.shape, np.nan)
    is_total = signal.counts == "cumulative"
    cumulative = values.copy() if is_total else np.broadcast_to(np.nan, present.shape)
    day, value = read.frame["day"].to_numpy(), read.frame["value"].to_numpy()
    total = read.frame["cumulative"].to_numpy() if is_total else value
    for region, row in rows.items():
        if (span := read.spans.get((region, signal.column))) is None:
            continue
        listed = day[span]
        place = row, slice(None) if len(listed) == len(days) else np.searchsorted(days, listed)
        present[place], values[place] = True, value[span]
        if is_total:
            cumulative[place] = total[span]
    return present, values, cumulative


def _spread_over_gaps(increases: Floats, totals: Floats, step: float) -> Floats:
    """Share the increase after a gap evenly among its periods. Those of a long gap are all missing."""
    length = totals.shape[-1]
    following = length - 1 - last_known(totals[:, ::-1])[:, ::-1]
    before = np.nan_to_num(shifted(last_known(totals).astype(float), 1), nan=-1)
    periods = following - before
    shared = np.take_along_axis(increases, np.minimum(following, length - 1), -1) / periods
    spread = np.where((periods * step <= LONGEST_GAP) & (following < length), shared, np.nan)
    return np.where((periods == 1) | (before < 0), increases, spread)


def _running_total(signal: Signal, new: Floats, cumulative: Floats, rebase: bool) -> Floats:
    if signal.counts == "cumulative" and not rebase:
        return cumulative
    missing = np.isnan(new)
    total = np.where(missing, 0.0, new)
    np.cumsum(total, axis=-1, out=total)
    total[missing] = np.nan
    return total


def _sum_regions(array: Floats, size: Floats) -> Floats:
    """NaN where missing regions exceed `MOST_ABSENT` of `size`. Before its first value a region adds 0."""
    missing = np.isnan(array)
    if not missing.any():
        return np.asarray(array.sum(0))
    absent = (missing & np.logical_or.accumulate(~missing, axis=-1)) | missing.all(-1, keepdims=True)
    unknown = missing.all(0) | (size @ absent > MOST_ABSENT * size.sum())
    return np.where(unknown, np.nan, np.nansum(array, axis=0))


def _total_of(signal: Signal, cases: Signal, height: int, days: NDArray[np.int64], rebase: bool) -> Floats:
    """Another running total, by the regions and at the period ends of the cases."""
    known = signal.read.frame["day"].unique().sort().to_numpy().astype(np.int64)
    _, new, cumulative = _on_grid(signal, _matching_rows(signal.read, cases.read), height, known)
    total = _running_total(signal, new, cumulative, rebase)
    latest = np.searchsorted(known, days, side="right") - 1
    usable = (latest >= 0) & (days <= known[-1]) & (days - known[latest] < _PERIOD_DAYS[cases.read.period])
    if not usable.any():
        remedy = message("analyze.no_common_date.remedy", "Give files that cover the same time.")
        raise InputError(
            message("analyze.no_common_date", "This file has no date in common with the cases."),
            remedy,
            Place(signal.read.name),
        )
    return total if np.array_equal(known, days) else np.where(usable, total[:, latest], np.nan)


def _matching_rows(other: Surveillance, cases: Surveillance) -> dict[str, int]:
    """The row of the cases for each region of another file, by name or code."""

    def keys(read: Surveillance, region: str) -> list[str]:
        spellings = (region, read.codes.get(region), read.names.get(region))
        return [v.words(text).lstrip("0") for text in spellings if text]

    theirs, ours = other.regions, cases.regions
    if len(theirs) == len(ours) == 1 and WHOLE in (*theirs, *ours):
        return {theirs[0]: 0}
    exact = {region: row for row, region in enumerate(ours)}
    rows = {region: exact[region] for region in theirs if region in exact}
    free = {key: row for region, row in exact.items() if region not in rows for key in keys(cases, region)}
    for region in theirs:
        if region not in rows and (found := [free[key] for key in keys(other, region) if key in free]):
            rows[region] = found[0]
    if not rows:
        raise InputError(
            message(
                "analyze.other_regions",
                "Its regions ({theirs}) are not those of the cases ({ours}).",
                theirs=first_few(theirs, 3),
                ours=first_few(ours, 3),
            ),
            message("analyze.other_regions.remedy", "Give files with the same names or codes of regions."),
            Place(other.name),
        )
    return rows
