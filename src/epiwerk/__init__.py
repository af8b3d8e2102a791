"""A workbench for epidemics. The names in `__all__` are public; every submodule is private."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiwerk.checking.check import check
    from epiwerk.effects.effect import effect
    from epiwerk.errors import InputError
    from epiwerk.forecasting.backtest import backtest
    from epiwerk.forecasting.forecast import forecast
    from epiwerk.forecasting.nowcasting.nowcast import nowcast
    from epiwerk.forecasting.score import score
    from epiwerk.indicators.analyze import analyze
    from epiwerk.inference.fit import fit
    from epiwerk.optimizing.optimize import optimize
    from epiwerk.policy.gallery import examples
    from epiwerk.policy.run import run
    from epiwerk.policy.scenario import Scenario, load
    from epiwerk.reading.overview import data
    from epiwerk.result import Result
    from epiwerk.spatial.plain import map
    from epiwerk.sweeps.sweep import sweep
    from epiwerk.theory.calc import calc
    from epiwerk.web.server import serve

__version__ = "0.1.0"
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
    "InputError": "errors",
    "Result": "result",
    "Scenario": "policy.scenario",
    "analyze": "indicators.analyze",
    "calc": "theory.calc",
    "check": "checking.check",
    "data": "reading.overview",
    "effect": "effects.effect",
    "examples": "policy.gallery",
    "fit": "inference.fit",
    "load": "policy.scenario",
    "map": "spatial.plain",
    "optimize": "optimizing.optimize",
    "run": "policy.run",
    "sweep": "sweeps.sweep",
    "backtest": "forecasting.backtest",
    "forecast": "forecasting.forecast",
    "nowcast": "forecasting.nowcasting.nowcast",
    "score": "forecasting.score",
    "serve": "web.server",
}

if hasattr(sys, "ps1"):  # only Python's prompt, IPython and notebooks have this
    from epiwerk.progress import show_at_the_prompt

    show_at_the_prompt()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiwerk' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"epiwerk.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
