"""The flat baseline: things stay as they are."""

import numpy as np

from epiwerk.forecasting.method.series import Series
from epiwerk.indicators.windows import Array


def flat(series: Series) -> Array:
    """The latest level at every horizon, as regions x weeks x horizons."""
    return np.repeat(series.level[..., None], series.horizons, axis=-1)
