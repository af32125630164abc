"""Tables of what coefficient bins cost. They are taken from the CABAC states before a CTU and hold through it."""

from saabcodec.common.scans import GROUP, VERTICAL
from saabcodec.hevc.entropy.coefficient_contexts import (
    HEVC_KINDS,
    HEVC_ROWS,
    LAST_CONTEXT,
    ROW_COUNT,
    SIG_CONTEXT,
    log2_of,
)
from saabcodec.hevc.transform.scans import RASTER_INDEX
from saabcodec.native import F32, I16, Ptr, Struct, array, bit_length, compiled, inline
from saabenc.hevc.entropy.cabac import Coder, bin_bits


class LevelCoder(Struct):
    coder: Coder
    rdoq: bool
    sign_hiding: bool
    own_contexts: bool  # the kernel set has some
    # Prices, by row of contexts
    zero: Ptr[F32] = array(ROW_COUNT, GROUP)  # sig_coeff_flag = 0
    one: Ptr[F32] = array(ROW_COUNT, GROUP)
    zeros_below: Ptr[F32] = array(ROW_COUNT, GROUP + 1)  # the sum of `zero` before a position
    last: Ptr[F32] = array(4 * HEVC_KINDS, 32)  # [2 * kind + axis][coordinate]


@inline
def last_prefix(coordinate: int) -> tuple[int, int]:
    """last_sig_coeff_prefix, and the length of the suffix."""
    suffix_bits = max(bit_length(coordinate) - 2, 0)
    return 2 * suffix_bits + (coordinate >> suffix_bits), suffix_bits


@inline
def last_coordinates(log2: int, scan: int, position: int) -> tuple[int, int]:
    """The two numbers that code a last position: a vertical scan swaps them."""
    raster = RASTER_INDEX[log2 - 2][scan][position]
    x, y = raster & ((1 << log2) - 1), raster >> log2
    return (y, x) if scan == VERTICAL else (x, y)


@inline
def last_bits(level_coder: LevelCoder, kind: int, scan: int, position: int) -> float:
    first, second = last_coordinates(log2_of(kind), scan, position)
    return level_coder.last[2 * kind][first] + level_coder.last[2 * kind + 1][second]


@inline
def _price_last(coder: Coder, contexts: I16, log2: int, prices: F32) -> None:
    """Of each value of one coordinate. Its prefix is a run of ones, and a zero unless it is the longest."""
    ones, counted = 0.0, 0
    for coordinate in range(1 << log2):
        prefix, suffix_bits = last_prefix(coordinate)
        if counted < prefix:
            ones += bin_bits(coder, contexts[counted], 1)
            counted += 1
        stop = bin_bits(coder, contexts[prefix], 0) if prefix < 2 * log2 - 1 else 0.0
        prices[coordinate] = ones + stop + suffix_bits


@compiled
def refresh_rates(level_coder: LevelCoder) -> None:
    coder, own_contexts = level_coder.coder, level_coder.own_contexts
    for row in range(ROW_COUNT if own_contexts else HEVC_ROWS):
        below = 0.0
        for n in range(GROUP):
            zero = bin_bits(coder, SIG_CONTEXT[row][n], 0)
            below += zero
            level_coder.zero[row][n], level_coder.zeros_below[row][n + 1] = zero, below
            level_coder.one[row][n] = bin_bits(coder, SIG_CONTEXT[row][n], 1)
    for kind in range(2 * HEVC_KINDS if own_contexts else HEVC_KINDS):
        for axis in range(2):
            _price_last(coder, LAST_CONTEXT[kind][axis], log2_of(kind), level_coder.last[2 * kind + axis])
