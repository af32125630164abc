"""Loop filters."""

import numpy as np

from reference.extended.arithmetic import clip_depth, rounded_sum
from reference.extended.transforms import step_size
from reference.filters import filter_luma
from reference.tables import BETA, TC

WINDOW = 1, 1, 2, 2, 1, 1
OFFSETS = (1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2), (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3)
MARGIN = 3


def deblock(plane, map, depth):
    result, qps = plane.copy(), map.plane_of("qp")
    filter_upright_edges(result, map.owners, qps, depth)
    filter_upright_edges(result.T, map.owners.T, qps.T, depth)
    return result


def filter_upright_edges(plane, owners, qps, depth):
    for x in range(8, plane.shape[1], 8):
        for y in range(0, plane.shape[0], 4):
            if owners[y, x - 1] != owners[y, x]:
                qp, lines = (qps[y, x - 1] + qps[y, x] + 1) >> 1, plane[y : y + 4, x - 4 : x + 4]
                filter_luma(lines[:, 3::-1], lines[:, 4:], BETA[qp] << depth - 8, TC[qp + 2] << depth - 8)
                lines[:] = clip_depth(lines, depth)


def shifter(plane):
    """A function that gives the sample at an offset from each of the plane's. The edges repeat."""
    padded, (height, width) = np.pad(plane, MARGIN, "edge"), plane.shape
    return lambda x, y: padded[MARGIN + y : MARGIN + y + height, MARGIN + x : MARGIN + x + width]


def steps_of(map):
    return np.vectorize(step_size)(map.plane_of("qp")) >> 4


def cell_classes(plane, steps, densities, depth):
    """`steps` and `densities` have an entry for each cell."""
    padded, (height, width) = np.pad(plane, MARGIN, "edge"), plane.shape
    gx = (padded[1:-1, 2:] - padded[1:-1, :-2]) >> max(depth - 10, 0)
    gy = (padded[2:, 1:-1] - padded[:-2, 1:-1]) >> max(depth - 10, 0)

    def around(values):
        places = np.ndindex(6, 6)
        return sum(WINDOW[y] * WINDOW[x] * values[y : y + height : 2, x : x + width : 2] for y, x in places)

    xx, yy, xy = around(gx * gx), around(gy * gy), around(gx * gy)
    t, a, b = xx + yy, xx - yy, 2 * xy
    larger, smaller = np.maximum(abs(a), abs(b)), np.minimum(abs(a), abs(b))
    direction = 8 * (b < 0) + 4 * (a < 0) + 2 * (abs(a) > abs(b)) + (5 * smaller > 2 * larger)
    coherence = sum(larger + ((3 * smaller) >> 3) > k * (t >> 5) for k in (13, 22, 29))
    strength = sum(t > k * (steps**2 >> 2 + 2 * max(10 - depth, 0)) for k in (1, 4, 10, 32, 96, 256, 1024))
    return 512 * np.minimum((densities + 1) >> 1, 3) + 64 * strength + 16 * coherence + direction


def taps(deblocked, unfiltered, luma_down, map, depth):
    """All 32, for each sample. Luma has no `guide`."""
    p, u, c = shifter(deblocked), shifter(unfiltered), deblocked
    limit = np.maximum((14 * steps_of(map)) >> (16 - depth), 1)

    def lim(values):
        return np.clip(values, -limit, limit)

    found = []
    for x, y in OFFSETS:
        found += [(p(x, y) - c) + (p(-x, -y) - c), lim(p(x, y) - c) + lim(p(-x, -y) - c)]
    found += [u(0, 0) - c, lim(u(0, 0) - c)]
    found += [u(x, y) + u(-x, -y) - 2 * c for x, y in OFFSETS[:2]]
    if luma_down is not None:
        g = shifter(luma_down)
        found += [g(x, y) + g(-x, -y) - 2 * g(0, 0) for x, y in OFFSETS[:4]]
    else:
        rows, columns = np.indices(c.shape)
        for (x, y), within, side in (
            ((1, 0), columns - map.plane_of("x"), map.plane_of("width")),
            ((0, 1), rows - map.plane_of("y"), map.plane_of("height")),
        ):
            ends, before, after = [within == 0, within == side - 1], p(-x, -y) - c, p(x, y) - c
            found += [np.select(ends, [before, after]), np.select(ends, [after, before])]
    return np.stack(found, axis=-1)


def class_weights(models, plane, settings):
    weights = models.filters(plane) if settings.fixed else np.zeros((2048, 32), int)
    if groups := len(settings.changes):
        strengths = np.arange(2048) // 64 % 8
        weights = (weights + 8 * settings.changes[strengths * groups // 8]).astype(np.int16).astype(int)
    return weights


def filter_plane(picture, plane):
    header, map, unfiltered = picture.header, picture.maps[plane > 0], picture.samples[plane]
    deblocked = deblock(unfiltered, map, header.depth) if header.deblock else unfiltered
    settings = header.filters[plane]
    if not settings.fixed and not len(settings.changes):
        return deblocked
    classes = cell_classes(deblocked, steps_of(map)[::2, ::2], map.plane_of("density")[::2, ::2], header.depth)
    picture.filter_classes.update(classes.ravel().tolist())
    weights = class_weights(picture.models, plane, settings)[classes.repeat(2, 0).repeat(2, 1)]
    sums = (weights * taps(deblocked, unfiltered, picture.luma_down if plane else None, map, header.depth)).sum(-1)
    return clip_depth(deblocked + rounded_sum(sums, 10), header.depth)
