"""Rounds kernels to coarse integers, which deflate well, and keeps them orthonormal where that matters.

A decoder inverts a kernel by its transpose, so what rounding does to the rows' products leaks each coefficient into
the others. Near lossless, plain rounding costs a tenth of the kernels' gain. Here each row is first made orthogonal to
the rounded rows before it. Its own error is then pushed away from the strongest of those, by Babai's nearest planes.
"""

from dataclasses import replace

import numpy as np

from saabcodec.kernels import Bank, to_integer
from saabcodec.kernels.model import KERNEL_ONE, MAX_ROUNDING_STEP

UNITS = KERNEL_ONE // MAX_ROUNDING_STEP  # of the grid, in an entry of 1
# The leak hardly changes with these two; lower values let the last rows stray.
FREE_WEIGHT = 0.5  # of an error towards later rows, which they make up for, against the row's own energy
LEAST_ENERGY = 0.01  # that a row counts with, as a share of the strongest's
MAX_LENGTH = 160  # longer rows are rounded plainly: the time grows with their length's fourth power


def compacted(bank: Bank) -> Bank:
    """A sixth of the bytes: no floats, and integers with their low bits zero."""
    kernels = bank.basis
    if bank.kind != "separable" and bank.energy is not None and bank.length <= MAX_LENGTH:
        rounded = _rounded(kernels, bank.energy)
        worst = np.abs(rounded @ rounded.mT - np.eye(bank.kept)).max((1, 2), keepdims=True)
        kernels = np.where(worst < np.sqrt(bank.length) / UNITS, rounded, kernels)  # what the kernel format allows
    return replace(bank, integer=to_integer(kernels, MAX_ROUNDING_STEP), floats=None)


def _rounded(kernels: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """(n, R, K) floats on the grid. `energy` is the mean square of each row's coefficient."""
    rows = kernels.copy()
    energy = np.maximum(energy / np.maximum(energy.max(1, keepdims=True), 1e-9), LEAST_ENERGY).astype(float)
    for number in range(rows.shape[1]):
        row, done = rows[:, number, :, None], rows[:, :number]
        row -= done.mT @ (done @ row)
        row /= np.linalg.norm(row, axis=1, keepdims=True)
        taken, own = rows[:, : number + 1], energy[:, number, None, None]
        metric = taken.mT @ (taken * (1 + energy[:, : number + 1, None] / own)) + FREE_WEIGHT * np.eye(rows.shape[2])
        rows[:, number] = _nearest_planes(row[..., 0] * UNITS, metric).clip(-UNITS, UNITS) / UNITS
    return rows


def _nearest_planes(targets: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """Whole numbers near each target under its metric: each entry makes up for the errors of those after it."""
    lower, errors = np.linalg.cholesky(metric), np.zeros_like(targets)
    for place in reversed(range(targets.shape[1])):
        carried = (lower[:, :, place] * errors).sum(1) / lower[:, place, place]
        errors[:, place] = np.rint(targets[:, place] - carried) - targets[:, place]
    return np.rint(targets + errors)
