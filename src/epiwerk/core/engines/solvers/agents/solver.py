"""The event loop of the agent-based method, exact in time.

Channels (flows, contacts and routes) fire by the next-reaction method as in `gillespie`, and then draw the
people concerned from `rosters`. Contacts are thinned: they are attempted at the highest rate of the
infector's profile, and succeed by its current share of that and if the person met is susceptible. Stays end
from the `calendar`, and gatherings on their days.
"""

import math

import numpy as np

from epiwerk.core.arrays import Integers
from epiwerk.core.engines.solvers.agents import calendar, draws, gatherings, kernels, people, rosters, strata
from epiwerk.core.engines.solvers.agents.draws import derive, evenly, exponential, uniform
from epiwerk.core.engines.solvers.agents.parts import inlined, separate
from epiwerk.core.engines.solvers.agents.seeding import follow_jumps, populate
from epiwerk.core.engines.solvers.agents.state import (
    CONTACT,
    NOBODY,
    RELOCATION,
    ROUTE,
    WINDOW,
    World,
    open_world,
)
from epiwerk.core.engines.solvers.block import FAILED, most_events
from epiwerk.core.engines.solvers.compiling import solver
from epiwerk.core.engines.solvers.lanes import call
from epiwerk.core.engines.solvers.moves import SUPPLY
from epiwerk.core.engines.solvers.slots import PEAK, PEAK_DAY, SHORTFALL, STOP


@solver
def solve(words: Integers, runs: Integers) -> None:
    """Takes the `words` of a `World`. Returns at once, with `full` set, if the agents lack room."""
    w = open_world(words)
    for number in runs:
        w.run, w.key, w.reviewed = number, derive(w.seed, w.streams[number - w.first_run]), 0.0
        for f in range(w.racing):
            channel = w.channels[f]
            channel.stream, channel.draws = derive(w.key, f + 1), 1
            first = uniform(channel.stream, 0)
            channel.budget = first if channel.kind == SUPPLY else -math.log(first)
        kernels.begin(w)
        kernels.update(w, 0.0)
        populate(w)
        follow_jumps(w, 0.0, 0)
        t, failed = _simulate(w)
        if w.full:
            return
        kernels.finish(w, t)
        w.status[number] = FAILED if failed else 0
        if failed and w.strict:
            return


@inlined
def _simulate(w: World) -> tuple[float, bool]:
    """Gives the time reached, and whether the run failed."""
    t, day, event, iterations, width = 0.0, 0, 0, 0, w.width
    w.review = math.inf
    if w.stratified:
        strata.review_rates(w, t, True, True)
    if w.infected > w.slots[PEAK * width]:
        w.slots[PEAK * width] = w.infected
    while not (w.halt[0] or w.full):
        if (w.changed or w.time_varying) and not _set_rates(w, t):
            return w.clock[0], True
        iterations += 1
        if iterations >= most_events(w, t):  # type: ignore[arg-type]
            break
        stopped = False
        if w.due <= t:
            _end_stay(w, t)
        elif w.gatherings[event].day <= t:
            _hold_gathering(w, event, t)
            event += 1
        elif day <= t:
            kernels.record_day(w, day)
            if day == w.days:
                return t, False
            day += 1
        else:
            stop = w.slots[STOP * width] if w.slots[STOP * width] < day else float(day)
            until = w.review if w.review < stop else stop
            until = w.due if w.due < until else until
            wait, chosen = _wait(w, t, until - t)
            if wait < 0.0:
                return t - wait, True
            t = until if wait >= until - t or t + wait > until else t + wait
            stopped = t == stop
            if chosen != NOBODY:
                _fire(w, chosen, t)
            elif t == w.due and not (stopped or w.time_varying):
                _end_stay(w, t)
        if w.infected > w.slots[PEAK * width] and w.due > t:
            w.slots[PEAK * width], w.slots[PEAK_DAY * width] = w.infected, t
        if stopped or (w.moves >= w.patience or t >= w.review if w.stratified else w.guard != 0):
            _react(w, t, stopped, iterations)
        elif w.held and w.moves and w.review == math.inf:
            w.review = (int(t * (1 / WINDOW)) + 1) * WINDOW
    return t, True


@separate
def _react(w: World, t: float, stopped: bool, occasion: int) -> None:
    """Update the slots at a stop or if a trigger wants to switch, and with strata the rates per head."""
    if w.stratified and w.auxiliary_count:
        strata.advance_auxiliary(w, t)
    due = stopped
    if w.guard and not stopped:
        kernels.run(w, w.guard, t)
        due = w.out[0] != 0.0
    if due:
        kernels.update(w, t)
        follow_jumps(w, t, occasion)
    if w.stratified:
        strata.review_rates(w, t, due, stopped and t == int(t))
        if stopped and w.guard:  # one switch may bring on another
            w.review = t


@inlined
def _set_rates(w: World, t: float) -> bool:
    """Gives whether they are sound."""
    w.changed = False
    if w.stratified:
        strata.set_rates(w)
    else:
        if w.nodes:
            w.slots[w.reach] = w.nodes if w.used <= w.nodes else w.nodes * math.ceil(w.used / w.nodes)
        w.clock[0] = t
        call(w.checked, w.clock, w.y, w.slots, w.rates)
    speed = 0.0
    for f in range(w.channel_count):
        speed += w.rates[f]
    return bool(speed < 1e15 and w.slots[SHORTFALL * w.width] >= w.rounding)


@inlined
def _wait(w: World, t: float, most: float) -> tuple[float, int]:
    """Use up the budgets until the first is empty, and give the days that took and its channel."""
    wait, chosen = most, NOBODY
    for f in range(w.racing):
        budget, rate = w.channels[f].budget, w.rates[f]
        if rate * wait > budget and rate > 0.0:
            wait, chosen = (budget / rate if budget > 0.0 else 0.0), f
    if w.time_varying and not w.stratified:
        window = 2.0 * wait if 2.0 * wait < most else most
        wait = kernels.wait_linear_rates(
            w, t, WINDOW if window > WINDOW else window if window > 1e-12 else 1e-12
        )
        return wait, w.chosen
    for f in range(w.racing):
        w.channels[f].budget -= w.rates[f] * wait
    return wait, chosen


@inlined
def _take(w: World, f: int, place: int, there: int, person: int, infector: int, event: int, t: float) -> None:
    channel = w.channels[f]
    if channel.counter >= 0:
        w.y[w.rows[place] + channel.counter * w.width] += 1.0
    people.move(w, channel.source, channel.target, place, there, person, infector, event, t)


@inlined
def _hold_gathering(w: World, event: int, t: float) -> None:
    for row in range(gatherings.gather(w, event, t)):
        case = w.caught[row]
        if not w.full:
            place = w.people[case.person].place
            _take(w, case.channel, place, place, case.person, case.infector, event, t)


@separate
def _end_stay(w: World, t: float) -> None:
    person = calendar.pop(w)
    people.expect_exit(w, calendar.soon(w))
    if person == NOBODY:
        return
    record = w.people[person]
    own, place, chosen = w.compartments[record.compartment], record.place, NOBODY
    rest = uniform(record.key, draws.EXIT)
    for f in range(own.first_exit, own.end_exit):
        share = w.shares[w.channels[f].rate + place * w.stratified]
        if rest > 0.0 and share > 0.0:
            rest, chosen = rest - share, f
    if chosen != NOBODY:
        _take(w, chosen, place, place, person, NOBODY, NOBODY, t)


@inlined
def _fire(w: World, f: int, t: float) -> None:
    """Renew a channel's budget, and move someone unless the attempt fails."""
    channel = w.channels[f]
    kind, source = channel.kind, channel.source
    key = derive(channel.stream, -channel.draws)
    channel.budget = 1.0 if kind == SUPPLY else exponential(channel.stream, channel.draws)
    channel.draws += 1
    person = infector = NOBODY
    place, share = 0, uniform(key, 1)
    if kind == ROUTE:
        _travel(w, f, key, t)
        return
    if kind == CONTACT:
        origin = w.compartments[channel.origin]
        infector = rosters.by_weight(w, origin.spreader, key)
        if origin.first_point < origin.end_point and uniform(key, 2) > people.age_weight(w, infector, t):
            return
        if w.stratified:
            place = strata.meet(w, f, w.people[infector].place, key)
        elif w.groups:
            place = w.people[infector].place
            if share * w.totals[w.spreaders + place] >= w.counts[place * w.compartment_count + source]:
                return
        elif w.nodes:
            node = infector if infector < w.nodes else infector % w.nodes
            person = w.neighbours[w.offsets[node] + int(share * (w.offsets[node + 1] - w.offsets[node]))]
            # Once births outnumber the nodes, several people share each.
            person += w.nodes * int(uniform(key, 3) * w.slots[w.reach] / w.nodes)
            if person >= w.used or w.people[person].compartment != source:
                return
        if place == NOBODY:
            return
    elif w.stratified:
        place = strata.stratum_of(w, f, evenly(channel.stream, channel.draws) if kind == SUPPLY else share)
    else:
        place = people.group_of(w, source, share)
    there = strata.relocated(w, f, place, key) if kind == RELOCATION else place
    if there != NOBODY:
        _take(w, f, place, there, person, infector, NOBODY, t)


@separate
def _travel(w: World, f: int, key: np.uint64, t: float) -> None:
    """Anyone of a group moves to another, unless they are dead."""
    place, there = w.channels[f].origin, w.channels[f].destination
    counts, c = w.counts + place * w.compartment_count, 0
    rest = float(int(uniform(key, 1) * w.totals[w.spreaders + place]))
    while rest >= counts[c]:
        rest -= counts[c]
        c += 1
    if there == NOBODY:
        there = people.group_of(w, NOBODY, uniform(key, 2))
    if there != place and not w.compartments[c].dead:
        people.move(w, c, c, place, there, NOBODY, NOBODY, NOBODY, t)
