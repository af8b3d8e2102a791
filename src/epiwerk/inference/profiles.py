"""Profile likelihoods: how much worse the best fit gets as one unknown is held away from its estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from epiwerk.engines.memory import Floats
from epiwerk.inference.objective import Objective
from epiwerk.inference.search import descend
from epiwerk.progress import Progress

_MOST_STEPS = 40
_STRIDE = 0.45  # in standard errors


@dataclass(frozen=True)
class Profile:
    """In coordinates, ordered along the unknown in `column`."""

    column: int
    points: Floats
    rises: Floats  # of the cost above the estimate's
    low: float
    high: float
    open_below: bool  # whether the data allow the prior's bound
    open_above: bool


def threshold(points: int, unknowns: int, *, noise_known: bool) -> float:
    """The rise that ends a 95% interval. With estimated noise, that which is exact for linear models."""
    free = points - unknowns
    if noise_known or free < 1:
        return 1.959963984540054**2 / 2
    return float(points / 2 * np.log1p(stdtrit(free, 0.975) ** 2 / free))


def profiles(objective: Objective, best: Floats, columns: Sequence[int], limit: float) -> list[Profile]:
    """Walk outwards along each unknown in both directions, all at once, refitting the others at each step."""
    space, report = objective.space, Progress("Profiling")
    cost = objective.cost(best[None])[0]
    covariance = covariance_at(objective, best)
    axis, sign = np.repeat(columns, 2), np.tile([-1.0, 1.0], len(columns))
    errors = np.sqrt(covariance[axis, axis])
    heading = covariance[axis] / errors[:, None] ** 2  # how the others move for a unit along the axis
    stride = np.minimum(_STRIDE * errors, space.width[axis] / 20)
    bound = np.where(sign < 0, space.low[axis], space.high[axis])
    here, rise = np.tile(best, (len(axis), 1)), np.zeros(len(axis))
    trails: list[list[tuple[Floats, float]]] = [[] for _ in axis]
    active = np.flatnonzero(best[axis] != bound)
    for step in range(_MOST_STEPS):
        if not len(active):
            break
        report(step / _MOST_STEPS)
        held = np.arange(len(space)) == axis[active, None]
        starts = space.clip(here[active] + (sign * stride)[active, None] * heading[active])
        found = descend(objective, starts, tolerance=2e-3, most=25, held=held)
        for walker, point, new in zip(active, found.points, found.costs - cost, strict=True):
            gained = np.sqrt(2 * max(new, 0)) - np.sqrt(2 * max(rise[walker], 0))
            if gained > 3 * _STRIDE and step < _MOST_STEPS // 2:  # too far to interpolate, or off the ridge
                stride[walker] /= 3
                continue
            moved = point - here[walker]
            heading[walker], here[walker], rise[walker] = moved / moved[axis[walker]], point, new
            stride[walker] *= np.clip(_STRIDE / max(gained, 1e-9), 0.5, 2.0)
            stride[walker] = min(stride[walker], (space.high - space.low)[axis[walker]] / 8)
            trails[walker].append((point, new))
        active = active[(rise[active] < limit + 0.5) & (here[active, axis[active]] != bound[active])]
    return [
        _joined(column, best, trails[2 * index], trails[2 * index + 1], limit)
        for index, column in enumerate(columns)
    ]


def covariance_at(objective: Objective, point: Floats) -> Floats:
    """That of the normal distribution which fits the posterior around a point."""
    scale = np.outer(objective.space.width, objective.space.width)
    sizes, axes = np.linalg.eigh(objective.linearise(point[None])[1][0] * scale)
    return np.asarray((axes / np.maximum(sizes, 0.1)) @ axes.T * scale)


def _joined(
    column: int,
    best: Floats,
    below: list[tuple[Floats, float]],
    above: list[tuple[Floats, float]],
    limit: float,
) -> Profile:
    ends = []
    for trail in (below, above):
        places = np.array([best[column], *(point[column] for point, _ in trail)])
        heights = np.sqrt(np.clip([0.0, *(rise for _, rise in trail)], 0, 1e6))
        inside = int(np.flatnonzero(heights <= np.sqrt(limit))[-1])
        last = slice(inside, inside + 2)  # the root of the rise is nearly linear
        ends.append((float(np.interp(np.sqrt(limit), heights[last], places[last])), inside == len(trail)))
    points, rises = zip(*reversed(below), (best, 0.0), *above, strict=True)
    return Profile(column, np.array(points), np.array(rises), ends[0][0], ends[1][0], ends[0][1], ends[1][1])
