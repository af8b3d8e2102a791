"""From weekly counts to predictive quantiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from epiwerk.forecasting.scores import HUB_LEVELS
from epiwerk.indicators.windows import Array, last_known


@dataclass(frozen=True)
class Prediction:
    """By column: quantiles as regions x horizons x levels, NaN for a region without data."""

    quantiles: Mapping[str, Array]
    members: Mapping[str, Mapping[str, Array]]
    weights: Mapping[str, Mapping[str, float]]
    notes: Sequence[str]


def predict(counts: Mapping[str, Array], horizons: int, population: Array | None = None) -> Prediction:
    """Forecast each column, an array of regions x weeks, for the `horizons` weeks after its last."""
    quantiles = {}
    for name, values in counts.items():
        logs = np.log1p(np.maximum(values, 0))
        last = np.take_along_axis(logs, last_known(logs)[:, -1:], -1)
        steps = np.diff(logs)[:, -26:]
        spread = np.sqrt((np.nansum(steps**2, -1) + 0.25) / (np.isfinite(steps).sum(-1) + 1))
        reach = spread[:, None] * np.sqrt(np.arange(1, horizons + 1))
        quantiles[name] = np.maximum(np.expm1(last[..., None] + reach[..., None] * ndtri(HUB_LEVELS)), 0)
    members = {name: {"baseline": values} for name, values in quantiles.items()}
    return Prediction(quantiles, members, {name: {"baseline": 1.0} for name in counts}, [])
