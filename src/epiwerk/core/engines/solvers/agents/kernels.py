"""The calls of a scenario's kernels, as in `block`, for one run at a time. Strata fill the lanes."""

import math

from epiwerk.core.engines.solvers.agents.parts import inlined, optional, separate
from epiwerk.core.engines.solvers.agents.state import NOBODY, World
from epiwerk.core.engines.solvers.lanes import call
from epiwerk.core.engines.solvers.slots import DUE, NOW, PEAK, PEAK_DAY


@separate
def run(w: World, kernel: int, t: float) -> None:
    """Fill `w.out`. The solver keeps only the first lane of the peak up to date."""
    width = w.width
    for lane in range(width):
        w.clock[lane] = t
        w.slots[PEAK * width + lane] = w.slots[PEAK * width]
        w.slots[PEAK_DAY * width + lane] = w.slots[PEAK_DAY * width]
    call(kernel, w.clock, w.y, w.slots, w.out)


@separate
def _set(w: World, slot: int, value: float) -> None:
    for lane in range(w.width):
        w.slots[slot * w.width + lane] = value


@inlined
def begin(w: World) -> None:
    """Load the run's inputs, and the states before the events of day 0."""
    for at in range(w.slot_count):
        w.slots[at] = w.defaults[at]
    for row in range(w.input_count):
        _set(w, w.input_slots[row], w.inputs[row * w.batch_size + w.run - w.first_run])
    for lane in range(w.width):
        w.clock[lane] = 0.0
    call(w.start, w.clock, w.y, w.slots, w.y)


@separate
def update(w: World, t: float) -> None:
    """Bring the slots up to date: at `slots[STOP]`, and when the guard says so."""
    _set(w, NOW, t)
    for schedule in range(w.schedule_count):
        low, high = w.schedules[3 * schedule + 1], w.schedules[3 * schedule + 2]
        while low < high:
            middle = (low + high) >> 1
            if t >= w.pieces[4 * middle + 3]:
                low = middle + 1
            else:
                high = middle
        for part in range(4):
            _set(w, w.schedules[3 * schedule] + part, w.pieces[4 * low + part])
    run(w, w.update, t)
    w.changed = True


@separate
def record_day(w: World, day: int) -> None:
    width, days = w.width, w.days + 1
    if w.daily:
        _set(w, DUE, 1.0)
        run(w, w.daily, float(day))
    for row in range(w.series_count):
        w.series[(row * w.run_count + w.run) * days + day] = (
            w.out[row * width] if w.daily else w.y[w.copied[row]]
        )
    if w.run < w.local_series_runs:
        kept = w.local_series + (w.run * days + day) * w.local_series_size
        for at in range(w.local_series_size):
            kept[at] = w.out[w.row_groups * w.series_count * width + at]
    if w.run < w.census_runs:
        census = w.census + (w.run * days + day) * w.places * w.compartment_count
        for cell in range(w.places * w.compartment_count):
            census[cell] = int(w.counts[cell])
    w.progress[0] += 1


@inlined
def finish(w: World, t: float) -> None:
    """Record the figures. The run keeps the time and state at which it failed."""
    run(w, w.final, t)
    for row in range(w.figure_count):
        w.figures[row * w.run_count + w.run] = w.out[row * w.width]
    if w.run < w.local_figures_runs:
        kept = w.local_figures + w.run * w.local_figures_size
        for at in range(w.local_figures_size):
            kept[at] = w.out[w.row_groups * w.figure_count * w.width + at]


@optional
def wait_linear_rates(w: World, t: float, window: float) -> float:
    """Without strata: the wait for the first event in a window, or the window if nothing is `w.chosen`.

    A channel fires when rate x wait + slope x wait^2 / 2 reaches its budget. Spends the budgets and advances
    the auxiliary states. A negative wait marks a rate that is no number.
    """
    count, rates, ahead, slopes = w.channel_count, w.rates, w.scratch, w.scratch + w.state_count
    for i in range(w.state_count):
        ahead[i] = w.y[i]
    for row in range(w.auxiliary_count):
        ahead[w.auxiliary[row].state] += window * rates[count + row]
    w.clock[0] = t + window
    call(w.checked, w.clock, ahead, w.slots, slopes)
    wait, chosen = window, NOBODY
    for f in range(count + w.auxiliary_count):
        slopes[f] = (slopes[f] - rates[f]) / window
        if not abs(slopes[f]) < 1e300:
            return -window
    for f in range(w.racing):
        budget = w.channels[f].budget
        if window * (rates[f] + 0.5 * window * slopes[f]) > budget:
            own = 2.0 * budget / (rates[f] + math.sqrt(rates[f] * rates[f] + 2.0 * slopes[f] * budget))
            if own < wait:
                wait, chosen = (own if own > 0.0 else 0.0), f
    for f in range(w.racing):
        w.channels[f].budget -= wait * (rates[f] + 0.5 * wait * slopes[f])
    for row in range(w.auxiliary_count):
        w.y[w.auxiliary[row].state] += wait * (rates[count + row] + 0.5 * wait * slopes[count + row])
    w.chosen = chosen
    return wait
