"""What involves many agents at once: the population of day 0, and the moves of events at an instant."""

from epiwerk.core.engines.solvers.agents import calendar, draws, people, rosters
from epiwerk.core.engines.solvers.agents.draws import derive, uniform
from epiwerk.core.engines.solvers.agents.parts import optional, separate
from epiwerk.core.engines.solvers.agents.state import NO_RECORDS, NOBODY, World


@separate
def _take_back_jumps(w: World) -> None:
    """An update has counted the moves of events in the states, and each person will be counted again."""
    for row in range(w.jump_count):
        channel = w.channels[w.jumps[row].channel]
        for place in range(w.places if w.stratified else 1):
            y, moved = w.y + w.rows[place], w.slots[w.jumps[row].moved + place]
            if channel.source >= 0:
                y[channel.source * w.width] += moved
            if channel.target >= 0:
                y[channel.target * w.width] -= moved


@separate
def follow_jumps(w: World, t: float, occasion: int) -> None:
    """Pick the individuals for the moves of the last update."""
    if occasion:
        _take_back_jumps(w)
    for row in range(w.jump_count):
        source, target = w.channels[w.jumps[row].channel].source, w.channels[w.jumps[row].channel].target
        known = source >= 0 and w.compartments[source].tracked
        new = target >= 0 and w.compartments[target].tracked
        key = derive(derive(derive(w.key, draws.JUMPS), occasion), row)
        for stratum in range(w.places if w.stratified else 1):
            moved = w.slots[w.jumps[row].moved + stratum]
            if not known and w.used - w.vacancies + new * moved > w.capacity:
                w.full = NO_RECORDS
            if moved and not (known or new):
                if source >= 0:
                    people.count(w, source, stratum, -moved)
                if target >= 0:
                    people.count(w, target, stratum, moved)
                continue
            for draw in range(int(moved)):
                if w.full:
                    return
                place = stratum + people.group_of(w, source, uniform(key, draw))
                people.move(w, source, target, place, place, NOBODY, NOBODY, NOBODY, t)


@optional
def assign_compartments(w: World) -> None:
    """Give everyone a compartment at random, with the infected drawn from `first_cases` if it names any."""
    draw, free, left, key = 0, w.used, w.y, derive(w.key, draws.PLACES)
    for c in range(w.compartment_count):
        while w.first_case_count and w.compartments[c].ill and left[c] > 0.0:
            draw -= 1
            record = w.people[w.first_cases[int(uniform(key, draw) * w.first_case_count)]]
            if record.compartment == NOBODY:
                record.compartment = c
                left[c] -= 1.0
                free -= 1
    for person in range(w.used):
        if w.people[person].compartment == NOBODY:
            c, rank = 0, int(uniform(key, person) * free)
            while rank >= left[c]:
                rank -= int(left[c])
                c += 1
            w.people[person].compartment = c
            left[c] -= 1.0
            free -= 1


@separate
def populate(w: World) -> None:
    """Make the people of day 0, before its events. Their stays begin then, unless they are under way."""
    _take_back_jumps(w)
    calendar.clear(w)
    rosters.clear(w)
    w.used = w.created = w.cases = w.vacancies = 0
    w.infected = 0.0
    for cell in range(w.places * w.compartment_count):
        w.counts[cell] = 0.0
    for total in range(w.spreaders + w.groups):
        w.totals[total] = 0.0
    for place in range(w.places if w.stratified else 1):
        for c in range(w.compartment_count):
            y = w.y + (w.rows[place] + c * w.width)
            there = y[0]
            if not w.placed:
                y[0] = 0.0
            if not w.compartments[c].tracked:
                people.count(w, c, place, there)
                continue
            for _ in range(int(there)):
                person = people.create(w)
                if w.full:
                    return
                w.people[person].compartment, w.people[person].place = NOBODY if w.placed else c, place
    if w.placed:
        assign_compartments(w)
    group = 0
    for person in range(w.used):
        group += group < w.groups and person == w.group_ends[group]
        c, place = w.people[person].compartment, w.people[person].place + group
        people.move(w, NOBODY, c, place, place, person, NOBODY, NOBODY, 0.0)
        if w.compartments[c].under_way != NOBODY:
            people.backdate(w, person, w.y[w.rows[place] + w.compartments[c].under_way * w.width])
        if w.full:
            return
