"""Cori's Rt for real reports: an interval for their noise, dates of infection, and a check of its premise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.stats.delays import convolve, mean_of
from epiwerk.core.stats.dispersion import Dispersion
from epiwerk.core.stats.intervals import Z_95
from epiwerk.core.stats.reproduction import Rt, cori, cori_by_period
from epiwerk.core.stats.windows import WEEK, ratio, shifted, trailing_sum

_GROWTH_A_GENERATION = np.linspace(-1.0, 2.0, 13)  # the courses for which Rt's sensitivity is computed
_LONGEST_REACH = 120  # periods
_PATTERN_WEEKS = 4
_LEAST_K = 0.15  # the strongest superspreading that is allowed for where the counts are too few to show it
_SHAPE_MATTERS = 0.15  # a relative difference in Rt


def daily_rt(cases: Floats, weights: Floats, noise: Dispersion) -> Rt:
    """`cori`, with an interval for the `noise` that was measured in the same counts, and for weekdays."""
    seen = trailing_sum(1.0 - np.isnan(cases), WEEK)
    found = _widened(cori(cases, weights), noise, weights, seen, WEEK, lambda counts: cori(counts, weights))
    factor = weekday_factor(cases, weights)
    return replace(
        found,
        low=np.minimum(found.low * factor, found.mean),
        high=np.maximum(found.high * factor, found.mean),
    )


def period_rt(cases: Floats, lengths: Integers, weights: Floats, noise: Dispersion) -> Rt:
    """`cori_by_period`, with an interval for the `noise` that was measured in the same counts."""

    def estimate(counts: Floats) -> Rt:
        return cori_by_period(counts, np.full(counts.shape[-1], noise.step), weights)

    days = np.full(cases.shape, float(noise.step))
    return _widened(cori_by_period(cases, lengths, weights), noise, weights, days, noise.step, estimate)


def _widened(
    plain: Rt, noise: Dispersion, weights: Floats, seen: Floats, days: int, estimate: Callable[[Floats], Rt]
) -> Rt:
    """Stretch the posterior's limits on the log scale, by the delta method. They never get narrower.

    Noise enters the cases and their infectors alike, so ln Rt is a contrast of the counts' logarithms. Its
    weights are the derivatives of `estimate` on an exponential course with the same Rt. `seen` of a window's
    `days` have a count.

    Given their infectors, cases vary by at most 1 + R/k times Poisson's variance. That bounds the part of the
    margin that is owed to chance, which the random walk in `noise` overstates for long generations and at an
    outbreak's end. Noise in the reports is not bounded.
    """
    reach = (int(np.searchsorted(np.cumsum(weights), 0.999)) + days) // noise.step + 2
    time = np.arange(-min(reach, _LONGEST_REACH), 1.0) * noise.step
    courses = 1e12 * np.exp(np.clip(_GROWTH_A_GENERATION[:, None] * time / mean_of(weights), -20, 20))
    nudges = np.exp(1e-4 * np.eye(len(time) + 1, len(time)))  # the last row is the course itself
    logs = np.log(estimate(courses[:, None] * nudges).mean[..., -1])
    contrasts = (logs[:, :-1] - logs[:, -1:]) / 1e-4
    contrasts -= contrasts.mean(-1, keepdims=True)
    place = np.interp(np.log(np.nan_to_num(plain.mean, nan=1.0)), logs[:, -1], np.arange(len(logs)))

    shape = (plain.mean / plain.sd) ** 2  # the window's cases, and the prior's one
    most = Z_95 * np.sqrt(ratio((1 + plain.mean / _LEAST_K) * seen, shape * days))
    margin = noise.margin(contrasts, ratio(shape, seen), np.rint(place).astype(np.intp), most)
    stretch = np.maximum(margin * np.sqrt(ratio(shape * days, seen)) / Z_95, 1)
    low, high = (
        plain.mean * np.exp(np.minimum(np.log(end / plain.mean) * stretch, 50))
        for end in (plain.low, plain.high)
    )
    return replace(plain, sd=plain.sd * stretch, low=low, high=high)


def weekday_factor(cases: Floats, weights: Floats) -> Floats:
    """What takes the weekday pattern out of Rt.

    A week's sum holds each weekday once, which is enough while counts are level. While they grow, the sum is
    too high on days when its busy weekdays are the latest, by the growth over the shift in its cases' age.
    """
    cases = np.maximum(cases, 0)
    week = trailing_sum(cases, WEEK)
    age = ratio(convolve(np.nan_to_num(cases), np.arange(float(WEEK))), week)
    anomaly = age - trailing_sum(age, WEEK) / WEEK
    former = np.array([shifted(anomaly, WEEK * back) for back in range(_PATTERN_WEEKS)])
    pattern = np.nansum(former, 0) / np.maximum((~np.isnan(former)).sum(0), 1)
    rate = np.log((week + 1) / (shifted(week, WEEK) + 1)) / WEEK
    return np.asarray(np.exp(np.nan_to_num(rate) * (pattern - convolve(pattern, weights))))


def days_behind(delay: Floats, step: float = 1.0) -> float:
    """How long before its date the infections behind an Rt took place, given the weights of their delay.

    A daily value is that of the week which ends with it, and so three days older still.
    """
    return mean_of(delay) + (WEEK // 2 if step == 1 else 0)


def periods_behind(delay: Floats, step: float = 1.0) -> int:
    """How many of the last periods `by_infection` leaves without a value."""
    return int(np.ceil(_shift(delay, step)))


def _shift(delay: Floats, step: float) -> float:
    return round(days_behind(delay, step) / step, 0 if step == 1 else 1)


def by_infection(rt: Rt, delay: Floats, step: float = 1.0) -> Rt:
    """Rt moved back to the date of infection. The last periods have none: their cases are still to come.

    The delay's spread is not undone, since that would multiply the noise: a sudden change shows as a slope
    with its middle on the day of the change. Between weeks or months, values are interpolated.
    """
    whole, part = divmod(_shift(delay, step), 1)

    def moved(values: Floats) -> Floats:
        near = shifted(values, -int(whole))
        return (1 - part) * near + part * shifted(near, -1) if part else near

    return Rt(moved(rt.mean), moved(rt.sd), moved(rt.low), moved(rt.high), moved(rt.early.astype(float)) > 0)


def without_first_day(rt: Floats, weights: Floats) -> Floats:
    """The Rt that the same growth implies if infection can follow at once; NaN where that is much the same.

    Daily weights allow no infection on the day of one's own. That hardly matters until counts multiply within
    a day or two: then Rt hangs on the shortest intervals, which a mean and SD do not fix. The comparison is a
    plain gamma distribution with the weights' mean and SD, for which R = (1 + r·SD²/mean)^(mean²/SD²).
    """
    days, mean = np.flatnonzero(weights > 0), mean_of(weights)
    scale = max(float((days - mean) ** 2 @ weights[days]), 1e-6) / mean
    rates = np.linspace(0, 8 / mean, 400)
    daily = 1 / (np.exp(-rates[:, None] * days) @ weights[days])  # the Euler-Lotka equation
    other = np.exp(mean / scale * np.log1p(np.interp(rt, daily, rates) * scale))
    return np.where((rt > 1) & (np.abs(ratio(other, rt) - 1) > _SHAPE_MATTERS), other, np.nan)
