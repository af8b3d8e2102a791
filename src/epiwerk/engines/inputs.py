"""The numbers that differ from run to run: drawn or given, and checked before any run starts."""

import hashlib
from collections.abc import Mapping

import numpy as np

from epiwerk.engines.equations import Equations
from epiwerk.engines.memory import Floats, Values
from epiwerk.model.description import Study
from epiwerk.model.distributions import Distribution
from epiwerk.model.expression import Expr, evaluate, walk


def stream(seed: int, purpose: str) -> np.random.SeedSequence:
    """Each purpose has random numbers of its own, so adding one changes no other."""
    return np.random.SeedSequence([seed, int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])])


def draw(equations: Equations, runs: int, given: Mapping[str, Floats] | None = None) -> dict[str, Floats]:
    """The given inputs, and draws of the other uncertain ones.

    A run's draw depends on the seed, the input's name and the run's number alone, so scenarios share them.
    """
    values = dict(given or {})
    for name, entry in equations.inputs.items():
        if entry.distribution and name not in values:
            shares = np.random.default_rng(stream(equations.study.solver.seed, name)).random(runs)
            values[name] = entry.distribution.quantile(np.maximum(shares, 2.0**-54))
    return values


def values_in(equations: Equations, inputs: Mapping[str, Floats]) -> Values:
    varying = {equations.inputs[name].slot: array for name, array in inputs.items()}
    defaults = equations.memory.defaults

    def values(tree: Expr) -> Floats:
        leaves = {n: varying.get(n.value, defaults[n.value]) for n in walk(tree) if n.op == "slot"}
        return np.asarray(evaluate(tree, leaves), dtype=np.float64).reshape(-1, 1)

    return values


def check_inputs(equations: Equations, inputs: Mapping[str, Floats]) -> None:
    values = values_in(equations, inputs)
    for need in equations.memory.requirements:
        holds = values(need.holds)
        if not holds.all():
            run = int(np.argmin(holds))
            message = need.message.replace(
                "{}", f"{np.broadcast_to(values(need.value), holds.shape)[run, 0]:,.12g}"
            )
            raise need.key.error(message + (describe_run(inputs, run) if len(holds) > 1 else ""), need.remedy)


def describe_run(values: Mapping[str, Floats], run: int) -> str:
    drawn = ", ".join(f"{name} = {array[run]:.6g}" for name, array in values.items())
    return f" This is run {run}, with {drawn}." if drawn else ""


def count_runs(study: Study) -> int:
    """One run where nothing is uncertain. Otherwise what the file asks for, or 1,000 if those are quick."""
    solver = study.solver
    if solver.method in ("gillespie", "agents"):
        people = 2e7 if solver.method == "agents" or study.model.stays else 2e8
        return solver.runs or int(np.clip(float(f"{people / study.population:.1g}"), 4, 1000))
    if solver.stochastic:
        return solver.runs or 1000
    for variant in study.variants.values():
        amounts = [amount for measure in variant.measures for amount in measure.amounts.values()]
        values = (*variant.parameters.values(), *variant.initial.values(), *amounts)
        if any(isinstance(value, Distribution) for value in values):
            return study.solver.runs or 1000
    return 1
