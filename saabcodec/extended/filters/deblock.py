"""HEVC's luma deblocking filter, on the block edges of every plane that lie on a grid of 8.

It works in bands of 8 rows around each line of the grid, which are independent of one another.
"""

from saabcodec.common.edge_filter import (
    BETA,
    GRID,
    LANES,
    P_SIDE,
    Q_SIDE,
    SEGMENT,
    SIDE,
    TC,
    filter_luma,
    spread,
    transpose_blocks,
)
from saabcodec.extended.picture import (
    CHROMA,
    HEIGHT_FIELD,
    WIDTH_FIELD,
    X_PHASE_FIELD,
    Y_PHASE_FIELD,
    Picture,
    field,
    map_at,
    qp_of,
    sample_offset,
)
from saabcodec.limits import MAX_QP
from saabcodec.native import I16, I32, Const, compiled, copy, inline, local, splat

_SEGMENTS = LANES // SEGMENT
_TC_STEP = 2  # as for HEVC's intra edges


@inline
def _describe(
    size_field: Const, phase_field: Const, before: int, after: int, place: int, bit_depth: int, limits: I16
) -> int:
    """Set one segment's beta and tc from the map entries on its sides. Returns tc, which is 0 where no edge is."""
    qp = (qp_of(before) + qp_of(after) + 1) >> 1
    size = 1 << field(after, size_field)
    is_edge = int(place & (size - 1) == (size >> 1) * field(after, phase_field)) & int(place > 0)
    limits[0] = BETA[min(qp, MAX_QP)] << (bit_depth - 8)
    limits[_SEGMENTS] = tc = (TC[min(qp, MAX_QP) + _TC_STEP] << (bit_depth - 8)) * is_edge
    return tc


@compiled
def _filter(lines: I16, stride: int, limits: I16, bit_depth: int) -> None:
    sides = splat(P_SIDE | Q_SIDE, "int16", LANES)
    beta = spread(limits, SEGMENT)
    tc = spread(limits + _SEGMENTS, SEGMENT)
    filter_luma(lines, stride, sides, beta, tc, (1 << bit_depth) - 1)


@inline
def _filter_vertical_edges(picture: Picture, channel: int, entries: I32, band: I16) -> None:
    """`entries` are those of the band's lower half."""
    stride, limits, turned = picture.stride[channel], local("int16", 2 * _SEGMENTS), local("int16", GRID * LANES)
    for x in range(0, picture.width[channel], LANES):
        strength = 0
        for segment in range(_SEGMENTS):
            edge = x + (segment >> 1) * GRID
            after = entries + (edge // SEGMENT - (~segment & 1) * picture.map_stride[channel])
            place = edge if edge < picture.width[channel] else 0
            strength |= _describe(
                WIDTH_FIELD, X_PHASE_FIELD, after[-1], after[0], place, picture.bit_depth, limits + segment
            )
        if strength:
            transpose_blocks(band + (x - SIDE), stride, turned, LANES)
            _filter(turned, LANES, limits, picture.bit_depth)
            transpose_blocks(turned, LANES, band + (x - SIDE), stride)


@inline
def _filter_horizontal_edge(picture: Picture, channel: int, entries: I32, y: int, band: I16) -> None:
    limits, above = local("int16", 2 * _SEGMENTS), entries - picture.map_stride[channel]
    for x in range(0, picture.width[channel], LANES):
        strength = 0
        for segment in range(_SEGMENTS):
            unit = x // SEGMENT + segment
            strength |= _describe(
                HEIGHT_FIELD, Y_PHASE_FIELD, above[unit], entries[unit], y, picture.bit_depth, limits + segment
            )
        if strength:
            _filter(band + x, picture.stride[channel], limits, picture.bit_depth)


@compiled
def deblock_bands(picture: Picture, plane: int, filters: bool, first: int, end: int, target: I16) -> None:
    """Copy the bands around the rows from `first` to `end`, multiples of 8, and filter them if asked."""
    channel = min(plane, CHROMA)
    for y in range(first, end, GRID):
        offset = sample_offset(picture, plane, 0, y - SIDE)
        for row in range(GRID):
            start = offset + row * picture.stride[channel]
            copy(target + start, picture.samples + start, picture.width[channel])
        if filters:
            entries = map_at(picture, channel, 0, y)
            _filter_vertical_edges(picture, channel, entries, target + offset)
            if y < picture.height[channel]:
                _filter_horizontal_edge(picture, channel, entries, y, target + offset)
