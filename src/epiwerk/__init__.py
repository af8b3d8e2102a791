"""A workbench for epidemics. The names in `__all__` are public; every submodule is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiwerk.errors import InputError
    from epiwerk.indicators.analyze import analyze
    from epiwerk.inference.fit import fit
    from epiwerk.policy.check import check
    from epiwerk.policy.gallery import examples
    from epiwerk.policy.run import run
    from epiwerk.policy.scenario import Scenario, load
    from epiwerk.reading.overview import data
    from epiwerk.result import Result
    from epiwerk.theory.calc import calc

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Result",
    "Scenario",
    "analyze",
    "calc",
    "check",
    "data",
    "examples",
    "fit",
    "load",
    "run",
]

_HOMES = {
    "InputError": "errors",
    "Result": "result",
    "Scenario": "policy.scenario",
    "analyze": "indicators.analyze",
    "calc": "theory.calc",
    "check": "policy.check",
    "data": "reading.overview",
    "examples": "policy.gallery",
    "fit": "inference.fit",
    "load": "policy.scenario",
    "run": "policy.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiwerk' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"epiwerk.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
