"""A luma block: a rough look at many modes by SATD and mode bits, then a full one at the best few."""

from saabcodec.extended.entropy.coder import PRICE, price
from saabcodec.extended.entropy.mpm import LISTED, code_luma_mode, list_modes
from saabcodec.extended.picture import LUMA, Block
from saabcodec.extended.predict.angular import distance_of, project
from saabcodec.extended.predict.references import gather_edges, left_line, top_line
from saabcodec.extended.reconstruct import area_of, describe, predict_mode, take_block
from saabcodec.extended.shapes import FIRST_ANGLE, LAST_ANGLE, is_flipped, mirror
from saabcodec.native import I32, U8, Struct, array, compiled, inline, load, local_struct, splat, store, where
from saabcodec.vectors import smallest
from saabenc.extended.search.component import code_slots, set_residual
from saabenc.extended.search.hadamard import satd
from saabenc.extended.search.state import Outcome, Search

NO_MODE = -1
OTHER_MODE_BITS = 5.7  # of a mode that is not listed, after the symbol that says so
SLOT_SHARE, SLOT_BITS = 0.25, 6.0  # how far a mode's rough cost may be behind the best, times the preset's leeway
LEARNED_AREA = 16  # the rough search of a larger block only projects its angles
_KEYS, _MODE_BITS = 64, 7
_MODE_MASK, _UNTRIED = (1 << _MODE_BITS) - 1, 0x7FFFFFFF


class _Rough(Struct):
    keys: I32 = array(_KEYS)  # each a cost, then a mode
    count: int
    tried: U8 = array(1 << _MODE_BITS)


@compiled
def open_plane(search: Search, block: Block, plane: int, number: int) -> None:
    """Gather a plane's edges, and describe them for each way that the block can lie."""
    edges = search.shop.edges[number]
    gather_edges(search.picture, plane, block, edges)
    for flipped in range(int(block.log2_height > block.log2_width), 1 + int(block.log2_height >= block.log2_width)):
        describe(search.shop, edges, block, flipped != 0)


@inline
def _rough_satd(search: Search, block: Block, mode: int) -> int:
    """Angles that are only projected are never flipped: SATD is the same for the flipped source."""
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    edges, prediction, bit_depth = search.shop.edges[0], search.shop.prediction, search.picture.bit_depth
    flipped = is_flipped(block.log2_width, block.log2_height, mode)
    if area_of(block) <= LEARNED_AREA or mode < FIRST_ANGLE:
        predict_mode(search.shop, edges, block, mode, prediction)
    else:
        distance, is_vertical = distance_of(long, short, mirror(mode) if flipped else mode)
        if not is_vertical:
            long, short, flipped = short, long, not flipped
        project(top_line(edges, flipped), left_line(edges, flipped), long, short, distance, bit_depth, prediction)
    return satd(search.sources[int(flipped)], prediction, long, short, bit_depth)


@compiled
def _measure(search: Search, block: Block, rough: _Rough, mode: int) -> None:
    if rough.tried[mode] or rough.count == _KEYS:
        return
    likely = search.likely[0]
    bits = price(search.coder, likely.context, likely.ranks[mode]) + OTHER_MODE_BITS * int(likely.ranks[mode] == LISTED)
    cost = _rough_satd(search, block, mode) + int(bits * search.settings.satd_per_bit[block.qp])
    rough.keys[rough.count], rough.tried[mode] = (cost << _MODE_BITS) + mode, 1
    rough.count += 1


@compiled
def _next_best(rough: _Rough, after: int) -> int:
    keys = load(rough.keys, _KEYS)
    return smallest(where(keys > after, keys, _UNTRIED), _KEYS)


@inline
def _refine(search: Search, block: Block, rough: _Rough, step: int) -> None:
    """Try the angles `step` to each side of the best ones."""
    key, best, found = -1, 0, 0
    for _ in range(min(search.settings.refined + FIRST_ANGLE, rough.count)):
        key = _next_best(rough, key)
        if key & _MODE_MASK >= FIRST_ANGLE and found < search.settings.refined:
            best, found = (best << _MODE_BITS) + (key & _MODE_MASK), found + 1
    while best:
        _measure(search, block, rough, max((best & _MODE_MASK) - step, FIRST_ANGLE))
        _measure(search, block, rough, min((best & _MODE_MASK) + step, LAST_ANGLE))
        best >>= _MODE_BITS


@inline
def _rank_modes(search: Search, block: Block, rough: _Rough, hint: int, is_known: bool) -> None:
    """The neighbours' modes and coarse angles come first, then finer ones. A known block keeps to the former."""
    likely = search.likely[0]
    store(rough.keys, splat(_UNTRIED, "int32", _KEYS))
    store(rough.tried, splat(0, "uint8", 1 << _MODE_BITS))
    rough.count = 0
    if hint != NO_MODE:
        _measure(search, block, rough, hint)
    for rank in range(FIRST_ANGLE + likely.angles):
        _measure(search, block, rough, likely.modes[rank])
    if is_known:
        return
    step = search.settings.mode_step
    for mode in range(FIRST_ANGLE, LAST_ANGLE + 1, step):
        _measure(search, block, rough, mode)
    while step > 1:
        step >>= 1
        _refine(search, block, rough, step)


@inline
def _add_slot(search: Search, block: Block, mode: int) -> None:
    slot = search.slots[search.slot_count]
    search.slot_count += 1
    search.coder.bits = 0.0
    slot.mode = slot.kind = code_luma_mode(PRICE, search.coder, search.likely[0], mode)
    slot.bits = search.coder.bits
    predict_mode(search.shop, search.shop.edges[0], block, mode, slot.prediction)
    set_residual(search, block, 0, slot)


@compiled
def search_luma(search: Search, outcome: Outcome, hint: int, is_known: bool) -> float:
    """`hint` is the parent's mode or, if `is_known`, the one that this very block took on another way down the tree."""
    block, rough, settings = outcome.block[0], local_struct(_Rough), search.settings
    open_plane(search, block, LUMA, 0)
    for flipped in range(2):
        take_block(search.source, search.picture, LUMA, block, flipped != 0, search.sources[flipped])
    list_modes(PRICE, search.picture, block, search.likely[0])
    _rank_modes(search, block, rough, hint, is_known)
    key, search.slot_count = _next_best(rough, -1), 0
    least = key >> _MODE_BITS
    limit = least + (least * SLOT_SHARE + SLOT_BITS * settings.satd_per_bit[block.qp]) * search.settings.leeway
    wanted = (search.settings.rd_modes + 2) // 3 if is_known else search.settings.rd_modes
    while search.slot_count < wanted and key != _UNTRIED and key >> _MODE_BITS <= limit:
        is_known &= key & _MODE_MASK != hint
        _add_slot(search, block, key & _MODE_MASK)
        key = _next_best(rough, key)
    if is_known:
        _add_slot(search, block, hint)
    return code_slots(search, outcome, 0)
