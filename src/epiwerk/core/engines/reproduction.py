"""Reproduction numbers by the next-generation matrix, for any declared model.

F holds the infections that one person in each infected state causes a day, and V the movement between
those states while few are infected. F V^-1 is worked out on expressions, so the engine computes it along
with the run. Only its rows and columns for states at infection are kept; they hold the largest eigenvalue.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.coupled_radius import CoupledRadius
from epiwerk.core.engines.disease_free import disease_free, vaccinations_of_infected
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.linearisation import Evaluator, plain_rates, proportional, split_off, tangent
from epiwerk.core.engines.memory import TIME
from epiwerk.core.engines.settling import Settling, settling
from epiwerk.core.engines.spectral_radius import MixedRadius, SpectralRadius
from epiwerk.core.engines.stays import FEW
from epiwerk.core.engines.strata_layout import REGION
from epiwerk.core.engines.subsystem import infected_subsystem
from epiwerk.core.model.calculus import derivative, per_capita_rates
from epiwerk.core.model.expression import (
    ONE,
    ZERO,
    Expr,
    const,
    dependents,
    select,
    substitute,
    substitute_all,
    symbol,
    total,
    walk,
)

Sparse = dict[Expr, dict[Expr, Expr]]
_UNDEFINED = const(np.nan)


@dataclass(frozen=True)
class _Several(SpectralRadius):
    """`parts` begin with those of each of the `matrices`."""

    matrices: Sequence[SpectralRadius]

    def radii(self, values: Sequence[Floats]) -> Floats:
        ends = np.cumsum([len(matrix.parts) for matrix in self.matrices])
        own = (values[end - len(m.parts) : end] for m, end in zip(self.matrices, ends, strict=True))
        return np.stack([matrix.radius(each) for matrix, each in zip(self.matrices, own, strict=True)])


class _OfPresentStrains(_Several):
    """The last parts rank how present each strain is. Of those ranked highest, the largest R counts."""

    def radius(self, values: Sequence[Floats]) -> Floats:
        radii = self.radii(values)
        ranks = np.stack(values[-len(radii) :])
        ranks = ranks if ranks.shape == radii.shape else ranks[..., 0]  # alike in all strata
        return np.asarray(np.where(ranks == ranks.max(axis=0), radii, 0).max(axis=0))


class _OfOneHost(_Several):
    """The first matrix's radius, which has no meaning where that of the other hosts alone is 1 or more."""

    def radius(self, values: Sequence[Floats]) -> Floats:
        own, others = self.radii(values)
        return np.where(others < 1, own, np.nan)


@dataclass(frozen=True)
class _Settled(SpectralRadius):
    matrix: SpectralRadius
    settle: Settling

    def radius(self, values: Sequence[Floats]) -> Floats:
        return self.matrix.radius(self.settle(values))


def next_generation(
    equations: Equations, strain: str | None = None, without: Collection[str] = ()
) -> SpectralRadius:
    """The matrix at the current state, of one strain or of all. Its largest eigenvalue is the effective R."""
    subsystem = infected_subsystem(equations)
    if strain is None and subsystem.strains:
        return _of_present(
            equations, [next_generation(equations, name, without) for name in subsystem.strains]
        )
    states = subsystem.states if strain is None else subsystem.strains[strain]
    return _matrix(equations, states, new_infections(equations, states), without)


def basic_reproduction(
    equations: Equations, strain: str | None = None, effective: SpectralRadius | None = None
) -> SpectralRadius:
    """For final outputs: R0, of one strain or of all. `effective` is its `next_generation`, if at hand."""
    stopped = vaccinations_of_infected(equations)
    return basic(
        equations, effective if effective and not stopped else next_generation(equations, strain, stopped)
    )


def type_reproduction(equations: Equations, strain: str | None = None) -> SpectralRadius | None:
    """The people whom one person infects, directly or through other hosts (Roberts and Heesterbeek 2003).

    Infections that people's immunity does not stop count as mere stages of a person's. It is meant for
    `basic`, and so leaves out vaccination. None if there are no such infections.
    """
    subsystem = infected_subsystem(equations)
    if len(preventable(equations, subsystem.transmissions)) == len(subsystem.transmissions):
        return None
    if strain is None and subsystem.strains:
        each = [type_reproduction(equations, name) for name in subsystem.strains]
        return _of_present(equations, [matrix for matrix in each if matrix])
    states = subsystem.states if strain is None else subsystem.strains[strain]
    new = new_infections(equations, states)
    own = preventable(equations, new)
    stopped = vaccinations_of_infected(equations)
    both = [
        _matrix(equations, states, own, stopped),
        _matrix(equations, states, set(new) - set(own), [*own, *stopped]),
    ]
    return _OfOneHost([part for matrix in both for part in matrix.parts], both)


def preventable(equations: Equations, infections: Collection[str]) -> list[str]:
    """Those that the immunity of people stops: not those of other hosts, nor births to the infected."""
    flows, people = equations.model.flows, equations.model.people
    inherited = infected_subsystem(equations).inherited
    return [name for name in infections if flows[name].target in people and name not in inherited]


def new_infections(equations: Equations, states: Collection[str]) -> list[str]:
    """The flows into some infected states that are new cases of them, also among those of another strain."""
    transmissions = infected_subsystem(equations).transmissions
    return [
        name
        for name, flow in equations.model.flows.items()
        if flow.target in states and (name in transmissions or flow.source not in (None, *states))
    ]


def _of_present(equations: Equations, matrices: Sequence[SpectralRadius]) -> SpectralRadius:
    return _OfPresentStrains([*(part for m in matrices for part in m.parts), *_present(equations)], matrices)


def _present(equations: Equations) -> list[Expr]:
    return [equations.people(states) > 0 for states in infected_subsystem(equations).strains.values()]


def infected_changes(
    equations: Equations, states: Collection[str], new: Collection[str], without: Collection[str] = ()
) -> tuple[dict[Expr, list[Expr]], dict[Expr, Expr]]:
    """For some infected states: the rates of the `new` infections into each, and all its other change."""
    model, rates = equations.model, plain_rates(equations, mixed=True)
    arrivals: dict[Expr, list[Expr]] = {}
    changes = {equations.states[n]: rates[n] if n in model.auxiliary else ZERO for n in states}
    for state in (
        equations.states[name] for name in model.reservoirs if name in states and equations.study.strata
    ):
        changes[state] += (
            equations.layout.mean(state, REGION) - state
        )  # the ages' copies are one, and V regular
    for name, flow in model.flows.items():
        if name in new:
            arrivals.setdefault(equations.states[flow.target or ""], []).append(rates[name])
        elif name not in without:
            for end, sign in ((flow.target, 1), (flow.source, -1)):
                if end and end in states:
                    changes[equations.states[end]] += sign * rates[name]
    return arrivals, {state: change + equations.moves.get(state, ZERO) for state, change in changes.items()}


def _matrix(
    equations: Equations, states: Collection[str], new: Collection[str], without: Collection[str] = ()
) -> SpectralRadius:
    struck, losses = _superinfected(equations, states, without)
    arrivals, changes = infected_changes(equations, states, new, [*without, *struck])
    few, local = dict.fromkeys(changes, FEW), {}
    undefined = _unless_smooth([equations.exponential[name] for name in new], changes)
    if equations.study.strata:
        if arrivals and not _only_contacts_join(equations, new, changes):
            return _coupled(equations, arrivals, changes, losses, undefined)
        rates = plain_rates(equations, mixed=True)
        local = {rates[name]: equations.exponential[name] for name in new}

    def slopes(rate: Expr) -> dict[Expr, Expr]:
        return {x: substitute(derivative(rate, x), few) for x in walk(rate) if x in changes}

    leaving = {row: {x: -slope for x, slope in slopes(change).items()} for row, change in changes.items()}
    for state, lost in losses.items():
        leaving[state] |= {x: leaving[state].get(x, ZERO) + entry for x, entry in lost.items()}
    stays = _inverse_columns(leaving, list(arrivals))
    infects: Sparse = {}
    for first, flows in arrivals.items():
        own = [local.get(rate, rate) for rate in flows]
        factors = [item for rate in own for item in (per_capita_rates(rate, changes) or slopes(rate)).items()]
        infects[first] = {x: total(f for y, f in factors if y is x) for x, _ in factors}
    if equations.study.strata:
        infectious = list(dict.fromkeys(x for row in infects.values() for x in row))
        parts = [row.get(x, ZERO) + undefined for row in infects.values() for x in infectious]
        parts += [stays[x].get(first, ZERO) for x in infectious for first in arrivals]
        parts += equations.contact_weights().values()
        return MixedRadius(parts or [ZERO], equations.layout, len(arrivals), len(infectious))
    entries = [
        total(_times(f, stays[x].get(first, ZERO)) for x, f in row.items()) + undefined
        for row in infects.values()
        for first in arrivals
    ]
    return SpectralRadius(entries or [ZERO])


def _superinfected(
    equations: Equations, states: Collection[str], without: Collection[str]
) -> tuple[list[str], Sparse]:
    """The flows by which a strain's infected catch another, and their part of V.

    They go at the day's force of the other strain. Its slope would lack the coinfected, who are not few.
    """
    flows, struck, entries = equations.model.flows, list[str](), Sparse()
    for name in infected_subsystem(equations).superinfections:
        source, target = flows[name].source or "", flows[name].target or ""
        if source not in states or name in without:
            continue
        x = equations.states[source]
        if force := per_capita_rates(plain_rates(equations, mixed=True)[name], [x]):
            struck.append(name)
            for end, sign in ((source, 1), (target, -1))[: 1 + (target in states)]:
                row = entries.setdefault(equations.states[end], {})
                row[x] = row.get(x, ZERO) + sign * force[x]
    return struck, entries


def _unless_smooth(rates: Sequence[Expr], infected: Collection[Expr]) -> Expr:
    """0, or NaN if infections per case grow without bound as cases get few, as with I ** 0.9."""
    if not any(node.op in ("pow", "sqrt", "log") for node in dependents(rates, lambda x: x in infected)):
        return ZERO
    slope = total(derivative(rate, x) for rate in rates for x in walk(rate) if x in infected)
    fewer, more = (substitute(slope, dict.fromkeys(infected, size)) for size in (FEW, const(1e-30)))
    return select((fewer > 1.001 * more) & (more > 0), _UNDEFINED, 0)


def _only_contacts_join(equations: Equations, new: Collection[str], changes: Mapping[Expr, Expr]) -> bool:
    """Whether the infected stay in their stratum, and all infection passes through the usual mixing."""
    subsystem, model = infected_subsystem(equations), equations.model
    forces = [subsystem.forces[name] for name in new if name in subsystem.forces]
    infectious = {s for i, s in enumerate(subsystem.states) if any(f[:, i].max() > 0 for f in forces)}
    holding = dependents(changes.values(), lambda leaf: leaf in changes)
    return (
        not equations.layout.changes
        and set(new) <= set(model.infections)
        and infectious <= {*model.infected} & {*model.people}
        and not (
            any(node.op == "across" for node in holding)
            and any(_crosses(change, changes) for change in changes.values())
        )
    )


def _crosses(change: Expr, infected: Collection[Expr]) -> bool:
    """Whether other strata's infected have a part in a change, while they are few."""
    mark = symbol("infected")
    slope = tangent(change, dict.fromkeys(infected, mark))
    return any(node.op == "across" for node in dependents([slope], lambda leaf: leaf is mark))


def _coupled(
    equations: Equations,
    arrivals: Mapping[Expr, list[Expr]],
    changes: Mapping[Expr, Expr],
    losses: Sparse,
    undefined: Expr,
) -> SpectralRadius:
    unknowns = {state: symbol(f"infected {state.value}") for state in changes}
    infects = [total(proportional(rate, unknowns) for rate in rates) for rates in arrivals.values()]
    leaves = [
        total([-tangent(change, unknowns), *(f * unknowns[x] for x, f in losses.get(row, {}).items())])
        for row, change in changes.items()
    ]
    trees, parts = split_off([*infects, *leaves], set(unknowns.values()))
    return CoupledRadius(
        parts=[*parts, undefined],
        layout=equations.layout,
        unknowns=list(unknowns.values()),
        arrivals=[list(changes).index(state) for state in arrivals],
        infects=Evaluator(trees[: len(infects)]),
        leaves=Evaluator(trees[len(infects) :]),
    )


def _times(rate: Expr, days: Expr) -> Expr:
    """rate x days, where 0 times infinity is 0."""
    return select((rate * rate > 0) & (days > 0), rate * days, 0)


def _inverse_columns(matrix: Sparse, columns: Sequence[Expr]) -> Sparse:
    """Columns of the inverse, by Gauss-Jordan elimination. V is an M-matrix, which needs no pivoting.

    A pivot below 0 means that some states grow with no new infection. Their stay is endless, as with 0.
    """
    rows = {state: dict(row) for state, row in matrix.items()}
    inverse: Sparse = {state: {state: ONE} if state in columns else {} for state in rows}
    for state, row in rows.items():
        pivot = row.pop(state, ZERO)
        pivot = select(pivot > 0, pivot, 0)
        for part in (row, inverse[state]):
            part.update({x: select(entry * entry > 0, entry / pivot, 0) for x, entry in part.items()})
        for other, target in rows.items():
            factor = target.pop(state, None)
            if factor is not None:
                for part, into in ((row, target), (inverse[state], inverse[other])):
                    for x, entry in part.items():
                        into[x] = into.get(x, ZERO) - select(factor * factor > 0, factor * entry, 0)
    return inverse


def basic(equations: Equations, matrix: SpectralRadius) -> SpectralRadius:
    """For final outputs: the matrix in the disease-free state, at the rates of day 0. Its radius is R0.

    Of several strains those count that are there on day 0 or arise from them, or else those that come later.
    """
    memory, day_0 = equations.memory, disease_free(equations) | {TIME: ZERO}
    if isinstance(matrix, _OfPresentStrains):
        each = [basic(equations, own) for own in matrix.matrices]
        origins = (equations.people(tuple(own)) > 0 for own in infected_subsystem(equations).origins.values())
        ranks = [
            memory.highest(here) * (1 + memory.at_start(origin))
            for here, origin in zip(_present(equations), origins, strict=True)
        ]
        return _OfPresentStrains([*(part for own in each for part in own.parts), *ranks], each)
    if settle := settling(equations, matrix.parts, day_0):
        return _Settled(list(map(memory.at_start, settle.parts)), matrix, settle)
    return replace(matrix, parts=list(map(memory.at_start, substitute_all(matrix.parts, day_0))))


@dataclass(frozen=True)
class _States(SpectralRadius):
    """No radius, but its parts themselves, along a last axis."""

    def radius(self, values: Sequence[Floats]) -> Floats:
        return np.stack(values, axis=-1)


def free_state(equations: Equations, further: Sequence[Expr] = ()) -> SpectralRadius:
    """For final outputs: the state in which R0 is taken, as runs (x strata) x states, then `further`."""
    return basic(equations, _States([*equations.states.values(), *further]))


def herd_threshold(r0: Floats) -> Floats:
    return 1 - 1 / np.maximum(r0, 1)
