"""The user's own scenario file, with what was changed for the fit and the draws that it left."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from epiwerk.engines.arrays import Floats
from epiwerk.inference.problem import SPREADS, Data, Problem
from epiwerk.model.description import Study
from epiwerk.model.document import Document
from epiwerk.model.lines import KeyPath
from epiwerk.model.references import counted_names
from epiwerk.model.writing import as_value, edited
from epiwerk.policy.changes import changed_document
from epiwerk.policy.scenario import Scenario, scenario_of

_MOST_DRAWS = 1000
_MOST_NUMBERS = 120_000  # so that the file stays within the size that is read
_IN_A_LINE = 10


def fitted_scenario(
    study: Study, name: str, problem: Problem, values: Floats, changes: Mapping[str, Any], days: Any
) -> Scenario:
    """`name` is the fitted scenario and `values` its draws. `days`, if not None, replaces the file's."""
    document = changed_document(study, {"days": days}, changes)  # without the draws of an earlier fit
    values, until = values[:_MOST_DRAWS], problem.study.days
    draws, priors = problem.given(values), dict[KeyPath, Any]()
    places = {observation.name: index for index, observation in enumerate(study.observations)}
    for data in problem.data:
        # The noise of a running total's increments says nothing of the total's own.
        if data.spread and data.spread in problem.space.unknowns and not data.increments:
            if data.spread not in draws:
                law = problem.space.unknowns[data.spread].distribution
                place = "observations", places[data.observation.name], SPREADS[data.noise]
                priors[place] = {"distribution": law.family, **law.arguments}
            draws[data.spread] = _daily(study, data, values[:, problem.space.names.index(data.spread)])
    lines = [
        edited(document, priors).rstrip(),
        "",
        "[fitted]  # from `epiwerk fit`: `run` takes these joint draws in place of the distributions above",
        f"scenario = {as_value(name)}",
        f"until = {study.start + dt.timedelta(days=until) if study.start else until}",
        "",
        "[fitted.draws]",
    ]
    for label, column in draws.items():
        words = [repr(float(f"{value:.7g}")) for value in column[: _MOST_NUMBERS // len(draws)]]
        rows = [", ".join(words[first : first + _IN_A_LINE]) for first in range(0, len(words), _IN_A_LINE)]
        lines += [f"{json.dumps(label, ensure_ascii=False)} = [", *(f"  {row}," for row in rows), "]"]
    return scenario_of(Document.parse("\n".join(lines) + "\n", "fitted.toml", document.folder))


def _daily(study: Study, data: Data, spreads: Floats) -> Floats:
    """A run draws its noise by the day. This spread adds up to the fitted one over a period of the data."""
    counted = counted_names(study.model, data.observation.of)
    days = float(np.median(data.last - data.first + 1)) if counted else 1.0
    return spreads / (days**0.5 if data.noise == "normal" else days)
