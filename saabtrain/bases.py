"""Transforms of a line that come from formulas, and the kernels that pairs of them make. Rows are basis vectors."""

import numpy as np

from saabcodec.common.scans import DIAGONAL, block_scan


def dct_ii(size: int) -> np.ndarray:
    frequency, sample = np.indices((size, size))
    return np.cos(np.pi * frequency * (2 * sample + 1) / (2 * size)) * np.sqrt(np.where(frequency, 2, 1) / size)


def dst_vii(size: int) -> np.ndarray:
    frequency, sample = np.indices((size, size))
    return np.sin(np.pi * (2 * frequency + 1) * (sample + 1) / (2 * size + 1)) * np.sqrt(4 / (2 * size + 1))


def dct_viii(size: int) -> np.ndarray:
    frequency, sample = np.indices((size, size))
    return np.cos(np.pi * (2 * frequency + 1) * (2 * sample + 1) / (4 * size + 2)) * np.sqrt(4 / (2 * size + 1))


def line_graph(size: int, tie: float) -> np.ndarray:
    """The eigenvectors of a path whose first sample is tied to the prediction: the DCT-II at 0, the DST-VII at 1."""
    laplacian = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    laplacian[0, 0], laplacian[-1, -1] = 1 + tie, 1
    rows = np.linalg.eigh(laplacian)[1].T
    return rows * np.sign(rows[:, :1])


def diagonal_scan(size: int) -> list[int]:
    """The raster index of each coefficient of a square block."""
    return list(block_scan(size.bit_length() - 1, DIAGONAL))


def as_kernel(columns: np.ndarray, rows: np.ndarray, count: int | None = None) -> np.ndarray:
    """The matrix from raster samples to the first `count` coefficients of a separable pair, in the diagonal scan."""
    y, x = np.divmod(diagonal_scan(len(rows))[:count], len(rows))
    return (columns[y, :, None] * rows[x, None, :]).reshape(len(y), -1)


def nearest_orthonormal(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right
