"""Unordered lists of people, to which one is added, or from which one is drawn or removed, in constant time.

Each cell has a roster, if people are drawn from it. Those who infect are drawn by weight, by composition and
rejection: they stand on one roster for each power of two. All rosters lie in `w.members`, and one that is
full moves to twice the room at the end of it.
"""

import numpy as np

from epiwerk.core.engines.solvers.agents.draws import ROSTERS, derive, uniform
from epiwerk.core.engines.solvers.agents.parts import inlined, separate
from epiwerk.core.engines.solvers.agents.state import FIRST_ROOM, NO_ROOM, WEIGHT_CLASSES, WEIGHT_UNIT, World
from epiwerk.core.engines.solvers.agents.structs import bit_length, prefetch

_AHEAD = 8  # people are fetched so many at a time, so that the waits for their pages overlap
_CACHED = 2048  # so few people are in the cache anyway


@inlined
def clear(w: World) -> None:
    key = derive(w.key, ROSTERS)
    for number in range(w.roster_count):
        roster = w.rosters[number]
        roster.start, roster.room, roster.key = number * FIRST_ROOM, FIRST_ROOM, derive(key, number)
        roster.size = roster.draws = 0
        roster.weight = roster.heaviest = 0.0
    for spreader in range(w.spreaders):
        w.heaviest_class[spreader] = 0
    w.members_used = w.roster_count * FIRST_ROOM


@separate
def append(w: World, number: int, person: int) -> int:
    """Gives the person's rank."""
    roster = w.rosters[number]
    rank = roster.size
    if rank == roster.room:
        if w.members_used + 2 * rank > w.member_room:
            w.full = NO_ROOM
            return 0
        for at in range(rank):
            w.members[w.members_used + at] = w.members[roster.start + at]
        roster.start, roster.room = w.members_used, 2 * rank
        w.members_used += 2 * rank
    w.members[roster.start + rank], roster.size = person, rank + 1
    return int(rank)


@inlined
def remove(w: World, number: int, rank: int) -> int:
    """Gives the person who takes over that rank."""
    roster = w.rosters[number]
    members, last = w.members + roster.start, roster.size - 1
    person = members[last]
    members[rank], roster.size = person, last
    if last > _CACHED:
        prefetch(w.people + members[last - _AHEAD])
    return int(person)


@separate
def anyone(w: World, number: int) -> int:
    """A uniform draw. A large population is bound by the latency of memory, so coming draws are fetched now.

    To know them although the size keeps changing, a rank is drawn below the size rounded up to six binary
    digits, and drawn again if nobody has it.
    """
    roster = w.rosters[number]
    members, size = w.members + roster.start, roster.size
    span = ((size - 1) | (((1 << bit_length(size)) - 1) >> 6)) + 1
    while True:
        roster.draws += 1
        if size > _CACHED and not roster.draws % _AHEAD:
            for draw in range(roster.draws + _AHEAD, roster.draws + 2 * _AHEAD):
                prefetch(members + int(uniform(roster.key, draw + _AHEAD) * span))
                soon = int(uniform(roster.key, draw) * span)
                person = members[soon if soon < size else 0]
                prefetch(w.people + person)
                if w.nodes and number < w.spreaders * WEIGHT_CLASSES:  # and then their neighbours
                    prefetch(w.offsets + person)
                    now = int(uniform(roster.key, draw - _AHEAD) * span)
                    if now < size and members[now] < w.nodes:
                        prefetch(w.neighbours + w.offsets[members[now]])
                        prefetch(w.neighbours + w.offsets[members[now] + 1])
        rank = int(uniform(roster.key, roster.draws) * span)
        if rank < size:
            return int(members[rank])


@inlined
def by_weight(w: World, spreader: int, key: np.uint64) -> int:
    """Someone of a spreading compartment. It takes the negative draws of the key."""
    draw, number = -1, spreader * WEIGHT_CLASSES + w.heaviest_class[spreader]
    total = int(w.totals[spreader] * (1 / WEIGHT_UNIT))
    rest = 0 if total == w.rosters[number].weight else int(uniform(key, draw) * total)
    while rest >= w.rosters[number].weight:
        rest -= int(w.rosters[number].weight)
        number -= 1
    while True:
        draw -= 1
        person = anyone(w, number)
        weight, heaviest = w.people[person].weight, w.rosters[number].heaviest
        if weight == heaviest or uniform(key, draw) * heaviest < weight:
            return person
