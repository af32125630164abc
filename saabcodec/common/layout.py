"""A kernel set's matrices, rearranged into one array for compiled code."""

import hashlib
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from saabcodec.kernels.arrays import CacheMap
from saabcodec.kernels.mapped import mapped_arrays
from saabcodec.kernels.model import KernelSet
from saabcodec.native import aligned_zeros
from saabcodec.native.fingerprint import fingerprint

_ALIGNMENT = 32  # of each piece, in entries
_SAMPLED_ENTRIES = 64


def padded(stack: np.ndarray, multiples: tuple[int, ...]) -> np.ndarray:
    """A contiguous array with zeros after each axis, up to a multiple."""
    shape = tuple(side + -side % multiple for side, multiple in zip(stack.shape, multiples, strict=True))
    if shape == stack.shape:
        return np.ascontiguousarray(stack)
    result = np.zeros(shape, stack.dtype)
    result[tuple(map(slice, stack.shape))] = stack
    return result


def joined(pieces: Sequence[np.ndarray], dtype: str, kernels: KernelSet | None) -> tuple[np.ndarray, list[int]]:
    """Strided views of a set's matrices in one array, and where each starts.

    Copying a large set takes longer than coding a small picture, so it is mapped from the cache if the set is.
    """
    *starts, size = 0, *itertools.accumulate(piece.size + -piece.size % _ALIGNMENT for piece in pieces)

    def copied() -> np.ndarray:
        whole = aligned_zeros(size, dtype)
        for piece, start in zip(pieces, starts, strict=True):
            whole[start : start + piece.size].reshape(piece.shape)[...] = piece
        return whole

    if kernels is None or not _is_mapped(kernels):
        return copied(), starts
    return _mapped(kernels.digest + _arrangement(pieces, starts), dtype, size, copied), starts


def converted(
    whole: np.ndarray, convert: Callable[[np.ndarray], np.ndarray], run: int, kernels: KernelSet | None
) -> np.ndarray:
    """A `joined` array in another form, and cached as that is. `convert` treats each `run` entries alike."""
    if kernels is None or not _is_mapped(kernels) or not len(whole):
        return convert(whole)
    sample = convert(whole[:run])
    name, size = kernels.digest + _arrangement([whole, sample], [0, 0]), len(whole) // run * len(sample)
    return _mapped(name, sample.dtype.name, size, lambda: convert(whole))


def laid_out(kernels: KernelSet | None, how: object, size: int, make: Callable[[], np.ndarray]) -> np.ndarray:
    """The int16 that `make` gives, cached if the set is. `how` holds the functions and values that decide them."""
    if kernels is None or not size or not _is_mapped(kernels):
        return make()
    return _mapped(kernels.digest + f"{size} {fingerprint(how)}".encode(), "int16", size, make)


def _mapped(name: bytes, dtype: str, size: int, make: Callable[[], np.ndarray]) -> np.ndarray:
    return mapped_arrays(name, [{"whole": (dtype, (size,))}], lambda: [{"whole": make()}])[0]["whole"]


def _is_mapped(kernels: KernelSet) -> bool:
    memory: object = kernels.banks[0].integer if kernels.banks else None
    while isinstance(memory, np.ndarray | memoryview):
        memory = memory.base if isinstance(memory, np.ndarray) else memory.obj
    return isinstance(memory, CacheMap)


def _arrangement(pieces: Sequence[np.ndarray], starts: Sequence[int]) -> bytes:
    """A hash that tells one way of laying out a set from another, as that of another release."""
    sha = hashlib.sha256()
    for piece, start in zip(pieces, starts, strict=True):
        sha.update(repr((start, piece.dtype.str, piece.shape, piece.strides)).encode())
        sha.update(piece.flat[:: piece.size // _SAMPLED_ENTRIES | 1].tobytes())
    return sha.digest()
