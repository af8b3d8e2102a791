"""How far a nowcast errs, learnt from its replays on past days.

An error's variance is a multiple of size + (spread · size)², where the size is the reports that were still
to come. The first term is chance, which is larger than Poisson's where reports come in batches or are scaled
up from a sample. The second is the delays' own variation. Since the two grow differently, errors from the
small counts of a young wave do not inflate those at its height. The spread is chosen by a Gaussian
likelihood, with a multiple for each age of a period. Arrays are replays x open periods.
"""

from dataclasses import dataclass

import numpy as np

from epiwerk.core.arrays import Floats

USUAL_ERROR = 0.3  # of what is still to come
T_DEGREES = 8  # degrees of freedom of the errors, whose size is itself uncertain
_SPREADS = np.array([0.3, 1.0, 0.1, 0.03, 0.01])
_PRIOR_FADING = 0.7  # the usual error counts as one replay at first, and so much less with each real one
_POOLED_REPLAYS = 4.0  # what all ages show counts as much as so many replays of one
_ROOM = 15.0  # standard deviations that a count may fall short, times the share of reports withdrawn


@dataclass(frozen=True, eq=False)
class Replays:
    errors: Floats
    sizes: Floats  # the reports that were expected, whatever their sign
    weights: Floats  # of each replay


def error_moments(replays: Replays, size: Floats) -> tuple[Floats, Floats]:
    """The variances and correlations of the errors, if `size` reports are still to come in each period."""
    prior = _PRIOR_FADING ** len(replays.weights)
    sizes = np.vstack([replays.sizes, size])
    squares = np.vstack([replays.errors**2, size + (USUAL_ERROR * size) ** 2])
    weight = np.append(replays.weights, prior)[:, None] * sizes / (sizes + 0.5)
    # A period of which next to nothing was expected may still get a part of the usual.
    shapes = sizes + (1 + sizes.mean(axis=0)) / 4 + (_SPREADS[:, None, None] * sizes) ** 2
    seen = (weight * squares / shapes).sum(axis=1)
    pooled = (seen.sum(axis=1, keepdims=True) + 1) / (weight.sum() + 1)
    variances = shapes * ((seen + _POOLED_REPLAYS * pooled) / (weight.sum(axis=0) + _POOLED_REPLAYS))[:, None]
    variance = variances[(weight * (np.log(variances) + squares / variances)).sum(axis=(1, 2)).argmin()]

    standard = replays.errors * np.sqrt(weight / variance)[:-1]
    moments = standard.T @ standard + prior + np.eye(len(size))
    return variance[-1] * (size > 0), moments / np.sqrt(np.outer(*[np.diag(moments)] * 2))


def error_draws(
    variance: Floats,
    correlation: Floats,
    size: Floats,
    withdrawn: Floats,
    normal: Floats,
    rng: np.random.Generator,
    *,
    around_median: bool,
) -> Floats:
    """Turn `normal` draws x open periods into errors: Poisson counts with a log-t factor, less their mean.

    Where reports are only added, no more can fail to come than were expected. Where they are `withdrawn`
    too, the counts get room to fall.
    """
    beyond_chance = np.sqrt(np.maximum(variance - size, 0))
    mean = size + _ROOM * beyond_chance * withdrawn / np.maximum(size, 2 * withdrawn + 1e-9)
    extra = np.maximum(variance - mean, 1e-9)
    sd = np.sqrt(np.log1p(extra / np.maximum(mean, 0.1) ** 2))
    # Poisson noise is independent, so the factors must carry all of the correlation.
    part = np.sqrt(extra / (variance + 1e-9))
    among_factors = np.clip(correlation / np.outer(part, part), -1, 1)
    np.fill_diagonal(among_factors, 1)
    values, vectors = np.linalg.eigh(among_factors)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    root /= np.sqrt((root**2).sum(axis=0))
    t = normal @ root * np.sqrt(T_DEGREES / rng.chisquare(T_DEGREES, (len(normal), 1)))
    logs = t * sd - (0 if around_median else sd**2 / 2)
    return np.asarray(rng.poisson(mean * np.exp(np.minimum(logs, 10))) - mean)
