"""Finds the axes of an RGB picture's colour transform, and the QPs that go with it. All arithmetic is on integers.

They are the Saab transform of the colours' local differences: grey is the DC kernel, and the AC kernels are the
principal axes of what is left. A picture in one tint, or in two colours, takes its own principal axis for grey.
"""

import math

import numpy as np

from saabcodec.common.quantiser import LEVEL_SCALE
from saabcodec.extended.colour import GREY, MAX_ENTRY, WEIGHT_SHIFT, ColourAxes, Vector, cross, dot
from saabcodec.frames import Frame
from saabcodec.limits import MAX_QP

# The components are sqrt(3) smaller than under an orthonormal transform, so QP 0 is as coarse as QP 5 is without it.
# A finer picture is coded as G, B and R, and the QPs from there to twice that take double steps to close the gap.
FINEST_QP = 5
_CODED_QPS = np.array([max(min(qp, 2 * (qp - FINEST_QP)), 0) for qp in range(MAX_QP + 1)], np.int8)
# `python -m saabtrain.tuning.colour` measures it.
TINT_SAVING = 0.03  # of the estimated bits, that another first axis than grey must promise
_SECOND_ENTRY = 15  # the largest of the second axis, which so is within two degrees
_CELLS = 1 << 14  # about so many places of a picture are looked at
_LOG2_STEP = 4  # differences are counted in 16ths of a quantiser step
_MOST_STEPS = 64
# In 16ths of a bit, by the size of a difference: log2(1 + steps^2), rounded down
_BITS = np.array([((size**2 + 4**_LOG2_STEP) ** 16).bit_length() for size in range(_MOST_STEPS << _LOG2_STEP)])
_BITS -= _BITS[0]


def coded_qps(qp: int, offsets: np.ndarray | None) -> tuple[int, np.ndarray | None]:
    """Under the transform, of those that were asked for."""
    return int(_CODED_QPS[qp]), None if offsets is None else _CODED_QPS[qp + offsets] - _CODED_QPS[qp]


def choose_axes(frame: Frame, qp: int) -> ColourAxes:
    grey, tinted, saving = candidate_axes(frame, qp)
    return tinted if saving > TINT_SAVING else grey


def candidate_axes(frame: Frame, qp: int) -> tuple[ColourAxes, ColourAxes, float]:
    """Those that start with grey, the principal ones, and the share of the bits that the latter promise to save."""
    differences = _differences(frame)
    step = int(LEVEL_SCALE[qp % 6]) << (qp // 6 + frame.format.bit_depth - 8)  # in 64ths of a sample
    weights = (1 << 40) // (np.square(differences).sum(0) + (step >> 4) ** 2)  # bits grow with the logarithm of a size
    moments = np.array([[int((weights * a * b).sum()) for a in differences] for b in differences], object)
    tint = _principal_axis(moments, MAX_ENTRY) or GREY
    grey, tinted = (ColourAxes(first, _second_axis(moments, first)) for first in (GREY, tint))
    bits = _bits(differences, step, grey)
    return grey, tinted, (bits - _bits(differences, step, tinted)) / max(bits, 1)


def _differences(frame: Frame) -> np.ndarray:
    """(3, n): between the sums of neighbouring cells of 2x2 pixels, across and down."""
    height, width = frame.planes[0].shape
    spacing = math.isqrt(height * width // _CELLS) | 1
    y, x = np.arange(0, height, spacing), np.arange(0, width, spacing)

    def cells(plane: np.ndarray, top: int, left: int) -> np.ndarray:
        rows = np.add(*(plane[np.minimum(y + top + step, height - 1)] for step in range(2)), dtype=np.int32)
        return np.add(*(rows[:, np.minimum(x + left + step, width - 1)] for step in range(2)), dtype=np.int64)

    return np.array([np.ravel([cells(each, 0, 2), cells(each, 2, 0)] - cells(each, 0, 0)) for each in frame.planes])


def _principal_axis(moments: np.ndarray, largest: int) -> Vector | None:
    """By squaring the matrix again and again. Its entries are Python's integers."""
    for _ in range(8):
        moments = moments.dot(moments)
        moments = moments >> max(int(np.abs(moments).max()).bit_length() - 60, 0)
    column = moments[max(range(3), key=lambda index: moments[index, index])].tolist()
    if not (size := max(map(abs, column))):
        return None
    entries = [(2 * largest * entry + size) // (2 * size) for entry in column]
    common = math.gcd(*entries) * (-1 if sum(entries) < 0 else 1)
    return entries[0] // common, entries[1] // common, entries[2] // common


def _second_axis(moments: np.ndarray, first: Vector) -> Vector:
    """It points to blue rather than to red, as Cb does, on which the priors were trained."""
    across = dot(first, first) * np.eye(3, dtype=object) - np.outer(first, first).astype(object)
    found = _principal_axis(across.dot(moments).dot(across), _SECOND_ENTRY)
    green, blue, red = next(axis for axis in (found, (0, 1, -1), GREY) if axis and any(cross(first, axis)))
    return (green, blue, red) if blue >= red else (-green, -blue, -red)


def _bits(differences: np.ndarray, step: int, axes: ColourAxes) -> int:
    components = (np.array(axes.weights)[..., None] * differences).sum(1)
    unit = 3 * step << (WEIGHT_SHIFT - 5 - _LOG2_STEP)  # a cell's sum is twice its DC coefficient
    return int(_BITS.take(np.abs(components) // unit, mode="clip").sum())
