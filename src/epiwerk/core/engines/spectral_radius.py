"""The largest eigenvalue of a next-generation matrix, from parts that the engine records along with a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.strata_layout import StrataLayout
from epiwerk.core.model.expression import Expr

SMALL = 256  # rows up to which all points are worked out together
_UNCHANGED = 1e-6  # the eigenvalue of a positive matrix moves no further than its entries do
NUMBERS_AT_ONCE = 500_000
_ENDLESS = 1e30  # days in place of an endless stay, which makes R infinite only where it infects


@dataclass(frozen=True)
class SpectralRadius:
    """Without strata. `parts` are the entries of the matrix, row by row."""

    parts: Sequence[Expr]

    def radius(self, values: Sequence[Floats]) -> Floats:
        """From each part's values (..., or with strata ... x strata), the radius at each point (...)."""
        size = round(len(values) ** 0.5)
        if size == 1:
            return _endless_if_huge(values[0])
        matrices = np.stack(values, axis=-1).reshape(*values[0].shape, size, size)
        return _endless_if_huge(largest_eigenvalue(matrices))


def _endless_if_huge(radii: Floats) -> Floats:
    """Slopes are taken a hair beside 0, so an exit that needs other infected leaves a huge, finite stay."""
    return np.where(radii > _ENDLESS**0.5, np.inf, radii)


def largest_eigenvalue(matrices: Floats) -> Floats:
    finite = np.isfinite(matrices).all(axis=(-1, -2))
    radius = np.array(matrices.max(axis=(-1, -2)))
    radius[finite] = np.abs(np.linalg.eigvals(matrices[finite])).max(axis=-1)
    return radius


@dataclass(frozen=True)
class MixedRadius(SpectralRadius):
    """With strata that only contacts join. The matrix, F x mixing x V^-1, is never formed.

    `parts` are F and V^-1 in each stratum, row by row, then the settings' weights. F has a row for each
    state at infection and a column for each of the `infectious` states.
    """

    layout: StrataLayout
    arrivals: int
    infectious: int

    def radius(self, values: Sequence[Floats]) -> Floats:
        shape, size = values[0].shape[:-1], self.arrivals * self.layout.count
        if not self.infectious:
            return np.zeros(shape)
        assert self.layout.strata
        populated = self.layout.strata.population.ravel() > 0
        points = np.where(populated, np.stack(values, axis=-2), 0).reshape(-1, len(values), self.layout.count)
        size_of_f = self.arrivals * self.infectious
        stays = points[:, size_of_f : 2 * size_of_f]
        stays[np.isposinf(stays)] = _ENDLESS
        radii: Floats = points.max(axis=(1, 2))  # right where it is infinite or unknown
        finite = np.flatnonzero(np.isfinite(radii))
        if size > SMALL:
            radii[finite] = by_arnoldi(points[finite], size, self._single_matvec)
        else:
            for chunk in np.array_split(finite, 1 + len(finite) * size // NUMBERS_AT_ONCE):
                radii[chunk] = self._by_power_iteration(points[chunk])
        return _endless_if_huge(radii).reshape(shape)

    def _matvec(self, points: Floats) -> Callable[[Floats], Floats]:
        """Multiplies points x arrivals x strata by each point's matrix. Mirrors `StrataLayout.mixed`."""
        m, k, count = self.arrivals, self.infectious, self.layout.count
        f = points[:, : m * k].reshape(-1, m, k, count)
        stays = points[:, m * k : 2 * m * k].reshape(-1, k, m, count)
        arrive, travel, settings = self.layout.mixing()
        strata = self.layout.strata
        assert strata
        people = strata.population.ravel()
        shares = strata.population / strata.population.sum(axis=1, keepdims=True).clip(1e-300) * strata.scale

        def pool_ages(x: Floats) -> Floats:
            """Without a matrix, all ages who are present in a region are met as one."""
            if settings:
                return x
            return np.repeat(x.reshape(*x.shape[:-1], *shares.shape).sum(axis=-1), shares.shape[1], axis=-1)

        present = np.maximum(arrive(pool_ages(people)), 1e-300) if arrive else 1.0

        def product(vector: Floats) -> Floats:
            x = (stays * vector[:, None]).sum(axis=2)
            if arrive and travel:
                x = travel(arrive(pool_ages(x * people)) / present)
            if settings:
                weights = points[:, 2 * m * k :, None]
                x = sum(weights[:, i] * matrix(x) for i, matrix in enumerate(settings.values()))
            else:
                by_region = (x.reshape(*x.shape[:-1], *shares.shape) * shares).sum(axis=-1)
                x = np.repeat(by_region, shares.shape[1], axis=-1)
            return np.asarray((f * x[:, None]).sum(axis=2))

        return product

    def _single_matvec(self, point: Floats) -> Callable[[Floats], Floats]:
        """The same for one point and a flat vector. With one infectious state, it takes far fewer passes."""
        strata = self.layout.strata
        assert strata
        if self.arrivals * self.infectious > 1 or not strata.contacts:
            product = self._matvec(point[None])
            return lambda vector: product(vector.reshape(1, self.arrivals, -1)).ravel()
        f, stay, *weights = point.reshape(-1, *strata.population.shape)
        arrive, travel, settings = self.layout.mixing()
        if arrive:
            stay = stay * strata.population
            per_person = 1 / np.maximum(arrive.matrix @ strata.population, 1e-300)
        matrices = [np.ascontiguousarray(setting.matrix.T) for setting in settings.values()]
        terms = [(f * weight, matrix) for weight, matrix in zip(weights, matrices, strict=True)]

        def times(vector: Floats) -> Floats:
            x = stay * vector.reshape(stay.shape)
            if arrive and travel:
                x = travel.matrix @ (arrive.matrix @ x * per_person)
            return np.ravel(sum(factor * (x @ matrix) for factor, matrix in terms))

        return times

    def _by_power_iteration(self, points: Floats) -> Floats:
        """For points x parts x strata. Few points, and those that converge slowly, use the dense matrix."""
        radii, pending = np.zeros(len(points)), np.arange(len(points))
        vector = np.ones((len(points), self.arrivals, self.layout.count))
        for _ in range(8 if len(points) > 500 else 0):
            product = self._matvec(points[pending])
            for _ in range(8):
                vector = product(vector) + 1e-300
                vector /= vector.max(axis=(1, 2), keepdims=True)
            image = product(vector)
            radii[pending] = image.max(axis=(1, 2))
            residual = np.abs(image - radii[pending, None, None] * vector).max(axis=(1, 2))
            unconverged = residual > 1e-9 * radii[pending]
            pending, vector = pending[unconverged], vector[unconverged]
        size = self.arrivals * self.layout.count
        for chunk in np.array_split(pending, 1 + len(pending) * size**2 // NUMBERS_AT_ONCE):
            product, units = self._matvec(points[chunk]), np.eye(size).reshape(size, 1, self.arrivals, -1)
            columns = [product(unit).reshape(len(chunk), size) for unit in units]
            radii[chunk] = np.abs(np.linalg.eigvals(np.stack(columns, axis=-1))).max(axis=-1)
        return radii


def by_arnoldi(
    points: Floats, size: int, matvec: Callable[[Floats], Callable[[Floats], Floats]]
) -> list[float]:
    """By implicitly restarted Arnoldi (ARPACK), each point started from the last one's eigenvector."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    radii = [0.0]
    start: Any = np.ones(size)
    solved = points[:1]
    for index, point in enumerate(points):
        if index and (np.abs(point - solved) <= _UNCHANGED * np.abs(solved)).all():
            radii.append(radii[-1])
            continue
        solved, times = point, matvec(point)
        operator = LinearOperator((size, size), times, dtype=float)
        try:
            value, vector = eigs(operator, 1, v0=start, tol=1e-5 if index else 1e-10, ncv=10)
            start = np.abs(vector[:, 0]) + 1e-6 * np.abs(vector).max()
            radii.append(float(np.abs(value[0])))
        except ArpackError:  # which a matrix of zeros raises too
            radii.append(np.nan if times(np.ones(size)).any() else 0.0)
    return radii[1:]
