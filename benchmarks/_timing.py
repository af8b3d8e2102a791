"""The one way in which benchmarks take a time."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several calls after one to warm up: other load can only add time."""
    work()
    return min(seconds(work) for _ in range(repeats))
