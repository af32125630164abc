"""The Saab transform of Li, Zhang and Kuo in floating point, and the plain KLT."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from saabcodec.errors import SaabError
from saabtrain.bases import dct_ii
from saabtrain.methods.task import Fitted, Task, mean_squares

# A trace of the DCT's own statistics settles the directions that the data leaves open, without moving the others.
TIE_BREAK = 1e-9


def float_dct(size: int) -> np.ndarray:
    """The orthonormal DCT-II of square blocks. Samples and coefficients are both in raster order."""
    return np.kron(dct_ii(size), dct_ii(size))


def _flat_first_basis(shape: tuple[int, ...]) -> np.ndarray:
    """Any orthonormal basis of such a block that starts with the flat vector."""
    length = math.prod(shape)
    height, width = shape if len(shape) == 2 else (math.isqrt(length),) * 2
    if height * width == length:
        by_frequency = np.argsort(np.indices((height, width)).sum(0).ravel(), kind="stable")
        return np.kron(dct_ii(height), dct_ii(width))[by_frequency]
    basis = np.linalg.qr(np.column_stack([np.ones(length), np.eye(length)[:, :-1]]))[0].T
    return basis * np.sign(basis[0, 0])


def principal_rows(blocks: np.ndarray, space: np.ndarray) -> np.ndarray:
    """The eigenvectors of E[x x^T] within the row space of an orthonormal `space`, by falling eigenvalue."""
    projected = blocks @ space.T
    moments = projected.T @ projected / max(len(blocks), 1)
    moments += np.diag(TIE_BREAK * (np.trace(moments) or 1) / np.arange(1, len(space) + 1))
    rows = np.linalg.eigh(moments)[1].T[::-1] @ space
    return rows * np.sign(rows[np.arange(len(rows)), np.abs(rows).round(9).argmax(1)])[:, None]


def _as_blocks(blocks: ArrayLike, length: int | None = None) -> np.ndarray:
    data = np.asarray(blocks, np.float64)
    data = data.reshape(len(data), math.prod(data.shape[1:])) if data.ndim > 1 else data
    if data.ndim != 2 or data.shape[1] < 2 or data.shape[1] != (length or data.shape[1]):
        raise SaabError(f"expected blocks of shape (n, {length or 'K'}), got {np.shape(blocks)}")
    if not np.isfinite(data).all():
        raise SaabError("the blocks hold NaN or infinite values; remove those blocks")
    return data


def klt(blocks: ArrayLike) -> np.ndarray:
    """The rows of the KLT of blocks (n, K). No mean is removed."""
    data = _as_blocks(blocks)
    return principal_rows(data, _flat_first_basis(np.shape(blocks)[1:]))


@dataclass(frozen=True, eq=False)
class Saab:
    """y = A x + b. Row 0 of `kernel` is flat and has no bias. The others are the AC kernels, and share `bias`."""

    kernel: np.ndarray
    bias: float

    @classmethod
    def fit(cls, blocks: ArrayLike) -> "Saab":
        """From blocks of shape (n, K) or (n, H, W). The kernel is orthonormal however few they are."""
        data = _as_blocks(blocks)
        basis = _flat_first_basis(np.shape(blocks)[1:])
        kernel = np.vstack([basis[0], principal_rows(data, basis[1:])])
        return cls(kernel, float(np.linalg.norm(data, axis=1).max(initial=0)))

    @property
    def biases(self) -> np.ndarray:
        """b, for each coefficient."""
        return np.where(np.arange(len(self.kernel)) > 0, self.bias, 0.0)

    def forward(self, blocks: ArrayLike) -> np.ndarray:
        """Coefficients (n, K). On the training blocks, no AC coefficient is negative."""
        return _as_blocks(blocks, len(self.kernel)) @ self.kernel.T + self.biases

    def inverse(self, coefficients: ArrayLike) -> np.ndarray:
        """Raster-ordered blocks (n, K)."""
        return (_as_blocks(coefficients, len(self.kernel)) - self.biases) @ self.kernel


def fit(task: Task) -> Fitted:
    transform = Saab.fit(blocks := task.blocks)
    return Fitted(transform.kernel[None], mean_squares(_as_blocks(blocks), transform.kernel)[None], transform.bias)


def _swap_quarters(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Between the raster order of 8x8 blocks, (2, 4, 2, 4), and their four quarters in turn, (2, 2, 4, 4)."""
    return blocks.reshape(-1, *shape).swapaxes(2, 3).reshape(-1, 64)


def _quarters(blocks: ArrayLike) -> np.ndarray:
    return _swap_quarters(_as_blocks(blocks, 64), (2, 4, 2, 4)).reshape(-1, 16)


@dataclass(frozen=True, eq=False)
class TwoStageSaab:
    """The [4x4, 2x2] transform of 8x8 blocks: one Saab on each quarter, then one on all their biased outputs."""

    first: Saab
    second: Saab

    @classmethod
    def fit(cls, blocks: ArrayLike) -> "TwoStageSaab":
        """The first stage's bias is left out of the second's covariance, or it would take an AC kernel for itself."""
        quarters = _quarters(blocks)
        first = Saab.fit(quarters)
        kernel = Saab.fit((quarters @ first.kernel.T).reshape(-1, 64)).kernel
        bias = np.linalg.norm(first.forward(quarters).reshape(-1, 64), axis=1).max(initial=0)
        return cls(first, Saab(kernel, float(bias)))

    @property
    def biases(self) -> np.ndarray:
        """The coefficients of a block of zeros."""
        return self.forward(np.zeros((1, 64)))[0]

    @property
    def kernel(self) -> np.ndarray:
        """Both stages as one orthonormal matrix."""
        return (self.forward(np.eye(64)) - self.biases).T

    def forward(self, blocks: ArrayLike) -> np.ndarray:
        """Coefficients (n, 64)."""
        return self.second.forward(self.first.forward(_quarters(blocks)).reshape(-1, 64))

    def inverse(self, coefficients: ArrayLike) -> np.ndarray:
        """Raster-ordered blocks (n, 64)."""
        return _swap_quarters(self.first.inverse(self.second.inverse(coefficients).reshape(-1, 16)), (2, 2, 4, 4))
