"""residual_coding() (7.3.8.11), with the kernel choice of learned streams: from bins to a `Block`."""

from saabcodec.common.scans import GROUP, VERTICAL
from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.entropy.coefficient_contexts import LAST_CONTEXT, block_kind
from saabcodec.hevc.entropy.kernel_choice import BYPASSED, code_kernel_choice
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
    significance_contexts,
)
from saabcodec.hevc.picture import BYPASS, CHROMA_444, DCT, LEARNED, SKIP
from saabcodec.hevc.predict.modes import HORIZONTAL_MODE, VERTICAL_MODE
from saabcodec.hevc.transform.offers import SEPARABLE, offer_for, scan_for
from saabcodec.hevc.transform.reconstruct import Block, select_kernel
from saabcodec.hevc.transform.scans import SCAN_POSITION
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
from saabcodec.vectors import counting
from saabdec.hevc import state
from saabdec.hevc.cabac import (
    MAX_BYPASS_RUN,
    Cabac,
    assign,
    bypass,
    decision,
    peek_bypass,
    read_bits,
    read_flag,
    take_bypass,
)
from saabdec.hevc.state import Decoder, charge

_MAX_LEVEL = 1 << 15
_ALL_ONES = (1 << MAX_BYPASS_RUN) - 1
_UNTRANSFORMED_SIG = table([[contexts.SIG_UNTRANSFORMED + chroma] * GROUP for chroma in range(2)], "int16")


class _Levels(Struct):
    """How one block's levels are coded, and how far the parser is."""

    count: int  # so far
    sign_hiding: bool
    rice_statistic: int  # where StatCoeff lies among the states; 0 without persistent adaptation
    is_flat: bool  # all sig_coeff_flags share `flat_contexts`
    flat_contexts: I16


@inline
def _choice_bin(cabac: Cabac, context: int, ignored: int) -> int:
    return read_bits(cabac, 1) if context == BYPASSED else decision(cabac, context)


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
    transform = code_kernel_choice(_choice_bin, cabac, decoder.kernels, offer, DCT) if offer.count else DCT
    if transform >= LEARNED:
        select_kernel(block, decoder.kernels, offer, transform)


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
def _significance(cabac: Cabac, sig_contexts: I16, positions: I16, base: int, end: int, is_flagged: bool) -> int:
    """List a group's positions below `end`, and count them. A group whose flag was coded has at least one."""
    count = 0
    for n in range(end - 1, 0, -1):
        positions[count] = base + n
        count += decision(cabac, sig_contexts[n])
    if end:
        positions[count] = base
        count += 1 if is_flagged and count == 0 else decision(cabac, sig_contexts[0])
    return count


@inline
def _greater1_flags(cabac: Cabac, walk: Walk, positions: I16, count: int) -> int:
    """Bit i is the flag of the group's i-th coefficient in decoding order."""
    flags = 0
    for i in range(min(count, GREATER1_FLAGS)):
        flag = decision(cabac, greater1_context(walk, positions[i] & (GROUP - 1)))
        pass_greater1(walk, flag != 0)
        flags |= flag << i
    return flags


@inline
def _remaining(cabac: Cabac, rice: int) -> int:
    """coeff_abs_level_remaining (9.3.3.11)."""
    bins = peek_bypass(cabac, MAX_BYPASS_RUN)
    prefix = MAX_BYPASS_RUN - bit_length(bins ^ _ALL_ONES)
    extra = max(prefix - UNARY_PREFIX, 0)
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
    return ((min(prefix, UNARY_PREFIX) + (1 << extra) - 1) << rice) + suffix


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
def _with_remainders(count: int, greater1: int, first_large: int, greater2: int) -> int:
    """A bit for each level whose flags leave its magnitude open: the last that it has is 1, or it has none."""
    ends_with_greater1 = greater1 ^ first_large
    has_no_flag = ((1 << count) - 1) & -(1 << GREATER1_FLAGS)
    return ends_with_greater1 | greater2 | has_no_flag


@inline
def _add_remainders(
    decoder: Decoder, cabac: Cabac, statistic: int, magnitudes: Vec, unfinished: int, greater2: int
) -> tuple:
    """Complete the magnitudes that have a bit in `unfinished`. Also returns the sum added."""
    rice, added = cabac.states[statistic] >> 2 if statistic else 0, 0
    most_rice = MAX_BYPASS_RUN if statistic else MAX_RICE
    while unfinished:
        i = trailing_zeros(unfinished)
        unfinished &= unfinished - 1
        base, remaining = remainder_base(i, (greater2 >> i) & 1 != 0), _remaining(cabac, rice)
        if base + remaining > _MAX_LEVEL:
            decoder.fault, remaining = state.BAD_LEVEL, 0
        if statistic:
            _adapt_rice(cabac, statistic, remaining)
            statistic = 0
        rice = next_rice(rice, base + remaining, most_rice)
        magnitudes = where(_lane_numbers() == i, magnitudes + remaining, magnitudes)
        added += remaining
    return magnitudes, added


@inline
def _group_levels(decoder: Decoder, cabac: Cabac, walk: Walk, levels: _Levels, count: int) -> None:
    """The magnitudes and signs of the `count` coefficients whose positions were just listed.

    Masks and vectors have a bit or a lane for each, in decoding order. In `signs` the first is the highest bit.
    """
    positions = decoder.block.positions + levels.count
    greater1 = _greater1_flags(cabac, walk, positions, count)
    first_large = greater1 & -greater1
    greater2 = first_large * decision(cabac, greater2_context(walk)) if first_large else 0
    charge(decoder, cabac, state.LEVELS)
    hidden = int(levels.sign_hiding & hides_sign(positions[count - 1], positions[0]))
    signs = bypass(cabac, count - hidden) << hidden
    charge(decoder, cabac, state.SIGNS)
    magnitudes = 1 + cast(_bit_lanes(greater1), "int16") + cast(_bit_lanes(greater2), "int16")
    unfinished = _with_remainders(count, greater1, first_large, greater2)
    magnitudes, added = _add_remainders(decoder, cabac, levels.rice_statistic, magnitudes, unfinished, greater2)
    charge(decoder, cabac, state.LEVELS)
    sum_of_magnitudes = count + popcount(greater1) + int(greater2 != 0) + added
    signs |= hidden & sum_of_magnitudes
    negative = cast(splat(signs << (GROUP - count), "uint16", GROUP) << _lane_numbers(), "int16") < 0
    store(decoder.block.levels + levels.count, where(negative, -magnitudes, magnitudes))
    levels.count += count


@inline
def _begin_levels(decoder: Decoder, levels: _Levels, chroma: bool, mode: int) -> None:
    untransformed = DCT < decoder.block.transform < LEARNED
    levels.count, levels.sign_hiding, levels.rice_statistic = 0, decoder.sign_data_hiding, 0
    levels.is_flat, levels.flat_contexts = untransformed and decoder.skip_context, _UNTRANSFORMED_SIG[int(chroma)]
    if untransformed and (decoder.lossless or uses_rdpcm(decoder, mode)):
        levels.sign_hiding = False
    if decoder.persistent_rice:
        levels.rice_statistic = state.RICE_STATISTICS + 2 * int(chroma) + int(untransformed)


@inline
def uses_rdpcm(decoder: Decoder, mode: int) -> bool:
    """Whether a skipped or lossless block of this mode codes differences between its residuals."""
    return decoder.implicit_rdpcm and (mode == HORIZONTAL_MODE or mode == VERTICAL_MODE)


@inline
def _prefetch_rows(block: Block, positions: I16, count: int) -> None:
    """A large kernel set does not fit the CPU's cache. These rows arrive while their levels are parsed."""
    if block.transform >= LEARNED and block.log2 > 2:
        offer = block.offer
        for i in range(count if positions[0] < offer.rows and offer.kind != SEPARABLE else 0):
            row = block.kernel + positions[i] * offer.stride
            prefetch(row)
            prefetch(row + offer.stride - 1)


@inline
def _parse_groups(decoder: Decoder, cabac: Cabac, levels: _Levels, kind: int, last: int) -> None:
    block, walk = decoder.block, local_struct(Walk)
    begin_walk(walk, kind, block.scan, last)
    block.positions[0] = last
    count, end = 1, last & (GROUP - 1)  # the last level has no sig_coeff_flag
    for group in range(last >> 4, -1, -1):
        enter_group(walk, group)
        positions, is_flagged = block.positions + levels.count, has_coded_flag(group, last)
        if not is_flagged or decision(cabac, coded_group_context(walk)):
            sig_contexts = levels.flat_contexts if levels.is_flat else significance_contexts(walk)
            count += _significance(cabac, sig_contexts, positions + count, group * GROUP, end, is_flagged)
        charge(decoder, cabac, state.SIGNIFICANCE)
        if count:
            _prefetch_rows(block, positions, count)
            _group_levels(decoder, cabac, walk, levels, count)
        leave_group(walk, count)
        count, end = 0, GROUP


@compiled
def parse_residual(decoder: Decoder, component: int, log2: int, mode: int) -> None:
    """Fill `decoder.block` for a block of this size in its own plane."""
    block, chroma = decoder.block, component != 0
    _parse_transform_choice(decoder, chroma, log2, mode)
    cabac, levels = local_struct(Cabac), local_struct(_Levels)
    assign(cabac, decoder.cabac)
    cabac.size, cabac.data, cabac.states = decoder.cabac.size, decoder.cabac.data, decoder.cabac.states
    charge(decoder, cabac, state.TRANSFORM_CHOICE)
    full_size = not chroma or decoder.picture.chroma_format == CHROMA_444
    block.log2, block.qp = log2, decoder.qp[component]
    block.scan, own_contexts = scan_for(decoder.kernels, log2, mode, full_size, block.transform)
    if block.has_scaling:
        block.scaling = decoder.scaling + (3 * (log2 - 2) + component) * state.MAX_BLOCK
    kind = block_kind(log2, chroma, own_contexts)
    last = _last_position(cabac, kind, log2, block.scan)
    charge(decoder, cabac, state.LAST)
    _begin_levels(decoder, levels, chroma, mode)
    _parse_groups(decoder, cabac, levels, kind, last)
    block.count = levels.count
    assign(decoder.cabac, cabac)
