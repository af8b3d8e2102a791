"""Rates while few are infected, as linear maps, and their evaluation in NumPy after a run."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.stays import FEW
from epiwerk.core.model.calculus import chain_rule
from epiwerk.core.model.expression import (
    CONDITIONS,
    OPERATIONS,
    ZERO,
    Expr,
    apply,
    dependents,
    substitute,
    substitute_all,
    symbol,
    total,
    walk,
)


def plain_rates(equations: Equations, *, mixed: bool = False) -> dict[str, Expr]:
    """Each flow, and the change of each auxiliary state, in the model with exponential stays and the same R0.

    Infections are those within one stratum, or if `mixed` those through all contacts.
    """
    model, rates = equations.model, dict(equations.exponential)
    if mixed and equations.study.strata:
        weighted = {}
        for name, queue in equations.queues.items():
            exits = (n for n, flow in model.flows.items() if flow.source == name and not flow.after_stay)
            if queue.profile:
                weight = queue.as_exponential(total(equations.written[n] for n in exits))[1]
                weighted[queue.infectious] = weight * queue.people
        rates |= {n: substitute(equations.asked[n], weighted) for n in equations.contacts}
    same = {equations.rates[name]: rate for name, rate in rates.items() if rate is not equations.rates[name]}
    same = {actual: rate for actual, rate in same.items() if actual.args}
    changes = substitute_all([equations.changes[equations.states[name]] for name in model.auxiliary], same)
    return rates | dict(zip(model.auxiliary, changes, strict=True))


def tangent(tree: Expr, direction: Mapping[Expr, Expr]) -> Expr:
    """The derivative along a direction in some states, where those hold next to nothing."""
    few = dict.fromkeys(direction, FEW)
    marks = {state: symbol(f"along {index}") for index, state in enumerate(direction)}
    slopes: dict[Expr, Expr] = {}
    for node in walk(tree):
        inner = [slopes[arg] for arg in node.args]
        if node.op in CONDITIONS or all(slope is ZERO for slope in inner):
            slopes[node] = marks.get(node, ZERO)
        elif node.op == "across":
            slopes[node] = apply("across", node.args[0], inner[1], *node.args[2:])
        else:
            slopes[node] = chain_rule(node, inner)
    return substitute(slopes[tree], few | {mark: direction[state] for state, mark in marks.items()})


def proportional(tree: Expr, direction: Mapping[Expr, Expr]) -> Expr:
    """Like `tangent`, but a rate that is written as factors times the states keeps its factors of the day."""
    linear: dict[Expr, Expr | None] = {}
    for node in walk(tree):
        parts, found = [linear[arg] for arg in node.args], None
        if node is ZERO or node in direction:
            found = direction.get(node, ZERO)
        elif node.op in ("mul", "div") and parts[0]:
            found = apply(node.op, parts[0], node.args[1])
        elif node.op in ("mul", "across") and parts[1]:
            found = apply(node.op, node.args[0], parts[1], *node.args[2:])
        elif node.op in ("add", "sub", "select") and parts[-2] and parts[-1]:
            found = apply(node.op, *node.args[:-2], parts[-2], parts[-1])
        linear[node] = found
    return linear[tree] or tangent(tree, direction)


def placeholder(index: int) -> Expr:
    return symbol(f"part {index}")


def split_off(trees: Sequence[Expr], unknowns: Collection[Expr]) -> tuple[list[Expr], list[Expr]]:
    """The trees with a `placeholder` for each largest subtree that is free of the unknowns, and those."""
    holding = dependents(trees, lambda leaf: leaf in unknowns)
    below = [*trees, *(arg for node in walk(*trees) if node in holding for arg in node.args)]
    parts = list(dict.fromkeys(n for n in below if n not in holding and n.op not in ("const", "operator")))
    return substitute_all(trees, {part: placeholder(index) for index, part in enumerate(parts)}), parts


class Evaluator:
    """Evaluates some trees together, again and again. Values may be given for whole subtrees."""

    def __init__(self, trees: Sequence[Expr]) -> None:
        self.trees, self.nodes = trees, walk(*trees)

    def __call__(self, given: Mapping[Expr, Any]) -> list[Any]:
        values = dict(given)
        with np.errstate(all="ignore"):
            for node in self.nodes:
                if node not in values:
                    arguments = [values[arg] for arg in node.args]
                    values[node] = OPERATIONS[node.op](*arguments) if arguments else node.value
        return [values[tree] for tree in self.trees]
