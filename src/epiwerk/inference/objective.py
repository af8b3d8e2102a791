"""What a fit minimises, for whole populations of candidates at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiwerk.engines.memory import Floats, Integers
from epiwerk.inference.noise import Noise
from epiwerk.inference.space import Space

_NUMBERS_AT_ONCE = 4_000_000
_DIFFERENCE = 1e-4  # of a prior's width


class Expected(NamedTuple):
    """For one series: candidates x data points. NaN for a candidate that cannot be solved."""

    mean: Floats
    spread: Floats  # may have a single column


@dataclass(frozen=True)
class Objective:
    """Minus the log posterior. A `rough` one is a sum of squared misfits, and may end at day `until`."""

    space: Space
    predict: Callable[[Floats], Sequence[Expected]]  # from the values of the unknowns
    noises: Sequence[Noise]
    days: Sequence[Integers]
    rough: bool = False
    until: float = np.inf

    @property
    def size(self) -> int:
        return sum(map(len, self.days))

    def cost(self, points: Floats) -> Floats:
        """Infinite where the model cannot be solved."""
        parts = [self._cost(part, self.predict(self.space.values(part))) for part in self._parts(points, 1)]
        return np.concatenate(parts)

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """The gradient at each point, and the curvature that the data are expected to give there."""
        gradients, curvatures = zip(
            *map(self._linearise, self._parts(points, 2 * len(self.space) + 1)), strict=True
        )
        return np.concatenate(gradients), np.concatenate(curvatures) + self.space.prior_curvature()

    def _parts(self, points: Floats, runs_each: int) -> list[Floats]:
        span = self.size + max(days.max() for days in self.days)
        count = max(1, _NUMBERS_AT_ONCE // (runs_each * span))
        return [points[first : first + count] for first in range(0, len(points), count)]

    def _cost(self, points: Floats, expected: Sequence[Expected]) -> Floats:
        with np.errstate(all="ignore"):
            cost = self.space.prior_cost(points)
            for noise, days, (mean, spread) in zip(self.noises, self.days, expected, strict=True):
                each = 0.5 * noise.misfit(mean) ** 2 if self.rough else noise.cost(mean, spread)
                cost += (each[:, days <= self.until] if self.rough else each).sum(axis=1)
        return np.where(np.isfinite(cost), cost, np.inf)

    def _linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """By central differences, one-sided at a bound and beside a point that cannot be solved."""
        count, size = points.shape
        shifts = np.diag(_DIFFERENCE * self.space.width)
        around = self.space.clip(points[:, None] + np.concatenate([np.zeros((1, size)), shifts, -shifts]))
        expected = self.predict(self.space.values(around.reshape(-1, size)))
        costs = self._cost(around.reshape(-1, size), expected).reshape(count, -1)
        chosen = np.where(np.isfinite(costs), np.arange(2 * size + 1), 0)[:, 1:]
        rows, ups, downs = np.arange(count)[:, None], chosen[:, :size], chosen[:, size:]
        axes = np.arange(size)
        spans = np.maximum(around[rows, ups, axes] - around[rows, downs, axes], 1e-300)

        def slopes(values: Floats) -> Floats:
            values = values.reshape(count, 2 * size + 1, -1)
            return np.asarray((values[rows, ups] - values[rows, downs]) / spans[..., None])

        def information(values: Floats, weights: Floats) -> Floats:
            change = slopes(values)
            return np.asarray((change * weights[:, None]) @ change.transpose(0, 2, 1))

        curvature = np.zeros((count, size, size))
        with np.errstate(all="ignore"):
            for noise, days, (mean, spread) in zip(self.noises, self.days, expected, strict=True):
                if self.rough:
                    curvature += information(noise.misfit(mean), (days <= self.until)[None] * 1.0)
                    continue
                here = mean[:: 2 * size + 1], spread[:: 2 * size + 1]
                curvature += information(mean, 1 / noise.variance(*here))
                told = noise.spread_information(*here)
                told = told.sum(axis=1, keepdims=True) if spread.shape[1] == 1 else told
                curvature += information(np.log(spread), told)
            gradient = slopes(costs)[..., 0]
        return _finite(gradient), _finite(curvature)


def _finite(values: Floats) -> Floats:
    return np.nan_to_num(values, nan=0.0, posinf=0.0, neginf=0.0)
