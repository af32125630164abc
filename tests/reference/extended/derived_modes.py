"""Derived modes."""

import math
from itertools import accumulate

import numpy as np

from reference.extended.prediction import lines_around
from reference.extended.transforms import step_size

DIRECTION_STEPS = 3, 9, 16, 23, 30, 38, 47, 58
ABSENT = 67


def side_tensor(lines, length):
    """Along the side, across it, and their product."""
    near, far, k = *lines, np.arange(length)
    along, across = near[k] + far[k] - near[k - 1] - far[k - 1], near[k] + near[k - 1] - far[k] - far[k - 1]
    return [int(products.sum()) * 64 // length for products in (along * along, across * across, along * across)]


def tensor_row(xx, yy, xy, floor):
    a, b = xx - yy, 2 * xy
    larger, smaller = max(abs(a), abs(b), 1), min(abs(a), abs(b))
    ratio = 64 * smaller // larger
    direction = sum(ratio >= step for step in DIRECTION_STEPS)
    direction = 16 - direction if abs(a) < abs(b) else direction
    direction = 32 - direction if a < 0 else direction
    direction = (64 - direction) % 64 if b < 0 else direction
    length = larger * round(math.hypot(128, 2 * ratio + 1))
    return 4 * direction + sum(length > k * (xx + yy + floor) for k in (64, 102, 119))


def clues(picture, block):
    x, y, w, h, size = block.x, block.y, block.width, block.height, block.size_class

    def mode(x, y, is_there=True):
        return picture.maps[0].at(x, y).mode if is_there else ABSENT

    ends = [mode(x - 1, y), mode(x, y - 1), mode(x - 1, y + h - 1), mode(x + w - 1, y - 1)]
    top, left = lines_around(picture.samples[0], block, picture.header.depth)
    (top_xx, top_yy, top_xy), (left_yy, left_xx, left_xy) = side_tensor(top, w), side_tensor(left, h)
    xx, yy = top_xx + left_xx, top_yy + left_yy
    floor = 2 * ((int(step_size(block.qp)) >> 4 << picture.header.depth) >> 10) ** 2 + 1
    return [
        *(201 * number + 3 * end + (w >= h) + (w > h) for number, end in enumerate(ends)),
        804 + mode(x - 8, y + h // 2),
        872 + mode(x + w // 2, y - 8),
        940 + mode(x - 1, y + h, block.left_available > h),
        1008 + mode(x + w, y - 1, block.top_available > w),
        1076 + mode(x - 1, y - 1, x and y),
        1144 + (ends[2] if ends[2] == ends[3] else ABSENT),
        1212 + 4 * (5 * ends.count(0) + ends.count(1)) + size,
        1312 + 7 * block.oriented_shape + block.qp // 8,
        1417 + 4 * min(max((xx + yy).bit_length() - floor.bit_length(), 0), 11) + size,
        1465 + tensor_row(left_xx, left_yy, left_xy, floor),
        1721 + tensor_row(top_xx, top_yy, top_xy, floor),
        1977 + tensor_row(xx, yy, top_xy + left_xy, floor),
    ]


def read_derived_mode(picture, block):
    sums, coder = picture.models.arrays["mode_costs"][clues(picture, block)].sum(0, int), picture.symbols.coder
    costs = np.minimum(sums - sums.min(), 224).tolist()
    weights = [(64 * round(255 * 2 ** (-(cost & 15) / 16)) >> (cost >> 4)) + 1 for cost in costs]
    unit, ends = coder.range // sum(weights), [0, *accumulate(weights)]
    block.mode = coder.choose("derived mode", lambda mode: ends[mode + 1] * unit, range(67))
    coder.narrow(ends[block.mode] * unit, weights[block.mode] * unit)
