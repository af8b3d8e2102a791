"""Parts of the solver that are compiled once each, for the types in their annotations.

Numba would compile a function anew for each width of integer and for each constant that it is called with.
"""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numba import types
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import ConcreteTemplate, Signature, infer_global

from epiwerk.core.engines.solvers import compiling
from epiwerk.core.engines.solvers.agents.structs import call_field
from epiwerk.core.engines.solvers.compiling import Function

_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    np.uint64: types.uint64,
    None: types.none,
}


def inlined(function: Function) -> Function:
    return _as_annotated(compiling.inlined(function))


def separate(function: Function) -> Function:
    return _as_annotated(compiling.separate(function))


def optional(function: Function) -> Function:
    """A part that only some scenarios need, and that a first run of the others need not wait for.

    Its callers find its address in their struct, in the field of its name. `addresses_of` gives those.
    """
    signature, name = _signature(function), function.__name__
    template = type(name, (ConcreteTemplate,), {"key": staticmethod(function), "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(partial(call_field, name))
    return function


def addresses_of(*parts: Callable[..., Any]) -> dict[str, int]:
    """Compile some optional parts, once for an installation."""
    with global_compiler_lock:
        return {part.__name__: _compiled(part).address for part in parts}


@cache
def _compiled(part: Callable[..., Any]) -> Any:
    signature = _signature(part).args, _signature(part).return_type
    compiled = compiling._cached(lambda each: CFunc(each, signature, {}, {"error_model": "numpy"}), part)
    compiled.compile()
    return compiled


def _signature(function: Callable[..., Any]) -> Any:
    hints = inspect.signature(function)
    kinds = (_TYPES.get(each.annotation) or each.annotation.numba_type for each in hints.parameters.values())
    return Signature(_TYPES.get(hints.return_annotation), tuple(kinds), None)


def _as_annotated(part: Function) -> Function:
    dispatcher: Any = part
    kinds, resolve = _signature(dispatcher.py_func).args, dispatcher.get_call_template
    dispatcher.get_call_template = lambda *_: resolve(kinds, {})
    return part
