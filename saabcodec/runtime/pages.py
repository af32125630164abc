"""Arrays that have room for the worst case, and mostly stay empty."""

import mmap

import numpy as np
from numpy.typing import DTypeLike

_PRIVATE = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


def sparse_zeros(count: int, dtype: DTypeLike) -> np.ndarray:
    """Only the pages that are touched take time and memory. `np.zeros` may get used memory, and then clears it all."""
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(dtype).itemsize, **_PRIVATE), dtype)
