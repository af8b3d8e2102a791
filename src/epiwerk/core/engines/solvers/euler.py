"""The forward Euler method: fixed steps, split at stops, with guards checked at each step's start."""

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers import block, lanes
from epiwerk.core.engines.solvers.block import Batch, Frame, Plan
from epiwerk.core.engines.solvers.cohort_queue import advance_queues, begin_queues
from epiwerk.core.engines.solvers.compiling import inlined, solver
from epiwerk.core.engines.solvers.lanes import LANES, Lanes, Rows, any_lane, fill, maximum, minimum, where
from epiwerk.core.engines.solvers.references import by_reference
from epiwerk.core.engines.solvers.relocation import carry_cohorts
from epiwerk.core.engines.solvers.slots import SHORTFALL, STEP, STOP

SNAP = 1e-9  # times closer than this are the same: 709 steps of 0.1 end on day 70.9


@solver
def solve(plan: Plan, batch: Batch, runs: Integers, work: Floats, queues: bool | None) -> None:
    """`queues` is True or None, so that they are compiled only for a model with stays."""
    plan, batch = by_reference(plan), by_reference(batch)
    frame = block.frame_in(work, plan, batch)
    for first in range(0, len(runs), LANES):
        _solve_block(plan, batch, frame, runs[first : first + LANES], queues)


@inlined
def on_grid(plan: Plan, steps: Lanes) -> Lanes:
    """The time after so many whole steps, rounded to 1e-10 days."""
    return lanes.rint(steps * plan.step * 1e10) / 1e10


@inlined
def rates_valid(plan: Plan, frame: Frame, rates: Rows, count: int, fastest: float) -> Lanes:
    """Whether the rates are numbers, and no flow is negative."""
    speed = fill(0.0)
    for i in range(count):
        speed += lanes.absolute(rates[i])
    return (block.run_total(plan, speed) < fastest) & (frame.slots[SHORTFALL] >= plan.rounding)


@inlined
def next_end(plan: Plan, frame: Frame, steps: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Where the next step ends, whether that is a stop, and the count of whole steps by then."""
    grid = on_grid(plan, steps + 1.0)
    stop = minimum(frame.slots[STOP], plan.days)
    at_stop = stop <= grid + SNAP
    return where(at_stop, stop, grid), at_stop, steps + (stop >= grid - SNAP)


@inlined
def _solve_block(plan: Plan, batch: Batch, frame: Frame, runs: Integers, queues: bool | None) -> None:
    n, y, slope = len(plan.floors), frame.y, frame.spare
    block.begin(plan, batch, frame, runs)
    t, day, steps, active, failed = fill(0.0), fill(0.0), fill(0.0), fill(1.0), fill(0.0)
    if queues is not None:
        begin_queues(batch, frame, plan.step, 0.0)
    while any_lane(active) and not batch.halt[0]:
        before = steps
        end, at_stop, steps = next_end(plan, frame, steps)
        frame.slots[STEP] = where(active, end - t, frame.slots[STEP])
        block.run_kernel(plan.checked, frame, t, y, slope)
        failed |= active & ~rates_valid(plan, frame, slope, n, 1e300)
        active &= ~failed
        end = where(active, end, t)
        for i in range(n):
            frame.dense[4 * i] = where(active, (end - t) * slope[i], 0.0)
        day = block.record(plan, batch, frame, day, t, end, end - t)
        for i in range(n):
            y[i] = maximum(y[i] + frame.dense[4 * i], plan.floors[i])
        t = end
        block.note_peak(frame, active, block.infected_in(plan, y, 1), t)
        if queues is not None:
            if plan.jumps:  # those whom an event brings join this step's cohort
                block.update(plan, frame, t)
            advance_queues(batch, frame, active & (steps > before), plan.step)
            if len(plan.moves) and any_lane(active & (steps > before)):
                carry_cohorts(plan, batch, frame, None)
        if plan.guard or any_lane(at_stop):
            block.update(plan, frame, t)
        active &= t < plan.days
    block.finish(plan, batch, frame, runs, t, failed)
