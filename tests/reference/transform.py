"""Scaling and HEVC's inverse transforms (8.6.2 to 8.6.4)."""

import functools

import numpy as np

from reference.tables import DST, LEVEL_SCALE, dct, scan


def clip16(values):
    return np.clip(values, -32768, 32767)


def round_shift(values, shift):
    return (values + (1 << shift - 1)) >> shift


@functools.cache
def scan_positions(size, scan_idx):
    """The rows and the columns of a block's coefficients: sub-blocks in the scan, and the same scan within each."""
    order = [(4 * gy + y, 4 * gx + x) for gx, gy in scan(size // 4, scan_idx) for x, y in scan(4, scan_idx)]
    return tuple(np.transpose(order))


def scale(levels, block, qp, bit_depth):
    return clip16(round_shift(levels * 16 * LEVEL_SCALE[qp % 6] << qp // 6, bit_depth + block.log2 - 5))


def inverse_transform(coefficients, block, bit_depth):
    matrix = DST if (block.plane, block.size) == (0, 4) else dct(block.size)
    return round_shift(clip16(round_shift(matrix.T @ coefficients, 7)) @ matrix, 20 - bit_depth)


def skipped_transform(coefficients, bit_depth):
    return round_shift(coefficients << 7, 20 - bit_depth)
