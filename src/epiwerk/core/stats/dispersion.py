"""How noisy a series of counts is, and what that means for a figure computed from its recent periods.

The scatter from day to day says little about a week's sum: chance in transmission is passed on to the next
generation, and a slow laboratory stays slow for days. So the noise is measured at several time scales, as a
wavelet variance is. At each, two spans of counts are compared with the same weekdays a week before, by Peto's
log odds ratio. That removes the weekday pattern and any exponential trend, and bears zeros.

The mean squares at these scales are then explained by a mixture, in the logarithm of the counts, of white
noise, an autoregression, a random walk (the chains of transmission) and an integrated random walk (true
changes in growth, which are not noise). A grid of mixtures is weighed by a composite likelihood, with the
common scale integrated out. A figure's margin is a power mean of the mixtures' margins by Student's t.
Weeks and months are few, so the kind of their noise is also judged by a longer history, and its size is not.
The priors and degrees of freedom were set by simulation; `make audit` tries them after any change.
Arrays are regions x periods, and each period's answer uses no later period.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtrit

from epiwerk.core.arrays import Floats, Indices
from epiwerk.core.stats.windows import WEEK, ratio, shifted, trailing_sum

# The periods in a cycle, the spans that are compared, the periods that are remembered, and the degrees of
# freedom in a comparison of single periods: under 1, as they overlap and the scales share their data.
_DAILY = WEEK, (1, 2, 4, 7, 14), 56, 0.55
_LONGER = 1, (1, 2, 4), 20, 0.35
_HISTORY = 156  # weeks or months
_PRIOR_FREEDOM = 2.0
_USUAL_VARIANCE = 0.02  # of a day's logarithm beyond Poisson's. It only weighs the comparisons
_SMALL_VARIANCE = 0.01  # the same, in the estimate of that variance itself
_POWER = 1.5  # of the variances that are averaged. Above 1, since the wide mixtures make the tails
_BURST = 4.0  # a fortnight with so many times the usual scatter is judged by its own
_PERSISTENCE = 0.8  # of the autoregression, from one day to the next
_MONTH_PACE = 0.1  # of the walks: what is counted by the month has longer generations
_OF_CHAINS = 5.0  # the most that chains of transmission add to the scatter of weeks, in Poisson variances
_CELLS_AT_ONCE = 2000

# Variances a day as multiples of the white noise's. Each has two prior weights: for counts that scatter as
# Poisson's do, and for those that scatter far more. Chance in transmission shrinks with the counts as Poisson
# noise does, so it matters little in the second case. Without superspreading, its walk is 1 / generation².
_AUTOREGRESSIONS = {0.0: (0.9, 0.78), 1.0: (0.05, 0.1), 10.0: (0.05, 0.12)}
_WALKS = {0.0: (0.15, 0.9), 0.06: (0.35, 0.07), 0.25: (0.4, 0.02), 1.0: (0.1, 0.01)}
_BENDS = {0.0: (0.955, 0.92), 0.003: (0.02, 0.05), 0.05: (0.015, 0.02), 1.0: (0.01, 0.01)}
_MIXTURES = np.array([(1.0, *each) for each in product(_AUTOREGRESSIONS, _WALKS, _BENDS)])
# The walks' weights for longer periods. Weeks need theirs for superspreading, since they show small walks by
# themselves. Months that scatter as Poisson's do are mostly of sporadic cases, and others often drift.
_WEEK_WALKS = (0.1, 0.9), (0.15, 0.07), (0.5, 0.02), (0.25, 0.01)
_MONTH_WALKS = (0.75, 0.7), (0.1, 0.1), (0.1, 0.1), (0.05, 0.1)

_INVERSE_FREEDOMS = np.linspace(1e-9, 0.5, 51)
_T_POINTS = stdtrit(1 / _INVERSE_FREEDOMS, 0.975)
_BURST_POINT = float(stdtrit(WEEK - 1, 0.99))  # beyond 97.5%, as one outsize day is far from normal noise


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The noise as measured up to each period. Variances are those of the logarithm of one day's count."""

    step: int  # days in a period
    extra: Floats  # the variance beyond Poisson's; NaN before the series allows a comparison
    burst: Floats  # a further variance, where the last fortnight scattered far more than the weeks before
    squares: Floats  # scales x regions x periods: mean squares, over those of white noise
    freedom: Floats  # the same shape: their degrees of freedom
    history: Floats  # mean squares over Poisson's, and their freedom, in `_HISTORY`; no scales for days
    expected: Floats  # scales x mixtures: the mean squares of each mixture, over those of white noise

    def margin(
        self,
        contrasts: Floats,
        cases_a_day: Floats,
        choice: Indices | None = None,
        most: Floats | float = np.inf,
    ) -> Floats:
        """The 95% margin of Σ contrast·ln(count), over the periods that end with each one.

        A contrast sums to zero. Given several, `choice` says which one applies in each region and period.
        `most` bounds the part of the margin that shrinks with the counts, where the caller knows a bound.
        """
        noise = _MIXTURES[:, :-1] / self.expected[0, :, None]
        variances = np.array([noise @ _variances(row, self.step)[:-1] for row in np.atleast_2d(contrasts)])
        chosen = np.zeros(self.extra.size, dtype=np.intp) if choice is None else choice.ravel()
        variance = ratio(np.ones(1), cases_a_day) + self.extra
        beyond = np.nan_to_num(self.extra / variance).ravel()
        if self.step > 1:  # within a week the chains add to the scatter too, so far more must rule them out
            beyond = beyond**4 / (beyond**4 + (_OF_CHAINS * (1 - beyond)) ** 4)
        found = _t_margin(self, beyond, variances, chosen)
        # A burst is white noise that the last two weeks alone have measured.
        white = (np.atleast_2d(contrasts) ** 2).sum(-1)[chosen]
        burst = _BURST_POINT**2 * white * self.burst.ravel()
        squared, burst = (found**2).reshape(variance.shape), burst.reshape(variance.shape)
        by_chance = np.minimum(squared * (variance - self.extra), np.square(most))
        return np.asarray(np.sqrt(by_chance + squared * self.extra + burst))


def measure(counts: Floats, step: float = 1.0) -> Dispersion:
    """The noise of counts over periods of `step` days. Missing and negative values are left out."""
    days = round(step)
    cycle, spans, memory, worth = _DAILY if days == 1 else _LONGER
    counts = np.where(counts >= 0, counts, np.nan)
    parts = np.array([_variances(_comparison(span, cycle), days) for span in spans])
    observed, poisson, freedom = np.empty((3, len(spans), *counts.shape))
    history = np.empty((2, len(spans) if days > 1 else 0, *counts.shape))
    for scale, span in enumerate(spans):
        odds, information = _log_odds(counts, span, cycle)
        variance = span * days / (4 * information)
        weight = 1 / (variance + _USUAL_VARIANCE)
        total = _recent_sum(weight, memory)
        observed[scale] = ratio(_recent_sum(weight * odds**2, memory), total) / parts[scale, 0]
        poisson[scale] = ratio(_recent_sum(weight * variance, memory), total)
        freedom[scale] = worth / span * _recent_sum((information > 0).astype(float), memory)
        if days > 1:  # comparisons of long spans overlap less in white noise, which the history is to tell
            seen, usual = (_recent_sum(weight * each, _HISTORY) for each in (odds**2, variance))
            history[0, scale] = np.nan_to_num(ratio(seen, usual)) / parts[scale, 0]
            history[1, scale] = worth / span**0.5 * _recent_sum((information > 0).astype(float), _HISTORY)
        if span == 1:  # small counts cannot show a small excess, so they weigh still less in its estimate
            weight = 1 / (variance + _SMALL_VARIANCE) ** 2
            excess = _recent_sum(weight * (odds**2 / parts[0, 0] - variance), memory)
            extra = np.fmax(ratio(excess, _recent_sum(weight, memory)), 0)
    squares = np.nan_to_num(observed / (poisson + extra))
    extra[np.cumsum(~np.isnan(counts), -1) < cycle + 2] = np.nan
    burst = _burst(counts, extra) if days == 1 else np.zeros(counts.shape)
    expected = parts @ _MIXTURES.T / parts[:, :1]
    return Dispersion(days, extra, burst, squares, freedom, history, expected)


def _log_odds(counts: Floats, span: int, cycle: int) -> tuple[Floats, Floats]:
    """The change in growth from one span to the next, and the inverse of its variance under Poisson noise."""
    now = trailing_sum(counts, span)
    pair = now + shifted(now, cycle)
    late, former_pair = now + shifted(now, span), shifted(pair, span)
    total = pair + former_pair
    information = ratio(pair * former_pair * late * (total - late), total**2 * (total - 1))
    information = np.where(information > 1e-9, information, np.nan)
    return (now - ratio(pair * late, total)) / information, information


def _comparison(span: int, cycle: int) -> Floats:
    """The weights that `_log_odds` puts on the logarithms of the counts."""
    return np.convolve(np.repeat([-1 / span, 1 / span], span), [-1, *[0] * (cycle - 1), 1])


def _variances(contrast: Floats, step: int) -> Floats:
    """A contrast's variance under each of the four parts of a mixture, by their generalised covariances."""
    daily = np.repeat(contrast / step, step)
    lag = np.abs(np.arange(1.0 - len(daily), len(daily)))
    pace = 1 if step <= WEEK else _MONTH_PACE
    covariances = np.array([lag == 0, _PERSISTENCE**lag, -lag * pace**2 / 2, lag**3 * pace**4 / 12])
    return np.asarray(covariances @ np.correlate(daily, daily, "full"))


def _recent_sum(values: Floats, periods: int) -> Floats:
    """Over as many of the last `periods` as have a value. The terms are of like size, so totals will do."""
    total = np.cumsum(np.where(np.isnan(values), 0.0, values), -1)
    total[..., periods:] = total[..., periods:] - total[..., :-periods]
    return total


def _burst(counts: Floats, extra: Floats) -> Floats:
    """The variance that a backlog or holiday adds, from Pearson's dispersion of the last two weeks."""
    pair = counts + shifted(counts, WEEK)
    now = np.where(pair > 0, counts, 0.0)
    week, both = trailing_sum(now, WEEK), trailing_sum(np.nan_to_num(pair), WEEK)
    share = ratio(week, both)
    scatter = trailing_sum(np.nan_to_num(ratio(now**2, pair)), WEEK) - week * share
    pearson = ratio(scatter, share * (1 - share) * (trailing_sum((pair > 0).astype(float), WEEK) - 1))
    before = shifted(extra, 2 * WEEK)
    usual = 1 + np.where(np.isnan(shifted(before, WEEK)), extra, before) * both / (2 * WEEK)
    # A backlog swells the count of its own week, so the other week gives the level.
    return np.where(
        pearson > _BURST * usual, ratio((pearson - usual) * WEEK, np.minimum(week, both - week)), 0.0
    )


def _log_priors(step: int) -> Floats:
    """2 x mixtures: for counts that scatter as Poisson's do, and for those that scatter far more."""
    walks = _WALKS.values() if step == 1 else _WEEK_WALKS if step <= WEEK else _MONTH_WALKS
    return np.asarray(np.log(list(product(_AUTOREGRESSIONS.values(), walks, _BENDS.values()))).sum(1).T)


def _history_weights(squares: Floats, freedom: Floats, expected: Floats) -> Floats:
    """The log likelihood of mixtures x cells, at the best scale whose white noise is at least Poisson's.

    A walk adds to the scatter of single periods, so counts that scatter only as Poisson's do have none. Where
    they scatter less, as smoothed counts do, that scatter takes the place of Poisson's.
    """
    half = freedom.sum(0) / 2 + 1e-9
    best = (1 / expected.T) @ (squares * freedom) / (2 * half) + 1e-9
    scale = np.maximum(best, np.minimum(squares[0], 1))
    return np.asarray(-np.log(expected.T) / 2 @ freedom - half * (np.log(scale) + best / scale))


def _t_margin(noise: Dispersion, beyond: Floats, variances: Floats, chosen: Indices) -> Floats:
    """For each cell, with the variances of its `chosen` contrast, and the priors mixed by `beyond`.

    `variances` has a column for each mixture.
    This is most of the work of `analyze`, so it is done in place, on blocks that fit the processor's cache,
    and in single precision.
    """
    expected = noise.expected / noise.expected[0]
    squares, freedom, old_squares, old_freedom = (
        part.reshape(len(part), len(beyond)) for part in (noise.squares, noise.freedom, *noise.history)
    )
    count = _PRIOR_FREEDOM + freedom.sum(0)
    to_total = np.column_stack([1 / expected.T, np.full(len(_MIXTURES), _PRIOR_FREEDOM)])
    to_weight = np.column_stack([-np.log(expected.T) / 2, _log_priors(noise.step).T])
    to_total, to_weight, powered, half = (
        each.astype(np.float32) for each in (to_total, to_weight, variances**_POWER, count / 2)
    )
    mean = np.empty(len(count))
    for first in range(0, len(count), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        own, mix = freedom[:, cells], beyond[cells]
        total = to_total @ np.vstack([own * squares[:, cells], np.ones(len(mix))], dtype=np.float32)
        weight = to_weight @ np.vstack([own, 1 - mix, mix], dtype=np.float32)
        weight -= np.log(total) * half[cells]
        if noise.step > 1:
            weight += _history_weights(old_squares[:, cells], old_freedom[:, cells], noise.expected)
        weight -= weight.max(0)
        np.exp(np.maximum(weight, -50, out=weight), out=weight)  # subnormal numbers are slow
        total *= np.sqrt(total)  # to the `_POWER`
        total *= weight
        mean[cells] = (powered @ total)[chosen[cells], np.arange(len(mix))] / weight.sum(0)
    point = np.interp(1 / count, _INVERSE_FREEDOMS, _T_POINTS)
    return np.asarray(point * np.sqrt(mean ** (1 / _POWER) / count))
