"""What all vectorised solvers do with a block of `LANES` runs: start it, update slots and record days.

Every lane has its own time, so a run's numbers do not depend on the runs beside it. `engines.memory` explains
states, slots, stops and guards.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers import lanes
from epiwerk.core.engines.solvers.compiling import inlined
from epiwerk.core.engines.solvers.lanes import LANES, Lanes, Rows, any_lane, fill, maximum, where
from epiwerk.core.engines.solvers.slots import DUE, NOW, PEAK, PEAK_DAY

FAILED = 1  # the status of a run that could not go on


class Plan(NamedTuple):
    """A compiled scenario. The first fields are the addresses of its kernels; 0 where it has none."""

    start: int  # the states on day 0
    update: int  # the slots, at a stop
    rates: int  # the derivatives
    checked: int  # the derivatives, and the sum of the negative rates
    guard: int  # whether an update is due
    jacobian: int
    daily: int  # the series, and the tallies
    final: int  # the figures
    days: float
    step: float  # of the methods with fixed steps, and of the cohorts of stays
    longest_step: float  # of the adaptive method
    tolerance: float
    population: float
    rounding: float  # a shortfall below this is more than rounding
    jumps: bool  # whether an update may move people
    last_turn: float  # no stop after this day can bring the infected back from a trough
    strata: int  # with strata, their number; the lanes are then strata of one run. Otherwise 0
    outputs: int  # the most rows that a kernel for outputs writes
    defaults: Floats  # of the slots
    spread_slots: Integers  # the slots that differ between strata
    spread: Floats  # their rows
    floors: Floats  # of the states
    negligible: Floats  # for each state, the size below which its error counts absolutely
    driving: Integers  # the states that the rates depend on
    followed: Integers  # the states that anything depends on
    watched: Integers  # the states that are needed between the ends of steps
    copied: Integers  # the series, if all are plain states and there is no daily kernel
    infected: Integers  # the states whose sum's peak is wanted
    returning: Integers  # the infected states, if they could come back from next to nothing
    schedules: Integers  # for each: its first slot, and its first and last row in `pieces`
    pieces: Floats  # for each: value, slope, since, until
    moves: Integers = np.zeros((0, 0), dtype=np.int64)  # between strata: the tables of `relocation`
    routes: Floats = np.zeros(0)


class Batch(NamedTuple):
    """The inputs and results of many runs."""

    first: int  # the run that inputs, tables and streams start with
    slots: Integers  # the slots that differ between runs
    inputs: Floats  # slots x runs
    queues: Integers  # for each stay: its first cohort, their number, its compartment and its first own state
    tables: Floats  # runs or 1 x each cohort's share that leaves and its infectiousness x lanes or 1
    seed: float  # a whole number
    streams: Integers  # each run's own random numbers
    series: Floats  # series x (runs x days)
    figures: Floats  # figures x runs
    local_series: Floats  # with strata, for the first runs: runs x days x groups x series x lanes
    local_figures: Floats  # runs x 1 x groups x figures x lanes
    status: NDArray[np.int8]
    strict: bool  # whether one failed run is an error, so that the slow methods need not go on
    halt: NDArray[np.int8]  # set by another thread to end the work early
    progress: Integers  # the days solved


class Frame(NamedTuple):
    """The working memory of a block: pointers into one array of rows x lanes, in this order."""

    clock: Rows
    y: Rows
    slots: Rows
    dense: Rows  # for each state, the dense output's coefficients of theta^1 to theta^4
    probe: Rows  # the states somewhere within the step
    out: Rows
    cursors: Rows  # where each run's days start in a series, and where its next day goes
    cells: Rows  # for each cohort: its share that leaves, its infectiousness and its people
    spare: Rows  # the solver's own


def frame_rows(plan: Plan, batch: Batch) -> int:
    """The rows of a frame, without those of the solver."""
    cells: int = 3 * batch.tables.shape[1] // 2
    return 1 + cells + 6 * len(plan.floors) + len(plan.defaults) + plan.outputs + 3


@inlined
def frame_in(work: Floats, plan: Plan, batch: Batch) -> Frame:
    size = len(plan.floors)
    clock = lanes.rows_of(work)
    slots = clock + (1 + size)
    dense = slots + len(plan.defaults)
    out = dense + 5 * size
    cursors = out + (plan.outputs + 1)
    spare = cursors + (2 + 3 * batch.tables.shape[1] // 2)
    return Frame(clock, clock + 1, slots, dense, dense + 4 * size, out, cursors, cursors + 2, spare)


@inlined
def run_kernel(kernel: int, frame: Frame, t: Lanes, y: Rows, out: Rows) -> None:
    frame.clock[0] = t
    lanes.call(kernel, frame.clock, y, frame.slots, out)


@inlined
def begin(plan: Plan, batch: Batch, frame: Frame, runs: Integers) -> None:
    """Load a block, which `runs` fills to the last lane, and bring it to day 0."""
    for slot in range(len(plan.defaults)):
        frame.slots[slot] = plan.defaults[slot]
    for row in range(len(plan.spread_slots)):
        frame.slots[plan.spread_slots[row]] = lanes.rows_of(plan.spread)[row]
    for row in range(len(batch.slots)):
        for lane in range(LANES):
            frame.slots[batch.slots[row], lane] = batch.inputs[row, runs[lane] - batch.first]
    for cohort in range(batch.tables.shape[1] // 2):
        frame.cells[3 * cohort + 2] = 0.0
        for lane in range(LANES):
            table = runs[lane] - batch.first if len(batch.tables) > 1 else 0
            for part in range(2):
                own = lane if batch.tables.shape[2] > 1 else 0
                frame.cells[3 * cohort + part, lane] = batch.tables[table, 2 * cohort + part, own]
    for lane in range(LANES):
        frame.cursors[0, lane] = lanes.INDEX_BIAS + runs[lane] * (plan.days + 1)
    run_kernel(plan.start, frame, fill(0.0), frame.y, frame.y)
    update(plan, frame, fill(0.0))
    frame.slots[PEAK] = infected_in(plan, frame.y, 1)


@inlined
def run_keys(plan: Plan, batch: Batch, frame: Frame, runs: Integers) -> Lanes:
    """The key of each run's random numbers."""
    for lane in range(LANES):
        frame.out[0, lane] = batch.streams[runs[lane] - batch.first] + (lane / LANES if plan.strata else 0)
    return lanes.derive(batch.seed, frame.out[0])


@inlined
def queue_rows(batch: Batch, frame: Frame, queue: int) -> tuple[Rows, int, Rows, Rows]:
    """A cohort queue's cells, the number of its cohorts, its compartment and its own states."""
    row = batch.queues[queue]
    return frame.cells + 3 * row[0], row[1], frame.y + row[2], frame.y + row[3]


@inlined
def piece_at(plan: Plan, schedule: int, t: float) -> Any:
    """The row of `plan.pieces` that holds a schedule at time `t`, by binary search."""
    low, high = plan.schedules[schedule, 1], plan.schedules[schedule, 2]
    while low < high:
        middle = (low + high) // 2
        if t >= plan.pieces[middle, 3]:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def update(plan: Plan, frame: Frame, t: Lanes) -> None:
    """Bring the slots up to date. In a lane where nothing is due, this changes nothing."""
    frame.slots[NOW] = t
    for schedule in range(len(plan.schedules)):
        slot = plan.schedules[schedule, 0]
        for lane in range(LANES):
            if frame.slots[NOW, lane] >= frame.slots[slot + 3, lane]:
                piece = piece_at(plan, schedule, frame.slots[NOW, lane])
                for part in range(4):
                    frame.slots[slot + part, lane] = plan.pieces[piece, part]
    run_kernel(plan.update, frame, t, frame.y, frame.out)


@inlined
def most_events(plan: Plan, t: Any) -> Any:
    """The limit on a run's events up to time `t`. Only an absurd rate reaches it."""
    return 1e7 + plan.population * (10.0 + 100.0 * t)


@inlined
def relative_error(plan: Plan, i: int, before: Lanes, after: Lanes, error: Lanes) -> Lanes:
    """Of state `i` in a step. NaN if the step met a rate that is no number."""
    size = maximum(lanes.absolute(before), lanes.absolute(after))
    return error * lanes.rough_reciprocal(size + plan.negligible[i])


@inlined
def interpolate(frame: Frame, i: int, theta: Lanes) -> Lanes:
    """State `i` at the fraction `theta` of the current step, from the dense output by Horner's rule."""
    c = frame.dense + 4 * i
    slope = lanes.multiply_add(lanes.multiply_add(c[3], theta, c[2]), theta, c[1])
    return lanes.multiply_add(lanes.multiply_add(slope, theta, c[0]), theta, frame.y[i])


@inlined
def record(plan: Plan, batch: Batch, frame: Frame, day: Lanes, t: Lanes, end: Lanes, size: Lanes) -> Lanes:
    """Record the whole days from `day` to just before `end`, in a step of `size` from `t`. Gives the next."""
    due = day < end
    per_day = 1.0 / size
    while any_lane(due):
        theta = where(due, (day - t) * per_day, 0.0)
        for i in plan.watched:
            frame.probe[i] = maximum(interpolate(frame, i, theta), plan.floors[i])
        record_day(plan, batch, frame, day, due, frame.probe)
        day += due
        due = day < end
    return day


@inlined
def record_day(plan: Plan, batch: Batch, frame: Frame, day: Lanes, due: Lanes, y: Rows) -> None:
    if plan.daily:
        frame.slots[DUE] = due
        run_kernel(plan.daily, frame, day, y, frame.out)
    frame.cursors[1] = frame.cursors[0] + day
    if plan.strata:
        run, today = divmod(np.int64(frame.cursors[1, 0] - lanes.INDEX_BIAS), np.int64(plan.days) + 1)
        _keep_local(batch.local_series, run, today, frame, len(batch.series))
    for row in range(len(batch.series)):
        values = frame.out + row if plan.daily else y + plan.copied[row]
        series = batch.series[row]
        for lane in range(LANES):  # a lane that is not due writes too, to be overwritten when it is
            series[lanes.as_index(frame.cursors, 1, lane)] = values[0, lane]


@inlined
def run_total(plan: Plan, values: Lanes) -> Lanes:
    """Each run's total: the sum over the lanes if they are its strata."""
    return fill(lanes.lane_sum(values)) if plan.strata else values


@inlined
def _keep_local(kept: Floats, run: Any, day: Any, frame: Frame, before: int) -> None:
    """Copy the outputs of each stratum, which follow `before` others in every group."""
    if run < len(kept):
        rows, groups = lanes.rows_of(kept[run, day]), kept.shape[2]
        for row in range(groups * kept.shape[3]):
            rows[row] = frame.out[groups * before + row]


@inlined
def infected_in(plan: Plan, rows: Rows, stride: int) -> Lanes:
    people = fill(0.0)
    for i in plan.infected:
        people += rows[stride * i]
    return run_total(plan, people)


@inlined
def note_peak(frame: Frame, mask: Lanes, people: Lanes, t: Lanes) -> None:
    higher = mask & (people > frame.slots[PEAK])
    frame.slots[PEAK] = where(higher, people, frame.slots[PEAK])
    frame.slots[PEAK_DAY] = where(higher, t, frame.slots[PEAK_DAY])


@inlined
def finish(plan: Plan, batch: Batch, frame: Frame, runs: Integers, t: Lanes, failed: Lanes) -> None:
    """Record the last day and the figures. The frame keeps the time and state at which a lane failed."""
    record_day(plan, batch, frame, fill(plan.days), fill(1.0), frame.y)
    run_kernel(plan.final, frame, t, frame.y, frame.out)
    last = len(batch.figures)
    _keep_local(batch.local_figures, runs[0], np.int64(0), frame, last)
    frame.out[last] = failed
    for lane in range(LANES):
        batch.status[runs[lane]] = FAILED if frame.out[last, lane] else 0
        for row in range(last):
            batch.figures[row, runs[lane]] = frame.out[row, lane]
