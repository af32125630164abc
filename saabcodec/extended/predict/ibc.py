"""IBC, intra block copy: a block is predicted by samples that lie a vector away. See "Copies" in the format.

VVC copies from about one CTU's worth of samples. Ours copies from all that a wavefront has decoded, as AV1 does.
Chroma has no vectors: each part of a copied chroma block follows the luma beneath it, like ECM's direct block vector.
"""

from saabcodec.extended.picture import (
    CHROMA,
    COPIED,
    LUMA,
    Block,
    Picture,
    pred_mode_of,
    sample_offset,
    vector_at,
)
from saabcodec.extended.samples import copy_samples, transpose_samples
from saabcodec.extended.shapes import LOG2_CTU, LOG2_UNIT
from saabcodec.native import I16, compiled, inline

COPY_LEAD = 1  # in CTUs: how far each row of a picture with copies is ahead of the row below
_HALF = 1 << 15


@inline
def pack_vector(x: int, y: int) -> int:
    return (y << 16) + x


@inline
def unpack_vector(vector: int) -> tuple[int, int]:
    return ((vector + _HALF) & (2 * _HALF - 1)) - _HALF, (vector + _HALF) >> 16


@inline
def is_decoded(picture: Picture, block: Block, left: int, top: int, right: int, bottom: int) -> bool:
    """Whether a rectangle with these outermost samples is sure to be rebuilt before the block, with threads too.

    Whatever lies above and to the left of a rebuilt sample is rebuilt, so the last corner decides.
    """
    channel = block.channel
    if left < 0 or top < 0 or right >= picture.width[channel] or bottom >= picture.height[channel]:
        return False
    across, down = LOG2_CTU - picture.shift_x * channel, LOG2_CTU - picture.shift_y * channel
    ahead, above = (right >> across) - (block.x >> across), (block.y >> down) - (bottom >> down)
    if ahead or above:
        return above >= 0 and ahead <= COPY_LEAD * above
    is_left = right < block.x and bottom < block.y + block.left_available
    return is_left or (bottom < block.y and right < block.x + block.top_available)


@inline
def may_copy(picture: Picture, block: Block, vector: int) -> bool:
    x, y = unpack_vector(vector)
    left, top = block.x + x, block.y + y
    return is_decoded(picture, block, left, top, left + (1 << block.log2_width) - 1, top + (1 << block.log2_height) - 1)


@inline
def copy_source(picture: Picture, block: Block, vector: int) -> I16:
    x, y = unpack_vector(vector)
    return picture.samples + sample_offset(picture, LUMA, block.x + x, block.y + y)


@compiled
def copy_luma(picture: Picture, block: Block, vector: int, target: I16) -> None:
    """Into the canonical orientation."""
    source, stride, rows = copy_source(picture, block, vector), picture.stride[LUMA], 1 << block.log2_height
    if block.log2_height > block.log2_width:
        transpose_samples(target, rows, source, stride, block.log2_width, rows)
    else:
        copy_samples(target, 1 << block.log2_width, source, stride, block.log2_width, rows)


@compiled
def copy_chroma(picture: Picture, plane: int, block: Block, transposed: bool, target: I16) -> int:
    """Replace a canonical prediction wherever the luma is copied, and the source is there. Counts those parts."""
    shift_x, shift_y, stride, parts = picture.shift_x, picture.shift_y, picture.stride[CHROMA], 0
    columns, rows = 1 << (LOG2_UNIT - shift_x), 1 << (LOG2_UNIT - shift_y)
    step_x, step_y = (1 << block.log2_height, 1) if transposed else (1, 1 << block.log2_width)
    for y in range(0, 1 << block.log2_height, rows):
        for x in range(0, 1 << block.log2_width, columns):
            vector = vector_at(picture, LUMA, (block.x + x) << shift_x, (block.y + y) << shift_y)[0]
            if pred_mode_of(vector) != COPIED:
                continue
            across, down = unpack_vector(vector)
            left, top = block.x + x + (across >> shift_x), block.y + y + (down >> shift_y)
            half_x, half_y = across & shift_x, down & shift_y
            if not is_decoded(picture, block, left, top, left + columns - 1 + half_x, top + rows - 1 + half_y):
                continue
            parts += 1
            for row in range(rows):
                upper = picture.samples + sample_offset(picture, plane, left, top + row)
                lower, line = upper + half_y * stride, target + ((y + row) * step_y + x * step_x)
                for at in range(columns):
                    line[at * step_x] = (upper[at] + upper[at + half_x] + lower[at] + lower[at + half_x] + 2) >> 2
    return parts
