"""Is this normal? The present against former years: baselines, alerts, excess deaths and intensity levels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.core.stats import moving_epidemic
from epiwerk.core.stats.aberrations import FEWEST_CASES, WEEKS_A_YEAR, ears_c1, recent_cases
from epiwerk.core.stats.baseline import (
    FEWEST_YEARS,
    Baseline,
    Excess,
    excess_over,
    former_values,
    seasonal_baseline,
)
from epiwerk.situation.former_years import (
    Exclusion,
    Periods,
    in_pandemic,
    is_of_pandemic,
    outages_of,
    periods_of,
)
from epiwerk.situation.holidays import holiday_periods, usual_dips
from epiwerk.situation.indicators import IndicatorSeries
from epiwerk.situation.panel import RegionSeries

ALPHA = 0.01  # of periods that exceed the upper limit by chance
_FEWEST_SEASONS, _MOST_SEASONS = 3, 10
_CORE = 8  # weeks on each side of the usual peak, which a season needs in order to count
_LEAST_SWING, _LEAST_LIKENESS = 2.0, 0.4  # of a seasonal series: peak over trough, and seasons' correlation
_LEAST_PEAK = 10  # cases a week. Below, the levels would tell chance and not intensity


@dataclass(frozen=True, eq=False)
class Intensity:
    """By row. The thresholds are NaN for a series without seasons."""

    thresholds: Floats  # rows x `moving_epidemic.LEVELS`
    seasons: Indices  # how many they rest on
    reached: Indices  # how many of them the present week exceeds; -1 if unknown


@dataclass(frozen=True, eq=False)
class Seasons:
    """Arrays are the panel's rows x `periods`, whose last is the present one."""

    panel: RegionSeries
    periods: Periods
    exclusion: Exclusion
    left_out: Mask  # by period
    with_pandemic: bool  # the pandemic's years were needed to have enough
    baseline: Baseline
    expected: Floats
    upper: Floats
    alert: Mask
    lower: Floats  # by row, at present
    former: Floats  # rows x years: the present period in the years of its baseline
    years_ago: Floats  # of each of those
    by_chance: Floats  # by row: the chance of an alert at present if nothing is amiss
    short: Mask  # by row: compared with the seven weeks before, for lack of former years
    holiday: bool  # the present week has holidays, over which fewer cases are seen and reported
    may_rise: bool  # reports for the present period may still come
    all_deaths: bool  # deaths of all causes
    outages: Mask  # zeros among those, and their backlogs, which `periods` holds as missing
    excess: Excess | None
    intensity: Intensity | None
    season_start: Indices  # by row: the week of the year, from 0, in which its seasons begin

    @property
    def left_out_pandemic(self) -> bool:
        return self.exclusion.pandemic and bool(in_pandemic(self.periods.days).any())

    @property
    def compared(self) -> Mask:
        """The rows that have a value and a limit at present."""
        return np.isfinite(self.periods.values[:, -1] + self.upper[:, -1])

    @property
    def strength(self) -> Floats:
        """Farrington's exceedance score at present: 0 at the expected value, and 1 at the limit."""
        room = np.maximum(self.upper[:, -1] - self.expected[:, -1], 1 if self.panel.is_count else 1e-300)
        return np.asarray((self.periods.values[:, -1] - self.expected[:, -1]) / room)

    @property
    def alerted(self) -> Indices:
        """The regions with an alert at present, the strongest first. Totals of others are not among them."""
        rows = np.flatnonzero(self.alert[:, -1] & self.panel.is_part)
        return rows[np.argsort(-self.strength[rows], kind="stable")]


def seasons_of(indicators: IndicatorSeries, exclusion: Exclusion) -> Seasons | None:
    """None unless some series has a present value and three former years."""
    panel, row = indicators.panel, indicators.panel.overall
    today = min(panel.today, int(panel.days[-1]))
    if row is not None and not indicators.stale[row]:
        today = int(panel.days[indicators.last[row]])
    if not panel.read.dated or today - panel.days[0] < FEWEST_YEARS * 364 or today < panel.today - 31:
        return None
    periods = periods_of(panel, today)
    values, of_pandemic = periods.values, is_of_pandemic(panel, periods)
    all_deaths = panel.quantity.of == "deaths" and not panel.quantity.disease and not of_pandemic
    all_deaths &= not panel.signal.of_one_cause
    outages = np.zeros(values.shape, dtype=bool)
    if all_deaths and panel.is_count:
        outages = outages_of(panel, periods)
        values = np.where(outages, np.nan, values)
        periods = replace(periods, values=values)
    attempts = [exclusion]
    if not exclusion.given and not of_pandemic and in_pandemic(periods.days).any():
        attempts.append(replace(exclusion, pandemic=False))
    for attempt in attempts:
        left_out = attempt.covers(periods.days)
        seen = np.ones(values.shape)
        if not (periods.monthly or all_deaths):  # a holiday would pull down what is expected beside it
            seen = usual_dips(np.where(left_out, np.nan, values), periods.days, is_count=panel.is_count)
        baseline = seasonal_baseline(
            values / seen, ~left_out, monthly=periods.monthly, is_count=panel.is_count, plain=all_deaths
        ).thinned(seen)
        if np.isfinite(baseline.expected[:, -1] + values[:, -1]).any():
            break
    else:
        return None

    expected, upper, present = baseline.expected.copy(), baseline.quantile(1 - ALPHA), baseline.at(-1)
    by_chance, short = np.full(len(values), ALPHA), np.zeros(len(values), dtype=bool)
    enough = np.ones(values.shape, dtype=bool)
    if panel.is_count:
        recent = recent_cases(values)
        enough = recent >= FEWEST_CASES
        missing = FEWEST_CASES - (recent[:, -1] - values[:, -1])
        by_chance = np.nan_to_num(present.chance_above(np.maximum(upper[:, -1], missing - 1)), nan=ALPHA)
        if not periods.monthly:
            ears = ears_c1(values[:, -8:], ALPHA, predictive=True)
            short = np.isnan(upper[:, -1]) & np.isfinite(ears.upper[:, -1] + values[:, -1]) & panel.is_part
            expected[short, -1], upper[short, -1] = ears.expected[short, -1], ears.upper[short, -1]
    excess = None
    if all_deaths and panel.is_count:
        excess = excess_over(values, baseline, slice(-periods.a_year, None))
    holiday = panel.kind != "current" and not all_deaths
    holiday &= bool(holiday_periods(panel)[(panel.days > today - 7) & (panel.days <= today)].any())
    start, intensity = np.zeros(len(values), dtype=np.intp), None
    if not (periods.monthly or of_pandemic or panel.quantity.of in ("deaths", "doses", "tests")):
        start, intensity = _intensity(periods, left_out, panel.is_count, holiday)
    former, years_ago = former_values(values, ~left_out, monthly=periods.monthly)
    return Seasons(
        panel=panel,
        periods=periods,
        exclusion=attempt,
        left_out=left_out,
        with_pandemic=attempt is not exclusion,
        baseline=baseline,
        expected=expected,
        upper=upper,
        alert=(values > upper) & enough,
        lower=present.quantile(ALPHA),
        former=former,
        years_ago=years_ago,
        by_chance=by_chance,
        short=short,
        holiday=holiday,
        may_rise=indicators.lateness.state not in ("complete", "past"),
        all_deaths=all_deaths,
        outages=outages,
        excess=excess,
        intensity=intensity,
        season_start=start,
    )


def week_of_year(periods: Periods) -> Indices:
    """From 0 to 51, by the week's fourth day. A 53rd week shares the last."""
    middle = (periods.days - 3).astype("datetime64[D]")
    return np.asarray(np.minimum((middle - middle.astype("datetime64[Y]")).astype(np.intp) // 7, 51))


def _intensity(
    periods: Periods, left_out: Mask, is_count: bool, holiday: bool
) -> tuple[Indices, Intensity | None]:
    """Each row's seasons run from trough to trough, so that both hemispheres fit in one file."""
    values, week = np.maximum(periods.values, 0), week_of_year(periods)
    usable = np.where(left_out, np.nan, values)
    in_week = (week[:, None] == np.arange(52)).astype(float)
    # Roots, so that one great outbreak does not make the usual season. Weeks without reports are its trough.
    usual = np.sqrt(np.nan_to_num(usable)) @ in_week / np.maximum(np.isfinite(usable) @ in_week, 1)
    usual = sliding_window_view(np.pad(usual, ((0, 0), (4, 4)), "wrap"), 9, -1).mean(-1) ** 2
    start, peak = usual.argmin(-1), usual.argmax(-1)

    this_season = len(week) - 1 - (week[-1] - start) % 52
    back = np.rint(np.arange(1, len(week) // 52 + 2) * WEEKS_A_YEAR).astype(int)
    at = (this_season[:, None] - back)[..., None] + np.arange(52)
    rows = np.arange(len(values))[:, None, None]
    seasons = np.where(at >= 0, values[rows, np.maximum(at, 0)], np.nan)
    core = np.abs(np.arange(52) - ((peak - start) % 52)[:, None, None]) <= _CORE
    whole = (core & (np.isnan(seasons) | left_out[np.maximum(at, 0)])).sum(-1) <= _CORE // 2
    whole &= np.cumsum(whole, -1) <= _MOST_SEASONS
    seasons[~whole] = np.nan

    levels, count = moving_epidemic.thresholds(seasons), whole.sum(-1)
    seasonal = (count >= _FEWEST_SEASONS) & (usual.max(-1) >= _LEAST_SWING * usual.min(-1))
    # Without the summers in which surveillance pauses, early and late waves would seem to share nothing.
    paused = np.asarray(np.isnan(seasons).all(1))
    lowest = np.fmin.reduce(seasons, -1, keepdims=True)
    likeness = _likeness(np.where(paused[:, None], lowest, seasons), whole)
    seasonal &= (likeness >= _LEAST_LIKENESS) & np.isfinite(levels).all(-1)
    # The pause is no evidence of a swing: the weeks with reports must show one.
    seasonal &= ~paused.any(-1) | (_swinging(seasons).sum(-1) * 2 > count)
    if is_count:
        seasonal &= levels[:, 1] >= _LEAST_PEAK
    if not seasonal.any():
        return np.zeros_like(start), None
    levels[~seasonal] = np.nan
    reached = np.where(seasonal & np.isfinite(values[:, -1]), (values[:, -1:] > levels).sum(-1), -1)
    if holiday:  # a dip can hide an epidemic, but not feign one
        reached[reached == 0] = -1
    return np.where(seasonal, start, 0), Intensity(levels, count, reached)


def _swinging(seasons: Floats) -> Mask:
    """The seasons whose highest five weeks in a row stand well above their lowest."""
    sums = sliding_window_view(seasons, 5, -1).sum(-1)
    return np.asarray(np.fmax.reduce(sums, -1) > _LEAST_SWING * np.fmin.reduce(sums, -1))


def _likeness(seasons: Floats, whole: Mask) -> Floats:
    """The mean correlation of two seasons, week by week."""
    shape = np.sqrt(seasons)
    known = np.maximum(np.isfinite(shape).sum(-1, keepdims=True), 1)
    shape = np.nan_to_num(shape - np.nansum(shape, -1, keepdims=True) / known)
    shape /= np.maximum(np.linalg.norm(shape, axis=-1, keepdims=True), 1e-300)
    count = whole.sum(-1)
    pairs = (shape.sum(1) ** 2).sum(-1) - (shape**2).sum((1, 2))
    return np.asarray(pairs / np.maximum(count * (count - 1), 1))
