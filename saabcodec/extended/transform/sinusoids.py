"""The fixed transforms of the extended codec, as integer matrices whose rows are basis vectors."""

import functools

import numpy as np

from saabcodec.kernels.arrays import KERNEL_ONE


@functools.cache
def dct(log2: int) -> np.ndarray:
    """DCT-II. No entry is within 0.005 of a rounding boundary, so every machine gets the same."""
    size = 1 << log2
    row, column = np.indices((size, size))
    gains = np.sqrt(np.where(row, 2, 1) / size)
    return np.rint(KERNEL_ONE * gains * np.cos(np.pi * row * (2 * column + 1) / (2 * size))).astype(np.int16)


def dst4() -> np.ndarray:
    """DST-VII of four samples."""
    row, column = np.indices((4, 4))
    return np.rint(KERNEL_ONE * 2 / 3 * np.sin(np.pi * (2 * row + 1) * (column + 1) / 9)).astype(np.int16)


def dct_pair(log2_width: int, log2_height: int, is_luma: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The matrices for a block's columns and for its rows. As in HEVC, four samples of luma take the DST."""
    columns, rows = (dst4() if is_luma and log2 == 2 else dct(log2) for log2 in (log2_height, log2_width))
    return columns, rows
