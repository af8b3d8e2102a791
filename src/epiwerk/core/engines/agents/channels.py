"""The tables of the agent-based solver. A channel is a flow, one compartment's contacts, or a route."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from epiwerk.core.engines.agents.networks import neighbours_in
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.memory import VALUE
from epiwerk.core.engines.reactions import is_time_varying, kind_of
from epiwerk.core.engines.solvers.agents import state as layout
from epiwerk.core.engines.solvers.agents.state import CONTACT, INSTANT, NOBODY, ROUTE, Table
from epiwerk.core.engines.solvers.moves import AFTER_STAY, RANDOM
from epiwerk.core.model import expression
from epiwerk.core.model.calculus import per_capita_rates
from epiwerk.core.model.description import AgentConfig, EdgeList, Formula
from epiwerk.core.model.expression import ONE, ZERO, Expr, apply, maximum, select, substitute, total
from epiwerk.core.text.messages import message

_STAYS = {"fixed": layout.FIXED, "uniform": layout.UNIFORM, "gamma": layout.GAMMA}
_WAITING = {AFTER_STAY: 1, INSTANT: 2}  # kinds of channel that follow those that race, in this order
_BAD_ATTENDEES = message("engine.bad_attendees", "An event cannot have {value} attendees.", value=VALUE)
_BAD_INFECTIOUS = message(
    "engine.bad_infectious_attendees", "An event cannot have {value} infectious attendees.", value=VALUE
)
_BAD_CHANCE = message("engine.bad_chance", "A chance cannot be {value}.", value=VALUE)


def by_infector(rate: Expr, infected: Sequence[Expr], sums: Sequence[Expr]) -> dict[Expr, Expr]:
    """A rate as a sum of factors times infected states. The rest, such as imports, is the factor of ONE."""
    if (factors := per_capita_rates(rate, infected)) is not None:
        return factors
    if rate not in sums and rate.op in ("add", "select", "mul", "div"):
        left, right = rate.args[-2:]
        a, b = by_infector(left, infected, sums), by_infector(right, infected, sums)
        if rate.op in ("add", "select"):
            return {x: apply(rate.op, *rate.args[:-2], a.get(x, ZERO), b.get(x, ZERO)) for x in a | b}
        if a.keys() - {ONE}:
            return {x: apply(rate.op, factor, right) for x, factor in a.items()}
        if rate.op == "mul":
            return {x: left * factor for x, factor in b.items()}
    return {ONE: rate}


Row = dict[str, Any]  # fields of `state.CHANNEL`. An expression stands for the slot that holds it


def _is_slot(value: Any) -> bool:
    return isinstance(value, Expr) and value.op == "slot"


def table_of(rows: Sequence[Row], dtype: np.dtype[Any]) -> Table:
    """Fields that are left out are NOBODY, or 0 if they cannot be."""
    table = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        table[name] = [row.get(name, NOBODY if dtype[name].kind == "i" else 0) for row in rows]
    return table


class Channels:
    """Builds `rates` and `fields`, and adds the slots that the solver needs to the equations.

    This is for a population without strata, where the kernel gives each channel's rate after every move.
    """

    def __init__(self, equations: Equations, config: AgentConfig) -> None:
        self.equations, self.config, study = equations, config, equations.study
        self.model, self.memory = model, memory = equations.model, equations.memory
        self.traced = study.solver.method == "agents" or bool(model.infectiousness or study.strata)
        self.placed = bool(config.groups or config.network or config.events)
        self.parts = self._split_infections()
        spreading = {state for parts in self.parts.values() for state in parts}
        self.spreaders = [name for name in model.infected if equations.states[name] in spreading]
        self.totals = [memory.new_slot() for _ in range(len(self.spreaders) + len(config.groups))]
        self._reach = memory.new_slot()
        memory.volatile.update([*self.totals, self._reach])
        self._rows: list[Row] = []
        for name, flow in model.flows.items():
            if not flow.relocates:
                self._add_flow(name)
        self._add_routes()
        self._rows.sort(key=lambda row: (_WAITING.get(row["kind"], 0), row["source"]))
        self.rates: list[Expr] = []
        self._fields = self._common_fields() | self._own_fields()
        self.tracked = [name for name in model.compartments if self._is_tracked(name)]
        self._tables = {
            "channels": (self._rows, layout.CHANNEL),
            "compartments": (self._compartments(), layout.COMPARTMENT),
            "gatherings": (self._gatherings(), layout.GATHERING),
            "jumps": (self._jumps(), layout.JUMP),
            "auxiliary": (self._auxiliary(), layout.AUXILIARY),
        }

    @cached_property
    def fields(self) -> dict[str, Any]:
        """Those of a `World` that hold for all runs. Where the slots lie is known only after compiling."""

        def placed(row: Row) -> Row:
            return {name: self._offset(each) if _is_slot(each) else each for name, each in row.items()}

        tables = {name: table_of([*map(placed, rows)], dtype) for name, (rows, dtype) in self._tables.items()}
        settings = np.array([*map(self._offset, self._fields.get("settings", ()))], np.int64)
        return placed(self._fields) | tables | {"settings": settings}

    def _offset(self, slot: Expr) -> int:
        return int(slot.value)

    def _split_infections(self) -> dict[str, dict[Expr, Expr]]:
        equations, model = self.equations, self.model
        infected = [equations.states[name] for name in model.infected]
        names = [n for n in equations.infections if self.traced and kind_of(equations, n) == RANDOM]
        parts = {n: by_infector(equations.written[n], infected, equations.contacts[n].heads) for n in names}
        return {name: own for name, own in parts.items() if own.keys() - {ONE}}

    def _add_flow(self, name: str) -> None:
        equations, flow = self.equations, self.model.flows[name]
        source, target = (equations.states.get(end or "") for end in (flow.source, flow.target))
        ends = {"source": source, "target": target, "counter": equations.counters.get(name)}
        row: Row = {end: state.value if state else NOBODY for end, state in ends.items()}
        row |= {"name": name, "kind": INSTANT if flow.instant else kind_of(equations, name)}
        if name not in self.parts:
            self._rows.append(
                row | self._flow(row, source, equations.shares.get(name, equations.asked[name]))
            )
            return
        assert source
        for state, factor in self.parts[name].items():
            factor = self._as_met(name, factor)
            if state is ONE:
                self._rows.append(row | self._flow(row, source, factor, clipped=True))
                continue
            profile = self.model.infectiousness.get(self.model.compartments[state.value])
            own = row | {"kind": CONTACT, "origin": state.value}
            self._rows.append(own | self._contact(own, source, factor, max(profile.values) if profile else 1))

    def _as_met(self, name: str, factor: Expr) -> Expr:
        return factor

    def _flow(self, row: Row, source: Expr | None, rate: Expr, *, clipped: bool = False) -> Row:
        rate = maximum(rate, 0) if clipped else rate
        return {"total": select(source > 0, rate, 0) if source else rate}

    def _contact(self, row: Row, source: Expr, factor: Expr, highest: float) -> Row:
        """`hazard` is for one pair of people."""
        factor = maximum(factor, 0) * highest
        hazard = substitute(factor / source, {source: maximum(source, 1)})
        if self.config.groups or self.config.network:  # only attempts that meet the source succeed
            factor = factor / source * (self._reach if self.config.network else self.equations.everyone)
        weight = self.totals[self.spreaders.index(self.model.compartments[row["origin"]])]
        return {"total": select((source > 0) & (weight > 0), factor * weight, 0), "hazard": hazard}

    def _add_routes(self) -> None:
        groups = self.config.groups
        index = {name: group for group, name in enumerate(groups)}
        for route in self.config.routes:
            rate = self._amount(
                route.rate,
                message("engine.bad_movement_rate", "A rate of movement cannot be {value}.", value=VALUE),
            )
            if route.source is None:  # any group is drawn, by its size, so some draws are no move
                rate /= 1 - sum((size / sum(groups.values())) ** 2 for size in groups.values())
            for source in groups if route.source is None else [route.source]:
                row = {"kind": ROUTE, "source": NOBODY, "origin": index[source]}
                row["destination"] = NOBODY if route.target is None else index[route.target]
                self._rows.append(row | {"total": rate * self.totals[len(self.spreaders) + index[source]]})

    def _amount(self, formula: Formula, problem: str, most: float = 1e12) -> Expr:
        value = self.equations.value(formula)
        if most == 1:
            remedy = message("engine.fraction.remedy", "Give a fraction from 0 to 1.")
        else:
            remedy = message("engine.bounded.remedy", "Give a number from 0 to {most:g}.", most=most)
        self.memory.require((value >= 0) & (value <= most), value, formula.key, problem, remedy)
        return select(value > 0, expression.minimum(value, most), 0)

    def _kept(self, value: Expr) -> Expr:
        """A slot that holds a value, fresh at each stop."""
        self.memory.updates.append((slot := self.memory.new_slot(), value))
        return slot

    def _dispersion(self) -> Expr:
        if not (formula := self.config.dispersion):
            return ZERO
        k = self.equations.own_value(formula)
        remedy = message(
            "engine.bad_dispersion.remedy",
            "Give at least 0.001, or leave it out if all are equally infectious.",
        )
        problem = message("engine.bad_dispersion", "The dispersion cannot be {value}.", value=VALUE)
        self.memory.require(k >= 0.001, k, formula.key, problem, remedy)
        return k

    def _gatherings(self) -> list[Row]:
        rows: list[Row] = []
        for event in self.config.events:
            self.memory.stops.append(expression.const(event.day))
            amounts = {
                "attendees": self._amount(event.attendees, _BAD_ATTENDEES),
                "infectious": self._amount(event.infectious, _BAD_INFECTIOUS),
                "chance": self._amount(event.chance, _BAD_CHANCE, 1),
            }
            rows.append({"day": event.day} | {name: self._kept(value) for name, value in amounts.items()})
        return [*rows, {"day": np.inf}]

    def _add_strengths(self) -> None:
        """At gatherings: each contact's hazard relative to the most infectious pair of compartments."""
        pairs: dict[tuple[int, int], list[Row]] = {}
        for row in self._rows:
            if row["kind"] == CONTACT:
                pairs.setdefault((row["source"], row["origin"]), []).append(row)
        top = -expression.minimum(0, *(-total(row["hazard"] for row in rows) for rows in pairs.values()))
        for rows in pairs.values():
            for row in rows:
                row["strength"] = self._kept(select(top > 0, row["hazard"] / top, 1 / len(rows)))

    def _jumps(self) -> list[Row]:
        channel_of = {row.get("name"): f for f, row in enumerate(self._rows)}
        moved = self.equations.transfers.moved
        return [{"channel": channel_of[name], "moved": slot} for name, slot in moved.items()]

    def _auxiliary(self) -> list[Row]:
        return [{"state": self.equations.states[name].value} for name in self.model.auxiliary]

    def _is_tracked(self, name: str) -> bool:
        return self.placed or name in self.equations.queues or (self.traced and name in self.model.infected)

    def _span(self, waiting: int, source: int) -> tuple[int, int]:
        """The first channel of some kinds that takes people from a compartment, and one past the last."""
        order = [(_WAITING.get(row["kind"], 0), row["source"]) for row in self._rows]
        return bisect_left(order, (waiting, source)), bisect_right(order, (waiting, source))

    def _compartments(self) -> list[Row]:
        model, rows, points = self.model, [], 0
        # These know whom they move: the one whose stay ends, or the neighbour whom a contact meets.
        knowing = (AFTER_STAY, CONTACT) if self.config.network else (AFTER_STAY,)
        drawn = {row["source"] for row in self._rows if row["kind"] not in knowing}
        for index, name in enumerate(model.compartments):
            queue, profile = self.equations.queues.get(name), model.infectiousness.get(name)
            row: Row = {
                "tracked": self._is_tracked(name),
                "drawn": self._is_tracked(name) and (index in drawn or bool(self.config.routes)),
                "ill": self.traced and name in model.infected,
                "peaks": name in model.of_people(model.infected),
                "dead": name in model.dead,
                "linear": bool(profile and profile.between == "linear"),
                "stay": _STAYS[queue.stay.family] if queue else layout.NO_STAY,
                "under_way": queue.drift.value if queue and queue.under_way else NOBODY,
                "spreader": self.spreaders.index(name) if name in self.spreaders else NOBODY,
                "first_point": points,
            }
            row["end_point"] = points = points + (len(profile.days) if profile else 0)
            row["first_channel"], row["end_channel"] = self._span(0, index)
            row["summed"] = any(each["kind"] != CONTACT for each in self._rows[slice(*self._span(0, index))])
            row["first_exit"], row["end_exit"] = self._span(_WAITING[AFTER_STAY], index)
            if queue:
                a, b = [*queue.arguments.values(), ZERO][:2]
                arguments = ((a / b) * (a / b), b * (b / a)) if queue.stay.family == "gamma" else (a, b)
                row["first_argument"], row["second_argument"] = map(self._kept, arguments)
            rows.append(row)
        return rows

    def _points(self) -> Table:
        profiles = filter(None, map(self.model.infectiousness.get, self.model.compartments))
        points = [
            (day, value / (max(profile.values) or 1))
            for profile in profiles
            for day, value in zip(profile.days, profile.values, strict=True)
        ]
        return np.array(points, layout.POINT)

    def _first_cases(self, ends: Any) -> Any:
        config, study = self.config, self.equations.study
        people = [np.array(config.network.first_cases if isinstance(config.network, EdgeList) else ())]
        for (name, size), end in zip(config.groups.items(), ends, strict=True):
            if name in config.first_cases:
                people.append(np.arange(end - size, end))
        chosen = np.concatenate(people).astype(np.int32)
        if len(chosen):
            cases = total(self.memory.starts[self.equations.states[n].value] for n in self.model.infected)
            problem = message(
                "engine.too_few_first_cases",
                "{value} people are infected at the start, but 'first_cases' holds only {named:,}.",
                value=VALUE,
                named=len(chosen),
            )
            key = study.key / "agents" / "first_cases"
            remedy = message("engine.too_few_first_cases.remedy", "Name more, or start with fewer.")
            self.memory.require(cases <= len(chosen), cases, key, problem, remedy)
        return chosen

    def _common_fields(self) -> dict[str, Any]:
        return {
            "compartment_count": len(self.model.compartments),
            "channel_count": len(self._rows),
            "racing": sum(row["kind"] not in _WAITING for row in self._rows),
            "points": self._points(),
            "jump_count": len(self.equations.transfers.moved),
            "auxiliary_count": len(self.model.auxiliary),
            "dispersion": self._kept(self._dispersion()),
            "spreaders": len(self.spreaders),
        }

    def _own_fields(self) -> dict[str, Any]:
        config, equations, study = self.config, self.equations, self.equations.study
        for f, row in enumerate(self._rows):
            row["rate"] = f
            self.rates.append(row.pop("total"))
        self.rates += [equations.changes[equations.states[name]] for name in self.model.auxiliary]
        if config.events:
            self._add_strengths()
        ends = np.cumsum(list(config.groups.values()), dtype=np.int64)
        groups, first_cases = list(config.groups) or [""], self._first_cases(ends)
        invited = [[not event.groups or name in event.groups for name in groups] for event in config.events]
        fields = {
            "time_varying": is_time_varying(equations, self.rates),
            "places": len(groups),
            "rows": np.zeros(len(groups), np.int64),
            "sociability": np.ones(len(groups)),
            "placed": self.placed,
            "groups": len(ends),
            "group_ends": ends,
            "first_cases": first_cases,
            "first_case_count": len(first_cases),
            "invited": np.array(invited, np.int8),
        }
        if config.network:
            offsets, neighbours = neighbours_in(config.network, int(study.population), study.solver.seed)
            fields |= {"offsets": offsets, "neighbours": neighbours, "nodes": len(offsets) - 1}
            fields |= {"mean_degree": max(len(neighbours), 1) / (len(offsets) - 1), "reach": self._reach}
        return fields
