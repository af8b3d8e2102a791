"""Exact simulation, event by event, by Anderson's (2007) form of the next-reaction method.

Each flow has a budget drawn from its own random stream. Its rate uses the budget up, and then it moves one
person. Rates that drift between events are followed as straight lines over short windows, which is exact for
ramps and schedules.
"""

import math
from typing import NamedTuple

import numpy as np

from epiwerk.engines.block import Batch, Plan
from epiwerk.engines.chance import logarithm
from epiwerk.engines.compiling import inlined, separate, solver
from epiwerk.engines.lanes import LANES, Rows, fill, rows_of, unit
from epiwerk.engines.lanes import derive as derive_lanes
from epiwerk.engines.memory import LOWEST, STOP, Floats, Integers
from epiwerk.engines.reactions import SUPPLY, Reactions
from epiwerk.engines.single import (
    Run,
    begin,
    derive,
    finish,
    is_due,
    note_peak,
    record_day,
    run_in,
    run_kernel,
    uniform,
    update,
)

WINDOW = 1 / 64  # days


class Stock(NamedTuple):
    """Each flow's coming budgets, drawn a vector at a time."""

    keys: Floats
    used: Integers
    budgets: Floats  # flows x LANES


def stock_for(reactions: Reactions) -> Stock:
    flows = len(reactions.kind)
    return Stock(np.zeros(flows), np.zeros(flows, dtype=np.int64), np.zeros((flows, LANES)))


def numbers_needed(plan: Plan, reactions: Reactions) -> int:
    return 3 * (len(reactions.kind) + len(plan.floors))


@solver
def solve(
    plan: Plan, batch: Batch, reactions: Reactions, drifts: bool, runs: Integers, work: Floats, stock: Stock
) -> None:
    run = run_in(work, plan, batch)
    for number in runs:
        key = begin(plan, batch, run, number)
        for f in range(len(reactions.kind)):
            stock.keys[f], stock.used[f] = derive(key, f + 1) >> np.uint64(11), 0
            first = _next_budget(reactions, stock, np.uint64(f))
            run.spare[f] = first * uniform(key, -f) if reactions.kind[f] == SUPPLY else first
        t, failed = 0.0, False
        for day in range(int(plan.days) + 1):
            while t < day and not failed:
                stop = min(float(day), run.slots[STOP])
                t, failed = _advance(plan, batch, reactions, drifts, run, stock, t, stop)
                if not failed:
                    update(plan, run, t)
            if failed:
                break
            record_day(plan, batch, run, number, day)
        finish(plan, batch, run, number, t, failed)


@inlined
def _next_budget(reactions: Reactions, stock: Stock, f: np.uint64) -> float:
    used = stock.used[f]
    place = np.uint64(used % LANES)
    if not place:
        _restock(rows_of(stock.budgets), np.int64(f), stock.keys[f], used, reactions.kind[f] == SUPPLY)
    stock.used[f] = used + 1
    return float(stock.budgets[f, place])


@separate
def _restock(budgets: Rows, f: int, key: float, used: int, supply: bool) -> None:
    for lane in range(LANES):
        budgets[f, lane] = used + lane
    budgets[f] = (
        fill(1.0) if supply else 0.0 - logarithm(unit(derive_lanes(derive_lanes(0.0, key), budgets[f])))
    )


@inlined
def _advance(
    plan: Plan,
    batch: Batch,
    reactions: Reactions,
    drifts: bool,
    run: Run,
    stock: Stock,
    t: float,
    stop: float,
) -> tuple[float, bool]:
    """Run to `stop`, or until a trigger wants to switch. Gives the time reached, and whether it failed."""
    flows, y = len(reactions.kind), run.y
    budget, rates = run.spare, run.spare[flows:]
    while not batch.halt[0]:
        run_kernel(plan.checked, run, t, y, rates)
        wait, chosen, speed = stop - t, -1, 0.0
        for f in range(flows):
            speed += rates[f]
            own = abs(budget[f] / rates[f])  # rounding may leave either a hair below zero
            if own < wait:
                wait, chosen = own, f
        if not (speed < 1e15 and run.slots[LOWEST] >= plan.rounding):
            break
        if drifts:
            wait, chosen = _drift(plan, reactions, run, t, min(stop - t, WINDOW, 2.0 * wait))
            if wait < 0.0:
                return t - wait, True
        else:
            for f in range(flows):
                budget[f] -= rates[f] * wait
        if chosen < 0 and wait >= stop - t:
            return stop, False
        t += wait
        if chosen >= 0:
            flow = np.uint64(chosen)
            _add(y, reactions.source[flow], -1.0)
            _add(y, reactions.target[flow], 1.0)
            _add(y, reactions.counter[flow], 1.0)
            budget[flow] = _next_budget(reactions, stock, flow)
            note_peak(plan, run, t)
        if is_due(plan, run, t):
            return t, False
    return t, True


@inlined
def _add(y: Floats, state: int, change: float) -> None:
    if state >= 0:
        y[np.uint64(state)] += change


@inlined
def _drift(plan: Plan, reactions: Reactions, run: Run, t: float, window: float) -> tuple[float, int]:
    """Follow drifting rates to the first event in a window, or to its end. A negative wait marks a fault."""
    flows, states, y = len(reactions.kind), len(plan.floors), run.y
    budget, rates = run.spare, run.spare[flows:]
    later, ahead = rates[flows + states :], rates[2 * (flows + states) :]
    window = max(window, 1e-12)
    for i in range(states):
        ahead[i] = y[i]
    for row, state in enumerate(reactions.auxiliary):
        ahead[state] += window * rates[flows + row]
    run_kernel(plan.checked, run, t + window, ahead, later)
    wait, chosen = window, -1
    for f in range(flows + len(reactions.auxiliary)):
        later[f] = (later[f] - rates[f]) / window  # from here on, the slope
        if not abs(later[f]) < 1e300:
            return -window, -1
    for f in range(flows):
        if window * (rates[f] + 0.5 * window * later[f]) > budget[f]:
            own = 2.0 * budget[f] / (rates[f] + math.sqrt(rates[f] ** 2 + 2.0 * later[f] * budget[f]))
            if own < wait:
                wait, chosen = max(own, 0.0), f
    for f in range(flows):
        budget[f] -= wait * (rates[f] + 0.5 * wait * later[f])
    for row, state in enumerate(reactions.auxiliary):
        y[state] += wait * (rates[flows + row] + 0.5 * wait * later[flows + row])
    return wait, chosen
