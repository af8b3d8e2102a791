"""The weeks or months that are compared across years, and those that are left out of the comparison."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiwerk.core.arrays import Floats, Integers, Mask
from epiwerk.core.errors import InputError
from epiwerk.core.options import words
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import EPOCH, shorten
from epiwerk.situation.panel import SUM, RegionSeries

YearsOption = int | str | Sequence[int | str]
# Three whole years, so that every week of the year loses as many.
_PANDEMIC = (dt.date(2020, 3, 1) - EPOCH).days, (dt.date(2023, 3, 1) - EPOCH).days
_FIRST_WAVE = (dt.date(2019, 12, 25) - EPOCH).days, (dt.date(2020, 7, 1) - EPOCH).days
_MOST_JOINED = 0.02  # the share of a sum that regions may have which joined it later
_NEVER_ZERO = 25  # deaths in a usual period, from which chance gives no period without any
_UNEVEN = 1.5  # times the usual deaths, or as many times fewer: a backlog, or a period cut short
_COVID = re.compile(r"covid|sars.?cov|corona", re.IGNORECASE)


@dataclass(frozen=True)
class Exclusion:
    """What --exclude-years leaves out of every baseline."""

    years: tuple[int, ...] = ()
    pandemic: bool = True
    given: bool = False

    def covers(self, days: Integers) -> Mask:
        """A week belongs to the year of its fourth day, as in the calendars of ISO and MMWR."""
        middle = days - 3
        year = middle.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
        return np.isin(year, self.years) | (self.pandemic & in_pandemic(days))


def in_pandemic(days: Integers) -> Mask:
    return (days - 3 >= _PANDEMIC[0]) & (days - 3 < _PANDEMIC[1])


def read_exclusion(option: YearsOption | None) -> Exclusion:
    if option is None:
        return Exclusion()
    parts = [part.strip().lower() for text in words(option) for part in text.split(",")]
    years: set[int] = set()
    for part in parts:
        span = re.fullmatch(r"(\d{4})(?:\s*[-\u2013]\s*(\d{4}))?", part)
        if span and span[1] <= (span[2] or span[1]):
            years.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        elif part != "pandemic" and parts != ["none"]:
            raise InputError(
                message(
                    "seasons.bad_years", "--exclude-years takes years, and not '{text}'.", text=shorten(part)
                ),
                message(
                    "seasons.bad_years.remedy", "Write it as in 2020-2022, in pandemic,2018 or just as none."
                ),
            )
    return Exclusion(tuple(sorted(years)), "pandemic" in parts, given=True)


@dataclass(frozen=True, eq=False)
class Periods:
    """Regions x whole weeks or months without a gap, up to the present one."""

    days: Integers  # the last of each
    values: Floats
    monthly: bool

    @property
    def a_year(self) -> int:
        return 12 if self.monthly else 52


def periods_of(panel: RegionSeries, last_day: int) -> Periods:
    """Days become weeks that end on `last_day`: sums of counts, and means of what cannot be added up."""
    shown = panel.days <= last_day
    days, values = panel.days[shown], panel.values[:, shown]
    if panel.period == "month":
        month = days.astype("datetime64[D]").astype("datetime64[M]")
        ends = (np.arange(month[0], month[-1] + 1) + 1).astype("datetime64[D]").astype(np.int64) - 1
        grid = np.full((len(values), len(ends)), np.nan)
        grid[:, (month - month[0]).astype(int)] = values
        return Periods(ends, _comparable(panel, grid, 12), monthly=True)
    weeks = (last_day - int(days[0])) // 7 + 1
    ends = last_day - 7 * np.arange(weeks, dtype=np.int64)[::-1]
    by_day = np.full((len(values), weeks, 7), np.nan)
    by_day.reshape(len(values), -1)[:, days - ends[0] + 6] = values
    known = np.isfinite(by_day).sum(-1)
    if panel.period == "day" and panel.is_count:
        grid = by_day.sum(-1)
    elif panel.period == "day" and panel.kind == "rolling":
        grid = by_day[..., -1]
    else:
        grid = np.nansum(by_day, -1) / np.where(known, known, np.nan)
    return Periods(ends, _comparable(panel, grid, 52), monthly=False)


def _comparable(panel: RegionSeries, values: Floats, a_year: int) -> Floats:
    """A sum of regions cannot be compared with the years before a good part of them began to report."""
    values = _from_first_report(values, a_year)
    if panel.regions[-1] is SUM:
        parts = values[panel.is_part]
        size = np.nansum(np.abs(parts[:, -a_year:]), -1)
        waiting = ~np.logical_or.accumulate(np.isfinite(parts), axis=-1)
        values[-1, size @ waiting > _MOST_JOINED * size.sum()] = np.nan
    return values


def _from_first_report(values: Floats, a_year: int) -> Floats:
    """A year or more of zeros, before a series that is seldom zero, is the time before it was reported."""
    begun = np.logical_or.accumulate(values > 0, axis=-1)
    seldom = ((values == 0) & begun).sum(-1) < 0.3 * begun.sum(-1)
    late = seldom & (begun.sum(-1) >= a_year) & (((values == 0) & ~begun).sum(-1) >= a_year)
    return np.where(late[:, None] & ~begun, np.nan, values)


def outages_of(panel: RegionSeries, periods: Periods) -> Mask:
    """The periods in which deaths of all causes went unreported, and are written as zero.

    The backlog beside such a gap goes with it, or it would count as excess. So does a total that lacks them.
    """
    values = periods.values
    usual = np.nanmedian(np.where(np.isnan(values).all(-1, keepdims=True), 0, values), -1, keepdims=True)
    gaps = (values == 0) & (usual >= _NEVER_ZERO)
    padded = np.pad(gaps, ((0, 0), (1, 1)))
    gaps |= (padded[:, :-2] | padded[:, 2:]) & ((values > _UNEVEN * usual) | (values < usual / _UNEVEN))
    if (row := panel.overall) is not None:
        parts = panel.is_part
        adds_up = np.isclose(np.nansum(values[parts], 0), values[row], rtol=_MOST_JOINED)
        gaps[row] |= adds_up & (usual[parts, 0] @ gaps[parts] > _MOST_JOINED * usual[row, 0])
    return np.asarray(gaps)


def is_of_pandemic(panel: RegionSeries, periods: Periods) -> bool:
    """Whether the series is of COVID-19: by its name or, if it names no disease, by starting with it."""
    if panel.quantity.disease:
        return bool(_COVID.search(panel.quantity.disease))
    first = periods.days[(periods.values > 0).any(0).argmax()]
    if not _FIRST_WAVE[0] <= first < _FIRST_WAVE[1]:
        return False
    # Deaths of all causes, say, may start in 2020 too, but they do not swing by a factor of five.
    total = np.nansum(periods.values[:, periods.days >= first], 0)
    low, high = np.quantile(total[total > 0], [0.05, 0.95])
    return bool(high > 5 * low)
