"""Parts of the solver that are compiled once each, for the types in their annotations.

Numba compiles a function anew for each width of integer and for each constant that it is called with.
"""

import inspect
from typing import Any

import numpy as np
from numba import types

from epiwerk.core.engines.solvers import compiling
from epiwerk.core.engines.solvers.compiling import Function

_TYPES = {int: types.int64, float: types.float64, bool: types.boolean, np.uint64: types.uint64}


def inlined(function: Function) -> Function:
    return _as_annotated(compiling.inlined(function))


def separate(function: Function) -> Function:
    return _as_annotated(compiling.separate(function))


def _as_annotated(part: Function) -> Function:
    dispatcher: Any = part
    hints = [each.annotation for each in inspect.signature(dispatcher.py_func).parameters.values()]
    kinds, resolve = (
        tuple(_TYPES.get(hint) or hint.numba_type for hint in hints),
        dispatcher.get_call_template,
    )
    dispatcher.get_call_template = lambda *_: resolve(kinds, {})
    return part
