"""The arithmetic encoder (9.3.4.3), and the estimate of what a bin would cost.

The syntax is written once, over a compile-time `counting`: if set, bins add to `Coder.bits` and change no state.
"""

import numpy as np

from saabcodec.common.carry import drain
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT, NEXT_STATE, RANGE_LPS
from saabcodec.native import F32, I32, U8, Const, Struct, array, bit_length, compiled, inline, table

RANGE_BITS = 9
# The probability of the less likely bin falls from 0.5 to 0.01875 over the 63 states.
LPS_PROBABILITY = 0.5 * (0.01875 / 0.5) ** (np.arange(64) / 63)
# Rounded, so that no decision hangs on the last bit of a power or a logarithm.
ONE_PROBABILITY = table(np.round(np.array([LPS_PROBABILITY, 1 - LPS_PROBABILITY]).T.ravel(), 5), "float64")  # by state
# A state is a noisy estimate to hold through a whole CTU. Mixing in a slower average saves about 0.3%.
BELIEF_RATE, BELIEF_WEIGHT = 1 / 64, 0.4
PRICE_STEPS = 1024
PRICES = table(np.round(-np.log2(np.clip(np.arange(PRICE_STEPS + 1) / PRICE_STEPS, 0.01875, 0.98125)), 3), "float32")


class Coder(Struct):
    bits: float
    writes: bool  # if not, bins only move the states on
    low: int
    range: int
    pending: int  # bits of `low` above the range that are not in `data` yet
    size: int
    data: U8
    is_tallying: bool
    tallies: I32  # how often each context has coded a 0 and a 1
    states: U8 = array(CONTEXT_COUNT)
    beliefs: F32 = array(CONTEXT_COUNT)  # the probability of a 1, averaged over longer than a state does
    prices: F32 = array(2 * CONTEXT_COUNT)


@inline
def bin_bits(coder: Coder, context: int, value: int) -> float:
    return coder.prices[2 * context + value]


@inline
def _set_prices(coder: Coder, context: int) -> None:
    belief, state = coder.beliefs[context], ONE_PROBABILITY[coder.states[context]]
    step = int((state + (belief - state) * BELIEF_WEIGHT) * PRICE_STEPS + 0.5)
    coder.prices[2 * context], coder.prices[2 * context + 1] = PRICES[PRICE_STEPS - step], PRICES[step]


@compiled
def reset_prices(coder: Coder) -> None:
    """Call when the states have been set."""
    for context in range(CONTEXT_COUNT):
        coder.beliefs[context] = ONE_PROBABILITY[coder.states[context]]
        _set_prices(coder, context)


@inline
def restart(coder: Coder) -> None:
    """9.3.2.5: begin a slice or a wavefront row."""
    coder.low, coder.range, coder.pending = 0, 510, 0


@compiled
def _drain(coder: Coder) -> None:
    drain(RANGE_BITS, coder)


@inline
def _shift_out(coder: Coder, count: int, addend: int) -> None:
    coder.low = (coder.low << count) + addend
    coder.pending += count
    if coder.pending >= 16:
        _drain(coder)


@compiled
def _write_bin(coder: Coder, context: int, value: int) -> None:
    state = coder.states[context]
    coder.states[context] = NEXT_STATE[state][value]
    if coder.is_tallying:
        coder.tallies[2 * context + value] += 1
    if coder.writes:
        unlikely = RANGE_LPS[state][(coder.range >> 6) & 3]
        interval = coder.range - unlikely
        if value != state & 1:
            coder.low += interval
            interval = unlikely
        count = RANGE_BITS - bit_length(interval)
        coder.range = interval << count
        _shift_out(coder, count, 0)
    else:
        coder.beliefs[context] += (value - coder.beliefs[context]) * BELIEF_RATE
        _set_prices(coder, context)


@inline
def code_bin(counting: Const, coder: Coder, context: int, value: int) -> None:
    if counting:
        coder.bits += bin_bits(coder, context, value)
    else:
        _write_bin(coder, context, value)


@inline
def code_bypass(counting: Const, coder: Coder, value: int, count: int) -> None:
    """Up to 32 bins, the highest first."""
    if counting:
        coder.bits += count
    elif coder.writes:
        _shift_out(coder, count, value * coder.range)


@compiled
def write_terminate(coder: Coder, is_end: bool) -> None:
    """9.3.4.3.5. The end includes the stop bit and the alignment."""
    coder.range -= 2
    if is_end:
        coder.low = (coder.low + coder.range) | 1
        _shift_out(coder, RANGE_BITS + (-(coder.pending + RANGE_BITS) & 7), 0)
        _drain(coder)
    elif coder.range < 256:
        coder.range <<= 1
        _shift_out(coder, 1, 0)
