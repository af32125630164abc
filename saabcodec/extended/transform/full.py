"""Full kernels: one non-separable matrix on a block's samples, as the paper's Saab transform. VVC has none."""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.extended.shapes import MAX_COEFFICIENTS
from saabcodec.extended.transform.recipes import Recipe
from saabcodec.kernels.model import Bank


def full_recipe(bank: Bank, turned: bool) -> Recipe:
    matrices = bank.integer[:, :MAX_COEFFICIENTS]
    count, rows, area = matrices.shape
    if turned:
        matrices = matrices.reshape(count, rows, bank.height, bank.width).swapaxes(2, 3).reshape(count, rows, area)
    if rows % GROUP:
        matrices = np.pad(matrices, ((0, 0), (0, -rows % GROUP), (0, 0)))
    return Recipe(count, matrices, learned=matrices.shape[1], is_reduced=rows < area)
