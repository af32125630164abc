"""Angular prediction: VVC's 65 angles and its wide angles, interpolated by a cubic or a smoothing 4-tap filter."""

import numpy as np

from saabcodec.extended.predict.pdpc import apply_pdpc, clipped
from saabcodec.extended.samples import LANES
from saabcodec.extended.shapes import CTU, DIAGONAL, FIRST_ANGLE, HORIZONTAL, LAST_ANGLE, VERTICAL
from saabcodec.native import (
    I16,
    Const,
    compiled,
    inline,
    load,
    local,
    mulhrs,
    store,
    table,
)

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


@inline
def distance_of(log2_width: int, log2_height: int, mode: int) -> tuple[int, bool]:
    """An angular mode's signed distance from its axis, and whether that axis is the vertical."""
    if mode < FIRST_ANGLE + _WIDE_MODES[log2_width - log2_height]:
        mode += LAST_ANGLE - 1
    return (mode - VERTICAL, True) if mode >= DIAGONAL else (HORIZONTAL - mode, False)


@compiled
def project(
    is_exact: Const, main: I16, side: I16, log2_width: int, log2_height: int, distance: int, bit_depth: int, target: I16
) -> None:
    """Carry the line `main` down the rows of a block. A negative distance reaches round the corner into `side`.

    For an encoder's rough search, two taps stand for the four.
    """
    width, height = 1 << log2_width, 1 << log2_height
    slope = _SLOPE[distance] if distance >= 0 else -_SLOPE[-distance]
    line, extra_bits = local("int16", 4 * CTU) + CTU + LANES, _EXTRA_BITS if is_exact else 0
    if is_exact or distance < 0:
        for start in range(-1, width + max((height * slope) >> 5, 0) + 3, LANES):
            store(line + start, load(main + start, LANES) << extra_bits)
    else:
        line = main
    for back in range(1, 1 - ((height * slope) >> 5)):
        line[-1 - back] = side[min((back * _INVERSE_SLOPE[-distance] + 256) >> 9, height) - 1] << extra_bits
    taps = _TAPS[int(abs(distance) > _SHARP_DISTANCE[(log2_width + log2_height) >> 1])]
    for x in range(0, width, LANES):
        for y in range(height):
            place = (y + 1) * slope
            near, weights = line + (x + (place >> 5)), taps[place & 31]
            centre = load(near, LANES)
            if not is_exact:
                row = centre + mulhrs(load(near + 1, LANES) - centre, (place & 31) << 10)
                store(target + (y << log2_width) + x, row)
                continue
            sums = centre + mulhrs(load(near - 1, LANES) - centre, weights[0])
            sums += mulhrs(load(near + 1, LANES) - centre, weights[1])
            sums += mulhrs(load(near + 2, LANES) - centre, weights[2])
            store(target + (y << log2_width) + x, clipped((sums + 2) >> _EXTRA_BITS, bit_depth))


@compiled
def predict_angle(
    main: I16, side: I16, log2_width: int, log2_height: int, distance: int, bit_depth: int, target: I16
) -> None:
    project(True, main, side, log2_width, log2_height, distance, bit_depth, target)
    if distance >= 0:
        apply_pdpc(side, log2_width, log2_height, distance, _INVERSE_SLOPE[distance], bit_depth, target)
