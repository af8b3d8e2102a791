"""A gathering, at which each infectious attendee may infect each of the others."""

import math

import numpy as np

from epiwerk.core.engines.solvers.agents import draws, people
from epiwerk.core.engines.solvers.agents.draws import derive, exponential, uniform
from epiwerk.core.engines.solvers.agents.parts import inlined, optional, separate
from epiwerk.core.engines.solvers.agents.state import CONTACT, NOBODY, World

_ABSENT, _OTHER, _INFECTIOUS = range(3)


@separate
def _role(w: World, event: int, person: int, t: float) -> int:
    record = w.people[person]
    if record.compartment == NOBODY:
        return _ABSENT
    own = w.compartments[record.compartment]
    if own.dead or not w.invited[event * w.places + record.place]:
        return _ABSENT
    return _INFECTIOUS if own.spreader != NOBODY and people.age_weight(w, person, t) > 0.0 else _OTHER


@inlined
def _invite(w: World, event: int, key: np.uint64, t: float) -> tuple[int, int]:
    """Selection sampling: the infectious fill `attendees` from the front, the others from the back."""
    others = spreaders = front = back = 0
    for person in range(w.used):
        role = _role(w, event, person, t)
        others += role != _ABSENT
        spreaders += role == _INFECTIOUS
    seats = min(int(w.slots[w.gatherings[event].attendees] + 0.5), others)
    reserved = min(min(int(w.slots[w.gatherings[event].infectious] + 0.5), spreaders), seats)
    seats, others = seats - reserved, others - reserved
    for person in range(w.used):
        role = _role(w, event, person, t)
        if role == _ABSENT:
            continue
        spreads = role == _INFECTIOUS
        comes = spreads and uniform(key, 2 * person) * spreaders < reserved
        spreaders -= spreads
        reserved -= comes
        if not comes:
            comes = uniform(key, 2 * person + 1) * others < seats
            others -= 1
            seats -= comes
        if comes:
            w.attendees[front if spreads else w.capacity - 1 - back] = person
            front += spreads
            back += not spreads
    return front, back


@optional
def gather(w: World, event: int, t: float) -> int:
    """Gives the number of infections, and lists them in `w.caught`."""
    key, hazards = derive(derive(w.key, draws.EVENTS), event), w.scratch
    spreaders, others = _invite(w, event, derive(key, -1), t)
    w.at_events[3 * event] += spreaders + others
    w.at_events[3 * event + 1] += spreaders
    each = -math.log(1.0 - w.slots[w.gatherings[event].chance] + 1e-300)
    for f in range(w.racing):
        hazards[f] = 0.0
        for seat in range(spreaders if w.channels[f].kind == CONTACT else 0):
            person = w.attendees[seat]
            if w.people[person].compartment == w.channels[f].origin:
                hazards[f] += each * w.slots[w.channels[f].strength] * people.age_weight(w, person, t)
    caught = 0
    for seat in range(w.capacity - others, w.capacity):
        person = w.attendees[seat]
        subkey, first, chosen = derive(key, person), 1.0, NOBODY
        for f in range(w.racing):
            exposed = w.channels[f].source == w.people[person].compartment
            if exposed and exponential(subkey, f) < first * hazards[f]:
                first, chosen = exponential(subkey, f) / hazards[f], f
        if chosen == NOBODY:
            continue
        channel, draw = w.channels[chosen], 0
        while True:  # an infector, in proportion to their infectiousness
            draw -= 2
            infector = w.attendees[int(uniform(subkey, draw) * spreaders)]
            fits = w.people[infector].compartment == channel.origin
            if fits and uniform(subkey, draw + 1) < people.age_weight(w, infector, t):
                break
        w.caught[caught].person, w.caught[caught].infector, w.caught[caught].channel = (
            person,
            infector,
            chosen,
        )
        caught += 1
    w.at_events[3 * event + 2] += caught
    return caught
