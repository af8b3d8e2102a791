"""Contact networks as lists of neighbours.

Links are gone through twice, to count and to store them, so that they are never held in a second form.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epiwerk.engines.compiling import inlined, solver
from epiwerk.engines.inputs import stream
from epiwerk.engines.single import exponential, uniform
from epiwerk.model.agents import EdgeList, Generated

People = NDArray[np.int32]

_RANDOM, _SMALL_WORLD, _SCALE_FREE, _LISTED = range(4)
_KINDS = {"random": _RANDOM, "small-world": _SMALL_WORLD, "scale-free": _SCALE_FREE}


@lru_cache(maxsize=1)  # the scenarios of a file share it
def neighbours_in(network: Generated | EdgeList, people: int, seed: int) -> tuple[People, People]:
    """Where each person's neighbours start, and all of those. Nobody is linked twice or to themselves."""
    key = stream(seed, "network").generate_state(1, np.uint64)[0]
    if isinstance(network, EdgeList):
        kind, contacts, rewiring, listed = _LISTED, 0.0, 0.0, np.array(network.links, np.int32, order="C")
    else:
        kind, contacts, rewiring = _KINDS[network.kind], float(network.contacts), float(network.rewiring)
        listed = np.empty((2, 0), np.int32)
    cursors = np.zeros(people + 1, np.int32)
    _lay(kind, contacts, rewiring, listed, key, cursors, np.empty(0, np.int32))
    cursors = np.cumsum(cursors, dtype=np.int32)
    neighbours = np.empty(cursors[-1], np.int32)
    if len(neighbours):
        _lay(kind, contacts, rewiring, listed, key, cursors, neighbours)
    offsets = cursors  # each has come to the start of its list
    if kind != _RANDOM:
        _drop_repeats(offsets, neighbours, np.full(people, -1, np.int32))
    return offsets, neighbours[: offsets[-1]]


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
def _lay(
    kind: int,
    contacts: float,
    rewiring: float,
    listed: People,
    key: np.uint64,
    cursors: People,
    neighbours: People,
) -> None:
    people, draw = len(cursors) - 1, 0
    if kind == _RANDOM:  # each pair with the same chance, by skipping those without a link
        scale, a, b = -1.0 / math.log1p(-contacts / (people - 1)), 1, -1
        while a < people:
            draw += 1
            b += 1 + int(min(exponential(key, draw) * scale, 1e18))
            while b >= a and a < people:
                a, b = a + 1, b - a
            if a < people:
                _link(cursors, neighbours, a, b)
    elif kind == _SMALL_WORLD:  # a ring, some of whose links lead anywhere instead
        for a in range(people):
            for step in range(math.ceil(contacts / 2)):
                draw += 3
                if uniform(key, draw) < contacts / 2 - step:
                    far = uniform(key, draw + 1) < rewiring
                    ahead = int(uniform(key, draw + 2) * (people - 1)) if far else step
                    b = a + 1 + ahead
                    _link(cursors, neighbours, a, b if b < people else b % people)
    elif kind == _SCALE_FREE:  # person i is chosen in proportion to 1 / sqrt(i), for an exponent of 3
        for draw in range(0, int(contacts * people), 2):
            a, b = int(uniform(key, draw) ** 2 * people), int(uniform(key, draw + 1) ** 2 * people)
            _link(cursors, neighbours, a, b)
    else:
        for link in range(listed.shape[1]):
            _link(cursors, neighbours, listed[0, link], listed[1, link])


@solver
def _drop_repeats(offsets: People, neighbours: People, seen_by: People) -> None:
    kept = 0
    for person in range(len(seen_by)):
        first, offsets[person] = offsets[person], kept
        for other in neighbours[first : offsets[person + 1]]:
            if seen_by[other] != person:
                seen_by[other], neighbours[kept] = person, other
                kept += 1
    offsets[-1] = kept
