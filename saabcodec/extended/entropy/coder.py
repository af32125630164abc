"""A range coder for symbols of 16 values, whose probabilities adapt at two rates.

Each function takes a compile-time `action`. It is given a value and returns it: PRICE adds its cost to `Coder.bits`,
WRITE codes it, and PARSE ignores it and returns what the stream holds. So one statement of the syntax serves the
search, the encoder and the decoder.
"""

import numpy as np

from saabcodec.common.carry import drain
from saabcodec.native import (
    F32,
    F64,
    I32,
    U8,
    Const,
    Struct,
    Vec,
    array,
    bit_length,
    bitmask,
    compiled,
    constant,
    has_feature,
    inline,
    load,
    local,
    part,
    popcount,
    prefetch,
    splat,
    store,
    table,
    where,
)
from saabcodec.vectors import counting

PRICE, WRITE, PARSE = range(3)
SYMBOLS = 16
CONTEXT_WORDS = 2 * SYMBOLS  # two cumulative distributions
PROBABILITY_BITS = 15
EXTRA_BITS = 9  # of precision in a stored distribution
CERTAIN = ((1 << PROBABILITY_BITS) - SYMBOLS) << EXTRA_BITS  # the rest gives each symbol its least share
RANGE_BITS = 31
MAX_RAW_BITS = 15
PADDING = 2  # zero bytes that must follow the data
_WINDOW = 32  # the parser's `value` has room for so many bits below the range
_REFILL = 16

SPLITS, LUMA_MODES, CHROMA_MODES, QP, TRANSFORM_CHOICE, LAST, LEVELS, SIGNS, VECTORS, PALETTES = range(10)
CATEGORIES = (
    *("partitions", "luma modes", "chroma modes", "QP changes"),
    *("transform choices", "last positions", "levels", "signs"),
    *("block vectors", "palettes"),
)
_UNSPENT = table(np.round(np.log2(np.arange(1024.5, 2048) / 2048), 5), "float64")  # by the range's leading bits


class Coder(Struct):
    distributions: I32  # [context][fast, slow][symbol]: the probability of that symbol or a lower one
    mode_costs: U8  # of a picture with derived modes
    fast_shift: int
    slow_shift: int
    range: int
    data: U8
    size: int

    # Pricing
    bits: float
    prices: F32  # [context][symbol]

    # Writing
    writes: bool  # if not, symbols only adapt their contexts and mark them stale
    stale: U8
    is_tallying: bool
    tallies: I32  # [context][symbol]
    low: int
    pending: int  # bits of `low` above the range that are not in `data` yet

    # Parsing
    value: int
    ahead: int  # bits of the stream that `value` holds below the range
    position: int  # of the next byte to load
    is_damaged: bool
    inspects: bool
    charged: float  # bits so far
    listed: float  # of those, the ones that earlier blocks account for
    spent: F64 = array(len(CATEGORIES))


@inline
def cumulative(coder: Coder, context: int) -> Vec:
    """Each symbol's upper bound, out of 2**PROBABILITY_BITS."""
    both = coder.distributions + context * CONTEXT_WORDS
    means = (load(both, SYMBOLS) + load(both + SYMBOLS, SYMBOLS)) >> (EXTRA_BITS + 1)
    return means + constant(counting(1, SYMBOLS + 1, 1), "int32")


@inline
def _adapt(coder: Coder, context: int, value: int) -> None:
    both = coder.distributions + context * CONTEXT_WORDS
    target = where(constant(counting(0, SYMBOLS, 1), "int32") >= value, splat(CERTAIN, "int32", SYMBOLS), 0)
    fast, slow = load(both, SYMBOLS), load(both + SYMBOLS, SYMBOLS)
    store(both, fast + ((target - fast) >> coder.fast_shift))
    store(both + SYMBOLS, slow + ((target - slow) >> coder.slow_shift))


@inline
def _interval(bounds: Vec, value: int) -> tuple[int, int]:
    """A symbol's start and size."""
    listed = local("int32", 2 * SYMBOLS) + SYMBOLS
    listed[-1] = 0
    store(listed, bounds)
    return listed[value - 1], listed[value] - listed[value - 1]


@inline
def begin(action: Const, coder: Coder) -> None:
    coder.range = (1 << RANGE_BITS) - 1
    if action == PARSE:
        coder.value, coder.ahead, coder.position, coder.is_damaged = 0, -RANGE_BITS, 0, False
        for _ in range(3):
            _refill(coder)
    else:
        coder.low = coder.pending = coder.size = 0


@inline
def _refill(coder: Coder) -> None:
    """Past the end of the data, the stream reads as zeros."""
    at = coder.data + min(coder.position, coder.size)
    coder.value |= (at[0] << 8 | at[1]) << (_WINDOW - _REFILL - coder.ahead)
    coder.position += _REFILL // 8
    coder.ahead += _REFILL


@inline
def _narrow(action: Const, coder: Coder, start: int, size: int) -> None:
    shift = RANGE_BITS - bit_length(size)
    coder.range = size << shift
    if action == PARSE:
        coder.value = (coder.value - (start << _WINDOW)) << shift
        coder.ahead -= shift
        if coder.ahead < _REFILL:
            _refill(coder)
    else:
        coder.low = (coder.low + start) << shift
        coder.pending += shift
        drain(RANGE_BITS, coder)


@inline
def _passed(bounds: Vec, value: int) -> int:
    """How many bounds, the last aside, the value has reached. AVX2 is slow to make one mask of two registers."""
    if has_feature("avx512bw"):
        return popcount(bitmask(bounds <= value) & ((1 << (SYMBOLS - 1)) - 1))
    half = SYMBOLS // 2
    low, high = bitmask(part(bounds, 0, half) > value), bitmask(part(bounds, half, half) > value)
    return SYMBOLS - popcount(low) - popcount(high | 1 << (half - 1))


@inline
def prefetch_context(coder: Coder, context: int) -> None:
    prefetch(coder.distributions + context * CONTEXT_WORDS)
    prefetch(coder.distributions + (context * CONTEXT_WORDS + SYMBOLS))


@inline
def _parse_symbol(coder: Coder, context: int) -> int:
    bounds = cumulative(coder, context) * (coder.range >> PROBABILITY_BITS)
    value = _passed(bounds, coder.value >> _WINDOW)
    start, size = _interval(bounds, value)
    _narrow(PARSE, coder, start, size)
    _adapt(coder, context, value)
    return value


@compiled
def _write_symbol(coder: Coder, context: int, value: int) -> None:
    if coder.is_tallying:
        coder.tallies[context * SYMBOLS + value] += 1
    if coder.writes:
        start, size = _interval(cumulative(coder, context) * (coder.range >> PROBABILITY_BITS), value)
        _narrow(WRITE, coder, start, size)
    else:
        coder.stale[context] = 1
    _adapt(coder, context, value)


@inline
def price(coder: Coder, context: int, value: int) -> float:
    return coder.prices[context * SYMBOLS + value]


@inline
def quick_symbol(action: Const, coder: Coder, context: int, value: int) -> int:
    """`symbol`, for an inner loop."""
    if action == PARSE:
        return _parse_symbol(coder, context)
    if action == WRITE:
        _write_symbol(coder, context, value)
    else:
        coder.bits += price(coder, context, value)
    return value


@compiled
def symbol(action: Const, coder: Coder, context: int, value: int, count: int) -> int:
    """A value under `count`. Any other is damage, and reads as 0."""
    value = quick_symbol(action, coder, context, value)
    if action == PARSE and value >= count:
        coder.is_damaged = True
        return 0
    return value


@compiled
def raw_bits(action: Const, coder: Coder, value: int, count: int) -> int:
    """Up to MAX_RAW_BITS bits, whose values are equally likely."""
    if action == PRICE:
        coder.bits += count
    elif action == PARSE or coder.writes:
        size = coder.range >> count
        if action == PARSE:
            value = min(max(coder.value >> _WINDOW, 0) // size, (1 << count) - 1)
        _narrow(action, coder, value * size, size)
    return value


@inline
def scaled_value(coder: Coder, total: int) -> int:
    """Which of so many equal parts of the range a parser's value lies in."""
    return min(max(coder.value >> _WINDOW, 0) // (coder.range // total), total - 1)


@inline
def code_share(action: Const, coder: Coder, start: int, size: int, total: int) -> None:
    """A value that has `size` of those parts, from `start` on. Nothing adapts."""
    unit = coder.range // total
    _narrow(action, coder, start * unit, size * unit)


@compiled
def end_writing(coder: Coder) -> None:
    """Write the fewest whole bytes that, with zeros after them, lie in the range."""
    lowest = 1 << (RANGE_BITS - 1)
    coder.low = ((coder.low + lowest - 1) & -lowest) << (8 - coder.pending)
    coder.pending = 8
    drain(RANGE_BITS, coder)


@inline
def bytes_parsed(coder: Coder) -> int:
    """How many bytes `end_writing` would leave here."""
    return ((8 * coder.position - coder.ahead - RANGE_BITS) >> 3) + 1


@compiled
def _charge(coder: Coder, category: int) -> None:
    unspent = _UNSPENT[(coder.range >> (RANGE_BITS - 11)) & 1023]
    bits = 8 * coder.position - coder.ahead - RANGE_BITS - unspent
    coder.spent[category] += bits - coder.charged
    coder.charged = bits


@inline
def charge(action: Const, coder: Coder, category: int) -> None:
    """For a decoder that inspects: count what was parsed since the last call under `category`."""
    if action == PARSE and coder.inspects:
        _charge(coder, category)
