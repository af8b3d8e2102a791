"""Many runs of one program, in blocks over threads."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epiwerk.engines import euler, faults, ode
from epiwerk.engines.block import Batch, Floats, Integers, Plan, frame_rows
from epiwerk.engines.inputs import check_inputs, describe_run
from epiwerk.engines.lanes import LANES
from epiwerk.engines.program import Program
from epiwerk.errors import InputError, Place

MOST_NUMBERS = 1_000_000_000  # in the paths of one call: 8 GB
MOST_STIFF_STATES = 500
_CHUNK_DAYS = (
    1_500_000  # runs x days in a chunk: some milliseconds, so Ctrl-C is prompt and threads share well
)

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Outcome:
    series: Floats  # series x runs x days
    figures: Floats  # figures x runs
    stiff: int  # how many runs needed the implicit solver


def simulate(
    program: Program, inputs: Mapping[str, Floats], runs: int, threads: int | None = None
) -> Outcome:
    """Solve `runs` runs, with one value of each of the `inputs` for each."""
    equations = program.equations
    days = equations.study.days
    if program.series * runs * (days + 1) > MOST_NUMBERS:
        raise InputError(
            f"The paths of {runs:,} runs would hold more than {MOST_NUMBERS:,} numbers.",
            "Ask for fewer runs, days or outputs at a time.",
        )
    check_inputs(equations, inputs)
    batch = Batch(
        slots=np.array([equations.inputs[name].slot for name in inputs], dtype=np.int64),
        inputs=np.array(list(inputs.values()), dtype=np.float64).reshape(len(inputs), runs),
        series=np.empty((program.series, runs * (days + 1))),
        figures=np.empty((program.figures, runs)),
        status=np.zeros(runs, dtype=np.int8),
    )

    def solve_chunk(first: int) -> int:
        chunk = np.arange(first, min(first + size, runs))
        _solve(program, batch, first + _alike_together(batch.inputs[:, first : first + size]), implicit=False)
        failed = chunk[batch.status[first : first + size] != 0]
        maybe_stiff = equations.continuous and len(program.plan.floors) <= MOST_STIFF_STATES
        if len(failed):
            _retry(program, batch, failed[:1], inputs, implicit=False, maybe_stiff=maybe_stiff)
        for start in range(0, len(failed), LANES):
            _retry(program, batch, failed[start : start + LANES], inputs, implicit=True, maybe_stiff=False)
        return len(failed)

    workers = count_threads(threads)
    size = LANES * max(1, min(_CHUNK_DAYS // days, runs // (4 * workers)) // LANES)
    stiff = sum(in_threads(solve_chunk, range(0, runs, size), workers if runs > size else 1))
    return Outcome(batch.series.reshape(program.series, runs, days + 1), batch.figures, stiff)


def count_threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 1024:
        raise InputError(f"Cannot use {threads!r} threads.", "Give 1 to 1024.", Place(key="threads"))
    return int(threads)


def in_threads(work: Callable[[T], R], items: Iterable[T], threads: int) -> list[R]:
    """Map in order. On an error or Ctrl-C, what has not started is dropped."""
    if threads == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


def _alike_together(inputs: Floats) -> Integers:
    """An order of the runs that puts similar ones into a block, since a block waits for its slowest run."""
    runs = inputs.shape[1]
    varying = [values for values in inputs[:8] if values.min() < values.max()][:3]
    order = np.arange(runs)
    cells = max(1, int((runs / LANES) ** (1 / max(len(varying), 1))))
    for depth, values in enumerate(varying):
        cell = np.arange(runs) * cells**depth // runs
        order = order[np.argsort(cell + (values[order] - values.min()) / (2 * np.ptp(values)))]
    return order


def _solve(program: Program, batch: Batch, runs: Integers, *, implicit: bool) -> Floats:
    """Solve some runs of a batch, and give the frame as the last block left it."""
    plan = program.implicit_plan if implicit else program.plan
    runs = np.append(runs, np.full(-len(runs) % LANES, runs[-1]))
    states = len(plan.floors)
    if program.equations.continuous:
        work = _workspace(plan, batch, ode.rows_needed(states, implicit=implicit))
        ode.solve(plan, batch, runs, work, implicit or None)
    else:
        work = _workspace(plan, batch, euler.rows_needed(states))
        euler.solve(plan, batch, runs, work)
    return work


def _workspace(plan: Plan, batch: Batch, spare_rows: int) -> Floats:
    """Zeroed rows that start at a cache line."""
    size = (frame_rows(plan, batch) + spare_rows) * LANES
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size]


def _retry(
    program: Program,
    batch: Batch,
    block: Integers,
    inputs: Mapping[str, Floats],
    *,
    implicit: bool,
    maybe_stiff: bool,
) -> None:
    """Solve one block again, and raise the reason if a run fails."""
    work = _solve(program, batch, block, implicit=implicit)
    if batch.status[block].any():
        lane = int(np.argmax(batch.status[block]))
        t, states, slots, _ = np.split(
            work[lane::LANES], np.cumsum([1, len(program.plan.floors), len(program.plan.defaults)])
        )
        run = describe_run(inputs, block[lane])
        if error := faults.explain(program.equations, t[0], states, slots, run, maybe_stiff=maybe_stiff):
            raise error
