"""Scaling lists (7.3.4) and the factors that they give each coefficient (7.4.5)."""

from dataclasses import dataclass

import numpy as np

from saabcodec.common.bits import BitReader
from saabcodec.errors import StreamError

SIZES = 4  # sizeId: 4x4 to 32x32
FLAT = 16
_MATRICES = 6  # matrixId: Y, Cb and Cr of intra, then of inter
_INTRA_MATRICES = 3
# Table 7-6 for intra, in diagonal scan order
_DEFAULT_INTRA = (
    *(16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 17, 16, 17, 16, 17, 18),
    *(17, 18, 18, 17, 18, 21, 19, 20, 21, 20, 19, 21, 24, 22, 22, 24),
    *(24, 22, 22, 24, 25, 25, 27, 30, 27, 25, 25, 29, 31, 35, 35, 31),
    *(29, 36, 41, 44, 41, 36, 47, 54, 54, 47, 65, 70, 65, 88, 88, 115),
)


@dataclass(frozen=True)
class ScalingList:
    """One list in diagonal scan order, and the factor that replaces its first from 16x16 up."""

    coefficients: tuple[int, ...]
    dc: int = FLAT


ScalingLists = tuple[tuple[ScalingList, ...], ...]  # by sizeId and colour component; intra only


def _default(size_id: int) -> ScalingList:
    return ScalingList(_DEFAULT_INTRA if size_id else (FLAT,) * 16)


DEFAULT_LISTS: ScalingLists = tuple((_default(size_id),) * _INTRA_MATRICES for size_id in range(SIZES))


def parse_scaling_lists(bits: BitReader) -> ScalingLists:
    """scaling_list_data(). The inter lists are checked and dropped: no intra list can be predicted from one."""
    sizes: list[tuple[ScalingList, ...]] = []
    for size_id in range(SIZES):
        largest = size_id == SIZES - 1  # has luma lists only; 4:4:4 chroma takes those of 16x16
        lists: list[ScalingList] = []
        for _ in range(2 if largest else _MATRICES):
            if bits.flag():  # scaling_list_pred_mode_flag
                lists.append(_parse_list(bits, size_id))
            else:
                delta = bits.ue("scaling_list_pred_matrix_id_delta", len(lists))
                lists.append(lists[-delta] if delta else _default(size_id))
        sizes.append((lists[0], *sizes[-1][1:]) if largest else tuple(lists[:_INTRA_MATRICES]))
    return tuple(sizes)


def _parse_list(bits: BitReader, size_id: int) -> ScalingList:
    value, dc = 8, FLAT
    if size_id > 1:
        value = dc = bits.se("scaling_list_dc_coef_minus8", -7, 247) + 8
    coefficients = []
    for _ in range(64 if size_id else 16):
        value = (value + bits.se("scaling_list_delta_coef", -128, 127)) % 256
        if not value:
            raise StreamError("a scaling list holds a zero")
        coefficients.append(value)
    return ScalingList(tuple(coefficients), dc)


def scaling_factors(lists: ScalingLists, size_id: int, component: int) -> np.ndarray:
    """ScalingFactor for one block size and component, as a square indexed by row and column."""
    chosen = lists[size_id][component]
    side = 8 if size_id else 4
    diagonal = sorted(range(side * side), key=lambda at: (at // side + at % side, at % side))
    factors = np.empty(side * side, np.uint8)
    factors[diagonal] = chosen.coefficients
    ratio = (4 << size_id) // side
    square = factors.reshape(side, side).repeat(ratio, 0).repeat(ratio, 1)
    if size_id > 1:
        square[0, 0] = chosen.dc
    return square
