"""The adaptive ODE solver: step size control and event location around `tsit5` or, if stiff, `rodas`.

A step is accepted if the 2-norm of its relative errors is within the tolerance. The next size comes from the
elementary (integral) controller, 0.85 x (tolerance / error)^(1/5), or ^(1/4) for RODAS. Steps end exactly at
each stop. The guard is sampled on the dense output, and its first change is located by bisection. `theta` is
the position within a step, from 0 to 1.
"""

import math

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers import block, days, lanes, rodas, troughs, tsit5
from epiwerk.core.engines.solvers.block import Batch, Frame, Plan
from epiwerk.core.engines.solvers.cohort_queue import advance_queues, begin_queues
from epiwerk.core.engines.solvers.compiling import inlined, solver
from epiwerk.core.engines.solvers.euler import on_grid
from epiwerk.core.engines.solvers.lanes import LANES, Lanes, any_lane, fill, maximum, minimum, where
from epiwerk.core.engines.solvers.references import by_reference
from epiwerk.core.engines.solvers.relocation import carry_cohorts
from epiwerk.core.engines.solvers.slots import SHORTFALL, STOP

SAMPLES = 4  # of the guard within a step
BISECTIONS = 44  # to locate a switch
# The first of the solver's own rows, for a fused step or as scratch; then its parts of a row a state.
START, SIZE, ERROR, HEAD = range(4)
SLOPE, TRIAL, NEXT_SLOPE, STAGES, WORK = range(5)


def rows_needed(states: int, *, implicit: bool) -> int:
    return HEAD + WORK * states + (rodas.rows_needed(states) if implicit else tsit5.rows_needed(states))


@solver
def solve(
    plan: Plan,
    batch: Batch,
    runs: Integers,
    work: Floats,
    fused: int,
    implicit: bool | None,
    queues: bool | None,
) -> None:
    """Solve whole blocks of runs. `fused` is the address of a kernel for a whole Tsit5 step, or 0.

    `implicit` and `queues` are True or None, so that only what is used is compiled.
    """
    plan, batch = by_reference(plan), by_reference(batch)
    frame = block.frame_in(work, plan, batch)
    for first in range(0, len(runs), LANES):
        _solve_block(plan, batch, frame, runs[first : first + LANES], fused, implicit, queues)


@inlined
def _solve_block(
    plan: Plan,
    batch: Batch,
    frame: Frame,
    runs: Integers,
    fused: int,
    implicit: bool | None,
    queues: bool | None,
) -> None:
    n, y, head, rows = len(plan.floors), frame.y, frame.spare, frame.spare + HEAD
    slope, trial, next_slope = rows + SLOPE * n, rows + TRIAL * n, rows + NEXT_SLOPE * n
    stages, work = rows + STAGES * n, rows + WORK * n
    for i in plan.returning:
        stages[i] = 0.0
    block.begin(plan, batch, frame, runs)
    t, day, h, active, failed, effort = fill(0.0), fill(0.0), fill(0.1), fill(1.0), fill(0.0), fill(0.0)
    deep = False
    ticks, tick = fill(1.0), fill(plan.step if len(batch.queues) else math.inf)
    if queues is not None:
        begin_queues(batch, frame, plan.step, 0.5)  # half on each side of day 0: they enter at 0
    block.run_kernel(plan.rates, frame, t, y, slope)
    while any_lane(active) and not batch.halt[0]:
        stop = minimum(frame.slots[STOP], minimum(tick, plan.days))
        at_stop = t + 1.01 * h >= stop
        end = where(active, where(at_stop, stop, t + h), t)
        size = end - t
        if implicit is not None:
            error = rodas.try_step(plan, frame, t, size, trial, next_slope, work)
        elif fused:
            head[START], head[SIZE] = t, size
            lanes.call(fused, head, y, frame.slots, head)
            error = head[ERROR]
        else:
            error = tsit5.try_step(plan, frame, t, size, slope, trial, next_slope, work)
        # Past the last turn no state sinks into a trough any more, so only those in one need watching.
        watch, deep = deep or any_lane(frame.slots[STOP] <= plan.last_turn), False
        for place in range(len(plan.returning) if watch else 0):
            i = plan.returning[place]
            stages[i] = troughs.next_stage(plan, frame, i, stages[i])
            if any_lane(stages[i] >= troughs.DEEP):
                deep = True
                if implicit is None:
                    own = tsit5.error_of(i, size, next_slope, work)
                else:
                    own = rodas.error_of(i, n, work)
                error += troughs.squared_error(stages[i], size, y[i], trial[i], own)
        squared_norm = block.run_total(plan, error) * (1.0 / (plan.tolerance**2 * (plan.strata or 1)))
        accurate = active & (squared_norm <= 1.0)
        theta, switched = fill(1.0), fill(0.0)
        if plan.guard:
            theta, switched = _first_switch(plan, frame, accurate, t, size)
            if any_lane(switched):
                end = where(switched, minimum(lanes.multiply_add(theta, size, t), end), end)
                for i in plan.followed:
                    trial[i] = where(switched, block.interpolate(frame, i, theta), trial[i])
                block.run_kernel(plan.checked, frame, end, trial, work)

        # A negative rate is first taken for the solver's own error, which a shorter step would mend.
        negative = accurate & (frame.slots[SHORTFALL] < plan.rounding)
        truly_negative = negative & (size < 1e-6)
        accepted = (accurate & ~negative) | truly_negative
        end = where(accepted, end, t)
        if plan.daily:
            day = block.record(plan, batch, frame, day, t, end, size)
        else:
            day = days.record(plan, batch, frame, day, t, end, size, head)
        if len(plan.infected):
            _find_peak(plan, frame, accepted, t, size, theta)
            block.note_peak(frame, accepted, block.infected_in(plan, trial, 1), end)
        if any_lane(~accepted):
            for i in plan.followed:
                trial[i] = where(accepted, trial[i], y[i])
                next_slope[i] = where(accepted, next_slope[i], slope[i])
        for i in plan.followed:
            y[i] = maximum(trial[i], plan.floors[i])
        if fused:  # its rows are fixed
            for i in plan.followed:
                slope[i] = next_slope[i]
        else:
            slope, next_slope = next_slope, slope
        t = end
        changed = accepted & (at_stop | switched)
        if any_lane(changed):
            if queues is not None and any_lane(t >= tick):
                advance_queues(batch, frame, t >= tick, plan.step)
                if len(plan.moves):
                    carry_cohorts(plan, batch, frame, None)
                ticks += t >= tick
                tick = on_grid(plan, ticks)
            block.update(plan, frame, t)
            block.run_kernel(plan.rates, frame, t, y, next_slope)
            for i in plan.followed:
                slope[i] = where(changed, next_slope[i], slope[i])

        exponent = -0.1 if implicit is None else -0.125
        growth = 0.85 * lanes.rough_power(maximum(minimum(squared_norm, 1e30), 1e-30), exponent)
        proposed = size * where(negative, 0.5, minimum(maximum(growth, 0.1), 8.0))
        h = minimum(where(accepted & at_stop, maximum(proposed, h), proposed), plan.longest_step)
        # Many short steps mean a stiff model to the explicit method, and failure to the implicit one.
        effort += where(changed, 0.02, 1.0) if implicit is None else fill(0.01)
        failed |= active & (truly_negative | (h < 1e-14 * (t + 1e-3)) | (effort > 3000.0 + 30.0 * t))
        active = ~failed & (t < plan.days)
    block.finish(plan, batch, frame, runs, t, failed)


@inlined
def _guard(plan: Plan, frame: Frame, t: Lanes, size: Lanes, theta: Lanes) -> Lanes:
    for i in plan.followed:
        frame.probe[i] = block.interpolate(frame, i, theta)
    block.run_kernel(plan.guard, frame, lanes.multiply_add(theta, size, t), frame.probe, frame.out)
    return frame.out[0]


@inlined
def _first_switch(plan: Plan, frame: Frame, mask: Lanes, t: Lanes, size: Lanes) -> tuple[Lanes, Lanes]:
    """The `theta` just past the first change of the guard (1 if none), and the lanes that have one."""
    high, found = fill(1.0), fill(0.0)
    for sample in range(SAMPLES, 0, -1):
        fires = mask & _guard(plan, frame, t, size, fill(sample / SAMPLES))
        high = where(fires, sample / SAMPLES, high)
        found |= fires
    if any_lane(found):
        width = 1.0 / SAMPLES
        for _ in range(BISECTIONS):
            width /= 2
            high = where(found & _guard(plan, frame, t, size, high - width), high - width, high)
    return high, found


@inlined
def _find_peak(plan: Plan, frame: Frame, accepted: Lanes, t: Lanes, size: Lanes, theta: Lanes) -> None:
    """Note a peak of the infected inside the step, found by Newton's method on the dense output."""
    a, b = block.infected_in(plan, frame.dense, 4), block.infected_in(plan, frame.dense + 1, 4)
    c, d = block.infected_in(plan, frame.dense + 2, 4), block.infected_in(plan, frame.dense + 3, 4)
    last_slope = a + theta * (2.0 * b + theta * (3.0 * c + theta * 4.0 * d))
    turns = accepted & (a > 0.0) & (last_slope < 0.0)
    if any_lane(turns):
        x = theta * a / (a - last_slope)
        for _ in range(4):
            x -= (a + x * (2.0 * b + x * (3.0 * c + x * 4.0 * d))) / (2.0 * b + x * (6.0 * c + x * 12.0 * d))
            x = minimum(maximum(x, 0.0), theta)
        people = block.infected_in(plan, frame.y, 1) + x * (a + x * (b + x * (c + x * d)))
        block.note_peak(frame, turns, people, t + x * size)
