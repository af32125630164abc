"""The levels in residual_coding() (7.3.8.11). They are written or, with `counting`, priced."""

from saabcodec.common.scans import GROUP, POSITIONS
from saabcodec.hevc.entropy.coefficient_contexts import LAST_CONTEXT, log2_of
from saabcodec.hevc.entropy.levels import (
    GREATER1_FLAGS,
    MAX_RICE,
    UNARY_PREFIX,
    Walk,
    begin_walk,
    coded_group_context,
    enter_group,
    greater1_context,
    greater2_context,
    has_coded_flag,
    hides_sign,
    leave_group,
    next_rice,
    pass_greater1,
    remainder_base,
    remainder_bins,
    significance_contexts,
)
from saabcodec.native import (
    I16,
    Const,
    bit_length,
    bitmask,
    compiled,
    constant,
    inline,
    load,
    local_struct,
    popcount,
    total,
    trailing_zeros,
    where,
)
from saabenc.hevc.entropy.cabac import Coder, code_bin, code_bypass
from saabenc.hevc.levels.rates import LevelCoder, last_bits, last_coordinates, last_prefix


@inline
def last_position(levels: I16, count: int) -> int:
    """Of the last level that is not zero, or -1."""
    for start in range(count - GROUP, -1, -GROUP):
        mask = bitmask(load(levels + start, GROUP) != 0)
        if mask:
            return start + bit_length(mask) - 1
    return -1


@inline
def _write_last(coder: Coder, kind: int, scan: int, position: int) -> None:
    log2 = log2_of(kind)
    coordinates = last_coordinates(log2, scan, position)
    for axis in range(2):
        prefix = last_prefix(coordinates[axis])[0]
        for index in range(min(prefix + 1, 2 * log2 - 1)):
            code_bin(False, coder, LAST_CONTEXT[kind][axis][index], int(index < prefix))
    for axis in range(2):
        suffix_bits = last_prefix(coordinates[axis])[1]
        code_bypass(False, coder, coordinates[axis] & ((1 << suffix_bits) - 1), suffix_bits)


@inline
def _code_significance(counting: Const, level_coder: LevelCoder, walk: Walk, levels: I16, first: int, end: int) -> None:
    if counting:
        ones, zeros = load(level_coder.one[walk.row], GROUP), load(level_coder.zero[walk.row], GROUP)
        bits, positions = where(load(levels, GROUP) != 0, ones, zeros), constant(POSITIONS, "int16")
        level_coder.coder.bits += total(where((positions >= first) & (positions < end), bits, 0.0))
    else:
        for n in range(end - 1, first - 1, -1):
            code_bin(False, level_coder.coder, significance_contexts(walk)[n], int(levels[n] != 0))


@inline
def _code_remainder(counting: Const, coder: Coder, value: int, rice: int) -> None:
    """A prefix of ones and a zero, then a suffix."""
    length = remainder_bins(value, rice)
    suffix, suffix_bits = value, rice
    if not counting and value >> rice > UNARY_PREFIX:
        suffix = value - (2 << rice)
        suffix_bits = bit_length(suffix) - 1
    code_bypass(counting, coder, (1 << (length - suffix_bits)) - 2, length - suffix_bits)
    code_bypass(counting, coder, suffix & ((1 << suffix_bits) - 1), suffix_bits)


@inline
def _code_magnitudes(counting: Const, level_coder: LevelCoder, walk: Walk, levels: I16, mask: int) -> None:
    """A group's greater1 and greater2 flags, signs and remainders. `mask` has a bit for each level."""
    coder, count = level_coder.coder, popcount(mask)
    rest, first_large, signs = mask, -1, 0
    for index in range(count):
        n = bit_length(rest) - 1
        rest ^= 1 << n
        signs = 2 * signs + int(levels[n] < 0)
        if index < GREATER1_FLAGS:
            is_large = abs(levels[n]) > 1
            code_bin(counting, coder, greater1_context(walk, n), int(is_large))
            first_large = where(is_large & (walk.run > 0), n, first_large)
            pass_greater1(walk, is_large)
    if first_large >= 0:
        code_bin(counting, coder, greater2_context(walk), int(abs(levels[first_large]) > 2))
    hidden = int(level_coder.sign_hiding and hides_sign(trailing_zeros(mask), bit_length(mask) - 1))
    code_bypass(counting, coder, signs >> hidden, count - hidden)
    rest, rice = mask, 0
    for index in range(count if first_large >= 0 or count > GREATER1_FLAGS else 0):
        n = bit_length(rest) - 1
        rest ^= 1 << n
        magnitude, base = abs(levels[n]), remainder_base(index, n == first_large)
        if magnitude >= base:
            _code_remainder(counting, coder, magnitude - base, rice)
            rice = next_rice(rice, magnitude, MAX_RICE)


@compiled
def code_levels(counting: Const, level_coder: LevelCoder, levels: I16, kind: int, scan: int, last: int) -> None:
    """The levels of a block, in scan order, up to its last that is not zero."""
    coder, walk = level_coder.coder, local_struct(Walk)
    if counting:
        coder.bits += last_bits(level_coder, kind, scan, last)
    else:
        _write_last(coder, kind, scan, last)
    begin_walk(walk, kind, scan, last)
    end = last & (GROUP - 1)  # the last level has no sig_coeff_flag
    for group in range(last >> 4, -1, -1):
        enter_group(walk, group)
        group_levels, is_flagged = levels + group * GROUP, has_coded_flag(group, last)
        mask = bitmask(load(group_levels, GROUP) != 0)
        if is_flagged:
            code_bin(counting, coder, coded_group_context(walk), int(mask != 0))
        if mask or not is_flagged:
            is_first_implied = is_flagged and mask == 1
            _code_significance(counting, level_coder, walk, group_levels, int(is_first_implied), end)
        if mask:
            _code_magnitudes(counting, level_coder, walk, group_levels, mask)
        leave_group(walk, popcount(mask))
        end = GROUP


@inline
def write_levels(level_coder: LevelCoder, levels: I16, kind: int, scan: int) -> None:
    """Of a block that has some."""
    code_levels(False, level_coder, levels, kind, scan, last_position(levels, 1 << (2 * log2_of(kind))))
