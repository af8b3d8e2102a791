"""The runs of one call: arrays for their results, and their chunks shared among threads."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines import failures
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import describe_run, stream_key, uniform_for, values_in
from epiwerk.core.engines.memory import Values
from epiwerk.core.engines.program import Program
from epiwerk.core.engines.solvers.block import Batch, Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.stays import StayKinds
from epiwerk.core.engines.tiling import groups_of
from epiwerk.core.errors import InputError
from epiwerk.core.progress import Progress
from epiwerk.core.text.messages import message

MOST_NUMBERS = 1_000_000_000  # in the paths of one call: 8 GB
MOST_STIFF_STATES = 500
_LOCAL_NUMBERS = 30_000_000
_CHUNK_EFFORT = 1_500_000  # steps or events: some milliseconds, so that threads share the work well


@dataclass(frozen=True)
class Outcome:
    series: Floats  # series x runs x days
    figures: Floats  # figures x runs
    stiff: int  # how many runs needed the implicit solver
    records: Mapping[str, Any]  # the method's own
    local_series: Floats  # with strata: series x runs x days x strata, of as many runs as memory holds
    local_figures: Floats  # figures x runs x strata


def local_runs(equations: Equations, outputs: int, days: int) -> int:
    """The number of runs whose values by stratum are kept in memory."""
    return max(1, _LOCAL_NUMBERS // (days * groups_of(equations.layout) * outputs * LANES))


def job_name(equations: Equations) -> str:
    return message("engine.running", "Running '{scenario}'", scenario=equations.spec.name)


class EnsembleJob:
    """Without a `stray_share`, a run that fails is an error. With one, it is only marked in `status`, and the
    model counts as stiff once a larger share of a chunk has failed."""

    def __init__(
        self,
        program: Program,
        inputs: Mapping[str, Floats],
        runs: int,
        streams: Integers | None,
        stray_share: float | None,
        first_run: int | None = 0,
    ) -> None:
        self.program, self.equations, self.method = program, program.equations, program.method
        self.inputs, self.runs, self.streams = inputs, runs, streams
        self.stray_share, self.first_run = stray_share, first_run
        self.days = self.equations.study.days + 1
        self.series = np.empty((program.series, runs * self.days))
        self.figures = np.empty((program.figures, runs))
        self.groups = groups_of(self.equations.layout)
        self.width = 1 if program.plan.strata else self.method.lanes  # runs in a block
        self.local_series = self._allocate_local(program.local[0], self.days)
        self.local_figures = self._allocate_local(program.local[1], 1)
        self.status = np.zeros(runs, dtype=np.int8)
        self.halt = np.zeros(1, dtype=np.int8)
        self.progress = np.zeros(1, dtype=np.int64)  # threads may lose a count, which a display can bear
        self._seed = float(stream_key(self.equations.study.solver.seed, "chance") >> 11)

    def _allocate_local(self, outputs: int, days: int) -> Floats:
        each = days * self.groups * outputs * LANES
        if each > MOST_NUMBERS:
            raise InputError(
                message(
                    "engine.strata_too_large",
                    "The strata of one run would take more than {most:,} numbers.",
                    most=MOST_NUMBERS,
                ),
                message("engine.strata_too_large.remedy", "Ask for fewer days."),
            )
        runs = min(self.runs, local_runs(self.equations, outputs, days)) if each else 0
        return np.empty((runs, days, self.groups, outputs, LANES))

    def outcome(self, stiff: int) -> Outcome:
        series, figures = map(self._by_stratum, (self.local_series, self.local_figures))
        paths = self.series.reshape(self.program.series, self.runs, self.days)
        return Outcome(paths, self.figures, stiff, self.method.records(), series, figures[:, :, 0])

    def _by_stratum(self, kept: Floats) -> Floats:
        """From runs x days x groups x outputs x lanes to outputs x runs x days x strata."""
        padded = np.moveaxis(kept, 3, 0).reshape(kept.shape[3], *kept.shape[:2], self.groups * LANES)
        return padded[..., : self.program.plan.strata]

    def run(self, workers: int) -> int:
        """Solve all chunks. Gives the number of stiff runs."""
        lanes, runs = self.width, self.runs
        self.method.expect(self.program.plan, runs)
        effort = self.method.effort * (LANES * self.groups if self.program.plan.strata else 1)
        if lanes > 1 and runs * effort * len(self.program.plan.floors) < _CHUNK_EFFORT:
            workers = 1  # starting threads would take longer
        share = -(-runs // (4 * workers if workers > 1 else 1))
        size = lanes * -(-min(max(int(_CHUNK_EFFORT / effort), 1), share) // lanes)
        chunks = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
        report = Progress(job_name(self.equations))
        if lanes > 1 and effort * lanes <= _CHUNK_EFFORT and (workers == 1 or len(chunks) == 1):
            stiff = 0
            for chunk in chunks:
                stiff += self._solve_chunk(chunk)
                report(chunk.stop / runs)
            return stiff
        # Compiled code cannot see Ctrl-C, so this thread only waits, and tells the others to halt.
        pool = ThreadPoolExecutor(workers)
        try:
            # A thread inherits no context, and would announce its compiling in English.
            futures = [pool.submit(copy_context().run, self._solve_chunk, chunk) for chunk in chunks]
            stiff = 0
            for future in futures:
                while wait([future], 0.2).not_done:
                    report(self._share_done())
                stiff += future.result()
                report(self._share_done())
            return stiff
        finally:
            self.halt[0] = 1
            pool.shutdown(cancel_futures=True)

    def _share_done(self) -> float:
        return min(int(self.progress[0]) / (-(-self.runs // self.width) * self.width * self.days), 1)

    def _solve_chunk(self, chunk: range) -> int:
        batch, plan = self.batch(chunk), self.program.plan
        order = _order_by_similarity(batch.inputs[: len(self.inputs)], self.width)
        self._solve(plan, batch, chunk.start + order)
        failed = chunk.start + np.flatnonzero(self.status[chunk.start : chunk.stop])
        maybe_stiff = self.equations.continuous and not plan.strata and len(plan.floors) <= MOST_STIFF_STATES
        if self.stray_share is not None:
            if maybe_stiff and len(failed) > self.stray_share * len(chunk):
                self._solve(self.program.implicit_plan, batch, failed)
        elif len(failed) and not self.halt[0]:
            self._retry(plan, batch, failed[:1], maybe_stiff=maybe_stiff)
            for start in range(0, len(failed), self.method.lanes):
                block = failed[start : start + self.method.lanes]
                self._retry(self.program.implicit_plan, batch, block, maybe_stiff=False)
        if self.method.lanes > 1 and not self.method.counts_days:
            self.progress += len(chunk) * self.days
        return len(failed)

    def batch(self, chunk: range) -> Batch:
        equations = self.equations
        inputs = {name: values[chunk.start : chunk.stop] for name, values in self.inputs.items()}
        values = values_in(equations, inputs)
        rows = {equations.inputs[name]: row for name, row in inputs.items()}
        for slots, derive in equations.memory.derived:
            rows.update(zip(slots, derive(values), strict=True))
        queues, tables = self._queues(values)
        own = slice(chunk.start, chunk.stop)
        streams = np.arange(chunk.start, chunk.stop) if self.streams is None else self.streams[own]
        for index, purpose in equations.memory.chances.items():
            rows[index] = uniform_for(equations.study.solver.seed, purpose, streams)
        spread = [np.broadcast_to(row, len(chunk)) for row in rows.values()]
        return Batch(
            first=chunk.start,
            slots=np.array(list(rows), dtype=np.int64),
            inputs=np.array(spread).reshape(len(rows), len(chunk)),
            queues=queues,
            tables=tables,
            seed=self._seed,
            streams=streams,
            series=self.series,
            figures=self.figures,
            local_series=self.local_series,
            local_figures=self.local_figures,
            status=self.status,
            strict=self.stray_share is None,
            halt=self.halt,
            progress=self.progress,
        )

    def _queues(self, values: Values) -> tuple[Integers, Floats]:
        """`Batch.queues` and `Batch.tables`, repeated for each group of strata."""
        equations, step, cohorts = self.equations, self.equations.study.solver.step, 0
        queues, tables = [], [np.empty((1, self.groups, 0, 1))]
        for queue in equations.queues.values() if self.method.uses_queues else ():
            table = queue.tables(values, step, self.days, continuous=equations.continuous)
            queues.append((cohorts, table.shape[1], queue.people.value, queue.leaving.value))
            tables.append(self._by_lane(table.reshape(len(table), -1), queue.kinds))
            cohorts += table.shape[1]
        states = len(equations.memory.starts)
        offsets = np.arange(self.groups).reshape(-1, 1, 1) * np.array([cohorts, 0, states, states])
        in_all_groups = (np.array(queues, dtype=np.int64).reshape(-1, 4) + offsets).reshape(-1, 4)
        runs, lanes = max(map(len, tables)), max(table.shape[3] for table in tables)
        whole = [np.broadcast_to(table, (runs, self.groups, table.shape[2], lanes)) for table in tables]
        side_by_side = np.concatenate(whole, axis=2).reshape(runs, 2 * cohorts * self.groups, lanes)
        return in_all_groups, np.ascontiguousarray(side_by_side)

    def _by_lane(self, table: Floats, kinds: StayKinds | None) -> Floats:
        """A queue's table as runs x groups x numbers x lanes, with one of each where they are alike."""
        if not kinds:
            return table[:, None, :, None]
        of_lanes = np.resize(kinds.of_strata, (self.groups, LANES))
        return table.reshape(-1, len(kinds.examples), table.shape[1])[:, of_lanes].swapaxes(2, 3)

    def _solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        runs = np.repeat(runs, LANES) if plan.strata else runs
        padding = np.full(-len(runs) % self.method.lanes, runs[-1])
        return self.method.solve(plan, batch, np.append(runs, padding))

    def _retry(self, plan: Plan, batch: Batch, block: Integers, *, maybe_stiff: bool) -> None:
        """Solve one block again, and raise the reason if a run fails."""
        work = self._solve(plan, batch, block)
        if self.status[block].any():
            lane = int(np.argmax(self.status[block]))
            ends = np.cumsum([1, len(plan.floors), len(plan.defaults)])
            t, states, slots, _ = np.split(work[: ends[-1] * self.method.lanes].reshape(ends[-1], -1), ends)
            if self.program.tiling:
                states, slots = self.program.tiling.by_stratum(states, slots)
            else:
                states, slots = states[:, lane], slots[:, lane]
            run = describe_run(self.inputs, block[lane], self.first_run)
            error = failures.explain(self.equations, t[0, lane], states, slots, run, maybe_stiff=maybe_stiff)
            if error:
                raise error


def _order_by_similarity(inputs: Floats, lanes: int) -> Integers:
    """An order of the runs that puts similar ones into a block, since a block waits for its slowest run."""
    runs = inputs.shape[1]
    order = np.arange(runs)
    varying = [values for values in inputs[:8] if runs > lanes > 1 and values.min() < values.max()][:3]
    cells = max(1, int((runs / lanes) ** (1 / max(len(varying), 1))))
    for depth, values in enumerate(varying):
        cell = np.arange(runs) * cells**depth // runs
        order = order[np.argsort(cell + (values[order] - values.min()) / (2 * np.ptp(values)))]
    return order
