"""Generators of contact networks, as compressed sparse rows of neighbours.

`RANDOM` is Erdős-Rényi G(n, p) by geometric skipping (Batagelj and Brandes 2005), `SMALL_WORLD` is
Watts-Strogatz, and `SCALE_FREE` draws both ends of each link by fixed weights (Chung-Lu). The links are
generated twice from one key, first to count and then to store them, so no edge list is held.
"""

import math

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.engines.solvers.agents.draws import exponential, uniform
from epiwerk.core.engines.solvers.compiling import inlined, solver

People = NDArray[np.int32]

RANDOM, SMALL_WORLD, SCALE_FREE, LISTED = range(4)


@inlined
def _link(cursors: People, neighbours: People, a: int, b: int) -> None:
    """Count a link, or store it once there is room. Each list is filled from its end."""
    if a == b:
        return
    if len(neighbours):
        cursors[a] -= 1
        cursors[b] -= 1
        neighbours[cursors[a]], neighbours[cursors[b]] = b, a
    else:
        cursors[a] += 1
        cursors[b] += 1


@solver
def generate(
    kind: int,
    contacts: float,
    rewiring: float,
    listed: People,
    key: np.uint64,
    cursors: People,
    neighbours: People,
) -> None:
    people, draw = len(cursors) - 1, 0
    if kind == RANDOM:  # each pair with the same chance, by skipping those without a link
        scale, a, b = -1.0 / math.log1p(-contacts / (people - 1)), 1, -1
        while a < people:
            draw += 1
            b += 1 + int(min(exponential(key, draw) * scale, 1e18))
            while b >= a and a < people:
                a, b = a + 1, b - a
            if a < people:
                _link(cursors, neighbours, a, b)
    elif kind == SMALL_WORLD:  # a ring, some of whose links lead anywhere instead
        for a in range(people):
            for step in range(math.ceil(contacts / 2)):
                draw += 3
                if uniform(key, draw) < contacts / 2 - step:
                    far = uniform(key, draw + 1) < rewiring
                    ahead = int(uniform(key, draw + 2) * (people - 1)) if far else step
                    b = a + 1 + ahead
                    _link(cursors, neighbours, a, b if b < people else b % people)
    elif kind == SCALE_FREE:  # person i is chosen in proportion to 1 / sqrt(i), for an exponent of 3
        for draw in range(0, int(contacts * people), 2):
            a, b = int(uniform(key, draw) ** 2 * people), int(uniform(key, draw + 1) ** 2 * people)
            _link(cursors, neighbours, a, b)
    else:
        for link in range(listed.shape[1]):
            _link(cursors, neighbours, listed[0, link], listed[1, link])


@solver
def drop_repeats(offsets: People, neighbours: People, seen_by: People) -> None:
    kept = 0
    for person in range(len(seen_by)):
        first, offsets[person] = offsets[person], kept
        for other in neighbours[first : offsets[person + 1]]:
            if seen_by[other] != person:
                seen_by[other], neighbours[kept] = person, other
                kept += 1
    offsets[-1] = kept
