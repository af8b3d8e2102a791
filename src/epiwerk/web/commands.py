"""The library's functions that a job may call, and with which options."""

from collections.abc import Callable
from functools import partial
from typing import Any

import epiwerk
from epiwerk.calculators.options import CALC
from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.language import within_command
from epiwerk.core.result import Result
from epiwerk.core.simulation.inputs.sources import parse_once
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten
from epiwerk.decisions.options import OPTIMIZE, SWEEP
from epiwerk.effects.options import EFFECT
from epiwerk.fitting.options import FIT
from epiwerk.forecasting.options import FORECAST
from epiwerk.scenarios.options import RUN
from epiwerk.situation.options import ANALYZE, DATA, NOWCAST
from epiwerk.web import waves
from epiwerk.web.bodies import JobBody
from epiwerk.web.job_limits import bounded
from epiwerk.web.live import posted

_OF_SCENARIOS = {command.name: command for command in (RUN, FIT, SWEEP, OPTIMIZE)}
_JOBS = {each.name: each for each in (DATA, ANALYZE, FORECAST, NOWCAST, EFFECT, CALC)} | _OF_SCENARIOS
_NEEDED = {"calc": ["topic"], "effect": ["method", "file"]}


@parse_once()
def call(body: JobBody) -> tuple[Result, Callable[[], str]]:
    """The result, still open to translation, and what gives its repeat command in the current language."""
    command, options = body.command, {name: v for name, v in body.options.items() if v is not None}
    needed = [] if command in _OF_SCENARIOS else _NEEDED.get(command, ["file"])
    allowed = [option for option in _JOBS[command].every_option().values() if option.web]
    known = [*needed, *(name for option in allowed for name in (option.name, *option.aliases))]
    for name in options:
        if name not in known:
            problem = message(
                "web.job.unknown_option",
                "A {command} job has no option '{name}'.",
                command=command,
                name=shorten(name),
            )
            raise InputError(problem, suggest(name, known, nouns.OPTIONS), Place(key="options"))
    for name in needed:
        if not isinstance(options.get(name), str):
            raise InputError(
                message(
                    "web.job.option_needed", "A {command} job needs '{name}'.", command=command, name=name
                ),
                message("web.job.option_needed.remedy", "Give it as text."),
                Place(key="options"),
            )
    of_file = command == "fit" and "file" in options
    if (command in _OF_SCENARIOS and not of_file) != (body.text is not None):
        problem = message(
            "web.job.scenario_misplaced",
            "A scenario goes with run, fit, sweep and optimize, and only with them. "
            "A fit takes either a scenario or a file.",
        )
        raise InputError(problem, place=Place(key="text"))
    arguments: list[Any] = [] if body.text is None else [bounded(command, posted(body.text), options)]
    shown = arguments
    if of_file:
        waves.check_options(options)
        arguments = [waves.uploaded(options)]
        shown = [options.pop("file")]
    function = getattr(epiwerk, command)
    token = within_command.set(True)
    try:
        result = function(*arguments, **options)
    finally:
        within_command.reset(token)
    return result, partial(_JOBS[command].repeat, function, shown, options)
