"""Separable kernels, like MTS: a matrix for the columns and one for the rows.

    coefficients = C @ block @ R.T

VVC's are fixed pairs of the DST-VII and the DCT-VIII. Ours are any pairs that the kernel set holds.
"""

import numpy as np

from saabcodec.extended.shapes import LOG2_SMALL
from saabcodec.extended.transform.recipes import Recipe, multiplied_out
from saabcodec.kernels.model import Bank


def separable_recipe(bank: Bank, turned: bool) -> Recipe:
    sides = (bank.rows, bank.columns) if turned else (bank.columns, bank.rows)
    pairs = tuple(zip(*sides, strict=True))
    if bank.width * bank.height <= 1 << LOG2_SMALL:
        return Recipe(bank.count, np.array([multiplied_out(pair) for pair in pairs]))
    return Recipe(bank.count, None, pairs)
