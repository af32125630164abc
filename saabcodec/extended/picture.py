"""An extended picture under reconstruction: its samples, its blocks, and the map that later blocks look at.

A *channel* is luma or chroma, as VVC's channel type: each has its own tree in every CTU. `component` counts within a
channel, so it is 0 for Y and for Cb, and 1 for Cr.
"""

import math

import numpy as np

from saabcodec.common.quantiser import LEVEL_SCALE
from saabcodec.extended.shapes import CTU, LOG2_CTU, LOG2_UNIT
from saabcodec.extended.tools import flag_bit
from saabcodec.limits import MAX_QP
from saabcodec.native import (
    F32,
    I8,
    I16,
    I32,
    I64,
    U8,
    Const,
    Ptr,
    Struct,
    Vec,
    aligned_zeros,
    array,
    compiled,
    inline,
    ndarray,
    pointer,
    splat,
    store,
    table,
    unrolled,
)
from saabcodec.runtime.pages import sparse_zeros

LUMA, CHROMA = 0, 1
LUMA_DOWN = 3  # the plane after Cb and Cr: luma at their resolution
MARGIN, MARGIN_ROWS = 32, 8  # around each plane
CACHE_LINE = 32  # in samples. With an odd number of these in a row, a column spreads over all of a cache.
MAP_MARGIN = 16
LOG2_QP_CELL = 4
LEVELS_PER_SAMPLE = 5  # the most of `Row.levels` that a block takes: a 4x4 of chroma with a new palette

NO_SPLIT, QT, BT_HOR, BT_VER, TT_HOR, TT_VER = range(6)  # Block.split. BT_HOR puts one half above the other.
SPLIT_KINDS = 6
NOT_CODED, DCT, SKIP, LEARNED = range(4)  # Block.transform. From LEARNED on, see `kernel_choice`.
INTRA, COPIED, PALETTE = range(3)  # Block.pred_mode
PRED_MODES = 3
# An entry of `Picture.vectors` is a copied luma block's vector, or else one of these, which no vector can be.
_MARKS = table([0, 2, 1], "uint8")  # by pred_mode

# The fields of a map entry: (lowest bit, bits)
MODE_FIELD, WIDTH_FIELD, HEIGHT_FIELD, DENSITY_FIELD = (0, 7), (7, 3), (10, 3), (13, 3)
X_PHASE_FIELD, Y_PHASE_FIELD = (16, 1), (17, 1)  # 1 if the block starts halfway between two multiples of its side
STEP_RANK_FIELD, STEP_FIELD = (18, 1), (22, 10)  # two low QPs can have one step: see `qp_of`
OUTSIDE = 4 << WIDTH_FIELD[0] | 4 << HEIGHT_FIELD[0]  # beyond the picture lie planar 16x16 blocks without levels
MAX_DENSITY = 7
_DENSITY = table([math.ceil(math.sqrt(share)) for share in range(MAX_DENSITY**2 + 1)], "uint8")
STEP_DEPTH = 10
STEPS = table([(int(LEVEL_SCALE[qp % 6]) << qp // 6) >> 4 for qp in range(MAX_QP + 1)], "int16")  # at STEP_DEPTH
_LOWEST_QP = table(np.searchsorted(STEPS, np.arange(1 << STEP_FIELD[1])), "uint8")  # by step


class Block(Struct):
    """A node of a tree. Positions count the channel's own samples. The fields after `split` hold in leaves only."""

    channel: int
    x: int
    y: int
    log2_width: int
    log2_height: int
    top_available: int  # how many samples of the row above are reconstructed, from x on
    left_available: int
    depth: int  # binary and ternary splits above it
    split: int
    qp: int
    pred_mode: int
    mode: int
    choice: int  # of chroma: see `entropy.chroma_modes`
    mix: int  # of chroma: how much of Cb's residual joins Cr's prediction
    vector: int  # of copied luma: see `predict.ibc`
    palette_source: int  # of a palette block: see `entropy.palette`
    palette: int  # where its colours are in `Row.levels`
    colours: int  # and how many
    slopes: U8 = array(2)  # of chroma: each component's signalled CCLM slope
    transform: I16 = array(2)
    last: I16 = array(2)  # the scan position of the last level
    start: I32 = array(2)  # of the levels in `Row.levels`
    bits: F32 = array(
        4
    )  # when a decoder inspects: of each component, all since the component before, and its residual's


class Row(Struct):
    """The nodes of a row of CTUs in coding order, and their levels."""

    blocks: Ptr[Block]
    count: int
    levels: I16  # in half steps, each block's in scan order and in whole groups of 16
    used: int
    ends: I32  # [2 * column + channel + 1]: `count` after that tree


class Picture(Struct):
    channels: int
    bit_depth: int
    shift_x: int  # of chroma
    shift_y: int
    is_cosited: bool  # chroma lies on the even luma columns, not between them
    columns: int  # of CTUs
    rows: int
    width: I64 = array(2)  # by channel, as coded
    height: I64 = array(2)
    stride: I64 = array(2)
    origin: I64 = array(4)  # by plane
    samples: I16  # before the loop filters
    map_stride: I64 = array(2)
    map_origin: I64 = array(2)
    map: I32  # an entry for each 4x4 samples of each channel
    vectors: I32  # laid out as `map`, in a picture with copies or palettes
    qp_stride: int
    qp_offsets: I8  # for each 16x16 luma samples

    # From the header
    output_depth: int
    qp: int
    chroma_qp_offset: int
    flags: int  # see `uses`
    log2_max_block: int
    binary_depth: I64 = array(2)


def new_picture(width: int, height: int, chroma: str, bit_depth: int) -> Picture:
    """A zeroed picture. Its coded size is the next multiple of 8."""
    shift_x, shift_y = int(chroma in ("420", "422")), int(chroma == "420")
    columns, rows = -(-width // CTU), -(-height // CTU)
    picture = Picture(bit_depth=bit_depth, shift_x=shift_x, shift_y=shift_y, columns=columns, rows=rows)
    picture.channels = 1 if chroma == "400" else 2
    samples = entries = 0
    for channel in range(picture.channels):
        across, down = shift_x * channel, shift_y * channel
        picture.width[channel], picture.height[channel] = (width + -width % 8) >> across, (height + -height % 8) >> down
        whole_width, whole_height = columns * CTU >> across, rows * CTU >> down
        picture.stride[channel] = stride = (whole_width + 2 * MARGIN) | CACHE_LINE
        for plane in range(1, LUMA_DOWN + 1) if channel else (0,):
            picture.origin[plane] = samples + MARGIN_ROWS * stride + MARGIN
            samples += (whole_height + 2 * MARGIN_ROWS) * stride
        picture.map_stride[channel] = map_stride = (whole_width >> LOG2_UNIT) + MAP_MARGIN
        picture.map_origin[channel] = entries + 2 * map_stride
        entries += ((whole_height >> LOG2_UNIT) + 4) * map_stride
    picture.samples, picture.map = pointer(aligned_zeros(samples, np.int16)), pointer(np.full(entries, OUTSIDE, "i4"))
    picture.vectors = pointer(np.zeros(entries, np.int32))  # untouched pages cost nothing
    picture.qp_stride = columns << (LOG2_CTU - LOG2_QP_CELL)
    picture.qp_offsets = pointer(np.zeros((rows << (LOG2_CTU - LOG2_QP_CELL), picture.qp_stride), np.int8))
    return picture


def new_row(picture: Picture) -> Row:
    """With room for the smallest blocks throughout. Pages that stay untouched cost nothing."""
    luma = picture.columns * CTU * CTU
    chroma = (luma >> (picture.shift_x + picture.shift_y)) * (picture.channels - 1)
    return Row(
        blocks=sparse_zeros(2 * (luma + chroma) >> (2 * LOG2_UNIT), Block.dtype),
        levels=sparse_zeros(LEVELS_PER_SAMPLE * (luma + chroma), np.int16),
        ends=np.zeros(2 * picture.columns + 1, np.int32),
    )


def plane_views(picture: Picture, samples: np.ndarray | None = None) -> list[np.ndarray]:
    """Each plane's coded area, as a view of the picture's samples or of others laid out like them."""
    samples = ndarray(picture.samples) if samples is None else samples
    views = []
    for plane in range(2 * picture.channels - 1):
        channel, start = min(plane, CHROMA), picture.origin[plane]
        height, stride = picture.height[channel], picture.stride[channel]
        views.append(samples[start : start + height * stride].reshape(height, stride)[:, : picture.width[channel]])
    return views


@inline
def uses(picture: Picture, tool: Const) -> bool:
    """Whether the header has the flag of this name."""
    return picture.flags & flag_bit(tool) != 0


@inline
def sample_offset(picture: Picture, plane: int, x: int, y: int) -> int:
    return picture.origin[plane] + y * picture.stride[min(plane, CHROMA)] + x


@inline
def map_at(picture: Picture, channel: int, x: int, y: int) -> I32:
    """x and y may be -1."""
    return picture.map + (
        picture.map_origin[channel] + (y >> LOG2_UNIT) * picture.map_stride[channel] + (x >> LOG2_UNIT)
    )


@inline
def has_pred_modes(picture: Picture) -> bool:
    return uses(picture, "block_copy") or uses(picture, "palette")


@inline
def vector_at(picture: Picture, channel: int, x: int, y: int) -> I32:
    """x and y may be -1."""
    return picture.vectors + (
        picture.map_origin[channel] + (y >> LOG2_UNIT) * picture.map_stride[channel] + (x >> LOG2_UNIT)
    )


@inline
def pred_mode_of(vector: int) -> int:
    """Of an entry of `Picture.vectors`."""
    return INTRA if vector == _MARKS[INTRA] else PALETTE if vector == _MARKS[PALETTE] else COPIED


@inline
def field(entry: Vec, place: Const) -> Vec:
    """One field of a map entry, or of a vector of them."""
    return (entry >> place[0]) & ((1 << place[1]) - 1)


@inline
def qp_of(entry: int) -> int:
    return _LOWEST_QP[field(entry, STEP_FIELD)] + field(entry, STEP_RANK_FIELD)


@inline
def luma_beneath(picture: Picture, block: Block) -> int:
    """The map entry of the luma at the centre of a chroma block."""
    x, y = block.x + (1 << (block.log2_width - 1)), block.y + (1 << (block.log2_height - 1))
    return map_at(picture, LUMA, x << picture.shift_x, y << picture.shift_y)[0]


@inline
def _density(block: Block) -> int:
    """The square root of the share of the area up to the last level, in sevenths, rounded up."""
    extent = 0
    for component in range(block.channel + 1):
        extent = max(extent, block.last[component] + 1 if block.transform[component] != NOT_CODED else 0)
    return _DENSITY[-(-extent * MAX_DENSITY**2 >> (block.log2_width + block.log2_height))]


@compiled
def _fill_entries(entries: I32, stride: int, block: Block, entry: int) -> None:
    for log2 in unrolled(LOG2_UNIT, LOG2_CTU + 1):
        if block.log2_width == log2:
            for row in range(1 << (block.log2_height - LOG2_UNIT)):
                store(entries + row * stride, splat(entry, "int32", 1 << (log2 - LOG2_UNIT)))


@compiled
def mark_block(picture: Picture, block: Block) -> None:
    """Enter a leaf in the map."""
    entry = block.mode << MODE_FIELD[0] | block.log2_width << WIDTH_FIELD[0] | block.log2_height << HEIGHT_FIELD[0]
    entry |= _density(block) << DENSITY_FIELD[0] | STEPS[block.qp] << STEP_FIELD[0]
    entry |= (block.qp - _LOWEST_QP[STEPS[block.qp]]) << STEP_RANK_FIELD[0]
    entry |= (block.x >> (block.log2_width - 1) & 1) << X_PHASE_FIELD[0]
    entry |= (block.y >> (block.log2_height - 1) & 1) << Y_PHASE_FIELD[0]
    stride = picture.map_stride[block.channel]
    _fill_entries(map_at(picture, block.channel, block.x, block.y), stride, block, entry)
    if has_pred_modes(picture):
        vector = block.vector if block.pred_mode == COPIED and block.channel == LUMA else _MARKS[block.pred_mode]
        _fill_entries(vector_at(picture, block.channel, block.x, block.y), stride, block, vector)


@inline
def block_qp(picture: Picture, block: Block) -> int:
    """That of the block's top left corner."""
    column = (block.x << (picture.shift_x * block.channel)) >> LOG2_QP_CELL
    row = (block.y << (picture.shift_y * block.channel)) >> LOG2_QP_CELL
    qp = picture.qp + picture.qp_offsets[row * picture.qp_stride + column] + picture.chroma_qp_offset * block.channel
    return min(max(qp, 0), MAX_QP)
