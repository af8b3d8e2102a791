"""SBML's events as measures, where they set parameters on known days, and otherwise as events."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

from epiwerk.core.errors import InputError
from epiwerk.core.model.expression import (
    COMPARISONS,
    INFINITY,
    ONE,
    ZERO,
    Expr,
    const,
    maximum,
    minimum,
    names,
    select,
    substitute,
    symbol,
)
from epiwerk.core.sbml.flows import cancelled, never_negative
from epiwerk.core.sbml.infix import as_value, spelt_out
from epiwerk.core.sbml.mathml import RATE_OF, TIME
from epiwerk.core.sbml.system import Event, System
from epiwerk.core.sbml.values import Values
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

_NEVER = const(1e9)  # the day of an event that a constant switches off
Table = dict[str, Any]


@dataclass(frozen=True)
class _Timed:
    event: Event
    day: Expr
    happens: Expr


def _conjuncts(condition: Expr) -> list[Expr]:
    stack, found = [condition], dict[Expr, None]()
    while stack:
        if (node := stack.pop()) not in found:
            found[node] = None
            stack += node.args if node.op == "and" else ()
    return [node for node in found if node.op != "and"]


def _readers(system: System, events: Sequence[Event]) -> set[str]:
    """The names that the equations and these events read."""
    trees = [*system.rules.values(), *system.rate_rules.values(), *system.sizes.values()]
    trees += [tree for each in system.reactions.values() for tree in (each.rate, *each.changes.values())]
    trees += [tree for each in events for tree in (each.trigger, each.delay, *each.assignments.values())]
    return {name.removesuffix(RATE_OF) for tree in trees for name in names(tree)}


class EventReader:
    """A parameter that an event sets to more than a known value on a known day becomes an auxiliary state."""

    def __init__(self, values: Values, compartments: Collection[str]) -> None:
        self.values, self.compartments = values, compartments
        self.measures: list[Table] = []
        self.events: list[Table] = []
        self.clocks: list[str] = []  # parameters that only time a repeat
        self.latches: list[str] = []  # auxiliary states that the events need beside those of the file
        given, read = values.system.events, []
        for event in given:
            if event.priority is not None and not values.is_constant(event.priority):
                raise self._refusal(event)
        for event in sorted(given, key=lambda each: -values.number(each.priority or ZERO)):
            with values.system.at(event.name):
                once, every = self._without_repeat(event, given)
                read.append((once, self._timed(once), every))
        plain = [when for _, when, every in read if when and not every]
        while True:
            measures = {when.event.name for when in plain}
            values.add_states(
                n for event, *_ in read if event.name not in measures for n in event.assignments
            )
            if len(rest := [when for when in plain if self._sets_known_values(when.event)]) == len(plain):
                break
            plain = rest
        self._set_on_days(plain)
        for event, when, every in read:
            if event.name not in measures and event.assignments and not (when and when.happens is ZERO):
                with values.system.at(event.name):
                    self._add_events(event, {"day": _day(when), **every} if when else self._trigger(event))

    def _sets_known_values(self, event: Event) -> bool:
        return not any(
            map(self.values.has_state, (*map(symbol, event.assignments), *event.assignments.values()))
        )

    def _refusal(self, event: Event) -> InputError:
        return InputError(
            message("sbml.event", "Cannot carry over the event '{name}'.", name=shorten(event.name)),
            message(
                "sbml.event.remedy",
                "A delay needs a trigger on time alone and constant values, and a priority must be constant.",
            ),
            self.values.system.place(event.name),
        )

    def _without_repeat(self, event: Event, events: Sequence[Event]) -> tuple[Event, Table]:
        """An event that repeats waits for `time >= next`, and puts `next` off by its period."""
        values, others = self.values, [each for each in events if each is not event]
        for clock, tree in event.assignments.items():
            period, parts = cancelled(tree - symbol(clock)), _conjuncts(event.trigger)
            due = [part for part in parts if part.op in ("lt", "le") and part.args == (symbol(clock), TIME)]
            if not due or not values.is_constant(period) or not values.number(period) > 0:
                continue
            rest = {name: value for name, value in event.assignments.items() if name != clock}
            ends = [part for part in parts if part not in due]
            once = replace(event, trigger=substitute(due[0], {symbol(clock): values.initial(symbol(clock))}))
            once = replace(once, assignments=rest)
            if (
                clock in _readers(values.system, [*others, once])
                or any(clock in each.assignments for each in others)
                or not all(p.op == "lt" and p.args[0] is TIME and values.is_constant(p.args[1]) for p in ends)
            ):
                continue
            self.clocks.append(clock)
            until = {"until": as_value(minimum(*(p.args[1] for p in ends)) + event.delay)} if ends else {}
            return once, {"every": as_value(period), **until}
        return event, {}

    def _timed(self, event: Event) -> _Timed | None:
        """The one day on which a trigger turns true. None if it depends on more than time and constants."""
        values, first, last, happens, strict = self.values, None, INFINITY, ONE, False
        for part in _conjuncts(event.trigger):
            if values.is_constant(part):
                happens &= part
            elif part.op not in COMPARISONS or (crossing := values.crossing(part)) is None:
                if event.delay is not ZERO:
                    raise self._refusal(event)
                return None
            elif part.op == "eq" or crossing[1] < 0:
                first = crossing[0] if first is None else maximum(first, crossing[0])
                strict |= part.op == "lt" and values.number(crossing[0]) == 0
            else:
                last = minimum(last, crossing[0])
        steady = event.plain_delay and all(map(values.is_constant, event.assignments.values()))
        late = not event.values_of_trigger and event.plain_delay
        if event.delay is not ZERO and not (values.is_constant(event.delay) and (steady or late)):
            raise self._refusal(event)
        if first is None or values.number(first) < 0 or (values.number(first) == 0 and not strict):
            first, happens = ZERO, happens & const(event.fires_at_start)  # it holds from the start
        return _Timed(event, first + event.delay, happens if last is INFINITY else happens & (first < last))

    def _trigger(self, event: Event) -> Table:
        """Our triggers fire at the start if they hold then. Where SBML's does not, it must first cease."""
        trigger = event.trigger
        if self.values.number(trigger) and not event.fires_at_start:
            self.latches.append(ready := self.values.system.new_name(f"{event.name}_ready"))
            self.events.append({"name": f"{ready}_now", "when": spelt_out(~trigger), "set": {ready: 1}})
            trigger &= symbol(ready) > 0
        return {"when": spelt_out(trigger)}

    def _add_events(self, event: Event, timing: Table) -> None:
        """SBML takes all values from before the event. So the sizes of several moves are noted."""
        sets = {n: as_value(tree) for n, tree in event.assignments.items() if n not in self.compartments}
        moves: list[Table] = [
            {key: end for key, end in (("from", source), ("to", target)) if end}
            | {"number": as_value(number)}
            for source, target, number in self._transfers(event)
        ]
        later = []
        if len(moves) > 1:
            for move in moves:
                name = self.values.system.new_name(f"{event.name}_move")
                self.latches.append(due := self.values.system.new_name(f"{name}_due"))
                sets[due] = move["number"]
                when = {"when": f"{due} > 0"} if "when" in timing else timing
                later.append({"name": name, **move, "number": due, **when, "set": {due: 0}})
        first = (moves[0] if len(moves) == 1 else {}) | ({"set": sets} if sets else {})
        self.events += [{"name": event.name, **first, **timing}, *later] if first else []

    def _transfers(self, event: Event) -> Iterator[tuple[str | None, str | None, Expr]]:
        """Sources, targets and numbers. A loss that equals another's gain is one move."""
        gains = {
            n: cancelled(new - symbol(n)) for n, new in event.assignments.items() if n in self.compartments
        }
        for source, target in permutations(list(gains)[:20], 2):
            paired = {source, target} <= gains.keys() and cancelled(gains[source] + gains[target]) is ZERO
            if paired and never_negative(self.values, gains[target]):
                del gains[source]
                yield source, target, gains.pop(target)
        for name, gain in gains.items():
            if never_negative(self.values, gain):
                yield None, name, gain
            elif never_negative(self.values, loss := cancelled(-gain)):
                yield name, None, loss
            else:
                yield from ((None, name, maximum(gain, 0)), (name, None, maximum(loss, 0)))

    def _set_on_days(self, timed: list[_Timed]) -> None:
        current: dict[Expr, Expr] = {}  # in a measure, a parameter's own name is its value without measures
        for each in sorted(timed, key=lambda each: self.values.number(each.day)):
            event, before = each.event, current | {TIME: each.day}
            for name, tree in event.assignments.items() if each.happens is not ZERO else ():
                value = substitute(self.values.expanded(tree), before)
                current[symbol(name)] = select(each.happens, value, before.get(symbol(name), symbol(name)))
                label = event.name if len(event.assignments) == 1 else f"{event.name}_{name}"
                with self.values.system.at(event.name):
                    measure = {"name": label, "parameter": name, "from": _day(each), "set": as_value(value)}
                self.measures.append(measure)


def _day(timed: _Timed) -> float | str:
    return as_value(select(timed.happens, timed.day, _NEVER))
