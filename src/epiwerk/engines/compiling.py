"""How the solvers are compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import cfunc, njit, types
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices changes only in the file of the function it caches, not in those it calls.
_SOURCES = hashlib.sha256()
for _path in sorted(Path(__file__).parent.rglob("*.py")):
    if b"engines.compiling" in (_text := _path.read_bytes()) or _path.name in (
        "spans.py",
        "lanes.py",
        "memory.py",
        "reactions.py",
    ):
        _SOURCES.update(_text)

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_solvers: set[Any] = set()


def solver(function: Function) -> Function:
    """Compile an entry point, once for an installation. It frees the interpreter and allocates nothing."""
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:10]}"
    compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    _solvers.add(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a part of a solver into its callers."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def separate(function: Function) -> Function:
    """Compile a large part of a solver once, for all the places that call it."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def callback(function: Callable[..., None], pointers: int) -> int:
    """Compile a function of pointers to numbers for kernels to call, and give its address."""
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:10]}"
    signature = types.void(*[types.CPointer(types.float64)] * pointers)
    _solvers.add(compiled := cfunc(signature, cache=True, error_model="numpy")(function))
    return int(compiled.address)


class _Notice(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in _solvers:
            logging.getLogger("epiwerk").info(
                "Compiling a solver for this computer. This takes some seconds, and happens only once."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
