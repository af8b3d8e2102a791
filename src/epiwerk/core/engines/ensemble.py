"""Many runs of one program. A failed run is an error in `simulate`, and NaN in the other functions."""

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.foresight import check_room
from epiwerk.core.engines.inputs import check_inputs, valid_runs
from epiwerk.core.engines.job import MOST_NUMBERS, EnsembleJob, Outcome
from epiwerk.core.engines.program import Program
from epiwerk.core.errors import InputError, Place
from epiwerk.core.text.messages import message

ASK_FOR_LESS = message("engine.too_many_numbers.remedy", "Ask for fewer runs, days or outputs at a time.")


def simulate(
    program: Program,
    inputs: Mapping[str, Floats],
    runs: int,
    threads: int | None = None,
    streams: Integers | None = None,
    *,
    first_run: int | None = 0,
) -> Outcome:
    """Solve `runs` runs, with one value of each of the `inputs` for each.

    A run's random numbers follow from the seed and its entry in `streams`, by default its number.
    An error counts the runs from `first_run`, or with None names no run.
    """
    days = program.equations.study.days
    if program.series * runs * (days + 1) > MOST_NUMBERS:
        raise InputError(
            message(
                "engine.too_many_numbers",
                "The paths of {runs:,} runs would hold more than {most:,} numbers.",
                runs=runs,
                most=MOST_NUMBERS,
            ),
            ASK_FOR_LESS,
        )
    check_inputs(program.equations, inputs, first_run)
    check_room(program, inputs, runs)
    job = EnsembleJob(program, inputs, runs, streams, stray_share=None, first_run=first_run)
    return job.outcome(job.run(count_threads(threads)))


def try_candidates(
    program: Program,
    inputs: Mapping[str, Floats],
    threads: int | None = None,
    streams: Integers | None = None,
) -> Outcome:
    """Like `simulate`, for a search: a run with bad inputs or no solution gives NaN, not an error."""
    runs = len(next(iter(inputs.values())))
    return simulate_each(program, inputs, runs, threads, streams, stray_share=0.5)[0]


def simulate_each(
    program: Program,
    inputs: Mapping[str, Floats],
    runs: int,
    threads: int | None,
    streams: Integers | None,
    *,
    stray_share: float = 0.0,
) -> tuple[Outcome, NDArray[np.bool_]]:
    """Like `simulate`, but a run with bad inputs or no solution is marked, and gives NaN.

    Failed runs get the implicit solver if they are more than `stray_share` of a chunk. At 0, no run depends
    on its neighbours; a search passes over a few strays instead.
    """
    valid = valid_runs(program.equations, inputs, runs)
    stand_ins = np.where(valid, np.arange(runs), np.argmax(valid))
    inputs = {name: values[stand_ins] for name, values in inputs.items()}
    if valid.any():
        check_room(program, inputs, runs)
    job = EnsembleJob(program, inputs, runs, streams, stray_share)
    outcome = job.outcome(job.run(count_threads(threads)) if valid.any() else 0)
    failed = ~valid | (job.status != 0)
    for array in (outcome.series, outcome.figures, outcome.local_series, outcome.local_figures):
        array[:, failed[: array.shape[1]]] = np.nan
    return outcome, failed


def count_threads(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 1024:
        raise InputError(
            message("engine.bad_threads", "Cannot use {threads} threads.", threads=repr(threads)),
            message("engine.bad_threads.remedy", "Give 1 to 1024."),
            Place(key="threads"),
        )
    return int(threads)
