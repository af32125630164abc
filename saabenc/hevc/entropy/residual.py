"""residual_coding() (7.3.8.11), with the choice of a learned kernel. It is written or, with `counting`, priced."""

from saabcodec.entropy.coefficient_contexts import (
    CODED_GROUP_CONTEXT,
    GREATER1_CONTEXT,
    GREATER1_FLAGS,
    GREATER2_CONTEXT,
    HIDING_DISTANCE,
    LAST_CONTEXT,
    MAX_RICE,
    SIG_CONTEXT,
    block_kind,
    context_row,
    neighbour_pattern,
)
from saabcodec.entropy.contexts import TRANSFORM_SKIP
from saabcodec.native import (
    I16,
    Const,
    bit_length,
    bitmask,
    compiled,
    constant,
    inline,
    load,
    popcount,
    total,
    trailing_zeros,
    where,
)
from saabcodec.picture import CHROMA_444, LEARNED, SKIP
from saabcodec.transform.offers import offer_for
from saabcodec.transform.scans import DIAGONAL, GROUP, GROUP_PLACE, scan_of
from saabcodec.vectors import counting as count_up
from saabenc.hevc.entropy.cabac import Coder, code_bin, code_bypass
from saabenc.hevc.entropy.rates import last_bits, last_coordinates, last_prefix
from saabenc.hevc.state import Search

POSITIONS = count_up(0, GROUP, 1)


@inline
def kind_and_scan(search: Search, chroma: bool, log2: int, mode: int, transform: int) -> tuple[int, int]:
    own = transform >= LEARNED and search.settings.kernels.own_contexts
    scan = DIAGONAL if own else scan_of(log2, mode, not chroma or search.picture.chroma_format == CHROMA_444)
    return block_kind(log2, chroma, own), scan


@inline
def remaining_length(value: int, rice: int) -> int:
    """Bins in coeff_abs_level_remaining (9.3.3.11)."""
    prefix = value >> rice
    return rice + (prefix + 1 if prefix < 4 else 2 * bit_length(prefix - 2) + 2)


@inline
def next_rice(rice: int, level: int) -> int:
    return min(rice + int(level > 3 << rice), MAX_RICE)


@inline
def last_position(levels: I16, count: int) -> int:
    """Of the last level that is not zero, or -1."""
    for start in range(count - GROUP, -1, -GROUP):
        mask = bitmask(load(levels + start, GROUP) != 0)
        if mask:
            return start + bit_length(mask) - 1
    return -1


@inline
def code_transform(counting: Const, search: Search, chroma: bool, log2: int, mode: int, transform: int) -> None:
    """transform_skip_flag, learned_flag and kernel_index."""
    coder, offer = search.coder, offer_for(search.settings.kernels, chroma, log2, mode)
    if log2 == 2 and search.settings.transform_skip:
        code_bin(counting, coder, TRANSFORM_SKIP + int(chroma), int(transform == SKIP))
    if transform != SKIP and offer.count and offer.optional:
        code_bin(counting, coder, offer.context, int(transform >= LEARNED))
    if transform >= LEARNED:
        index, node = transform - LEARNED, 1
        for bit in range(offer.index_bits - 1, -1, -1):
            value = (index >> bit) & 1
            if ((index >> bit) | 1) << bit < offer.count:
                code_bin(counting, coder, offer.context + node, value)
            node = 2 * node + value


@inline
def _write_last(coder: Coder, kind: int, scan: int, position: int) -> None:
    log2 = (kind & 3) + 2
    coordinates = last_coordinates(log2, scan, position)
    for axis in range(2):
        prefix = last_prefix(coordinates[axis])[0]
        for index in range(min(prefix + 1, 2 * log2 - 1)):
            code_bin(False, coder, LAST_CONTEXT[kind][axis][index], int(index < prefix))
    for axis in range(2):
        suffix_bits = last_prefix(coordinates[axis])[1]
        code_bypass(False, coder, coordinates[axis] & ((1 << suffix_bits) - 1), suffix_bits)


@inline
def _code_significance(counting: Const, search: Search, levels: I16, row: int, first: int, end: int) -> None:
    if counting:
        bits = where(load(levels, GROUP) != 0, load(search.rates.one[row], GROUP), load(search.rates.zero[row], GROUP))
        positions = constant(POSITIONS, "int16")
        search.coder.bits += total(where((positions >= first) & (positions < end), bits, 0.0))
    else:
        for n in range(end - 1, first - 1, -1):
            code_bin(False, search.coder, SIG_CONTEXT[row][n], int(levels[n] != 0))


@inline
def _code_remaining(counting: Const, coder: Coder, value: int, rice: int) -> None:
    length = remaining_length(value, rice)
    suffix, suffix_bits = value, rice
    if not counting and value >> rice >= 4:
        suffix = value - (2 << rice)
        suffix_bits = bit_length(suffix) - 1
    code_bypass(counting, coder, (1 << (length - suffix_bits)) - 2, length - suffix_bits)
    code_bypass(counting, coder, suffix & ((1 << suffix_bits) - 1), suffix_bits)


@inline
def _code_magnitudes(counting: Const, search: Search, levels: I16, mask: int, row: int, carry: int) -> int:
    """A group's greater1 and greater2 flags, signs and remainders. Returns the next carry."""
    coder, count = search.coder, popcount(mask)
    rest, run, first_large, signs = mask, 1, -1, 0
    for index in range(count):
        n = bit_length(rest) - 1
        rest ^= 1 << n
        signs = 2 * signs + int(levels[n] < 0)
        if index < GREATER1_FLAGS:
            is_large = abs(levels[n]) > 1
            code_bin(counting, coder, GREATER1_CONTEXT[row][n] + 4 * carry + run, int(is_large))
            first_large = where(is_large & (run > 0), n, first_large)
            run = where(is_large | (run == 0), 0, min(run + 1, 3))
    if first_large >= 0:
        code_bin(counting, coder, GREATER2_CONTEXT[row] + carry, int(abs(levels[first_large]) > 2))
    hidden = int(search.settings.sign_hiding and bit_length(mask) - 1 - trailing_zeros(mask) >= HIDING_DISTANCE)
    code_bypass(counting, coder, signs >> hidden, count - hidden)
    rest, rice = mask, 0
    for index in range(count if first_large >= 0 or count > GREATER1_FLAGS else 0):
        n = bit_length(rest) - 1
        rest ^= 1 << n
        level, base = abs(levels[n]), 1 + int(index < GREATER1_FLAGS) + int(n == first_large)
        if level >= base:
            _code_remaining(counting, coder, level - base, rice)
            rice = next_rice(rice, level)
    return int(first_large >= 0)


@compiled
def code_levels(counting: Const, search: Search, levels: I16, kind: int, scan: int, last: int) -> None:
    """The levels of a block, in scan order, up to its last that is not zero."""
    if counting:
        search.coder.bits += last_bits(search.rates, kind, scan, last)
    else:
        _write_last(search.coder, kind, scan, last)
    coded, carry, previous = 0, 0, -1 - (last & 15)
    for group in range(last >> 4, -1, -1):
        group_levels, place = levels + group * GROUP, GROUP_PLACE[kind & 3][scan][group]
        mask = bitmask(load(group_levels, GROUP) != 0)
        row = context_row(kind, scan, group, neighbour_pattern(coded, place), previous)
        has_flag = group > 0 and previous >= 0
        if has_flag:
            code_bin(counting, search.coder, CODED_GROUP_CONTEXT[row], int(mask != 0))
        if mask or not has_flag:
            end = GROUP if previous >= 0 else last & 15
            _code_significance(counting, search, group_levels, row, int(has_flag and mask == 1), end)
        if mask:
            coded |= 1 << place
            carry = _code_magnitudes(counting, search, group_levels, mask, row, carry)
        previous = popcount(mask)
