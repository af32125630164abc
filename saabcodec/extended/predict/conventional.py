"""Conventional intra prediction: planar, DC and 65 angles. See "Conventional" under "Prediction" in the format.

Blocks are canonical, and are written as contiguous rows. A target needs room for 16 samples after its block.
"""

from saabcodec.extended.predict.angular import distance_of, predict_angle
from saabcodec.extended.predict.planar import predict_planar_or_dc
from saabcodec.extended.samples import transpose_samples
from saabcodec.extended.shapes import FIRST_ANGLE, MAX_AREA
from saabcodec.native import (
    I16,
    compiled,
    local,
)


@compiled
def predict_conventional(
    top: I16, left: I16, log2_width: int, log2_height: int, mode: int, bit_depth: int, target: I16
) -> None:
    if mode < FIRST_ANGLE:
        predict_planar_or_dc(top, left, log2_width, log2_height, mode, bit_depth, target)
        return
    distance, is_vertical = distance_of(log2_width, log2_height, mode)
    if is_vertical:
        predict_angle(top, left, log2_width, log2_height, distance, bit_depth, target)
    else:
        sideways = local("int16", MAX_AREA // 4)
        predict_angle(left, top, log2_height, log2_width, distance, bit_depth, sideways)
        transpose_samples(target, 1 << log2_width, sideways, 1 << log2_height, log2_height, 1 << log2_width)
