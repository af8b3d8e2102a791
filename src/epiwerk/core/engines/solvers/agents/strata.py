"""Rates and contacts among strata, at a cost for each event that does not grow with their number.

The kernel gives each stratum's rates per head. It runs at every stop, and if those rates depend on the states
or on time, also after `w.patience` moves and at most `WINDOW` after the first. A flow keeps a binary sum tree
of the strata's rates: its root is node 1, and its leaves start at `w.places`.

Contacts are thinned. An attempt follows the mixing of day 0 from the infector to the place of the meeting, to
the age of the person met, and to their home: three rows of `w.outcomes`, each of which gives a stratum. It
succeeds by the ratio of the true rate along that path to a bound for all paths.
"""

import math

import numpy as np

from epiwerk.core.engines.solvers.agents import kernels
from epiwerk.core.engines.solvers.agents.draws import outcome, uniform
from epiwerk.core.engines.solvers.agents.parts import inlined, optional
from epiwerk.core.engines.solvers.agents.state import CONTACT, NOBODY, WINDOW, World
from epiwerk.core.engines.solvers.slots import STOP


@optional
def review_rates(w: World, t: float, updated: int, afresh: int) -> None:
    """Work out the rates anew. Bounds fall only `afresh`, at whole days, so that scenarios agree on them."""
    places, middle = w.places, t
    w.review, w.moves, w.changed = math.inf, 0, True
    if w.time_varying:
        w.review = (int(t * (1 / WINDOW)) + 1) * WINDOW
        stop = w.slots[STOP * w.width]
        middle = 0.5 * (t + (stop if stop < w.review else w.review))
    kernels.run(w, w.checked, middle)
    for f in range(w.racing):
        channel, tree = w.channels[f], w.sum_trees + 2 * f * places
        if channel.steady and not updated:
            continue
        rates = w.slots + (channel.bound if channel.kind == CONTACT else channel.rate)
        for place in range(places):
            people = w.counts[place * w.compartment_count + channel.source] if channel.source >= 0 else 1.0
            tree[places + place] = rates[place] * (people if channel.per_head else 1.0) if people else 0.0
        if channel.kind == CONTACT:
            top = 0.0 if afresh else channel.top
            for node in range(places, 2 * places):
                top = top if tree[node] <= top or top != top else tree[node]
            channel.top = top
        else:
            for node in range(places - 1, 0, -1):
                tree[node] = tree[2 * node] + tree[2 * node + 1]


@optional
def advance_auxiliary(w: World, t: float) -> None:
    for row in range(w.auxiliary_count):
        state, slopes = w.auxiliary[row].state * w.width, w.slots + w.auxiliary[row].slope
        for place in range(w.places):
            w.y[w.rows[place] + state] += (t - w.reviewed) * slopes[place]
    w.reviewed = t


@inlined
def set_rates(w: World) -> None:
    for f in range(w.racing):
        channel = w.channels[f]
        if channel.kind == CONTACT:
            weight = w.totals[w.compartments[channel.origin].spreader]
            w.rates[f] = channel.top * w.slots[channel.reach] * weight if weight else 0.0
        else:
            w.rates[f] = w.sum_trees[2 * f * w.places + 1]


@optional
def follow_count(w: World, compartment: int, place: int, people: float) -> None:
    """Bring the channels that take people from a cell up to date with its count."""
    own = w.compartments[compartment]
    for f in range(own.first_channel, own.end_channel):
        channel = w.channels[f]
        if channel.kind == CONTACT:
            bound = w.slots[channel.bound + place] * people
            if channel.top < bound < math.inf:
                channel.top = bound
            continue
        tree, node = w.sum_trees + 2 * f * w.places, w.places + place
        total = w.slots[channel.rate + place] * (people if channel.per_head else 1.0)
        if not (people and total < math.inf):
            total = 0.0
            if w.held and not channel.per_head and tree[node]:  # a supply may turn to others
                w.moves = w.patience
        if total != tree[node]:
            tree[node] = total
            while node > 1:
                total += tree[node ^ 1]
                node >>= 1
                tree[node] = total


@optional
def stratum_of(w: World, f: int, share: float) -> int:
    """Where a flow takes place."""
    tree, node = w.sum_trees + 2 * f * w.places, 1
    rest = share * tree[1]
    while node < w.places:
        left = tree[2 * node]
        right = (rest >= left) & (tree[2 * node + 1] > 0.0)
        rest -= left * right
        node = 2 * node + right
    return node - w.places


@inlined
def _link_weight(w: World, weights: int, start: int, end: int) -> float:
    """Between two strata: the stronger of their cuts, times the stronger of their rises."""
    a, b = w.slots[weights + start], w.slots[weights + end]
    low, high = (a, b) if a < b else (b, a)
    return float((low if low < 1.0 else 1.0) * (high if high > 1.0 else 1.0))


@optional
def relocated(w: World, f: int, place: int, key: np.uint64) -> int:
    """The stratum to which someone ages or migrates, or NOBODY if the move is thinned out."""
    channel = w.channels[f]
    there = outcome(w, channel.origin + place, uniform(key, 2))
    weight = _link_weight(w, channel.weight, place, there)
    return there if there != place and uniform(key, 3) * w.slots[channel.bound + place] < weight else NOBODY


@inlined
def _trip(w: World, home: int, there: int) -> float:
    """The time that the people of one stratum spend with another, over that in the tables."""
    if home == there:
        return float(w.slots[w.at_home + home])
    return float(w.slots[w.fits + home] * _link_weight(w, w.mobility, home, there))


@optional
def meet(w: World, f: int, home: int, key: np.uint64) -> int:
    """The stratum in which an attempt by someone from `home` infects, or NOBODY."""
    channel, slots = w.channels[f], w.slots
    there = home  # most stay at home, and a branch for that need not wait for the tables
    if w.travels and uniform(key, 8) >= w.staying[home]:
        there = outcome(w, home, uniform(key, 4))
    partner = outcome(w, w.places + there, uniform(key, 5)) if w.ages > 1 else there
    met = partner
    if w.travels and uniform(key, 9) >= w.staying[w.places + partner]:
        met = outcome(w, 2 * w.places + partner, uniform(key, 6))
    rate = slots[channel.rate + met] * w.counts[met * w.compartment_count + channel.source]
    rate *= slots[channel.weight + home] * slots[channel.crowding + there]
    older = 0  # by a contact matrix, people meet the infector's age wherever that age of their region goes
    if w.setting_count:
        age = np.uint32(met) % np.uint32(w.ages)
        older, weight = there - partner, 0.0
        shares = w.setting_shares + (age * w.ages + age + older) * w.setting_count
        for setting in range(w.setting_count):
            weight += shares[setting] * slots[w.settings[setting] + met]
        rate *= weight
    if w.travel_varies:
        rate *= _trip(w, home, there) * _trip(w, met + older, partner + older)
    return met if uniform(key, 7) * channel.top * slots[channel.reach] < rate else NOBODY
