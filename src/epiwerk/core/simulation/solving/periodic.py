"""R0 where rates repeat, as with seasons or school terms (Bacaër and Guernaoui 2006).

It is the number by which all transmission must be divided so that a few infected neither grow nor shrink
over a period. The engine follows them as w' = (F(t) / R - V(t)) w along with the
disease-free states, and takes out their growth as it goes, so that w keeps its size.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.disease_free import disease_free_changes, vaccinations_of_infected
from epiwerk.core.engines.ensemble import simulate
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import values_in
from epiwerk.core.engines.linearisation import tangent
from epiwerk.core.engines.memory import TIME
from epiwerk.core.engines.program import Program
from epiwerk.core.engines.reproduction import infected_changes, new_infections, preventable
from epiwerk.core.engines.subsystem import infected_subsystem
from epiwerk.core.errors import InputError
from epiwerk.core.model.calculus import derivative
from epiwerk.core.model.description import Formula, Knots, Measure, Schedule
from epiwerk.core.model.expression import (
    ONE,
    ZERO,
    Expr,
    const,
    dependents,
    names,
    substitute,
    substitute_all,
    symbol,
    total,
    walk,
)
from epiwerk.core.model.references import dependency_order, named_formulas

_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1.0}  # of the argument, a period
_LONGEST = 20 * 366  # days in a period
_RANGE = 12  # of the logarithm of R0, to either side of 0


@dataclass(frozen=True)
class PeriodicR0:
    """NaN where there is none, as when the rates also follow a trend."""

    period: float
    r0: float
    of_people: float  # their type reproduction number, which without other hosts or infected births is `r0`


def periodic_r0(
    equations: Equations, inputs: Mapping[str, Floats], states: Collection[str], free: Floats
) -> PeriodicR0 | None:
    """None if the rates do not repeat. `inputs` are one run's, and `free` is its disease-free state."""
    period = _period(equations, inputs, states) if states else None
    if period is None:
        return None
    if math.isnan(period):
        return PeriodicR0(math.nan, math.nan, math.nan)
    new = new_infections(equations, states)
    own = preventable(equations, new)
    r0 = _threshold(equations, inputs, states, new, free, period)
    of_people = r0 if own == new else _threshold(equations, inputs, states, own, free, period)
    return PeriodicR0(period, r0, of_people)


def _repeats(measure: Measure) -> bool:
    return "every" in measure.amounts


def _period(equations: Equations, inputs: Mapping[str, Floats], states: Collection[str]) -> float | None:
    """Of the rates that bear on R0. None if none repeats, and NaN if they have no common period."""
    spec, values = equations.spec, values_in(equations, inputs)
    formulas = named_formulas(equations.model, spec)
    trees = [formula.tree for formula in formulas.values()]
    trees += [state.change.tree for state in equations.model.auxiliary.values()]
    trees += [a.tree for m in spec.measures for a in m.amounts.values() if isinstance(a, Formula)]
    schedules = {name: v for name, v in spec.parameters.items() if isinstance(v, Schedule | Knots)}
    every = {name: v.every if isinstance(v, Schedule) else None for name, v in schedules.items()}
    if not (
        any(n.op in _TURNS for n in walk(*trees)) or any(every.values()) or any(map(_repeats, spec.measures))
    ):
        return None
    expanded: dict[Expr, Expr] = {}
    for name in dependency_order(formulas):
        expanded[symbol(name)] = substitute(formulas[name].tree, expanded)
    trees, used = _bearing_on(equations, states, formulas)
    trees = substitute_all(trees, expanded)
    periods = [days for name, days in every.items() if name in used and days]
    for control in equations.controls:
        if _repeats(control.measure) and used & {*control.measure.acts_on}:
            periods.append(float(values(control.amounts["every"]).max()))
    timed, scope = dependents(trees, lambda leaf: leaf is symbol("t")), equations.unmeasured
    cycles = {}
    for node, turn in _cycles(trees, timed):
        slope = derivative(substitute(turn, {symbol(n): scope[n] for n in names(turn) if n in scope}), TIME)
        if all(leaf.op not in ("time", "state", "name") for leaf in walk(slope)):
            cycles[node] = ONE
            periods += [1 / pace for pace in np.unique(np.abs(values(slope))) if pace]
    if not periods:
        return None
    drifts = "t" in (name for tree in substitute_all(trees, cycles) for name in names(tree))
    return math.nan if drifts or any(name in used and not every[name] for name in every) else _common(periods)


def _bearing_on(
    equations: Equations, states: Collection[str], formulas: Mapping[str, Formula]
) -> tuple[list[Expr], set[str]]:
    """The rates that the infected and the disease-free states follow, and all names that they lead to."""
    model, subsystem = equations.model, infected_subsystem(equations)
    moving = {name for name, change in disease_free_changes(equations).items() if change is not ZERO}
    trees = [state.change.tree for name, state in model.auxiliary.items() if name in (*states, *moving)]
    for name, flow in model.flows.items():
        ends = {flow.source, flow.target}
        only_imports = name in subsystem.imports and name not in subsystem.transmissions
        if not only_imports and (ends & {*states} or ends <= {*moving, None}):
            trees.append(flow.rate.tree)
    used, strata = [name for tree in trees for name in names(tree)], equations.study.strata
    weights = [n for n in (*strata.contacts, "mobility") if n in equations.spec.parameters] if strata else []
    trees, used = trees + list(map(symbol, weights)), used + weights
    for name in used:
        own = [formulas[name]] if name in formulas else []
        acting = (m for m in equations.spec.measures if name in m.acts_on and _repeats(m))
        own += [amount for m in acting if isinstance(amount := m.amounts[m.action], Formula)]
        used += [each for formula in own for each in names(formula.tree) if each not in used]
    return trees, set(used)


def _cycles(trees: list[Expr], timed: set[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """Each wave or remainder that runs with time, and its phase in whole turns."""
    for node in filter(timed.__contains__, walk(*trees)):
        if node.op in _TURNS and node.op != "floor":
            yield node, node.args[0] / _TURNS[node.op]
        elif node.op == "sub":  # a % b is a - b * floor(a / b)
            factors = node.args[1].args if node.args[1].op == "mul" else node.args[1:]
            yield from ((node, each.args[0]) for each in factors if each.op == "floor" and each in timed)


def _common(periods: list[float]) -> float:
    """The shortest span that all periods nearly fit, as weeks do a year."""
    longest = max(periods)
    for span in longest * np.arange(1, min(_LONGEST / longest, 400)):
        if all(abs(span - each * round(span / each)) <= 0.005 * span for each in periods):
            return float(span)
    return math.nan


def _threshold(
    equations: Equations,
    inputs: Mapping[str, Floats],
    states: Collection[str],
    divided: Collection[str],
    free: Floats,
    period: float,
) -> float:
    """Where the growth is 0. The span is lengthened until two in a row agree on that."""
    from scipy.optimize import brentq

    for days in (730, 6_000, 50_000)[: 2 if equations.study.strata else 3]:
        span = period * math.ceil(days / period)
        program = _program(equations, inputs, states, divided, free, span)
        given = {name: value for name, value in inputs.items() if name in program.equations.inputs}

        @cache
        def growth(log_r: float, program: Program = program, given: Mapping[str, Floats] = given) -> Floats:
            return simulate(program, {**given, " r0": np.exp([log_r])}, 1, 1).figures[:, 0]

        try:
            edge, sign = 0, 1 if growth(0)[1] > 0 else -1
            while sign * growth(edge := edge + sign)[1] > 0:
                if abs(edge) == _RANGE:
                    return 0.0 if sign < 0 else math.nan
            root = brentq(lambda log_r: growth(log_r)[1], edge - sign, edge, xtol=1e-7)
            if abs(np.diff(growth(root))[0]) < 2e-3 * abs(growth(root + 0.1)[1]):
                return math.exp(root)
        except InputError:  # such as a rate that has no value while nobody is infected
            break
    return math.nan


def _program(
    original: Equations,
    inputs: Mapping[str, Floats],
    states: Collection[str],
    divided: Collection[str],
    free: Floats,
    span: float,
) -> Program:
    """Its figures are the logarithm of the growth in the second and in the third span."""
    values, measures, begin = values_in(original, inputs), [], 0.0
    for control in original.controls:
        measure = control.measure
        start = math.inf if measure.trigger else float(values(control.amounts["from"]).max())
        if _repeats(measure) or (start <= 0 and "until" not in measure.amounts):
            measures.append(
                replace(measure, amounts={k: v for k, v in measure.amounts.items() if k != "times"})
            )
            begin = max(begin, start if start < math.inf else 0)
    study, ends = original.study, begin + span * np.arange(1, 4)
    study = replace(
        study,
        start=None,
        days=math.ceil(ends[-1]),
        solver=replace(study.solver, method="ode", tolerance=1e-7),
    )
    equations = Equations(
        study,
        replace(
            original.spec,
            measures=tuple(measures),
            events=(),
        ),
        inputs,
    )
    memory, layout, model = equations.memory, equations.layout, equations.model
    divisor = memory.new_slot(1.0)
    equations.inputs[" r0"] = divisor.value
    memory.shared.add(divisor)

    arrivals, changes = infected_changes(equations, states, divided, vaccinations_of_infected(equations))
    few = {state: memory.new_state(layout.size) for state in changes}
    kept = disease_free_changes(equations)
    slopes = {
        few[x]: tangent(total(arrivals.get(x, ())) / divisor + change, few) for x, change in changes.items()
    }
    counted = [few[equations.states[name]] for name in states if name in model.compartments]
    rate = layout.sum(total(slopes[w] for w in counted)) / layout.sum(total(counted))
    for index, name in enumerate(model.states):
        own = free[..., index] * (name in kept)
        memory.starts[index] = (
            layout.spread(own.reshape(study.strata.population.shape)) if study.strata else const(float(own))
        )
    equations.changes = dict.fromkeys(equations.states.values(), ZERO)
    equations.changes |= {equations.states[name]: change for name, change in kept.items()}
    equations.changes |= {w: slope - rate * w for w, slope in slopes.items()}
    equations.rates = dict.fromkeys(equations.rates, ZERO)
    past, sums = [memory.reached(const(end)) for end in ends], [memory.new_state(), memory.new_state()]
    for state, begun, over in zip(sums, past, past[1:], strict=False):
        equations.changes[state] = (begun & ~over) * rate * study.population  # sized like the other states
    return Program(equations, [], sums)
