"""The deblocking filter (8.7.2) for intra pictures, where every transform edge has a boundary strength of 2.

A vector holds 32 lines across edges: 32 columns of one horizontal edge, or 8 rows of each of four vertical edges.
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
    filter_chroma,
    filter_luma,
    spread,
    transpose_blocks,
)
from saabcodec.common.quantiser import chroma_qp
from saabcodec.hevc.picture import Ctu, Picture, ctu_at, map_index, sample_offset
from saabcodec.limits import MAX_QP, MAX_SIDE
from saabcodec.native import (
    I16,
    Const,
    Struct,
    array,
    bitmask,
    compiled,
    inline,
    load,
    local,
    local_struct,
)

VERTICAL_EDGES, HORIZONTAL_EDGES, ALL_EDGES = 1, 2, 3
_INTRA_TC_STEP = 2  # 2 * (bS - 1)
_MAX_RUNS = MAX_SIDE // SEGMENT


class _Edges(Struct):
    """The edges of one row of 8x8 blocks in one direction, as runs of lines: 8 a run for luma, 4 for chroma."""

    sides: I16 = array(_MAX_RUNS)  # which sides may change; 0 where there is no edge to filter
    beta: I16 = array(_MAX_RUNS)
    tc: I16 = array(2 * _MAX_RUNS)  # those of Cr start at _MAX_RUNS


@inline
def _may_cross(picture: Picture, ctu: Ctu, x: int, y: int) -> bool:
    """filterEdgeFlag at the border between `ctu` and the luma sample (x, y) left of it or above it."""
    if x < 0 or y < 0:
        return False
    other = ctu_at(picture, x, y)
    same_slice, same_tile = other.slice_address == ctu.slice_address, other.tile == ctu.tile
    return (same_slice or ctu.filter_across_slices) and (same_tile or picture.filter_across_tiles)


@inline
def _tc(qp: int, ctu: Ctu, bit_depth: int) -> int:
    return TC[min(max(qp + _INTRA_TC_STEP + ctu.tc_offset, 0), MAX_QP + _INTRA_TC_STEP)] << (bit_depth - 8)


@inline
def _describe(is_luma: Const, vertical: Const, picture: Picture, x: int, y: int, edges: _Edges, run: int) -> None:
    """Fill in the run whose first sample after the edge lies at luma (x, y)."""
    after, across = map_index(picture, x, y), x if vertical else y
    if x >= picture.width or y >= picture.height or across & ((1 << picture.tu_log2[after]) - 1):
        edges.sides[run] = 0
        return
    ctu = ctu_at(picture, x, y)
    inside = across & ((1 << picture.log2_ctu) - 1) != 0
    if not (ctu.deblock and (inside or _may_cross(picture, ctu, x - int(vertical), y - int(not vertical)))):
        edges.sides[run] = 0
        return
    before = after - (1 if vertical else picture.map_stride)
    edges.sides[run] = P_SIDE * (1 - picture.unfiltered[before]) + Q_SIDE * (1 - picture.unfiltered[after])
    qp, depth = (picture.qp[before] + picture.qp[after] + 1) >> 1, picture.bit_depth
    if is_luma:
        edges.beta[run] = BETA[min(max(qp + ctu.beta_offset, 0), MAX_QP)] << (depth - 8)
        edges.tc[run] = _tc(qp, ctu, depth)
    else:
        edges.tc[run] = _tc(chroma_qp(picture.chroma_format, qp + picture.cb_qp_offset), ctu, depth)
        edges.tc[_MAX_RUNS + run] = _tc(chroma_qp(picture.chroma_format, qp + picture.cr_qp_offset), ctu, depth)


@compiled
def _luma_row(vertical: Const, picture: Picture, y: int, edges: _Edges) -> None:
    """The left edges, or the top edges, of a row of 8x8 blocks."""
    runs = LANES // GRID
    stride, peak = picture.stride[0], (1 << picture.bit_depth) - 1
    count = (picture.width + LANES - 1) // LANES * runs
    for run in range(count):
        _describe(True, vertical, picture, run * GRID, y, edges, run)
    turned = local("int16", GRID * LANES)
    for run in range(0, count, runs):
        if not bitmask(load(edges.sides + run, runs) != 0):
            continue
        block = picture.samples + sample_offset(picture, 0, run * GRID, y)
        sides, beta = spread(edges.sides + run, GRID), spread(edges.beta + run, GRID)
        tc = spread(edges.tc + run, GRID)
        if vertical:
            transpose_blocks(block - SIDE, stride, turned, LANES)
            filter_luma(turned, LANES, sides, beta, tc, peak)
            transpose_blocks(turned, LANES, block - SIDE, stride)
        else:
            filter_luma(block - SIDE * stride, stride, sides, beta, tc, peak)


@compiled
def _chroma_row(vertical: Const, picture: Picture, y: int, edges: _Edges) -> None:
    """As `_luma_row`, for both chroma planes."""
    runs = LANES // SEGMENT
    stride, peak = picture.stride[1], (1 << picture.bit_depth) - 1
    count = ((picture.width >> picture.shift_x) + LANES - 1) // LANES * runs
    for run in range(count):
        x, down = ((run >> 1) * GRID, (run & 1) * SEGMENT) if vertical else (run * SEGMENT, 0)
        _describe(False, vertical, picture, x << picture.shift_x, (y + down) << picture.shift_y, edges, run)
    turned = local("int16", GRID * LANES)
    for run in range(0, count, runs):
        sides = spread(edges.sides + run, SEGMENT)
        if not bitmask(sides != 0):
            continue
        for plane in range(1, 3):
            tc = spread(edges.tc + (plane - 1) * _MAX_RUNS + run, SEGMENT)
            block = picture.samples + sample_offset(picture, plane, run * SEGMENT, y)
            if vertical:
                transpose_blocks(block - SIDE, stride, turned, LANES)
                filter_chroma(turned, LANES, sides, tc, peak)
                transpose_blocks(turned, LANES, block - SIDE, stride)
            else:
                filter_chroma(block - SIDE * stride, stride, sides, tc, peak)


@compiled
def deblock_rows(picture: Picture, top: int, bottom: int, directions: int) -> None:
    """Filter, in place, the edges in a band of luma rows. Reads the maps `tu_log2`, `qp` and `unfiltered`.

    `top` is a multiple of 16. Bands can run side by side, if all do their vertical edges before any its horizontal.
    """
    edges = local_struct(_Edges)
    for y in range(top, bottom, GRID):
        if directions & VERTICAL_EDGES:
            _luma_row(True, picture, y, edges)
        if directions & HORIZONTAL_EDGES:
            _luma_row(False, picture, y, edges)
    for y in range(top >> picture.shift_y, bottom >> picture.shift_y if picture.chroma_format else 0, GRID):
        if directions & VERTICAL_EDGES:
            _chroma_row(True, picture, y, edges)
        if directions & HORIZONTAL_EDGES:
            _chroma_row(False, picture, y, edges)


@compiled
def deblock_picture(picture: Picture) -> None:
    """Filter the edges of each CTU that has `deblock` set."""
    deblock_rows(picture, 0, picture.height, ALL_EDGES)
