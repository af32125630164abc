"""The deblocking filter (8.7.2) for intra pictures, where every transform edge has a boundary strength of 2.

A vector holds 32 lines across edges: 32 columns of one horizontal edge, or 8 rows of each of four vertical edges.
"""

from saabcodec.headers.pps import MAX_QP
from saabcodec.limits import MAX_SIDE
from saabcodec.native import (
    I16,
    Const,
    Struct,
    Vec,
    array,
    bitmask,
    compiled,
    concat,
    inline,
    load,
    local,
    local_struct,
    shuffle,
    splat,
    store,
    table,
    unrolled,
    where,
)
from saabcodec.picture import Ctu, Picture, ctu_at, map_index, sample_offset
from saabcodec.transform.reconstruct import chroma_qp

GRID = 8  # edges lie this far apart, in the samples of their own plane
LANES = 32
SEGMENT = 4  # lines that share their decisions
# Table 8-12
BETA = table([0] * 16 + [*range(6, 19), *range(20, 65, 2)], "uint8")
_STEEP_TC = (5, 5, 6, 6, 7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 22, 24)
TC = table([0] * 18 + [1] * 9 + [2] * 4 + [3] * 4 + [4] * 3 + [*_STEEP_TC], "uint8")

_INTRA_TC_STEP = 2  # 2 * (bS - 1)
_P_SIDE, _Q_SIDE = 1, 2
_P3, _P2, _P1, _P0, _Q0, _Q1, _Q2, _Q3 = range(GRID)  # the samples of a line
_MAX_RUNS = MAX_SIDE // SEGMENT


class _Edges(Struct):
    """The edges of one row of 8x8 blocks in one direction, as runs of lines: 8 a run for luma, 4 for chroma."""

    sides: I16 = array(_MAX_RUNS)  # which sides may change; 0 where there is no edge to filter
    beta: I16 = array(_MAX_RUNS)
    tc: I16 = array(2 * _MAX_RUNS)  # those of Cr start at _MAX_RUNS


def _repeated(run: int) -> tuple[int, ...]:
    return tuple(lane // run for lane in range(LANES))


def _line_of_segment(line: int) -> tuple[int, ...]:
    return tuple(lane - lane % SEGMENT + line for lane in range(LANES))


def _interleaving(width: int, half: int) -> tuple[int, ...]:
    """Alternate `width` lanes of two vectors, from the low or the high half of each group of 8."""
    return tuple(
        (lane // width % 2) * LANES + lane // 8 * 8 + 4 * half + lane % 8 // (2 * width) * width + lane % width
        for lane in range(LANES)
    )


@inline
def _interleave(width: Const, source: I16, stride: int, target: I16, target_stride: int) -> None:
    for pair in unrolled(GRID // 2):
        first = pair // width * 2 * width + pair % width
        both = concat(load(source + first * stride, LANES), load(source + (first + width) * stride, LANES))
        store(target + 2 * pair * target_stride, shuffle(both, _interleaving(width, 0)))
        store(target + (2 * pair + 1) * target_stride, shuffle(both, _interleaving(width, 1)))


@inline
def _transpose(source: I16, stride: int, target: I16, target_stride: int) -> None:
    """Transpose each of four 8x8 blocks that lie side by side."""
    pairs, quads = local("int16", GRID * LANES), local("int16", GRID * LANES)
    _interleave(1, source, stride, pairs, LANES)
    _interleave(2, pairs, LANES, quads, LANES)
    _interleave(4, quads, LANES, target, target_stride)


@inline
def _spread(values: I16, run: Const) -> Vec:
    return shuffle(load(values, LANES // run), _repeated(run))


@inline
def _segment_sum(values: Vec) -> Vec:
    """The first line's value plus the last's, in all lines of each segment."""
    return shuffle(values, _line_of_segment(0)) + shuffle(values, _line_of_segment(SEGMENT - 1))


@inline
def _limit(values: Vec, bound: Vec) -> Vec:
    return min(max(values, -bound), bound)


@inline
def _filter_side(near: I16, step: int, far0: Vec, far1: Vec, delta: Vec, limits: tuple, peak: int) -> None:
    """8.7.2.5.7 on one side. `limits` bounds the strong changes, and the normal ones of samples 0 and 1."""
    strong, normal0, normal1 = limits
    s0, s1, s2 = load(near, LANES), load(near + step, LANES), load(near + 2 * step, LANES)
    inner = s1 + s0 + far0
    strong0 = _limit(((s2 + 2 * inner + far1 + 4) >> 3) - s0, strong)
    strong1 = _limit(((s2 + inner + 2) >> 2) - s1, strong)
    strong2 = _limit(((2 * load(near + 3 * step, LANES) + 3 * s2 + inner + 4) >> 3) - s2, strong)
    second = _limit((((s2 + s0 + 1) >> 1) - s1 + delta) >> 1, normal1)
    store(near, min(max(s0 + strong0 + _limit(delta, normal0), 0), peak))
    store(near + step, min(max(s1 + strong1 + second, 0), peak))
    store(near + 2 * step, s2 + strong2)


@inline
def _filter_luma(lines: I16, stride: int, edges: _Edges, run: int, peak: int) -> None:
    """8.7.2.5.3 and 8.7.2.5.6. A filter that is not chosen gets a limit of 0."""
    sides, beta, tc = _spread(edges.sides + run, GRID), _spread(edges.beta + run, GRID), _spread(edges.tc + run, GRID)
    p1, p0 = load(lines + _P1 * stride, LANES), load(lines + _P0 * stride, LANES)
    q0, q1 = load(lines + _Q0 * stride, LANES), load(lines + _Q1 * stride, LANES)
    dp = abs(load(lines + _P2 * stride, LANES) - 2 * p1 + p0)
    dq = abs(load(lines + _Q2 * stride, LANES) - 2 * q1 + q0)
    spread = abs(load(lines + _P3 * stride, LANES) - p0) + abs(load(lines + _Q3 * stride, LANES) - q0)
    zero, step = splat(0, "int16", LANES), q0 - p0
    flat = (2 * (dp + dq) < beta >> 2) & (spread < beta >> 3) & (abs(step) < (5 * tc + 1) >> 1)
    is_strong = _segment_sum(where(flat, zero, zero + 1)) == 0
    dp, dq = _segment_sum(dp), _segment_sum(dq)
    tc = where(dp + dq < beta, tc, zero)
    delta = (step + ((step - 3 * (q1 - p1) + 8) >> 3)) >> 1  # (9 * step - 3 * (q1 - p1) + 8) >> 4, within 16 bits
    strong, normal = where(is_strong, 2 * tc, zero), where(~is_strong & (abs(delta) < 10 * tc), tc, zero)
    delta, smooth = _limit(delta, tc), (beta + (beta >> 1)) >> 3
    for side in unrolled(_P_SIDE, _Q_SIDE + 1):
        allowed = (sides & side) != 0
        normal1 = where(allowed & ((dp if side == _P_SIDE else dq) < smooth), normal >> 1, zero)
        limits = where(allowed, strong, zero), where(allowed, normal, zero), normal1
        if side == _P_SIDE:
            _filter_side(lines + _P0 * stride, -stride, q0, q1, delta, limits, peak)
        else:
            _filter_side(lines + _Q0 * stride, stride, p0, p1, -delta, limits, peak)


@inline
def _filter_chroma(lines: I16, stride: int, sides: Vec, tc: Vec, peak: int) -> None:
    """8.7.2.5.8"""
    p1, p0 = load(lines + _P1 * stride, LANES), load(lines + _P0 * stride, LANES)
    q0, q1 = load(lines + _Q0 * stride, LANES), load(lines + _Q1 * stride, LANES)
    delta = _limit((((q0 - p0) << 2) + p1 - q1 + 4) >> 3, tc)
    store(lines + _P0 * stride, where((sides & _P_SIDE) != 0, min(max(p0 + delta, 0), peak), p0))
    store(lines + _Q0 * stride, where((sides & _Q_SIDE) != 0, min(max(q0 - delta, 0), peak), q0))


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
    edges.sides[run] = _P_SIDE * (1 - picture.unfiltered[before]) + _Q_SIDE * (1 - picture.unfiltered[after])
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
        if vertical:
            _transpose(block - _Q0, stride, turned, LANES)
            _filter_luma(turned, LANES, edges, run, peak)
            _transpose(turned, LANES, block - _Q0, stride)
        else:
            _filter_luma(block - _Q0 * stride, stride, edges, run, peak)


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
        sides = _spread(edges.sides + run, SEGMENT)
        if not bitmask(sides != 0):
            continue
        for plane in range(1, 3):
            tc = _spread(edges.tc + (plane - 1) * _MAX_RUNS + run, SEGMENT)
            block = picture.samples + sample_offset(picture, plane, run * SEGMENT, y)
            if vertical:
                _transpose(block - _Q0, stride, turned, LANES)
                _filter_chroma(turned, LANES, sides, tc, peak)
                _transpose(turned, LANES, block - _Q0, stride)
            else:
                _filter_chroma(block - _Q0 * stride, stride, sides, tc, peak)


@compiled
def deblock_picture(picture: Picture) -> None:
    """Filter, in place, the edges of each CTU that has `deblock` set. Reads the maps `tu_log2`, `qp`, `unfiltered`."""
    edges = local_struct(_Edges)
    for y in range(0, picture.height, GRID):
        _luma_row(True, picture, y, edges)
        _luma_row(False, picture, y, edges)
    for y in range(0, picture.height >> picture.shift_y if picture.chroma_format else 0, GRID):
        _chroma_row(True, picture, y, edges)
        _chroma_row(False, picture, y, edges)
