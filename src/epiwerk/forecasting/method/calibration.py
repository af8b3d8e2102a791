"""Prediction intervals from past errors: a scale model for each member, and a last recalibration.

Quantiles are on the log scale, as regions x origins x horizons x levels.
"""

import numpy as np
from scipy.special import stdtrit

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.forecasting.method.series import LogSeries

_MEDIAN = len(HUB_LEVELS) // 2
_SHAPE = stdtrit(4, HUB_LEVELS)  # Student's t with 4 degrees of freedom has a mean absolute value of 1
_PRIOR_ERRORS = 16  # the assumed size of errors counts as much as so many seen
_OUTLIER, _USUAL_SIZE = (
    4.0,
    0.94,
)  # errors count as at most so many times their scale, and then have this mean
_SMALL_LEVEL = np.log1p(3)
_BELIEVED = 0.5
_POWER = 0.3  # the Box-Cox power for upward errors, which would explode on the log scale


def error_weights(series: LogSeries, recent: int) -> Floats:
    """The weight of the errors from each of the last origins, as regions x origins x horizons."""
    fading = 0.25 ** (np.arange(recent)[::-1] / recent)
    weight = (series.importance[:, -recent:] * fading)[..., None]
    return np.where(np.isnan(series.outcome[:, -recent:]), 0.0, weight)


def quantiles_around(series: LogSeries, point: Floats, recent: int) -> Floats:
    """Student-t quantiles around the point forecasts from the last `recent` origins.

    Their scale is the expected absolute error. For each horizon it is fitted by non-negative least squares on
    a constant, the series' roughness, the predicted change and count noise, and shrunk to a prior.
    """
    from scipy.optimize import nnls

    point, level = point[:, -recent:], series.level[:, -recent:]
    errors = np.nan_to_num(np.abs(series.outcome[:, -recent:] - point))
    weights = error_weights(series, recent)
    size = np.empty_like(point)
    for index in range(series.horizons):
        at, weight = point[..., index], weights[..., index]
        terms = [np.ones_like(at), series.roughness[:, -recent:], np.abs(at - level), np.exp(-at / 2)]
        x = np.stack(terms, axis=-1)
        assumed = np.array([0.13 * min(index + 1, 2 * np.sqrt(index + 1)), 0.4, 0.2, 0.5])
        guess = x @ assumed
        root = np.sqrt(weight / (weight.sum() + 1e-12)) / guess
        target = np.minimum(errors[..., index], 5 * guess) * root
        fitted = nnls((x * root[..., None]).reshape(-1, len(terms)), target.ravel(), maxiter=200)[0]
        fitted = np.minimum(fitted, 5 * assumed)  # a term that was tiny so far may not stay so
        samples = effective_sample_size(weight) / (index + 1)  # errors over several weeks overlap
        size[..., index] = x @ (samples * fitted + _PRIOR_ERRORS * assumed) / (samples + _PRIOR_ERRORS)
    return np.asarray(point[..., None] + limit_rise(size[..., None] * _SHAPE))


def width_factors(quantiles: Floats, outcome: Floats, weights: Floats) -> Floats:
    """Conformal calibration: the factors, horizons x levels, that would have given nominal coverage.

    A factor stays near 1 until there are enough errors to expect a miss. The intervals from 90% up are hardly
    narrowed, because a calm past says little about the next surprise.
    """
    factors = np.ones(quantiles.shape[-2:])
    for index in range(len(factors)):
        used = weights[..., index] > 0
        if not used.any():
            continue
        weight, past = weights[..., index][used], quantiles[..., index, :][used]
        error = _unlimit_rise(outcome[..., index][used] - past[:, _MEDIAN])
        half_width = np.maximum(np.abs(_unlimit_rise(past - past[:, _MEDIAN, None])), 1e-3)
        samples = effective_sample_size(weight) / (index + 1)
        for low, level in enumerate(HUB_LEVELS[:_MEDIAN]):
            needed = np.where(error > 0, error / half_width[:, -1 - low], -error / half_width[:, low])
            factor = np.quantile(needed, 1 - 2 * level, weights=weight, method="inverted_cdf")
            shrinkage = samples / (samples + 2 / level)
            factors[index, [low, -1 - low]] = np.clip(factor, 0.9 if level < 0.075 else 0.7, 2) ** shrinkage
    return factors


def overall_width(quantiles: Floats, outcome: Floats, weights: Floats) -> float:
    """One factor for the whole ensemble, from the size of its past errors against the size it foresaw.

    Regions count alike. Only a part of the evidence is believed, since the past is largely another phase of
    the season. Small counts are left out, because their errors are bounded by zero.
    """
    middle = quantiles[..., _MEDIAN]
    error = np.nan_to_num(outcome - middle)
    quartile = np.where(error > 0, quantiles[..., _MEDIAN + 5] - middle, middle - quantiles[..., _MEDIAN - 5])
    size = np.minimum(np.abs(error) / np.maximum(quartile, 0.02) * _SHAPE[_MEDIAN + 5], _OUTLIER)
    weight = weights / (weights.max(axis=(1, 2), keepdims=True) + 1e-9) * (middle > _SMALL_LEVEL)
    ratio = ((weight * size).sum() / _USUAL_SIZE + _PRIOR_ERRORS) / (weight.sum() + _PRIOR_ERRORS)
    return float(np.clip(ratio, 0.6, 2) ** _BELIEVED)


def rescaled(quantiles: Floats, factors: Floats) -> Floats:
    """The quantiles with their distances from the median multiplied."""
    middle = quantiles[..., _MEDIAN, None]
    return np.sort(middle + limit_rise(factors * _unlimit_rise(quantiles - middle)), axis=-1)


def with_error(quantiles: Floats, error: Floats) -> Floats:
    """Add an independent error of this mean absolute size, one for each region."""
    size = (quantiles[..., _MEDIAN + 5] - quantiles[..., _MEDIAN - 5]) / (2 * _SHAPE[_MEDIAN + 5])
    return rescaled(quantiles, np.hypot(1, error[:, None] / np.maximum(size, 0.02))[..., None])


def limit_rise(change: Floats) -> Floats:
    """Compress a rise on the log scale so that counts grow polynomially. Small changes and falls stay."""
    rise = np.maximum(change, 0.0) * _POWER  # the arrays are large, so the rest is done in place
    np.log1p(rise, out=rise)
    rise /= _POWER
    return np.asarray(np.minimum(rise, change, out=rise))


def _unlimit_rise(change: Floats) -> Floats:
    return np.where(change > 0, np.expm1(_POWER * np.abs(change)) / _POWER, change)


def effective_sample_size(weight: Floats) -> float:
    """Kish's formula."""
    return float(weight.sum() ** 2 / ((weight**2).sum() + 1e-300))
