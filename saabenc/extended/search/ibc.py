"""A copied luma block: its candidate vectors by squared error and bits, then a full look at the best few.

The candidates are the merge list, and the earlier places of the block's rarest windows. Their number is bounded, so the
work on a periodic picture grows as its area does.
"""

from saabcodec.extended.entropy.coder import PRICE
from saabcodec.extended.entropy.ibc import MergeList, code_vector, derive_merge_list
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.picture import COPIED, LUMA, Block, sample_offset
from saabcodec.extended.predict.ibc import copy_luma, copy_source, may_copy, pack_vector
from saabcodec.extended.shapes import CTU, DC, LOG2_UNIT
from saabcodec.native import (
    F64,
    I16,
    I32,
    I64,
    Struct,
    array,
    compiled,
    fill,
    inline,
    local,
    local_struct,
    madd,
    total,
)
from saabcodec.vectors import load_block
from saabenc.extended.search.component import code_slots, set_residual
from saabenc.extended.search.hashes import (
    CELLS,
    KINDS,
    LANES,
    NO_BUCKET,
    WINDOWS,
    earlier_places,
    find_buckets,
    place_of,
    position_of,
)
from saabenc.extended.search.state import UNITS, Outcome, Search
from saabenc.search.estimate import NO_COST

MAX_COPIES = 8  # that get a full look
ANCHORS = 16  # the most windows of a block whose earlier places are tried
LEAST_SHARE = 4  # and no window takes more than one in so many of the candidates that are left
NEW_VECTOR_BITS = 6.0  # fewer than any new vector takes
# `python -m saabtrain.tuning.search` measures these on screenshots.
COPY_SHARE, COPY_BITS = 0.5, 8.0  # how far a candidate may be behind the best, times the preset's margin_scale
_SEEN = 256
_UNIT = 1 << LOG2_UNIT


class Copies(Struct):
    """The best candidates so far, in order."""

    costs: F64 = array(MAX_COPIES + 1)
    bits: F64 = array(MAX_COPIES + 1)
    vectors: I32 = array(MAX_COPIES + 1)
    bar: float  # the cost that another must stay under
    seen: I32 = array(_SEEN)  # vectors, by their hash


@compiled
def find_anchors(search: Search, root: Block) -> None:
    """Look up the windows that start at each unit of a CTU."""
    buckets, picture = local("int32", LANES), search.picture
    for kind in range(KINDS):
        for y in range(root.y, min(root.y + CTU, picture.height[LUMA]), _UNIT):
            for x in range(root.x, min(root.x + CTU, picture.width[LUMA]), LANES):
                find_buckets(search.index, picture, search.source, kind, x, y, buckets)
                for at in range(0, LANES, _UNIT):
                    end = count = 0
                    if buckets[at] != NO_BUCKET:
                        end, count = earlier_places(search.index, buckets[at], place_of(x + at, y))
                    unit = ((y - root.y) * UNITS + x + at - root.x) >> LOG2_UNIT
                    search.anchor_ends[kind][unit], search.anchor_counts[kind][unit] = end, count


@inline
def squared_error(first: I16, second: I16, stride: int, block: Block, limit: float) -> int:
    """Gives up once it reaches the limit."""
    error = 0
    for y in range(0, stride << block.log2_height, _UNIT * stride):
        if block.log2_width == LOG2_UNIT:
            narrow = load_block(first + y, stride, _UNIT, _UNIT) - load_block(second + y, stride, _UNIT, _UNIT)
            error += total(madd(narrow, narrow))
        else:
            for x in range(y, y + (1 << block.log2_width), 2 * _UNIT):
                wide = load_block(first + x, stride, 2 * _UNIT, _UNIT) - load_block(
                    second + x, stride, 2 * _UNIT, _UNIT
                )
                error += total(madd(wide, wide))
        if error >= limit:
            break
    return error


@compiled
def _try_vector(search: Search, block: Block, merge: MergeList, best: Copies, vector: int, least_bits: float) -> None:
    picture, seen = search.picture, best.seen + ((vector + 29 * (vector >> 16)) & (_SEEN - 1))
    if seen[0] == vector or not may_copy(picture, block, vector):
        return
    seen[0], limit = vector, (best.bar - least_bits) / search.error_bits
    source = search.source + sample_offset(picture, LUMA, block.x, block.y)
    error = squared_error(source, copy_source(picture, block, vector), picture.stride[LUMA], block, limit)
    if error >= limit:
        return
    search.coder.bits = 0.0
    code_vector(PRICE, search.coder, picture, block, merge, vector)
    cost, rank = error * search.error_bits + search.coder.bits, search.settings.copies
    for each in range(rank):
        if best.vectors[each] == vector:
            return
    while rank and cost < best.costs[rank - 1]:
        rank -= 1
        best.costs[rank + 1], best.bits[rank + 1] = best.costs[rank], best.bits[rank]
        best.vectors[rank + 1] = best.vectors[rank]
    best.costs[rank], best.bits[rank], best.vectors[rank] = cost, search.coder.bits, vector
    margin = (best.costs[0] * COPY_SHARE + COPY_BITS) * search.settings.margin_scale
    best.bar = min(best.costs[search.settings.copies - 1], best.costs[0] + margin)


@inline
def _rarest_anchors(search: Search, block: Block, anchors: I64) -> int:
    """In order, each as its count of earlier places, its kind and its unit."""
    first, found = ((block.y & (CTU - 1)) * UNITS + (block.x & (CTU - 1))) >> LOG2_UNIT, 0
    for kind in range(KINDS):
        side = CELLS << WINDOWS[kind][0]
        for y in range(0, (1 << block.log2_height) - side + 1, _UNIT):
            for x in range(0, (1 << block.log2_width) - side + 1, _UNIT):
                unit = first + ((y * UNITS + x) >> LOG2_UNIT)
                if search.anchor_counts[kind][unit] == 0:
                    continue
                key, rank = (search.anchor_counts[kind][unit] << 16) + (kind << 8) + unit, found
                while rank and key < anchors[rank - 1]:
                    anchors[rank], rank = anchors[rank - 1], rank - 1
                anchors[rank], found = key, min(found + 1, ANCHORS)
    return found


@inline
def _try_hashes(search: Search, block: Block, merge: MergeList, best: Copies) -> None:
    anchors, budget = local("int64", ANCHORS + 1), search.settings.vectors
    found = _rarest_anchors(search, block, anchors)
    for rank in range(found):
        kind, unit = (anchors[rank] >> 8) & 255, anchors[rank] & 255
        x, y = (block.x & -CTU) + (unit % UNITS << LOG2_UNIT), (block.y & -CTU) + (unit // UNITS << LOG2_UNIT)
        end, count = search.anchor_ends[kind][unit], min(anchors[rank] >> 16, budget // min(found - rank, LEAST_SHARE))
        budget -= count
        for at in range(end - 1, end - 1 - count, -1):
            left, top = position_of(search.index.places[at])
            _try_vector(search, block, merge, best, pack_vector(left - x, top - y), NEW_VECTOR_BITS)


@compiled
def find_copies(search: Search, block: Block, best: Copies, known: I32, is_known: bool) -> float:
    """Returns the cost of the best one's vector and error.

    `known` has the block's best vector from another way down the tree, if `is_known`. Else it gets it.
    """
    merge = local_struct(MergeList)
    derive_merge_list(search.picture, search.row, search.row.count, block, merge)
    fill(best.seen, 0, _SEEN)
    best.bar = NO_COST
    for rank in range(MAX_COPIES):
        best.costs[rank], best.vectors[rank] = NO_COST, 0
    for rank in range(merge.count):
        _try_vector(search, block, merge, best, merge.vectors[rank], 0.0)
    if is_known:
        _try_vector(search, block, merge, best, known[0], 0.0)
    elif best.costs[0] > NEW_VECTOR_BITS:
        _try_vector(search, block, merge, best, pack_vector(-1 << block.log2_width, 0), 0.0)
        _try_vector(search, block, merge, best, pack_vector(0, -1 << block.log2_height), 0.0)
        _try_hashes(search, block, merge, best)
    if not is_known:
        known[0] = best.vectors[0]
    return best.costs[0]


@compiled
def code_copies(search: Search, outcome: Outcome, best: Copies) -> float:
    """Of at least one candidate."""
    block = outcome.block[0]
    search.slot_count, search.coder.bits, outcome.distortion = 0, 0.0, 0.0
    block.pred_mode = code_pred_mode(PRICE, search.coder, search.picture, block, COPIED)
    for rank in range(search.settings.copies):
        if best.vectors[rank] and best.costs[rank] <= best.bar:
            slot = search.slots[rank]
            slot.mode, slot.kind, slot.bits, search.slot_count = DC, DC, search.coder.bits + best.bits[rank], rank + 1
            slot.rough = 0.0
            copy_luma(search.picture, block, best.vectors[rank], slot.prediction)
            set_residual(search, block, 0, slot)
    cost = code_slots(search, outcome, 0)
    block.vector = best.vectors[outcome.slot]
    return cost
