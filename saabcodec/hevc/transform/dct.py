"""Separable transforms, as matrix products on `madd`: HEVC's DCT and DST (8.6.4.2), and learned pairs of matrices.

Blocks of 4x4 and 8x8 are single vectors. Larger ones go four rows at a time, and the right-hand matrix is "paired":
rows 2j and 2j + 1 are interleaved.
"""

import functools

import numpy as np

from saabcodec.common.matrices import dct_matrix, descale, paired
from saabcodec.native import (
    I16,
    Const,
    Vec,
    compiled,
    concat,
    constant,
    inline,
    load,
    local,
    madd,
    shuffle,
    splat,
    store,
    table,
    unrolled,
)
from saabcodec.vectors import spread_pair, store_block

DST_MATRIX = np.array([(29, 55, 74, 84), (74, 74, 0, -74), (84, -29, -74, 55), (55, -84, 74, -29)])
INVERSE_FIRST_SHIFT = 7
RESIDUAL_SHIFT = 20  # bdShift is this minus the bit depth
_FORWARD_LEFT, _FORWARD_RIGHT, _INVERSE_LEFT, _INVERSE_RIGHT = range(4)  # the matrices of a `pair_layout`
STRIP = 4  # rows of a large block that are computed together


def pair_layout(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(n, N, N) matrices C and W as the four factors of C @ block @ W.T and of its inverse: (n, 4, N, N)."""
    rights = rows.transpose(0, 2, 1), rows
    forward, inverse = (paired(right).reshape(rows.shape) if rows.shape[1] > 8 else right for right in rights)
    return np.stack([columns, forward, columns.transpose(0, 2, 1), inverse], axis=1)


@functools.cache
def dct_pair(size: int) -> I16:
    matrix = dct_matrix(size)[None]
    return table(pair_layout(matrix, matrix).ravel(), "int16")


def _entries(size: int, is_dst: bool, transpose: bool) -> tuple[int, ...]:
    matrix = DST_MATRIX if is_dst else dct_matrix(size)
    return tuple((matrix.T if transpose else matrix).ravel().tolist())


def _left_pairs(size: int, pair: int) -> tuple[int, ...]:
    return tuple(row * size + 2 * pair + i for row in range(size) for _ in range(size) for i in range(2))


def _right_pairs(size: int, pair: int) -> tuple[int, ...]:
    return tuple((2 * pair + i) * size + column for _ in range(size) for column in range(size) for i in range(2))


def _strip_pairing(size: int) -> tuple[int, ...]:
    return tuple(paired(np.arange(STRIP * size).reshape(STRIP, size)).tolist())


@inline
def _product(size: Const, left: Vec, right: Vec, shift: int) -> Vec:
    sums = splat(0, "int32", size * size)
    for pair in unrolled(size // 2):
        sums += madd(shuffle(left, _left_pairs(size, pair)), shuffle(right, _right_pairs(size, pair)))
    return descale(sums, shift)


@inline
def _basis(size: Const, is_luma: bool, transpose: Const) -> Vec:
    if size == 4 and is_luma:
        return constant(_entries(size, True, transpose), "int16")
    return constant(_entries(size, False, transpose), "int16")


@inline
def forward_small(log2: Const, residual: Vec, is_luma: bool, bit_depth: int) -> Vec:
    size = 1 << log2
    rows = _product(size, residual, _basis(size, is_luma, True), log2 + bit_depth - 9)
    return _product(size, _basis(size, is_luma, False), rows, log2 + 6)


@inline
def inverse_small(log2: Const, coefficients: Vec, is_luma: bool, bit_depth: int) -> Vec:
    size = 1 << log2
    columns = _product(size, _basis(size, is_luma, True), coefficients, INVERSE_FIRST_SHIFT)
    return _product(size, columns, _basis(size, is_luma, False), RESIDUAL_SHIFT - bit_depth)


@inline
def forward_small_pair(log2: Const, pair: I16, residual: Vec, first_shift: int, last_shift: int) -> Vec:
    size = 1 << log2
    area = size * size
    rows = _product(size, residual, load(pair + _FORWARD_RIGHT * area, area), first_shift)
    return _product(size, load(pair + _FORWARD_LEFT * area, area), rows, last_shift)


@inline
def inverse_small_pair(log2: Const, pair: I16, coefficients: Vec, first_shift: int, last_shift: int) -> Vec:
    size = 1 << log2
    area = size * size
    columns = _product(size, load(pair + _INVERSE_LEFT * area, area), coefficients, first_shift)
    return _product(size, columns, load(pair + _INVERSE_RIGHT * area, area), last_shift)


@inline
def paired_index(log2: Const, raster: int) -> int:
    """Where a coefficient of a large block lies among its paired rows."""
    y, x = raster >> log2, raster & ((1 << log2) - 1)
    return ((y & -2) << log2) + 2 * x + (y & 1)


@inline
def _strip_product(size: Const, width: Const, left: I16, right: I16, pairs: int, shift: int) -> Vec:
    """Four rows of `left`, times the first `width` columns and `2 * pairs` rows of the paired `right`."""
    lanes = 2 * width
    sums = splat(0, "int32", STRIP * width)
    for pair in range(pairs):
        factors, entries = load(right + pair * 2 * size, lanes), left + 2 * pair
        upper = concat(madd(spread_pair(entries, lanes), factors), madd(spread_pair(entries + size, lanes), factors))
        entries += 2 * size
        lower = concat(madd(spread_pair(entries, lanes), factors), madd(spread_pair(entries + size, lanes), factors))
        sums += concat(upper, lower)
    return descale(sums, shift)


@compiled
def forward_large(log2: Const, pair: I16, residual: I16, first_shift: int, last_shift: int, coefficients: I16) -> None:
    size = 1 << log2
    area = size * size
    rows, left, right = local("int16", area), pair + _FORWARD_LEFT * area, pair + _FORWARD_RIGHT * area
    for start in range(0, area, STRIP * size):
        strip = _strip_product(size, size, residual + start, right, size // 2, first_shift)
        store(rows + start, shuffle(strip, _strip_pairing(size)))
    for start in range(0, area, STRIP * size):
        store(coefficients + start, _strip_product(size, size, left + start, rows, size // 2, last_shift))


@inline
def inverse_strip(log2: Const, pair: I16, coefficients: I16, extent: tuple, first_row: int, shifts: tuple) -> Vec:
    """Four rows of the residual, from paired coefficients that are zero beyond an `extent` of rows and columns."""
    size = 1 << log2
    area = size * size
    rows, columns = extent
    strip, left = local("int16", STRIP * size), pair + (_INVERSE_LEFT * area + first_row * size)
    for start in range(0, columns, 16):
        half = _strip_product(size, 16, left, coefficients + 2 * start, (rows + 1) >> 1, shifts[0])
        store_block(strip + start, size, half, 16, STRIP)
    return _strip_product(size, size, strip, pair + _INVERSE_RIGHT * area, (columns + 1) >> 1, shifts[1])
