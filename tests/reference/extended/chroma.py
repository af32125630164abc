"""Prediction of chroma from luma, and of Cr from Cb."""

import numpy as np

from reference.extended.arithmetic import clip_depth, rounded
from reference.tables import numbers

SLOPES = numbers("0 4 -4 9 -9 15 -15 22 -22 32 -32 46 -46 64 -64 88")
SHARES = numbers("0 -16 16 -32 32 -56 56")


def make_guide(luma, header):
    if header.chroma_format == 3:
        return luma.copy()
    sums = luma[::2] + luma[1::2] if header.chroma_format == 1 else 2 * luma
    x = np.arange(luma.shape[1] // 2)
    third = 2 * x + 1 if header.chroma_format == 1 and header.siting % 2 else np.maximum(2 * x - 1, 0)
    return rounded(2 * sums[:, 2 * x] + sums[:, 2 * x + 1] + sums[:, third], 3)


def follow_luma(picture, block, plane, prediction):
    luma_down, depth = picture.luma_down, picture.header.depth
    detail = luma_down[block.window] - picture.predict(luma_down, block)
    if block.follows == 2:
        slope = SLOPES[block.slopes[plane - 1]]
    else:
        slope = derived_slope(border(luma_down, block), border(picture.samples[plane], block), depth)
    return clip_depth(prediction + rounded(detail * slope, 6), depth)


def border(plane, block):
    x, y = block.x, block.y
    top = plane[y - 2 : y, x : x + min(block.width, block.top_available)]
    left = plane[y : y + min(block.height, block.left_available), x - 2 : x]
    return np.concatenate([top.ravel(), left.ravel()])


def derived_slope(g, c, depth):
    n = len(g)
    variance = n * (g @ g) - g.sum() ** 2 + (n * n << 2 * (depth - 8)) + 1
    covariance = n * (g @ c) - g.sum() * c.sum()
    return min(max((128 * covariance + variance) // (2 * variance), -128), 128)


def mix(prediction, change, symbol, depth):
    return clip_depth(prediction + rounded(change * SHARES[symbol], 6), depth)
