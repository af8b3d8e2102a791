"""Classes of values with round limits, and colours that colour-blind readers can put in order."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epiwerk.core.arrays import Floats, Indices
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import numeral

NO_DATA = "#c4c8cc"
CLUSTER_COLOURS = ("#b2182b", "#2166ac", "#f4a582", "#92c5de", "#f6f4ee")  # ColorBrewer's RdBu
# ColorBrewer's YlOrRd, with a darker end. It darkens throughout, so it survives in grey too.
_RAMP = ("#ffffcc", "#ffeda0", "#fed976", "#feb24c", "#fd8d3c", "#fc4e2a", "#d7151d", "#9c0026", "#54001c")
_SHARES = (0.16, 0.32, 0.48, 0.63, 0.77, 0.88, 0.95, 0.985)  # narrower at the top, where a peak lies
_CROWDED = 0.75  # of the colours that quantiles would use
_ROUND = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True)
class ColourScale:
    """A class runs from one limit to just under the next."""

    limits: list[float]
    only: float = 0.0  # the value, where there is just one

    def classes(self, values: Floats) -> Indices:
        return np.searchsorted(self.limits, values, side="right")

    def spread(self, values: Floats) -> float:
        """How many colours the values take in effect: the inverse of the chance that two share one."""
        sizes = np.bincount(self.classes(values))
        return float(sizes.sum() ** 2 / max((sizes**2).sum(), 1))

    @property
    def colours(self) -> list[str]:
        picks = np.linspace(0, len(_RAMP) - 1 - (len(self.limits) < 5), len(self.limits) + 1)
        return [_RAMP[round(pick)] for pick in picks]

    @property
    def labels(self) -> list[str]:
        if not (texts := [numeral(f"{limit:,.12g}") for limit in self.limits]):
            return [numeral(f"{self.only:,.6g}")]
        return [
            message("map.legend.under", "under {limit}", limit=texts[0]),
            *(message("map.legend.between", "{low} to {high}", low=a, high=b) for a, b in pairwise(texts)),
            message("map.legend.or_more", "{limit} or more", limit=texts[-1]),
        ]


def scale_of(values: Floats) -> ColourScale:
    """Even steps, or growing steps where most values are small and a few are large.

    Where that leaves most values in a few colours, as one wave that towers over a long period does, the
    limits are quantiles. Either way, the few highest values share the last class.
    """
    values = values[np.isfinite(values)]
    if not len(values) or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return ColourScale([], float(values[0]) if len(values) else 0.0)
    regular = _scale(_regular_limits(values), values)
    quantiles = np.quantile(values, _SHARES)
    if values.min() < 0 or not quantiles.any():
        return regular
    equal = _scale(_rounded(quantiles[quantiles > 0]), values)
    return equal if regular.spread(values) < _CROWDED * equal.spread(values) else regular


def _regular_limits(values: Floats) -> Floats:
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.995])
    if high - low <= 1e-9 * abs(high):
        low, high = values.min(), values.max()
    if low >= 0 and middle - low < (high - low) / 4:
        start = max(float(np.quantile(values[values > 0], 0.1)), high / 100)
        return _rounded(np.geomspace(min(start, high / 2), 0.8 * high, len(_RAMP) - 1))
    least = (high - low) / (len(_RAMP) - 1)
    power = 10 ** np.floor(np.log10(least))
    step = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power >= least)
    limits: Floats = step * np.arange(np.floor(low / step) + 1, np.floor(high / step) + 1)
    return limits[: len(_RAMP) - 1]


def _rounded(steps: Floats) -> Floats:
    powers = 10 ** np.floor(np.log10(steps))
    limits: Floats = _ROUND[np.abs(np.log(np.outer(powers / steps, _ROUND))).argmin(axis=1)] * powers
    return limits


def _scale(limits: Floats, values: Floats) -> ColourScale:
    if (values == np.round(values)).all():  # counts get whole limits
        limits = np.ceil(limits - 1e-9)
    rounded = sorted({float(f"{limit:.12g}") for limit in limits})
    return ColourScale([limit for limit in rounded if limit > values.min()] or [float(values.max())])
