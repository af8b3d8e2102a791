"""What former years lead one to expect of each week or month, how high chance goes, and the excess.

This follows the improved Farrington method (Noufaily et al. 2013): a quasi-Poisson regression on the same
weeks of five former years, one trend for all seasons, past outbreaks weighted down, and a negative binomial
limit. Two things differ, so that the limit keeps its false alarm rate where counts are large. The season may
slope and bend within the window, which would otherwise pass for noise. And the weeks of one year are not
taken for independent: a mild winter is mild throughout, so the variance between years is estimated by
itself, with the few degrees of freedom that it has.

Series are rows x periods. Former values are rows x periods x years, and windows add an axis of weeks.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import special

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.core.stats.aberrations import WEEKS_A_YEAR, outbreak_weights, poisson_regression
from epiwerk.core.stats.intervals import Z_95

YEARS, FEWEST_YEARS, FURTHEST_YEAR = 5, 3, 10
_STEEPEST_TREND = 0.25  # a year, in logarithms. Steeper ones are changes of the system, and do not go on
_USUAL_TREND = 0.05
_DEATHS_TREND, _DEATHS_TREND_SD = 0.005, 0.015  # a prior for deaths of all causes: populations change slowly
_QUARTERS_FREEDOM = 6  # what the scatter of quarters is worth for that of years
_LASTING = 1.8  # a year's overdispersion over a quarter's, since waves outlast a quarter
_SEASONS = 4  # independent parts of a year, which multiply the freedom of a variance pooled over it
_RIDGE = 4.0  # a prior SD of 0.5 on the season's slope and bend across half a window
_SIZE = 20.0  # dispersion is taken to grow with the mean as in a negative binomial of this size
_WAVES = 0.2  # a relative SD between years
_NOMINAL_MEAN = 1000.0  # values that are no counts are scaled to this, so that their unit does not matter
_CELLS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class Baseline:
    """The predictive distribution of each period. NaN where former years are too few."""

    expected: Floats
    variance: Floats
    freedom: Floats  # of the variance
    years: Floats  # how many former years it rests on
    yearly_error: Floats  # the relative SD of a whole year's total about the sum of `expected`
    is_count: bool

    def at(self, periods: int | slice) -> "Baseline":
        arrays = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "is_count"}
        return replace(self, **{name: array[:, periods] for name, array in arrays.items()})

    def thinned(self, share: Floats) -> "Baseline":
        """If only a `share` of each period is seen. For counts, which ones are seen is chance."""
        variance = share**2 * self.variance + self.is_count * share * (1 - share) * self.expected
        return replace(self, expected=share * self.expected, variance=variance)

    def quantile(self, level: float) -> Floats:
        """Negative binomial for counts and gamma otherwise, further out as Student's t is than the normal."""
        tail = special.ndtr(-np.abs(special.stdtrit(self.freedom, level)))
        tail = np.maximum(tail, 1e-12)
        share = 1 - tail if level > 0.5 else tail
        if not self.is_count:
            scale = self.variance / self.expected
            return np.asarray(special.gammaincinv(self.expected / scale, share) * scale)
        from scipy.stats import nbinom

        return np.asarray(nbinom.ppf(share, *self._size_and_chance()))

    def chance_above(self, limit: Floats) -> Floats:
        """For counts, whose whole numbers seldom use up the level of a limit."""
        size, chance = self._size_and_chance()
        tail = special.betainc(np.floor(limit) + 1, size, 1 - chance)
        return np.asarray(special.stdtr(self.freedom, special.ndtri(tail)))

    def _size_and_chance(self) -> tuple[Floats, Floats]:
        chance = np.minimum(self.expected / self.variance, 1 - 1e-6)
        return self.expected * chance / (1 - chance), chance


@dataclass(frozen=True, eq=False)
class Excess:
    """Observed minus expected over a span, for each row, with a 95% interval."""

    observed: Floats
    expected: Floats
    low: Floats
    high: Floats
    periods: Indices

    @property
    def excess(self) -> Floats:
        return self.observed - self.expected


def seasonal_baseline(
    values: Floats, usable: Mask, *, monthly: bool = False, is_count: bool = True, plain: bool = False
) -> Baseline:
    """The baseline of every period, each from the latest five former years in which it is `usable`.

    A `plain` baseline is that of excess deaths (Karlinsky and Kobak 2021): with five years it has its whole
    trend, and it takes former waves as they came, so that the excess of an ordinary year is zero on average.
    Its variance is that of the median week: a former wave is no reason to overlook the next one.
    """
    year, half = (12.0, 1) if monthly else (WEEKS_A_YEAR, 3)
    history = np.where(usable, np.maximum(values, 0), np.nan)
    unit = np.ones((len(values), 1))
    if not is_count:
        mean = np.nansum(history, -1) / np.maximum(np.isfinite(history).sum(-1), 1)
        unit[:, 0] = np.where(mean > 0, mean / _NOMINAL_MEAN, 1)
    history = np.pad(
        history / unit, ((0, 0), (1, 0)), constant_values=np.nan
    )  # the first stands for "before"
    found = np.full((5, *values.shape), np.nan)
    span, height = round(year), _CELLS_AT_ONCE // round(year)
    with np.errstate(divide="ignore", invalid="ignore"):
        for end in range(values.shape[1], round(FEWEST_YEARS * year), -span):
            periods = np.arange(end - span, end)
            for first in range(0, len(values), height):
                rows = slice(first, first + height)
                windows, back = _former_years(history[rows], periods, year, half)
                found[:, rows, end - span : end] = _one_year(windows, back, year, is_count, plain)
    return Baseline(found[0] * unit, found[1] * unit**2, found[2], found[3], found[4], is_count)


def former_values(values: Floats, usable: Mask, *, monthly: bool = False) -> tuple[Floats, Floats]:
    """Rows x years: the same period as the last, in the years of its baseline, and how long ago each is."""
    history = np.pad(np.where(usable, values, np.nan), ((0, 0), (1, 0)), constant_values=np.nan)
    windows, back = _former_years(
        history, np.array([values.shape[1] - 1]), 12.0 if monthly else WEEKS_A_YEAR, 0
    )
    return windows[:, 0, :, 0], back[:, 0]


def excess_over(values: Floats, baseline: Baseline, span: slice) -> Excess:
    """The excess of counts over about the last year, in the periods that have a count and a baseline.

    Weekly errors do not cancel, since a wave lasts for months and the trend's error is the same in all. So
    the interval is Student's for one more yearly total, from the scatter of former years and quarters.
    """
    part = baseline.at(span)
    known = np.isfinite(values[:, span] + part.expected)
    observed, expected = (np.where(known, each, 0).sum(-1) for each in (values[:, span], part.expected))
    error, years = (np.where(known, each, 0).max(-1) for each in (part.yearly_error, part.years))
    with np.errstate(invalid="ignore"):
        student = special.stdtrit(years - 2 + _QUARTERS_FREEDOM, 0.975) * error * expected
        reach = np.maximum(student, Z_95 * np.sqrt(expected * (1 + 1 / np.maximum(years, 1))))
    return Excess(observed, expected, observed - expected - reach, observed - expected + reach, known.sum(-1))


def _former_years(history: Floats, periods: Indices, year: float, half: int) -> tuple[Floats, Floats]:
    """The windows about the same period of the latest years that have it, and how many years ago each is."""
    same = periods[:, None] - np.rint(np.arange(1, FURTHEST_YEAR + 1) * year).astype(int) + 1
    absent = np.isnan(history[:, np.maximum(same, 0)])
    chosen = np.argsort(absent, axis=-1, kind="stable")[..., :YEARS]
    centres = np.where(
        np.take_along_axis(absent, chosen, -1), -half, same[np.arange(len(same))[:, None], chosen]
    )
    at = np.maximum(centres[..., None] + np.arange(-half, half + 1), 0)
    windows = history[np.arange(len(history))[:, None, None, None], at]
    windows[(~absent).sum(-1) < FEWEST_YEARS] = np.nan
    return windows, chosen.astype(np.float64) + 1


def _one_year(windows: Floats, back: Floats, year: float, is_count: bool, plain: bool) -> Floats:
    """The arrays of `Baseline`, stacked."""
    known, values = np.isfinite(windows), np.nan_to_num(windows)
    middle = windows.shape[-1] // 2
    weights = known.astype(float)
    phase = np.ones_like(values)
    for first in (True, False):
        trend = _trend(values[..., middle] / phase[..., middle], weights[..., middle], back, plain=plain)
        exposure = phase * np.exp(-trend.slope[:, None, None] * back)[..., None]
        season, uncertainty = _season(weights * values, weights * exposure, is_count)
        mean = season[..., None, :] * exposure
        if first:  # A year has no whole number of weeks, and on a steep flank the odd days count.
            late = back * year - np.rint(back * year)
            phase = np.exp(late[..., None] * np.gradient(np.log(season), axis=-1)[..., None, :])
        if first and not plain:
            scatter = (known * (values - mean) ** 2 / mean).sum((-1, -2)) / (known.sum((-1, -2)) - 3)
            scatter = np.fmax(scatter, 1.0 if is_count else 1e-9)
            weights = known * outbreak_weights(values, mean, scatter[..., None, None])

    # A one-way analysis of variance of the Pearson residuals, with the years as its groups.
    years, cells = known[..., middle].sum(-1), known.sum((-1, -2))
    residuals = values - mean
    by_year = np.nansum((weights * residuals).sum(-1) ** 2 / (weights * mean).sum(-1), -1)
    in_all = (weights * residuals**2 / mean).sum((-1, -2))
    between_freedom = years - 1.0 - trend.kept[:, None]
    within_freedom = np.maximum(cells - years - 2.0, 1)
    expected, width = season[..., middle], cells / years
    between, within = by_year / between_freedom, np.maximum(in_all - by_year, 0) / within_freedom
    if plain:
        between, within = _usual(between, between_freedom, expected), _usual(within, within_freedom, expected)
        between_freedom, within_freedom = _SEASONS * between_freedom, _SEASONS * within_freedom
    else:
        between, between_freedom = _moderated(between, between_freedom, expected)
    distance = (back * known[..., middle]).sum(-1) / years
    of_trend = (distance * expected) ** 2 * trend.variance[:, None]
    of_level = expected * uncertainty
    flat = expected / (weights * mean).sum((-1, -2))  # what the level's error would be without the bend
    of_weeks = within * expected * (1 - 1 / width + np.maximum(of_level - flat, 0))
    of_years = between * expected * (1 / width + flat)
    variance = of_weeks + of_years + of_trend
    freedom = variance**2 / (of_weeks**2 / within_freedom + (of_years + of_trend) ** 2 / between_freedom)
    enough = years >= FEWEST_YEARS
    if is_count:  # Poisson's variance is the least there is, and needs no estimate
        least = expected * (1 + np.minimum(of_level, 1))
        freedom = np.where(variance > least, freedom / (1 - least / variance) ** 2, np.inf)
        variance = np.maximum(variance, least)
    else:
        enough &= (variance > 0) & (values.sum((-1, -2)) > 0)
    error = np.broadcast_to(trend.yearly_error[:, None], years.shape)
    return np.where(enough, [expected, variance, np.fmin(freedom, 1e6), years, error], np.nan)


def _moderated(between: Floats, freedom: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each period's variance between years, drawn towards the median of all periods, as in a moderated t.

    By itself it has three or four degrees of freedom, and one former wave would lift the limit out of reach.
    Where years differ as much as epidemic waves do, the quiet periods are no guide, and get no weight.
    """
    share = 0.5 / (1 + (between / (expected + _SIZE) / _WAVES**2) ** 2)
    return between + share * (_usual(between, freedom, expected) - between), freedom / (1 - share)


def _usual(dispersion: Floats, freedom: Floats, expected: Floats) -> Floats:
    """The dispersion that each period would have if it scattered as the median one does."""
    scale = expected + _SIZE
    relative = np.sort(np.where(freedom >= 1, dispersion / scale, np.nan), -1)
    middle = np.take_along_axis(relative, np.isfinite(relative).sum(-1, keepdims=True) // 2, -1)
    return np.asarray(middle * scale / (1 - 2 / (9 * freedom)) ** 3)  # from chi-squared's median to its mean


def _season(values: Floats, exposure: Floats, is_count: bool) -> tuple[Floats, Floats]:
    """A log-quadratic curve through each window, and the unscaled variance of its logarithm in the middle."""
    values, exposure = values.sum(-2), exposure.sum(-2)
    shape, across = values.shape, np.linspace(-1, 1, values.shape[-1])
    values, exposure = values.reshape(-1, shape[-1]), exposure.reshape(-1, shape[-1])
    exposure = np.maximum(exposure, 1e-9)
    # Half a case, since years without any do not show that there can be none.
    values = np.where(values.sum(-1, keepdims=True) > 0, values, (0.5 if is_count else 1e-3) / shape[-1])
    design = np.vander(across, 3, increasing=True)
    beta, covariance = poisson_regression(values, exposure, design, _RIDGE)
    return np.exp(beta @ design.T).reshape(shape), covariance[:, 0, 0].reshape(shape[:-1])


@dataclass(frozen=True, eq=False)
class _Trend:
    slope: Floats  # a year, in logarithms
    variance: Floats  # of the slope
    kept: Floats  # the share of the fitted slope that is left after shrinking
    yearly_error: Floats


def _trend(values: Floats, weights: Floats, back: Floats, *, plain: bool) -> _Trend:
    """A level for each period of the year and one slope. Its error comes from the totals of whole years."""
    slope = np.zeros(len(values))
    totals = (weights * values).sum(-1, keepdims=True)
    for _ in range(4):
        shares = weights * np.exp(-slope[:, None, None] * back)
        shares /= np.maximum(shares.sum(-1, keepdims=True), 1e-12)
        mean, centre = totals * shares, (shares * back).sum(-1, keepdims=True)
        information = np.maximum((mean * (back - centre) ** 2).sum((1, 2)), 1e-12)
        step = ((weights * values - mean) * (centre - back)).sum((1, 2)) / information
        slope = np.clip(slope + step, -_STEEPEST_TREND, _STEEPEST_TREND)
    by_year, total = mean.sum(1), totals.sum((1, 2))
    years = (by_year > 0).sum(-1)
    dispersion = np.nansum((weights * values - mean).sum(1) ** 2 / by_year, -1) / (years - 2)
    if plain:  # Three years leave one degree of freedom, with which Student's interval holds anything.
        prior = _dispersion_by_quarters(weights * values, mean)
        dispersion = ((years - 2) * dispersion + _QUARTERS_FREEDOM * prior) / (years - 2 + _QUARTERS_FREEDOM)
    variance = dispersion / information
    # Keeping a trend only if it is significant triples the false alarms. So it is shrunk as by a normal
    # prior, which widens for a steep trend that is beyond doubt.
    usual, sd = (_DEATHS_TREND, _DEATHS_TREND_SD) if plain else (0.0, _USUAL_TREND)
    prior = sd**2 + np.maximum((slope - usual) ** 2 - (4 if plain else 9) * variance, 0)
    kept = np.where(plain & (years >= YEARS), 1.0, prior / (prior + variance))
    kept = np.where((years >= FEWEST_YEARS) & (total > 0), kept, 0)
    variance = np.nan_to_num(kept * variance)
    distance = (totals * centre).sum((1, 2)) / total
    error = np.sqrt(dispersion * (1 / by_year.max(-1) + 1 / total) + distance**2 * variance)
    if plain:  # Former years may lie on a line by chance. Student's margin must still reach Poisson's.
        poisson = np.sqrt(1 / by_year.max(-1) + 1 / total + distance**2 * kept / information)
        error = np.maximum(error, poisson * Z_95 / special.stdtrit(years - 2 + _QUARTERS_FREEDOM, 0.975))
    return _Trend(usual + kept * (slope - usual), variance, kept, error)


def _dispersion_by_quarters(values: Floats, mean: Floats) -> Floats:
    """Pearson's dispersion of yearly totals, as the four times as many quarters suggest it."""
    values, mean = (each.reshape(len(each), 4, -1, each.shape[-1]).sum(2) for each in (values, mean))
    freedom = (mean > 0).sum((1, 2)) - (mean > 0).any(-1).sum(-1) - 1
    dispersion = np.nansum((values - mean) ** 2 / mean, (1, 2)) / freedom
    return np.asarray(np.maximum(dispersion, 1 + _LASTING * (dispersion - 1)))
