"""An SBML file as the keys of a scenario file, with notes on all that had to be decided."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from epiwerk.core.model.expression import ZERO, Expr, const, names, symbol, total
from epiwerk.core.result import Finding
from epiwerk.core.sbml import notes
from epiwerk.core.sbml.events import EventReader
from epiwerk.core.sbml.flows import Move, never_negative, reaction_moves, rule_moves, seen_negative
from epiwerk.core.sbml.infix import as_value
from epiwerk.core.sbml.roles import infer_roles
from epiwerk.core.sbml.system import System
from epiwerk.core.sbml.values import Values, resolve_rates

TOLERANCE = 1e-9  # tighter than usual, so that curves agree with other simulators' to many digits
_ROLES = ("susceptible", "infected", "dead", "hosts", "reservoirs", "levels", "variants", "capacity")


@dataclass(frozen=True)
class Translation:
    keys: Mapping[str, Any]
    findings: Sequence[Finding]
    columns: Mapping[str, str | None]  # the ids of names that had to change; None for a name that we added
    fixed: Sequence[str]  # inputs whose initial value stands as a number in other formulas


def translate(system: System, numbers: Mapping[str, float]) -> Translation:
    """`numbers` replace values of the file first, so that all its initial assignments follow them."""
    system.starts |= {name: const(value) for name, value in numbers.items() if name in system.starts}
    resolve_rates(system)
    return _Translator(Values(system)).translation()


class _Translator:
    def __init__(self, values: Values) -> None:
        self.values, self.system = values, values.system
        system = self.system
        self.states = values.states
        self.of_reactions = reaction_moves(values)
        self.moves = [*self.of_reactions, *rule_moves(values, system.rate_rules)]
        self.stated = _stated(system)
        self.roles = None if self.stated else infer_roles(values, self.moves)
        if not (self.roles or self.stated or any(move.source and move.target for move in self.of_reactions)):
            # Some files give each species a reaction whose law is its whole equation.
            self.moves = rule_moves(values, {name: self._change(name) for name in self.states})
            self.roles = infer_roles(values, self.moves) if self.of_reactions else None
        if not self.roles and not self.stated:  # terms of rate rules are flows only in an epidemic
            self.moves = self.of_reactions
        self.compartments = self._compartments()

    def _compartments(self) -> list[str]:
        """The species that pass into each other. The first takes the rest of the population."""
        number, roles = self.values.number, self.roles
        linked = {
            end for move in self.moves if move.source and move.target for end in (move.source, move.target)
        }
        found = self.stated.get("compartments") or [name for name in self.states if name in linked]
        sizes = {name: number(symbol(name)) for name in found}
        people = [name for name in found if name not in self._animals()]
        if (
            not all(0 <= size < math.inf for size in sizes.values())
            or not 0 < sum(sizes[n] for n in people) <= 1e15
        ):
            self.roles, self.stated, self.moves = None, {}, self.of_reactions
            return []
        if self.stated:
            return list(found)
        at_risk = roles.at_risk if roles else [max(found, key=sizes.__getitem__)]
        first = sorted(at_risk, key=lambda name: (name not in people, -sizes[name]))
        return list(dict.fromkeys([*first[:1], *sorted(found, key=lambda name: name not in people)]))

    def _animals(self) -> list[str]:
        groups = self.roles.hosts if self.roles else self.stated.get("hosts", {}).values()
        return [name for group in groups for name in group]

    def _written(self, name: str, tree: Expr) -> float | str:
        with self.system.at(name):
            return as_value(tree)

    def translation(self) -> Translation:
        system, values = self.system, self.values
        actions = EventReader(values, self.compartments)
        left_out = {*actions.clocks, *self.stated.get("hosts", ())}
        starts = {name: values.initial(tree) for name, tree in system.starts.items() if name not in left_out}
        defined = [n for n, tree in system.rules.items() if n in system.species or values.has_state(tree)]
        parameters = {n: tree for n, tree in starts.items() if n not in self.states}
        parameters |= {n: tree for n, tree in system.rules.items() if n not in defined}
        auxiliary = {
            name: {
                "initial": self._written(name, starts[name]),
                "change": self._written(name, self._change(name)),
            }
            for name in self.states
            if name not in self.compartments
        }
        auxiliary |= {name: {"initial": 0.0, "change": 0.0} for name in actions.latches}
        columns: dict[str, str | None] = {
            name: id_ for id_, name in system.names.items() if name != id_ and not self.stated
        }
        columns |= dict.fromkeys(actions.latches)
        if not self.compartments:  # a model needs one
            columns[placeholder := system.new_name("unused")] = None
        model = {
            "title": system.title or PurePath(system.file).stem,
            "compartments": self.compartments or [placeholder],
            **self._roles(),
            "parameters": {name: self._written(name, tree) for name, tree in parameters.items()},
            "define": {
                name: self._written(name, system.rules[name]) for name in defined if name not in left_out
            },
            "auxiliary": auxiliary,
            "flows": dict(self._flows()),
        }
        known = {*self.states, *parameters, *defined, *model["flows"]}
        model["labels"] = {name: label for name, label in system.labels.items() if name in known}
        people = [name for name in self.compartments if name not in self._animals()]
        sizes = [values.number(symbol(name)) for name in people]
        population = math.fsum(sizes) or 1.0
        initial = {n: self._written(n, starts[n]) for n in self.compartments if starts[n] is not ZERO}
        initial |= {name: 0.0 for name in self._animals() if name not in initial}
        if people and (self.stated or not names(starts[people[0]])):
            initial.pop(people[0], None)
        keys = {
            **{key: system.annotation[key] for key in ("start", "days") if key in system.annotation},
            "population": float(f"{population:.15g}"),
            "solver": {"tolerance": TOLERANCE},
            "initial": initial,
            "measures": actions.measures,
            "events": actions.events,
            "model": {key: value for key, value in model.items() if value or key == "infected"},
        }
        copied = {n for name in system.starts if name in parameters for n in names(system.starts[name])}
        copied = {n for name in copied for n in names(values.expanded(symbol(name)))}
        findings = [
            *([] if self.stated else notes.on_roles(self.roles, self.compartments, sizes)),
            *notes.on_system(system, columns),
        ]
        fixed = [name for name in (*self.states, *values.stepped) if name in copied]
        keys = {key: value for key, value in keys.items() if value}
        if self.stated.get("demography"):  # its flows are reactions now, but R0 and incidence still follow it
            keys["demography"] = {}
        return Translation(keys, findings, columns, fixed)

    def _change(self, name: str) -> Expr:
        reactions = self.system.reactions.values()
        terms = (each.changes[name] * each.rate for each in reactions if name in each.changes)
        return self.system.rate_rules.get(name) or total(terms)

    def _roles(self) -> dict[str, Any]:
        if not self.roles:
            return {"infected": [], **{key: self.stated[key] for key in _ROLES if key in self.stated}}
        return {
            "infected": [name for name in self.roles.infected if name in self.compartments],
            "dead": self.roles.dead,
            "hosts": {self.system.new_name("animals"): group for group in self.roles.hosts},
        }

    def _either_way(self, move: Move) -> bool:
        """Whether a rate may turn negative. In an epidemic, that it might is too little to split its flow."""
        if never_negative(self.values, move.rate):
            return False
        people = sum(self.values.number(symbol(name)) for name in self.compartments)
        return not self.roles or seen_negative(self.values, move.rate, people)

    def _flows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        unused, people = set(self.system.reactions), set(self.compartments)
        renamed = self.system.annotation.get("flows") if self.stated else None
        for move in self.moves:
            ends = {key: end for key, end in (("from", move.source), ("to", move.target)) if end in people}
            if not ends:
                continue
            name = move.name if move.name in unused else self.system.new_name(move.name)
            unused.discard(name)
            flow: dict[str, Any] = {**ends, "rate": self._written(move.name, move.rate)}
            if not self.stated and self._either_way(move):
                flow["net"] = True
            if isinstance(renamed, dict) and isinstance(own := renamed.get(name), str):
                self.system.labels |= {own: self.system.labels[name]} if name in self.system.labels else {}
                name = own
            yield name, flow


def _stated(system: System) -> dict[str, Any]:
    """The roles that epiwerk wrote into the file, unless its species have been changed since."""
    stated = dict(system.annotation)
    species = {name for name in system.species if name in system.starts}
    hosts = stated.get("hosts", {})
    groups = [stated.get("compartments"), *(hosts.values() if isinstance(hosts, dict) else [None])]
    for group in groups:
        if not isinstance(group, list) or not all(isinstance(n, str) and n in species for n in group):
            return {}
    return stated if species == set(stated["compartments"]) else {}
