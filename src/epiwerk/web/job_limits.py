"""How much a job on a scenario may ask for. All is checked before the first run."""

from collections.abc import Mapping
from typing import Any

from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.description import Study
from epiwerk.core.model.document import Document
from epiwerk.core.model.writing import plain
from epiwerk.core.simulation.loading import load_study
from epiwerk.core.text.messages import message
from epiwerk.decisions.optimization.question import read_question
from epiwerk.decisions.sweep import planned
from epiwerk.scenarios.run import check_size
from epiwerk.web.bodies import NOT_AN_OBJECT

_MOST_NUMBERS = 50_000_000  # in the result of a run
_MOST_AGENTS = 5_000_000
_MOST_VARIED, _MOST_POINTS, _MOST_SWEEP_WORK = 10, 100_000, 20_000_000_000
_MOST_CHOSEN, _MOST_POLICY_WORK = 30, 10_000_000
_OF_QUESTION = ("choose", "minimize", "constraints", "risk", "front", "scenario", "runs")


def bounded(command: str, document: Document, options: Mapping[str, Any]) -> Document:
    settings: dict[str, Any] = {name: options.get(name) for name in ("method", "runs", "days")}
    if command == "optimize":  # its `runs` are those of the search, and leave the file's as they are
        del settings["runs"]
    if not isinstance(changes := options.get("set", {}), dict):
        remedy = message("web.job.set.remedy", "Write {example}.", example='{"beta": 0.3}')
        raise InputError(NOT_AN_OBJECT, remedy, Place(key="set"))
    study = load_study(document, changes, files="inputs", **settings).study
    if _follows_each_person(study) and study.population > _MOST_AGENTS:
        problem = message(
            "web.job.too_many_agents",
            "The web page follows at most {most:,} people one by one.",
            most=_MOST_AGENTS,
        )
        remedy = message("web.job.too_many_agents.remedy", "Use epiwerk run, or another method.")
        raise (study.key / "population").error(problem, remedy)
    if command == "sweep":
        _check_sweep(study, options)
    else:
        check_size(study, count_runs(study), _MOST_NUMBERS)
    if command == "optimize":
        _check_search(study, options)
    return document


def _follows_each_person(study: Study) -> bool:
    return study.solver.method == "agents" or (study.solver.method == "gillespie" and bool(study.model.stays))


def _work_of_a_run(study: Study) -> float:
    """Flows times steps, or times people where each of their moves is a step."""
    solver, strata = study.solver, study.strata.population.size if study.strata else 1
    steps = strata * study.days / (solver.step if solver.method in ("euler", "binomial") else 1)
    if solver.method in ("gillespie", "agents"):
        steps += study.population
    return steps * max(len(study.model.flows), 3)


def _check_sweep(study: Study, options: Mapping[str, Any]) -> None:
    remedy = message("web.job.sweep.remedy", "Vary fewer inputs or take fewer values, or use epiwerk sweep.")
    if isinstance(vary := options.get("vary"), Mapping) and len(vary) > _MOST_VARIED:
        problem = message(
            "web.job.too_many_varied", "The web page varies at most {most} inputs.", most=_MOST_VARIED
        )
        raise InputError(problem, remedy, Place(key="vary"))
    job = planned(study, *map(options.get, ("vary", "samples", "sobol", "scenario", "figure", "runs")))[0]
    most = min(_MOST_POINTS, int(_MOST_SWEEP_WORK / job.runs / _work_of_a_run(study)))
    if job.design.size > most:
        problem = message(
            "web.job.too_many_points",
            "This sweep has {points:,} points. For this scenario the web page takes at most {most:,}.",
            points=job.design.size,
            most=most,
        )
        raise InputError(problem, remedy, Place(key="vary"))


def _check_search(study: Study, options: Mapping[str, Any]) -> None:
    asked = plain({name: options.get(name) for name in _OF_QUESTION})
    if isinstance(asked.get("constraints"), str):
        asked["constraints"] = [asked["constraints"]]
    question = read_question(study, asked)
    if len(question.choices.names) > _MOST_CHOSEN:
        raise InputError(
            message(
                "web.job.too_many_chosen", "The web page chooses at most {most} numbers.", most=_MOST_CHOSEN
            ),
            message("web.job.too_many_chosen.remedy", "Choose fewer, or use epiwerk optimize."),
            Place(key="choose"),
        )
    if len(question.runs) * _work_of_a_run(study) > _MOST_POLICY_WORK:
        raise InputError(
            message(
                "web.job.search_too_long",
                "A search tries thousands of policies, and this scenario is too large for that on the "
                "web page.",
            ),
            message(
                "web.job.search_too_long.remedy",
                "Take fewer runs or days, or the method ode. Or use epiwerk optimize.",
            ),
        )
