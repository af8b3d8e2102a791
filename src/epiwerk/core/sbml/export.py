"""The first scenario of a study as SBML: its equations, values, measures and events."""

import json
from collections.abc import Sequence
from html import escape
from typing import Any

from epiwerk.core.errors import InputError
from epiwerk.core.model.calculus import vanishes_with
from epiwerk.core.model.declaration import unused_name
from epiwerk.core.model.description import Formula, Measure, Schedule, Study, Transfer
from epiwerk.core.model.document import Key
from epiwerk.core.model.expression import (
    INFINITY,
    ONE,
    ZERO,
    Expr,
    apply,
    const,
    maximum,
    minimum,
    names,
    select,
    substitute,
    symbol,
    total,
)
from epiwerk.core.model.references import dependency_order, named_formulas
from epiwerk.core.sbml.files import ANNOTATION
from epiwerk.core.sbml.infix import spelt_out
from epiwerk.core.sbml.mathml import TIME
from epiwerk.core.sbml.writer import Writer
from epiwerk.core.text.messages import message, translated

_AS_TOML = message("sbml.cannot_express.remedy", "Leave it out, or write the model as .toml.")


def as_sbml(study: Study) -> str:
    for key in ("ages", "regions", "agents"):
        if key in study.key.document.data:
            raise _inexpressible(study.key / key, f"[{key}]")
    for stay in study.model.stays.values():
        raise _inexpressible(stay.key, "stay")
    return _Export(study).text()


def _inexpressible(key: Key, name: str) -> InputError:
    return key.error(message("sbml.cannot_express", "SBML cannot express '{name}'.", name=name), _AS_TOML)


def _no_calendar(key: Key) -> InputError:
    return (key / "every").error(
        message(
            "sbml.no_calendar", "SBML has no calendar, so nothing can repeat on the same date each year."
        ),
        message("sbml.no_calendar.remedy", "Write every = 365.25, or write the model as .toml."),
    )


class _Export:
    def __init__(self, study: Study) -> None:
        self.study, self.model = study, study.model
        self.spec = spec = next(iter(study.specs.values()))
        model = self.model
        title = translated(study.title) + (f" ({translated(spec.name)})" if len(study.specs) > 1 else "")
        self.labels = {name: translated(label) for name, label in model.labels.items()}
        self.writer = Writer(title, self.labels)
        self.taken = {*model.states, *spec.parameters, *model.definitions, *model.flows}
        for name in sorted(self.taken, key=lambda name: (not name.isascii(), name)):
            self.writer.id_of(name)
        everyone = const(study.population) if model.closed else total(map(symbol, model.people))
        living = total(symbol(name) for name in model.people if name not in model.dead)
        self.sums = {
            symbol("N"): everyone,
            symbol("living"): living,
            symbol("population"): const(study.population),
        }
        instant = {name for name, flow in model.flows.items() if flow.instant}  # their rate is 0
        self.counting = instant | {name for name, parts in model.totals.items() if instant.issuperset(parts)}
        self.sums |= {symbol(name): ZERO for name in self.counting - spec.parameters.keys()}
        self.formulas = named_formulas(model, spec)
        self.measured = {name for measure in spec.measures for name in measure.acts_on}
        self.bases = {name: self._new(f"{name}_base") for name in sorted(self.measured)}
        # What a name comes to without measures, which is how measures and initial values read it.
        self.unmeasured = {symbol(name): symbol(base) for name, base in self.bases.items()}
        self.varying = {"t", "N", "living", *model.states, *model.flows.keys() - spec.parameters.keys()}
        self.varying |= self.measured | {n for n, v in spec.parameters.items() if isinstance(v, Schedule)}
        for name in dependency_order(self.formulas):
            used = names(tree := self.formulas[name].tree)
            self.varying |= set() if self.varying.isdisjoint(used) else {name}
            if name not in self.measured and not self.unmeasured.keys().isdisjoint(map(symbol, used)):
                self.unmeasured[symbol(name)] = substitute(tree, self.unmeasured)

    def _new(self, wanted: str) -> str:
        self.taken.add(name := unused_name(wanted, self.taken, "_"))
        return name

    def _tree(self, value: Any, name: str, *, unmeasured: bool = False) -> Expr:
        if isinstance(value, Schedule):
            return _schedule(value)
        if not isinstance(value, Formula):
            raise value.key.error(
                message(
                    "sbml.uncertain", "SBML needs one value for '{name}', which is uncertain.", name=name
                ),
                message("sbml.uncertain.remedy", "Give it one: --set {name}=…", name=name),
            )
        if "incidence_7d" in names(value.tree):
            raise _inexpressible(value.key, "incidence_7d")
        return substitute(substitute(value.tree, self.unmeasured if unmeasured else {}), self.sums)

    def text(self) -> str:
        model, spec, writer = self.model, self.spec, self.writer
        self._states()
        switches = [self._switch(measure) for measure in spec.measures]
        for name, value in spec.parameters.items():
            tree = self._tree(value, name)
            if name in self.measured:
                base, own = self.bases[name], [s for s in switches if name in s[0].acts_on]
                self._value(base, self._tree(value, name, unmeasured=True))
                as_is = symbol(base) if tree is self._tree(value, name, unmeasured=True) else tree
                writer.rule(name, self._under_measures(as_is, own))
            else:
                self._value(name, tree)
        for name, formula in model.definitions.items():
            if name not in self.counting:
                writer.rule(name, self._tree(formula, name))
        flows = self._reactions()
        for index, event in enumerate(spec.events):
            self._event(event, len(spec.events) - index)
        self._annotate(flows)
        return writer.text()

    def _value(self, name: str, tree: Expr) -> None:
        if self.varying.isdisjoint(names(tree)):
            self.writer.parameter(name, tree, constant=True)
        else:
            self.writer.rule(name, tree)
            self.varying.add(name)

    def _states(self) -> None:
        model, home = self.model, self._new("place")
        first, *others = model.people
        self.sums, sums = self.sums | {symbol("N"): const(self.study.population)}, self.sums
        starts = {n: self._tree(v, f"initial.{n}", unmeasured=True) for n, v in self.spec.initial.items()}
        self.sums = sums
        if first not in starts:
            starts[first] = self.study.population - total(starts.get(name, ZERO) for name in others)
        for name in model.compartments:
            self.writer.species(name, starts.get(name, ZERO), home)
        for name, state in model.auxiliary.items():
            self.writer.rule(name, self._tree(state.change, name), start=starts.get(name, ZERO))

    def _amounts(self, action: Measure | Transfer) -> dict[str, Expr]:
        if action.yearly:
            raise _no_calendar(action.key)
        return {
            part: self._tree(value, f"{action.name}.{part}", unmeasured=part not in ("share", "number"))
            for part, value in action.amounts.items()
        }

    def _switch(self, measure: Measure) -> tuple[Measure, Expr, Expr, Expr]:
        """The measure, its weight from 0 to 1, its strength, and when it began."""
        amounts, passed = self._amounts(measure), None
        if measure.trigger:
            flag = self._new(f"{self.writer.id_of(measure.name)}_on")
            on, since = apply("eq", symbol(flag), ONE), ZERO
            when = self._tree(measure.trigger.when, measure.name)
            end = ~when & (self._tree(measure.trigger.release, "") if measure.trigger.release else ONE)
            start: dict[str, Expr] = {flag: ONE}
            self.writer.parameter(flag, ZERO, constant=False)
            rivals = [m for m in self.spec.measures if m.action == "set" and m.parameter == measure.parameter]
            if {"min_days", "ramp"} & amounts.keys() or (measure.action == "set" and len(rivals) > 1):
                since = symbol(clock := self._new(f"{flag}_since"))
                self.writer.parameter(clock, ZERO, constant=False)
                start[clock] = select(on, since, TIME)
                end &= (since + amounts["min_days"] <= TIME) if "min_days" in amounts else ONE
            self.writer.event(self._new(f"{measure.name}_starts"), when, start)
            self.writer.event(self._new(f"{measure.name}_ends"), end, {flag: ZERO})
        else:
            since = first = amounts["from"]
            on = first <= TIME
            if "every" in amounts:  # by a remainder of time, which tells a reader that the rates repeat
                every, until = amounts["every"], amounts["until"]
                spell = apply("floor", (TIME - first) / every)
                since, passed = first + spell * every, TIME - first - every * spell
                on = (ONE if (until <= every) is ONE else on) & (passed < until - first)
                on &= (spell < amounts["times"]) if "times" in amounts else ONE
            elif "until" in amounts:
                on &= amounts["until"] > TIME
        weight = on
        if ramp := amounts.get("ramp"):
            passed = passed or TIME - since
            weight = select(on, select(ramp <= passed, 1, passed / ramp), 0)
        return measure, weight, amounts[measure.action], since

    def _under_measures(self, value: Expr, switches: Sequence[tuple[Measure, Expr, Expr, Expr]]) -> Expr:
        """Each `set` in the order of their start, then every `multiply`."""
        sets = [switch for switch in switches if switch[0].action == "set"]
        if len(sets) < 2 or all(since.op == "const" for *_, since in sets):
            for measure, weight, strength, _ in sorted(sets, key=lambda switch: switch[3].value or 0):
                ramped = "ramp" in measure.amounts
                value = (
                    (1 - weight) * value + weight * strength if ramped else select(weight, strength, value)
                )
        else:
            for index, (measure, on, strength, since) in enumerate(sets):
                if "ramp" in measure.amounts:
                    raise _inexpressible(measure.key / "ramp", "ramp")
                for _, other, _, began in sets[:index]:
                    on &= ~(other & (since < began))
                value = select(on, strength, value)
        for measure, weight, strength, _ in switches:
            if measure.action == "multiply":
                value *= (
                    1 + weight * (strength - 1) if "ramp" in measure.amounts else select(weight, strength, 1)
                )
        return value

    def _reactions(self) -> dict[str, str]:
        """Returns the names of the flows that had to take another id."""
        flows = {name: flow for name, flow in self.model.flows.items() if not flow.instant}
        rates = {name: self._tree(flow.rate, name) for name, flow in flows.items()}
        known = {symbol(name): self.formulas[name].tree for name in self.formulas}
        expanded: dict[Expr, Expr] = {}
        for name in dependency_order(self.formulas):
            expanded[symbol(name)] = substitute(known[symbol(name)], expanded)
        renamed: dict[str, str] = {}
        for name, flow in flows.items():
            limit = None
            if flow.source:
                held = symbol(flow.source)
                exits = [n for n, each in flows.items() if each.source == flow.source]
                if not vanishes_with(substitute(flow.rate.tree, expanded), held, self.sums):
                    entering = total(rates[n] for n, each in flows.items() if each.target == flow.source)
                    asked = total(rates[n] for n in exits)
                    limit = held, select(entering < asked, rates[name] * entering / asked, rates[name])
                    limit = (held, ZERO) if entering is ZERO else limit
            own = self._new(f"{name}_flow") if name in self.spec.parameters else name
            self.labels |= {own: self.labels[name]} if name in self.labels else {}
            self.writer.reaction(own, (flow.source, flow.target), rates[name], limit)
            renamed |= {self.writer.id_of(own): name} if self.writer.id_of(own) != name else {}
        return renamed

    def _event(self, event: Transfer, priority: int) -> None:
        amounts = self._amounts(event)
        changes = {name: self._tree(value, name) for name, value in event.sets.items()}
        held = total(symbol(source) for source, _ in event.moves.values() if source)
        for source, target in event.moves.values():
            if "share" in amounts:
                moved = amounts["share"] * symbol(source or "")
            elif source and len(event.moves) > 1:
                moved = select(held > 0, minimum(amounts["number"], held) * symbol(source) / held, 0)
            else:
                moved = minimum(amounts["number"], held) if source else amounts["number"] / len(event.moves)
            for end, change in ((source, -moved), (target, moved)):
                changes |= {end: changes.get(end, symbol(end)) + change} if end else {}
        if event.trigger:
            for part in [
                *({"min_days", "times"} & amounts.keys()),
                *["release"] * bool(event.trigger.release),
            ]:
                raise _inexpressible(event.key / part, part)
            trigger = self._tree(event.trigger.when, event.name)
        elif "every" in amounts:
            self.writer.parameter(clock := self._new(f"{event.name}_next"), amounts["day"], constant=False)
            changes[clock] = symbol(clock) + amounts["every"]
            last = (
                amounts["day"] + (amounts["times"] - 0.5) * amounts["every"]
                if "times" in amounts
                else INFINITY
            )
            until = minimum(last, amounts.get("until", INFINITY))
            trigger = (symbol(clock) <= TIME) & (ONE if until is INFINITY else until > TIME)
        else:
            trigger = amounts["day"] <= TIME
        clashes = event.name in self.spec.parameters
        self.writer.event(
            self._new(f"{event.name}_event") if clashes else event.name, trigger, changes, priority
        )

    def _annotate(self, flows: dict[str, str]) -> None:
        """What SBML has no words for, so that epiwerk reads the file as the same model."""
        model, study = self.model, self.study
        stated: dict[str, Any] = {
            "compartments": model.compartments,
            "susceptible": model.susceptible_stated and model.susceptible,
            "infected": model.infected,
            "dead": model.dead,
            "hosts": model.hosts,
            "reservoirs": model.reservoirs,
            "levels": model.levels,
            "variants": model.variants,
            "demography": bool(model.demography),
            "days": study.days,
            "start": study.start and study.start.isoformat(),
            "names": {id_: n for n, id_ in self.writer.ids.items() if id_ != n and n not in model.flows},
            "flows": flows,
        }
        if capacity := model.capacity:
            load, limit = (
                spelt_out(self._tree(each, "capacity")) for each in (capacity.load, capacity.limit)
            )
            stated["capacity"] = {"load": load, "limit": limit, "deaths": capacity.deaths}
        text = escape(json.dumps({key: value for key, value in stated.items() if value}), quote=False)
        element = f'<epiwerk:model xmlns:epiwerk="{ANNOTATION}">{text}</epiwerk:model>'  # not prose
        self.writer.model.appendAnnotation(element)


def _schedule(schedule: Schedule) -> Expr:
    """A binary search over its days, which keeps the formula shallow."""
    if schedule.yearly:
        raise _no_calendar(schedule.key)
    days, values, time = schedule.days, schedule.values, TIME
    if every := schedule.every:
        time = TIME - every * apply("floor", (TIME - days[0]) / every)
        if days[-1] < days[0] + every:
            days, values = (*days, days[0] + every), (*values, values[0])

    def between(low: int, high: int) -> Expr:
        if low < high:
            middle = (low + high + 1) // 2
            return select(time < days[middle], between(low, middle - 1), between(middle, high))
        if schedule.between == "step" or low == len(days) - 1:
            return const(values[low])
        slope = (values[low + 1] - values[low]) / (days[low + 1] - days[low])
        return values[low] + slope * (maximum(time - days[0], 0) if low == 0 else time - days[low])

    return between(0, len(days) - 1)
