"""From a scenario's equations and the outputs wanted to its kernels and the plan that a solver follows."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.controls import MIN_HOLD
from epiwerk.core.engines.emitter import Kernel, compile_kernels
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.fusing import contracted
from epiwerk.core.engines.hoisting import group_constant_factors
from epiwerk.core.engines.memory import TIME, Memory, evolves, slot
from epiwerk.core.engines.methods import method_for
from epiwerk.core.engines.solvers.block import Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.solvers.slots import DUE, PEAK, PEAK_DAY, SHORTFALL, STEP, STOP
from epiwerk.core.engines.tiling import Tiling, tiled
from epiwerk.core.model import expression
from epiwerk.core.model.calculus import derivatives
from epiwerk.core.model.description import Schedule
from epiwerk.core.model.expression import ONE, ZERO, Expr, maximum, minimum, select, total, walk

_ROUNDING = 1e-12  # of a sum of compartments, relative to its size


class Program:
    """`series` are recorded on every whole day and `figures` at the end. It uses up its equations.

    With strata those are single numbers; `local` holds series and figures with a value for each stratum.
    """

    def __init__(
        self,
        equations: Equations,
        series: Sequence[Expr] = (),
        figures: Sequence[Expr] = (),
        local: tuple[Sequence[Expr], Sequence[Expr]] = ((), ()),
    ) -> None:
        self.equations, self.series, self.figures = equations, len(series), len(figures)
        self.local = len(local[0]), len(local[1])
        layout = equations.layout
        series, figures = [*map(layout.mean, series), *local[0]], [*map(layout.mean, figures), *local[1]]
        memory = self._memory = equations.memory
        self._people = [equations.states[name] for name in equations.model.compartments]
        self._clamp = {state: maximum(state, 0) for state in self._people}
        self._hoisted: dict[Expr, Expr] = {}
        self.method = method_for(equations)
        tallies = {tally: select(slot(DUE), value, tally) for tally, value in memory.tallies.items()}
        self._wants_peak = not {slot(PEAK), slot(PEAK_DAY)}.isdisjoint(walk(*figures))
        kernels = self._rate_kernels([*series, *figures, *tallies.values()])
        if memory.guards:
            guard = expression.any_of(memory.guards)
            kernels["guard"] = self._kernel([layout.sum(guard) > 0 if layout.strata else guard], {})
        self._read_daily = [node.value for node in walk(*series, *tallies.values()) if node.op == "state"]
        self._copied = [each.value for each in series if each.op == "state"]
        if tallies or layout.strata or len(self._copied) < len(series):
            kernels["daily"] = replace(self._kernel(series, tallies), split=self.series)
        kernels["final"] = replace(self._kernel(figures, {}), split=self.figures)
        own = self.method.own_kernels(kernels, lambda trees: list(self._kernel(trees, {}).outputs.values()))
        kernels |= {"start": Kernel(dict(enumerate(memory.starts))), "update": self._update()}
        self.tiling = Tiling(layout, kernels) if layout.strata else None
        grouping = self.tiling.grouping if self.tiling else None
        self._code = compile_kernels({**kernels, **own}, self.method.lanes, grouping)
        addresses = dict(zip([*kernels, *own], self._code.addresses, strict=True))
        self.plan = self._plan({name: addresses[name] for name in kernels}, max(len(series), len(figures), 1))
        self.method.link(self.plan, addresses, grouping)
        if self.tiling:
            returning = tiled(self.plan.returning, self.tiling.grouping.groups, len(memory.starts))
            self.plan = self.tiling.plan(self.plan)._replace(returning=returning)

    def with_new_records(self) -> Self:
        """The same compiled code, with a method whose records are empty."""
        other = copy(self)
        other.method = self.method.with_new_records()
        return other

    @cached_property
    def implicit_plan(self) -> Plan:
        """The plan with a Jacobian, which only stiff models pay for."""
        size = len(self._slopes)
        entries = {}
        for leaf in filter(evolves, walk(*self._slopes)):
            for row, entry in enumerate(derivatives(self._slopes, leaf)):
                if entry is not ZERO:
                    place = size * size + row if leaf is TIME else row * size + leaf.value
                    entries[place] = select(expression.apply("abs", entry) < expression.INFINITY, entry, 0)
        self._jacobian = compile_kernels({"jacobian": contracted(Kernel(entries))}, LANES)
        return self.plan._replace(jacobian=self._jacobian.addresses[0])

    def _rate_kernels(self, outputs: Sequence[Expr]) -> dict[str, Kernel]:
        equations, layout = self.equations, self.equations.layout
        slopes = self._freeze_switches(self.method.rates) if equations.continuous else self.method.rates
        trees = [*(select(layout.populated, slope, 0) for slope in slopes), self._shortfall()]
        inverses = layout.share, layout.per_share
        *self._slopes, shortfall = group_constant_factors(trees, self._varying(trees), inverses)
        self._unread: set[int] = set()
        stores = {slot(SHORTFALL): shortfall} | layout.stores
        if not equations.continuous:
            # The flows of all strata come before any auxiliary state.
            flows = len(equations.model.flows) if equations.study.solver.stochastic else 0
            return {"checked": replace(self._kernel(self._slopes, stores), split=flows)}
        self._unread = self._unread_compartments([*self._slopes, shortfall, *outputs])
        self._slopes = [ZERO if row in self._unread else slope for row, slope in enumerate(self._slopes)]
        checked = self._kernel(self._slopes, stores)
        rows = {row: slope for row, slope in checked.outputs.items() if row not in self._unread}
        checked = contracted(Kernel(rows, checked.stores, skipped=len(self._unread)))
        return {"rates": replace(checked, stores={}), "checked": checked}

    def _shortfall(self) -> Expr:
        """The sum of the negative rates and shares, of which there should be none."""
        equations = self.equations
        rates = [*equations.rates.values(), *equations.shares.values()]
        if equations.study.solver.stochastic:  # a flow from an empty compartment need not have a rate
            flows = equations.model.flows
            sources = {name: equations.states.get(flow.source or "", ONE) for name, flow in flows.items()}
            rates = [select(sources[name] > 0, equations.written[name], 0) for name in flows]
        elif equations.continuous:  # a step may leave a compartment just below zero, and so what others meet
            met = {node: maximum(node, 0) for node in walk(*rates) if equations.layout.mixes(node)}
            rates = expression.substitute_all(rates, self._clamp | met)
        return equations.layout.sum(total(expression.apply("min", rate, 0) for rate in rates))

    def _unread_compartments(self, trees: Sequence[Expr]) -> set[int]:
        """The compartments that nothing depends on, which the adaptive solver need not follow."""
        equations, memory = self.equations, self._memory
        named = [*equations.queues, *(equations.model.infected if self._wants_peak else ())]
        updates = (value for _, value in memory.updates)
        read = {*walk(*trees, *memory.guards, *memory.stops, *updates), *map(equations.states.get, named)}
        return {state.value for state in self._people if state not in read}

    def _freeze_switches(self, slopes: list[Expr]) -> list[Expr]:
        """Derivatives without jumps: each comparison or floor keeps its value until its change is located."""
        memory, held = self._memory, {}
        for switch in walk(*slopes):
            if switch in self.equations.switches:
                value, free_from, flips = memory.new_slot(), memory.new_slot(), memory.new_slot()
                is_floor = switch.op == "floor"
                differs = (value < switch) | (value > switch) if is_floor else select(value, ~switch, switch)
                differs &= memory.reached(free_from)
                if switch.op in ("lt", "le") and sum(node.op == "state" for node in walk(switch)) > 1:
                    # A sum that has come to rest on its threshold wavers by rounding, which is no crossing.
                    left, right = switch.args
                    gap, size = (expression.apply("abs", each) for each in (left - right, left))
                    differs &= ~((free_from > 0) & (gap < _ROUNDING * size))
                memory.guards.append(expression.substitute(differs, self._clamp))
                memory.updates += [
                    (flips, differs),
                    (value, select(flips, switch if is_floor else ~value, value)),
                    (free_from, select(flips & (TIME > 0), TIME + MIN_HOLD, free_from)),
                ]
                held[switch] = value
        smooth = expression.substitute_all(slopes, held)
        varying = expression.dependents(slopes, evolves)
        if any(node.op in ("sqrt", "log", "pow") for node in varying):
            # A trial step may look past zero or past a switch, where such a function has no value.
            smooth = [select(expression.apply("eq", a, a), a, b) for a, b in zip(smooth, slopes, strict=True)]
            smooth = expression.substitute_all(smooth, self._clamp)
        return smooth

    def _varying(self, trees: Sequence[Expr]) -> set[Expr]:
        return expression.dependents(trees, lambda leaf: evolves(leaf) or leaf in self._memory.volatile)

    def _kernel(self, outputs: Sequence[Expr], stores: Mapping[Expr, Expr]) -> Kernel:
        """A kernel whose subtrees that are constant between stops are hoisted into slots."""
        trees = [*outputs, *stores.values()]
        varying = self._varying(trees)
        constant = [a for node in walk(*trees) if node in varying for a in node.args] + trees
        shared = self._memory.shared
        uneven = expression.dependents(constant, lambda leaf: leaf.op == "slot" and leaf not in shared)
        for node in constant:
            if node.args and node not in varying and node not in self._hoisted:
                self._hoisted[node] = self._memory.new_slot()
                if node not in uneven:
                    shared.add(self._hoisted[node])
        trees = expression.substitute_all(trees, self._hoisted)
        count = len(outputs)
        return Kernel(dict(enumerate(trees[:count])), dict(zip(stores, trees[count:], strict=True)))

    def _update(self) -> Kernel:
        """The updates in their order, then the next stop and the hoisted values, as one assignment."""
        new: dict[Expr, Expr] = {}
        for target, value in self._memory.updates:
            new[target] = expression.substitute(value, new)
        times = dict.fromkeys(self._memory.stops)
        stops = minimum(*(select(time > TIME, time, expression.INFINITY) for time in times))
        derived = {slot(STOP): self.equations.layout.lowest(stops)}
        derived |= {target: value for value, target in self._hoisted.items()}
        values = expression.substitute_all(list(derived.values()), new)
        return Kernel({}, new | dict(zip(derived, values, strict=True)))

    def _plan(self, addresses: dict[str, int], outputs: int) -> Plan:
        equations, memory = self.equations, self._memory
        study, model, size = equations.study, equations.model, len(memory.starts)
        infected = [equations.states[name].value for name in equations.model.infected]
        peaking = (
            [equations.states[name].value for name in model.of_people(model.infected)]
            if self._wants_peak
            else []
        )
        followed = sorted(set(range(size)) - self._unread)
        locates_switches = memory.guards and equations.continuous
        watched = followed if locates_switches else sorted({*self._read_daily, *peaking})
        floors, negligible = np.full(size, -np.inf), np.full(size, 1e-9)
        floors[: len(self._people)] = 0
        negligible[: len(self._people)] = negligible[len(equations.states) :] = 1e-9 * study.population
        negligible[infected] = 1e-18 * study.population  # an epidemic can come back from next to nothing
        defaults = np.array(memory.defaults)
        defaults[STEP] = study.solver.step
        schedules, pieces = _pieces(memory)
        # With stays, steps are short anyway.
        may_return = equations.continuous and not equations.queues and (memory.stops or self._revives())
        returning = [state for state in infected if state not in self._unread] if may_return else []
        kernels: dict[str, Any] = dict.fromkeys(("rates", "guard", "jacobian", "daily"), 0) | addresses
        return Plan(
            **kernels,
            days=float(study.days),
            step=study.solver.step,
            longest_step=self._longest_step(),
            tolerance=study.solver.tolerance,
            population=float(study.population),
            rounding=-1e-12 * study.population,
            jumps=bool(equations.transfers.moved),
            last_turn=np.inf if self._revives() else float(study.days),
            strata=0,
            outputs=outputs,
            defaults=defaults,
            spread_slots=np.zeros(0, dtype=np.int64),
            spread=np.zeros((0, LANES)),
            floors=floors,
            negligible=negligible,
            driving=np.array(sorted(n.value for n in walk(*self._slopes) if n.op == "state"), dtype=np.int64),
            followed=np.array(followed, dtype=np.int64),
            watched=np.array(watched, dtype=np.int64),
            copied=np.array(self._copied, dtype=np.int64),
            infected=np.array(peaking, dtype=np.int64),
            returning=np.array(returning, dtype=np.int64),
            schedules=schedules,
            pieces=pieces,
        )

    def _revives(self) -> bool:
        """Whether, between stops, anything but the loss of susceptible people can change transmission."""
        model = self.equations.model
        at_risk = {model.flows[name].source for name in self.equations.infections}
        refilled = any(flow.target in at_risk - {None} and not flow.instant for flow in model.flows.values())
        return refilled or bool(model.auxiliary or self._memory.guards) or TIME in walk(*self._slopes)

    def _longest_step(self) -> float:
        """Short enough to see a pulse written as a function of t, or a condition that holds only briefly."""
        if self.equations.uses_time:
            return 1.0
        return 2.0 if self._memory.guards else float(self.equations.study.days)


def _pieces(memory: Memory) -> tuple[Integers, Floats]:
    index, pieces = [], [np.empty((0, 4))]
    first = 0
    for place, schedule in memory.schedules.items():
        pieces.append(_pieces_of(schedule))
        index.append((place, first, first + len(pieces[-1]) - 1))
        first += len(pieces[-1])
    return np.array(index, dtype=np.int64).reshape(-1, 3), np.concatenate(pieces)


def _pieces_of(schedule: Schedule) -> Floats:
    """Rows of value, slope, since and until, with a level piece before the first point and after the last."""
    days, values = np.array(schedule.days), np.array(schedule.values)
    slopes = np.diff(values) / np.diff(days) * (schedule.between == "linear")
    return np.column_stack([[values[0], *values], [0, *slopes, 0], [days[0], *days], [*days, np.inf]])
