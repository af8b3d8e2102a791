"""The two kinds of array that the engine works with."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def aligned_zeros(size: int) -> Floats:
    """They start at a cache line."""
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size]
