"""Colour transform."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from reference.extended.arithmetic import clip_depth, rounded


def read_axes(bits, header):
    first, second = ([bits.se() for _ in range(3)] for _ in range(2))
    assert header.chroma_format == 3 and max(map(abs, first + second)) <= 255 and np.cross(first, second).any()
    return first, second


def weights(axis):
    length = sum(Decimal(int(entry)) ** 2 for entry in axis).sqrt()
    exact = (65536 * Decimal(3).sqrt() * int(entry) / length for entry in axis)
    return [int(value.to_integral_value(ROUND_HALF_UP)) for value in exact]


def to_gbr(planes, header):
    first, third = header.axes[0], np.cross(*header.axes)
    matrix = np.array([weights(axis) for axis in (first, np.cross(third, first), third)])
    sums = np.tensordot(matrix.T, np.array(planes, np.int64) - 2 ** (header.depth - 1), 1)
    samples = rounded(sums, 16 + header.depth - header.output_depth) + 2 ** (header.output_depth - 1)
    return list(clip_depth(samples, header.output_depth))
