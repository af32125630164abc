"""What the source of screen content says before any trial: how many corners each unit has, and how often it returns.

A *corner* is a sample that left + above - above left fails to predict: only a copy codes many of them cheaply.
An error in a letter comes back with each copy of it. So it weighs more, the more often the letter is still to come.
"""

from saabcodec.extended.picture import LUMA, Block, block_qp, sample_offset
from saabcodec.extended.shapes import CTU, LOG2_UNIT
from saabcodec.native import I16, bitmask, cast, compiled, inline, local, splat, total
from saabcodec.vectors import load_block
from saabenc.extended.search.hashes import LANES, NO_BUCKET, earlier_places, find_buckets, place_of, position_of
from saabenc.extended.search.prices import log2
from saabenc.extended.search.state import UNITS, Search

# `python -m saabtrain.tuning.search` measures these on screenshots.
CORNER_BITS = 10.0  # the cost of an error that makes a whole corner
REPEAT_WEIGHT, MOST_REPEATS = 0.7, 64.0  # what an error's weight gains with each doubling of the repeats
PROBES = 4  # of a window's later places, so many are compared with it
_UNIT = 1 << LOG2_UNIT
_SIDE = 2 * _UNIT  # of what is compared


@inline
def _later_copies(search: Search, bucket: int, x: int, y: int) -> float:
    """About how often the samples around a unit come again."""
    picture, first = search.picture, earlier_places(search.index, bucket, place_of(x, y) + 1)[0]
    count, same, back, stride = search.index.starts[bucket + 1] - first, 0, _UNIT // 2, picture.stride[LUMA]
    own = load_block(search.source + sample_offset(picture, LUMA, x - back, y - back), stride, _SIDE, _SIDE)
    probes = min(count, PROBES)
    for probe in range(probes):
        left, top = position_of(search.index.places[first + probe * count // probes])
        other = search.source + sample_offset(picture, LUMA, left - back, top - back)
        same += int(bitmask(load_block(other, stride, _SIDE, _SIDE) != own) == 0)
    return same * count / max(probes, 1)


@inline
def unit_corners(here: I16, stride: int, error_bits: float) -> float:
    change = load_block(here, stride, _UNIT, _UNIT) - load_block(here - 1, stride, _UNIT, _UNIT)
    above = load_block(here - stride, stride, _UNIT, _UNIT) - load_block(here - stride - 1, stride, _UNIT, _UNIT)
    errors = cast(change - above, "float32")
    return total(min(errors * errors * (error_bits / CORNER_BITS), 1.0))


@inline
def _unit_of(x: int, y: int) -> int:
    return ((y & (CTU - 1)) * UNITS + (x & (CTU - 1))) >> LOG2_UNIT


@compiled
def measure_units(search: Search, root: Block) -> None:
    """A unit's weight is 0 if the index says nothing of it."""
    picture, buckets = search.picture, local("int32", LANES)
    error_bits = search.settings.error_bits[block_qp(picture, root)]
    for y in range(root.y, min(root.y + CTU, picture.height[LUMA]), _UNIT):
        for x in range(root.x, min(root.x + CTU, picture.width[LUMA]), _UNIT):
            unit, here = _unit_of(x, y), search.source + sample_offset(picture, LUMA, x, y)
            search.corners[unit], search.error_weights[unit] = unit_corners(here, picture.stride[LUMA], error_bits), 0.0
            if search.index.bits == 0:
                continue
            if x % LANES == 0:
                find_buckets(search.index, picture, search.source, 0, x, y, buckets)
            if buckets[x % LANES] != NO_BUCKET:
                later = min(_later_copies(search, buckets[x % LANES], x, y), MOST_REPEATS)
                search.error_weights[unit] = 1.0 + REPEAT_WEIGHT * total(log2(splat(1.0 + later, "float32", 1)))


@inline
def count_corners(search: Search, block: Block) -> float:
    first, corners = _unit_of(block.x, block.y), 0.0
    for y in range(1 << (block.log2_height - LOG2_UNIT)):
        for x in range(1 << (block.log2_width - LOG2_UNIT)):
            corners += search.corners[first + y * UNITS + x]
    return corners


@inline
def error_weight(search: Search, block: Block) -> float:
    """The mean of its corners' weights."""
    first, weights, corners = _unit_of(block.x, block.y), 0.01, 0.01
    for y in range(1 << (block.log2_height - LOG2_UNIT)):
        for unit in range(first + y * UNITS, first + y * UNITS + (1 << (block.log2_width - LOG2_UNIT))):
            weights += search.corners[unit] * search.error_weights[unit]
            corners += search.corners[unit] * int(search.error_weights[unit] > 0)
    return weights / corners
