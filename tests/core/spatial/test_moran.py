from itertools import permutations

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from epiwerk.core.spatial import moran
from epiwerk.core.spatial.neighbours import from_pairs


def weights_of(pairs, size):
    a, b = np.array(pairs).T
    return moran.SpatialWeights.among(from_pairs(np.r_[a, b], np.r_[b, a], size), np.ones(size, bool))


def two_sided(chance, seen):
    return min(1, 2 * min((chance >= seen - 1e-9).mean(), (chance <= seen + 1e-9).mean()))


def test_against_every_arrangement():
    weights = weights_of([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (0, 2), (2, 6)], 7)
    z = weights.standardised(np.array([9.0, 7, 4, 4, 0, 1, 2]))
    orders = np.array(list(permutations(range(7))))
    lags = z[orders] @ weights.matrix.toarray().T
    every = (z[orders] * lags).mean(axis=1)
    assert moran.global_moran(z, weights) == pytest.approx((every[0], every.mean(), every.var()))
    assert moran.global_p(z, weights) == pytest.approx(two_sided(every, every[0]), abs=0.03)
    exact = [two_sided(lags[orders[:, i] == i, i], lags[0, i]) for i in range(7)]
    assert moran.local_p(z, weights) == pytest.approx(exact, abs=0.035)


def test_a_ring_of_alternating_values_has_minus_one():
    weights = weights_of([(i, (i + 1) % 20) for i in range(20)], 20)
    assert moran.global_moran(weights.standardised(np.arange(20.0) % 2), weights)[0] == pytest.approx(-1)


def test_noise_is_significant_at_the_stated_rate_and_rarely_after_correction():
    weights = weights_of([(i, (i + step) % 100) for i in range(100) for step in (1, 10)], 100)
    noise = np.random.default_rng(3).lognormal(size=(100, 100))
    p = np.array([moran.local_p(weights.standardised(values), weights) for values in noise])
    assert (p <= 0.05).mean() == pytest.approx(0.05, abs=0.012)
    assert np.mean([(moran.fdr_adjusted(row) <= 0.05).any() for row in p]) <= 0.1
    assert moran.fdr_adjusted(p[0]) == pytest.approx(false_discovery_control(p[0]))


def test_a_region_whose_only_neighbour_has_no_value_drops_out():
    links = from_pairs([0, 1, 1, 2, 2, 3], [1, 0, 2, 1, 3, 2], 4)
    assert moran.SpatialWeights.among(links, np.array([True, False, True, True])).rows.tolist() == [2, 3]


def test_the_observed_arrangement_counts_among_the_999_others():
    weights = weights_of([(i, i + 1) for i in range(39)], 40)
    assert moran.global_p(weights.standardised(np.arange(40.0)), weights) == pytest.approx(2 / 1000)
