"""A luma block: a rough look at many modes by SATD and mode bits, then a full one at the best few."""

import math

from saabcodec.extended.picture import LUMA, Block
from saabcodec.extended.predict.angular import distance_of, project
from saabcodec.extended.predict.references import gather_references, left_line, top_line
from saabcodec.extended.reconstruct import area_of, describe, predict_mode, take_block
from saabcodec.extended.shapes import FIRST_ANGLE, LAST_ANGLE, is_transposed, mirror
from saabcodec.native import I32, U8, Struct, array, compiled, inline, load, local, local_struct, splat, store, where
from saabcodec.vectors import smallest
from saabenc.extended.search.component import code_slots, set_residual
from saabenc.extended.search.hadamard import satd
from saabenc.extended.search.mode_bits import MOST_LIKELY, exact_mode_bits, price_modes
from saabenc.extended.search.state import Outcome, Search

NO_MODE = -1
# `python -m saabtrain.tuning.search` measures these. A preset's `margin_scale` widens the margin.
ROUGH_BITS = 21.0  # times the fourth root of a SATD: with many kernels to choose from, a cost grows that slowly
SLOT_BITS = 6.0  # how far a mode's rough cost may be behind the best
LEARNED_AREA = 16  # the rough search of a larger block only projects its angles
_KEYS, _MODE_BITS, _BIT = 64, 7, 64
_MODE_MASK, _UNTRIED = (1 << _MODE_BITS) - 1, 0x7FFFFFFF


class _Rough(Struct):
    keys: I32 = array(_KEYS)  # each a cost, then a mode
    count: int
    tried: U8 = array(1 << _MODE_BITS)


@compiled
def open_plane(search: Search, block: Block, plane: int, number: int) -> None:
    """Gather a plane's references, and set MIP's features for each orientation that the block can have."""
    references = search.recon.references[number]
    gather_references(search.picture, plane, block, references)
    for transposed in range(int(block.log2_height > block.log2_width), 1 + int(block.log2_height >= block.log2_width)):
        describe(search.recon, references, block, transposed != 0)


@inline
def _rough_satd(search: Search, block: Block, mode: int) -> int:
    """Angles that are only projected are never transposed: SATD is the same for the transposed source."""
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    references, prediction, bit_depth = search.recon.references[0], search.recon.prediction, search.picture.bit_depth
    transposed = is_transposed(block.log2_width, block.log2_height, mode)
    if area_of(block) <= LEARNED_AREA or mode < FIRST_ANGLE:
        predict_mode(search.recon, references, block, mode, prediction)
    else:
        distance, is_vertical = distance_of(long, short, mirror(mode) if transposed else mode)
        if not is_vertical:
            long, short, transposed = short, long, not transposed
        main, side = top_line(references, transposed), left_line(references, transposed)
        project(False, main, side, long, short, distance, bit_depth, prediction)
    return satd(search.sources[int(transposed)], prediction, long, short, bit_depth)


@compiled
def _measure(search: Search, block: Block, rough: _Rough, mode: int) -> None:
    if rough.tried[mode] or rough.count == _KEYS:
        return
    found = _rough_satd(search, block, mode) / search.settings.satd_per_bit[block.qp]
    cost = search.mode_bits[mode] + ROUGH_BITS * math.sqrt(math.sqrt(found))
    rough.keys[rough.count], rough.tried[mode] = (int(cost * _BIT) << _MODE_BITS) + mode, 1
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
    """The likeliest modes and coarse angles come first, then finer ones. A known block keeps to the former."""
    angles = local("uint8", MOST_LIKELY)
    likely = price_modes(search, block, angles)
    store(rough.keys, splat(_UNTRIED, "int32", _KEYS))
    store(rough.tried, splat(0, "uint8", 1 << _MODE_BITS))
    rough.count = 0
    if hint != NO_MODE:
        _measure(search, block, rough, hint)
    for rank in range(FIRST_ANGLE + likely):
        _measure(search, block, rough, rank if rank < FIRST_ANGLE else angles[rank - FIRST_ANGLE])
    if is_known:
        return
    step = search.settings.mode_step
    for mode in range(FIRST_ANGLE, LAST_ANGLE + 1, step):
        _measure(search, block, rough, mode)
    while step > 1:
        step >>= 1
        _refine(search, block, rough, step)


@inline
def _add_slot(search: Search, block: Block, key: int) -> None:
    mode = key & _MODE_MASK
    slot = search.slots[search.slot_count]
    search.slot_count += 1
    slot.mode, slot.kind, slot.bits = mode, mode, exact_mode_bits(search, mode)
    slot.rough = (key >> _MODE_BITS) / _BIT - search.mode_bits[mode]
    predict_mode(search.recon, search.recon.references[0], block, mode, slot.prediction)
    set_residual(search, block, 0, slot)


@compiled
def take_source(search: Search, block: Block) -> None:
    for transposed in range(2):
        take_block(search.source, search.picture, LUMA, block, transposed != 0, search.sources[transposed])


@compiled
def search_luma(search: Search, outcome: Outcome, hint: int, is_known: bool) -> float:
    """`hint` is the parent's mode or, if `is_known`, the one that this very block took on another way down the tree."""
    block, rough, settings = outcome.block[0], local_struct(_Rough), search.settings
    open_plane(search, block, LUMA, 0)
    _rank_modes(search, block, rough, hint, is_known)
    key, search.slot_count = _next_best(rough, -1), 0
    limit = key + (int(SLOT_BITS * settings.margin_scale * _BIT) << _MODE_BITS)
    wanted = (settings.rd_modes + 2) // 3 if is_known else settings.rd_modes
    while search.slot_count < wanted and key <= limit:
        is_known &= key & _MODE_MASK != hint
        _add_slot(search, block, key)
        key = _next_best(rough, key)
    if is_known:
        _add_slot(search, block, rough.keys[0])
    return code_slots(search, outcome, 0)
