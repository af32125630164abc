"""TCQ, or RDOQ without the trellis: Viterbi's search, with the eight states in the lanes of a vector.

Each path carries the history that its contexts look at, so the cost that it finds is what the levels will take.
"""

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.coder import PRICE, SYMBOLS
from saabcodec.extended.entropy.contexts import ACTIVITIES
from saabcodec.extended.entropy.levels import (
    ACTIVITY_FLOOR,
    ESCAPE,
    FIRST_MEMORY,
    MAGNITUDE_SYMBOL,
    MAX_MAGNITUDE,
    PLACE,
    LevelContexts,
    activity,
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
    Vec,
    bit_length,
    bitmask,
    cast,
    compiled,
    concat,
    constant,
    inline,
    lane,
    load,
    local,
    pick,
    reinterpret,
    splat,
    store,
    table,
    trailing_zeros,
    where,
)
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.state import Search
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` measures these. The first three are in half steps.
SMALLEST_LAST = 1.3  # a smaller coefficient never pays for being the last
SURE_LEVEL = 6.0  # and one this large is never dropped
ZERO_BELOW = (2.3, 1.75)  # by quantiser: under this, the even candidate is 0 and not 2
LOST_START = 10.0  # in bits: once a path is so far ahead of a later last level, none after that is tried

_GROUP_PRICES = SYMBOLS * ACTIVITIES
_QUANTISER = tuple(state & 1 for state in range(STATES))
_ZERO_BELOW = table(ZERO_BELOW, "float32")
_QUARTER_OCTAVE = 21  # the bit of a float32 that counts them
_FLOOR_BITS = (126 + ACTIVITY_FLOOR.bit_length()) << 23
_ODD_START = TRANSITIONS[0][1]


def _sources(trellis: bool, parity: int) -> list[int]:
    """For each state, the lane of (paths with an even magnitude, with an odd one) that leads to it."""
    leads_to = [TRANSITIONS[state][parity] if trellis else state for state in range(STATES)]
    return [parity * STATES + leads_to.index(state) for state in range(STATES)]


_SOURCES = table([[_sources(trellis, parity) for parity in range(2)] for trellis in (False, True)], "int32")


@inline
def activity_classes(activities: Vec) -> Vec:
    """`ACTIVITY_CLASS` of each lane, from the exponent and two more bits of a float."""
    above_floor = reinterpret(cast(activities + ACTIVITY_FLOOR, "float32"), "int32") - _FLOOR_BITS
    return min(above_floor >> _QUARTER_OCTAVE, (above_floor >> (_QUARTER_OCTAVE + 1)) + 4, ACTIVITIES - 1)


@inline
def _extended(costs: Vec, magnitudes: Vec, size: float, unit_bits: float, prices: F32, classes: Vec) -> Vec:
    """Each path's cost with one more level. Lanes 0 and 1 stand for the two quantisers."""
    quantiser = constant(_QUANTISER, "int32")
    errors = cast(max(2 * magnitudes - quantiser, 0), "float32") - size
    even = load(prices + MAGNITUDE_SYMBOL[min(lane(magnitudes, 0), ESCAPE)] * ACTIVITIES, ACTIVITIES)
    odd = load(prices + (_GROUP_PRICES + MAGNITUDE_SYMBOL[min(lane(magnitudes, 1), ESCAPE)] * ACTIVITIES), ACTIVITIES)
    return costs + errors * errors * unit_bits + where(quantiser != 0, pick(odd, classes), pick(even, classes))


@inline
def _survivors(even: Vec, odd: Vec, lanes: Vec) -> Vec:
    return reinterpret(pick(reinterpret(concat(even, odd), "float32"), lanes), "int32")


@inline
def _followed(history: tuple, even: Vec, odd: Vec, lanes: Vec) -> tuple[Vec, Vec, Vec]:
    """The histories of the branches in `lanes`, with their new magnitudes. See `activity` for the three components."""
    memory, ones, twos = history
    return (
        _survivors(remember(memory, even), remember(memory, odd), lanes),
        _survivors(2 * ones + min(even, 1), 2 * ones + 1, lanes),
        _survivors(2 * twos + min(even, 1), 2 * twos + min(odd >> 1, 1), lanes),
    )


@inline
def _restarted(history: tuple, starts: Vec, first: Vec) -> tuple[Vec, Vec, Vec]:
    """The histories, but for the lanes that start afresh with the magnitude `first`."""
    memory = remember(splat(FIRST_MEMORY, "int32", STATES), first)
    return (
        where(starts, memory, history[0]),
        where(starts, 1, history[1]),
        where(starts, min(first >> 1, 1), history[2]),
    )


@inline
def _first_magnitude(size: float, parity: int, trellis: bool) -> int:
    """The last level is in the even quantiser, and not 0."""
    half = int(size * 0.5)
    if not trellis:
        return max(int(size * 0.5 + 0.5), 1)
    return half | 1 if parity else max((half + 1) & -2, 2)


@inline
def _first_cost(prices: F32, magnitude: int, size: float, unit_bits: float) -> float:
    error = 2 * magnitude - size
    return error * error * unit_bits + prices[MAGNITUDE_SYMBOL[min(magnitude, ESCAPE)] * ACTIVITIES]


@inline
def _fresh_paths(
    search: Search, chosen: LevelContexts, position: int, size: float, unit_bits: float, dropped: float
) -> tuple:
    """With this coefficient as the last: each state's cost and first magnitude, and the least of those costs."""
    states, search.coder.bits = constant(counting(0, STATES, 1), "int32"), dropped
    code_last(PRICE, search.coder, chosen, position)
    prices = search.level_prices + (last_level_group(chosen) * _GROUP_PRICES + PLACE[position])
    even, odd = _first_magnitude(size, 0, chosen.trellis), _first_magnitude(size, 1, chosen.trellis)
    even_cost = search.coder.bits + _first_cost(prices, even, size, unit_bits)
    odd_cost = search.coder.bits + _first_cost(prices, odd, size, unit_bits) if chosen.trellis else NO_COST
    costs = where(states == 0, even_cost, where(states == _ODD_START, odd_cost, splat(NO_COST, "float32", STATES)))
    return costs, where(states == 0, splat(even, "int32", STATES), odd), min(even_cost, odd_cost)


@inline
def _sizes(coefficients: I16, count: int, per_unit: float, sizes: F32) -> int:
    """The magnitudes in half steps. Returns the last position that could be the last level's, or -1."""
    start = -1
    for first in range(0, count, GROUP):
        group = min(abs(cast(load(coefficients + first, GROUP), "float32")) * per_unit, 2 * MAX_MAGNITUDE - 2)
        store(sizes + first, group)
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
        state = sources[step & 1][state] & (STATES - 1)
        half = (int(size) + (state & 1)) >> 1
        magnitude = where(step & 1, half | 1, where(size > _ZERO_BELOW[state & 1], (half + 1) & -2, 0))
        level = max(2 * magnitude - (state & 1), 0)
        levels[position], change = sign * level, change + level * (level - 2 * size)
        position += 1


@compiled
def quantise(
    search: Search, chosen: LevelContexts, coefficients: I16, count: int, scale: tuple, limit: float, levels: I16
) -> tuple[float, int]:
    """The bits of the best levels, and their last position.

    `scale` is 1 over the half step, and the cost of an error of that size. If their bits and their change in
    the error cost `limit` or more, the position is -1.
    """
    per_unit, unit_bits = scale
    sizes, steps = local("float32", MAX_COEFFICIENTS), local("int32", MAX_COEFFICIENTS)
    sources = _SOURCES[int(chosen.trellis)]
    by_even, by_odd, blank = load(sources[0], STATES), load(sources[1], STATES), splat(0, "int32", STATES)
    costs, history, dropped, may_start = splat(NO_COST, "float32", STATES), (blank, blank, blank), 0.0, True
    for position in range(_sizes(coefficients, count, per_unit, sizes), -1, -1):
        size, prices = sizes[position], search.level_prices + level_group(chosen, position, 0) * _GROUP_PRICES
        halves = (constant(_QUANTISER, "int32") + int(size)) >> 1
        even, odd = where(constant(ZERO_BELOW * (STATES // 2), "float32") < size, (halves + 1) & -2, 0), halves | 1
        classes = activity_classes(activity(history[0], history[1], history[2], chosen.templates[position]))
        with_even = _extended(costs, even, size, unit_bits, prices, classes)
        branches = concat(with_even, _extended(costs, odd, size, unit_bits, prices, classes))
        from_even, from_odd = pick(branches, by_even), pick(branches, by_odd)
        costs, steps[position] = min(from_odd, from_even), bitmask(from_odd < from_even)
        history = _followed(history, even, odd, where(from_odd < from_even, by_odd, by_even))
        if may_start and size > SMALLEST_LAST:
            fresh, first, cheapest = _fresh_paths(search, chosen, position, size, unit_bits, dropped)
            starts = fresh < min(costs, NO_COST / 2)
            costs, history = where(starts, fresh, costs), _restarted(history, starts, first)
            steps[position] |= bitmask(starts) << STATES
            may_start = bitmask(costs < cheapest - LOST_START) == 0 and size < SURE_LEVEL
        dropped += size * size * unit_bits
    least = smallest(costs, STATES)
    if least - dropped >= min(limit, NO_COST / 4):
        return NO_COST, -1
    last, change = _trace(chosen, trailing_zeros(bitmask(costs == least)), steps, sizes, coefficients, levels)
    return least - dropped - change * unit_bits, last
