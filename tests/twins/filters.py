"""The vector loop filters against plain twins that follow 8.7.2 and 8.7.3 line by line."""

from functools import partial
from itertools import product

import numpy as np

from saabcodec.hevc.filters.deblock import BETA, TC, deblock_picture
from saabcodec.hevc.filters.sao import apply_sao
from saabcodec.hevc.picture import SAO_BAND, SAO_EDGE, map_view, new_picture, plane_views
from twins.harness import Twin

CHROMA_QP = dict(zip(range(30, 44), (29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37), strict=True))
CASES = [(0, 8, 4), (1, 8, 4), (1, 8, 6), (1, 10, 5), (2, 12, 4), (2, 8, 5), (3, 12, 6), (3, 10, 4)]


def random_picture(chroma_format, bit_depth, log2_ctu):
    rng = np.random.default_rng([chroma_format, bit_depth, log2_ctu])
    picture = new_picture(136, 72, chroma_format, bit_depth, log2_ctu)
    picture.cb_qp_offset, picture.cr_qp_offset = rng.integers(-12, 13, 2)
    picture.filter_across_tiles = log2_ctu == 5

    def patches(shape, side, values):
        return rng.choice(values, shape).repeat(side, 0).repeat(side, 1)[: shape[0], : shape[1]]

    for plane in plane_views(picture):
        noise = rng.normal(size=plane.shape) * patches(plane.shape, 16, [0, 0.5, 2, 6, 900])
        level = patches(plane.shape, 32, [2, 128, 253]) + patches(plane.shape, 8, range(-6, 7))
        plane[:] = np.clip((level + noise) * (1 << bit_depth - 8), 0, (1 << bit_depth) - 1)
    for name, side, values in ("tu_log2", 4, [2, 3, 4]), ("qp", 2, range(10, 52)), ("unfiltered", 2, [0] * 7 + [1]):
        map_view(picture, name)[:] = patches(map_view(picture, name).shape, side, values)
    ctus = picture.ctus
    ctus["slice_index"] = ctus["slice_address"] = np.cumsum(rng.random(len(ctus)) < 0.3)
    ctus["filter_across_slices"] = ctus["slice_index"] % 2
    ctus["tile"] = np.arange(len(ctus)) % picture.ctu_columns > 1
    ctus["deblock"] = rng.random(len(ctus)) < 0.9
    ctus["beta_offset"], ctus["tc_offset"] = 2 * rng.integers(-6, 7, (2, len(ctus)))
    ctus["sao_type"] = rng.integers(0, 3, (len(ctus), 3))
    ctus["sao_class"] = rng.integers(0, np.where(ctus["sao_type"] == SAO_BAND, 32, 4))
    ctus["sao_offsets"] = rng.integers(-31, 32, (len(ctus), 3, 4))
    return picture


def ctu_at(picture, x, y):
    return picture.ctus[(y >> picture.log2_ctu) * picture.ctu_columns + (x >> picture.log2_ctu)]


def connected(picture, first, second):
    later = max(first, second, key=lambda ctu: ctu["slice_index"])
    across_slices = first["slice_index"] == second["slice_index"] or later["filter_across_slices"]
    return across_slices and (first["tile"] == second["tile"] or picture.filter_across_tiles)


def plain_luma_segment(p, q, beta, tc):
    """p[i] and q[i] are the four lines' samples at distance i from the edge."""
    dp, dq = abs(p[2] - 2 * p[1] + p[0])[::3], abs(q[2] - 2 * q[1] + q[0])[::3]
    if dp.sum() + dq.sum() >= beta:
        return p, q
    flat = (abs(p[3] - p[0]) + abs(q[0] - q[3]) < beta >> 3) & (abs(p[0] - q[0]) < (5 * tc + 1) >> 1)
    strong = all(flat[::3] & (2 * (dp + dq) < beta >> 2))
    delta = (9 * (q[0] - p[0]) - 3 * (q[1] - p[1]) + 8) >> 4
    results = []
    for a, b, d, sign in (p, q, dp, 1), (q, p, dq, -1):
        new = a.copy()
        if strong:
            new[0] = (a[2] + 2 * a[1] + 2 * a[0] + 2 * b[0] + b[1] + 4) >> 3
            new[1] = (a[2] + a[1] + a[0] + b[0] + 2) >> 2
            new[2] = (2 * a[3] + 3 * a[2] + a[1] + a[0] + b[0] + 4) >> 3
            results.append(np.clip(new, a - 2 * tc, a + 2 * tc))
            continue
        change = sign * np.clip(delta, -tc, tc)
        new[0] += change
        if d.sum() < (beta + (beta >> 1)) >> 3:
            new[1] += np.clip((((a[2] + a[0] + 1) >> 1) - a[1] + change) >> 1, -(tc >> 1), tc >> 1)
        results.append(np.where(abs(delta) < 10 * tc, new, a))
    return results


def plain_chroma_segment(p, q, tc):
    delta = np.clip((((q[0] - p[0]) << 2) + p[1] - q[1] + 4) >> 3, -tc, tc)
    return np.vstack([p[0] + delta, p[1:]]), np.vstack([q[0] - delta, q[1:]])


def plain_deblock(picture):
    planes = [plane.astype(int) for plane in plane_views(picture)]
    sizes, qps, unfiltered = (map_view(picture, name).astype(int) for name in ("tu_log2", "qp", "unfiltered"))
    scale, peak = 1 << picture.bit_depth - 8, (1 << picture.bit_depth) - 1
    for (index, plane), vertical in product(enumerate(planes), (True, False)):
        shift_x, shift_y = (picture.shift_x, picture.shift_y) if index else (0, 0)
        view = plane.T if vertical else plane
        for edge, start in product(range(8, view.shape[0], 8), range(0, view.shape[1], 4)):
            x, y = (edge << shift_x, start << shift_y) if vertical else (start << shift_x, edge << shift_y)
            px, py = x - vertical, y - (not vertical)
            ctu, before, after = ctu_at(picture, x, y), (py >> 2, px >> 2), (y >> 2, x >> 2)
            is_edge = (x if vertical else y) % (1 << sizes[after]) == 0
            if not (is_edge and ctu["deblock"] and connected(picture, ctu, ctu_at(picture, px, py))):
                continue
            qp = (qps[before] + qps[after] + 1) >> 1
            if index:
                qp += (picture.cb_qp_offset, picture.cr_qp_offset)[index - 1]
                qp = min(qp, 51) if picture.chroma_format != 1 else qp - 6 if qp > 43 else CHROMA_QP.get(qp, qp)
            beta = int(BETA[np.clip(qp + ctu["beta_offset"], 0, 51)]) * scale
            tc = int(TC[np.clip(qp + 2 + ctu["tc_offset"], 0, 53)]) * scale
            p, q = view[edge - 4 : edge, start : start + 4][::-1], view[edge : edge + 4, start : start + 4]
            results = plain_chroma_segment(p, q, tc) if index else plain_luma_segment(p, q, beta, tc)
            for side, result, at in zip((p, q), results, (before, after), strict=True):
                if not unfiltered[at]:
                    side[:] = np.clip(result, 0, peak)
    return planes


def plain_sao(picture):
    planes, unfiltered = [], map_view(picture, "unfiltered")
    links = np.array([[connected(picture, first, second) for second in picture.ctus] for first in picture.ctus])
    for index, view in enumerate(plane_views(picture)):
        plane, (y, x) = view.astype(int), np.indices(view.shape)
        luma_x, luma_y = (x << picture.shift_x, y << picture.shift_y) if index else (x, y)
        owner = (luma_y >> picture.log2_ctu) * picture.ctu_columns + (luma_x >> picture.log2_ctu)
        kind, kind_class = (picture.ctus[name][owner, index].astype(int) for name in ("sao_type", "sao_class"))
        shape, usable = 2, kind == SAO_EDGE
        for sign in (-1, 1):
            ny, nx = y + sign * np.take([0, 1, 1, 1], kind_class % 4), x + sign * np.take([1, 0, 1, -1], kind_class % 4)
            at = ny.clip(0, y.max()), nx.clip(0, x.max())
            usable &= (ny == at[0]) & (nx == at[1]) & links[owner, owner[at]]
            shape += np.sign(plane - plane[at])
        band = ((plane >> picture.bit_depth - 5) - kind_class) % 32
        category = np.where((kind == SAO_BAND) & (band < 4), band + 1, np.take([1, 2, 0, 3, 4], shape) * usable)
        offsets = np.pad(picture.ctus["sao_offsets"][:, index], ((0, 0), (1, 0)))[owner, category]
        offsets[unfiltered[luma_y >> 2, luma_x >> 2] != 0] = 0
        planes.append(np.clip(plane + offsets, 0, (1 << picture.bit_depth) - 1))
    return planes


def filter_twin(fast, plain, case):
    picture = random_picture(*case)
    before = picture.samples.copy()

    def run_fast(repeats):
        for _ in range(repeats):
            picture.samples[:] = before
            fast(picture)
        assert (picture.samples != before).any()
        return plane_views(picture)

    return Twin(run_fast, lambda: plain(random_picture(*case)))


TWINS = {
    f"{fast.__name__} {case}": partial(filter_twin, fast, plain, case)
    for fast, plain in ((deblock_picture, plain_deblock), (apply_sao, plain_sao))
    for case in CASES
}
