"""Scores of predictions, as plain functions on arrays. Lower is better."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


def weighted_interval_score(
    observed: ArrayLike, quantiles: ArrayLike, levels: ArrayLike
) -> NDArray[np.float64]:
    """The mean over the levels τ, on the last axis of the quantiles q, of 2 (1[y ≤ q] - τ) (q - y)."""
    gaps = np.asarray(quantiles, dtype=float) - np.asarray(observed, dtype=float)[..., None]
    return np.asarray((2 * ((gaps >= 0) - np.asarray(levels, dtype=float)) * gaps).mean(axis=-1))
