"""People's terms in the form, and the edits of the file's own numbers that stand for a change to one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.description import Formula, ScenarioSpec, Schedule, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.expression import evaluate, names
from epiwerk.core.model.quantities import Quantities
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten
from epiwerk.web.bodies import Edit
from epiwerk.web.form_inputs import KeyPath, number_field, slider_range
from epiwerk.web.problems import Json
from epiwerk.web.remarks import on_days, on_r0
from epiwerk.web.terms import Probes, Term, Terms

_SAME = 1e-5  # relative: the file gets seven digits
_CHANGES = {"reduction": -1, "increase": 1}


def shared_spec(split: Study) -> ScenarioSpec:
    """What a scenario that sets nothing would have, with values by level as the file has them."""
    axes = {**split.model.levels, **({"variant": split.model.variants} if split.model.variants else {})}
    quantities = Quantities(split.start, split.days, {axis: tuple(own) for axis, own in axes.items()})
    root, model = split.key, split.model.unsplit or split.model
    data, first = root.document.data, next(iter((split.unsplit or split.specs).values()))
    parameters = dict(model.parameters)
    initial: dict[str, Any] = {name: state.initial for name, state in model.auxiliary.items()}
    for name, given in data.get("parameters", {}).items():
        parameters[name] = quantities.parameter(given, root / "parameters" / name)
    for name, given in data.get("initial", {}).items():
        initial[name] = quantities.initial(given, root / "initial" / name)
    brought = [name for each in split.observations for name in parameters if name.startswith(f"{each.name}.")]
    parameters = {name: value for name, value in parameters.items() if name not in brought}
    return ScenarioSpec("", parameters, initial, first.measures, events=first.events)


def is_plain(edit: Edit) -> bool:
    """Whether its path is one of the form's, which the file does not have."""
    path = edit.path[2:] if edit.path[0] == "scenarios" else edit.path
    if len(path) == 3 and path[0] == "measures":
        return path[2] in ("r0", *_CHANGES)
    return len(path) == 2 and path[0] == "terms"


class PlainTerms:
    """Of a study. A scope is a scenario's name, or None for what all share."""

    def __init__(self, study: Study, probes: Probes) -> None:
        self.study, self._probes = study, probes
        tables = study.key.document.data.get("scenarios", {})
        self._own = {name: list(tables.get(name, {}).get("parameters", ())) for name in study.specs}
        self._terms: dict[str | None, Terms | None] = {}

    def terms(self, scope: str | None) -> Terms | None:
        scope = scope if scope is not None and self._own.get(scope) else None
        if scope not in self._terms:
            spec = self._shared() if scope is None else self.study.specs[scope]
            self._terms[scope] = Terms(self.study, spec, self._probes) if spec else None
        return self._terms[scope]

    def _shared(self) -> ScenarioSpec | None:
        """A scenario with the shared parameters, with its files read and its levels split."""
        name = min(self._own, key=lambda each: len(self._own[each]))
        spec = self.study.specs[name]
        if not self._own[name]:
            return spec
        shared = shared_spec(self.study).parameters
        back = {key: shared[key] for key in self._own[name] if key in shared}
        if self.study.unsplit or not all(
            isinstance(v, Formula | Schedule | Distribution) for v in back.values()
        ):
            return None
        return replace(spec, parameters={**spec.parameters, **back})

    def _offered(self, scope: str | None) -> Mapping[str, Term]:
        return terms.offered if (terms := self.terms(scope)) else {}

    def added_to(self, section: Json, scope: str | None) -> Json:
        """A section of the form with its `terms`, behind which their levers fold away."""
        offered, shared = self._offered(scope), self._offered(None)
        home, fitted = [] if scope is None else ["scenarios", scope], self.study.fitted_until is not None
        terms = [
            _input(term, [*home, "terms", name])
            | {"locked": fitted, "own": name not in shared or not _same(term.value, shared[name].value)}
            for name, term in offered.items()
        ]
        of_variants = [each for each in terms if each["term"] == "r0"]
        for each in of_variants:  # on one scale, so that they can be compared
            each["max"] = max(other["max"] for other in of_variants)
        r0 = self.study.key.document.data.get("r0")
        if scope is None and isinstance(r0, int | float):
            terms.insert(0, _input(Term("r0", "r0", "R0", r0, ""), ["r0"]) | {"locked": fitted})
        for parameter in section["parameters"]:
            parameter["raw"] |= any(term.lever == parameter["name"] for term in offered.values())
        for measure in section["measures"]:
            if found := self._r0_under(measure["parameter"], scope):
                (term, usual), value = found, measure["strength"]["value"]
                if measure["action"] == "set" and value and value > 0:
                    label = message("web.term.r0_during", "R0 while it acts")
                    during = replace(term, label=label, value=term.value * (value / usual) ** term.power)
                    measure["plain"] = _input(during, [*measure["path"], "r0"])
        return section | {"terms": terms}

    def _r0_under(self, parameter: str, scope: str | None) -> tuple[Term, float] | None:
        """R0 and its lever's value, if that is this parameter."""
        terms = self.terms(scope)
        if terms and (term := terms.offered.get("r0")) and term.lever == parameter:
            return term, terms.numbers[parameter]
        return None

    def edits_for(self, edit: Edit) -> list[Edit]:
        """Removing a scenario's term returns it to the shared value."""
        scope = str(edit.path[1]) if edit.path[0] == "scenarios" else None
        name, terms, shared = str(edit.path[-1]), self.terms(scope), self.terms(None)
        of_measure, value = isinstance(edit.path[-2], int), edit.value
        if edit.remove and not of_measure and name in self._offered(None):
            value = self._offered(None)[name].value
        known = (scope is None or scope in self._own) and (name in _CHANGES or name in self._offered(scope))
        if not known or type(value) not in (int, float):
            raise InputError(
                message("web.edit.misfit", "This edit does not fit the scenario."),
                message("web.edit.no_term.remedy", "Give a number for one of the form's terms."),
                Place(key=shorten(".".join(map(str, edit.path)))),
            )
        if name in _CHANGES:
            return [Edit(path=[*edit.path[:-1], "multiply"], value=round(1 + _CHANGES[name] * value, 12))]
        assert terms
        levers = terms.levers_for(name, value)
        if of_measure:
            lever = terms.offered[name].lever
            return [
                Edit(path=[*edit.path[:-1], "set"], value=_short(levers.get(lever, terms.numbers[lever])))
            ]
        edits: list[Edit] = []
        home: KeyPath = ["parameters"] if scope is None else ["scenarios", scope, "parameters"]
        for lever, new in levers.items():
            path = [*home, lever] if lever in terms.lifted else self._path(terms.spec, lever, home)
            if (
                scope
                and shared
                and lever not in shared.lifted
                and _same(new, shared.numbers.get(lever, math.nan))
            ):
                edits.append(Edit(path=path, remove=True))
                continue
            edits.append(Edit(path=path, value=_short(new)))
            if lever in terms.lifted:
                edits.append(Edit(path=[*home, terms.lifted[lever][0]], value=terms.lifted[lever][1]))
        if terms.offered[name].kind != "r0":
            for term in (
                each for each in terms.offered.values() if each.kind == "r0" and each.lever in levers
            ):
                edits += self._keeping_r0(term.lever, levers[term.lever] / terms.numbers[term.lever], scope)
        return edits

    def _keeping_r0(self, lever: str, factor: float, scope: str | None) -> Iterator[Edit]:
        """Scenarios and measures that give the lever a number of their own keep their R0 too."""
        shared, seen = self.terms(None), set()
        for name, spec in self.study.specs.items():
            own = self.terms(name)
            stays = [term.lever for term in self._offered(name).values() if term.kind != "r0"]
            follows = own and shared and not set(stays) & set(self._own[name])
            if name != scope and (scope is not None or not follows):
                continue
            given = [each.amounts.get("set") for each in spec.measures if each.parameter == lever]
            for each in (*given, *[spec.parameters[lever]] * (scope is None and lever in self._own[name])):
                if isinstance(each, Formula) and not names(each.tree) and each.key.path not in seen:
                    seen.add(each.key.path)
                    if scope is None or each.key.path[0] == "scenarios":
                        yield Edit(path=list(each.key.path), value=_short(factor * evaluate(each.tree, {})))

    def _path(self, spec: ScenarioSpec, lever: str, home: KeyPath) -> list[str | int]:
        key = spec.parameters[lever].key
        written_there = key.document is self.study.key.document and list(key.path[: len(home)]) == list(home)
        return list(key.path) if written_there else [*home, lever]


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME)


def _short(value: float) -> float:
    number = float(f"{value:.7g}")
    return int(number) if number.is_integer() else number


def _input(term: Term, path: KeyPath) -> Json:
    value = float(f"{term.value:.5g}")
    found = number_field(term.name, path, term.label, "", value) | {"term": term.kind}
    if term.kind == "share":
        limits = slider_range(min(value, 0.5))
        return found | limits | {"min": limits["step"], "max": min(limits["max"], 0.99), "percent": True}
    if term.kind == "r0":
        limits = slider_range(value, 2.5)
        return found | limits | {"min": 0.1, "step": max(0.05, limits["step"]), "remark": on_r0(value)}
    limits = slider_range(value, 10)
    step = 0.5 if limits["max"] <= 50 else max(1, limits["step"])
    remark = on_days(value, infectious=term.infectious)
    return found | limits | {"min": step, "step": step, "remark": remark, "infectious": term.infectious}
