"""residual_coding() (7.3.8.11), with the kernel choice of learned streams: from bins to a `Block`."""

from saabcodec.entropy import contexts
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
from saabcodec.native import (
    I16,
    Struct,
    Vec,
    bit_length,
    cast,
    compiled,
    constant,
    inline,
    local_struct,
    popcount,
    prefetch,
    splat,
    store,
    table,
    trailing_zeros,
    where,
)
from saabcodec.picture import BYPASS, CHROMA_444, DCT, LEARNED, SKIP
from saabcodec.predict.modes import HORIZONTAL_MODE, VERTICAL_MODE
from saabcodec.transform.offers import offer_for, select_kernel
from saabcodec.transform.reconstruct import Block
from saabcodec.transform.scans import DIAGONAL, GROUP, GROUP_PLACE, SCAN_POSITION, VERTICAL, scan_of
from saabcodec.vectors import counting
from saabdec.hevc import state
from saabdec.hevc.cabac import MAX_BYPASS_RUN, Cabac, assign, bypass, decision, peek_bypass, read_flag, take_bypass
from saabdec.hevc.state import Decoder, charge

_UNARY_PREFIX = 3  # a longer prefix of coeff_abs_level_remaining is Exp-Golomb
_MAX_LEVEL = 1 << 15
_ALL_ONES = (1 << MAX_BYPASS_RUN) - 1
_UNTRANSFORMED_SIG = table([[contexts.SIG_UNTRANSFORMED + chroma] * GROUP for chroma in range(2)], "int16")


class _Walk(Struct):
    """The state of one block's walk from its last coefficient to its first."""

    count: int  # of coefficients so far
    carry: int  # 1 if the latest group with coefficients had a greater1 flag of 1
    sign_hiding: bool
    rice_statistic: int  # where StatCoeff lies among the states; 0 without persistent adaptation


@compiled
def _parse_transform_choice(decoder: Decoder, chroma: bool, log2: int, mode: int) -> None:
    cabac, block = decoder.cabac, decoder.block
    block.transform = DCT
    if decoder.lossless:
        block.transform = BYPASS
        return
    if log2 <= decoder.log2_max_skip and read_flag(cabac, contexts.TRANSFORM_SKIP + int(chroma)):
        block.transform = SKIP
        return
    offer = offer_for(decoder.kernels, chroma, log2, mode)
    if offer.count and (not offer.optional or decision(cabac, offer.context)):
        node, first_leaf = 1, 1 << offer.index_bits
        for shift in range(offer.index_bits - 1, -1, -1):
            possible = ((2 * node + 1) << shift) - first_leaf < offer.count
            node = 2 * node + (decision(cabac, offer.context + node) if possible else 0)
        select_kernel(block, decoder.kernels, offer, node - first_leaf)


@inline
def _last_prefix(cabac: Cabac, bin_contexts: I16, log2: int) -> int:
    prefix = 0
    while prefix < 2 * log2 - 1 and decision(cabac, bin_contexts[prefix]):
        prefix += 1
    return prefix


@inline
def _last_coordinate(cabac: Cabac, prefix: int) -> int:
    if prefix < 4:
        return prefix
    length = (prefix >> 1) - 1
    return ((2 + (prefix & 1)) << length) + bypass(cabac, length)


@inline
def _last_position(cabac: Cabac, kind: int, log2: int, scan: int) -> int:
    x_prefix = _last_prefix(cabac, LAST_CONTEXT[kind][0], log2)
    y_prefix = _last_prefix(cabac, LAST_CONTEXT[kind][1], log2)
    x = _last_coordinate(cabac, x_prefix)
    y = _last_coordinate(cabac, y_prefix)
    return SCAN_POSITION[log2 - 2][scan][(x << log2) + y if scan == VERTICAL else (y << log2) + x]


@inline
def _significance(cabac: Cabac, sig_contexts: I16, positions: I16, base: int, top: int, known: int) -> int:
    """List the group's positions below `top` after the `known` ones. A `known` of -1 says that some must follow."""
    count = max(known, 0)
    for n in range(top - 1, 0, -1):
        positions[count] = base + n
        count += decision(cabac, sig_contexts[n])
    if top:
        positions[count] = base
        count += 1 if known < 0 and count == 0 else decision(cabac, sig_contexts[0])
    return count


@inline
def _greater1_flags(cabac: Cabac, walk: _Walk, row: int, positions: I16, count: int) -> int:
    """Bit i is the flag of the group's i-th coefficient in decoding order."""
    flags, bases = 0, GREATER1_CONTEXT[row]
    for i in range(min(count, GREATER1_FLAGS)):
        increment = where(flags != 0, 0, min(i + 1, 3))
        flags |= decision(cabac, bases[positions[i] & (GROUP - 1)] + 4 * walk.carry + increment) << i
    return flags


@inline
def _remaining(cabac: Cabac, rice: int) -> int:
    """coeff_abs_level_remaining (9.3.3.11)."""
    bins = peek_bypass(cabac, MAX_BYPASS_RUN)
    prefix = MAX_BYPASS_RUN - bit_length(bins ^ _ALL_ONES)
    extra = max(prefix - _UNARY_PREFIX, 0)
    length = prefix + 1 + extra + rice
    if length <= MAX_BYPASS_RUN:
        bins >>= MAX_BYPASS_RUN - length
        take_bypass(cabac, length, bins)
        suffix = bins & ((1 << (extra + rice)) - 1)
    else:
        bypass(cabac, prefix)
        while bypass(cabac, 1) and extra < MAX_BYPASS_RUN:
            extra += 1
        suffix = bypass(cabac, min(extra + rice, MAX_BYPASS_RUN))  # anything longer is too large anyway
    return ((min(prefix, _UNARY_PREFIX) + (1 << extra) - 1) << rice) + suffix


@inline
def _adapt_rice(cabac: Cabac, statistic: int, remaining: int) -> None:
    """Update StatCoeff (9.3.3.11)."""
    old = cabac.states[statistic]
    if remaining >= 3 << (old >> 2):
        cabac.states[statistic] = old + 1
    elif 2 * remaining < 1 << (old >> 2) and old:
        cabac.states[statistic] = old - 1


@inline
def _bit_lanes(bits: int) -> Vec:
    """Lane i is true if bit i is set."""
    return (splat(bits, "uint16", GROUP) & (constant((1,) * GROUP, "uint16") << _lane_numbers())) != 0


@inline
def _lane_numbers() -> Vec:
    return constant(counting(0, GROUP, 1), "uint16")


@inline
def _add_remainders(decoder: Decoder, cabac: Cabac, walk: _Walk, levels: Vec, pending: int, third: int) -> tuple:
    """Complete the levels with a bit in `pending`; that in `third` is at least 3. Also returns the sum added."""
    statistic, added = walk.rice_statistic, 0
    rice = cabac.states[statistic] >> 2 if statistic else 0
    most_rice = MAX_BYPASS_RUN if statistic else MAX_RICE
    while pending:
        i = trailing_zeros(pending)
        pending &= pending - 1
        base, remaining = 1 + int(i < GREATER1_FLAGS) + ((third >> i) & 1), _remaining(cabac, rice)
        if base + remaining > _MAX_LEVEL:
            decoder.fault, remaining = state.BAD_LEVEL, 0
        if statistic:
            _adapt_rice(cabac, statistic, remaining)
            statistic = 0
        rice = min(rice + int(base + remaining > 3 << rice), most_rice)
        levels = where(_lane_numbers() == i, levels + remaining, levels)
        added += remaining
    return levels, added


@inline
def _levels(decoder: Decoder, cabac: Cabac, walk: _Walk, row: int, count: int) -> None:
    """The magnitudes and signs of the `count` coefficients whose positions were just listed."""
    positions = decoder.block.positions + walk.count
    greater1 = _greater1_flags(cabac, walk, row, positions, count)
    first = greater1 & -greater1
    greater2 = first * decision(cabac, GREATER2_CONTEXT[row] + walk.carry) if first else 0
    walk.carry = int(first != 0)
    charge(decoder, cabac, state.LEVELS)
    hidden = int(walk.sign_hiding & (positions[0] - positions[count - 1] >= HIDING_DISTANCE))
    signs = bypass(cabac, count - hidden) << hidden
    charge(decoder, cabac, state.SIGNS)
    levels = 1 + cast(_bit_lanes(greater1), "int16") + cast(_bit_lanes(greater2), "int16")
    pending = (greater1 ^ first) | greater2 | (((1 << count) - 1) & -(1 << GREATER1_FLAGS))
    levels, added = _add_remainders(decoder, cabac, walk, levels, pending, greater2)
    charge(decoder, cabac, state.LEVELS)
    signs |= hidden & (count + popcount(greater1) + int(greater2 != 0) + added)
    negative = cast(splat(signs << (GROUP - count), "uint16", GROUP) << _lane_numbers(), "int16") < 0
    store(decoder.block.levels + walk.count, where(negative, -levels, levels))
    walk.count += count


@inline
def _begin_walk(decoder: Decoder, walk: _Walk, chroma: bool, mode: int, untransformed: bool) -> None:
    walk.count, walk.carry, walk.rice_statistic = 0, 0, 0
    walk.sign_hiding = decoder.sign_data_hiding
    if untransformed and (decoder.lossless or uses_rdpcm(decoder, mode)):
        walk.sign_hiding = False
    if decoder.persistent_rice:
        walk.rice_statistic = state.RICE_STATISTICS + 2 * int(chroma) + int(untransformed)


@inline
def uses_rdpcm(decoder: Decoder, mode: int) -> bool:
    """Whether a skipped or lossless block of this mode codes differences between its residuals."""
    return decoder.implicit_rdpcm and (mode == HORIZONTAL_MODE or mode == VERTICAL_MODE)


@inline
def _prefetch_rows(block: Block, positions: I16, count: int) -> None:
    """A large kernel set does not fit the CPU's cache. These rows arrive while their levels are parsed."""
    if block.transform >= LEARNED and block.log2 > 2 and positions[0] < block.support:
        for i in range(count):
            row = block.kernel + positions[i] * block.support
            prefetch(row)
            prefetch(row + block.support - 1)


@inline
def _parse_groups(decoder: Decoder, cabac: Cabac, walk: _Walk, kind: int, last: int, flat_contexts: int) -> None:
    """`flat_contexts` is a row of `_UNTRANSFORMED_SIG`, or -1 for the usual contexts."""
    block, last_group = decoder.block, last >> 4
    scan, places = block.scan, GROUP_PLACE[block.log2 - 2][block.scan]
    block.positions[0] = last
    coded, top, known = 0, last & (GROUP - 1), 1  # `coded` has a bit for each place on a grid of 8x8 groups
    previous = -1 - top
    for group in range(last_group, -1, -1):
        place = places[group]
        row = context_row(kind, scan, group, neighbour_pattern(coded, place), previous)
        previous = 0
        if known >= 0 or decision(cabac, CODED_GROUP_CONTEXT[row]):
            coded |= 1 << place
            sig_contexts = SIG_CONTEXT[row] if flat_contexts < 0 else _UNTRANSFORMED_SIG[flat_contexts]
            previous = _significance(cabac, sig_contexts, block.positions + walk.count, group * GROUP, top, known)
        charge(decoder, cabac, state.SIGNIFICANCE)
        if previous:
            _prefetch_rows(block, block.positions + walk.count, previous)
            _levels(decoder, cabac, walk, row, previous)
        top, known = GROUP, -1 if group > 1 else 0


@compiled
def parse_residual(decoder: Decoder, component: int, log2: int, mode: int) -> None:
    """Fill `decoder.block` for a block of this size in its own plane."""
    block, chroma = decoder.block, component != 0
    _parse_transform_choice(decoder, chroma, log2, mode)
    cabac, walk = local_struct(Cabac), local_struct(_Walk)
    assign(cabac, decoder.cabac)
    cabac.size, cabac.data, cabac.states = decoder.cabac.size, decoder.cabac.data, decoder.cabac.states
    charge(decoder, cabac, state.TRANSFORM_CHOICE)
    own_contexts = (block.transform >= LEARNED) & decoder.kernels.own_contexts
    untransformed = DCT < block.transform < LEARNED
    full_size = not chroma or decoder.picture.chroma_format == CHROMA_444
    block.log2, block.qp = log2, decoder.qp[component]
    block.scan = where(own_contexts, DIAGONAL, scan_of(log2, mode, full_size))
    if block.has_scaling:
        block.scaling = decoder.scaling + (3 * (log2 - 2) + component) * state.MAX_BLOCK
    kind = block_kind(log2, chroma, own_contexts)
    last = _last_position(cabac, kind, log2, block.scan)
    charge(decoder, cabac, state.LAST)
    _begin_walk(decoder, walk, chroma, mode, untransformed)
    _parse_groups(decoder, cabac, walk, kind, last, int(chroma) if untransformed and decoder.skip_context else -1)
    block.count = walk.count
    assign(decoder.cabac, cabac)
