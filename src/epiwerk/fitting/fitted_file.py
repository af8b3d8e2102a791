"""The user's own scenario file, with what was changed for the fit and the draws that it left."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from epiwerk.core.model.document import Document
from epiwerk.core.model.lines import KeyPath
from epiwerk.core.model.writing import as_value, edited
from epiwerk.core.result import Finding
from epiwerk.core.simulation import fit_record
from epiwerk.core.simulation.overrides import changed_document
from epiwerk.core.simulation.scenario import Scenario, scenario_of
from epiwerk.core.stats.noise import FAMILIES
from epiwerk.fitting.steps import Fit

_MOST_DRAWS = 1000
_MOST_NUMBERS = 120_000  # so that the file stays within the size that is read
_IN_A_LINE = 10
_COMMENTS = {  # not prose
    "drift": "The SD of a step after the data, in the logarithm. 0 holds the parameter level",
    "course": "What the first draws expect of the fitted days, to notice a change",
    "inputs": "As they stood, to name a change",
    "data": "Digests of the fitted values",
}


def fitted_scenario(fit: Fit, findings: Sequence[Finding], files: Sequence[str] = ()) -> Scenario:
    """The warnings among the `findings` go with the file, and so do the names of the data `files`."""
    loaded, problem, projection, observed = (
        fit.loaded,
        fit.estimates.problem,
        fit.projection,
        fit.whole.observed,
    )
    study, spec, until, days = loaded.study, projection.spec, projection.until, fit.whole.options.get("days")
    # Agents would lose their groups and networks, so they keep their method, and start anew on day 0.
    retraced = None if study.solver.method == "agents" else spec.retraced
    options = {"days": days, "method": "binomial" if retraced else loaded.options.get("method")}
    document = changed_document(study, options, loaded.changes)  # without the draws of an earlier fit
    draws, priors = dict(projection.draws), dict[KeyPath, Any]()
    if not retraced:
        draws = {name: draws[name] for name in problem.space.names}
    places = {observation.name: index for index, observation in enumerate(study.observations)}
    for data in problem.data:
        if data.spread and data.spread in draws and data.spread not in problem.given(draws):
            prior = problem.space.unknowns[data.spread].distribution
            place = "observations", places[data.observation.name], FAMILIES[data.noise].spread_key
            priors[place] = {"distribution": prior.family, **prior.arguments}
    method = projection.study.solver.method if retraced else problem.study.solver.method
    names = [each.observation.name for each in problem.data]
    course = fit_record.course(study, spec if retraced else problem.spec, draws, method, until, names)
    end = study.start + dt.timedelta(days=until) if study.start else until
    head: dict[str, Any] = {"scenario": spec.name, "until": end, "method": method}
    earlier = study.key.document.data.get("fitted", {}).get("files", [])  # whose points a refit reads
    sources = [PureWindowsPath(name).name for name in files] or list(earlier)
    head |= {"files": sources} if sources else {}
    head |= {"path_days": list(retraced.days)} if retraced else {}
    tables: dict[str, Mapping[str, Any]] = {
        "drift": projection.drifts,
        "course": {name: [float(f"{value:.9g}") for value in each] for name, each in course.items()},
        "inputs": fit_record.inputs_as_text(study, problem.spec, until),
        "data": fit_record.data_digests([each for each in observed if each.observation.name in names], until),
    }
    lines = [  # not prose
        edited(document, priors).rstrip(),
        "",
        "[fitted]  # from `epiwerk fit`: `run` takes these joint draws in place of the distributions above",
        *_pairs(head),
    ]
    for finding in findings:
        if finding.level == "warning":
            lines += ["", "[[fitted.warnings]]", *_pairs(fit_record.stored(finding))]
    for name, table in tables.items():
        lines += ["", f"[fitted.{name}]  # {_COMMENTS[name]}", *_pairs(table)] if table else []
    lines += ["", "[fitted.draws]"]
    for label, column in draws.items():
        words = [f"{value:.7g}" for value in column[: min(_MOST_DRAWS, _MOST_NUMBERS // len(draws))]]
        rows = [", ".join(words[first : first + _IN_A_LINE]) for first in range(0, len(words), _IN_A_LINE)]
        lines += [f"{json.dumps(label, ensure_ascii=False)} = [", *(f"  {row}," for row in rows), "]"]
    return scenario_of(Document.parse("\n".join(lines) + "\n", "fitted.toml", document.folder))


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    return (as_value({key: value})[2:-2] for key, value in table.items())
