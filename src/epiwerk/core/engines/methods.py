"""The simulation methods, each with the memory that its solver needs, and the choice among them."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from epiwerk.core.arrays import Floats, Integers, aligned_zeros
from epiwerk.core.engines import compile_notice, fusing, lone_run  # noqa: F401 (the first listens once imported)
from epiwerk.core.engines.base_method import Hoist, Method
from epiwerk.core.engines.dependencies import Dependencies, TooDenseError
from epiwerk.core.engines.emitter import Kernel, MachineCode, RowGroups
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.reactions import is_time_varying, reactions_of
from epiwerk.core.engines.solvers import binomial, euler, gillespie, ode, sparse
from epiwerk.core.engines.solvers.block import Batch, Plan, frame_rows
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.text.messages import message

_MOST_BY_EVENTS = 10_000_000_000


def _frame(plan: Plan, batch: Batch, spare_rows: int) -> Floats:
    return aligned_zeros((frame_rows(plan, batch) + spare_rows) * LANES)


class Adaptive(Method):
    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        self.rates = equations.slopes()
        if not equations.queues:
            self.effort = equations.study.days
        self._asked = 0.0  # the effort of all runs so far
        self._fused: MachineCode | None = None

    def expect(self, plan: Plan, runs: int) -> None:
        self._asked += max(runs, LANES) * self.effort
        if not self._fused and self._asked > fusing.WORTH_FUSING:
            self._fused = fusing.fused_step(plan, self.kernels["checked"])

    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        work = _frame(plan, batch, ode.rows_needed(len(plan.floors), implicit=bool(plan.jacobian)))
        fused = self._fused.addresses[0] if self._fused and not plan.jacobian else 0
        ode.solve(
            plan, batch, runs, work, fused, bool(plan.jacobian) or None, bool(len(batch.queues)) or None
        )
        return work


class Euler(Method):
    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        self.rates = equations.slopes()

    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        work = _frame(plan, batch, len(plan.floors))
        euler.solve(plan, batch, runs, work, bool(len(batch.queues)) or None)
        return work


class Binomial(Method):
    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        self.reactions, self.rates = reactions_of(equations)

    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        work = _frame(plan, batch, binomial.rows_needed(plan, self.reactions))
        binomial.solve(plan, batch, self.reactions, runs, work)
        return work


class Gillespie(Method):
    counts_days = True

    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        if equations.study.population > _MOST_BY_EVENTS:
            raise (equations.study.key / "population").error(
                message(
                    "engine.too_many_events",
                    "The method gillespie follows each event, and takes at most {most:,} people.",
                    most=_MOST_BY_EVENTS,
                ),
                message("engine.too_many_events.remedy", 'Use a smaller population, or method = "binomial".'),
            )
        self.reactions, self.rates = reactions_of(equations)
        self.time_varying = is_time_varying(equations, self.rates)
        self.effort = equations.study.days + equations.study.population
        self._asked = 0.0  # the effort of all runs so far that were too few for a block
        self._lone: MachineCode | None = None
        self._asked_of_blocks = 0.0
        self._together: MachineCode | None = None
        self._dependencies: Dependencies | None = None
        self._graph: sparse.Graph | None = None

    def own_kernels(self, kernels: Mapping[str, Kernel], hoist: Hoist) -> Mapping[str, Kernel]:
        super().own_kernels(kernels, hoist)
        equations, checked = self.equations, kernels["checked"]
        # Auxiliary states change between events in all strata at once.
        if equations.study.strata and equations.model.flows and not equations.model.auxiliary:
            with suppress(TooDenseError):
                self._dependencies = Dependencies(
                    equations, self.reactions, checked, hoist, time_varying=self.time_varying
                )
        return self._dependencies.kernels if self._dependencies else {}

    def link(self, plan: Plan, addresses: Mapping[str, int], grouping: RowGroups | None) -> None:
        if self._dependencies and grouping:
            self._graph = self._dependencies.graph(addresses, grouping, plan.infected.tolist())

    def expect(self, plan: Plan, runs: int) -> None:
        busy = plan.population > lone_run.EVENTS_A_DAY * plan.days
        if not busy or plan.strata or self.time_varying or not len(self.reactions.kind):
            return
        alone = runs % LANES if runs % LANES <= lone_run.FEW else 0
        self._asked += alone * self.effort
        if alone and not self._lone and self._asked > lone_run.WORTH_COMPILING:
            self._lone = lone_run.plain_events(plan, self.reactions, self.kernels)
        self._asked_of_blocks += -((alone - runs) // LANES) * self.effort
        if runs > alone and not self._together and self._asked_of_blocks > lone_run.WORTH_COMPILING:
            self._together = lone_run.block_event(plan, self.reactions, self.kernels)

    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        reactions = self.reactions
        if graph := self._graph:
            work = _frame(plan, batch, sparse.rows_needed(reactions, graph))
            lists = np.zeros(sparse.integers_needed(plan), dtype=np.int64)
            sparse.solve(plan, batch, reactions, graph, runs, work, lists)
            return work
        work, last = _frame(plan, batch, gillespie.rows_needed(plan, reactions)), np.unique(runs[-LANES:])
        given = plan, batch, reactions, self.time_varying or None, bool(plan.strata) or None
        lone = self._lone.addresses[0] if self._lone and len(last) <= lone_run.FEW else 0
        together = self._together.addresses[0] if self._together else 0
        gillespie.solve(*given, together, False, runs[:-LANES] if lone else runs, work)
        if lone:
            gillespie.solve(*given, lone, True, np.repeat(last, LANES), work)
        return work


def method_for(equations: Equations) -> Method:
    name = equations.study.solver.method
    if equations.one_by_one:
        from epiwerk.core.engines.agents.method import Agents, StratifiedAgents

        return (StratifiedAgents if equations.study.strata else Agents)(equations)
    methods: dict[str, type[Method]]
    methods = {"ode": Adaptive, "euler": Euler, "binomial": Binomial, "gillespie": Gillespie}
    return methods[name](equations)
