"""The deblocking filter (8.7.2) and sample adaptive offsets (7.3.8.3 and 8.7.3)."""

from dataclasses import dataclass

import numpy as np

from reference.tables import BETA, TC, chroma_qp

EDGE_DIRECTIONS = (1, 0), (0, 1), (1, 1), (-1, 1)  # by SaoEoClass, as (x, y)


def clip(value, low, high):
    return min(max(value, low), high)


def deblock(picture):
    """Vertical edges, then horizontal ones as the vertical edges of the transpose. All have strength 2."""
    sps, qps = picture.sps, picture.qps
    for number, (plane, (across, down)) in enumerate(zip(picture.planes, sps.steps, strict=True)):
        filter_vertical_edges(plane, number, picture.left_edges[::down, ::across], qps[::down, ::across], picture)
        filter_vertical_edges(plane.T, number, picture.top_edges[::down, ::across].T, qps[::down, ::across].T, picture)


def filter_vertical_edges(plane, number, edges, qps, picture):
    sps, pps, scale = picture.sps, picture.pps, picture.sps.bit_depth - 8
    for x in range(8, plane.shape[1], 8):
        for y in range(0, plane.shape[0], 4):
            if not edges[y, x]:
                continue
            qp, lines = (qps[y, x - 1] + qps[y, x] + 1) >> 1, plane[y : y + 4, x - 4 : x + 4]
            if number:
                qp = chroma_qp(qp + pps.qp_offsets[number], sps.chroma_format)
            tc = TC[clip(qp + 2 + pps.tc_offset, 0, 53)] << scale
            if number:
                delta = np.clip((4 * (lines[:, 4] - lines[:, 3]) + lines[:, 2] - lines[:, 5] + 4) >> 3, -tc, tc)
                lines[:, 3] += delta
                lines[:, 4] -= delta
            else:
                filter_luma(lines[:, 3::-1], lines[:, 4:], BETA[clip(qp + pps.beta_offset, 0, 51)] << scale, tc)
            np.clip(lines, 0, (1 << sps.bit_depth) - 1, out=lines)


def filter_luma(ps, qs, beta, tc):
    """Four lines on either side of an edge. Each line starts at the edge."""
    dp, dq = (abs(side[:, 2] - 2 * side[:, 1] + side[:, 0])[[0, 3]] for side in (ps, qs))
    if dp.sum() + dq.sum() >= beta:
        return
    strong = all(
        2 * d < beta >> 2 and abs(p[3] - p[0]) + abs(q[3] - q[0]) < beta >> 3 and abs(p[0] - q[0]) < (5 * tc + 1) >> 1
        for d, p, q in zip(dp + dq, ps[[0, 3]], qs[[0, 3]], strict=True)
    )
    for p, q in zip(ps, qs, strict=True):
        if strong:
            p[:3], q[:3] = strong_side(p, q, tc), strong_side(q, p, tc)
        elif abs(delta := (9 * (q[0] - p[0]) - 3 * (q[1] - p[1]) + 8) >> 4) < 10 * tc:
            delta = clip(delta, -tc, tc)
            for side, change, bend in (p, delta, dp.sum()), (q, -delta, dq.sum()):
                if bend < (beta + (beta >> 1)) >> 3:
                    side[1] += clip((((side[2] + side[0] + 1) >> 1) - side[1] + change) >> 1, -(tc >> 1), tc >> 1)
                side[0] += change


def strong_side(p, q, tc):
    filtered = [
        (p[2] + 2 * p[1] + 2 * p[0] + 2 * q[0] + q[1] + 4) >> 3,
        (p[2] + p[1] + p[0] + q[0] + 2) >> 2,
        (2 * p[3] + 3 * p[2] + p[1] + p[0] + q[0] + 4) >> 3,
    ]
    return np.clip(filtered, p[:3] - 2 * tc, p[:3] + 2 * tc)


@dataclass
class Sao:
    offsets: list
    band: int | None = None  # the first of four, if these are band offsets
    edge_class: int | None = None


def read_sao(cabac, picture, left, above):
    """A CTU's `Sao` or None for each plane. `left` and `above` are those of its neighbours, or None."""
    for neighbour in left, above:
        if neighbour is not None and cabac.bin("sao_merge"):
            return neighbour
    found = [None] * 3
    for plane in (plane for plane in range(3) if picture.header.sao[plane]):
        if plane < 2:
            used = cabac.bin("sao_type")
            is_edge = used and cabac.bypass()
        if not used:
            continue
        sizes = [cabac.unary((1 << min(picture.sps.bit_depth, 10) - 5) - 1) for _ in range(4)]
        if is_edge:
            edge_class = cabac.bypass(2) if plane < 2 else found[1].edge_class
            found[plane] = Sao([sizes[0], sizes[1], -sizes[2], -sizes[3]], edge_class=edge_class)
        else:
            found[plane] = Sao([-size if size and cabac.bypass() else size for size in sizes], band=cabac.bypass(5))
    return found


def apply_sao(picture):
    sps = picture.sps
    for number, (plane, (across, down)) in enumerate(zip(picture.planes, sps.steps, strict=True)):
        before = plane.tolist()
        for y, x in np.ndindex(plane.shape):
            if sao := picture.sao[x * across >> sps.log2_ctu, y * down >> sps.log2_ctu][number]:
                plane[y, x] += sao_offset(sao, before, x, y, sps.bit_depth)
        np.clip(plane, 0, (1 << sps.bit_depth) - 1, out=plane)


def sao_offset(sao, samples, x, y, bit_depth):
    sample = samples[y][x]
    if sao.band is not None:
        index = ((sample >> bit_depth - 5) - sao.band) % 32
        return sao.offsets[index] if index < 4 else 0
    dx, dy = EDGE_DIRECTIONS[sao.edge_class]
    places = (x - dx, y - dy), (x + dx, y + dy)
    if not all(0 <= px < len(samples[0]) and 0 <= py < len(samples) for px, py in places):
        return 0
    signs = sum((sample > samples[py][px]) - (sample < samples[py][px]) for px, py in places)
    return [*sao.offsets[:2], 0, *sao.offsets[2:]][2 + signs]
