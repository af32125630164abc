"""Tables of what coefficient bins cost. They are taken from the CABAC states before a CTU and hold through it."""

from saabcodec.entropy.coefficient_contexts import HEVC_KINDS, HEVC_ROWS, LAST_CONTEXT, ROW_COUNT, SIG_CONTEXT
from saabcodec.native import F32, Ptr, Struct, array, bit_length, compiled, inline
from saabcodec.transform.scans import GROUP, RASTER_INDEX, VERTICAL
from saabenc.hevc.entropy.cabac import Coder, bin_bits


class Rates(Struct):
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
def last_bits(rates: Rates, kind: int, scan: int, position: int) -> float:
    first, second = last_coordinates((kind & 3) + 2, scan, position)
    return rates.last[2 * kind][first] + rates.last[2 * kind + 1][second]


@compiled
def refresh_rates(rates: Rates, coder: Coder, own_contexts: bool) -> None:
    for row in range(ROW_COUNT if own_contexts else HEVC_ROWS):
        below = 0.0
        for n in range(GROUP):
            zero = bin_bits(coder, SIG_CONTEXT[row][n], 0)
            below += zero
            rates.zero[row][n], rates.zeros_below[row][n + 1] = zero, below
            rates.one[row][n] = bin_bits(coder, SIG_CONTEXT[row][n], 1)
    for entry in range(2 * HEVC_KINDS * (2 if own_contexts else 1)):
        contexts, log2 = LAST_CONTEXT[entry >> 1][entry & 1], ((entry >> 1) & 3) + 2
        ones, counted = 0.0, 0
        for coordinate in range(1 << log2):
            prefix, suffix_bits = last_prefix(coordinate)
            if counted < prefix:
                ones += bin_bits(coder, contexts[counted], 1)
                counted += 1
            stop = bin_bits(coder, contexts[prefix], 0) if prefix < 2 * log2 - 1 else 0.0
            rates.last[entry][coordinate] = ones + stop + suffix_bits
