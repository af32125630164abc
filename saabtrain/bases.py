"""Transforms of a line that come from formulas, and the kernels that pairs of them make. Rows are basis vectors."""

from collections.abc import Sequence

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]  # the matrices for the columns and for the rows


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


def as_kernel(columns: np.ndarray, rows: np.ndarray, scan: Sequence[int] | np.ndarray) -> np.ndarray:
    """The matrix from raster samples to the coefficients of a separable pair that have these raster indices."""
    y, x = np.divmod(scan, len(rows))
    return (columns[y, :, None] * rows[x, None, :]).reshape(len(y), -1)


def nearest_orthonormal(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right
