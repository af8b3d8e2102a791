"""The table `[fitted]`: a fit's draws, how its knots drift on, and what it rested on and warned of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from epiwerk.core.model.description import FitRecord, Knots, OnwardKnots, ScenarioSpec, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.document import Key
from epiwerk.core.model.schema import MOST_KNOTS, FittedTable
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

_AGAIN = message("model.fit_again", "Fit again, or remove the table [fitted].")


def with_fit(study: Study, table: FittedTable, as_written: Mapping[str, ScenarioSpec]) -> Study:
    """`as_written` are the scenarios without changes, so an input that `--set` replaces gets no draws."""
    key, until = study.key / "fitted", study.fitted_until or 0.0
    name = next(iter(as_written)) if table.scenario is None else table.scenario
    (key / "scenario").require(name, as_written, "scenario")
    if any(a >= b for a, b in pairwise(table.path_days)):
        problem = message("model.path_days_unordered", "These days are not in order.")
        raise (key / "path_days").error(problem, _AGAIN)

    def extended(specs: Mapping[str, ScenarioSpec]) -> dict[str, ScenarioSpec]:
        retraced = retracing(table.path_days, key) if table.path_days else None
        return {n: replace(spec, retraced=retraced) for n, spec in specs.items()}

    draws = _read_draws(table, extended(as_written), name, key)
    specs = {n: drifting_on(s, table.drift, until, study.days) for n, s in extended(study.specs).items()}
    record = FitRecord(
        name, table.method, table.warnings, table.inputs, table.data, table.course, table.files
    )
    return replace(study, specs=specs, draws=draws, fit=record)


def retracing(days: Sequence[float], key: Key) -> Knots:
    """The number of a random stream from each of these days on. Without a draw it is 0: the run's own."""
    return Knots(tuple(days), Distribution("uniform", {"low": -1, "high": 0}, key), 0.0, "step", key)


def drifting_on(spec: ScenarioSpec, drifts: Mapping[str, float], until: float, days: float) -> ScenarioSpec:
    """With further knots from `until` to `days`. `drifts` holds, by parameter, the SD of a usual step."""
    parameters = dict(spec.parameters)
    for name, drift in drifts.items():
        knots = parameters.get(name)
        if drift and isinstance(knots, Knots) and len(knots.days) > 1 and not knots.holds_level:
            parameters[name] = replace(knots, onward=_onward(knots, drift, until, days))
    return replace(spec, parameters=parameters)


def _onward(knots: Knots, drift: float, until: float, days: float) -> OnwardKnots | None:
    """The variance of a step grows with its length, so the first makes up for the days since the last knot.

    A longer run adds knots and moves none, until there would be too many.
    """
    usual, last = median(b - a for a, b in pairwise(knots.days)), knots.days[-1]
    since, steps = max(until, last), knots.between == "step"
    if since >= days:
        return None
    gap = usual * math.ceil((days - since) / usual / MOST_KNOTS)
    first = max(since + 1, last + gap) if steps else since + gap
    later = [first + gap * index for index in range(max(math.ceil((days - first) / gap), 0) + 1)]
    drifts = [drift * math.sqrt((b - a) / usual) for a, b in pairwise([last, *later])]
    return OnwardKnots(since, tuple(later), tuple(drifts))


def _read_draws(
    table: FittedTable, specs: Mapping[str, ScenarioSpec], name: str, key: Key
) -> dict[tuple[str, Key], Any]:
    """By input and by the distribution that they replace."""
    inputs = uncertain_inputs(specs[name])
    if len({len(values) for values in table.draws.values()}) != 1 or not all(table.draws.values()):
        raise (key / "draws").error(
            message("model.uneven_draws", "Every input needs the same number of draws, at least one."), _AGAIN
        )
    for label in table.draws:
        if label not in inputs:
            raise (key / "draws" / label).error(
                message(
                    "model.stale_draws", "'{name}' is no longer an uncertain input.", name=shorten(label)
                ),
                _AGAIN,
            )
    arrays = {label: np.array(values) for label, values in table.draws.items()}
    return {
        (label, entry.distribution.key): arrays[label]
        for spec in specs.values()
        for label, entry in uncertain_inputs(spec).items()
        if label in arrays and _same_prior(entry.distribution, inputs[label].distribution)
    }


def _same_prior(a: Distribution, b: Distribution) -> bool:
    """A scenario that repeats a fitted input, as a copy of the fitted scenario does, keeps the fit."""
    return (a.family, a.arguments) == (b.family, b.arguments)
