"""The numbers that differ from run to run: drawn or given, and checked before any run starts."""

import hashlib
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.memory import Values
from epiwerk.core.model.description import Study
from epiwerk.core.model.expression import ONE, Expr, evaluate, walk
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import numeral


def stream(seed: int, purpose: str) -> np.random.SeedSequence:
    """Each purpose has random numbers of its own, so adding one changes no other."""
    return np.random.SeedSequence([seed, int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])])


def stream_key(seed: int, purpose: str) -> Any:
    return stream(seed, purpose).generate_state(1, np.uint64)[0]


def uniform_for(seed: int, purpose: str, streams: Integers) -> Floats:
    """One draw for each run, from its stream alone, by SplitMix64."""
    z = stream_key(seed, purpose) + streams.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(((z >> np.uint64(48)) + 0.5) * 2.0**-16)  # well inside, whatever is rounded later


def draw(equations: Equations, runs: int, given: Mapping[str, Floats] | None = None) -> dict[str, Floats]:
    """The given inputs, and draws of the other uncertain ones.

    A run's draw depends on the seed, the input's name and the run's number alone, so scenarios share them.
    """
    study, values = equations.study, dict(given or {})
    for name, entry in uncertain_inputs(equations.spec).items():
        if name in values or name not in equations.inputs:
            continue
        distribution, random = entry.distribution, np.random.default_rng(stream(study.solver.seed, name))
        if (fitted := study.draws.get((name, distribution.key))) is not None:
            values[name] = np.resize(fitted, runs)
        elif entry.follows:
            values[name] = entry.after(values[entry.follows], random.standard_normal(runs))
        else:
            values[name] = distribution.quantile(np.maximum(random.random(runs), 2.0**-54))
    return values


def valid_runs(equations: Equations, inputs: Mapping[str, Floats], runs: int) -> NDArray[np.bool_]:
    holds = reduce(Expr.__and__, (need.holds for need in equations.memory.requirements), ONE)
    return np.broadcast_to(values_in(equations, inputs)(holds).all(axis=1), runs)


def values_in(equations: Equations, inputs: Mapping[str, Floats]) -> Values:
    varying = equations.memory.spread | {equations.inputs[n]: array[:, None] for n, array in inputs.items()}
    defaults = equations.memory.defaults

    def values(tree: Expr) -> Floats:
        leaves = {n: varying.get(n.value, defaults[n.value]) for n in walk(tree) if n.op == "slot"}
        return np.atleast_2d(np.asarray(evaluate(tree, leaves), dtype=np.float64))

    return values


def check_inputs(equations: Equations, inputs: Mapping[str, Floats], first_run: int | None = 0) -> None:
    values = values_in(equations, inputs)
    for need in equations.memory.requirements:
        holds = values(need.holds)
        if not holds.all():
            run, stratum = np.argwhere(holds == 0)[0]
            value = np.broadcast_to(values(need.value), holds.shape)[run, stratum]
            problem = joined(
                need.problem(numeral(f"{value:,.12g}")),
                describe_stratum(equations.study, stratum) if holds.shape[1] > 1 else "",
                describe_run(inputs, run, first_run) if len(holds) > 1 else "",
            )
            raise need.key.error(problem, need.remedy)


def describe_stratum(study: Study, index: int) -> str:
    if not study.strata:
        return ""
    region, age = divmod(index, len(study.strata.ages))
    parts = ((study.strata.regions, region), (study.strata.ages, age))
    if names := ", ".join(repr(labels[at]) for labels, at in parts if len(labels) > 1):
        return message("engine.in_stratum", "This is in {names}.", names=names)
    return message("engine.in_whole_population", "This is in all.")


def describe_run(values: Mapping[str, Floats], run: int, first_run: int | None) -> str:
    if first_run is None or not values:
        return ""
    drawn = [joined(name, numeral(f"{array[run]:.6g}"), by=" = ") for name, array in values.items()]
    return message(
        "engine.in_run",
        "This is run {run}, with {inputs}.",
        run=first_run + run,
        inputs=joined(*drawn, by=", "),
    )


def count_runs(study: Study) -> int:
    """One run where nothing is uncertain. Otherwise what the file asks for, or 1,000 if those are quick."""
    solver = study.solver
    if solver.method in ("gillespie", "agents"):
        one_by_one = solver.method == "agents" or study.model.stays
        people, fewest = (2e7, 4) if one_by_one else (1e9, 32)
        strata = study.strata.population.size if study.strata and one_by_one else 0
        work = study.population + 500 * strata  # a stratum's daily upkeep costs as much as so many agents
        return solver.runs or int(np.clip(float(f"{people / work:.1g}"), fewest, 1000))
    if solver.stochastic:
        strata = study.strata.population.size if study.strata else 1
        return solver.runs or int(np.clip(float(f"{128_000 / strata:.1g}"), 16, 1000))
    if not any(map(uncertain_inputs, study.specs.values())):
        return 1
    return solver.runs or max(map(len, study.draws.values()), default=1000)
