"""What a solved scenario's reproduction numbers rest on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.disease_free import (
    disease_free,
    disease_free_changes,
    seasonal_states,
    susceptible_classes,
)
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import values_in
from epiwerk.core.engines.linearisation import plain_rates
from epiwerk.core.engines.reproduction import free_state, herd_threshold
from epiwerk.core.engines.subsystem import Subsystem, infected_subsystem
from epiwerk.core.model.description import Knots, Schedule
from epiwerk.core.model.expression import ZERO, Expr, apply, names, substitute, total, walk
from epiwerk.core.model.references import named_formulas
from epiwerk.core.simulation.solving.outputs import OutputExpression, SolvedOutputs
from epiwerk.core.simulation.solving.periodic import PeriodicR0, periodic_r0

_FREE, _IMPORTS = ("threshold", "free"), ("threshold", "imports")
_AT_REST = 1e-6  # a relative change a day
_MOST_RUNS = 1000  # of which the medians are taken


@dataclass(frozen=True)
class Threshold:
    subsystem: Subsystem
    classes: tuple[str, ...]  # the compartments of those without immunity
    free: Mapping[str, float]  # the disease-free state: medians of the runs, over all strata
    settled: bool  # whether births, deaths or moves took it away from day 0's
    imports: Floats  # by day, in the first run: the infection that comes from outside
    periodic: PeriodicR0 | None  # at the medians of the inputs
    autonomous: bool  # whether no rate follows the calendar, a measure or an event
    unsettled: tuple[str, ...]  # other hosts that have no equilibrium, and so keep their numbers of day 0


def herd_thresholds(figures: Mapping[str, Floats], periodic: PeriodicR0 | None = None) -> Floats:
    """Of each run: the share of people who must be immune. NaN where no share will do."""
    if periodic and not np.isnan(periodic.r0):
        return herd_threshold(np.full_like(figures["r0"], periodic.of_people))
    return herd_threshold(figures.get("type_reproduction", figures["r0"]))


def threshold_outputs(
    equations: Equations,
) -> tuple[dict[Any, OutputExpression], dict[Any, OutputExpression]]:
    """The series and the figures that `threshold_of` needs."""
    subsystem, figures = infected_subsystem(equations), dict[Any, OutputExpression]()
    figures[_FREE] = free_state(equations, list(_drifts(equations).values()))
    if not subsystem.imports:
        return {}, figures
    rates, nobody = plain_rates(equations), {equations.states[name]: ZERO for name in subsystem.states}
    imports = substitute(total(rates[name] for name in subsystem.imports), nobody)
    return {_IMPORTS: equations.layout.sum(imports)}, figures


def _drifts(equations: Equations) -> dict[str, Expr]:
    """How fast each other host changes without the disease, unless it follows the seasons or travels."""
    found = {}
    for host, own in equations.model.hosts.items():
        changes = [disease_free_changes(equations).get(name, ZERO) for name in own]
        if seasonal_states(equations).isdisjoint(own) and all(n.op != "across" for n in walk(*changes)):
            found[host] = total(apply("abs", change) for change in changes)
    return found


def threshold_of(solved: SolvedOutputs) -> Threshold:
    equations, inputs = solved.equations, solved.inputs
    model, subsystem, strata = equations.model, infected_subsystem(equations), equations.study.strata
    runs = solved.figures[_FREE][:_MOST_RUNS]
    runs = runs[: max(int((~np.isnan(runs)).reshape(len(runs), -1).any(axis=1).sum()), 1)]
    free = runs[0] if len(runs) == 1 else np.median(runs, axis=0)
    free = np.where(np.abs(free) > 1e-50, free, 0)
    free, drifts = np.split(free, [len(model.states)], axis=-1)
    whole = free
    if strata:
        shares = strata.population.reshape(-1, 1) / strata.population.sum()
        whole = (free * np.where(np.isin(model.states, model.compartments), 1, shares)).sum(axis=0)
    classes, middle = (
        susceptible_classes(equations),
        {n: np.median(v, keepdims=True) for n, v in inputs.items()},
    )
    first, start = values_in(equations, {n: v[:1] for n, v in inputs.items()}), disease_free(equations)
    settled = any(
        not np.allclose(runs[0][..., state.value], first(start[state])[0], rtol=0.01)
        for state in map(equations.states.__getitem__, classes)
    )
    present = _present(subsystem, {name: solved.series[name] for name in subsystem.states})
    imports = solved.series[_IMPORTS][0] if subsystem.imports else np.zeros(equations.study.days + 1)
    formulas = [
        *named_formulas(model, equations.spec).values(),
        *(a.change for a in model.auxiliary.values()),
    ]
    unsettled = [
        host
        for host, drift in zip(_drifts(equations), drifts.T, strict=True)
        if drift.sum() > _AT_REST * whole[np.isin(model.states, model.hosts[host])].sum()
    ]
    return Threshold(
        unsettled=tuple(unsettled),
        subsystem=subsystem,
        classes=classes,
        free=dict(zip(model.states, whole.tolist(), strict=True)),
        settled=settled,
        imports=imports,
        periodic=periodic_r0(equations, middle, present, free),
        autonomous=not (
            equations.spec.actions
            or any(isinstance(value, Schedule | Knots) for value in equations.spec.parameters.values())
            or any("t" in names(formula.tree) for formula in formulas)
        ),
    )


def _present(subsystem: Subsystem, paths: Mapping[str, Floats]) -> list[str]:
    """The states in the cycle of the strains that R0 is of."""
    ranks = {
        own: any(paths[n].any() for n in own)
        * (1 + any(paths[n][:, 0].any() for n in subsystem.origins[strain]))
        for strain, own in subsystem.strains.items()
    }
    absent = {name for own, rank in ranks.items() if rank < max(ranks.values()) for name in own}
    return [name for name in subsystem.cycle if name not in absent]
