"""Which values an event can change, and in which strata: the dependency graph of `solvers.sparse`.

The rates and guards are cut at each operation across strata into *tasks*, which keep their values in slots.
A *cause* is a flow that fires, a person who arrives from another stratum, or an update. Its steps are the
tasks that depend on it, in order, each with its *reach*: the strata in which it must be done again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.base_method import Hoist
from epiwerk.core.engines.emitter import Kernel, RowGroups
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.memory import TIME, evolves, slot, state_at
from epiwerk.core.engines.operators import Operator
from epiwerk.core.engines.scalar_kernels import ForListedStrata
from epiwerk.core.engines.solvers import across, sparse
from epiwerk.core.engines.solvers.gillespie import FASTEST
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.solvers.moves import Reactions
from epiwerk.core.model import expression
from epiwerk.core.model.expression import INFINITY, Expr, apply, maximum, select, substitute, walk

_MOST_REACHED = 20_000_000  # pairs of regions
WIDEST = 1 / 6  # of the regions. If an event reaches all ages in more, lanes of strata are faster


class TooDenseError(Exception):
    """An event reaches so far that following all strata together is no slower."""


class _Reach(NamedTuple):
    """From the stratum of an event, along any of the `paths`, each a sequence of matrices of regions."""

    paths: frozenset[tuple[Operator, ...]] = frozenset({()})
    all_ages: bool = False

    def join(self, other: "_Reach") -> "_Reach":
        return _Reach(self.paths | other.paths, self.all_ages or other.all_ages)

    def through(self, operator: Operator) -> "_Reach":
        if operator.kind in (across.REGION_MATRIX, across.WEIGHTED_LINKS):
            return self._replace(paths=frozenset((*path, operator) for path in self.paths))
        return self._replace(all_ages=True)


@dataclass(frozen=True)
class _Task:
    reads: Sequence[Expr]
    result: Expr  # a slot
    kernel: str = ""
    operator: Operator | None = None
    flow: int = -1  # whose clock it sets
    is_watch: bool = False


class Dependencies:
    """`hoist` moves what is constant between stops out of some trees, as it has been out of `checked`."""

    def __init__(
        self,
        equations: Equations,
        reactions: Reactions,
        checked: Kernel,
        hoist: Hoist,
        *,
        time_varying: bool,
    ) -> None:
        self._layout, self._memory, self._reactions = equations.layout, equations.memory, reactions
        assert self._layout.strata
        self._regions, self._ages = self._layout.strata.population.shape
        self._flows, self._time_varying = len(checked.outputs), time_varying
        self._rounding = -1e-12 * equations.study.population
        self.kernels: dict[str, Kernel] = {}
        self._tasks: list[_Task] = []
        self._cut: dict[Expr, Expr] = {}
        self._scalars = [self._slot(shared=True) for _ in range(3)]
        self._begin, self._end, self._alarm = self._scalars
        self._clocks = [
            [self._slot(default=np.inf if part == sparse.DUE else 0.0) for _ in range(self._flows)]
            for part in range(sparse.PARTS)
        ]
        for weight in dict.fromkeys(slot(move.weight) for move in self._layout.relocations):
            middle = substitute(checked.stores[weight], {TIME: 0.5 * (self._begin + self._end)})
            self._add({weight: self._local(middle)})
        for flow, rate in checked.outputs.items():
            self._add_clock(flow, rate)
        for guard in self._memory.guards:
            self._add_watches(guard, hoist)
        self._reaches: dict[Any, int] = {"all": 0, "one": 1}
        self._steps = [self._steps_after(*cause) for cause in self._causes()]
        self._steps.append([(number, int(self._once(task)), 0) for number, task in enumerate(self._tasks)])
        self._patterns = [self._pattern(reach) for reach in list(self._reaches)[2:]]

    def _slot(self, *, shared: bool = False, default: float = 0.0) -> Expr:
        leaf = self._memory.new_slot(default)
        if shared:
            self._memory.shared.add(leaf)
        return leaf

    def _add(self, stores: Mapping[Expr, Expr], **role: Any) -> Expr:
        """A task for a kernel, whose first store is its result."""
        name, result = f"task{len(self._tasks)}", next(iter(stores))
        self.kernels[name] = Kernel({}, stores, writer=ForListedStrata)
        self._tasks.append(_Task([n for n in walk(*stores.values()) if not n.args], result, name, **role))
        return result

    def _local(self, tree: Expr) -> Expr:
        """The tree with a slot, and a task that fills it, for each value that is not one stratum's own."""
        shared, cut = self._memory.shared, self._cut
        uneven = expression.dependents([tree], lambda leaf: leaf.op != "const" and leaf not in shared)
        for node in walk(tree):
            if node in cut:
                continue
            if node.op == "across":
                cut[node] = self._add_operation(node.args[0].value, [cut[arg] for arg in node.args[1:]])
            elif node in uneven and node.args:
                for arg in node.args:  # a function of the window alone, such as a season, is worked out once
                    if arg not in uneven and cut[arg].args:
                        cut[arg] = self._add({self._slot(shared=True): cut[arg]})
                cut[node] = Expr(node.op, tuple(cut[arg] for arg in node.args))
            else:
                cut[node] = node
        return cut[tree]

    def _add_operation(self, operator: Operator, arguments: Sequence[Expr]) -> Expr:
        if operator.kind == across.RUNNING_SUM or operator.over == across.IN_AGE:
            raise TooDenseError
        reads = [
            tree if tree.op == "slot" and tree not in self._memory.shared else self._add({self._slot(): tree})
            for tree in arguments
        ]
        if operator.kind == across.REGION_MATRIX:
            reads.append(self._slot())  # the values that are in its results
        self._tasks.append(_Task(reads, self._slot(shared=operator.is_uniform), operator=operator))
        return self._tasks[-1].result

    def _add_clock(self, flow: int, tree: Expr) -> None:
        """Spend the flow's budget at its old rate, and work out when the new rate will have used it up."""
        due, budget, since, rate, slope = (self._clocks[part][flow] for part in range(sparse.KEY))
        first, last = (substitute(tree, {TIME: time}) for time in (self._begin, self._end))
        elapsed, stores = TIME - since, {}
        if first is last:
            first = self._local(first)
            now, left = maximum(first, 0), maximum(budget - elapsed * rate, 0)
            wait = left / now
        else:
            rise = self._local((last - first) * (1 / (self._end - self._begin)))
            # A rate that has no value at the window's end is held, and its fault is found when it is reached.
            stores[slope] = rise = select(apply("abs", rise) < 1e300, rise, 0)
            first = self._local(first)
            now = maximum(first + rise * (TIME - self._begin), 0)
            left = maximum(budget - elapsed * (rate + 0.5 * elapsed * slope), 0)
            wait = 2 * left / (now + apply("sqrt", now * now + 2 * rise * left))
        sound = (first >= self._rounding) & (first < FASTEST)
        time = select(sound, select(wait < INFINITY, TIME + wait, INFINITY), sparse.FAULTY)
        self._add({due: time, budget: left, since: TIME, rate: now} | stores, flow=flow)

    def _add_watches(self, guard: Expr, hoist: Hoist) -> None:
        """Raise the alarm when a guard changes, or a part of it that is the same in all strata."""
        moving = expression.dependents([guard], lambda leaf: leaf.op == "state")
        uneven = [node for node in walk(guard) if node in moving and self._layout.varies(node)]
        inputs = [guard, *(arg for node in uneven for arg in node.args)]
        parts = [node for node in dict.fromkeys(inputs) if node in moving and node not in uneven]
        values = {part: self._slot(shared=True) for part in parts}
        rest = substitute(guard, values)
        self._memory.volatile.update(values.values())
        if any(map(evolves, walk(rest))):
            values[rest] = self._slot()
        for value, tree in zip(values.values(), map(self._local, hoist(list(values))), strict=True):
            self._add({value: tree, self._alarm: self._alarm | ~apply("eq", tree, value)}, is_watch=True)

    def _once(self, task: _Task) -> bool:
        """Whether any one stratum gives its result for all."""
        return task.result in self._memory.shared and not task.operator

    def _causes(self) -> list[tuple[int, list[int]]]:
        """The flow that has fired, if any, and the states that have changed."""
        reactions = self._reactions
        flows = [
            (f, [reactions.source[f], reactions.target[f], reactions.counter[f]]) for f in range(self._flows)
        ]
        return flows + [(-1, [move.state]) for move in self._layout.relocations]

    def _steps_after(self, flow: int, states: Sequence[int]) -> list[tuple[int, ...]]:
        """Each task's number, the reach of its results and that of its arguments."""
        changed, steps = {state_at(int(state)): _Reach() for state in states}, []
        for number, task in enumerate(self._tasks):
            found = [changed[leaf] for leaf in task.reads if leaf in changed]
            if not found and not task.flow == flow >= 0:
                continue
            reach, operator = reduce(_Reach.join, found, _Reach()), task.operator
            once = self._once(task)
            if not once and any(leaf in changed and leaf in self._memory.shared for leaf in task.reads):
                raise TooDenseError
            wider = reach.through(operator) if operator and not operator.is_uniform else reach
            if not task.is_watch:
                changed[task.result] = wider
            both = ("one", "one") if once else (wider, reach)
            steps.append((number, *(self._reaches.setdefault(each, len(self._reaches)) for each in both)))
        return steps

    def _pattern(self, reach: _Reach) -> Any:
        """A sparse matrix with a row for each region, which marks those that are reached from it."""
        from scipy.sparse import eye_array

        itself = pattern = eye_array(self._regions, dtype=bool, format="csr")
        for path in reach.paths:
            reached = itself
            for operator in path:
                links = (itself + (operator.matrix.T != 0)).tocsr()
                if np.minimum(reached @ np.diff(links.indptr), self._regions).sum() > _MOST_REACHED:
                    raise TooDenseError
                reached = reached @ links
            pattern = pattern + reached
        if reach.all_ages and self._ages > 1 and pattern.nnz > WIDEST * self._regions**2:
            raise TooDenseError
        return pattern.sorted_indices()

    def graph(
        self, addresses: Mapping[str, int], grouping: RowGroups, infected: Sequence[int]
    ) -> sparse.Graph:
        """The tables for the solver, once the kernels are compiled and the slots laid out."""

        def row(leaf: Expr) -> int:
            return int(leaf.value if leaf.value in grouping.shared else grouping.first_row(leaf.value))

        regions, tasks, trees = self._regions, [], 0
        starts: list[Any] = [np.zeros(1)]
        ends: list[Any] = [np.zeros(0)]
        shares: list[Any] = [np.zeros(0)]
        for task in self._tasks:
            if not (operator := task.operator):
                tasks.append((sparse.KERNEL, addresses[task.kernel], task.flow, 0, 0))
                continue
            kind, table = operator.kind, sum(map(len, starts))
            if operator.is_uniform:
                kind, table, trees = sparse.OVERALL + kind, trees, trees + 2 * self._layout.count
            elif operator.matrix is not None:
                for bounds, columns, entries in (
                    _rows(operator.matrix, 1),
                    _rows(operator.matrix.T, sparse.UNROLLED),
                ):
                    starts.append(bounds + sum(map(len, ends)))
                    ends.append(columns * (1 if kind == across.AGE_MATRIX else self._ages))
                    shares.append(entries)
            tasks.append((kind, table, row(task.reads[0]), row(task.reads[-1]), row(task.result)))

        spans = [np.tile([0, regions], (regions, 1)), np.tile([0, 1], (regions, 1))]
        reached = [np.arange(regions)]
        for pattern in self._patterns:
            bounds = pattern.indptr + sum(map(len, reached))
            spans.append(np.column_stack([bounds[:-1], bounds[1:]]))
            reached.append(pattern.indices)
        reactions, flows = self._reactions, slice(self._flows)
        counters = {move.counter: number for number, move in enumerate(self._layout.relocations)}
        moves = np.array([counters.get(counter, -1) for counter in reactions.counter[flows]], dtype=np.int64)
        gains = np.isin(reactions.target[flows], infected) * 1.0 - np.isin(reactions.source[flows], infected)
        begin, end, alarm = map(row, self._scalars)
        return sparse.Graph(
            ages=self._ages,
            time_varying=self._time_varying,
            begin=begin,
            end=end,
            alarm=alarm,
            clocks=grouping.first_row(self._clocks[0][0].value),
            tree_rows=-(-trees // LANES),
            gains=np.where(moves < 0, gains, 0.0),
            moves=moves,
            causes=np.cumsum([0, *map(len, self._steps)], dtype=np.int64),
            steps=np.array(
                [(*tasks[n], *r) for each in self._steps for n, *r in each], dtype=np.int64
            ).reshape(-1, 7),
            all_ages=np.array([True, False, *(reach.all_ages for reach in list(self._reaches)[2:])]),
            spans=np.array(spans, dtype=np.uint32),
            reached=np.concatenate(reached).astype(np.uint32),
            starts=np.concatenate(starts).astype(np.uint32),
            ends=np.concatenate(ends).astype(np.uint32),
            shares=np.concatenate(shares, dtype=np.float64),
        )


def _rows(matrix: Any, multiple: int) -> tuple[Integers, Integers, Floats]:
    """Compressed sparse rows, each filled to a multiple by going round its columns again with zeros."""
    from scipy.sparse import csr_array

    links = csr_array(matrix)
    counts = np.diff(links.indptr)
    bounds = np.append(0, np.cumsum(counts + -counts % multiple))
    row = np.repeat(np.arange(len(counts)), np.diff(bounds))
    rank = np.arange(len(row)) - bounds[row]
    entry = links.indptr[row] + rank % counts[row]
    return bounds, links.indices[entry], np.where(rank < counts[row], links.data[entry], 0.0)
