"""PDPC, position-dependent prediction combination: near a block's edges, blend its prediction with the references.

    p'[x, y] = p + (w[x] (left - p) + w[y] (top - p)) / 64        w[i] = 32 >> (2 i >> scale)

As VVC's, but on the one nearest line of references, which are never smoothed.
"""

from saabcodec.extended.shapes import CTU
from saabcodec.native import (
    I16,
    Vec,
    bit_length,
    inline,
    table,
)

PDPC_WEIGHTS = table([[32 >> min(2 * i >> scale, 6) for i in range(CTU)] for scale in range(3)], "int16")  # in 64ths


@inline
def clipped(samples: Vec, bit_depth: int) -> Vec:
    return min(max(samples, 0), (1 << bit_depth) - 1)


@inline
def apply_pdpc(
    side: I16, log2_width: int, log2_height: int, distance: int, inverse: int, bit_depth: int, target: I16
) -> None:
    """For an angle at a `distance` of 0 or more from its axis, and its `inverse` slope.

    Near `side`, follow its changes along the axis, or the far end of the same direction.
    """
    scale = (log2_width + log2_height - 2) >> 2
    if distance:
        scale = min(log2_height + 9 - bit_length(3 * inverse - 2), 2)
    for x in range(min(3 << scale, 1 << log2_width) if scale >= 0 else 0):
        weight, references = PDPC_WEIGHTS[scale][x], side + (((x + 1) * inverse + 256) >> 9)
        for y in range(1 << log2_height):
            sample = target[(y << log2_width) + x]
            change = references[y] - (sample if distance else side[-1])
            target[(y << log2_width) + x] = clipped(sample + ((weight * change + 32) >> 6), bit_depth)
