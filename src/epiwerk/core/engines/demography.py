"""Ageing and migration between strata in a scenario's equations, and the weight of travel.

A move is a flow out of its compartment, and a second flow brings the same people into their new strata. Two
cases need the solver (`solvers.relocation`): whole people, who must arrive exactly as they were drawn, and
people in a stay, who keep the time that they have spent in it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from epiwerk.core.engines.memory import NOT_NEGATIVE, VALUE
from epiwerk.core.engines.strata_layout import STRATUM, Relocation
from epiwerk.core.model.demography import living_people
from epiwerk.core.model.description import Formula, Schedule
from epiwerk.core.model.expression import ONE, ZERO, Expr, const, maximum, select, total
from epiwerk.core.text.messages import message

if TYPE_CHECKING:
    from epiwerk.core.engines.equations import Equations


class Moves:
    """`net` holds each living compartment's change a day by ageing and migration, in a stay or not."""

    def __init__(self, equations: Equations, measured: Mapping[str, Expr], free: Collection[str]) -> None:
        self._equations, self._layout = equations, equations.layout
        layout, strata = equations.layout, equations.study.strata
        if layout.strata and "mobility" in layout.strata.weights:
            layout.mobility = self._weight("mobility", measured, free)
        moves = strata.moves if strata else {}
        self._weights = {
            kind: self._weight(kind, measured, free) if kind == "migration" else ONE for kind in moves
        }
        self._hazards = {kind: layout.hazard(kind, weight) for kind, weight in self._weights.items()}
        self.net: dict[Expr, Expr] = {}
        for name in living_people(equations.model) if moves else ():
            people = equations.states[name]
            self.net[people] = total(
                self._arriving(kind, people) - hazard * people for kind, hazard in self._hazards.items()
            )
            for kind in moves:
                self._leave_to_solver(name, kind)

    def leaving(self) -> dict[str, Expr]:
        """The people a day who leave a stratum, by flow."""
        equations = self._equations
        return {
            name: self._hazards[flow.background] * equations.states[flow.source]
            for name, flow in equations.model.flows.items()
            if flow.background in self._hazards and flow.source
        }

    def arriving(self, rates: Mapping[str, Expr]) -> dict[str, Expr]:
        """The people a day who arrive, given the `rates` of those who leave."""
        equations, arrivals = self._equations, dict[str, Expr]()
        for name, asked in () if equations.study.solver.stochastic else self.leaving().items():
            flow = equations.model.flows[name]
            hazard, people = self._hazards[flow.background], equations.states[flow.source or ""]
            if rates[name] is not asked:  # other flows leave too few
                people = select(hazard > 0, rates[name] / hazard, 0)
            arrival = f"arrival({flow.source})"
            arrivals[arrival] = arrivals.get(arrival, ZERO) + self._arriving(flow.background, people)
        return arrivals

    def newcomers(self, kind: str) -> Expr:
        """The people a day who come to a stratum by "ageing" or "migration", in whatever compartment."""
        return self._arriving(kind, total(self.net)) if kind in self._weights else ZERO

    def leavers(self, kind: str) -> Expr:
        """The people a day who leave a stratum in that way."""
        return self._hazards[kind] * total(self.net) if kind in self._hazards else ZERO

    def _arriving(self, kind: str, people: Expr) -> Expr:
        return self._layout.arriving(kind, people, self._weights[kind])

    def _leave_to_solver(self, compartment: str, kind: str) -> None:
        equations, layout = self._equations, self._layout
        queue = counter = delivered = -1
        if compartment in equations.model.stays:
            queue = list(equations.queues).index(compartment)
        elif equations.study.solver.stochastic:
            counter = equations.moved([f"{kind}({compartment})"], STRATUM).value
            delivered = equations.memory.new_state().value
        else:
            return
        slots = map(layout.stored, (self._weights[kind], self._hazards[kind]))
        layout.relocations.append(
            Relocation(kind, equations.states[compartment].value, queue, counter, delivered, *slots)
        )
        layout.reserve_scratch()

    def _weight(self, name: str, measured: Mapping[str, Expr], free: Collection[str]) -> Expr:
        """ONE where nothing changes it, so that such a scenario pays nothing for it."""
        equations = self._equations
        given, usual = equations.spec.parameters[name], equations.unmeasured[name]
        if isinstance(given, Formula) and given.tree is ONE and measured[name] is usual and name not in free:
            return ONE
        values = [(const(min(given.values)) if isinstance(given, Schedule) else usual, given.key)]
        values += [(c.strength, c.measure.key) for c in equations.controls if name in c.measure.acts_on]
        for value, key in values:
            problem = message("engine.negative_weight", "'{name}' cannot be {value}.", name=name, value=VALUE)
            equations.memory.require(value >= 0, value, key, problem, NOT_NEGATIVE)
        return maximum(measured[name], 0)
