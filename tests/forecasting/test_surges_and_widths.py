"""Surges against glitches, and intervals as wide as the past errors."""

import numpy as np
import pytest
from scipy.stats import t

from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.forecasting.method.calibration import overall_width
from epiwerk.forecasting.method.series import log_series


def doubted(*ends: list[int]) -> list[bool]:
    counts = np.array([[2000] * 20 + end for end in ends], dtype=float)
    return log_series(counts, 1, None).doubted.tolist()


def test_a_leap_after_a_rise_is_believed_and_one_from_a_plateau_is_not():
    assert doubted([2900, 7200, 29000], [2000, 2000, 8000]) == [False, True]


def test_a_leap_that_the_regions_share_is_believed():
    assert not any(doubted(*[[6000]] * 6))
    assert doubted([6000], *[[2000]] * 5) == [True] + [False] * 5


@pytest.mark.parametrize("size", [0.7, 1.0, 1.5])
def test_the_width_moves_half_way_to_the_past_errors(size):
    quantiles = np.broadcast_to(6 + 0.1 * t.ppf(HUB_LEVELS, 4), (50, 30, 4, len(HUB_LEVELS)))
    outcome = 6 + 0.1 * size * np.random.default_rng(0).standard_t(4, quantiles.shape[:-1])
    assert overall_width(quantiles, outcome, np.ones(outcome.shape)) == pytest.approx(size**0.5, rel=0.04)
