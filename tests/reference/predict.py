"""Intra prediction (8.4.4.2).

The neighbours of a block of size N are one list: up the left column from p[-1][2N - 1], the corner, then along the top.
"""

import numpy as np

from reference.tables import ANGLES, DC, HORIZONTAL, PLANAR, VERTICAL


def neighbours(plane, block, is_available, bit_depth):
    """With the substitution of 8.4.4.2.2."""
    x, y, reach = block.x, block.y, 2 * block.size
    places = [(x - 1, y + i) for i in range(reach - 1, -2, -1)] + [(x + i, y - 1) for i in range(reach)]
    found = [int(plane[py, px]) if is_available(px, py) else None for px, py in places]
    latest = next((sample for sample in found if sample is not None), 1 << bit_depth - 1)
    return [latest := latest if sample is None else sample for sample in found]


def smooth(line, block, sps):
    """8.4.4.2.3."""
    if block.mode == DC or block.size == 4 or (block.plane and sps.chroma_format != 3):
        return line
    if min(abs(block.mode - VERTICAL), abs(block.mode - HORIZONTAL)) <= {8: 7, 16: 1, 32: 0}[block.size]:
        return line
    if sps.strong_smoothing and (block.plane, block.size) == (0, 32):
        halves = line[:65], line[64:]
        if all(abs(half[0] + half[64] - 2 * half[32]) < 1 << sps.bit_depth - 5 for half in halves):
            left, top = ([((64 - i) * half[0] + i * half[64] + 32) >> 6 for i in range(65)] for half in halves)
            return left + top[1:]
    inner = [(line[i - 1] + 2 * line[i] + line[i + 1] + 2) >> 2 for i in range(1, len(line) - 1)]
    return [line[0], *inner, line[-1]]


def predict(line, block, bit_depth):
    size, mode = block.size, block.mode
    left, top = line[2 * size :: -1], line[2 * size :]  # each starts with the corner
    filter_edges = block.plane == 0 and size < 32
    if mode == PLANAR:
        return planar(np.array(left[1:]), np.array(top[1:]), size)
    if mode == DC:
        return dc(np.array(left[1 : size + 1]), np.array(top[1 : size + 1]), filter_edges)
    if mode >= 18:
        return angular(top, left, mode - VERTICAL, filter_edges, bit_depth)
    return angular(left, top, HORIZONTAL - mode, filter_edges, bit_depth).T


def planar(left, top, size):
    y, x = np.indices((size, size))
    across, down = (size - 1 - x) * left[y] + (x + 1) * top[size], (size - 1 - y) * top[x] + (y + 1) * left[size]
    return (across + down + size) // (2 * size)


def dc(left, top, filter_edges):
    size = len(top)
    value = (left.sum() + top.sum() + size) // (2 * size)
    samples = np.full((size, size), value)
    if filter_edges:
        samples[0], samples[:, 0] = (top + 3 * value + 2) >> 2, (left + 3 * value + 2) >> 2
        samples[0, 0] = (left[0] + 2 * value + top[0] + 2) >> 2
    return samples


def angular(main, side, slant, filter_edges, bit_depth):
    """A vertical mode, `slant` modes away from the axis. The horizontal ones are their transposes."""
    size, angle = len(main) // 2, ANGLES[abs(slant)] * (-1 if slant < 0 else 1)
    ref = dict(enumerate(main))
    if size * angle >> 5 < -1:
        inverse_angle = round(8192 / angle)
        ref |= {i: side[(i * inverse_angle + 128) >> 8] for i in range(size * angle >> 5, 0)}
    samples = np.zeros((size, size), int)
    for y, x in np.ndindex(size, size):
        whole, fraction = divmod((y + 1) * angle, 32)
        at = x + whole + 1
        samples[y, x] = ((32 - fraction) * ref[at] + fraction * ref[at + 1] + 16) >> 5 if fraction else ref[at]
    if angle == 0 and filter_edges:
        samples[:, 0] = np.clip(main[1] + ((np.array(side[1 : size + 1]) - side[0]) >> 1), 0, (1 << bit_depth) - 1)
    return samples
