"""Christmas, New Year and Easter: fewer people are seen and reported, which feigns a fall and then a rise."""

import datetime as dt

import numpy as np
from scipy.special import stdtrit

from epiwerk.core.arrays import Floats, Integers, Mask
from epiwerk.core.stats.windows import WEEK, continued, ratio
from epiwerk.situation.panel import RegionSeries

_EPOCH = dt.date(1970, 1, 1)
_DIP = 0.85  # of the course before the holidays
_BRIDGE = 3  # days around the Christmas holidays that may dip already, and so are no guide to the course
# How much of a working day is lost: from 24 December, and from Good Friday.
_CLOSED = (1, 1, 1, 0.5, 0.5, 0.5, 0.5, 1, 1, 0.25, 0.25), (1, 0, 0, 1)
_FEWEST_FEASTS, _MOST_FEASTS = 3, 10
_LEAST_LEFT = 0.2  # of an ordinary week


def holiday_periods(panel: RegionSeries, bridge: int = 0) -> Mask:
    """The days or weeks that touch 24 December to 3 January, or Good Friday to the Tuesday after Easter.

    `bridge` adds so many days on each side of the first.
    """
    found = np.zeros(len(panel.days), dtype=bool)
    if not panel.read.dated or panel.period == "month":
        return found
    first, last = ((_EPOCH + dt.timedelta(int(day))).year for day in panel.days[[0, -1]])
    for year in range(max(first - 1, dt.MINYEAR), last + 1):
        christmas = dt.date(year, 12, 24 - bridge), 11 + 2 * bridge
        for start, days in (christmas, (easter(year) - dt.timedelta(2), 5)):
            day = (start - _EPOCH).days
            found |= (panel.days >= day) & (panel.days - panel.step + 1 < day + days)
    return found


def easter(year: int) -> dt.date:
    """Easter Sunday in the Gregorian calendar: the Sunday after the computed full moon of spring."""
    century, golden = year // 100, year % 19
    moon = (19 * golden + 15 + (3 * century + 3) // 4 - (8 * century + 13) // 25) % 30
    moon -= (moon + golden // 11) // 29
    full = dt.date(year, 3, 21) + dt.timedelta(moon)
    return full + dt.timedelta(WEEK - full.isoweekday() % WEEK)


def holiday_spans(panel: RegionSeries) -> list[slice]:
    """Each run of holiday periods that has a course before it."""
    runs = _runs(holiday_periods(panel, _BRIDGE if panel.period == "day" else 0))
    return [run for run in runs if run.start >= 2 * _cycle(panel)]


def without_dips(panel: RegionSeries, spans: list[slice]) -> Floats:
    """The values, with those holidays that fall clearly short of the course before them raised to it."""
    filled = panel.values.copy()
    for span in spans:
        seen = panel.values[:, span]
        expected = continued(panel.values[:, : span.start], seen.shape[1], _cycle(panel))
        if panel.period == "week":  # one that held up, as with a single holiday, is the later evidence
            for week in range(1, seen.shape[1]):
                onward = continued(panel.values[:, : span.start + week], seen.shape[1] - week, 1)
                expected[:, week:] = np.fmax(expected[:, week:], onward)
        chance = 2 * np.sqrt(np.maximum(expected, 0)) * panel.is_count
        filled[:, span] = np.where(seen < np.minimum(_DIP * expected, expected - chance), expected, seen)
    return filled


def usual_dips(values: Floats, ends: Integers, *, is_count: bool) -> Floats:
    """Rows x weeks: the share of an ordinary week that holidays leave, as former years show it.

    Each working day that is lost takes a like share. That is measured against the line between the weeks on
    either side, for Christmas and Easter apart, and counts only where the years agree that there is a dip.
    """
    left, floor = np.ones(values.shape), 0.5 * is_count
    for lost in _lost_days(ends):
        runs = [run for run in _runs(lost > 0) if run.start > 0 and run.stop < len(ends) - 1]
        if len(runs) < _FEWEST_FEASTS:
            continue
        losses = np.full((len(values), len(runs)), np.nan)
        for index, run in enumerate(runs):
            before, after = (values[:, [at]].clip(0) + floor for at in (run.start - 1, run.stop))
            way = np.linspace(0, 1, run.stop - run.start + 2)[1:-1]
            line = before ** (1 - way) * after**way
            losses[:, index] = ratio((line - values[:, run] - floor).sum(-1), line @ lost[run])
        older = np.isfinite(losses)[:, ::-1].cumsum(-1)[:, ::-1] > _MOST_FEASTS
        known = np.ma.masked_invalid(np.where(older, np.nan, losses))
        count, loss = known.count(-1), known.mean(-1).filled(0)
        margin = stdtrit(count - 1, 0.975) * known.std(-1, ddof=1).filled(np.inf) / np.sqrt(count.clip(1))
        left -= np.where((count >= _FEWEST_FEASTS) & (loss > margin), loss, 0)[:, None] * lost
    return left.clip(_LEAST_LEFT)


def _lost_days(ends: Integers) -> Floats:
    """The working days that Christmas and Easter take from each of a run of weeks, as 2 x weeks."""
    lost = np.zeros((2, len(ends)))
    first, last = ((_EPOCH + dt.timedelta(int(day))).year for day in ends[[0, -1]])
    for year in range(max(first - 1, dt.MINYEAR), last + 1):
        for feast, start in enumerate((dt.date(year, 12, 24), easter(year) - dt.timedelta(2))):
            for later, share in enumerate(_CLOSED[feast]):
                week = ((start - _EPOCH).days + later - int(ends[0]) + WEEK - 1) // WEEK
                if 0 <= week < len(ends) and (start.weekday() + later) % WEEK < 5:
                    lost[feast, week] += share
    return lost


def _runs(mask: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, end) for start, end in edges.tolist()]


def _cycle(panel: RegionSeries) -> int:
    return WEEK if panel.period == "day" else 1
