"""CCLM, chroma from luma, and Cr from Cb (the job of VVC's JCCR). See "Chroma" under "Prediction" in the format.

    chroma' = P(chroma) + slope * (luma - P(luma)) / 64        Cr' = Cr's prediction + share * Cb's residual / 64

P is the block's own intra mode, and luma is downsampled to chroma's resolution. VVC's CCLM replaces the mode, and
always derives its slope. Ours adds to any mode, and may signal the slope as AV1's CfL does.
"""

from saabcodec.extended.picture import CHROMA, LUMA_DOWN, Block, Picture, sample_offset
from saabcodec.extended.predict.references import LINE, LINES, References, top_line
from saabcodec.extended.samples import LANES
from saabcodec.native import (
    I16,
    cast,
    compiled,
    constant,
    inline,
    load,
    madd,
    shuffle,
    splat,
    store,
    table,
    total,
    unrolled,
    where,
)
from saabcodec.vectors import counting

SLOPE_SHIFT = 6  # slopes are in 64ths
MAX_SLOPE = 2 << SLOPE_SHIFT
SIGNALLED_SLOPES = table([0, 4, -4, 9, -9, 15, -15, 22, -22, 32, -32, 46, -46, 64, -64, 88], "int16")
MIXES = table([0, -16, 16, -32, 32, -56, 56], "int16")
_EVEN, _ODD = counting(0, 2 * LANES, 2), counting(1, 2 * LANES, 2)


@compiled
def downsample_luma(picture: Picture, root: Block) -> None:
    """Over the chroma tree of one CTU."""
    stride, below = picture.stride[0], picture.stride[0] * picture.shift_y
    for y in range(root.y, min(root.y + (1 << root.log2_height), picture.height[CHROMA])):
        luma = picture.samples + picture.origin[0] + (y << picture.shift_y) * stride
        luma_down = picture.samples + sample_offset(picture, LUMA_DOWN, 0, y)
        for x in range(root.x, root.x + (1 << root.log2_width), LANES):
            if not picture.shift_x:
                store(luma_down + x, load(luma + x, LANES))
                continue
            here = load(luma + 2 * x, 2 * LANES) + load(luma + 2 * x + below, 2 * LANES)
            before = load(luma + 2 * x - 1, 2 * LANES) + load(luma + 2 * x - 1 + below, 2 * LANES)
            third = shuffle(before, _EVEN) if picture.is_cosited else shuffle(here, _ODD)
            store(luma_down + x, (2 * shuffle(here, _EVEN) + shuffle(here, _ODD) + third + 4) >> 3)
        if root.x == 0 and picture.shift_x and picture.is_cosited:
            luma_down[0] = (3 * (luma[0] + luma[below]) + luma[1] + luma[below + 1] + 4) >> 3


@compiled
def derived_slope(luma_down: References, chroma: References, block: Block, bit_depth: int) -> int:
    """The least-squares slope of chroma on luma, over the lines along the block's sides."""
    count, ones = 0, splat(1, "int16", LANES)
    sums_x = sums_y = sums_xx = sums_xy = splat(0, "int32", LANES // 2)  # a lane adds 32 products of 24 bits at most
    for side in range(2):
        xs, ys = top_line(luma_down, side != 0), top_line(chroma, side != 0)
        length = (
            min(1 << block.log2_height, block.left_available)
            if side
            else min(1 << block.log2_width, block.top_available)
        )
        count += LINES * length
        for start in range(0, length, LANES):
            inside = constant(counting(0, LANES, 1), "int16") < length - start
            for line in unrolled(0, LINES * LINE, LINE):
                x, y = (
                    where(inside, load(xs + line + start, LANES), 0),
                    where(inside, load(ys + line + start, LANES), 0),
                )
                sums_x, sums_y = sums_x + madd(x, ones), sums_y + madd(y, ones)
                sums_xx, sums_xy = sums_xx + madd(x, x), sums_xy + madd(x, y)
    sum_x, sum_y = total(sums_x), total(sums_y)
    sum_xx, sum_xy = total(cast(sums_xx, "int64")), total(cast(sums_xy, "int64"))
    floor = (count * count << (2 * (bit_depth - 8))) + 1  # as if luma also had noise of one 8-bit level
    variance, covariance = count * sum_xx - sum_x * sum_x + floor, count * sum_xy - sum_x * sum_y
    return min(max(((covariance << (SLOPE_SHIFT + 1)) + variance) // (2 * variance), -MAX_SLOPE), MAX_SLOPE)


@compiled
def add_share(target: I16, prediction: I16, residual: I16, slope: int, count: int, bit_depth: int) -> None:
    """A prediction plus `slope` 64ths of a residual."""
    for start in range(0, count, LANES):
        share = (cast(load(residual + start, LANES), "int32") * slope + (1 << (SLOPE_SHIFT - 1))) >> SLOPE_SHIFT
        sums = load(prediction + start, LANES) + cast(share, "int16")
        store(target + start, min(max(sums, 0), (1 << bit_depth) - 1))


@inline
def subtract(target: I16, first: I16, second: I16, count: int) -> None:
    for start in range(0, count, LANES):
        store(target + start, load(first + start, LANES) - load(second + start, LANES))
