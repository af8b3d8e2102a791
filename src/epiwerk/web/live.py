"""A scenario's text, edited, read and solved within one request."""

import math
import time
from collections.abc import Mapping, Sequence
from itertools import groupby

from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.errors import InputError
from epiwerk.core.model.description import Study
from epiwerk.core.model.document import Document
from epiwerk.core.progress import listener
from epiwerk.core.simulation.inputs.sources import parse_once
from epiwerk.core.simulation.loading import LoadedStudy, load_study
from epiwerk.scenarios.rerun import Rerunner
from epiwerk.web.bodies import Edit, ScenarioBody
from epiwerk.web.editing import edited
from epiwerk.web.form import as_written, form_json
from epiwerk.web.modelling import changed_model
from epiwerk.web.plain import PlainTerms, is_plain
from epiwerk.web.problems import Json, error_json
from epiwerk.web.results import Results, result_json
from epiwerk.web.terms import Probes
from epiwerk.web.uploads import only

MOST_SECONDS = 3.0
_MOST_WORK = 2_000_000  # scenarios x runs x strata x days x flows
_MOST_PARTS = 1000  # flows and pairs of measures in all scenarios, which take time to compile


class _TooLongError(Exception):
    pass


def posted(text: str) -> Document:
    return Document.parse(text, "scenario.toml", None)


class Workbench:
    """What one request leaves for the next, so that a slider is quick. For one thread at a time."""

    def __init__(self) -> None:
        self.rerunner, self._probes = Rerunner(), Probes()
        self._last: tuple[object, LoadedStudy, PlainTerms] | None = None

    def read(self, text: str, files: Mapping[str, bytes]) -> tuple[LoadedStudy, PlainTerms]:
        if self._last is None or self._last[0] != (text, files):
            loaded = load_study(posted(text), files="inputs")
            self._last = (text, files), loaded, PlainTerms(loaded.study, self._probes)
        return self._last[1:]

    def edited(self, text: str, files: Mapping[str, bytes], edits: Sequence[Edit]) -> str:
        for plain, group in groupby(edits, is_plain):
            if plain:
                for edit in group:
                    text = edited(text, self.read(text, files)[1].edits_for(edit))
            else:
                text = edited(text, list(group))
        return text


def answer(body: ScenarioBody, files: Mapping[str, bytes], results: Results, bench: Workbench) -> Json:
    found: Json = {"text": body.text, "form": None, "result": None, "long": False, "error": None}
    deadline = math.inf  # edits and the form are never cut short

    def watch(_job: str, _share: float) -> None:
        if time.monotonic() > deadline:
            raise _TooLongError

    token = listener.set(watch)
    try:
        with only(files), parse_once():
            text = found["text"] = bench.edited(body.text, files, body.edits)
            if body.model:
                text = found["text"] = changed_model(
                    text, as_written(bench.read(text, files)[0].study), body.model
                )
            loaded, plain = bench.read(text, files)
            found["form"] = form_json(loaded.study, plain)
            if _is_long(loaded.study):
                raise _TooLongError
            deadline = time.monotonic() + MOST_SECONDS
            result = bench.rerunner.run(loaded.with_observed())
            kept = results.add(result, found["text"], lasting=False)
            found["result"] = result_json(kept, body.chart, ("summary", "measures"))
    except _TooLongError:
        found["long"] = True
    except InputError as error:
        found["error"] = error_json(error)
    finally:
        listener.reset(token)
    return found


def _is_long(study: Study) -> bool:
    """Stochastic methods count as long in any case, since their first use compiles them."""
    strata = study.strata.population.size if study.strata else 1
    work = len(study.specs) * count_runs(study) * strata * study.days * max(len(study.model.flows), 3)
    parts = sum(len(study.model.flows) + len(each.measures) ** 2 for each in study.specs.values())
    return study.solver.stochastic or work > _MOST_WORK or parts > _MOST_PARTS
