"""The arrays of a kernel set: their scale, who owns them, and the two bytes of an entry."""

import mmap

import numpy as np

KERNEL_SHIFT = 12
KERNEL_ONE = 1 << KERNEL_SHIFT
MAX_ROUNDING_STEP = 8  # integers may be rounded to multiples of this, to compress better


class CacheMap(mmap.mmap):
    """A read-only map of a file in our cache, which is replaced but never written to."""


def to_integer(floats: np.ndarray, step: int = 1) -> np.ndarray:
    """Scale unit-norm basis vectors by 2**KERNEL_SHIFT, and round them to multiples of `step`."""
    return (np.rint(np.asarray(floats, np.float64) * (KERNEL_ONE / step)) * step).astype(np.int16)


def is_immutable(array: np.ndarray) -> bool:
    """Whether nobody can change the array. A cleared `writeable` flag alone does not say so."""
    memory: object = array
    while isinstance(memory, np.ndarray | memoryview):
        memory = memory.base if isinstance(memory, np.ndarray) else memory.obj
    return not array.flags.writeable and isinstance(memory, bytes | CacheMap)


def owned(array: np.ndarray) -> np.ndarray:
    """The values in C order, out of reach of whoever gave them."""
    return array if array.flags.c_contiguous and is_immutable(array) else np.array(array, order="C")


def immutable(array: np.ndarray) -> np.ndarray:
    return array if is_immutable(array) else np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def split_bytes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The high and the low bytes of int16 values. Apart, they deflate to about 85% of what they do together."""
    return np.asarray(values >> 8, np.int8), np.asarray(values & 255, np.uint8)


def join_bytes(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return np.asarray(high.astype(np.int16) << 8 | low)
