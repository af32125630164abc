"""Prediction by formula: planar, DC and 65 angles, each blended with the references near the block's edges.

Blocks lie, and are written as contiguous rows. A target needs room for 16 samples after its block.
"""

import numpy as np

from saabcodec.extended.samples import flip_samples
from saabcodec.extended.shapes import CTU, DIAGONAL, FIRST_ANGLE, HORIZONTAL, LAST_ANGLE, MAX_AREA, PLANAR, VERTICAL
from saabcodec.native import (
    I16,
    Vec,
    bit_length,
    cast,
    compiled,
    constant,
    inline,
    load,
    local,
    mulhrs,
    splat,
    store,
    table,
)
from saabcodec.vectors import counting

LANES = 16
# In 32nds of a sample for each row, by a mode's distance from the vertical. From 17 on they are wide angles.
SLOPES = (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 39, 45, 51, 57, 64, 73, 86, 102, 128)
_SLOPE = table(SLOPES, "int16")
_INVERSE_SLOPE = table([0, *(round(16384 / slope) for slope in SLOPES[1:])], "int16")
_WIDE_MODES = table([0, 6, 10], "uint8")  # by log2 of the aspect: so many of the first angles move past the last
_SHARP_DISTANCE = table([0, 0, 24, 14, 2, 0, 0], "uint8")  # by log2 of the mean side: farther modes are smoothed
_EXTRA_BITS = 2  # of precision, while interpolating


def _taps() -> np.ndarray:
    """[smooth][phase]: the weights of the samples at -1, 1 and 2, in 64ths. That at 0 has the rest."""
    phase = np.arange(32)
    t, half = phase / 32, phase // 2
    cubic = np.rint(32 * np.array([-t * (1 - t) ** 2, t * (1 + 4 * t - 3 * t * t), -t * t * (1 - t)]))
    return np.array([np.minimum(cubic, 63).T, np.array([16 - half, 16 + half, half]).T])


_TAPS = table(_taps() * 512, "int16")  # as `mulhrs` takes them
_FADE = table([[32 >> min(2 * i >> scale, 6) for i in range(CTU)] for scale in range(3)], "int16")  # in 64ths


@inline
def distance_of(log2_width: int, log2_height: int, mode: int) -> tuple[int, bool]:
    """An angular mode's signed distance from its axis, and whether that axis is the vertical."""
    if mode < FIRST_ANGLE + _WIDE_MODES[log2_width - log2_height]:
        mode += LAST_ANGLE - 1
    return (mode - VERTICAL, True) if mode >= DIAGONAL else (HORIZONTAL - mode, False)


@inline
def _clipped(samples: Vec, bit_depth: int) -> Vec:
    return min(max(samples, 0), (1 << bit_depth) - 1)


@compiled
def project(
    main: I16, side: I16, log2_width: int, log2_height: int, distance: int, bit_depth: int, target: I16
) -> None:
    """Carry the line `main` down the rows of a block. A negative distance reaches round the corner into `side`."""
    width, height = 1 << log2_width, 1 << log2_height
    slope = _SLOPE[distance] if distance >= 0 else -_SLOPE[-distance]
    line = local("int16", 4 * CTU) + CTU + LANES
    for start in range(-1, width + max((height * slope) >> 5, 0) + 3, LANES):
        store(line + start, load(main + start, LANES) << _EXTRA_BITS)
    for back in range(1, 1 - ((height * slope) >> 5)):
        line[-1 - back] = side[min((back * _INVERSE_SLOPE[-distance] + 256) >> 9, height) - 1] << _EXTRA_BITS
    taps = _TAPS[int(abs(distance) > _SHARP_DISTANCE[(log2_width + log2_height) >> 1])]
    for x in range(0, width, LANES):
        for y in range(height):
            place = (y + 1) * slope
            near, weights = line + (x + (place >> 5)), taps[place & 31]
            centre = load(near, LANES)
            sums = centre + mulhrs(load(near - 1, LANES) - centre, weights[0])
            sums += mulhrs(load(near + 1, LANES) - centre, weights[1])
            sums += mulhrs(load(near + 2, LANES) - centre, weights[2])
            store(target + (y << log2_width) + x, _clipped((sums + 2) >> _EXTRA_BITS, bit_depth))


@inline
def _blend_side(side: I16, log2_width: int, log2_height: int, distance: int, bit_depth: int, target: I16) -> None:
    """Near `side`, follow its changes along the axis, or the far end of the same direction."""
    if distance < 0:
        return
    inverse, scale = _INVERSE_SLOPE[distance], (log2_width + log2_height - 2) >> 2
    if distance:
        scale = min(log2_height + 9 - bit_length(3 * inverse - 2), 2)
    for x in range(min(3 << scale, 1 << log2_width) if scale >= 0 else 0):
        weight, references = _FADE[scale][x], side + (((x + 1) * inverse + 256) >> 9)
        for y in range(1 << log2_height):
            sample = target[(y << log2_width) + x]
            change = references[y] - (sample if distance else side[-1])
            target[(y << log2_width) + x] = _clipped(sample + ((weight * change + 32) >> 6), bit_depth)


@compiled
def _predict_flat(
    top: I16, left: I16, log2_width: int, log2_height: int, mode: int, bit_depth: int, target: I16
) -> None:
    """Planar or DC."""
    width, height = 1 << log2_width, 1 << log2_height
    fade, mean = _FADE[(log2_width + log2_height - 2) >> 2], width * height
    for place in range(width if mode != PLANAR else 0):
        mean += top[place] * height + (left[place] * width if place < height else 0)
    for start in range(0, width, LANES):
        x, above = constant(counting(0, LANES, 1), "int32") + start, cast(load(top + start, LANES), "int32")
        for y in range(height):
            sums = splat(mean, "int32", LANES)
            if mode == PLANAR:
                sums += ((above << log2_height) + (left[height] - above) * (y + 1)) << log2_width
                sums += ((x + 1) * (top[width] - left[y]) + (left[y] << log2_width)) << log2_height
            flat, left_fade = cast(sums >> (log2_width + log2_height + 1), "int16"), load(fade + start, LANES)
            change = mulhrs(left[y] - flat, left_fade << 9) + mulhrs(load(top + start, LANES) - flat, fade[y] << 9)
            store(target + (y << log2_width) + start, _clipped(flat + change, bit_depth))


@compiled
def _predict_angle(
    main: I16, side: I16, log2_width: int, log2_height: int, distance: int, bit_depth: int, target: I16
) -> None:
    project(main, side, log2_width, log2_height, distance, bit_depth, target)
    _blend_side(side, log2_width, log2_height, distance, bit_depth, target)


@compiled
def predict_by_formula(
    top: I16, left: I16, log2_width: int, log2_height: int, mode: int, bit_depth: int, target: I16
) -> None:
    if mode < FIRST_ANGLE:
        _predict_flat(top, left, log2_width, log2_height, mode, bit_depth, target)
        return
    distance, is_vertical = distance_of(log2_width, log2_height, mode)
    if is_vertical:
        _predict_angle(top, left, log2_width, log2_height, distance, bit_depth, target)
    else:
        standing = local("int16", MAX_AREA // 4)
        _predict_angle(left, top, log2_height, log2_width, distance, bit_depth, standing)
        flip_samples(target, 1 << log2_width, standing, 1 << log2_height, log2_height, 1 << log2_width)
