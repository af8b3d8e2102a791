"""The numbers that differ from run to run: drawn or given, and checked before any run starts."""

import hashlib
from collections.abc import Mapping

import numpy as np

from epiwerk.engines.block import Floats
from epiwerk.engines.equations import Equations
from epiwerk.model.description import Study
from epiwerk.model.distributions import Distribution
from epiwerk.model.expression import evaluate, walk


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


def check_inputs(equations: Equations, values: Mapping[str, Floats]) -> None:
    varying = {equations.inputs[name].slot: array for name, array in values.items()}
    defaults = equations.memory.defaults
    for need in equations.requirements:
        slots = (node for node in walk(need.holds, need.value) if node.op == "slot")
        leaves = {node: varying.get(node.value, defaults[node.value]) for node in slots}
        holds = np.asarray(evaluate(need.holds, leaves))
        if not holds.all():
            run = int(np.argmin(holds))
            value = np.broadcast_to(evaluate(need.value, leaves), holds.shape).flat[run]
            message = need.message.replace("{}", f"{value:,.12g}")
            raise need.key.error(message + (describe_run(values, run) if holds.ndim else ""), need.remedy)


def describe_run(values: Mapping[str, Floats], run: int) -> str:
    drawn = ", ".join(f"{name} = {array[run]:.6g}" for name, array in values.items())
    return f" This is run {run}, with {drawn}." if drawn else ""


def count_runs(study: Study) -> int:
    """One run where nothing is uncertain; otherwise what the file asks for, or 1,000."""
    for variant in study.variants.values():
        amounts = [amount for measure in variant.measures for amount in measure.amounts.values()]
        values = (*variant.parameters.values(), *variant.initial.values(), *amounts)
        if any(isinstance(value, Distribution) for value in values):
            return study.solver.runs or 1000
    return 1
