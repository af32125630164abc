"""Palette mode: each sample of a block is one of a few colours. See "Palettes" in the format.

In `Row.levels`, a block has its upright indices, and then its palette unless it takes an earlier block's. A palette
has MAX_COLOURS places for each component, at the coded depth. Unlike VVC's it is sorted, and has no escapes.
"""

from saabcodec.extended.picture import Block, Picture, uses
from saabcodec.native import I16, compiled, inline

MAX_COLOURS = 32


@inline
def colour_depth(picture: Picture) -> int:
    """The bits of a coded colour. The colour transform's components lie between the output's levels."""
    return min(picture.output_depth + 2 * int(uses(picture, "colour_transform")), picture.bit_depth)


@inline
def palette_room(block: Block) -> int:
    """What the block takes of `Row.levels`, once its `start` is set."""
    area = 1 << (block.log2_width + block.log2_height)
    return area + (MAX_COLOURS << block.channel) * int(block.palette > block.start[0])


@inline
def ramp_value(first: int, last: int, index: int, count: int) -> int:
    """A ramp's colours are evenly spaced, as the shades of anti-aliased text are."""
    return (first * (count - 1 - index) + last * index + ((count - 1) >> 1)) // (count - 1)


@compiled
def paint(block: Block, values: I16, indices: I16, target: I16) -> None:
    """One component, in the canonical orientation."""
    width, height = 1 << block.log2_width, 1 << block.log2_height
    step_x, step_y = (height, 1) if height > width else (1, width)
    for y in range(height):
        for x in range(width):
            target[x * step_x + y * step_y] = values[indices[y * width + x]]
