"""The two ways in which a canonical block is transformed, and the fixed transforms. See "Transforms" in the format.

A *direct* transform is one matrix on the samples. Small blocks have no other, so their separable and secondary
kernels are multiplied out. Otherwise a pair comes first, and a square matrix may follow on the head of its scan.
`full.py`, `mts.py` and `lfnst.py` reduce each kind of bank to one of the two. There, `turned` says that the bank acts
on the transpose of the canonical block.
"""

from dataclasses import dataclass

import numpy as np

from saabcodec.extended.shapes import LOG2_SMALL, SHAPES
from saabcodec.extended.transform.scans import diagonal
from saabcodec.extended.transform.sinusoids import dct_pair
from saabcodec.kernels.model import KERNEL_ONE, KERNEL_SHIFT

Pair = tuple[np.ndarray, np.ndarray]  # the matrices for the columns and for the rows


@dataclass(frozen=True)
class Recipe:
    count: int
    matrices: np.ndarray | None  # (count, rows, support), both multiples of 16
    pairs: tuple[Pair, ...] = ()  # none if direct; else one for all kernels, or one each
    head: tuple[int, ...] = ()  # the start of the scan, where it is not the diagonal one's
    learned: int = 0  # leading coefficients that a learned matrix gives
    is_reduced: bool = False
    on_dct: bool = False  # the pair and the scan are the DCT's own


def rounded(products: np.ndarray) -> np.ndarray:
    return ((products + KERNEL_ONE // 2) >> KERNEL_SHIFT).astype(np.int16)


def multiplied_out(pair: Pair, head: tuple[int, ...] = ()) -> np.ndarray:
    columns, rows = pair
    order = [*head, *(place for place in diagonal(len(rows), len(columns)).tolist() if place not in head)]
    return rounded(np.kron(columns.astype(np.int32), rows))[order]


def fixed_recipe(shape: int, is_luma: bool) -> Recipe:
    pair = dct_pair(*SHAPES[shape], is_luma)
    if sum(SHAPES[shape]) <= LOG2_SMALL:
        return Recipe(1, multiplied_out(pair)[None])
    return Recipe(1, None, (pair,), on_dct=True)


def skip_recipe(shape: int) -> Recipe:
    """The samples themselves, of a small block."""
    log2_width, log2_height = SHAPES[shape]
    columns, rows = (KERNEL_ONE * np.eye(1 << log2, dtype=np.int16) for log2 in (log2_height, log2_width))
    return Recipe(1, multiplied_out((columns, rows))[None])
