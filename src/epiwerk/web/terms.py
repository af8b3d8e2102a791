"""A scenario's rates in people's terms: R0, the days spent in a compartment, and the share who die there.

A term is offered where it is one number for everyone, and a plain parameter, its lever, can set it. Days and
shares are read from the flows' formulas. R0 is the engine's own, and its lever is found by trial: the first
parameter of transmission of which R0 is a power. Setting one term holds the others, so that more days
infectious mean a slower epidemic of the same R0 and the same fatality.
"""

import math
import re
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines import reproduction
from epiwerk.core.engines.ensemble import simulate_each
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import draw
from epiwerk.core.engines.subsystem import infected_subsystem
from epiwerk.core.errors import InputError
from epiwerk.core.model.calculus import derivative, per_capita_rates
from epiwerk.core.model.declaration import unused_name
from epiwerk.core.model.description import Formula, Model, ScenarioSpec, Study
from epiwerk.core.model.expression import ZERO, Expr, const, evaluate, names, substitute, symbol, total
from epiwerk.core.model.quantities import read_formula
from epiwerk.core.model.syntax import NAME
from epiwerk.core.simulation.solving.outputs import SolvedOutputs, program_for
from epiwerk.core.text.messages import message
from epiwerk.scenarios.analyses.contacts import expanded, is_derived, transmissions
from epiwerk.scenarios.analyses.identity import structure_of

_MOST_PROBES = 32
_MOST_TRIED = 10  # parameters, as levers of R0
_MOST_FLOWS, _MOST_STRATA = 200, 500
_NEWTON_STEPS = 60
_LEADING_NUMBER = re.compile(r"\s*(\d+\.?\d*)(\s*[*/].*)")
_ANY_SHARES = (0.0137, 0.0411)


@dataclass(frozen=True)
class Term:
    name: str
    kind: Literal["r0", "days", "share"]
    label: str
    value: float
    lever: str
    tree: Expr = ZERO  # of days and shares, in the plain parameters
    power: float = 1.0  # of its lever, to which R0 is proportional
    infectious: bool = False


class _Probe:
    """R0 without measures, in all and of each variant, for many values of the plain parameters at once."""

    def __init__(self, study: Study, spec: ScenarioSpec, free: Sequence[str]) -> None:
        equations = self._equations = Equations(study, spec, free)
        strains: Sequence[str | None] = list(infected_subsystem(equations).strains) or [None]
        self._figures = {
            strain: reproduction.basic(equations, reproduction.next_generation(equations, strain))
            for strain in strains
        }
        self._program = program_for(equations, {}, self._figures)

    def r0(self, values: Mapping[str, Floats], count: int) -> dict[str | None, Floats]:
        given = {name: each for name, each in values.items() if name in self._equations.inputs}
        inputs = draw(self._equations, count, given)
        outcome = simulate_each(self._program, inputs, count, 1, None)[0]
        return SolvedOutputs(self._equations, {}, self._figures, inputs, count, 1, outcome=outcome).figures


class Probes:
    """Compiled once for each structure, since a slider changes only numbers. For one thread at a time."""

    def __init__(self) -> None:
        self._known: OrderedDict[Hashable, _Probe] = OrderedDict()
        self._last: tuple[Study | None, Study | None, Hashable] = None, None, None

    def get(self, study: Study, spec: ScenarioSpec, free: Sequence[str]) -> _Probe:
        if self._last[0] is not study:
            solver = replace(study.solver, method="euler" if study.solver.method == "euler" else "ode")
            bare = replace(study, days=1, solver=solver, specs={}, unsplit=None, observations=(), agents=None)
            self._last = study, bare, structure_of(replace(bare, title="", description=""), keys=False)
        _, bare_study, structure = self._last
        assert bare_study
        spec = replace(spec, name="", measures=(), events=())
        rest = {name: None if name in free else each for name, each in spec.parameters.items()}
        key = structure, structure_of([rest, spec.initial], keys=False)
        if key not in self._known:
            self._known[key] = _Probe(replace(bare_study, specs={"": spec}), spec, free)
            if len(self._known) > _MOST_PROBES:
                self._known.popitem(last=False)
        self._known.move_to_end(key)
        return self._known[key]


class Terms:
    """The terms of one scenario, as the engine has it: with a parameter for each level and variant."""

    def __init__(self, study: Study, spec: ScenarioSpec, probes: Probes) -> None:
        self.study, self._probes, self._model = study, probes, study.model.unsplit or study.model
        self.lifted: dict[
            str, tuple[str, str]
        ] = {}  # by new parameter: the one it is taken from, and its text
        self.spec = spec = spec if study.unsplit else self._with_factors(spec)
        people = {symbol("population"): study.population}
        self.numbers = {
            name: float(evaluate(each.tree, people))
            for name, each in spec.parameters.items()
            if isinstance(each, Formula) and not is_derived(each) and NAME.fullmatch(name)
        }
        wanted = bool(self._model.infected) and len(study.model.flows) <= _MOST_FLOWS
        self._of_stays = self._with_levers(list(self._stays_and_shares())) if wanted else []
        self._of_spread = list(self._reproduction_numbers()) if wanted and self._has_free_r0() else []
        self.offered = {term.name: term for term in (*self._of_spread, *self._of_stays)}

    def levers_for(self, name: str, value: float) -> dict[str, float]:
        """The plain parameters that change if one term takes a value and the others stay."""
        term, numbers = self.offered[name], dict(self.numbers)
        if not 0 < value < (1 if term.kind == "share" else math.inf):
            raise _out_of_reach(term)
        if term.kind != "r0":
            numbers = self._solved({each.name: each.value for each in self._of_stays} | {name: value}, term)
        if self._of_spread:
            now = self._r0({key: np.array([each]) for key, each in numbers.items()}, 1)
            for each in self._of_spread:
                wanted = value if each is term else each.value
                numbers[each.lever] *= float(wanted / now[each.name][0]) ** (1 / each.power)
        if not all(map(math.isfinite, numbers.values())):
            raise _out_of_reach(term)
        return {key: new for key, new in numbers.items() if not math.isclose(new, self.numbers[key])}

    def _with_factors(self, spec: ScenarioSpec) -> ScenarioSpec:
        """The number in the likes of beta = "2.5 * gamma" becomes a parameter, so that it can be a lever."""
        parameters, model = dict(spec.parameters), self._model
        for name in dict.fromkeys(n for flow in model.infections for n in names(model.flows[flow].rate.tree)):
            given = parameters.get(name)
            if (
                isinstance(given, Formula)
                and is_derived(given)
                and (found := _LEADING_NUMBER.fullmatch(given.text))
            ):
                factor = unused_name(f"{name}_factor", [*parameters, *model.states, *model.definitions], "_")
                self.lifted[factor] = name, factor + found[2]
                parameters[factor] = read_formula(found[1], given.key)
                parameters[name] = read_formula(factor + found[2], given.key)
        return replace(spec, parameters=parameters)

    def _value(self, tree: Expr, numbers: Mapping[str, float]) -> float:
        return float(evaluate(tree, {symbol(name): numbers[name] for name in names(tree)}))

    def _elasticity(self, tree: Expr, name: str, numbers: Mapping[str, float]) -> float:
        slope = self._value(derivative(tree, symbol(name)), numbers)
        return slope * numbers[name] / self._value(tree, numbers)

    def _solved(self, wanted: Mapping[str, float], asked: Term) -> dict[str, float]:
        """Newton's method on the logarithms of terms and levers, in which most are linear."""
        numbers, terms = dict(self.numbers), self._of_stays
        for _ in range(_NEWTON_STEPS):
            now = [self._value(each.tree, numbers) for each in terms]
            if not all(0 < each < math.inf for each in now):
                break
            misses = np.log([wanted[each.name] for each in terms]) - np.log(now)
            if np.abs(misses).max() < 1e-11:
                return numbers
            slopes = [[self._elasticity(row.tree, each.lever, numbers) for each in terms] for row in terms]
            step = np.linalg.lstsq(np.nan_to_num(slopes), misses, rcond=None)[0]
            for each, change in zip(terms, step / max(1, np.abs(step).max()), strict=True):
                numbers[each.lever] *= math.exp(change)
        raise _out_of_reach(asked)

    def _plain(self, tree: Expr) -> Expr | None:
        """In the plain parameters, unless it rests on anything else, or on a formula of several.

        Other parameters may cancel out, as a fatality by age does from the sum of recovery and death.
        """
        formulas, people = {**self.spec.parameters, **self._model.definitions}, symbol("population")
        parts, others = {}, []
        for name in names(tree):
            part = substitute(expanded(symbol(name), formulas), {people: const(self.study.population)})
            if len(used := names(part)) <= 1 and self.numbers.keys() >= set(used):
                parts[symbol(name)] = part
            elif name in self._model.parameters or name in self.spec.parameters:
                others.append(symbol(name))
            else:
                return None
        one, other = (substitute(tree, parts | dict.fromkeys(others, const(each))) for each in _ANY_SHARES)
        same = one is other or math.isclose(*(self._value(each, self.numbers) for each in (one, other)))
        return one if same else None

    def _stays_and_shares(self) -> Iterator[Term]:
        """Without levers yet. Deaths for lack of care and those of `[demography]` do not count."""
        model = self._model
        overload = model.capacity.deaths if model.capacity else ()
        infectious = {name for sources in transmissions(model).values() for name in sources}
        for name in model.people:
            exits = {
                n: f for n, f in model.flows.items() if f.source == name and not (f.instant or f.background)
            }
            flows = [flow for flow_name, flow in exits.items() if flow_name not in overload]
            if name in model.susceptible or not any(flow.target for flow in flows):
                continue
            label = _days_label(model, name, infectious)
            if stay := model.stays.get(name):
                mean = stay.arguments.get("mean") or stay.arguments.get("days")
                if mean and all(flow.after_stay for flow in flows) and (tree := self._plain(mean.tree)):
                    yield Term(f"days_{name}", "days", label, 0, "", tree, infectious=name in infectious)
                continue
            factors = [
                (per_capita_rates(flow.rate.tree, [symbol(name)]) or {}).get(symbol(name)) for flow in flows
            ]
            rates = [factor for factor in factors if factor]
            if len(rates) < len(flows) or not (days := self._plain(1 / total(rates))):
                continue
            yield Term(f"days_{name}", "days", label, 0, "", days, infectious=name in infectious)
            fatal = [rate for rate, flow in zip(rates, flows, strict=True) if flow.target in model.dead]
            if (
                name in model.infected
                and 0 < len(fatal) < len(rates)
                and (share := self._plain(total(fatal) / total(rates)))
            ):
                label = _share_label(model, name, infectious, with_care=len(exits) > len(flows))
                yield Term(f"deaths_{name}", "share", label, 0, "", share)

    def _with_levers(self, terms: Sequence[Term]) -> list[Term]:
        """A lever belongs to one compartment. A term that only repeats a labelled parameter is left out."""
        found: list[Term] = []
        for term in terms:
            value, place = self._value(term.tree, self.numbers), term.name.partition("_")[2]
            others = (each.tree for each in terms if each.name.partition("_")[2] != place)
            taken = {name for tree in others for name in names(tree)} | {each.lever for each in found}
            if not 0 < value < (1 if term.kind == "share" else math.inf):
                continue
            pulls = {
                name: abs(self._elasticity(term.tree, name, self.numbers))
                for name in names(term.tree)
                if name not in taken and self.numbers[name] > 0
            }
            if pulls and pulls[lever := max(pulls, key=pulls.__getitem__)] > 1e-6:
                repeats = math.isclose(value, self.numbers[lever]) and math.isclose(pulls[lever], 1)
                if not (repeats and lever in self._model.labels and not term.infectious):
                    found.append(replace(term, value=value, lever=lever))
        return sorted(found, key=lambda term: not term.infectious)

    def _has_free_r0(self) -> bool:
        """A fit's R0 has an interval, and a file's own `r0` scales the contacts to whatever the rates are."""
        small = not self.study.strata or self.study.strata.population.size <= _MOST_STRATA
        return small and self.study.fitted_until is None and "r0" not in self.study.key.document.data

    def _r0(self, values: Mapping[str, Floats], count: int) -> dict[str, Floats]:
        found = self._probes.get(self.study, self.spec, list(self.numbers)).r0(values, count)
        return {"r0" if strain is None else f"r0_{strain}": each for strain, each in found.items()}

    def _reproduction_numbers(self) -> Iterator[Term]:
        """Each parameter is tried at half and at twice its value. Uncertain inputs differ between the
        trials, so an R0 that rests on one is a power of none."""
        model = self.study.model
        formulas = {**self.spec.parameters, **model.definitions}
        used = {
            n for flow in model.infections for n in names(expanded(model.flows[flow].rate.tree, formulas))
        }
        used -= {term.lever for term in self._of_stays}
        tried = [name for name, value in self.numbers.items() if name in used and value > 0][:_MOST_TRIED]
        if not tried:
            return
        values = {name: np.full(1 + 2 * len(tried), value) for name, value in self.numbers.items()}
        for index, name in enumerate(tried):
            values[name][2 * index + 1 : 2 * index + 3] *= (0.5, 2)
        try:
            solved = self._r0(values, 1 + 2 * len(tried))
        except InputError:  # the run itself will say what is wrong
            return
        with np.errstate(all="ignore"):
            powers = {name: np.log2(r0[1:] / r0[0]).reshape(-1, 2) * (-1, 1) for name, r0 in solved.items()}
        for name, own in powers.items():
            alone = sum((np.abs(each).max(axis=1) > 1e-9).astype(int) for each in powers.values()) == 1
            fits = np.flatnonzero(alone & (own[:, 0] > 0.1) & (np.abs(own[:, 0] - own[:, 1]) < 1e-7))
            if len(fits):
                label = "R0" if name == "r0" else message("web.term.r0_of", "R0 of {name}", name=name[3:])
                power = round(float(own[fits[0], 0]), 6)
                yield Term(name, "r0", label, float(solved[name][0]), tried[fits[0]], power=power)


def _days_label(model: Model, name: str, infectious: set[str]) -> str:
    targets = {flow.target for flow in model.flows.values() if flow.source == name and flow.target}
    first = {model.flows[flow].target for flow in model.infections}
    if infectious == {name}:
        return message("web.term.days_infectious", "Days infectious")
    if first == {name} and name not in infectious and targets <= infectious:
        return message("web.term.days_latent", "Days until infectious")
    recovered = {flow.target for flow in model.flows.values() if flow.source in model.infected}
    if recovered - {*model.infected, *model.dead} == {name} and targets <= set(model.susceptible):
        return message("web.term.days_immune", "Days immune")
    return message("web.term.days_in", "Days in “{name}”", name=model.label(name))


def _share_label(model: Model, name: str, infectious: set[str], *, with_care: bool) -> str:
    if infectious != {name}:
        return message("web.term.die_in", "Share who die in “{name}”", name=model.label(name))
    if with_care:
        return message("web.term.die_with_care", "Infectious people who die despite care")
    return message("web.term.die", "Infectious people who die")


def _out_of_reach(term: Term) -> InputError:
    return InputError(
        message(
            "web.term.out_of_reach", "No rates of this model give that value for “{label}”.", label=term.label
        ),
        message("web.term.out_of_reach.remedy", "Choose one nearer to the present value, and above 0."),
    )
