"""Intervals and tests: from clustered errors and placebos, or by permutation among placebos alone."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from scipy import special

from epiwerk.core.arrays import Floats
from epiwerk.effects.noise import NoiseModel

LEVEL = 0.05
FEWEST_PLACEBOS = 19  # for a rank to reach that level
_BATCH = 256  # estimates whose spreads are worked out together


class Inference(NamedTuple):
    """An estimate with its 95% interval and two-sided p-value, where they can be had."""

    estimate: float
    std_error: float | None = None
    low: float | None = None
    high: float | None = None
    p_value: float | None = None

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value <= LEVEL


@dataclass(frozen=True)
class Estimate:
    value: float
    noise: Floats | None  # each cluster's influence on the value; a synthetic control has none
    degrees: float  # of freedom: the clusters on the smaller side, treated or control, less one
    placebos: Mapping[int, Floats] = field(
        default_factory=dict
    )  # by cohort: each cluster's effect in its place
    model: NoiseModel | None = None

    @cached_property
    def ranked(self) -> Floats | None:
        """With one treated cluster, the placebos at its level of noise, among which the value is ranked."""
        if self.model is None or len(self.placebos) != 1 or self.model.treated.sum() != 1:
            return None
        return self.model.rescaled(*next(iter(self.placebos.items())))

    @cached_property
    def inference(self) -> Inference:
        """`std_error` is the usual clustered one. With few clusters, the interval rests on more than that."""
        return next(inferences([self]))

    def _inference(self, spread: float, freedom: float) -> Inference:
        if self.ranked is not None:
            return _permutation_test(self.value, self.ranked[~np.isnan(self.ranked)])
        error = math.nan if self.noise is None else math.sqrt(self.noise @ self.noise)
        usual = self.degrees >= 1 and math.isfinite(error)
        if not math.isnan(freedom):
            test = _t_test(self.value, spread, freedom)
            return test._replace(std_error=error) if usual else test
        if not usual:
            return Inference(self.value)
        degrees = min(self.degrees, max(self.model.effective_clusters - 1, 1)) if self.model else self.degrees
        bias = math.sqrt((1 + 1 / degrees) / (1 + 1 / self.degrees))
        if self.model and self.model.together:
            bias *= math.sqrt(1 + degrees * self.model.together.correlation)
        return _t_test(self.value, error * bias, degrees)._replace(std_error=error)


def inferences(estimates: Iterable[Estimate]) -> Iterator[Inference]:
    """Of each in turn. Neighbours of one kind go together, as a table may hold a hundred thousand."""
    for _, alike in groupby(estimates, lambda each: (id(each.model), each.noise is None, *each.placebos)):
        while batch := list(islice(alike, _BATCH)):
            first, spreads = batch[0], np.full((2, len(batch)), np.nan)
            if first.model and first.placebos and first.ranked is None:
                placebos = {key: np.array([each.placebos[key] for each in batch]) for key in first.placebos}
                influence = None if first.noise is None else np.array([each.noise for each in batch])
                spreads[:] = first.model.spreads(placebos, influence)
            yield from map(Estimate._inference, batch, *spreads.tolist())


def linear_combination(parts: Sequence[Estimate], factors: Floats) -> Estimate:
    value = float(factors @ np.array([part.value for part in parts]))
    noise = factors @ np.array([part.noise for part in parts])
    placebos: dict[int, Floats] = {}
    for factor, part in zip(factors, parts, strict=True):
        for cohort, values in part.placebos.items():
            placebos[cohort] = placebos.get(cohort, 0) + factor * values
    return Estimate(value, noise, max(part.degrees for part in parts), placebos, parts[0].model)


def _permutation_test(value: float, placebos: Floats) -> Inference:
    """Rank the effect's size among the placebos'. The interval holds what this test would not reject."""
    count, finite = len(placebos), placebos[np.isfinite(placebos)]
    if len(finite) < 2:
        return Inference(value)
    error, sizes = float(finite.std(ddof=1)), np.sort(np.abs(placebos))
    if count < FEWEST_PLACEBOS:
        return _t_test(value, error, count - 1)
    p_value = (1 + int((sizes >= abs(value) * (1 - 1e-9)).sum())) / (count + 1)
    half_width = float(sizes[-((count + 1) // (FEWEST_PLACEBOS + 1))])
    if math.isinf(half_width):
        return Inference(value, error, p_value=p_value)
    return Inference(value, error, value - half_width, value + half_width, p_value)


def joint_p_value(parts: Sequence[Estimate]) -> float | None:
    """Hotelling's T² test that all are zero. It keeps its level only with several clusters an estimate."""
    count, degrees = len(parts), min((part.degrees for part in parts), default=0)
    if count < 2 or degrees < 4 * count:
        return None
    values, noise = np.array([part.value for part in parts]), np.array([part.noise for part in parts])
    covariance = noise @ noise.T
    if np.abs(noise).max() < 1e-12 or np.linalg.matrix_rank(covariance) < count:
        return None
    wald, rest = values @ np.linalg.solve(covariance, values), degrees - count + 1
    return float(special.fdtrc(count, rest, wald * rest / (count * degrees)))


def _t_test(value: float, error: float, degrees: float) -> Inference:
    half_width = error * float(special.stdtrit(degrees, 1 - LEVEL / 2))
    exact = error < 1e-12  # a fit without residuals leaves nothing to test against
    p_value = None if exact else float(2 * special.stdtr(degrees, -abs(value) / error))
    return Inference(value, error, value - half_width, value + half_width, p_value)
