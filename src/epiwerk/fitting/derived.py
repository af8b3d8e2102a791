"""What follows from the inputs of a fit: R0, growth, where the epidemic stands, and paths over time."""

from collections.abc import Mapping, Sequence

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines import reproduction
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.memory import TIME
from epiwerk.core.engines.stays import FEW
from epiwerk.core.engines.subsystem import infected_subsystem
from epiwerk.core.model.calculus import derivative
from epiwerk.core.model.description import Knots, ScenarioSpec, Study
from epiwerk.core.model.expression import ZERO, Expr, substitute_all, walk
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.simulation.solving.outputs import OutputExpression, Outputs, SolvedOutputs
from epiwerk.core.simulation.solving.renewal import Renewal, has_stays, renewal_figures

LATEST = ("r_effective", "latest_growth_rate", "share_infected")
INFECTED = "infected.total"  # no parameter can have this name
RECENT_DAYS = 21
_MOST_INFECTED = 40  # compartments, for the growth rate


def derived_figures(
    study: Study, spec: ScenarioSpec, inputs: Mapping[str, Floats], threads: int | None
) -> dict[str, Floats]:
    """`r0` and `growth_rate` for each run, where the model has them."""
    if not study.model.infected or not inputs:
        return {}
    equations, runs = Equations(study, spec), len(next(iter(inputs.values())))
    r0 = reproduction.basic_reproduction(equations)
    at_first = substitute_all(_jacobian(equations), {TIME: ZERO})
    jacobian = [equations.memory.at_start(entry) for entry in at_first]
    figures: dict[object, OutputExpression] = {"r0": r0, **dict(enumerate(jacobian))}
    few = {equations.states[name]: FEW for name in study.model.infected}
    with_stays = has_stays(equations.model) and len(few) <= _MOST_INFECTED
    figures |= (parts := renewal_figures(equations, few) if with_stays else {})
    solved = SolvedOutputs(equations, {}, figures, inputs, runs, threads).figures
    found = {"r0": solved["r0"]}
    if parts:
        found["growth_rate"] = Renewal(study.model, {key: solved[key] for key in parts}).growth_rate()
    if jacobian:
        found["growth_rate"] = _growth_rate([solved[index] for index in range(len(jacobian))])
    return {name: values for name, values in found.items() if np.isfinite(values).all()}


def latest_figures(
    study: Study, spec: ScenarioSpec, inputs: Mapping[str, Floats], threads: int | None
) -> dict[str, Floats]:
    """For each run, on the study's last day: those of `LATEST` that the model has, and the `infected`."""
    if not study.model.infected:
        return {}
    equations, runs = Equations(study, spec), len(next(iter(inputs.values())))
    outputs, jacobian = Outputs(equations), _jacobian(equations)
    figures: dict[object, OutputExpression] = {
        "r_effective": outputs.series["r_effective"](),
        "share_infected": equations.moved(outputs.infections) / study.population,
        "infected": outputs.infected,
        **dict(enumerate(jacobian)),
    }
    solved = SolvedOutputs(equations, {}, figures, inputs, runs, threads).figures
    found = {name: solved[name] for name in figures if isinstance(name, str)}
    if jacobian:
        found["latest_growth_rate"] = _growth_rate([solved[index] for index in range(len(jacobian))])
    return {name: values for name, values in found.items() if np.isfinite(values).mean() > 0.2}


def recent_figures(r_effective: Floats, infected: Floats, last: int) -> dict[str, Floats]:
    """From runs x days: the means of the `RECENT_DAYS`, which the data fix better than the last day."""
    found = dict[str, Floats]()
    if last < RECENT_DAYS:
        return found
    if np.isfinite(recent := r_effective[:, last - RECENT_DAYS + 1 : last + 1].mean(axis=1)).all():
        found["recent_r"] = recent
    if ((ends := infected[:, [last - RECENT_DAYS, last]]) > 0).all():
        found["recent_growth_rate"] = np.log(ends[:, 1] / ends[:, 0]) / RECENT_DAYS
    return found


def _growth_rate(entries: Sequence[Floats]) -> Floats:
    size = round(len(entries) ** 0.5)
    matrices = np.column_stack(entries).reshape(-1, size, size)
    rates = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real.max(axis=1)
    return np.where(np.isfinite(matrices).all(axis=(1, 2)), rates, np.nan)


def _jacobian(equations: Equations) -> list[Expr]:
    """Of the infected, row by row. Its largest eigenvalue is the growth rate, unless with stays."""
    model, states = equations.model, equations.states
    infected = [name for name in infected_subsystem(equations).states if name in model.compartments]
    if has_stays(equations.model) or len(infected) > _MOST_INFECTED:
        return []
    changes = {states[name]: ZERO for name in infected}
    few = dict.fromkeys(changes, FEW)
    for name, flow in model.flows.items():
        for end, sign in ((flow.target, 1), (flow.source, -1)):
            if end in infected and not flow.relocates:
                changes[states[end]] += sign * equations.asked[name]
    involved = {node for change in changes.values() for node in walk(change)}
    changes |= {states[n]: equations.changes[states[n]] for n in model.auxiliary if states[n] in involved}
    entries = [derivative(change, state) for change in changes.values() for state in changes]
    return substitute_all(entries, few)


def daily_paths(
    study: Study, spec: ScenarioSpec, inputs: Mapping[str, Floats], threads: int | None
) -> dict[str, Floats]:
    """Runs x days of effective R, the `INFECTED`, and each parameter that has knots or a fitted measure."""
    equations, fitted = Equations(study, spec), uncertain_inputs(spec)
    changing = [name for name, value in spec.parameters.items() if isinstance(value, Knots)]
    changing += [m.parameter for m in spec.measures if any(f"{m.name}.{p}" in fitted for p in m.parts)]
    series: dict[str, OutputExpression] = {name: equations.scope[name] for name in changing}
    if study.model.infected:
        outputs = Outputs(equations)
        series = {"r_effective": outputs.series["r_effective"](), INFECTED: outputs.infected} | series
    runs = len(next(iter(inputs.values())))
    return SolvedOutputs(equations, series, {}, inputs, runs, threads).series if series else {}
