"""Exact stochastic simulation by the modified next-reaction method of Anderson (2007).

Each flow is a unit-rate Poisson process whose clock runs at the flow's rate. Its `budget` is the internal
time left until it fires: an Exp(1) draw from its own random stream, or 1 for a supply. The flow whose budget
runs out first moves one person. Time-varying rates are taken as linear over windows of at most `WINDOW`,
which is exact for ramps and schedules. `budget`, `keys`, `fired` and `rates` are flows x lanes.

Most events may be left to a kernel of `engines.lone_run`: one for a block, or one for a run in all its lanes.
"""

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers import block, lanes
from epiwerk.core.engines.solvers.block import Batch, Frame, Plan
from epiwerk.core.engines.solvers.compiling import inlined, solver
from epiwerk.core.engines.solvers.euler import rates_valid
from epiwerk.core.engines.solvers.lanes import LANES, Lanes, Rows, any_lane, fill, maximum, minimum, where
from epiwerk.core.engines.solvers.moves import SUPPLY, Reactions, move
from epiwerk.core.engines.solvers.random import logarithm, uniform
from epiwerk.core.engines.solvers.references import by_reference
from epiwerk.core.engines.solvers.relocation import deliver
from epiwerk.core.engines.solvers.slots import PEAK, PEAK_DAY, STOP

WINDOW = 1 / 64  # days
FASTEST = 1e13  # events a day, beyond which the clock could not tell them apart
DRAWS = 8 * LANES  # that are kept ready for each flow of a lone run
# The first of the solver's own rows, for those kernels. The budgets, `fired` and the keys follow.
CLOCK, NEXT_STOP, NEXT_BREAK, ALLOWED, HEAD = range(5)
CHOSEN, KEY, INDEX = range(3)  # the outputs of a block's kernel: the flow that fired or -1, and its next draw
_UNBROKEN = 100_000.0  # events of a block between two looks at `halt`
_NEXT = np.arange(1.0, LANES + 1)


def rows_needed(plan: Plan, reactions: Reactions) -> int:
    return HEAD + (6 + (0 if plan.strata else DRAWS // LANES)) * len(reactions.kind) + 2 * len(plan.floors)


@solver
def solve(
    plan: Plan,
    batch: Batch,
    reactions: Reactions,
    time_varying: bool | None,
    strata: bool | None,
    kernel: int,
    lone: bool,
    runs: Integers,
    work: Floats,
) -> None:
    """`kernel` is the address of a kernel for plain events, or 0. It is a `lone` run's or a block's.

    `time_varying` and `strata` are True or None, so that only what is used is compiled.
    """
    plan, batch, reactions = by_reference(plan), by_reference(batch), by_reference(reactions)
    frame = block.frame_in(work, plan, batch)
    for first in range(0, len(runs), LANES):
        failed = _solve_block(
            plan, batch, reactions, time_varying, strata, kernel, lone, frame, runs[first : first + LANES]
        )
        if failed and batch.strict:
            return


@inlined
def _solve_block(
    plan: Plan,
    batch: Batch,
    reactions: Reactions,
    time_varying: bool | None,
    strata: bool | None,
    kernel: int,
    lone: bool,
    frame: Frame,
    runs: Integers,
) -> bool:
    """Gives whether a run failed."""
    flows, y = len(reactions.kind), frame.y
    count = flows + len(reactions.auxiliary)
    budget = frame.spare + HEAD
    fired, keys, rates = budget + flows, budget + 2 * flows, budget + 3 * flows
    slopes, drawn = rates + count, rates + 2 * count
    block.begin(plan, batch, frame, runs)
    key = block.run_keys(plan, batch, frame, runs)
    for f in range(flows):
        keys[f], fired[f], drawn[f] = lanes.derive(key, f), 0.0, 0.0
        budget[f] = first_budget(reactions, f, keys[f])
    t, day, active, failed = fill(0.0), fill(0.0), fill(1.0), fill(0.0)
    reported, events = 0, fill(0.0)
    while any_lane(active) and not batch.halt[0]:
        if time_varying is None and strata is None and kernel:
            head, stop = frame.spare, minimum(frame.slots[STOP], plan.days)
            head[CLOCK], head[NEXT_STOP], head[NEXT_BREAK] = t, stop, where(active, minimum(stop, day), -1.0)
            allowed = lanes.lane_minimum(where(active, block.most_events(plan, t) - events, _UNBROKEN)) - 1.0
            if lone:
                events += _events_alone(plan, kernel, flows, frame, drawn, allowed)
            else:
                events += _events_together(kernel, flows, frame, drawn + flows, active, allowed)
            t = head[CLOCK]
        horizon = minimum(lanes.floor(t) + 1.0, plan.days) if time_varying is not None else fill(plan.days)
        stop = minimum(frame.slots[STOP], horizon)
        block.run_kernel(plan.checked, frame, t, y, rates)
        events += 1.0
        sound = rates_valid(plan, frame, rates, count, FASTEST) & (events < block.most_events(plan, t))
        wait, chosen = stop - t, fill(-1.0)
        for f in range(flows):
            own = lanes.absolute(budget[f] / rates[f])  # rounding may leave either a hair below zero
            wait, chosen = minimum(own, wait), where(own < wait, f, chosen)
        if time_varying is not None:
            wait, chosen = _first_of_run(plan, wait, chosen)
            wait = minimum(stop - t, minimum(2.0 * wait + 1e-12, WINDOW))
            wait, chosen = _wait_linear_rates(plan, reactions, frame, budget, rates, slopes, t, wait)
        fires = chosen >= 0.0
        if strata is not None:
            wait, chosen = _first_of_run(plan, wait, chosen)
            fires = block.run_total(plan, chosen >= 0.0)
        failed |= active & ~sound
        active &= sound
        at_stop = active & ~fires & (wait >= stop - t)
        end = where(at_stop, stop, where(active, minimum(t + wait, stop), t))
        if any_lane(day < end):
            day = block.record(plan, batch, frame, day, t, end, end - t)
            frame.out[0] = day  # the first lane's days stand for the block's
            batch.progress[0] += (1 if plan.strata else LANES) * (int(frame.out[0, 0]) - reported)
            reported = int(frame.out[0, 0])
        if time_varying is not None:
            for row, state in enumerate(reactions.auxiliary):
                y[state] = where(active, y[state] + wait * rates[flows + row], y[state])
        _fire(reactions, y, budget, keys, fired, rates, wait, where(active, chosen, -1.0))
        if strata is not None and len(plan.moves):
            deliver(plan, frame, lanes.derive(key, 0.0 - events))
        t = end
        if len(plan.infected):
            block.note_peak(frame, active, block.infected_in(plan, y, 1), t)
        if plan.guard:
            block.run_kernel(plan.guard, frame, t, y, frame.out)
            at_stop |= frame.out[0]
        if any_lane(at_stop | (t >= stop)):
            block.update(plan, frame, t)
        active &= t < plan.days
    block.finish(plan, batch, frame, runs, t, failed)
    return bool(any_lane(failed))


@inlined
def first_budget(reactions: Reactions, f: int, key: Lanes) -> Lanes:
    first = uniform(key, 0.0)
    return first if reactions.kind[f] == SUPPLY else 0.0 - logarithm(first)


@inlined
def _events_together(
    kernel: int, flows: int, frame: Frame, out: Rows, active: Lanes, allowed: float
) -> Lanes:
    """Let the kernel of a block take events until one run's next is not plain. Gives their number."""
    budget, taken = frame.spare + HEAD, 0.0
    while taken + 1.0 <= allowed and taken < _UNBROKEN:
        lanes.call(kernel, frame.spare, frame.y, frame.slots, out)
        fresh = 0.0 - logarithm(uniform(out[KEY], out[INDEX]))
        for f in range(flows):
            budget[f] = where((out[CHOSEN] >= f) & (out[CHOSEN] <= f), fresh, budget[f])
        if any_lane(active & (out[CHOSEN] < 0.0)):
            return taken + (out[CHOSEN] >= 0.0)
        taken += 1.0
    return fill(taken)


@inlined
def _events_alone(plan: Plan, kernel: int, flows: int, frame: Frame, drawn: Rows, allowed: float) -> Lanes:
    """Let the kernel of a lone run take what events it can. Gives their number.

    `drawn` counts each flow's budgets that have been made, and the rings of the latest follow.
    """
    head, rings, most = frame.spare, drawn + flows, DRAWS - LANES
    fired, keys = head + (HEAD + flows), head + (HEAD + 2 * flows)
    for f in range(flows):
        while drawn[f, 0] < fired[f, 0] + most:
            free = (f * DRAWS + np.int64(drawn[f, 0]) % DRAWS) // LANES
            rings[free] = 0.0 - logarithm(uniform(keys[f], lanes.rows_of(_NEXT)[0] + drawn[f, 0]))
            drawn[f, 0] = drawn[f, 0] + LANES
    head[ALLOWED] = minimum(lanes.floor(allowed), most)
    granted = head[ALLOWED, 0]
    lanes.call(kernel, head, frame.y, frame.slots, rings)
    for row in range(HEAD + 2 * flows):
        head[row] = head[row, 0]
    for row in range(len(plan.floors)):
        frame.y[row] = frame.y[row, 0]
    frame.slots[PEAK], frame.slots[PEAK_DAY] = frame.slots[PEAK, 0], frame.slots[PEAK_DAY, 0]
    return granted - head[ALLOWED]


@inlined
def _first_of_run(plan: Plan, wait: Lanes, chosen: Lanes) -> tuple[Lanes, Lanes]:
    """If the lanes are strata, only the one with the shortest wait has its event."""
    if not plan.strata:
        return wait, chosen
    shortest = fill(lanes.lane_minimum(wait))
    return shortest, where(wait <= shortest, chosen, -1.0)


@inlined
def _fire(
    reactions: Reactions,
    y: Rows,
    budget: Rows,
    keys: Rows,
    fired: Rows,
    rates: Rows,
    wait: Lanes,
    chosen: Lanes,
) -> None:
    """Spend the budgets over the wait, move one person by the chosen flow, and give it a new budget."""
    key, index = fill(0.0), fill(0.0)
    for f in range(len(reactions.kind)):
        fires = (chosen >= f) & (chosen <= f)
        fired[f] = fired[f] + fires
        key, index = where(fires, keys[f], key), where(fires, fired[f], index)
        move(reactions, f, y, fires)
    fresh = 0.0 - logarithm(uniform(key, index))
    for f in range(len(reactions.kind)):
        new = fill(1.0) if reactions.kind[f] == SUPPLY else fresh
        budget[f] = where(
            lanes.absolute(chosen - f) < 0.5, new, lanes.multiply_add(rates[f], 0.0 - wait, budget[f])
        )


@inlined
def _wait_linear_rates(
    plan: Plan,
    reactions: Reactions,
    frame: Frame,
    budget: Rows,
    rates: Rows,
    slopes: Rows,
    t: Lanes,
    window: Lanes,
) -> tuple[Lanes, Lanes]:
    """The wait for the first event in a window and its flow, or the window and -1. `rates` become means.

    A flow fires when rate x wait + slope x wait^2 / 2 reaches its budget.
    """
    flows, ahead = len(reactions.kind), frame.probe
    count = flows + len(reactions.auxiliary)
    for i in range(len(plan.floors)):
        ahead[i] = frame.y[i]
    for row, state in enumerate(reactions.auxiliary):
        ahead[state] = ahead[state] + window * rates[flows + row]
    block.run_kernel(plan.checked, frame, t + window, ahead, slopes)
    wait, chosen = window, fill(-1.0)
    for f in range(count):
        # A rate that has no value at the window's end is held, and its fault is found when it is reached.
        slope = (slopes[f] - rates[f]) / window
        slopes[f] = where(lanes.absolute(slope) < 1e300, slope, 0.0)
    for f in range(flows):
        own = 2.0 * budget[f] / (rates[f] + lanes.sqrt(rates[f] * rates[f] + 2.0 * slopes[f] * budget[f]))
        sooner = own < wait
        wait, chosen = where(sooner, maximum(own, 0.0), wait), where(sooner, f, chosen)
    wait, chosen = _first_of_run(plan, wait, chosen)
    for f in range(count):
        rates[f] = rates[f] + 0.5 * wait * slopes[f]
    return wait, chosen
