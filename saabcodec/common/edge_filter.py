"""The arithmetic of deblocking (8.7.2.5), on 32 lines across edges at once. It knows nothing of pictures.

A line is 8 samples, `stride` apart: p3 to p0, then q0 to q3. Lane i of each vector belongs to line i.
"""

from saabcodec.native import I16, Const, Vec, concat, inline, load, local, shuffle, splat, store, table, unrolled, where

GRID = 8  # edges lie this far apart, in the samples of their own plane
LANES = 32
SEGMENT = 4  # lines that share their decisions
# Table 8-12
BETA = table([0] * 16 + [*range(6, 19), *range(20, 65, 2)], "uint8")
_STEEP_TC = (5, 5, 6, 6, 7, 8, 9, 10, 11, 13, 14, 16, 18, 20, 22, 24)
TC = table([0] * 18 + [1] * 9 + [2] * 4 + [3] * 4 + [4] * 3 + [*_STEEP_TC], "uint8")

P_SIDE, Q_SIDE = 1, 2  # the bits of `sides`
SIDE = 4  # samples of a line on each side of its edge
_P3, _P2, _P1, _P0, _Q0, _Q1, _Q2, _Q3 = range(2 * SIDE)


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
def transpose_blocks(source: I16, stride: int, target: I16, target_stride: int) -> None:
    """Transpose each of four 8x8 blocks that lie side by side."""
    pairs, quads = local("int16", GRID * LANES), local("int16", GRID * LANES)
    _interleave(1, source, stride, pairs, LANES)
    _interleave(2, pairs, LANES, quads, LANES)
    _interleave(4, quads, LANES, target, target_stride)


@inline
def spread(values: I16, run: Const) -> Vec:
    """Each value for `run` lines."""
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
def filter_luma(lines: I16, stride: int, sides: Vec, beta: Vec, tc: Vec, peak: int) -> None:
    """8.7.2.5.3 and 8.7.2.5.6. `sides` says which sides may change. A filter that is not chosen gets a limit of 0."""
    p1, p0 = load(lines + _P1 * stride, LANES), load(lines + _P0 * stride, LANES)
    q0, q1 = load(lines + _Q0 * stride, LANES), load(lines + _Q1 * stride, LANES)
    dp = abs(load(lines + _P2 * stride, LANES) - 2 * p1 + p0)
    dq = abs(load(lines + _Q2 * stride, LANES) - 2 * q1 + q0)
    bend = abs(load(lines + _P3 * stride, LANES) - p0) + abs(load(lines + _Q3 * stride, LANES) - q0)
    zero, step = splat(0, "int16", LANES), q0 - p0
    flat = (2 * (dp + dq) < beta >> 2) & (bend < beta >> 3) & (abs(step) < (5 * tc + 1) >> 1)
    is_strong = _segment_sum(where(flat, zero, zero + 1)) == 0
    dp, dq = _segment_sum(dp), _segment_sum(dq)
    tc = where(dp + dq < beta, tc, zero)
    delta = (step + ((step - 3 * (q1 - p1) + 8) >> 3)) >> 1  # (9 * step - 3 * (q1 - p1) + 8) >> 4, within 16 bits
    strong, normal = where(is_strong, 2 * tc, zero), where(~is_strong & (abs(delta) < 10 * tc), tc, zero)
    delta, smooth = _limit(delta, tc), (beta + (beta >> 1)) >> 3
    for side in unrolled(P_SIDE, Q_SIDE + 1):
        allowed = (sides & side) != 0
        normal1 = where(allowed & ((dp if side == P_SIDE else dq) < smooth), normal >> 1, zero)
        limits = where(allowed, strong, zero), where(allowed, normal, zero), normal1
        if side == P_SIDE:
            _filter_side(lines + _P0 * stride, -stride, q0, q1, delta, limits, peak)
        else:
            _filter_side(lines + _Q0 * stride, stride, p0, p1, -delta, limits, peak)


@inline
def filter_chroma(lines: I16, stride: int, sides: Vec, tc: Vec, peak: int) -> None:
    """8.7.2.5.8"""
    p1, p0 = load(lines + _P1 * stride, LANES), load(lines + _P0 * stride, LANES)
    q0, q1 = load(lines + _Q0 * stride, LANES), load(lines + _Q1 * stride, LANES)
    delta = _limit((((q0 - p0) << 2) + p1 - q1 + 4) >> 3, tc)
    store(lines + _P0 * stride, where((sides & P_SIDE) != 0, min(max(p0 + delta, 0), peak), p0))
    store(lines + _Q0 * stride, where((sides & Q_SIDE) != 0, min(max(q0 - delta, 0), peak), q0))
