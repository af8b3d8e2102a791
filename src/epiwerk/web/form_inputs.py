"""The inputs of one scenario, each with what a field and a slider need."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from epiwerk.core.model.description import (
    ByLevel,
    FileSchedule,
    Formula,
    Knots,
    Measure,
    Model,
    ScenarioSpec,
    Schedule,
    Study,
    Transfer,
)
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.expression import Expr, const, evaluate, names, symbol
from epiwerk.core.text.catalogues import catalogue, languages
from epiwerk.core.text.messages import joined, message, plural, written
from epiwerk.core.text.phrases import numeral, rounded
from epiwerk.scenarios.present.input_labels import (
    change_label,
    is_contacts,
    label_and_unit,
    moved_label,
    parameter_label,
)
from epiwerk.scenarios.present.labels import FLOWS
from epiwerk.web.problems import Json
from epiwerk.web.remarks import on_cut, on_infected, on_parameter

KeyPath = Sequence[str | int]
PEOPLE = message("web.form.unit.people", "people")
DAYS = message("web.form.unit.days", "days")
_SHARE = message("web.form.unit.share", "share")
_A_DAY = message("web.form.unit.a_day", "a day")
_MOST_DRAWN = 100  # from twice as many days of an event on, only some are marked
_CALENDAR_YEAR = 365.25 / 365


class FormInputs:
    """`study` has its model as the file has it, not split by levels."""

    def __init__(self, study: Study, spec: ScenarioSpec) -> None:
        self.study, self.spec = study, spec
        self._known: dict[str, float | None] = {"population": study.population}

    def section(self, path: KeyPath, table: Mapping[str, Any]) -> Json:
        """The fields for the `parameters` and `initial` values that a table names, and for its actions."""
        spec, model = self.spec, self.study.model
        parameters, initial = table.get("parameters", ()), table.get("initial", ())
        states = dict.fromkeys((*model.states, *spec.initial))
        initial = [name for name in states if name in initial or (not path and name in spec.initial)]
        own = [each for each in spec.actions if self._home(each) == list(path)]
        return {
            "parameters": [
                self._parameter(name, list(at), value, labels)
                for name in parameters
                for at, value, labels in self._entries([*path, "parameters", name], spec.parameters[name])
            ],
            "initial": [self._initial(name, [*path, "initial", name]) for name in initial],
            "measures": [self._measure(each) for each in own if isinstance(each, Measure)],
            "events": [self._event(each) for each in own if isinstance(each, Transfer)],
        }

    def _home(self, action: Measure | Transfer) -> list[str | int] | None:
        """The path of its scenario, or none for what all share. None if an SBML file holds it."""
        path, document = action.key.path, self.study.key.document
        if document.origin and len(path) == 2:
            own = document.origin.written.data.get(str(path[0]), ())
            if isinstance(path[1], int) and path[1] >= len(own):
                return None
        return list(path[:2]) if path[0] == "scenarios" else []

    def _entries(self, path: KeyPath, given: object) -> Iterator[tuple[KeyPath, object, Sequence[str]]]:
        """A value by level or variant has a field for each, where the scenario file itself holds it."""
        if isinstance(given, ByLevel) and list(given.key.path) == list(path):
            yield from ((value.key.path, value, sorted(labels)) for labels, value in given.entries.items())
        else:
            yield path, given, ()

    def rested_on(self, name: str) -> bool:
        """Whether a fit took this input as given or estimated it. A file of bare draws does not say."""
        fit = self.study.fit
        if self.study.fitted_until is None:
            return False
        return name in fit.inputs if fit and fit.inputs else "." not in name.removeprefix("initial.")

    def _parameter(self, name: str, path: KeyPath, given: object, labels: Sequence[str] = ()) -> Json:
        model = self.study.model
        label, unit = label_and_unit(parameter_label(self.study, name))
        label = joined(label, *labels, by=", ") if labels else label
        found = self._input("_".join((name, *labels)), path, label, unit, given)
        if (value := found["value"]) is not None and not is_share(unit):
            usual = self.value(model.parameters.get(name)) or 0
            found |= slider_range(value, usual if not value else 0)
        is_rate = str(unit) in _in_any_language(_A_DAY) and name not in model.counts
        return found | {
            "raw": is_rate or not (unit or name in model.labels or name in model.counts or labels),
            "percent": is_share(unit),
            "locked": self.rested_on(name) or self.rested_on(found["name"]),
            "remark": on_parameter(value, share=is_share(unit), rate=is_rate),
        }

    def _initial(self, name: str, path: KeyPath) -> Json:
        model, people = self.study.model, self.study.population
        label, unit = label_and_unit(model.label(name))
        given = self.spec.initial.get(name) or Formula(const(0), "0", self.study.key)
        locked = {"locked": self.study.fitted_until is not None}
        if name in model.auxiliary or not model.of_people([name]):
            return self._input(name, path, label, unit, given) | locked
        found = self._input(name, path, label, PEOPLE if people > 1 else _SHARE, given)
        if (value := found["value"]) is not None:
            usual = people * (1e-4 if name in model.infected else 0.3)
            found |= slider_range(value, 0 if value else max(usual, people > 1), whole=people > 1)
            found["max"] = min(found["max"], people)
            found["remark"] = on_infected(value, people) if name in model.infected else ""
        return found | locked

    def _measure(self, measure: Measure) -> Json:
        path, amounts = measure.key.path, measure.amounts
        strength = self._parameter(measure.parameter, [*path, measure.action], amounts[measure.action])
        plain = None
        if measure.action == "multiply":
            strength |= {"label": message("web.form.factor", "Factor"), "unit": ""}
            strength |= {"percent": False, "remark": ""}
            if (factor := strength["value"]) is not None:
                strength |= {"min": min(0, factor), "max": max(2, math.ceil(factor)), "step": 0.01}
                plain = self._change(measure, factor)
        return self._timing(measure, ("from", "until", "ramp", "every")) | {
            "parameter": measure.parameter,
            "action": measure.action,
            "strength": strength | {"name": measure.action, "locked": False},
            "plain": plain,
        }

    def _change(self, measure: Measure, factor: float) -> Json:
        """A factor as the share by which it lowers or raises its parameter."""
        contacts = is_contacts(self.study, self.spec, measure.parameter)
        name, size = ("reduction" if factor <= 1 else "increase"), round(abs(1 - factor), 12)
        found = number_field(name, [*measure.key.path, name], change_label(name, contacts=contacts), "", size)
        limits = {"min": 0, "max": 1} if factor <= 1 else {"min": 0.01, "max": max(2, math.ceil(size))}
        remark = on_cut(factor) if contacts else ""
        return found | limits | {"step": 0.01, "percent": True, "contacts": contacts, "remark": remark}

    def _event(self, event: Transfer) -> Json:
        size = None
        if (given := event.amounts.get(event.action)) is not None:
            share, path = event.action == "share", [*event.key.path, event.action]
            label = moved_label(share=share)
            size = self._input(event.action, path, label, _SHARE if share else PEOPLE, given)
            size |= {"percent": share, "unit": ""} | ({"min": 0, "max": 1, "step": 0.01} if share else {})
        found = self._timing(event, ("day", "until", "every", "times"))
        days = [] if found["day"] is None else [found["day"]]
        if days and (every := found["every"]) and every > 0:
            every *= _CALENDAR_YEAR if event.yearly else 1
            first = max(0, math.ceil(-days[0] / every))
            last = min((self.study.days - days[0]) // every + 1, found["times"] or math.inf)
            rounds = np.arange(first, last, max(1, (last - first) // _MOST_DRAWN))
            days = (days[0] + every * rounds).tolist()
        end = math.inf if found["until"] is None else found["until"]
        return found | {
            "source": event.source,
            "target": event.target,
            "seeds": event.key.path[0] == "variants" and event.key.path[-1],
            "size": size,
            "days": [day for day in days if 0 <= day <= self.study.days and day < end],
        }

    def _timing(self, action: Measure | Transfer, parts: Sequence[str]) -> Json:
        amounts, trigger = action.amounts, action.trigger
        times = {part: self.value(amounts.get(part)) for part in parts}
        return {
            "name": action.name,
            "path": action.key.path,
            **times,
            "yearly": action.yearly,
            "uncertain": [part for part, value in times.items() if part in amounts and value is None],
            "when": trigger.when.text if trigger else None,
            "release": trigger.release.text if trigger and trigger.release else None,
            "locked": self.rested_on(f"{action.name}.{action.action}"),
        }

    def _input(self, name: str, path: KeyPath, label: str, unit: str, given: object) -> Json:
        found = number_field(name, path, label, unit, self.value(given))
        if not isinstance(given, Formula):
            kind, text = _described(given)
            return found | {"kind": kind, "expression": self._fitted(given) or text}
        try:
            float(given.text)
        except ValueError:
            return found | {"kind": "expression", "expression": given.text}
        return found

    def _fitted(self, given: object) -> str | None:
        """What a fit has put in the place of a distribution: the middle 95% of its draws."""
        prior = given.distribution if isinstance(given, Knots) else given
        if not isinstance(prior, Distribution):
            return None
        draws = next((each for (_, key), each in self.study.draws.items() if key == prior.key), None)
        if draws is None:
            return None
        if isinstance(given, Knots):
            return plural(
                "web.form.fitted_knots", "fitted at {n} knot", "fitted at {n} knots", len(given.days)
            )
        low, high = np.quantile(draws, [0.025, 0.975])
        return message(
            "web.form.fitted", "fitted: {low} to {high}", low=rounded(low, 3), high=rounded(high, 3)
        )

    def value(self, given: object, depth: int = 0) -> float | None:
        """The number that a formula comes to, if that is the same on all days and in all runs."""
        if not isinstance(given, Formula) or depth > 50:
            return None
        parts: dict[Expr, float] = {}
        for name in names(given.tree):
            if name not in self._known:
                self._known[name] = self.value(self.spec.parameters.get(name), depth + 1)
            if (value := self._known[name]) is None:
                return None
            parts[symbol(name)] = value
        number = float(evaluate(given.tree, parts))
        return number if abs(number) < 1e300 else None


def _described(given: object) -> tuple[str, str]:
    if isinstance(given, Schedule):
        low, high = min(given.values), max(given.values)
        return "schedule", plural(
            "web.form.schedule",
            "{n:,} point from {low:,.10g} to {high:,.10g}",
            "{n:,} points from {low:,.10g} to {high:,.10g}",
            len(given.days),
            low=low,
            high=high,
        )
    if isinstance(given, Knots):
        prior = _described(given.distribution)[1]
        return "distribution", plural(
            "web.form.knots", "{prior} at {n} knot", "{prior} at {n} knots", len(given.days), prior=prior
        )
    if isinstance(given, Distribution):  # in the file's own keywords, but with the language's numbers
        arguments = [joined(name, numeral(f"{value:g}")) for name, value in given.arguments.items()]
        return "distribution", joined(given.family, "(", joined(*arguments, by=", "), ")", by="")
    if isinstance(given, FileSchedule):
        return "schedule", given.file.path
    if isinstance(given, ByLevel):
        return "other", message("web.form.by_level", "by level or variant")
    return "other", message("web.form.by_stratum", "by stratum")


def bare_label(model: Model, name: str) -> str:
    if name in model.flows and name not in model.labels:
        return FLOWS.get(name.replace("_", " "), name)
    return label_and_unit(model.label(name))[0]


def is_share(unit: str) -> bool:
    """By the unit as the model's file has it, so that a slider is the same in every language."""
    return str(unit).startswith(_in_any_language(_SHARE))


@cache
def _in_any_language(unit: str) -> tuple[str, ...]:
    """A fitted file, and a model from the form, have their labels in the language in which they were made."""
    return tuple(written(unit, catalogue(each)) for each in languages())


def number_field(name: str, path: KeyPath, label: str, unit: str, value: float | None) -> Json:
    found = {"name": name, "path": path, "label": label, "unit": unit, "kind": "number", "value": value}
    if value is None:
        limits: Mapping[str, float | None] = dict.fromkeys(("min", "max", "step"))
    elif is_share(unit) and (value == 0 or 0.2 <= value <= 1):
        limits = {"min": 0, "max": 1, "step": 0.005}
    else:
        limits = slider_range(value, whole=unit == PEOPLE and value >= 1)
    return found | {"expression": None, **limits}


def slider_range(value: float, usual: float = 0, *, low: float = 0, whole: bool = False) -> Json:
    """Up to a round number at least twice the value, in 100 to 500 steps."""
    reach = max(2 * abs(value), 2 * abs(usual), 1e-30) if value or usual else 1
    power = math.floor(math.log10(reach))
    high = next(top for digit in (1, 2, 5, 10, 20) if (top := float(f"{digit}e{power}")) >= reach)
    step = float(f"1e{math.floor(math.log10(high) + 1e-9) - 2}")
    return {"min": -high if value < 0 else low, "max": high, "step": max(step, 1) if whole else step}
