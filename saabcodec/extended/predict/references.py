"""The reference samples of a block: two lines above it, and two to its left. See "Prediction" in the format."""

from saabcodec.extended.picture import CHROMA, Block, Picture, sample_offset
from saabcodec.extended.shapes import CTU
from saabcodec.native import I16, Ptr, Struct, array, compiled, inline, load, splat, store

LINES = 2
BEFORE = 16  # room before a line's first sample, where the corner lies
LINE = BEFORE + 2 * CTU + 48  # the second line follows this far after the first
MAX_FEATURES = 96
_LANES = 16


class References(Struct):
    """Each line is twice as long as its side of the block, and its last sample is repeated for 16 more."""

    lines: I16 = array(2 * LINES * LINE)
    level: int  # the learned predictors work on differences from this
    features: Ptr[I16] = array(2, MAX_FEATURES)  # their inputs, for the block as it is and transposed


@inline
def top_line(references: References, transposed: bool) -> I16:
    return references.lines + (BEFORE + int(transposed) * LINES * LINE)


@inline
def left_line(references: References, transposed: bool) -> I16:
    return top_line(references, not transposed)


@inline
def _repeat(line: I16, start: int, end: int, value: int) -> None:
    for place in range(start, end + _LANES, _LANES):
        store(line + place, splat(value, "int16", _LANES))


@compiled
def gather_references(picture: Picture, plane: int, block: Block, references: References) -> None:
    """A missing side takes the first sample of the other, or mid-grey if both are missing."""
    stride = picture.stride[min(plane, CHROMA)]
    samples = picture.samples + sample_offset(picture, plane, block.x, block.y)
    width, height = 2 << block.log2_width, 2 << block.log2_height
    columns, rows = min(block.top_available, width), min(block.left_available, height)
    top, left = top_line(references, False), left_line(references, False)
    for x in range(0, columns, _LANES):
        store(top + x, load(samples - stride + x, _LANES))
        store(top + LINE + x, load(samples - 2 * stride + x, _LANES))
    for y in range(rows):
        left[y], left[LINE + y] = samples[y * stride - 1], samples[y * stride - 2]
    spare = samples[-stride] if columns else samples[-1] if rows else 1 << (picture.bit_depth - 1)
    for line in range(LINES):
        _repeat(top + line * LINE, columns, width, samples[columns - 1 - (line + 1) * stride] if columns else spare)
        _repeat(left + line * LINE, rows, height, samples[(rows - 1) * stride - 1 - line] if rows else spare)
        for back in range(1, LINES + 1):
            corner = samples[-(line + 1) * stride - back] if columns and rows else spare
            top[line * LINE - back] = left[(back - 1) * LINE - line - 1] = corner
