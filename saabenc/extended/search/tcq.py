"""TCQ, or RDOQ without the trellis: Viterbi's search, with the eight states in the 16-bit lanes of a vector.

Each path carries the history that its contexts look at, so the cost that it finds is what the levels will take, but for
the rounding of prices.
"""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.coder import PRICE, price
from saabcodec.extended.entropy.contexts import ACTIVITIES
from saabcodec.extended.entropy.levels import (
    ACTIVITY_CLASS,
    ACTIVITY_FLOOR,
    ESCAPE,
    FIRST_MEMORY,
    MAGNITUDE_SYMBOL,
    MAX_MAGNITUDE,
    NEIGHBOUR_GAIN,
    PLACE,
    LevelContexts,
    code_last,
    last_level_group,
    level_group,
    remember,
)
from saabcodec.extended.shapes import MAX_COEFFICIENTS
from saabcodec.extended.transform.tcq import STATES, TRANSITIONS
from saabcodec.native import (
    F32,
    I16,
    I32,
    U8,
    Const,
    Vec,
    add_saturated,
    bit_length,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    load,
    local,
    madd_bytes,
    pick,
    reinterpret,
    saturate,
    shuffle,
    splat,
    store,
    table,
    trailing_zeros,
    where,
)
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.prices import COARSE_SHIFT, COST_ONE, GROUP_PRICES, RAW_BITS, zero_costs
from saabenc.extended.search.state import Search
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` measures these. The first three are in half steps.
SMALLEST_LAST = 1.1  # a smaller coefficient never pays for being the last
SURE_LEVEL = 6.0  # and one this large is never dropped
ZERO_BELOW = (2.25, 1.75)  # by quantiser, in whole quarters: under this, the even candidate is 0 and not 2
LOST_START = 10.0  # in bits: once a path is so far ahead of a later last level, none after that is tried

_ZERO_BELOW = table(ZERO_BELOW, "float32")
_ODD_START = TRANSITIONS[0][1]
_UNREACHED = 0x7FFF
_RUN = 8  # positions after which the costs are lowered, to stay within 16 bits
_HISTORY = 16
_QUARTERS, _PERIOD = 4, 4  # the candidates change with each quarter of a half step, and their parities repeat
_FOLD = 2 * ESCAPE + _PERIOD  # a larger size has the prices and the errors of one a whole number of periods lower


def _candidates() -> np.ndarray:
    """By size: the nearest even magnitude of each quantiser, then the nearest odd one of each."""
    sizes = np.arange((_FOLD + _PERIOD) * _QUARTERS)[:, None] / _QUARTERS
    halves = (sizes.astype(int) + np.arange(2)) >> 1
    return np.hstack([np.where(sizes < ZERO_BELOW, 0, (halves + 1) & -2), halves | 1])


_MAGNITUDES = table(np.tile(_candidates(), 2), "int16")
_SYMBOLS = MAGNITUDE_SYMBOL[np.minimum(_candidates(), ESCAPE)].astype(int)
_PRICE_ROWS = table(_SYMBOLS * ACTIVITIES + np.array([0, 1, 0, 1]) * GROUP_PRICES, "int16")
_LEVELS = table(np.maximum(2 * _candidates() - [0, 1, 0, 1], 0), "float32")
_RAW_COSTS = table(RAW_BITS[_SYMBOLS] * COST_ONE + 0.5, "float32")


def sources_of(trellis: bool, parity: int) -> list[int]:
    """For each state, the one that leads to it with a magnitude of this parity."""
    leads_to = [TRANSITIONS[state][parity] if trellis else state for state in range(STATES)]
    return [leads_to.index(state) for state in range(STATES)]


_SOURCES = table([[sources_of(trellis, parity) for parity in range(2)] for trellis in (False, True)], "int16")
_EVEN_LANES, _ODD_LANES = (0, 1) * (STATES // 2), (2, 3) * (STATES // 2)
_ONLY = (-0x8000, -0x7F80) * (STATES // 2), (-0x7F80, -0x8000) * (STATES // 2)  # hides the other quantiser from `pick`
_BIT_COUNTS = tuple(value.bit_count() for value in range(16))
_LOW_CLASSES = tuple(ACTIVITY_CLASS[: 16 << 4 : 1 << 4].tolist())
_HIGH_CLASSES = (0, *ACTIVITY_CLASS[(1 << 7) - ACTIVITY_FLOOR :: 1 << 7][:15].tolist())
_TOP_ACTIVITIES = tuple(
    int(np.searchsorted(ACTIVITY_CLASS, number)) for number in range(_HIGH_CLASSES[-1] + 1, ACTIVITIES)
)


@inline
def picked(values: Vec, index: Vec) -> Vec:
    """`pick`, on the bytes of 16-bit lanes."""
    return reinterpret(pick(reinterpret(values, "uint8"), reinterpret(index, "uint8")), "int16")


@inline
def _bytes_of(lanes: Vec) -> Vec:
    """The index with which `picked` takes whole lanes."""
    return lanes * 0x202 + 0x100


@inline
def _bit_counts(bits: Vec) -> Vec:
    """Of each byte."""
    counts = constant(_BIT_COUNTS, "uint8")
    return picked(counts, bits & 0x0F0F) + picked(
        counts, reinterpret(reinterpret(bits, "uint16") >> 4, "int16") & 0x0F0F
    )


@inline
def activity_classes(activities: Vec) -> Vec:
    """`ACTIVITY_CLASS` of 8 or 16 lanes of 16 bits. Both tables start with 0, so the upper bytes stay clear."""
    low = picked(constant(_LOW_CLASSES, "uint8"), min(activities >> 4, 15))
    high = picked(constant(_HIGH_CLASSES, "uint8"), min((activities + ACTIVITY_FLOOR) >> 7, 15))
    top = cast(activities >= _TOP_ACTIVITIES[0], "int16") + cast(activities >= _TOP_ACTIVITIES[1], "int16")
    return max(low, high) + top


@inline
def _neighbours(ones: Vec, twos: Vec, template: int) -> Vec:
    """Their part of `levels.activity`, from 16 positions."""
    counts = reinterpret(_bit_counts(ones & template) + _bit_counts(twos & template), "uint8")
    return madd_bytes(counts, splat(1 << NEIGHBOUR_GAIN, "int8", 2 * STATES))


@inline
def _branch_prices(parity: Const, prices: U8, rows: I16, classes: Vec) -> Vec:
    first = picked(load(prices + rows[2 * parity], ACTIVITIES), classes | constant(_ONLY[0], "int16"))
    return first | picked(load(prices + rows[2 * parity + 1], ACTIVITIES), classes | constant(_ONLY[1], "int16"))


@inline
def _branches(prices: U8, size: float, number: int, unit_cost: float, classes: Vec) -> tuple[Vec, Vec]:
    """What an even and an odd magnitude add to each path. `number` is the row of the size in the tables."""
    errors = load(_LEVELS[number], 4) - size
    fixed = saturate(cast(errors * errors * unit_cost + load(_RAW_COSTS[number], 4), "int32"), "int16")
    even, odd = (
        _branch_prices(0, prices, _PRICE_ROWS[number], classes),
        _branch_prices(1, prices, _PRICE_ROWS[number], classes),
    )
    even = where(shuffle(load(_MAGNITUDES[number], STATES), _EVEN_LANES) == 0, zero_costs(even), even << COARSE_SHIFT)
    return even + shuffle(fixed, _EVEN_LANES), (odd << COARSE_SHIFT) + shuffle(fixed, _ODD_LANES)


@inline
def _first_magnitude(size: float, parity: int, trellis: bool) -> int:
    """The last level is in the even quantiser, and not 0."""
    half = int(size * 0.5)
    if not trellis:
        return max(int(size * 0.5 + 0.5), 1)
    return half | 1 if parity else max((half + 1) & -2, 2)


@inline
def _first_cost(search: Search, context: int, magnitude: int, size: float, unit_bits: float) -> int:
    """`Coder.bits` has the rest of the path's."""
    error, value = 2 * magnitude - size, MAGNITUDE_SYMBOL[min(magnitude, ESCAPE)]
    bits = search.coder.bits + error * error * unit_bits + price(search.coder, context, value) + RAW_BITS[value]
    return min(max(int(bits * COST_ONE), -_UNREACHED), _UNREACHED)


@inline
def _fresh_paths(
    search: Search, chosen: LevelContexts, position: int, size: float, unit_bits: float, dropped: float
) -> tuple:
    """With this coefficient as the last: each state's cost and first magnitude, and the least of those costs."""
    states, search.coder.bits = constant(counting(0, STATES, 1), "int16"), dropped
    code_last(PRICE, search.coder, chosen, position)
    context = last_level_group(chosen) * ACTIVITIES + PLACE[position]
    even, odd = _first_magnitude(size, 0, chosen.trellis), _first_magnitude(size, 1, chosen.trellis)
    even_cost = _first_cost(search, context, even, size, unit_bits)
    odd_cost = _first_cost(search, context, odd, size, unit_bits) if chosen.trellis else _UNREACHED
    costs = where(states == 0, even_cost, where(states == _ODD_START, odd_cost, splat(_UNREACHED, "int16", STATES)))
    firsts = where(states == 0, splat(min(even, ESCAPE), "int16", STATES), min(odd, ESCAPE))
    return costs, firsts, min(even_cost, odd_cost)


@inline
def _sizes(coefficients: I16, count: int, per_unit: float, sizes: F32, folded: F32, numbers: I32) -> int:
    """The magnitudes in half steps. Returns the last position that could be the last level's, or -1."""
    start = -1
    for first in range(0, count, GROUP):
        group = min(abs(cast(load(coefficients + first, GROUP), "float32")) * per_unit, 2 * MAX_MAGNITUDE - 2)
        lower = group - cast(max(cast(group, "int32") - _FOLD, 0) & -_PERIOD, "float32")
        store(sizes + first, group)
        store(folded + first, lower)
        store(numbers + first, cast(lower * _QUARTERS, "int32"))
        large = bitmask(group > SMALLEST_LAST)
        start = first + bit_length(large) - 1 if large else start
    return start


@inline
def _trace(chosen: LevelContexts, state: int, steps: I32, sizes: F32, coefficients: I16, levels: I16) -> tuple:
    """Follow a path back from position 0 to its last level. Returns that position, and the change in squared error."""
    sources, position, change = _SOURCES[int(chosen.trellis)], 0, 0.0
    while True:
        if position & (GROUP - 1) == 0:
            store(levels + position, splat(0, "int16", GROUP))
        step, size, sign = steps[position] >> state, sizes[position], where(coefficients[position] < 0, -1, 1)
        if (step >> STATES) & 1:
            level = 2 * _first_magnitude(size, int(state == _ODD_START), chosen.trellis)
            levels[position] = sign * level
            return position, change + level * (level - 2 * size)
        state = sources[step & 1][state]
        half = (int(size) + (state & 1)) >> 1
        magnitude = where(step & 1, half | 1, where(size < _ZERO_BELOW[state & 1], 0, (half + 1) & -2))
        level = max(2 * magnitude - (state & 1), 0)
        levels[position], change = sign * level, change + level * (level - 2 * size)
        position += 1


@inline
def _viterbi(
    looks_far: Const, search: Search, chosen: LevelContexts, found: tuple, start: int, unit_bits: float, steps: I32
) -> tuple[float, int]:
    """The best path's cost against no levels, and its state. `steps` gets each position's choices.

    A history is the three terms of `levels.activity`. Its bits have upper halves if a template `looks_far` back.
    """
    (sizes, folded, numbers), sources = found, _SOURCES[int(chosen.trellis)]
    even_sources, odd_sources = load(sources[0], STATES), load(sources[1], STATES)
    by_even, by_odd = _bytes_of(even_sources), _bytes_of(odd_sources)
    even_lanes, odd_lanes = _bytes_of(even_sources & 1), _bytes_of((odd_sources & 1) + 2)
    is_unused = constant(counting(0, STATES, 1), "int16") > (STATES if chosen.trellis else 0)
    costs, may_start = splat(_UNREACHED, "int16", STATES), True
    memory = ones = twos = far_ones = far_twos = splat(0, "int16", STATES)
    dropped = 0.0  # the cost of leaving all so far out, less what the paths' costs were lowered by
    for position in range(start, -1, -1):
        size, number, template = sizes[position], numbers[position], chosen.templates[position]
        activities = memory + _neighbours(ones, twos, template & ((1 << _HISTORY) - 1))
        if looks_far:
            activities += _neighbours(far_ones, far_twos, template >> _HISTORY)
        prices = search.level_prices + level_group(chosen, position, 0) * GROUP_PRICES
        even, odd = _branches(prices, folded[position], number, unit_bits * COST_ONE, activity_classes(activities))
        even, odd = picked(add_saturated(costs, even), by_even), picked(add_saturated(costs, odd), by_odd)
        costs, steps[position], survivors = min(odd, even), bitmask(odd < even), where(odd < even, by_odd, by_even)
        memory, ones, twos = picked(memory, survivors), picked(ones, survivors), picked(twos, survivors)
        far_ones, far_twos = picked(far_ones, survivors), picked(far_twos, survivors)
        magnitudes = picked(load(_MAGNITUDES[number], STATES), where(odd < even, odd_lanes, even_lanes))
        if may_start and size > SMALLEST_LAST:
            fresh, firsts, cheapest = _fresh_paths(search, chosen, position, size, unit_bits, dropped)
            starts = fresh < costs
            costs, magnitudes = min(fresh, costs), where(starts, firsts, magnitudes)
            memory, ones, twos = where(starts, FIRST_MEMORY, memory), where(starts, 0, ones), where(starts, 0, twos)
            far_ones, far_twos = where(starts, 0, far_ones), where(starts, 0, far_twos)
            steps[position] |= bitmask(starts) << STATES
            lost = max(cheapest - int(LOST_START * COST_ONE), -_UNREACHED)
            may_start = bitmask(costs < lost) == 0 and size < SURE_LEVEL
        far_ones, far_twos = 2 * far_ones + cast(ones < 0, "int16"), 2 * far_twos + cast(twos < 0, "int16")
        memory, ones = remember(memory, magnitudes), 2 * ones + min(magnitudes, 1)
        twos = 2 * twos + cast(magnitudes > 1, "int16")
        dropped += size * size * unit_bits
        if (start - position) & (_RUN - 1) == _RUN - 1:
            least = smallest(costs, STATES)
            costs, dropped = where(is_unused, _UNREACHED, add_saturated(costs, -least)), dropped - least / COST_ONE
    least = smallest(costs, STATES)
    return least / COST_ONE - dropped, trailing_zeros(bitmask(costs == least))


@compiled
def quantise(
    search: Search, chosen: LevelContexts, coefficients: I16, count: int, scale: tuple, limit: float, levels: I16
) -> tuple[float, int]:
    """The bits of the best levels, and their last position.

    `scale` is 1 over the half step, and the cost of an error of that size. If their bits and their change in
    the error cost `limit` or more, the position is -1.
    """
    per_unit, unit_bits = scale
    sizes, folded = local("float32", MAX_COEFFICIENTS), local("float32", MAX_COEFFICIENTS)
    numbers, steps = local("int32", MAX_COEFFICIENTS), local("int32", MAX_COEFFICIENTS)
    start = _sizes(coefficients, count, per_unit, sizes, folded, numbers)
    if start < 0:
        return NO_COST, -1
    templates = splat(0, "int32", GROUP)
    for first in range(0, start - _HISTORY, GROUP):
        templates |= load(chosen.templates + first, GROUP)
    if bitmask(templates >> _HISTORY != 0):
        cost, state = _viterbi(True, search, chosen, (sizes, folded, numbers), start, unit_bits, steps)
    else:
        cost, state = _viterbi(False, search, chosen, (sizes, folded, numbers), start, unit_bits, steps)
    if cost >= limit:
        return NO_COST, -1
    last, change = _trace(chosen, state, steps, sizes, coefficients, levels)
    return cost - change * unit_bits, last
