"""What the trellis would find for 16 candidates, one in each lane, in about the time that it takes for two.

Viterbi's search is whole, with the true prices, so it sees which candidates happen to lie near a path: no formula of
the magnitudes does. But all paths of a candidate share one context, from the magnitudes that its sizes lead one to
expect, and no path is traced back.
"""

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import ACTIVITIES
from saabcodec.extended.entropy.levels import (
    ESCAPE,
    LAST_BITS,
    LAST_CLASS,
    MAGNITUDE_START,
    MEMORY_FADE,
    MEMORY_GAIN,
    NEIGHBOUR_GAIN,
    PLACE,
    LevelContexts,
    last_level_group,
    level_group,
)
from saabcodec.extended.transform.scans import HISTORY, IN_LINE, NEIGHBOURS
from saabcodec.extended.transform.tcq import STATES
from saabcodec.native import (
    I16,
    U8,
    Const,
    Vec,
    add_saturated,
    bitmask,
    cast,
    compiled,
    concat,
    constant,
    inline,
    load,
    local,
    mulhrs,
    part,
    shuffle,
    splat,
    store,
    table,
    trailing_zeros,
    unrolled,
    where,
)
from saabenc.extended.search.prices import COARSE_SHIFT, COST_ONE, GROUP_PRICES, RAW_BITS, zero_costs
from saabenc.extended.search.state import Search
from saabenc.extended.search.tcq import SMALLEST_LAST, ZERO_BELOW, activity_classes, picked, sources_of
from saabenc.search.sheets import SHEET

SIZE_SHIFT = 5
SIZE_ONE = 1 << SIZE_SHIFT  # a size is a coefficient's magnitude, and this is a half step
# `python -m saabtrain.tuning.search` measures these. The first four are in half steps.
ONE_FROM, ONE_BY, TWO_FROM, TWO_BY = 0.5, 1.2, 2.1, 3.1  # between these, a size becomes sure to be a 1, or a 2
EXTRA_ACTIVITY = 16  # for the memory that a path starts with

_UNREACHED = 0x7FFF
_RUN = 8  # positions after which the costs are lowered, to stay within 16 bits
_PERIOD = 4 * SIZE_ONE  # the four subsets of levels repeat after this size
_PAIRED = 8  # the symbols below are single magnitudes, so the four subsets have different ones
_RAW_COSTS = table(np.rint((RAW_BITS - 1) * (COST_ONE >> COARSE_SHIFT)), "int16")  # beside the sign
_LAST_RAW_BITS = table(LAST_BITS + 1, "float32")
_FROM = table((2 * MAGNITUDE_START - 1) * SIZE_ONE, "int16")  # the least size of each symbol


def _expected_counts() -> tuple[int, ...]:
    """By quarters of a half step: what a neighbour of that size adds to `levels.activity`."""
    sizes = (np.arange(16) + 0.5) / 4
    counts = np.interp(sizes, (ONE_FROM, ONE_BY), (0, 1)) + np.interp(sizes, (TWO_FROM, TWO_BY), (0, 1))
    return (0, *np.rint(counts[1:] * (1 << NEIGHBOUR_GAIN)).astype(int).tolist())


def _from_states(parity: int) -> tuple[int, ...]:
    return tuple(state * SHEET + lane for state in sources_of(True, parity) for lane in range(SHEET))


@inline
def _by_state(of_even_quantiser: Vec, of_odd_quantiser: Vec) -> Vec:
    both = concat(of_even_quantiser, of_odd_quantiser)
    return concat(concat(both, both), concat(both, both))


@inline
def _least(costs: Vec, states: Const) -> Vec:
    if states == 1:
        return costs
    half = states // 2 * SHEET
    return _least(min(part(costs, 0, half), part(costs, half, half)), states // 2)


@inline
def _neighbours(counts: I16, template: int) -> Vec:
    """`counts` starts at the next position."""
    sums = splat(EXTRA_ACTIVITY, "int16", SHEET)
    if template == IN_LINE:
        for ahead in unrolled(len(NEIGHBOURS)):
            sums += load(counts + ahead * SHEET, SHEET)
        return sums
    while template:
        sums += load(counts + trailing_zeros(template) * SHEET, SHEET)
        template &= template - 1
    return sums


@inline
def _price(prices: U8, symbol: int, classes: Vec) -> Vec:
    return picked(load(prices + symbol * ACTIVITIES, ACTIVITIES), classes)


@inline
def _rates(prices: U8, of_last: U8, sizes: Vec, classes: Vec) -> tuple:
    """In coarse steps, without the sign: of each subset's nearest level that is not 0, and of the two for a last one.

    Subset k has the levels k, k + 4 and so on. The even quantiser has subsets 0 and 2, and the odd one 1 and 3.
    """
    odd, zero, two = prices + GROUP_PRICES, _price(prices, 2, classes), _price(prices, 1, classes)
    one, three = _price(odd, 1, classes), _price(odd, 2, classes)
    last_zero, last_two = splat(of_last[2 * ACTIVITIES], "int16", SHEET), splat(of_last[ACTIVITIES], "int16", SHEET)
    symbol = 3
    while symbol < _PAIRED and bitmask(sizes >= (2 * symbol - 3) * SIZE_ONE):
        is_even, is_odd = sizes >= (2 * symbol - 2) * SIZE_ONE, sizes >= (2 * symbol - 3) * SIZE_ONE
        two, one = (
            where(is_even, _price(prices, symbol, classes), two),
            where(is_odd, _price(odd, symbol, classes), one),
        )
        last_two = where(is_even, of_last[symbol * ACTIVITIES], last_two)
        symbol += 1
        is_even, is_odd = sizes >= (2 * symbol - 2) * SIZE_ONE, sizes >= (2 * symbol - 3) * SIZE_ONE
        zero = where(is_even, _price(prices, symbol, classes), zero)
        three = where(is_odd, _price(odd, symbol, classes), three)
        last_zero = where(is_even, of_last[symbol * ACTIVITIES], last_zero)
        symbol += 1
    if symbol > _PAIRED:
        for symbol in range(_PAIRED, SYMBOLS):
            reaches = sizes >= _FROM[symbol]
            if not bitmask(reaches):
                break
            rate, last = _price(prices, symbol, classes) + _RAW_COSTS[symbol], of_last[symbol * ACTIVITIES]
            zero, one = where(reaches, rate, zero), where(reaches, rate, one)
            two, three = where(reaches, rate, two), where(reaches, rate, three)
            last_zero = where(reaches, last + _RAW_COSTS[symbol], last_zero)
            last_two = where(reaches, last + _RAW_COSTS[symbol], last_two)
    return zero, one, two, three, last_zero, last_two


@inline
def _error(phases: Vec, subset: Const, weight: int) -> Vec:
    """The 16 bits of a phase span the period, so the distance to the subset's nearest level wraps around by itself."""
    distance = phases - (subset << 14)
    return mulhrs(mulhrs(distance, distance), weight)


@inline
def _dropped(sizes: Vec, weight: int) -> Vec:
    """A size beyond the period counts as that: nobody drops it."""
    limited = min(sizes, _PERIOD - 1) << (13 - SIZE_SHIFT)
    return mulhrs(mulhrs(limited, limited), weight) << 2


@inline
def _last_costs(search: Search, chosen: LevelContexts, costs: I16) -> None:
    """By class of the last position, with the sign of its level. The positions of a class count as equally likely."""
    bits = load(search.coder.prices + chosen.last_class * SYMBOLS, SYMBOLS) + load(_LAST_RAW_BITS, SYMBOLS)
    store(costs, cast(cast(bits * COST_ONE, "int32"), "int16"))


@compiled
def estimate_trellis(search: Search, chosen: LevelContexts, count: int, unit_bits: float) -> Vec:
    """The cost of each candidate's levels and errors, from the first `count` rows of `search.sizes`. Clears those."""
    weight, nothing = int(min(unit_bits * (4 * COST_ONE), 0x1FFF)), splat(0, "int16", SHEET)
    lowered, start, last_costs = splat(0, "int32", SHEET), count - 1, local("int16", SYMBOLS)
    while start > 0 and not bitmask(load(search.sizes + start * SHEET, SHEET) > int(SMALLEST_LAST * SIZE_ONE)):
        lowered += cast(_error(load(search.sizes + start * SHEET, SHEET) << (14 - SIZE_SHIFT), 0, weight), "int32")
        store(search.sizes + start * SHEET, nothing)
        start -= 1
    for ahead in range(1, HISTORY + 1):
        store(search.counts + (start + ahead) * SHEET, nothing)
    _last_costs(search, chosen, last_costs)
    costs, uncoded, memory = splat(_UNREACHED, "int16", STATES * SHEET), nothing, nothing
    level_prices, all_sizes, counts, templates = search.level_prices, search.sizes, search.counts, chosen.templates
    last_prices, trellis = level_prices + last_level_group(chosen) * GROUP_PRICES, chosen.trellis
    for position in range(start, -1, -1):
        sizes = load(all_sizes + position * SHEET, SHEET)
        store(all_sizes + position * SHEET, nothing)
        classes = activity_classes(memory + _neighbours(counts + (position + 1) * SHEET, templates[position])) | -0x8000
        count_of = picked(constant(_expected_counts(), "uint8"), min(sizes >> (SIZE_SHIFT - 2), 15))
        store(counts + position * SHEET, count_of)
        magnitudes = min(sizes >> (SIZE_SHIFT + 1 - MEMORY_GAIN), ESCAPE << MEMORY_GAIN)
        memory += max(count_of, magnitudes - 2) - (memory >> MEMORY_FADE)

        prices = level_prices + level_group(chosen, position, 0) * GROUP_PRICES
        rates, phases = _rates(prices, last_prices + PLACE[position], sizes, classes), sizes << (14 - SIZE_SHIFT) | 1
        error, error_of_two = _error(phases, 0, weight), _error(phases, 2, weight)
        is_small = sizes < _PERIOD // 2
        zero = where(is_small, zero_costs(_price(prices, 0, classes)), (rates[0] << COARSE_SHIFT) + COST_ONE) + error
        one = (rates[1] << COARSE_SHIFT) + COST_ONE + _error(phases, 1, weight)
        two = (rates[2] << COARSE_SHIFT) + COST_ONE + error_of_two
        three = where(
            sizes < int(ZERO_BELOW[1] * SIZE_ONE),
            zero_costs(_price(prices + GROUP_PRICES, 0, classes)) + error,
            (rates[3] << COARSE_SHIFT) + COST_ONE + _error(phases, 3, weight),
        )
        if not trellis:
            one, three = two, zero
        costs = min(
            shuffle(add_saturated(costs, _by_state(zero, three)), _from_states(0)),
            shuffle(add_saturated(costs, _by_state(two, one)), _from_states(1)),
        )

        fresh = add_saturated(uncoded, last_costs[LAST_CLASS[position]])
        even = where(is_small, _UNREACHED, add_saturated(fresh, (rates[4] << COARSE_SHIFT) + error))
        odd = add_saturated(fresh, (rates[5] << COARSE_SHIFT) + error_of_two)
        never = splat(_UNREACHED, "int16", SHEET)
        costs = min(
            costs, concat(concat(concat(even, never), concat(odd, never)), splat(_UNREACHED, "int16", 4 * SHEET))
        )
        uncoded = add_saturated(uncoded, _dropped(sizes, weight))
        if position & (_RUN - 1) == 0:
            least = min(_least(costs, STATES), uncoded)
            costs, uncoded = costs - _by_state(least, least), uncoded - least
            lowered += cast(least, "int32")
    return cast(lowered + cast(_least(costs, STATES), "int32"), "float32") * (1 / COST_ONE)
