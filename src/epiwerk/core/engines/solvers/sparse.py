"""The next-reaction method of `gillespie` for strata, at a cost for each event that follows its reach.

Each flow has a clock in each stratum, which is brought up to date only when its rate changes, and then tells
when it is due. `engines.dependencies` lists what an event changes, and `earliest` finds the next. The clocks
draw the random numbers of `gillespie`. Rates that change with time are linear over common windows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers import across, block, earliest, lanes
from epiwerk.core.engines.solvers.block import Batch, Frame, Plan
from epiwerk.core.engines.solvers.compiling import inlined, separate, solver
from epiwerk.core.engines.solvers.earliest import Tree
from epiwerk.core.engines.solvers.euler import rates_valid
from epiwerk.core.engines.solvers.gillespie import FASTEST, WINDOW, first_budget
from epiwerk.core.engines.solvers.lanes import LANES, Rows, any_lane, fill
from epiwerk.core.engines.solvers.moves import SUPPLY, Reactions
from epiwerk.core.engines.solvers.references import by_reference
from epiwerk.core.engines.solvers.relocation import ROUTE, STATE, STRIDE, WEIGHT
from epiwerk.core.engines.solvers.slots import PEAK, STOP

DUE, BUDGET, SINCE, RATE, SLOPE, KEY, FIRED, PARTS = range(8)  # of the clocks: each is flows x strata
FAULTY = -1.0  # when a clock with a bad rate is due
KERNEL, OVERALL = -1, 8  # kinds of step beside those of `across`. OVERALL is added to SUM or HIGHEST
UNROLLED = 4  # the rows of a transposed matrix are filled with zeros to a multiple of this
_GOLDEN, _MIX_1, _MIX_2 = (np.uint64(n) for n in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


class Graph(NamedTuple):
    """A step is KERNEL, its address and the flow whose clock it sets or -1. Or it is a kind of operation, its
    place in `starts` or among the sum trees, and the rows of slots of its values, weights (or former
    values) and results. Last come the reach of its results and that of its values."""

    ages: int
    time_varying: bool
    begin: int  # the slots of the window's two ends
    end: int
    alarm: int  # the slot that tells of a change in a guard
    clocks: int  # their first row of slots
    tree_rows: int  # of the sums over all strata
    gains: Floats  # for each flow, the change in the number infected
    moves: Integers  # for each flow, its row in `Plan.moves` or -1
    causes: Integers  # the first step of each flow, each move and an update, and the end
    steps: Integers
    all_ages: NDArray[np.bool_]  # for each reach, whether it covers more than the event's own age
    spans: NDArray[np.uint32]  # reaches x regions x the first and last place in `reached`
    reached: NDArray[np.uint32]  # regions
    starts: NDArray[np.uint32]  # the matrices as compressed sparse rows, each followed by its transpose
    ends: NDArray[np.uint32]  # the columns, as distances between strata
    shares: Floats


def rows_needed(reactions: Reactions, graph: Graph) -> int:
    return len(reactions.kind) + graph.tree_rows + earliest.rows_needed(len(reactions.kind))


def integers_needed(plan: Plan) -> int:
    return earliest.MOST_LEVELS + 1 + plan.strata


@solver
def solve(
    plan: Plan,
    batch: Batch,
    reactions: Reactions,
    graph: Graph,
    runs: Integers,
    work: Floats,
    lists: Integers,
) -> None:
    plan, batch, reactions = by_reference(plan), by_reference(batch), by_reference(reactions)
    frame, tables = block.frame_in(work, plan, batch), by_reference(graph)
    for first in range(0, len(runs), LANES):
        if (
            _solve_run(plan, batch, reactions, tables, frame, runs[first : first + LANES], lists)
            and batch.strict
        ):
            return


@inlined
def _solve_run(
    plan: Plan,
    batch: Batch,
    reactions: Reactions,
    graph: Graph,
    frame: Frame,
    runs: Integers,
    lists: Integers,
) -> bool:
    """Gives whether it failed."""
    rows, flows, y, slots = len(reactions.kind), len(graph.gains), frame.y, frame.slots
    groups, clocks, sums, listed = (
        rows // flows,
        slots + graph.clocks,
        frame.spare + rows,
        lists[earliest.MOST_LEVELS :],
    )
    block.begin(plan, batch, frame, runs)
    key = block.run_keys(plan, batch, frame, runs)
    for f in range(rows):
        own = clocks + (f % flows * groups + f // flows)
        own[KEY * rows] = lanes.derive(key, f)
        own[BUDGET * rows] = first_budget(reactions, f, own[KEY * rows])
    tree = earliest.empty(clocks + DUE * rows, rows, sums + graph.tree_rows, lists)
    t, day, events, infected, failed = 0.0, 0.0, 0.0, 0.0, False
    updated, renewed, wary = True, True, True  # one update may lead to another, at the next event
    while t < plan.days and not batch.halt[0]:
        if updated:
            block.run_kernel(plan.checked, frame, fill(t), y, frame.spare)
            failed = any_lane(~rates_valid(plan, frame, frame.spare, rows, FASTEST))
            frame.out[0] = block.infected_in(plan, y, 1)
            infected, updated, renewed, wary = frame.out[0, 0], False, True, True
        stop = slots[STOP, 0] if slots[STOP, 0] < plan.days else plan.days
        if renewed:
            end = (np.floor(t / WINDOW) + 1.0) * WINDOW if graph.time_varying else stop
            slots[graph.begin, 0], slots[graph.end, 0] = t, end if end < stop else stop
            _follow(
                plan, graph, frame, tree, sums, listed, t, len(graph.causes) - 2, plan.strata - 1, renewed
            )
            slots[graph.alarm, 0] = 0.0
        place = earliest.first(tree)
        due = tree.leaves[0, place]
        if failed or due == FAULTY or events >= block.most_events(plan, t):
            failed = True
            break
        renewed = due >= slots[graph.end, 0]
        t = slots[graph.end, 0] if renewed else due
        while day < t:
            block.record_day(plan, batch, frame, fill(day), fill(1.0), y)
            day += 1.0
            batch.progress[0] += 1
        if not renewed:
            flow, stratum = divmod(place, groups * LANES)
            draws = _fire(reactions, y, clocks, place, stratum // LANES * flows + flow, t)
            afresh = draws & np.uint64(31) == 0  # bits that the budget does not use
            _follow(plan, graph, frame, tree, sums, listed, t, flow, stratum, afresh)
            if graph.moves[flow] >= 0:
                stratum = _relocate(plan, frame, graph.moves[flow], stratum, _uniform(draws, -0.75))
                _follow(plan, graph, frame, tree, sums, listed, t, flows + graph.moves[flow], stratum, afresh)
            earliest.tighten(tree, place)
            events, infected = events + 1.0, infected + graph.gains[flow]
            if infected > slots[PEAK, 0]:
                block.note_peak(frame, fill(1.0), fill(infected), fill(t))
        updated = t >= stop
        if plan.guard and not updated and (renewed or wary or slots[graph.alarm, 0]):
            block.run_kernel(plan.guard, frame, fill(t), y, frame.out)
            updated, wary, slots[graph.alarm, 0] = frame.out[0, 0] != 0.0, False, 0.0
        if updated:
            block.update(plan, frame, fill(t))
    block.finish(plan, batch, frame, runs, fill(t), fill(failed))
    return failed


@inlined
def _derive(key: np.uint64, index: float) -> np.uint64:
    """As `lanes.derive`."""
    z = np.float64(index).view(np.uint64)
    z = key + (z ^ (z >> np.uint64(32))) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return np.uint64(z ^ (z >> np.uint64(31)))


@inlined
def _unit(bits: np.uint64) -> float:
    """As `lanes.to_uniform`."""
    return (np.float64(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def _uniform(key: np.uint64, index: float) -> float:
    return _unit(_derive(key, index))


@inlined
def _fire(reactions: Reactions, y: Rows, clocks: Rows, place: int, f: int, t: float) -> np.uint64:
    """Move one person, and give the clock a new budget. Gives the key of this event's random numbers."""
    rows, lane = len(reactions.kind), place % LANES
    for state, change in (
        (reactions.source[f], -1.0),
        (reactions.target[f], 1.0),
        (reactions.counter[f], 1.0),
    ):
        if state >= 0:
            y[state, lane] = y[state, lane] + change
    fired = clocks[FIRED * rows, place] + 1.0
    draws = _derive(np.float64(clocks[KEY * rows, place]).view(np.uint64), fired)
    clocks[BUDGET * rows, place] = 1.0 if reactions.kind[f] == SUPPLY else -math.log(_unit(draws))
    clocks[FIRED * rows, place], clocks[SINCE * rows, place] = fired, t
    return draws


@inlined
def _relocate(plan: Plan, frame: Frame, row: int, stratum: int, chance: float) -> int:
    """Bring a person who has left a stratum to the end of one of its links, and give that stratum."""
    move, routes = plan.moves[row], plan.routes
    weight, stride, size = (
        frame.slots + move[WEIGHT],
        np.int64(routes[move[ROUTE]]),
        np.int64(routes[move[ROUTE] + 1]),
    )
    place, links = stratum // stride % size, move[ROUTE] + 3 + size
    chosen, whole = stratum, 0.0
    for choosing in (False, True):
        rest = chance * whole
        for link in range(
            np.int64(routes[move[ROUTE] + 2 + place]), np.int64(routes[move[ROUTE] + 3 + place])
        ):
            end = stratum + (np.int64(routes[links + 2 * link]) - place) * stride
            rate = routes[links + 2 * link + 1] * across.link_weight(weight[0, stratum], weight[0, end])
            if choosing and rate > 0.0 and rest >= 0.0:
                chosen = int(end)
            whole, rest = whole + rate, rest - rate
    arrivals = frame.y + (chosen // LANES * move[STRIDE] + move[STATE])
    arrivals[0, chosen % LANES] = arrivals[0, chosen % LANES] + 1.0
    return chosen


@separate
def _follow(
    plan: Plan,
    graph: Graph,
    frame: Frame,
    tree: Tree,
    sums: Rows,
    listed: Integers,
    t: float,
    cause: int,
    stratum: int,
    afresh: bool,
) -> None:
    """Take the steps of a cause in a stratum. Products made `afresh` shed their rounding errors."""
    frame.clock[0, 0], ages, slots, steps, reached = t, graph.ages, frame.slots, graph.steps, graph.reached
    (region, age), width, known, count = divmod(stratum, ages), -(-plan.strata // LANES) * LANES, -1, 0
    for step in range(graph.causes[cause], graph.causes[cause + 1]):
        kind, table, reach = steps[step, 0], steps[step, 1], steps[step, 5]
        regions = reached[graph.spans[reach, region, 0] : graph.spans[reach, region, 1]]
        youngest, beyond = (0, ages) if graph.all_ages[reach] else (age, age + 1)
        if reach != known and (kind == KERNEL or kind >= OVERALL):
            known, count = reach, 0
            for a in range(youngest, beyond):
                for r in regions:
                    count += 1
                    listed[np.uint64(count)] = r * ages + a
            listed[0] = count
        if kind == KERNEL:
            lanes.call(table, frame.clock, frame.y, slots, lanes.rows_of(listed.view(np.float64)))
            first = steps[step, 2] * width
            for turn in range(1, count + 1 if first >= 0 else 0):
                earliest.changed(tree, first + listed[np.uint64(turn)])
            continue
        values, weights, results = slots + steps[step, 2], slots + steps[step, 3], slots + steps[step, 4]
        if kind >= OVERALL:
            for turn in range(1, count + 1):
                _climb(kind - OVERALL, sums, table, plan.strata, listed[turn], values[0, listed[turn]])
            results[0, 0] = sums[0, table + 1]
        elif kind == across.AGE_MATRIX:
            for r in regions:
                for a in range(ages):
                    results[0, r * ages + a] = _row_times(graph, table + a, values, r * ages)
        elif kind == across.REGION_MATRIX:
            sources = graph.spans[steps[step, 6], region]
            for a in range(youngest, beyond):
                doubtful = afresh
                for r in reached[sources[0] : sources[1]]:
                    doubtful |= _pass_on(graph, table, r, a, values, weights, results)
                if doubtful:
                    for r in regions:
                        results[0, r * ages + a] = _row_times(graph, table + r, values, a)
        elif kind == across.WEIGHTED_LINKS:
            for a in range(youngest, beyond):
                for r in regions:
                    own, result = weights[0, r * ages + a], 0.0
                    for link in range(graph.starts[table + r], graph.starts[table + r + 1]):
                        end = graph.ends[link] + a
                        result += (
                            graph.shares[link] * across.link_weight(own, weights[0, end]) * values[0, end]
                        )
                    results[0, r * ages + a] = result
        else:
            for r in regions:
                result = values[0, r * ages]
                for a in range(1, ages):
                    result = _combined(kind, result, values[0, r * ages + a])
                for a in range(ages):
                    results[0, r * ages + a] = result


@inlined
def _pass_on(
    graph: Graph, table: int, region: int, age: int, values: Rows, known: Rows, results: Rows
) -> bool:
    """Add the change in one value to a product. Gives whether a result has nearly cancelled, and may be 0."""
    own, column = region * graph.ages + age, np.uint64(table + graph.spans.shape[1] + 1 + region)
    change, known[0, own] = values[0, own] - known[0, own], values[0, own]
    ends, shares, slight, sound = graph.ends, graph.shares, 1e-7 * abs(change), True
    link, beyond = np.int64(graph.starts[column]), np.int64(graph.starts[column + np.uint64(1)])
    while link < beyond:
        for each in range(UNROLLED):
            end = age + ends[np.uint64(link + each)]
            results[0, end] = result = results[0, end] + shares[np.uint64(link + each)] * change
            sound &= result >= slight
        link += UNROLLED
    return not sound


@inlined
def _row_times(graph: Graph, row: int, values: Rows, offset: int) -> float:
    result, ends, shares = 0.0, graph.ends, graph.shares
    for link in range(graph.starts[np.uint64(row)], graph.starts[np.uint64(row + 1)]):
        result += shares[link] * values[0, offset + ends[link]]
    return result


@inlined
def _combined(kind: int, a: float, b: float) -> float:
    return a + b if kind == across.SUM else b if b > a or b != b else a


@inlined
def _climb(kind: int, sums: Rows, first: int, strata: int, stratum: int, value: float) -> None:
    """Set a leaf of a binary tree, and work out the nodes above it. A running total would drift."""
    node = strata + stratum
    sums[0, first + node] = value
    while node > 1:
        value = _combined(kind, value, sums[0, first + (node ^ 1)])
        node >>= 1
        sums[0, first + node] = value
