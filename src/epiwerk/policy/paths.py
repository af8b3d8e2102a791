"""The raw fast path: arrays of inputs in, arrays of runs x days out."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from epiwerk.engines.equations import Equations
from epiwerk.engines.inputs import count_runs, draw
from epiwerk.engines.memory import Floats
from epiwerk.errors import InputError, Place, shorten, suggest
from epiwerk.model.description import Study, Variant
from epiwerk.policy.outputs import Measured, Output, Outputs


def raw_paths(
    study: Study,
    variant: Variant,
    inputs: Mapping[str, ArrayLike],
    outputs: Sequence[str],
    runs: int | None,
    threads: int | None,
) -> dict[str, Floats]:
    valid = input_names(study, variant)
    given = {name: _numbers(name, values, valid) for name, values in inputs.items()}
    lengths = {name: len(values) for name, values in given.items() if values.ndim}
    lengths |= {"runs": runs} if runs else {}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name}: {length:,}" for name, length in lengths.items())
        raise InputError(
            f"The inputs differ in length ({found}).", "Give each one value, or one for each run."
        )
    runs = next(iter(lengths.values())) if lengths else count_runs(study)
    equations = Equations(study, variant, given)
    known = Outputs(equations).series
    series: dict[str, Output] = {}
    for name in outputs:
        if name not in known and name not in variant.parameters:
            remedy = suggest(name, [*known, *variant.parameters], "outputs")
            raise InputError(f"There is no output '{shorten(name)}'.", remedy, Place(key="outputs"))
        series[name] = known[name]() if name in known else equations.scope[name]
    values = draw(equations, runs, {name: np.broadcast_to(array, runs) for name, array in given.items()})
    return Measured(equations, series, {}, values, runs, threads).series


def input_names(study: Study, variant: Variant) -> list[str]:
    """The names of all numbers of a scenario that can differ between runs."""
    parts = [f"{measure.name}.{part}" for measure in variant.measures for part in measure.parts]
    return [*variant.parameters, *(f"initial.{name}" for name in study.model.states), *parts]


def _numbers(name: str, values: ArrayLike, valid: Sequence[str]) -> Floats:
    if name not in valid:
        raise InputError(f"There is no input '{shorten(str(name))}'.", suggest(str(name), valid, "inputs"))
    remedy = "Give a finite number, or a flat list with one for each run."
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("These are not numbers.", remedy, Place(key=name)) from None
    if array.ndim > 1 or not array.size:
        raise InputError(f"The values have the shape {array.shape}.", remedy, Place(key=name))
    if not np.isfinite(array).all():
        run = int(np.argmin(np.isfinite(array)))
        raise InputError(f"The value for run {run} is {array.flat[run]}.", remedy, Place(key=name))
    return array
