"""Counter-based draws of one number: uniform, exponential, gamma, and from a table."""

import math

import numpy as np

from epiwerk.core.engines.solvers.agents.parts import inlined, separate
from epiwerk.core.engines.solvers.agents.state import World

# The purposes of random numbers. Positive ones belong to a run's channels and a person's compartments.
PEOPLE, PLACES, EVENTS, STAY, INFECTIOUSNESS, ROUNDING, EXIT, ROSTERS, ELAPSED, JUMPS = range(-1, -11, -1)

_GOLDEN, _MIX_1, _MIX_2 = (np.uint64(n) for n in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_LAYERS, _TAIL = 256, 3.6541528853610088  # the layers close at the top if the tail starts here


def _ziggurat() -> list[float]:
    """The half-widths of layers of equal area under exp(-x^2 / 2). The lowest includes the tail."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return [*edges, 0.0]


_EDGES = np.array(_ziggurat())
_HEIGHTS = np.exp(-0.5 * _EDGES**2)


@inlined
def derive(key: np.uint64, index: int) -> np.uint64:
    """A new key from a key and a number: the SplitMix64 generator, which can jump to any place."""
    z = key + np.uint64(index) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: np.uint64, index: int) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(derive(key, index) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def evenly(key: np.uint64, index: int) -> float:
    """Uniform, in steps of the golden ratio: any interval gets its share to within a few draws."""
    return float((np.int64((key + np.uint64(index) * _GOLDEN) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def exponential(key: np.uint64, index: int) -> float:
    return -math.log(uniform(key, index))


@separate
def gamma(shape: float, key: np.uint64) -> float:
    """A gamma draw with scale 1, by the method of Marsaglia and Tsang (2000). Its normal is a ziggurat's."""
    boost, d, draw = 1.0, shape - 1 / 3, 0
    if shape < 1.0:
        boost, d = math.exp(-exponential(key, draw) / shape), d + 1.0
    spread = math.sqrt(d) * (1.0 / (3.0 * d))  # neither waits for the other
    while draw < 1000:
        draw += 3
        bits = derive(key, draw)
        layer = bits & np.uint64(_LAYERS - 1)
        x = (np.int64(bits) >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(x) >= _EDGES[layer + np.uint64(1)]:
            if layer:
                low, high = _HEIGHTS[layer], _HEIGHTS[layer + np.uint64(1)]
                if low + uniform(key, draw + 1) * (high - low) > math.exp(-0.5 * x * x):
                    continue
            else:
                while True:
                    draw += 3
                    beyond = exponential(key, draw) / _TAIL
                    if 2.0 * exponential(key, draw + 1) > beyond * beyond:
                        break
                x = _TAIL + beyond if x > 0.0 else -_TAIL - beyond
        root, u, square = 1.0 + x * spread, uniform(key, draw + 2), x * x
        v = root * root * root
        if v > 0.0 and (
            u < 1.0 - 0.0331 * square * square or math.log(u) < 0.5 * square + d * (1.0 - v + math.log(v))
        ):
            return float(boost * d * v)
    return shape


@inlined
def outcome(w: World, row: int, share: float) -> int:
    """A value from a row of `w.outcomes`, by inversion with a guide table, in constant expected time."""
    first = w.outcome_starts[row]
    at = first + w.outcomes[first + int(share * (w.outcome_starts[row + 1] - first))].guide
    while w.outcomes[at].below <= share:
        at += 1
    return int(w.outcomes[at].value)
