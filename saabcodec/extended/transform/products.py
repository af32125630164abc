"""The integer matrix products behind every transform and learned predictor of the extended codec.

Coefficients are those of an orthonormal transform times 2**gain, where the gain fills 16 bits. A *pair* is a
separable transform: a matrix for the columns of a block, and one for its rows.
"""

from collections.abc import Sequence

import numpy as np

from saabcodec.common.matrices import COEFFICIENT_BITS, descale, paired
from saabcodec.common.scans import GROUP
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_AREA, log2_root_area
from saabcodec.kernels.arrays import KERNEL_SHIFT
from saabcodec.native import (
    I16,
    I32,
    Const,
    Vec,
    aligned_zeros,
    cast,
    compiled,
    concat,
    has_feature,
    inline,
    load,
    local,
    madd,
    part,
    pointer,
    shuffle,
    splat,
    store,
)
from saabcodec.vectors import spread_pair, store_block

STRIP = 8  # a pair's products take a multiple of this many rows


def joined(arrays: Sequence[np.ndarray]) -> I16:
    """Flat int16 arrays end to end, starting on a cache line."""
    whole = aligned_zeros(sum(map(len, arrays)), np.int16)
    return pointer(np.concatenate(arrays, out=whole) if arrays else whole)


def as_columns(stack: np.ndarray) -> np.ndarray:
    """Matrices laid out for `apply_matrix`: [matrix][16 rows][pair of inputs][row]."""
    pairs = np.ascontiguousarray(stack).view(np.int32).reshape(-1, GROUP, stack.shape[-1] // 2)
    return pairs.transpose(0, 2, 1).ravel().view(np.int16)


def pair_of(columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A separable transform, laid out for `apply_pair` and `invert_pair`."""
    columns, rows = columns[: 1 << LOG2_CODED_SIDE], rows[: 1 << LOG2_CODED_SIDE]
    return np.concatenate([paired(rows.T), paired(rows), columns.ravel(), columns.T.ravel()])


@inline
def coefficient_gain(log2_width: int, log2_height: int, bit_depth: int) -> int:
    return COEFFICIENT_BITS - bit_depth - log2_root_area(log2_width, log2_height)


@compiled
def apply_matrix(columns: I16, inputs: I16, support: int, rows: int, shift: int, outputs: I16) -> None:
    """A matrix times a vector of `support` inputs, a multiple of 8. Four sums run side by side to hide latency."""
    lanes = 2 * GROUP
    for row in range(0, rows, GROUP):
        sums = splat(0, "int32", 4 * GROUP)
        for start in range(0, support, 8):
            low = concat(spread_pair(inputs + start, lanes), spread_pair(inputs + start + 2, lanes))
            high = concat(spread_pair(inputs + start + 4, lanes), spread_pair(inputs + start + 6, lanes))
            sums += madd(concat(low, high), load(columns + (row * support + start * GROUP), 4 * lanes))
        halves = part(sums, 0, lanes) + part(sums, lanes, lanes)
        store(outputs + row, descale(part(halves, 0, GROUP) + part(halves, GROUP, GROUP), shift))


@inline
def add_row(sums: I32, row: I16, support: int, factor: int) -> None:
    """One step of the transposed product: a basis vector times its coefficient."""
    for start in range(0, support, GROUP):
        store(sums + start, load(sums + start, GROUP) + cast(load(row + start, GROUP), "int32") * factor)


def _rows_at_once() -> int:
    """As many as have registers for their sums."""
    return STRIP if has_feature("avx512bw") else STRIP // 2


def _pairing(rows: int) -> tuple[int, ...]:
    return tuple(paired(np.arange(rows * GROUP).reshape(rows, GROUP)).tolist())


@inline
def _row_products(rows: Const, left: I16, stride: int, factors: Vec) -> Vec:
    if rows == 1:
        return madd(spread_pair(left, 2 * GROUP), factors)
    half = rows // 2
    return concat(
        _row_products(half, left, stride, factors), _row_products(half, left + half * stride, stride, factors)
    )


@compiled
def _multiply(
    pairs_rows: Const, left: I16, stride: int, right: I16, rows: int, depth: int, width: int, shift: int, target: I16
) -> None:
    """(rows, depth) times (depth, width). `right` has its rows in pairs, and so has the result if `pairs_rows`."""
    strip = _rows_at_once()
    for x in range(0, width, GROUP):
        for y in range(0, rows, strip):
            sums = splat(0, "int32", strip * GROUP)
            for inner in range(0, depth, 2):
                factors = load(right + (inner * width + 2 * x), 2 * GROUP)
                sums += _row_products(strip, left + (y * stride + inner), stride, factors)
            tile = descale(sums, shift)
            if pairs_rows:
                store_block(
                    target + (y * width + 2 * x), 2 * width, shuffle(tile, _pairing(strip)), 2 * GROUP, strip // 2
                )
            else:
                store_block(target + (y * width + x), width, tile, GROUP, strip)


@inline
def coded_side(log2: int) -> int:
    return 1 << min(log2, LOG2_CODED_SIDE)


@compiled
def apply_pair(pair: I16, log2_width: int, log2_height: int, residual: I16, bit_depth: int, spectrum: I16) -> None:
    """The coded coefficients of a large canonical block, in raster order."""
    width, height, columns = 1 << log2_width, 1 << log2_height, coded_side(log2_width)
    halfway, first_gain = local("int16", MAX_AREA // 2), coefficient_gain(log2_width, 0, bit_depth)
    _multiply(True, residual, width, pair, height, width, columns, KERNEL_SHIFT - first_gain, halfway)
    shift = KERNEL_SHIFT + first_gain - coefficient_gain(log2_width, log2_height, bit_depth)
    _multiply(
        False, pair + 2 * columns * width, height, halfway, coded_side(log2_height), height, columns, shift, spectrum
    )


@compiled
def invert_pair(
    pair: I16,
    log2_width: int,
    log2_height: int,
    spectrum: I16,
    stride: int,
    rows: int,
    columns: int,
    bit_depth: int,
    residual: I16,
) -> None:
    """From coefficients that are zero beyond `rows` and `columns`. Their rows must be there up to a multiple of 8."""
    width, height, coded_rows = 1 << log2_width, 1 << log2_height, coded_side(log2_height)
    halfway, row_matrix = local("int16", MAX_AREA // 2), coded_side(log2_width) * width
    _multiply(
        True, spectrum, stride, pair + row_matrix, rows, columns, width, KERNEL_SHIFT - (log2_width >> 1), halfway
    )
    shift = KERNEL_SHIFT + (log2_width >> 1) + coefficient_gain(log2_width, log2_height, bit_depth)
    _multiply(
        False, pair + (2 * row_matrix + coded_rows * height), coded_rows, halfway, height, rows, width, shift, residual
    )
