"""The arithmetic decoding engine (9.3.4.3), without branches on the decoded bins.

ivlCurrRange and ivlOffset lie in bits 62 to 54 of `range` and `value`. Below them `value` holds `bits` further bits
of the stream, so a run of bypass bins is one division. Past the end of the data the stream reads as zeros, and
`overran` says so.
"""

import numpy as np

from saabcodec.hevc.entropy.contexts import NEXT_STATE, RANGE_LPS
from saabcodec.native import U8, Struct, bit_length, compiled, inline, table, where

SCALE = 54
MAX_BYPASS_RUN = 16  # `bits` is at least this between calls
PADDING = 4  # zero bytes that must follow the data
_OFFSET_BITS = 9
_INITIAL_RANGE = 510
_REFILL_BITS = 32
_TOP = SCALE + _OFFSET_BITS
# A state's four LPS ranges in one word, so that the load need not wait for the range. A shift left by
# 8 * qRangeIdx brings the right one to SCALE.
_LPS_WORDS = table((RANGE_LPS.astype(np.int64) << (SCALE - 8 * np.arange(4))).sum(1), "int64")


class Cabac(Struct):
    value: int
    range: int
    bits: int
    position: int  # of the next byte to load
    size: int
    data: U8
    states: U8


@inline
def assign(target: Cabac, source: Cabac) -> None:
    """Copy the registers, to or from a `local_struct` that the compiler keeps in the CPU's own."""
    target.value, target.range, target.bits, target.position = source.value, source.range, source.bits, source.position


@inline
def _next_word(cabac: Cabac) -> int:
    at = cabac.data + min(cabac.position, cabac.size)
    cabac.position += _REFILL_BITS // 8
    return at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3]


@inline
def _use_bits(cabac: Cabac, count: int) -> None:
    cabac.value <<= count
    cabac.bits -= count
    if cabac.bits < MAX_BYPASS_RUN:
        cabac.value |= _next_word(cabac) << (SCALE - _REFILL_BITS - cabac.bits)
        cabac.bits += _REFILL_BITS


@compiled
def start(cabac: Cabac, position: int) -> bool:
    """9.3.2.5, at a byte of the data. False if no encoder could have written what lies there."""
    cabac.position, cabac.range, cabac.bits = position, _INITIAL_RANGE << SCALE, _REFILL_BITS - _OFFSET_BITS
    value = _next_word(cabac) << (_TOP - _REFILL_BITS)
    cabac.value = value if value < cabac.range else 0
    return value < cabac.range


@inline
def decision(cabac: Cabac, context: int) -> int:
    """9.3.4.3.2"""
    state = cabac.states[context]
    lps = (_LPS_WORDS[state] << ((cabac.range >> (SCALE + 3)) & 24)) & (255 << SCALE)
    mps = cabac.range - lps
    is_lps = cabac.value >= mps
    cabac.value -= where(is_lps, mps, 0)
    narrowed = where(is_lps, lps, mps)
    shift = _TOP - bit_length(narrowed)
    cabac.range = narrowed << shift
    value = (state & 1) ^ int(is_lps)
    cabac.states[context] = NEXT_STATE[state][value]
    _use_bits(cabac, shift)
    return value


@inline
def peek_bypass(cabac: Cabac, count: int) -> int:
    """The next `count` bins if all were bypass bins, the first highest."""
    return cabac.value // (cabac.range >> count)


@inline
def take_bypass(cabac: Cabac, count: int, bins: int) -> None:
    """Move past the first `count` of the bins that `peek_bypass` gave. `bins` are those alone."""
    cabac.value -= bins * (cabac.range >> count)
    _use_bits(cabac, count)


@inline
def bypass(cabac: Cabac, count: int) -> int:
    """9.3.4.3.4, for 0 to MAX_BYPASS_RUN bins."""
    bins = peek_bypass(cabac, count)
    take_bypass(cabac, count, bins)
    return bins


@compiled
def read_flag(cabac: Cabac, context: int) -> bool:
    """`decision` as a call, for the syntax outside the inner loops."""
    return decision(cabac, context) != 0


@compiled
def read_bits(cabac: Cabac, count: int) -> int:
    """`bypass` as a call."""
    return bypass(cabac, count)


@compiled
def read_unary(cabac: Cabac, most: int) -> int:
    """A truncated unary value in bypass bins."""
    value = 0
    while value < most and read_bits(cabac, 1):
        value += 1
    return value


@compiled
def read_terminate(cabac: Cabac) -> bool:
    """9.3.4.3.5. After a true bin, `aligned_end` says where the data goes on."""
    cabac.range -= 2 << SCALE
    if cabac.value >= cabac.range:
        cabac.range += 2 << SCALE
        return True
    shift = _TOP - bit_length(cabac.range)
    cabac.range <<= shift
    _use_bits(cabac, shift)
    return False


@inline
def bits_read(cabac: Cabac) -> int:
    """As the standard's decoder would have read."""
    return 8 * cabac.position - cabac.bits


@inline
def overran(cabac: Cabac) -> bool:
    return bits_read(cabac) > 8 * cabac.size


@compiled
def aligned_end(cabac: Cabac) -> int:
    """The byte after a terminating bin, or -1 unless the last bit read is a one that zeros follow."""
    if overran(cabac):
        return -1
    last = bits_read(cabac) - 1
    return (last >> 3) + 1 if (cabac.data[last >> 3] << (last & 7)) & 255 == 128 else -1
