"""Operations across strata, which kernels call between their loops.

Strata lie region by region, with the ages of a region side by side. An operator is a flat array: its
kind, the numbers of regions and ages, and then its matrix.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numba import carray

from epiwerk.engines import spans
from epiwerk.engines.compiling import callback, inlined
from epiwerk.engines.lanes import LANES, fill, rows_of
from epiwerk.engines.memory import Floats

SUM, HIGHEST, RUNNING_SUM, AGE_MATRIX, REGION_MATRIX = range(5)
EVERYWHERE, IN_REGION, IN_AGE = range(3)  # what a sum or a maximum runs over
_HEAD = 4


@dataclass(frozen=True, eq=False)
class Operator:
    kind: int
    regions: int
    ages: int
    over: int = EVERYWHERE
    matrix: Any = field(default=None, repr=False)  # dense for ages, sparse by rows for regions

    @property
    def evens_out(self) -> bool:
        """Whether all strata get the same result."""
        return self.kind in (SUM, HIGHEST) and self.over == EVERYWHERE

    def packed(self) -> Floats:
        parts: list[Any] = [[self.kind, self.regions, self.ages, self.over]]
        if self.kind == AGE_MATRIX:
            parts += [self.matrix.T.ravel(), np.zeros(LANES)]
        elif self.kind == REGION_MATRIX:
            parts += [
                self.matrix.indptr,
                np.column_stack([self.matrix.indices * self.ages, self.matrix.data]).ravel(),
            ]
        return np.concatenate(parts, dtype=np.float64)

    def __call__(self, values: Any) -> Floats:
        """The same in NumPy, along the last axis."""
        shape = np.broadcast_shapes(np.shape(values), (1, self.regions * self.ages))
        grid = np.broadcast_to(values, shape).reshape(-1, self.regions, self.ages)
        if self.kind == RUNNING_SUM:
            return np.cumsum(grid.reshape(shape), axis=-1)
        if self.kind == AGE_MATRIX:
            grid = (grid.reshape(-1, self.ages) @ self.matrix.T).reshape(grid.shape)
        elif self.kind == REGION_MATRIX:
            by_region = self.matrix @ grid.transpose(1, 0, 2).reshape(self.regions, -1)
            grid = by_region.reshape(self.regions, -1, self.ages).transpose(1, 0, 2)
        else:
            axes = {EVERYWHERE: (1, 2), IN_REGION: (2,), IN_AGE: (1,)}[self.over]
            reduced = (np.sum if self.kind == SUM else np.max)(grid, axis=axes, keepdims=True)
            if self.evens_out:
                return np.reshape(reduced, (*shape[:-1], 1))
            grid = np.broadcast_to(reduced, grid.shape)
        return grid.reshape(shape)


@cache
def operate_address() -> int:
    """That of `void(operator*, values*, results*)`. Both arrays have a spare row after their last."""
    return callback(_operate, 3)


def _operate(operator: Any, values: Any, results: Any) -> None:
    kind, regions, ages, over = int(operator[0]), int(operator[1]), int(operator[2]), int(operator[3])
    count = regions * ages
    padded = -(-count // LANES) * LANES
    x, out, data = (
        carray(values, padded + LANES),
        carray(results, padded + LANES),
        carray(operator, 1 << 40)[_HEAD:],
    )
    if kind == AGE_MATRIX:
        _by_age_matrix(data, x, out, regions, ages)
    elif kind == REGION_MATRIX:
        _by_region_matrix(data, x, out, regions, ages)
    elif kind == RUNNING_SUM:
        so_far = 0.0
        for s in range(count):
            so_far += x[s]
            out[s] = so_far
    elif over == EVERYWHERE:
        everywhere = _reduced_everywhere(kind, x, out, count)
        for row in range(padded // LANES):
            rows_of(out)[row] = everywhere
    else:
        groups, group_stride, size, stride = (
            (regions, ages, ages, 1) if over == IN_REGION else (ages, 1, regions, ages)
        )
        for group in range(groups):
            value = _reduced(kind, x[group * group_stride :], size, stride)
            for member in range(size):
                out[group * group_stride + member * stride] = value


@inlined
def _reduced(kind: int, x: Floats, size: int, stride: int) -> float:
    value = x[0]
    for member in range(1, size):
        other = x[np.uint64(member * stride)]
        value = value + other if kind == SUM else other if other > value or other != other else value
    return float(value)


@inlined
def _reduced_everywhere(kind: int, x: Floats, out: Floats, count: int) -> float:
    full = count // LANES
    if kind != SUM or not full:
        return _reduced(kind, x, count, 1)
    sums = fill(0.0)
    for row in range(full):
        sums += rows_of(x)[row]
    rows_of(out)[0] = sums
    rest = _reduced(SUM, x[full * LANES :], count % LANES, 1) if count % LANES else 0.0
    return _reduced(SUM, out, LANES, 1) + rest


# Both products take a region's ages a span at a time. What spills over is overwritten later.


@inlined
def _by_age_matrix(columns: Floats, x: Floats, out: Floats, regions: int, ages: int) -> None:
    """Four regions at once, which share the loads of the matrix and do not wait for each other's sums."""
    last = (regions - 1) * ages
    for a in range(0, regions * ages, 4 * ages):
        b, c, d = min(a + ages, last), min(a + 2 * ages, last), min(a + 3 * ages, last)
        for first in range((ages - 1) // spans.WIDTH * spans.WIDTH, -1, -spans.WIDTH):
            in_a = in_b = in_c = in_d = spans.zeros()
            for other in range(ages):
                column = other * ages + first
                in_a = spans.plus_scaled(in_a, columns, column, x[np.uint64(a + other)])
                in_b = spans.plus_scaled(in_b, columns, column, x[np.uint64(b + other)])
                in_c = spans.plus_scaled(in_c, columns, column, x[np.uint64(c + other)])
                in_d = spans.plus_scaled(in_d, columns, column, x[np.uint64(d + other)])
            spans.put(out, a + first, in_a)
            spans.put(out, b + first, in_b)
            spans.put(out, c + first, in_c)
            spans.put(out, d + first, in_d)


@inlined
def _by_region_matrix(data: Floats, x: Floats, out: Floats, regions: int, ages: int) -> None:
    entries = data[regions + 1 :]
    for region in range(regions):
        for first in range(0, ages, spans.WIDTH):
            result = spans.zeros()
            for entry in range(int(data[region]), int(data[region + 1])):
                start, share = entries[np.uint64(2 * entry)], entries[np.uint64(2 * entry + 1)]
                result = spans.plus_scaled(result, x, int(start) + first, share)
            spans.put(out, region * ages + first, result)
