"""An index of a picture's source by the hashes of its small windows, in which block copy finds its candidates.

Each kind of window is 4x4 cells. Coarse cells let similar windows meet, such as one letter at two sub-sample positions.
A window that does not vary both ways is left out: flat areas and straight lines would fill the index, and say nothing.
"""

import numpy as np

from saabcodec.extended.picture import LUMA, Picture, sample_offset
from saabcodec.extended.shapes import CTU, LOG2_CTU
from saabcodec.native import (
    I16,
    I32,
    Struct,
    Vec,
    bitmask,
    cast,
    compiled,
    inline,
    load,
    local,
    ndarray,
    pointer,
    splat,
    store,
    table,
    trailing_zeros,
    where,
)
from saabcodec.runtime.pool import check_cancelled

# log2 of a cell's side, and how many upper bits of its mean count
WINDOWS = table([(0, 6), (0, 2), (1, 2)], "uint8")
KINDS = len(WINDOWS)
LANES = 16
CELLS = 4
NO_BUCKET = -1
_MIXERS = 0x2F0B4C47, 0x1B873593  # any large odd numbers
_COLUMN_BITS = 8  # of a CTU's column


class HashIndex(Struct):
    bits: int  # of a bucket's number
    starts: I32  # of each bucket in `places`, and the end of the last
    places: I32  # rising within each bucket


@inline
def place_of(x: int, y: int) -> int:
    """A position as a number that rises in the order of the CTUs."""
    ctu = (y >> LOG2_CTU << _COLUMN_BITS) + (x >> LOG2_CTU)
    return (((ctu << LOG2_CTU) + (y & (CTU - 1))) << LOG2_CTU) + (x & (CTU - 1))


@inline
def position_of(place: int) -> tuple[int, int]:
    column, row = (place >> 2 * LOG2_CTU) & ((1 << _COLUMN_BITS) - 1), place >> (2 * LOG2_CTU + _COLUMN_BITS)
    return (column << LOG2_CTU) + (place & (CTU - 1)), (row << LOG2_CTU) + ((place >> LOG2_CTU) & (CTU - 1))


@inline
def _cells(samples: I16, stride: int, log2_side: int, shift: int) -> Vec:
    values = load(samples, LANES)
    if log2_side:
        values += load(samples + 1, LANES) + load(samples + stride, LANES) + load(samples + stride + 1, LANES)
    return cast(values >> shift, "int32")


@compiled
def find_buckets(index: HashIndex, picture: Picture, source: I16, kind: int, x: int, y: int, buckets: I32) -> int:
    """Of the windows that start at LANES positions side by side. Returns a bit for each that is in the index."""
    log2_side, stride = WINDOWS[kind][0], picture.stride[LUMA]
    samples, shift = source + sample_offset(picture, LUMA, x, y), picture.bit_depth + 2 * log2_side - WINDOWS[kind][1]
    key = splat(kind, "int32", LANES)
    across = down = top = splat(0, "int32", LANES)
    for row in range(CELLS):
        line = samples + (row * stride << log2_side)
        first = row_key = _cells(line, stride, log2_side, shift)
        for column in range(1, CELLS):
            cells = _cells(line + (column << log2_side), stride, log2_side, shift)
            across, row_key = across | (cells ^ first), (row_key << 8) + cells
        top = top if row else row_key
        down, key = down | (row_key ^ top), (key ^ (key >> 15) ^ row_key) * _MIXERS[0]
    key = ((key ^ (key >> 15)) * _MIXERS[1] >> (32 - index.bits)) & ((1 << index.bits) - 1)
    is_listed = (across != 0) & (down != 0)
    store(buckets, where(is_listed, key, NO_BUCKET))
    return bitmask(is_listed)


@compiled
def _enter_row(index: HashIndex, picture: Picture, source: I16, row: int, places: bool) -> None:
    """Count a row of CTUs into `starts`, two buckets late. Or enter its places, which moves the starts one back."""
    buckets, width = local("int32", LANES), picture.width[LUMA]
    for left in range(0, width, CTU):
        for y in range(row * CTU, min((row + 1) * CTU, picture.height[LUMA] - CELLS + 1)):
            for x in range(left, min(left + CTU, width), LANES):
                for kind in range(KINDS):
                    listed = find_buckets(index, picture, source, kind, x, y, buckets)
                    while listed:
                        at = trailing_zeros(listed)
                        listed &= listed - 1
                        start = index.starts + (buckets[at] + 2 - int(places))
                        if places:
                            index.places[start[0]] = place_of(x + at, y)
                        start[0] += 1


def build_index(picture: Picture, source: np.ndarray) -> HashIndex:
    """A counting sort."""
    bits = max(int(picture.width[LUMA] * picture.height[LUMA]).bit_length() - 1, 8)
    index = HashIndex(bits=bits, starts=np.zeros((1 << bits) + 2, np.int32), places=np.zeros(1, np.int32))
    for places in (False, True):
        if places:
            starts = ndarray(index.starts)
            index.places = pointer(np.empty(np.cumsum(starts, out=starts)[-1] + 1, np.int32))
        for row in range(picture.rows):
            check_cancelled()
            _enter_row(index, picture, pointer(source), row, places)
    return index


@inline
def earlier_places(index: HashIndex, bucket: int, place: int) -> tuple[int, int]:
    """Where a bucket's places before this one end, and how many they are."""
    low, high = index.starts[bucket], index.starts[bucket + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if index.places[middle] < place else (low, middle)
    return low, low - index.starts[bucket]
