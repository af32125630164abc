"""Prediction from the lines around a block: by formula, and learned."""

import numpy as np

from reference.extended.arithmetic import clip_depth, log2, rounded, rounded_sum
from reference.extended.blocks import DC, PLANAR
from reference.extended.transforms import dct_pair, inverse_of_pair
from reference.tables import numbers

SLOPES = numbers("0 1 2 3 4 6 8 10 12 14 16 18 20 23 26 29 32 35 39 45 51 57 64 73 86 102 128")
SMOOTH_BEYOND = {2: 24, 3: 14, 4: 2, 5: 0, 6: 0}
SHARP_WEIGHTS = {
    -1: numbers("0 -1 -2 -2 -3 -4 -4 -4 -4 -5 -5 -5 -5 -5 -4 -4 -4 -4 -3 -3 -3 -2 -2 -2 -2 -1 -1 -1 0 0 0 0"),
    1: numbers("0 1 2 4 6 8 10 12 14 17 20 22 25 28 30 33 36 39 41 44 47 49 51 53 56 57 59 60 62 63 63 63"),
    2: numbers("0 0 0 0 0 -1 -1 -1 -2 -2 -2 -2 -3 -3 -3 -4 -4 -4 -4 -5 -5 -5 -5 -5 -4 -4 -4 -4 -3 -2 -2 -1"),
}


class Line:
    """Indexed from -2 on, by numbers or arrays. It repeats its last sample for ever."""

    def __init__(self, samples):
        self.samples = np.array(samples)

    def __getitem__(self, i):
        assert np.min(i) >= -2
        return self.samples[np.minimum(i + 2, len(self.samples) - 1)]


def lines_around(plane, block, depth):
    """The upright block's two top lines and two left lines."""
    x, y = block.x, block.y
    spare = plane[y - 1, x] if block.top_available else plane[y, x - 1] if block.left_available else 1 << depth - 1

    def line(row, start, real):
        corner = row[start - 2 : start] if block.top_available and block.left_available else [spare] * 2
        return Line([*corner, *(row[start : start + real] if real else [spare])])

    top = [line(plane[y - 1 - away], x, min(block.top_available, 2 * block.width)) for away in range(2)]
    left = [line(plane.T[x - 1 - away], y, min(block.left_available, 2 * block.height)) for away in range(2)]
    return top, left


def predict(picture, plane, block):
    """The upright prediction of a block in an array of samples."""
    depth, (width, height, mode) = picture.header.depth, block.canonical
    top, left = lines_around(plane, block, depth)[:: -1 if block.transposed else 1]
    if not picture.header.learned_prediction:
        return block.upright(by_formula(top[0], left[0], width, height, mode, depth))
    base, inputs = features(top, left, width, height, block.small)
    sums = picture.models.predictor(width, height, mode) @ inputs
    if block.small:
        samples = base + rounded_sum(sums, 9).reshape(height, width)
    else:
        spectrum = rounded_sum(sums, depth - 3).reshape(8, 8)
        samples = by_formula(top[0], left[0], width, height, mode, depth)
        samples += inverse_of_pair(dct_pair(width, height, block.channel == 0), spectrum, depth)
    return block.upright(clip_depth(samples, depth))


def features(top, left, width, height, small):
    def along(line, side):
        samples = line[np.arange(2 * side)]
        return samples if small else rounded_mean(samples.reshape(16, -1))

    def probes(line, side):
        return line[np.array([0, side // 4, side // 2, side - 1])]

    base = rounded_mean(np.concatenate([probes(top[0], width), probes(left[0], height)]))
    corner = [top[0][-1], top[1][-1], left[1][-1], top[1][-2]]
    lines = [along(line, width) for line in top] + [along(line, height) for line in left]
    return base, np.concatenate([*lines, corner]) - base


def rounded_mean(runs):
    return (runs.sum(-1) + runs.shape[-1] // 2) // runs.shape[-1]


def fade(scale, i):
    return 32 >> np.minimum((2 * i) >> scale, 6)


def by_formula(top, left, width, height, mode, depth):
    if mode in (PLANAR, DC):
        return clip_depth(planar_or_dc(top, left, width, height, mode), depth)
    if mode < {2: 8, 4: 12}.get(width // height, 0):
        mode += 65
    if mode >= 34:
        return angular(top, left, width, height, mode - 50, depth)
    return angular(left, top, height, width, 18 - mode, depth).T


def planar_or_dc(top, left, w, h, mode):
    (y, x), log_area = np.indices((h, w)), log2(w) + log2(h)
    if mode == DC:
        v = h * top[np.arange(w)].sum() + w * left[np.arange(h)].sum()
    else:
        v = w * ((h - 1 - y) * top[x] + (y + 1) * left[h]) + h * ((w - 1 - x) * left[y] + (x + 1) * top[w])
    p, scale = (w * h + v) >> (log_area + 1), (log_area - 2) >> 2
    return p + rounded((left[y] - p) * fade(scale, x), 6) + rounded((top[x] - p) * fade(scale, y), 6)


def angular(top, left, w, h, distance, depth):
    (y, x), log_area = np.indices((h, w)), log2(w) + log2(h)
    slope = SLOPES[abs(distance)] * (-1 if distance < 0 else 1)
    inverse = round(16384 / abs(slope)) if slope else 0

    def reference(i):
        projected = np.minimum((np.maximum(-1 - i, 0) * inverse + 256) >> 9, h) - 1
        return 4 * np.where(i >= -1, top[np.maximum(i, -1)], left[projected])

    i, phase = x + (((y + 1) * slope) >> 5), ((y + 1) * slope) & 31
    if abs(distance) > SMOOTH_BEYOND[log_area >> 1]:
        weights = {-1: 16 - (phase >> 1), 1: 16 + (phase >> 1), 2: phase >> 1}
    else:
        weights = {j: np.array(row)[phase] for j, row in SHARP_WEIGHTS.items()}
    changes = sum(rounded((reference(i + j) - reference(i)) * weight, 6) for j, weight in weights.items())
    p = clip_depth(rounded(reference(i) + changes, 2), depth)
    if distance == 0:
        p += rounded((left[y] - left[-1]) * fade((log_area - 2) >> 2, x), 6)
    elif distance > 0 and (scale := min(log2(h) + 9 - (3 * inverse - 2).bit_length(), 2)) >= 0:
        p += rounded((left[y + (((x + 1) * inverse + 256) >> 9)] - p) * fade(scale, x), 6)
    return clip_depth(p, depth)
