"""The infected subsystem of a model, found from its equations.

It holds the `infected` compartments, and each other state that is empty without the disease and lies on a
path from an infection to a new one: the exposed, germs in water, the unburied dead, those who may relapse.

What a rate depends on is found by trying it with some states empty and all else at random. So neither the way
it is written matters, nor a parameter that happens to be 0, nor a measure that is off on day 0.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.linearisation import Evaluator, plain_rates
from epiwerk.core.model.description import Model
from epiwerk.core.model.expression import CONDITIONS, ONE, ZERO, rewrite_all, substitute, walk

Links = Mapping[str, Collection[str]]
T = TypeVar("T")
_TRIALS = 32


@dataclass(frozen=True)
class Subsystem:
    """All by name, in the model's order."""

    states: tuple[str, ...]
    cycle: tuple[str, ...]  # those that are both caused by infections and cause them
    empty: tuple[str, ...]  # all that are empty without the disease, such as the recovered
    transmissions: tuple[str, ...]  # the flows that are new infections
    imports: tuple[str, ...]  # flows and auxiliary states that bring in infection from outside
    strains: Mapping[str, tuple[str, ...]]  # none, unless several compete for the same people
    origins: Mapping[str, Collection[str]]  # of each strain: its states, and those that mutate into them
    forces: Mapping[str, Floats]  # of each transmission: trials x states, with only that state occupied
    superinfections: tuple[str, ...] = ()  # the flows by which those who carry one strain catch another
    inherited: tuple[str, ...] = ()  # the transmissions that need nobody susceptible: births to the infected


def reached(start: Iterable[str], links: Links, avoiding: Collection[str] = ()) -> set[str]:
    """The start, and all that its links lead to."""
    found = set(start)
    frontier = list(found)
    while frontier:
        new = {name for name in links.get(frontier.pop(), ()) if name not in found and name not in avoiding}
        found |= new
        frontier += new
    return found


def flow_links(model: Model, flows: Iterable[str], *, onward: bool = True, back: bool = False) -> Links:
    links: dict[str, list[str]] = {}
    for flow in map(model.flows.__getitem__, flows):
        if flow.source and flow.target:
            links.setdefault(flow.source, []).extend([flow.target] * onward)
            links.setdefault(flow.target, []).extend([flow.source] * back)
    return links


def populations(model: Model) -> list[tuple[str, ...]]:
    """The groups of compartments between which nobody moves."""
    links, groups = flow_links(model, model.flows, back=True), list[tuple[str, ...]]()
    for name in model.compartments:
        if all(name not in group for group in groups):
            linked = reached([name], links)
            groups.append(tuple(each for each in model.compartments if each in linked))
    return groups


class _Trials:
    """A model's rates at random values."""

    def __init__(self, equations: Equations) -> None:
        self.model, self._states, rates = equations.model, equations.states, plain_rates(equations)
        self._names, trees = list(rates), list(rates.values())
        if equations.study.strata:
            trees = rewrite_all(trees, lambda node: node.args[1] if node.op == "across" else node)
        self._evaluate = Evaluator(trees)
        nodes = [n for n in self._evaluate.nodes if n.op in CONDITIONS or not (n.args or n.op == "const")]
        uniform = np.random.default_rng(0).random((len(nodes), _TRIALS))
        scale = np.logspace(-1, 6, _TRIALS)  # of the states, to get past any threshold
        self._given = {
            node: np.round(u) if node.args else (0.2 + 0.6 * u) * (scale if node.op == "state" else 1)
            for node, u in zip(nodes, uniform, strict=True)
        }

    def rates(self, empty: Collection[str], but: Sequence[str] = ()) -> dict[str, Floats]:
        """Rows x trials. In the first row all are `empty`, and in each further row one of `but` is not."""
        rows, given = np.array(["", *but])[:, None], dict[Any, Any](self._given)
        for name in empty:
            given[self._states[name]] = (rows == name) * given.get(self._states[name], 0)
        found = np.zeros((len(self._names), len(rows), _TRIALS))
        for row, value in zip(found, self._evaluate(given), strict=True):
            row[:] = value
        return dict(zip(self._names, np.where(np.isnan(found), 0, found), strict=True))

    def gains(self, rates: Mapping[str, Floats]) -> dict[str, Any]:
        """What enters each compartment, and the change of each auxiliary state."""
        nothing = np.zeros_like(next(iter(rates.values())))
        gains = {name: rates[name] if name in self.model.auxiliary else nothing for name in self.model.states}
        for name, flow in self.model.flows.items():
            if flow.target:
                gains[flow.target] = gains[flow.target] + rates[name]
        return gains


def _raised(rows: Floats) -> Any:
    """For each row after the first, whether it is above the first in any trial."""
    return (rows[1:] > rows[0] + 1e-9 * np.abs(np.nan_to_num(rows[0]))).any(axis=1)


def once(function: Callable[[Equations], T]) -> Callable[[Equations], T]:
    """Keeps a function's result for as long as its equations live. Callers must not change it."""
    found: WeakKeyDictionary[Equations, T] = WeakKeyDictionary()

    @wraps(function)
    def remembering(equations: Equations) -> T:
        if equations not in found:
            found[equations] = function(equations)
        return found[equations]

    return remembering


@once
def infected_subsystem(equations: Equations) -> Subsystem:
    if not (equations.model.infected and equations.model.flows):
        return Subsystem(equations.model.infected, (), equations.model.infected, (), (), {}, {}, {})
    model, trials = equations.model, _Trials(equations)
    sure, candidates = _candidates(equations, trials)
    while True:
        empty = _empty_without_disease(trials, sure, candidates)
        rates = trials.rates(empty, empty)
        gains = trials.gains(rates)
        causes = {x: [y for y, up in zip(empty, _raised(gains[x]), strict=True) if up] for x in empty}
        states = [name for name in empty if name in reached(sure, causes)]
        imports = [n for n, flow in model.flows.items() if flow.target in states and rates[n][0].any()]
        if not (polluted := _reservoirs_with_supply(trials, empty, gains, imports)):
            break
        sure |= polluted
    imports += [name for name in model.auxiliary if name in states and rates[name][0].any()]
    hosts = {name for group in populations(model) if set(group) - set(empty) for name in group}
    forces = {
        name: (rates[name][1:] - rates[name][0]).T[:, [empty.index(state) for state in states]]
        for name, flow in model.flows.items()
        if flow.target in states and flow.source not in states and _raised(rates[name]).any()
    }
    # A flow from nowhere into a group of its own fills a reservoir, unless nothing else infects.
    of_hosts = {
        n: force for n, force in forces.items() if model.flows[n].source or model.flows[n].target in hosts
    }
    forces = of_hosts or forces
    upstream = {name: reached(causes[name], causes) for name in states}
    firsts = dict.fromkeys(model.flows[name].target or "" for name in forces)
    loops = {
        first: tuple(name for name in states if name in upstream[first] and first in upstream[name])
        for first in firsts
    }
    blocks = list(dict.fromkeys(filter(None, loops.values())))
    strains = _strains(model, blocks, forces, states)
    # It takes two strains to make the coinfected, so they lie in no cycle. They join each that they pass on.
    of_one = {name for name in states if any({*block} & {name, *upstream[name]} for block in blocks)}
    if not model.variants:
        strains = {
            name: tuple(s for s in states if s in own or s in upstream[own[0]] - of_one)
            for name, own in strains.items()
        }
        blocks += strains.values()
    carriers = {name for own in strains.values() for name in own}
    superinfections = [
        name
        for name, flow in model.flows.items()
        if flow.source in carriers
        and any(flow.target in own and flow.source not in own for own in strains.values())
        and not (flow.instant or flow.after_stay or rates[name][1 + empty.index(flow.source)].any())
    ]
    alone = trials.rates([name for name in model.compartments if name not in states])
    return Subsystem(
        states=tuple(states),
        cycle=tuple(name for name in states if any(name in block for block in blocks)),
        empty=tuple(empty),
        transmissions=tuple(forces),
        imports=tuple(imports),
        strains=strains,
        origins={name: [s for s in states if s in reached(own, causes)] for name, own in strains.items()},
        forces=forces,
        superinfections=tuple(superinfections),
        inherited=tuple(
            n for n in of_hosts if not (model.flows[n].source or n in imports) and alone[n].any()
        ),
    )


def _candidates(equations: Equations, trials: _Trials) -> tuple[set[str], set[str]]:
    """The states that surely carry infection, and all that might: not those whom it strikes."""
    model, flows = equations.model, equations.model.flows
    alone = trials.rates(model.states, model.compartments)
    running = trials.rates(())
    moves = [name for name, flow in flows.items() if flow.source and flow.target and running[name].any()]
    own = [n for n in moves if alone[n][1 + model.compartments.index(flows[n].source or "")].any()]
    struck = {model.compartments[0], *(model.susceptible if model.susceptible_stated else ())}
    # Where imports are a term of the force of infection, they look like a relapse of all whom it strikes.
    healthy = trials.rates(model.infected)
    both = [
        n
        for n in own
        if flows[n].source not in model.infected and _raised(np.vstack([healthy[n], running[n]])).any()
    ]
    if any(flows[name].source in struck for name in both):
        own = [name for name in own if name not in both]
    outside = [n for n in moves if flows[n].source in struck and flows[n].target in model.infected]
    outside = [name for name in outside if healthy[name].any()]
    own = [name for name in own if not any(_is_same_import(equations, name, other) for other in outside)]
    driven = [flows[name] for name in moves if name not in own]  # they need somebody else, as infection does
    sources = {flow.source for flow in driven}
    falling_ill = reached(model.infected, flow_links(model, own, onward=False, back=True), struck)
    exposed = [flow.target or "" for flow in driven if flow.target in falling_ill - {*model.infected}]
    latent = reached(exposed, flow_links(model, own), model.infected) & falling_ill
    sure = {*model.infected, *latent}
    for name in model.compartments:
        occupied = equations.memory.starts[equations.states[name].value] is not ZERO
        if name in sources and (name not in falling_ill or (occupied and not model.susceptible_stated)):
            struck.add(name)
    return sure, set(model.states) - struck


def _is_same_import(equations: Equations, name: str, imported: str) -> bool:
    """Whether a flow, which looks like a relapse, has the risk or a parameter of the susceptible's import."""
    model, states, rates = equations.model, equations.states, plain_rates(equations)
    if model.flows[name].source in model.infected or model.flows[name].target not in model.infected:
        return False
    nobody = {states[each]: ZERO for each in model.infected}
    own, other = (
        substitute(rates[each], nobody | {states[model.flows[each].source or ""]: ONE})
        for each in (name, imported)
    )
    parameters = {equations.scope[each] for each in equations.spec.parameters}
    return own is other or any(node.op != "const" for node in parameters & {*walk(own)} & {*walk(other)})


def _empty_without_disease(trials: _Trials, sure: set[str], candidates: set[str]) -> list[str]:
    """The largest set that only the disease fills."""
    model, empty = trials.model, sure | candidates
    while unsure := empty - sure:
        gains = trials.gains(trials.rates(empty))
        dropped = {name for name in unsure if gains[name].any()}
        while not dropped and unsure:
            gains = trials.gains(trials.rates(unsure))
            if not (fed := {name for name in unsure if gains[name].any()}):
                dropped = unsure
            unsure = unsure - fed
        if not dropped:
            break
        empty -= dropped
    return [name for name in model.states if name in empty]


def _reservoirs_with_supply(
    trials: _Trials, empty: list[str], gains: Mapping[str, Floats], imports: list[str]
) -> set[str]:
    """Auxiliary states that the infected fill and that infect, though something else fills them too."""
    filled = [name for name in trials.model.auxiliary if name not in empty and _raised(gains[name]).any()]
    return {
        name
        for name in (filled if imports else ())
        if not all(trials.rates([*empty, name])[flow].any() for flow in imports)
    }


def _strains(
    model: Model, blocks: Sequence[tuple[str, ...]], forces: Mapping[str, Floats], states: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    """Cycles of infection that draw on the same people. Each is named after its first infectious state."""
    if model.variants:
        return {
            name: tuple(s for s in states if s in own or any(s in b and {*b} & {*own} for b in blocks))
            for name, own in model.variants.items()
        }
    into = [[name for name in forces if model.flows[name].target in block] for block in blocks]
    sources = [source for flows in into for source in {model.flows[name].source for name in flows} if source]
    if len(sources) == len(set(sources)):
        return {}
    strains = {}
    for block, flows in zip(blocks, into, strict=True):
        infectious = (s for s in block if any(forces[name][:, states.index(s)].max() > 0 for name in flows))
        strains[next(infectious, block[0])] = block
    return strains
