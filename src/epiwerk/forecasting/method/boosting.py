"""Gradient-boosted trees for the growth over each horizon."""

import numpy as np
from threadpoolctl import threadpool_limits

from epiwerk.core.arrays import Floats
from epiwerk.forecasting.method.seasons import YEAR

_MOST_ROWS, _BINS = 32_000, 63
_OUTLIER = 0.3  # a residual counts as no larger than this, as under Huber's loss
_STAGES, _TREES_A_STAGE = 2, 30


def boosted_centre(x: Floats, season: Floats | None, y: Floats) -> Floats:
    """Predict `y`, samples x horizons, for the rows of `x` and `season` that follow the samples.

    The horizon is a feature, so one model serves them all. Each stage fits the clipped residuals of those
    before it.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor

    samples, horizons = y.shape
    # Binned once here, a sample is not sorted again for each horizon and stage.
    edges = np.sort(x[:samples], axis=0)[np.arange(1, _BINS) * samples // _BINS]
    x = np.column_stack([np.searchsorted(edge, column) for edge, column in zip(edges.T, x.T, strict=True)])

    def table(rows: np.ndarray, index: np.ndarray) -> Floats:
        columns = [x[rows], index]
        if season is not None:
            columns += [season[rows], season[rows] + index, np.cos(2 * np.pi * season[rows] / YEAR)]
        return np.column_stack(columns).astype(float)

    rows, index = np.nonzero(~np.isnan(y))
    kept = np.random.default_rng(0).permutation(len(rows))[:_MOST_ROWS]
    known, residual = table(rows[kept], index[kept]), y[rows[kept], index[kept]]
    wanted = table(*np.divmod(np.arange(samples * horizons, len(x) * horizons), horizons))
    centre = np.zeros(len(wanted))
    with threadpool_limits(1):  # again, since OpenMP may only just have been loaded
        for stage in range(_STAGES):
            model = HistGradientBoostingRegressor(
                learning_rate=0.12,
                max_iter=_TREES_A_STAGE,
                max_leaf_nodes=24,
                min_samples_leaf=60,
                max_features=0.3,
                max_bins=_BINS,
                early_stopping=False,
                random_state=stage,
            ).fit(known, residual.clip(-_OUTLIER, _OUTLIER))
            centre += model.predict(wanted)
            if stage + 1 < _STAGES:
                residual = residual - model.predict(known)
    return centre.reshape(-1, horizons)
