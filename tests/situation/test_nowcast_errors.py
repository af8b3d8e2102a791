"""The nowcast's error model against errors whose variance is known."""

import numpy as np
import pytest

from epiwerk.situation.nowcasting.errors import Replays, error_draws, error_moments


@pytest.mark.parametrize(("batch", "spread"), [(1, 0.01), (50, 0.01), (1, 0.3)])
def test_the_variance_carries_over_from_small_counts_to_large(batch, spread):
    rng, sizes = np.random.default_rng(0), np.geomspace(30, 1000, 200)[:, None] * np.ones(4)
    errors = rng.normal(0, np.sqrt(batch * sizes + (spread * sizes) ** 2))
    variance, _ = error_moments(Replays(errors, sizes, np.ones(200)), np.full(4, 1000.0))
    assert variance.mean() == pytest.approx(batch * 1000 + (spread * 1000) ** 2, rel=0.3)


def test_counts_fall_below_those_reported_only_where_reports_are_withdrawn():
    rng, size = np.random.default_rng(0), np.full(2, 50.0)
    normal, withdrawn = rng.standard_normal((2000, 2)), np.array([0.0, 20.0])
    errors = error_draws(np.full(2, 1e4), np.eye(2), size, withdrawn, normal, rng, around_median=False)
    assert errors[:, 0].min() >= -50
    assert np.quantile(errors[:, 1], 0.025) < -150
