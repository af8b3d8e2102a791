"""The one way in which benchmarks take the peak of memory. Linux and macOS."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any


def peak_megabytes(usage: resource.struct_rusage | None = None) -> float:
    """By default, of this process so far."""
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss * bytes_a_unit / 1e6


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result and the peak. Call it early: a child starts with its parent's peak on record."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result(), pool.submit(peak_megabytes).result()
