"""What each symbol costs. Prices are taken from the distributions before a CTU, and hold through it."""

from saabcodec.extended.entropy.coder import PROBABILITY_BITS, SYMBOLS, Coder, cumulative
from saabcodec.extended.entropy.contexts import ACTIVITIES, LEVEL_CONTEXTS
from saabcodec.extended.entropy.levels import ESCAPE_BITS, MAGNITUDE_BITS
from saabcodec.native import (
    U8,
    Vec,
    bitmask,
    cast,
    compiled,
    concat,
    inline,
    lane,
    load,
    part,
    reinterpret,
    splat,
    store,
    table,
    trailing_zeros,
    unrolled,
)

STALE_RUN = 64  # `Coder.stale` has room for a multiple of this many contexts
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127
RAW_BITS = table(  # that follow a level's symbol, with its sign
    [bits + (value > 0) + ESCAPE_BITS * (value == SYMBOLS - 1) for value, bits in enumerate(MAGNITUDE_BITS)], "float32"
)
# The trellis has a byte for each price. Runs add up the rounding of a 0's, so that has finer steps while it is low.
COST_ONE, COARSE_SHIFT = 64, 2
ZERO_KNEE, ZERO_SHIFT = 144, 3
GROUP_PRICES = SYMBOLS * ACTIVITIES


@inline
def zero_costs(prices: Vec) -> Vec:
    return max(prices, ((prices - ZERO_KNEE) << ZERO_SHIFT) + ZERO_KNEE)


@inline
def log2(values: Vec) -> Vec:
    """Of positive float32 lanes, within 0.002, and the same on every CPU: a float's bits are nearly its logarithm."""
    bits = reinterpret(values, "int32")
    fraction = cast(bits & ((1 << _MANTISSA_BITS) - 1), "float32") * (1 / (1 << _MANTISSA_BITS))
    bulge = fraction * (1.0 - fraction) * (0.4228 - fraction * 0.157)
    return cast((bits >> _MANTISSA_BITS) - _EXPONENT_BIAS, "float32") + (fraction + bulge)


@compiled
def refresh_prices(coder: Coder, contexts: int, level_prices: U8) -> None:
    """Of the stale contexts."""
    for first in range(0, contexts, STALE_RUN):
        stale = bitmask(load(coder.stale + first, STALE_RUN) != 0)
        store(coder.stale + first, splat(0, "uint8", STALE_RUN))
        while stale:
            context = first + trailing_zeros(stale)
            stale &= stale - 1
            bounds = cumulative(coder, context)
            sizes = bounds - part(concat(splat(0, "int32", SYMBOLS), bounds), SYMBOLS - 1, SYMBOLS)
            prices = coder.prices + context * SYMBOLS
            store(prices, PROBABILITY_BITS - log2(cast(sizes, "float32")))
            if context < LEVEL_CONTEXTS:
                by_activity = level_prices + ((context & -ACTIVITIES) * SYMBOLS + (context & (ACTIVITIES - 1)))
                scaled = cast(load(prices, SYMBOLS) * (COST_ONE >> COARSE_SHIFT) + 0.5, "int32")
                zero = prices[0] * COST_ONE
                by_activity[0] = int(min(zero, ZERO_KNEE + (zero - ZERO_KNEE) / (1 << ZERO_SHIFT)) + 0.5)
                for value in unrolled(1, SYMBOLS):
                    by_activity[value * ACTIVITIES] = lane(scaled, value)
