"""Integer transforms as matrix products: HEVC's DCT matrix (8.6.4.2), the layout for `madd`, and the rounding."""

import numpy as np

from saabcodec.native import Vec, inline, saturate

COEFFICIENT_BITS = 15  # beside the sign
# fmt: off
_COSINES = (  # about 64 * sqrt(2) * cos(i * pi / 64), but for the first
    64, 90, 90, 90, 89, 88, 87, 85, 83, 82, 80, 78, 75, 73, 70, 67,
    64, 61, 57, 54, 50, 46, 43, 38, 36, 31, 25, 22, 18, 13, 9, 4, 0,
)
# fmt: on


def dct_matrix(size: int) -> np.ndarray:
    """transMatrix: rows are basis vectors."""
    half_turn = np.array([*_COSINES, *(-value for value in _COSINES[-2:0:-1])])
    row, column = np.indices((size, size))
    return np.concatenate([half_turn, -half_turn])[(2 * column + 1) * row * (32 // size) % 128]


def paired(matrix: np.ndarray) -> np.ndarray:
    """With rows 2j and 2j + 1 interleaved."""
    return matrix.reshape(-1, 2, matrix.shape[-1]).transpose(0, 2, 1).ravel()


@inline
def descale(sums: Vec, shift: int) -> Vec:
    """Round off low bits, and clip to 16 bits."""
    return saturate((sums + (1 << (shift - 1))) >> shift, "int16")
