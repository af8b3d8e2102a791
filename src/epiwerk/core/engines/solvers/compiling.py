"""How the solvers are compiled and cached."""

import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions

from epiwerk.core.engines.solvers.cache_files import SolverCache

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = Path(__file__).parent
_IMPORT = re.compile(rf"^ *from {__package__}([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def _if_known(*options: tuple[str, bool]) -> dict[str, bool]:
    """Options that only save time and that Numba does not promise to keep. It refuses those it lacks."""
    return {name: value for name, value in options if hasattr(CPUTargetOptions, name)}


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a part, which is optimised and turned into machine code only within its solver.

    Numba would do both for each part as well, and again for each part that calls it. Should it rename the
    methods below, it does so again, which costs only time.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_specific()


class _PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_OPTIONS: dict[str, Any] = {"error_model": "numpy", **_if_known(("no_cfunc_wrapper", True), ("_nrt", False))}
_PART = _OPTIONS | _if_known(("no_cpython_wrapper", True)) | {"pipeline_class": _PartCompiler}
is_cached: dict[Any, bool] = {}  # for each entry point, whether its machine code can be kept on disk


def solver(function: Function) -> Function:
    """Compile an entry point, once for an installation. It frees the interpreter and allocates nothing."""
    return cast(Function, _cached(njit(nogil=True, **_OPTIONS), function))


def inlined(function: Function) -> Function:
    """Compile a part of a solver into its callers."""
    return cast(Function, njit(forceinline=True, **_PART)(function))


def separate(function: Function) -> Function:
    """Compile a large part of a solver once, for all the places that call it."""
    return cast(Function, njit(**_PART)(function))


def callback(function: Callable[..., None], pointers: int) -> int:
    """Compile a function of pointers to numbers for kernels to call, and give its address."""
    signature = (types.CPointer(types.float64),) * pointers, types.void
    compiled = _cached(lambda each: CFunc(each, signature, {}, {"error_model": "numpy"}), function)
    compiled.compile()
    return int(compiled.address)


def source_files(path: Path) -> list[Path]:
    """A solver's file, and those of the solvers' folder that it imports, directly or not."""
    found = [path]
    for each in found:
        found += [other for other in _imports(each) if other not in found]
    return found


@cache
def _imports(path: Path) -> list[Path]:
    modules = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        place = _FOLDER.joinpath(*module.split("."))
        modules += [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
    return [file for module in dict.fromkeys(modules) if (file := module.with_suffix(".py")).exists()]


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    # Numba notices changes only in the file of the function it caches, not in those it calls.
    sources = b"".join(path.read_bytes() for path in source_files(Path(inspect.getfile(function))))
    function.__qualname__ += f"_{hashlib.sha256(sources).hexdigest()[:10]}"
    compiled = decorator(function)
    try:
        compiled._cache = SolverCache(function)
        is_cached[compiled] = True
    except RuntimeError:
        is_cached[compiled] = False
    return compiled
