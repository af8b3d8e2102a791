"""The two tests that other estimators lean on, against their definitions."""

import numpy as np
import pytest
from scipy import stats

from epiwerk.effects.inference import Estimate, _permutation_test, joint_p_value


@pytest.mark.parametrize(("effect", "rank"), [(-50, 1), (38.5, 2), (-20, 21)])
def test_the_treated_is_ranked_among_the_placebos_and_itself(effect, rank):
    found = _permutation_test(effect, np.arange(1.0, 40) * np.resize([1, -1], 39))
    assert found.p_value == pytest.approx(rank / 40)
    assert (found.low, found.high) == (effect - 38, effect + 38)  # beyond 38, the rank is 2 of 40


def test_the_joint_test_of_means_is_hotellings():
    n, p = 30, 3
    sample = np.random.default_rng(0).normal(0.2, 1, (n, p))
    mean = sample.mean(axis=0)
    t2 = n * mean @ np.linalg.solve(np.cov(sample.T), mean)
    influences = (sample - mean).T / np.sqrt(n * (n - 1))
    parts = [Estimate(value, noise, n - 1) for value, noise in zip(mean, influences, strict=True)]
    assert joint_p_value(parts) == pytest.approx(stats.f.sf((n - p) / (p * (n - 1)) * t2, p, n - p))
