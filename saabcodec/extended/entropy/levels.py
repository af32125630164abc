"""The levels of a block, last to first, one symbol each. See "A component's residual" in the format.

`transform/tcq.py` says what they count. The helpers work on one path's numbers, and on vectors of the trellis's eight.
"""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import (
    LAST,
    LEVELS,
    MAX_RAW_BITS,
    PARSE,
    SIGNS,
    SYMBOLS,
    Coder,
    charge,
    prefetch_context,
    quick_symbol,
    raw_bits,
    symbol,
)
from saabcodec.extended.entropy.contexts import ACTIVITIES, DENSITIES, LEVEL_GROUPS, PLACES, QUANTISERS
from saabcodec.extended.shapes import MAX_COEFFICIENTS, SHAPE_COUNT, SIZE_CLASS, SIZE_CLASSES
from saabcodec.extended.transform.tcq import STATES, TRANSITIONS
from saabcodec.native import (
    I16,
    I32,
    Const,
    Struct,
    Vec,
    bit_length,
    compiled,
    inline,
    local,
    popcount,
    prefetch,
    splat,
    store,
    table,
)

MAX_MAGNITUDE = (1 << 14) - 1
_PACKED_TRANSITIONS = sum(
    to << 4 * (2 * state + bit) for state, both in enumerate(TRANSITIONS) for bit, to in enumerate(both)
)


def _ranges(starts: tuple[int, ...], end: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of ranges whose sizes are powers of two: each one's start and bits, and the range of each value."""
    bits = [int(size).bit_length() - 1 for size in np.diff([*starts, end])]
    return table(starts, "int16"), table(bits, "uint8"), table(np.digitize(np.arange(end), starts) - 1, "uint8")


# A magnitude's symbol names a range, and raw bits the rest. The last range's size is itself in raw bits.
ESCAPE, ESCAPE_BITS = 128, 3
MAGNITUDE_START, MAGNITUDE_BITS, MAGNITUDE_SYMBOL = _ranges((*range(8), 8, 10, 12, 16, 24, 32, 64, ESCAPE), 2 * ESCAPE)
_FIRST_RANGE = 8  # the symbols below are magnitudes
_LAST_START, LAST_BITS, LAST_CLASS = _ranges(
    (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512), MAX_COEFFICIENTS
)
_OFFSET_BITS = 4  # of a last position's place in its range are a symbol, and the rest are raw
PLACE = table(np.digitize(np.arange(MAX_COEFFICIENTS), (1, 3, 6, 10, 15, 21, 32, 48, 120)), "uint8")

# A context's activity joins a fading sum of the magnitudes so far with those at the template's positions. The trellis's
# whole state, the last position or the neighbouring blocks would each save under 0.1% of the levels' bits.
FIRST_MEMORY, MEMORY_GAIN, MEMORY_FADE, NEIGHBOUR_GAIN = 32, 4, 3, 4
ACTIVITY_FLOOR = 64  # a power of two
_MAX_ACTIVITY = 4095


@inline
def remember(memory: Vec, magnitude: Vec) -> Vec:
    return memory - (memory >> MEMORY_FADE) + (magnitude << MEMORY_GAIN)


@inline
def activity(memory: Vec, ones: Vec, twos: Vec, template: int) -> Vec:
    """`ones` and `twos` have a bit for each earlier magnitude of at least 1 and 2, the latest lowest."""
    return memory + ((popcount(ones & template) + popcount(twos & template)) << NEIGHBOUR_GAIN)


def _activity_classes() -> np.ndarray:
    """Quarter octaves of the activity plus its floor, and above two octaves half ones."""
    values = np.arange(_MAX_ACTIVITY + 1) + ACTIVITY_FLOOR
    lengths = np.frexp(values)[1]
    quarters = 4 * (lengths - ACTIVITY_FLOOR.bit_length()) + (values >> (lengths - 3) & 3)
    return np.minimum(np.minimum(quarters, (quarters + 8) >> 1), ACTIVITIES - 1)


ACTIVITY_CLASS = table(_activity_classes(), "uint8")


class LevelContexts(Struct):
    """Where one block's contexts start."""

    last_class: int
    last_offset: int
    group: int  # of 16 level contexts, counted from the first context
    templates: I32
    length: int  # the last position is under this
    trellis: bool  # if not, the machine stays in its first state

    # A parser starts to fetch the kernel's row of each level that it finds. A set is far larger than a core's cache.
    kernel: I16
    rows: int
    row_length: int


@inline
def choose_contexts(chosen: LevelContexts, family: int, shape: int, density: int) -> None:
    kind = family * SIZE_CLASSES + SIZE_CLASS[shape]
    chosen.last_class = contexts.LAST_CLASS + (family * SHAPE_COUNT + shape) * DENSITIES + density
    chosen.last_offset, chosen.group = contexts.LAST_OFFSET + kind * SYMBOLS, kind * LEVEL_GROUPS


@inline
def level_group(chosen: LevelContexts, position: int, quantiser: int) -> int:
    return chosen.group + QUANTISERS * PLACE[position] + quantiser


@inline
def last_level_group(chosen: LevelContexts) -> int:
    """Its contexts go by the place, not by the activity."""
    return chosen.group + QUANTISERS * PLACES


@inline
def code_last(action: Const, coder: Coder, chosen: LevelContexts, last: int) -> int:
    group = symbol(action, coder, chosen.last_class, LAST_CLASS[last], SYMBOLS)
    offset, bits = last - _LAST_START[group], LAST_BITS[group]
    if bits == 0:
        return _LAST_START[group]
    raw = max(bits - _OFFSET_BITS, 0)
    high = symbol(action, coder, chosen.last_offset + group, offset >> raw, 1 << (bits - raw))
    low = raw_bits(action, coder, offset & ((1 << raw) - 1), raw) if raw else 0
    return _LAST_START[group] + (high << raw) + low


@compiled
def _code_rest(action: Const, coder: Coder, group: int, magnitude: int) -> int:
    """The raw bits of a magnitude in a range."""
    start, bits = MAGNITUDE_START[group], MAGNITUDE_BITS[group]
    if start == ESCAPE:
        bits += raw_bits(action, coder, bit_length(magnitude) - 1 - bits, ESCAPE_BITS)
        start = 1 << bits
    return min(start + raw_bits(action, coder, magnitude - start, bits), MAX_MAGNITUDE)


@inline
def _code_signs(action: Const, coder: Coder, levels: I16, positions: I16, count: int) -> None:
    for first in range(0, count, MAX_RAW_BITS):
        run, signs = min(count - first, MAX_RAW_BITS), 0
        if action != PARSE:
            for index in range(run):
                signs |= int(levels[positions[first + index]] < 0) << index
        signs = raw_bits(action, coder, signs, run)
        if action == PARSE:
            for index in range(run):
                levels[positions[first + index]] *= 1 - 2 * ((signs >> index) & 1)


@inline
def _context(first: int, state: int, activity: int) -> int:
    return first + (state & 1) * ACTIVITIES + ACTIVITY_CLASS[min(activity, _MAX_ACTIVITY)]


@compiled
def code_levels(action: Const, coder: Coder, chosen: LevelContexts, levels: I16, last: int) -> int:
    """Returns the last position. Parsing fills `levels` up to the end of its group."""
    last = code_last(action, coder, chosen, last)
    if action == PARSE:
        if last >= chosen.length:
            coder.is_damaged, last = True, 0
        store(levels + (last & -GROUP), splat(0, "int16", GROUP))
    charge(action, coder, LAST)
    positions, count = local("int16", MAX_COEFFICIENTS + 1), 0
    state, memory, ones, twos = 0, FIRST_MEMORY, 0, 0
    transitions = _PACKED_TRANSITIONS if chosen.trellis else 0
    context = last_level_group(chosen) * ACTIVITIES + PLACE[last]
    for position in range(last, -1, -1):
        following, odd = max(position - 1, 0), state & 1
        template, groups = chosen.templates[following], level_group(chosen, following, 0) * ACTIVITIES
        memory, ones, twos, leads = remember(memory, 0), 2 * ones, 2 * twos, transitions >> (8 * state)
        after_zero, near = activity(memory, ones, twos, template), (template & 1) << NEIGHBOUR_GAIN
        if action == PARSE:  # the next context is most often one of two, and seldom in the first cache
            prefetch_context(coder, _context(groups, leads, after_zero))
            prefetch_context(coder, _context(groups, leads >> 4, after_zero + near + (1 << MEMORY_GAIN)))
        magnitude = 0 if action == PARSE else (abs(levels[position]) + 1) >> 1
        group = quick_symbol(action, coder, context, MAGNITUDE_SYMBOL[min(magnitude, ESCAPE)])
        magnitude = group if group < _FIRST_RANGE else _code_rest(action, coder, group, magnitude)
        if action == PARSE:
            levels[position] = max(2 * magnitude - odd, 0)
            row = chosen.kernel + (position & -int(magnitude != 0) & -int(position < chosen.rows)) * chosen.row_length
            prefetch(row)
            prefetch(row + (chosen.row_length - 1))
        positions[count] = position
        count += int(magnitude != 0)
        state, is_one, is_two = (leads >> (4 * (magnitude & 1))) & (STATES - 1), int(magnitude > 0), int(magnitude > 1)
        context = _context(groups, state, after_zero + (magnitude << MEMORY_GAIN) + (near & -is_one) + (near & -is_two))
        memory, ones, twos = memory + (magnitude << MEMORY_GAIN), ones + is_one, twos + is_two
    charge(action, coder, LEVELS)
    _code_signs(action, coder, levels, positions, count)
    charge(action, coder, SIGNS)
    return last
