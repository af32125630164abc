"""Planar and DC prediction, with their PDPC. Unlike VVC's DC, a rectangle's weighs both its sides alike."""

from saabcodec.extended.predict.pdpc import PDPC_WEIGHTS, clipped
from saabcodec.extended.samples import LANES
from saabcodec.extended.shapes import PLANAR
from saabcodec.native import (
    I16,
    cast,
    compiled,
    constant,
    load,
    mulhrs,
    splat,
    store,
)
from saabcodec.vectors import counting


@compiled
def predict_planar_or_dc(
    top: I16, left: I16, log2_width: int, log2_height: int, mode: int, bit_depth: int, target: I16
) -> None:
    width, height = 1 << log2_width, 1 << log2_height
    fade, mean = PDPC_WEIGHTS[(log2_width + log2_height - 2) >> 2], width * height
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
            store(target + (y << log2_width) + start, clipped(flat + change, bit_depth))
