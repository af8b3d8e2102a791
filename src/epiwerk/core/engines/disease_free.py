"""The disease-free state: infection and immunity are undone, and all else is left to settle.

Whoever is infected, immune or dead goes back to the susceptible class of their own age, town or species.
Births, deaths, ageing and travel then run to their equilibrium at the rates of day 0.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.linearisation import plain_rates
from epiwerk.core.engines.stays import FEW
from epiwerk.core.engines.subsystem import (
    Links,
    Subsystem,
    flow_links,
    infected_subsystem,
    once,
    populations,
    reached,
)
from epiwerk.core.model.calculus import per_capita_rates
from epiwerk.core.model.description import Flow, Model, Schedule
from epiwerk.core.model.expression import (
    ONE,
    ZERO,
    Expr,
    names,
    select,
    substitute_all,
    symbol,
    total,
    walk,
)
from epiwerk.core.model.references import named_formulas

_CYCLES = ("sin", "cos", "tan", "floor")  # a remainder is written with floor


@once
def susceptible_classes(equations: Equations) -> tuple[str, ...]:
    """The compartments of those without immunity. Where `susceptible` is stated, that decides."""
    model, subsystem = equations.model, infected_subsystem(equations)
    found = list(model.susceptible) if model.susceptible_stated else []
    decided = {name for group in populations(model) if set(group) & set(found) for name in group}
    decided |= set(model.people) if found and model.levels else set()
    sources, onward = {model.flows[n].source for n in subsystem.transmissions}, flow_links(model, model.flows)
    for name in model.compartments:
        if name in sources and name not in decided:
            earlier = [other for other in found if name in reached([other], onward)]
            if not earlier or _is_class_of_its_own(model, subsystem, name, earlier):
                found.append(name)
    return tuple(found) or model.susceptible


def _is_class_of_its_own(model: Model, subsystem: Subsystem, name: str, earlier: Sequence[str]) -> bool:
    """Whether those who come from other susceptible classes have aged or moved, and not gained immunity.

    They then have their own infected. These either move the same way, or meet others than the first do.
    """
    onward = flow_links(model, model.flows)
    own, others = (
        {n: model.flows[n].target or "" for n in subsystem.transmissions if model.flows[n].source in group}
        for group in ([name], earlier)
    )
    if name not in reached(earlier, onward, subsystem.states) or {*own.values()} & {*others.values()}:
        return False
    if any(first in onward.get(other, ()) for first in own.values() for other in others.values()):
        return True
    forces = subsystem.forces
    return not all(any(_in_proportion(forces[a], forces[b]) for b in others) for a in own)


def _in_proportion(a: Floats, b: Floats) -> bool:
    with np.errstate(all="ignore"):
        shares = [force / force.sum(axis=1, keepdims=True) for force in (a, b)]
        return not (np.abs(shares[0] - shares[1]) > 1e-6).any()


@once
def vaccinations_of_infected(equations: Equations) -> tuple[str, ...]:
    """The flows by which a vaccination, given whatever people's state, also takes the infected.

    They stop in R0 like that of the susceptible. Each has that one's rate for each person, and leads to where
    the vaccinated would be after an infection. Treatment, which takes only the infected, goes on.
    """
    model, classes = equations.model, susceptible_classes(equations)
    infected, flows = infected_subsystem(equations).states, model.flows
    struck = {flow.source for flow in flows.values() if flow.target in infected} - {*infected, None}

    def rates_within(group: Collection[str | None]) -> Iterator[tuple[str, Expr]]:
        for name, flow in flows.items():
            if flow.source and flow.source in group and flow.target in group and not flow.after_stay:
                rates = per_capita_rates(flow.rate.tree, [symbol(flow.source)])
                yield from ((name, rate) for rate in (rates or {}).values())

    moves = list(rates_within(struck))
    if not (moves and model.susceptible_stated):
        return ()
    twins = [(name, flows[move]) for name, own in rates_within(infected) for move, r in moves if r is own]
    course = flow_links(model, {n for n, flow in flows.items() if flow.target in infected} - {*dict(twins)})
    found = {}
    for name, move in twins:
        if move.source in classes and move.target and move.target not in classes:
            later = reached([move.target], course)
            if flows[name].target in later and flows[name].source not in later:
                found[name] = move
    return tuple(found)


@once
def homes(equations: Equations) -> dict[str, list[str]]:
    """For each compartment that is emptied, the susceptible classes to which its people go back."""
    model, classes = equations.model, susceptible_classes(equations)
    empty = infected_subsystem(equations).empty
    onward, back = flow_links(model, model.flows), flow_links(model, model.flows, onward=False, back=True)
    born = {flow.target for flow in model.flows.values() if flow.source is None}
    groups, found = populations(model), {}
    for group in groups:
        own = [name for name in classes if name in group]
        for name in (name for name in group if name not in classes):
            before, after = (_next_classes(name, links, own) for links in (back, onward))
            if any(other in onward.get(home, ()) for home in before for other in before):
                before = {home: steps for home, steps in before.items() if steps == min(before.values())}
            is_young = after and not born & {*after} and born & reached([name], back, classes)
            if before or (own and not is_young):  # such as larvae, who are not immune
                found[name] = list(before or after or own)
            elif model.levels and not own and name in model.people:
                found[name] = list(model.of_people(classes))
            elif name in empty:
                found[name] = []
            elif not own and _only_immune(equations, group):
                found[name] = [each for each in classes if each in groups[0]] or list(classes)
            elif not own and (peers := _born_beside(equations, group, classes)):
                found[name] = peers
    return {name: _most_alike(model, name, classes) for name, classes in found.items()}


def _most_alike(model: Model, name: str, classes: list[str]) -> list[str]:
    """The classes that share the most levels with a compartment."""
    levels = [own for dimension in model.levels.values() for own in dimension.values() if name in own]
    shared = [sum(home in own for own in levels) for home in classes]
    return [home for home, count in zip(classes, shared, strict=True) if count == max(shared)]


def _next_classes(name: str, links: Links, classes: Sequence[str]) -> dict[str, int]:
    """The classes that can be reached without passing another, and in how many steps."""
    steps, frontier = {name: 0}, [name]
    for here in frontier:
        new = [] if here in classes else [each for each in links.get(here, ()) if each not in steps]
        steps |= dict.fromkeys(new, steps[here] + 1)
        frontier += new
    return {each: steps[each] for each in classes if each in steps}


def _only_immune(equations: Equations, group: Sequence[str]) -> bool:
    """Whether a group that nobody can infect has no part in others' rates, as a dead-end host has."""
    model = equations.model
    if not set(group) <= set(model.people):
        return False
    own = {name for name, flow in model.flows.items() if {flow.source, flow.target} & {*group}}
    read = (f for name, f in named_formulas(model, equations.spec).items() if name not in own)
    return all(set(group).isdisjoint(names(formula.tree)) for formula in read)


def _born_beside(equations: Equations, group: Sequence[str], classes: Sequence[str]) -> list[str]:
    """The classes whose newborn a group that nobody can infect takes, as with a vaccine at birth.

    A rate counts them together, as in S + I + V, but it may count another species so too. Unlike a species,
    the vaccinated start empty, or their births share a parameter with those of the class.
    """
    model = equations.model
    births = [flow for flow in model.flows.values() if flow.source is None]
    own = [flow for flow in births if flow.target in group]
    if not own or not set(group) <= set(model.people):
        return []
    used = {name for flow in own for name in names(flow.rate.tree)} & set(equations.spec.parameters)
    empty = all(equations.memory.starts[equations.states[name].value] is ZERO for name in group)
    peers = {flow.target for flow in births if empty or not used.isdisjoint(names(flow.rate.tree))}
    nodes = (node for f in named_formulas(model, equations.spec).values() for node in walk(f.tree))
    terms = (read for read in map(names, nodes) if not set(group).isdisjoint(read))
    beside = ([name for name in model.of_people(classes) if name in read and name in peers] for read in terms)
    return min(filter(None, beside), key=len, default=[])


def _shares(equations: Equations, classes: Sequence[str]) -> dict[str, Expr]:
    """In proportion to the classes' sizes on day 0."""
    starts = {name: equations.memory.starts[equations.states[name].value] for name in classes}
    if len(classes) < 2:
        return dict.fromkeys(classes, ONE)
    size = total(starts.values())
    return {name: select(size > 0, start / size, 1 / len(classes)) for name, start in starts.items()}


@once
def disease_free(equations: Equations) -> dict[Expr, Expr]:
    """The start with infection and immunity undone, before anything settles."""
    states, subsystem = equations.states, infected_subsystem(equations)
    start = {name: equations.memory.starts[state.value] for name, state in states.items()}
    moved = homes(equations)
    free = start | dict.fromkeys(
        [*moved, *(n for n in subsystem.empty if n in equations.model.auxiliary)], ZERO
    )
    for name, classes in moved.items():
        for home, share in _shares(equations, classes).items():
            free[home] += share * start[name]
    return {states[name]: FEW if name in subsystem.states else value for name, value in free.items()}


def _gone(equations: Equations) -> set[str]:
    model, subsystem = equations.model, infected_subsystem(equations)
    return {*homes(equations), *subsystem.states, *(n for n in subsystem.empty if n in model.auxiliary)}


def _kept_flows(equations: Equations) -> Iterator[tuple[str, Flow, list[str]]]:
    """The flows that go on without the disease, each with the classes that its people then join."""
    model, moved, gone = equations.model, homes(equations), _gone(equations)
    infected = infected_subsystem(equations).states
    for name, flow in model.flows.items():
        back = [] if flow.target in model.dead else moved.get(flow.target or "", [flow.target or ""])
        if not (flow.source in gone or flow.target in infected or flow.source in back):
            yield name, flow, back


@once
def seasonal_states(equations: Equations) -> set[str]:
    """The states whose rates come and go without the disease, as with a breeding season.

    They have no equilibrium, and that of day 0's rates may be far from any size that they ever reach.
    """
    model, spec = equations.model, equations.spec
    trees = {name: formula.tree for name, formula in named_formulas(model, spec).items()}
    users: dict[str, list[str]] = {}
    for name, tree in trees.items():
        for used in names(tree):
            users.setdefault(used, []).append(name)
    timed = reached(["t"], users)

    def cycles(tree: Expr) -> bool:
        return any(node.op in _CYCLES and not timed.isdisjoint(names(node)) for node in walk(tree))

    repeating = [name for name, tree in trees.items() if cycles(tree)]
    repeating += [
        name for name, value in spec.parameters.items() if isinstance(value, Schedule) and value.every
    ]
    repeating += [name for measure in spec.measures if "every" in measure.amounts for name in measure.acts_on]
    seasonal = reached(repeating, users)
    rates = [(flow.rate.tree, [flow.source, *back]) for _, flow, back in _kept_flows(equations)]
    rates += [(state.change.tree, [name]) for name, state in model.auxiliary.items()]
    return {
        name
        for tree, ends in rates
        if cycles(tree) or not seasonal.isdisjoint(names(tree))
        for name in ends
        if name
    }


@once
def disease_free_changes(equations: Equations) -> dict[str, Expr]:
    """The derivative of each state that is kept, in a world without infection, vaccination and immunity."""
    model, gone = equations.model, _gone(equations)
    rates, changes = plain_rates(equations), {name: ZERO for name in model.states if name not in gone}
    for name, flow, back in _kept_flows(equations):
        if flow.source:
            changes[flow.source] -= rates[name]
        for home, share in _shares(equations, back if flow.target else []).items():
            changes[home] += share * rates[name]
    changes |= {name: rates[name] for name in model.auxiliary if name in changes}
    if _people_stay(model):
        changes |= {name: ZERO for name in model.people if name in changes}
    nobody = {equations.states[name]: ZERO for name in gone}
    return dict(zip(changes, substitute_all(list(changes.values()), nobody), strict=True))


def _people_stay(model: Model) -> bool:
    """Whether people move between strata or levels. Those stay as given: a census is no equilibrium."""
    levels = [own for dimension in model.levels.values() for own in dimension.values()]
    moves = (flow for flow in model.flows.values() if flow.source and flow.target)
    return bool(model.demography) or any(
        flow.source in own and flow.target not in (*own, *model.dead) for flow in moves for own in levels
    )
