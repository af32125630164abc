"""The vector kernels of the search for block copy."""

from functools import partial

import numpy as np

from saabcodec.extended.picture import Block, Picture, new_picture, plane_views
from saabcodec.native import F64, I16, I32, compiled
from saabenc.extended.search.hashes import LANES, NO_BUCKET, WINDOWS, HashIndex, find_buckets
from saabenc.extended.search.ibc import squared_error
from saabenc.extended.search.repeats import CORNER_BITS, unit_corners
from twins.harness import Twin, samples

STRIDE, BUCKET_BITS = 64, 20


@compiled
def errors_often(first: I16, second: I16, block: Block, repeats: int) -> int:
    found = 0
    for _ in range(repeats):
        found += squared_error(first, second, STRIDE, block, 1e30)
    return found // repeats


def error_twin(log2_width, log2_height):
    first, second = samples(12, STRIDE, STRIDE), samples(12, STRIDE, STRIDE, seed=1)
    block, window = Block(log2_width=log2_width, log2_height=log2_height), np.s_[: 1 << log2_height, : 1 << log2_width]
    return Twin(
        lambda repeats: [errors_often(first, second, block, repeats)],
        lambda: [np.square(first.astype(int) - second)[window].sum()],
    )


@compiled
def corners_often(source: I16, error_bits: float, found: F64, repeats: int) -> None:
    for _ in range(repeats):
        found[0] = unit_corners(source + STRIDE + 1, STRIDE, error_bits)


def corners_twin():
    source, found, error_bits = samples(12, 5, STRIDE), np.zeros(1), 1e-6

    def fast(repeats):
        corners_often(source, error_bits, found, repeats)
        return found

    errors = np.diff(np.diff(source[:, :5].astype(int), axis=0), axis=1)
    return Twin(fast, lambda: [np.minimum(errors**2 * error_bits / CORNER_BITS, 1).sum()], 1e-5)


@compiled
def buckets_often(index: HashIndex, picture: Picture, kind: int, buckets: I32, repeats: int) -> None:
    for _ in range(repeats):
        for x in range(0, picture.width[0], LANES):
            find_buckets(index, picture, picture.samples, kind, x, 0, buckets + x)


def buckets_twin(kind):
    """Two windows share a bucket just if their cells are equal. Those of flat or straight cells have none."""
    picture, buckets, (log2_side, bits) = (
        new_picture(256, 8, "400", 12),
        np.zeros(256, np.int32),
        WINDOWS[kind].tolist(),
    )
    (luma,), side, count = plane_views(picture), 1 << log2_side, 256 - 8
    luma[:] = np.tile(samples(12, 8, 32), 8) ^ samples(4, 8, 256, seed=1)
    luma[:, 100:120], luma[:, 140:160] = luma[:1, 100:120], luma[:, :1]

    def first_alike(keys):
        return [[keys.index(key) if key is not None else -1 for key in keys]]

    def fast(repeats):
        buckets_often(HashIndex(bits=BUCKET_BITS), picture, kind, buckets, repeats)
        return first_alike([None if bucket == NO_BUCKET else bucket for bucket in buckets[:count].tolist()])

    def key(x):
        cells = luma[: 4 * side, x : x + 4 * side].reshape(4, side, 4, side).sum((1, 3)) >> 12 + 2 * log2_side - bits
        return cells.tolist() if np.diff(cells, axis=0).any() and np.diff(cells, axis=1).any() else None

    return Twin(fast, lambda: first_alike([key(x) for x in range(count)]))


TWINS = {f"copy's error {1 << w}x{1 << h}": partial(error_twin, w, h) for w, h in ((2, 2), (2, 4), (4, 2), (6, 6))}
TWINS |= {f"256 hashes of kind {kind}": partial(buckets_twin, kind) for kind in range(len(WINDOWS))}
TWINS["a unit's corners"] = corners_twin
