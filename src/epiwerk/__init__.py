"""A workbench for epidemics. The names in `__all__` are public; every submodule is private."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiwerk.calculators.calc import calc
    from epiwerk.checking.check import check
    from epiwerk.core.errors import InputError
    from epiwerk.core.result import Result
    from epiwerk.core.simulation.scenario import Scenario, load
    from epiwerk.decisions.optimize import optimize
    from epiwerk.decisions.sweep import sweep
    from epiwerk.effects.effect import effect
    from epiwerk.fitting.fit import fit
    from epiwerk.forecasting.backtest import backtest
    from epiwerk.forecasting.forecast import forecast
    from epiwerk.forecasting.score import score
    from epiwerk.scenarios.examples import examples
    from epiwerk.scenarios.run import run
    from epiwerk.situation.analyze import analyze
    from epiwerk.situation.data import data
    from epiwerk.situation.map import map
    from epiwerk.situation.nowcast import nowcast
    from epiwerk.web.server import serve

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "analyze",
    "backtest",
    "calc",
    "check",
    "data",
    "effect",
    "examples",
    "fit",
    "forecast",
    "load",
    "map",
    "nowcast",
    "optimize",
    "run",
    "score",
    "serve",
    "sweep",
]

_HOMES = {
    "InputError": "core.errors",
    "Result": "core.result",
    "Scenario": "core.simulation.scenario",
    "analyze": "situation.analyze",
    "backtest": "forecasting.backtest",
    "calc": "calculators.calc",
    "check": "checking.check",
    "data": "situation.data",
    "effect": "effects.effect",
    "examples": "scenarios.examples",
    "fit": "fitting.fit",
    "forecast": "forecasting.forecast",
    "load": "core.simulation.scenario",
    "map": "situation.map",
    "nowcast": "situation.nowcast",
    "optimize": "decisions.optimize",
    "run": "scenarios.run",
    "score": "forecasting.score",
    "serve": "web.server",
    "sweep": "decisions.sweep",
}

if hasattr(sys, "ps1"):  # only Python's prompt, IPython and notebooks have this
    from epiwerk.core.progress import show_at_the_prompt

    show_at_the_prompt()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiwerk' has no attribute {name!r}")  # not prose
    value = globals()[name] = getattr(import_module(f"epiwerk.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
