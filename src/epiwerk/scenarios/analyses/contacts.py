"""Read from a model's formulas: who infects, and which parameter stands for the contacts."""

from collections.abc import Collection, Mapping

from epiwerk.core.model.calculus import per_capita_rates
from epiwerk.core.model.description import Formula, Model, Parameter
from epiwerk.core.model.expression import Expr, names, substitute, symbol

_MOST_DEPTH = 50


def expanded(tree: Expr, formulas: Mapping[str, object], keep: Collection[str] = ()) -> Expr:
    """With each name replaced by its formula, down to those that are numbers or have none."""
    for _ in range(_MOST_DEPTH):
        parts = {
            symbol(name): formula.tree
            for name in names(tree)
            if name not in keep and isinstance(formula := formulas.get(name), Formula) and is_derived(formula)
        }
        if not parts:
            break
        tree = substitute(tree, parts)
    return tree


def is_derived(formula: Formula) -> bool:
    return any(name != "population" for name in names(formula.tree))


def transmissions(model: Model) -> dict[str, list[str]]:
    """Each flow by which people infect people, with the compartments that infect. An import is none."""
    infected = model.of_people(model.infected)
    found = {
        flow: [name for name in infected if name in used]
        for flow in model.infections
        for used in [names(expanded(model.flows[flow].rate.tree, {**model.parameters, **model.definitions}))]
    }
    return {flow: sources for flow, sources in found.items() if sources}


def scales_contacts(model: Model, parameters: Mapping[str, Parameter], name: str) -> bool:
    """Whether all transmission between people is proportional to a parameter, which does nothing else."""
    formulas, leaf, spreading = {**parameters, **model.definitions}, symbol(name), transmissions(model)
    for flow_name, flow in model.flows.items():
        rate = expanded(flow.rate.tree, formulas, keep=[name])
        if flow_name in spreading:
            factors = per_capita_rates(rate, [leaf])
            if not factors or name in names(factors[leaf]):
                return False
        elif name in names(rate):
            return False
    stays = (each.tree for stay in model.stays.values() for each in stay.arguments.values())
    return bool(spreading) and all(name not in names(expanded(tree, formulas, [name])) for tree in stays)
