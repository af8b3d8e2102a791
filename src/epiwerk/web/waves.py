"""The fit of an uploaded file of counts: what it lacks, and what a job may ask of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Upload, held_file
from epiwerk.core.reading import AmbiguityError, DataOptions
from epiwerk.core.stats import diseases
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import listed, shorten
from epiwerk.fitting.wave.reading import read_place
from epiwerk.web.bodies import NOT_AN_OBJECT
from epiwerk.web.problems import Json

_ASSUMED = ("reported", "immune", "latent_days", "infectious_days")
_OF_SCENARIOS = ("days", "recovery", "scenario")  # they could make the built model of any size


def uploaded(options: Mapping[str, Any]) -> Upload:
    """As a file in memory, so that no name or ending makes the library take it for a scenario."""
    name = options.get("file")
    if not isinstance(name, str) or (content := held_file(name)) is None:
        raise InputError(
            message("web.job.option_needed", "A {command} job needs '{name}'.", command="fit", name="file"),
            message("web.job.option_needed.remedy", "Give it as text."),
            Place(key="options"),
        )
    return Upload(name, content)


def check_options(options: Mapping[str, Any]) -> None:
    for name in (name for name in _OF_SCENARIOS if name in options):
        problem = message("web.job.needs_scenario", "'{name}' goes only with a scenario's text.", name=name)
        raise InputError(problem, place=Place(key="options"))
    remedy = message("web.job.set.remedy", "Write {example}.", example='{"reported": 0.3}')
    if not isinstance(changes := options.get("set", {}), dict):
        raise InputError(NOT_AN_OBJECT, remedy, Place(key="set"))
    for name, value in changes.items():
        if name not in _ASSUMED or type(value) not in (int, float):
            problem = message(
                "web.job.set_of_file",
                "With a file, only numbers for {names} can be set, and not '{name}'.",
                names=listed(_ASSUMED),
                name=shorten(f"{name}={value}"),
            )
            remedy = remedy if name in _ASSUMED else suggest(name, _ASSUMED, nouns.INPUTS)
            raise InputError(problem, remedy, Place(key="set"))


def wave_json(options: Mapping[str, Any]) -> Json:
    """Whether the data options leave one place, and the population and disease that the files give."""
    file = uploaded(options)
    chosen = replace(DataOptions.of(**{k: v for k, v in options.items() if k != "file"}), until=None)
    try:
        try:
            reports = read_place(file, chosen)
            population: float | None = reports.population
        except InputError as error:
            if getattr(error.message, "code", "") != "fit.wave.no_population":
                raise
            reports, population = read_place(file, replace(chosen, population=1e6)), None
    except AmbiguityError as doubt:
        if doubt.option != "region":
            raise
        return {"one_place": False, "population": None, "disease": None}
    read, column = reports.read, next(iter(reports.series.values())).column
    disease = diseases.named_by(column, read.quantity(column).disease, str(read.name))
    return {"one_place": True, "population": population, "disease": disease}
