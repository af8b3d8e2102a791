"""What happens to one agent: creation, a change of compartment or place, and its record as a case."""

import math

from epiwerk.core.engines.solvers.agents import calendar, draws, rosters, state, strata
from epiwerk.core.engines.solvers.agents.draws import derive, exponential, gamma, uniform
from epiwerk.core.engines.solvers.agents.parts import inlined, optional, separate
from epiwerk.core.engines.solvers.agents.state import NOBODY, WEIGHT_CLASSES, WEIGHT_UNIT, World
from epiwerk.core.engines.solvers.agents.structs import bit_length, prefetch


@separate
def age_weight(w: World, person: int, t: float) -> float:
    """Infectiousness by time since entry, as a share of the highest in the compartment's profile."""
    own, points = w.compartments[w.people[person].compartment], w.points
    low, high = own.first_point, own.end_point
    if low == high:
        return 1.0
    age = t - w.people[person].entered
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if points[middle].day <= age else (low, middle)
    before = points[low]
    if not own.linear or high == own.end_point or age <= before.day:
        return float(before.weight)
    share = (age - before.day) / (points[high].day - before.day)
    return float(before.weight + share * (points[high].weight - before.weight))


@separate
def group_of(w: World, compartment: int, share: float) -> int:
    """The group of anyone in a compartment. For none, groups count by their sizes at the start."""
    group = 0
    if w.groups and compartment < 0:
        while w.group_ends[group] < share * w.group_ends[w.groups - 1]:
            group += 1
    elif w.groups:
        rest = float(int(share * w.y[compartment]))
        while group < w.groups - 1 and rest >= w.counts[group * w.compartment_count + compartment]:
            rest -= w.counts[group * w.compartment_count + compartment]
            group += 1
    return group


@separate
def create(w: World) -> int:
    """A person in no compartment, or NOBODY if there is no room."""
    if w.vacancies:
        w.vacancies -= 1
        person = w.vacant[w.vacancies]
    elif w.used < w.capacity:
        person = w.used
        w.used += 1
    else:
        w.full = state.NO_RECORDS
        return NOBODY
    w.created += 1
    record = w.people[person]
    record.key, record.compartment = derive(derive(w.key, draws.PEOPLE), w.created), NOBODY
    return int(person)


@separate
def count(w: World, compartment: int, place: int, people: float) -> None:
    """Add people to a cell and to its state."""
    own, cell = w.compartments[compartment], place * w.compartment_count + compartment
    w.counts[cell] += people
    w.y[w.rows[place] + compartment * w.width] += people
    w.infected += people * own.peaks
    if w.groups:
        w.totals[w.spreaders + place] += people
    elif w.stratified and (own.first_channel < own.end_channel if people > 0.0 else own.summed):
        strata.follow_count(w, compartment, place, w.counts[cell])


@inlined
def expect_exit(w: World, person: int) -> None:
    """Fetch the line of the roster that someone will leave in a moment."""
    if person != NOBODY and w.people[person].compartment != NOBODY:
        record = w.people[person]
        spreader = w.compartments[record.compartment].spreader
        if spreader != NOBODY:
            roster = w.rosters[spreader * WEIGHT_CLASSES + bit_length(int(record.weight))]
            prefetch(w.members + (roster.start + record.spreader_rank))


@inlined
def _strike_off(w: World, person: int) -> None:
    record = w.people[person]
    own = w.compartments[record.compartment]
    if own.drawn:
        cell = w.spreaders * WEIGHT_CLASSES + record.place * w.compartment_count + record.compartment
        w.people[rosters.remove(w, cell, record.rank)].rank = record.rank
    if own.spreader != NOBODY and record.weight:
        number = own.spreader * WEIGHT_CLASSES + bit_length(int(record.weight))
        w.people[rosters.remove(w, number, record.spreader_rank)].spreader_rank = record.spreader_rank
        w.rosters[number].weight -= record.weight
        w.totals[own.spreader] -= record.weight * WEIGHT_UNIT


@inlined
def _enrol(w: World, person: int, compartment: int, place: int) -> None:
    own, record = w.compartments[compartment], w.people[person]
    record.compartment, record.place = compartment, place
    if own.drawn:
        cell = w.spreaders * WEIGHT_CLASSES + place * w.compartment_count + compartment
        record.rank = rosters.append(w, cell, person)
    if own.spreader != NOBODY:
        weight = record.infectiousness * w.sociability[place]
        if w.nodes:
            node = person if person < w.nodes else person % w.nodes
            weight *= (w.offsets[node + 1] - w.offsets[node]) / w.mean_degree
        record.weight = int(weight * (1 / WEIGHT_UNIT) + uniform(record.key, draws.ROUNDING))  # at random
        if record.weight:
            bits = bit_length(int(record.weight))
            roster = w.rosters[own.spreader * WEIGHT_CLASSES + bits]
            record.spreader_rank = rosters.append(w, own.spreader * WEIGHT_CLASSES + bits, person)
            roster.weight += record.weight
            w.totals[own.spreader] += record.weight * WEIGHT_UNIT
            if record.weight > roster.heaviest:
                roster.heaviest = record.weight
                if bits > w.heaviest_class[own.spreader]:
                    w.heaviest_class[own.spreader] = bits


@inlined
def _schedule_exit(w: World, person: int, left: int, t: float) -> None:
    """Draw a stay. After a move to a stratum with other stays, it is drawn given the time spent so far."""
    record = w.people[person]
    own, slots = w.compartments[record.compartment], w.slots + record.place * w.stratified
    a, b = slots[own.first_argument], slots[own.second_argument]
    if left != record.place:
        before = w.slots + left * w.stratified
        if before[own.first_argument] == a and before[own.second_argument] == b:
            return
        record.key = derive(record.key, left + 1)
    leaves, key = t, record.key
    for _ in range(1000):  # whoever has outlasted them all leaves now
        days, key = a, derive(key, draws.STAY)
        if own.stay == state.UNIFORM:
            days = a + (b - a) * uniform(key, draws.STAY)
        elif own.stay == state.GAMMA:
            days = gamma(a, key) * b
        if record.entered + days >= t:
            leaves = record.entered + days
            break
    record.leaves = leaves
    calendar.push(w, leaves, person)


@optional
def backdate(w: World, person: int, tilt: float) -> None:
    """Let someone's stay of day 0 be under way: length T and days spent a have the density f(T) exp(-tilt a).

    By rejection from a length-biased T and an even a. A negative tilt goes into T, and favours what is left.
    """
    record = w.people[person]
    own, slots = w.compartments[record.compartment], w.slots + record.place * w.stratified
    a, b = slots[own.first_argument], slots[own.second_argument]
    days = spent = 0.0
    for attempt in range(1_000_000):
        key = derive(derive(record.key, draws.ELAPSED), attempt)
        days = longest = a
        if own.stay == state.UNIFORM:
            days, longest = math.sqrt(a * a + (b * b - a * a) * uniform(key, 0)), b
        elif own.stay == state.GAMMA:
            rate = 1.0 / b + (tilt if tilt < 0.0 else 0.0)
            days = longest = gamma(a + 1.0, derive(key, draws.STAY)) / rate
        spent = days * uniform(key, 1)
        if exponential(key, 2) > tilt * (spent if tilt > 0.0 else spent - longest):
            break
    record.entered, record.leaves = -spent, days - spent
    calendar.push(w, days - spent, person)


@inlined
def _open_case(w: World, person: int, place: int, infector: int, event: int, t: float) -> None:
    record, k, days = w.people[person], w.slots[w.dispersion + place * w.stratified], w.days + 1
    record.infectiousness = gamma(k, derive(record.key, draws.INFECTIOUSNESS)) / k if k > 0.0 else 1.0
    record.infected_on, record.offspring, record.case = t, 0, w.cases
    w.by_day[state.INFECTED * days + math.ceil(t)] += 1
    parent = NOBODY
    if infector == NOBODY:
        w.by_day[state.UNTRACED * days + math.ceil(t)] += 1
    else:
        source = w.people[infector]
        parent = source.case
        source.offspring += 1
        w.by_day[state.OFFSPRING * days + math.ceil(source.infected_on)] += 1
        w.intervals[int((t - source.infected_on) * state.INTERVAL_BINS)] += 1
    if w.cases < w.tree_cases and w.run < w.tree_runs:
        case = w.trees[w.run * w.tree_cases + w.cases]
        case.day, case.infector, case.group, case.event = t, parent, place, event
        w.cases += 1


@separate
def move(
    w: World,
    source: int,
    target: int,
    place: int,
    there: int,
    person: int,
    infector: int,
    event: int,
    t: float,
) -> None:
    """Take someone from one cell to another. NOBODY stands for anyone in it, or for a newcomer.

    Those who change their place stay in their compartment, and keep the time that they have spent in it.
    """
    was_ill = source >= 0 and w.compartments[source].ill
    is_ill = target >= 0 and w.compartments[target].ill
    w.changed = True
    w.moves += 1
    if source >= 0:
        count(w, source, place, -1.0)
        if w.compartments[source].tracked:
            if person == NOBODY:
                person = rosters.anyone(
                    w, w.spreaders * WEIGHT_CLASSES + place * w.compartment_count + source
                )
            _strike_off(w, person)
            if was_ill and not is_ill:
                record = w.people[person]
                w.offspring[
                    record.offspring if record.offspring < w.most_offspring else w.most_offspring
                ] += 1
                w.by_day[state.COMPLETED * (w.days + 1) + math.ceil(record.infected_on)] += 1
    if target >= 0:
        count(w, target, there, 1.0)
    if target < 0 or not w.compartments[target].tracked:
        if person != NOBODY:
            w.people[person].compartment, w.people[person].leaves = NOBODY, -1.0
            w.vacant[w.vacancies] = person
            w.vacancies += 1
        return
    if person == NOBODY:
        person = create(w)
        if person == NOBODY:
            return
    record = w.people[person]
    if is_ill and not was_ill:
        _open_case(w, person, place, infector, event, t)
    if place == there:
        record.key, record.entered, record.leaves = derive(record.key, target + 1), t, -1.0
    _enrol(w, person, target, there)
    if w.compartments[target].stay != state.NO_STAY:
        _schedule_exit(w, person, place, t)
