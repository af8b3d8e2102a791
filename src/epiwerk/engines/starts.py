"""The states on day 0."""

from collections.abc import Mapping

from epiwerk.engines.memory import Memory
from epiwerk.model.description import Study, Variant
from epiwerk.model.expression import ZERO, Expr, apply, maximum, total


def complete_start(
    study: Study, variant: Variant, given: Mapping[str, Expr], population: Expr, memory: Memory
) -> list[Expr]:
    """The start of each state, from those given (ZERO for none). The first compartment takes the rest."""
    model, start = study.model, dict(given)
    first, *others = model.compartments
    keys = {name: variant.initial[name].key for name in model.compartments if name in variant.initial}
    for name in model.compartments:
        if start[name] is not ZERO:
            key, message = keys.get(name, study.key), f"'{name}' cannot start with {{}} people."
            memory.require(start[name] >= 0, start[name], key, message, "Give 0 or more.")
            if study.solver.stochastic:
                remedy = f"The method {study.solver.method} counts whole people. Give the population and the initial values as people."
                memory.require(
                    (start[name] <= 0) | (start[name] >= (1 if study.population == 1 else 0.5)),
                    start[name],
                    key,
                    message,
                    remedy,
                )
    counted, slack = total(start[name] for name in model.compartments), 1e-9 * population
    fits, remedy = counted <= population + slack, "Lower them, or raise the population."
    if start[first] is not ZERO:
        fits &= counted >= population - slack
        remedy = f"Leave out '{first}': the first compartment takes the rest."
    message = f"The initial values add up to {{}}, but the population is {study.population:,.12g}."
    memory.require(fits, counted, keys.get(first) or next(iter(keys.values()), study.key), message, remedy)
    if study.solver.stochastic:
        so_far = rounded = ZERO
        for name in others:  # rounding the running total keeps the sum within the population
            so_far, before = so_far + start[name], rounded
            rounded = apply("floor", so_far + 0.5)
            start[name] = rounded - before if start[name] is not ZERO else ZERO
    if start[first] is ZERO or study.solver.stochastic:
        start[first] = maximum(population - total(start[name] for name in others), 0)
    return [start[name] for name in model.states]
