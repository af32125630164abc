"""The syntax of a palette block: its colours, then an index for each sample. See "Palettes" in the format.

VVC codes runs of indices. Here a palette is sorted and cut into up to five *shades*: its two ends, and three runs of
the colours between. A sample's shade has the shades around it as its context, so the contexts learn what strokes look
like, whatever their colours. The place within the shade follows.
"""

import numpy as np

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PARSE, SYMBOLS, Coder, quick_symbol, raw_bits, symbol
from saabcodec.extended.entropy.defaults import MAX_RUN, MAX_SHADES, SHADE_STARTS, TEMPLATE_SIZES
from saabcodec.extended.picture import NO_SPLIT, PALETTE, Block, Picture, Row
from saabcodec.extended.predict.palette import MAX_COLOURS, colour_depth, palette_room, ramp_value
from saabcodec.native import I16, I32, U8, Const, Struct, array, compiled, inline, local_struct, table

LISTED, RAMP, FIRST_RECENT = range(3)  # Block.palette_source
MAX_RECENT = SYMBOLS - FIRST_RECENT
HISTORY_NODES = 512  # how far back in its row of CTUs a block looks for palettes
_DIGIT = 4  # the bits of one symbol


def _run_starts(count: int) -> list[int]:
    """The first index of each shade, and the end of the last."""
    if count <= MAX_SHADES:
        return list(range(MAX_SHADES + 1))
    return [0, *(1 + ((count - 2) * third + 1) // 3 for third in range(4)), count]


RUN_STARTS = table([_run_starts(count) for count in range(MAX_COLOURS + 1)], "uint8")  # [colours][shade]
SHADE = table((RUN_STARTS[:, 1:-1, None] <= np.arange(MAX_COLOURS)).sum(1), "uint8")
_TEMPLATE_SIZES, _SHADE_STARTS = table(TEMPLATE_SIZES, "uint8"), table(SHADE_STARTS, "int16")


class RecentPalettes(Struct):
    places: I32 = array(SYMBOLS)  # in `Row.levels`
    colours: U8 = array(SYMBOLS)
    count: int


class Site(Struct):
    """What the samples before one say of its index."""

    context: int  # of its shade
    guess: int
    is_sure: bool
    left: int
    above: int


@compiled
def list_recent_palettes(row: Row, before: int, channel: int, recent: RecentPalettes) -> None:
    """Of the row's first `before` nodes, the latest first."""
    recent.count = 0
    for index in range(before - 1, max(before - HISTORY_NODES, 0) - 1, -1):
        node = row.blocks[index]
        if node.pred_mode == PALETTE and node.split == NO_SPLIT and node.channel == channel:
            is_new = True
            for rank in range(recent.count):
                is_new &= recent.places[rank] != node.palette
            recent.places[recent.count], recent.colours[recent.count] = node.palette, node.colours
            recent.count += int(is_new)
            if recent.count == MAX_RECENT:
                break


@compiled
def _code_value(action: Const, coder: Coder, picture: Picture, plane: int, setting: int, value: int) -> int:
    """One component of a colour. It is kept at the coded depth."""
    spare, raw = picture.bit_depth - colour_depth(picture), colour_depth(picture) - 2 * _DIGIT
    value >>= spare
    context = contexts.COLOUR_HIGH + plane * contexts.COLOUR_SETTINGS + setting
    high = symbol(action, coder, context, value >> (raw + _DIGIT), SYMBOLS)
    low = symbol(action, coder, contexts.COLOUR_LOW + plane * SYMBOLS + high, (value >> raw) & (SYMBOLS - 1), SYMBOLS)
    rest = raw_bits(action, coder, value & ((1 << raw) - 1), raw) if raw else 0
    return ((((high << _DIGIT) + low) << raw) + rest) << spare


@compiled
def code_colours(action: Const, coder: Coder, picture: Picture, block: Block, values: I16) -> None:
    """Of a new palette. A ramp has only its ends coded."""
    is_ramp, channel = block.palette_source == RAMP, block.channel
    context = contexts.COLOUR_COUNT + (2 * channel + int(is_ramp)) * 3
    more = symbol(action, coder, context, (block.colours - 1) >> _DIGIT, MAX_COLOURS >> _DIGIT)
    rest = symbol(action, coder, context + 1 + more, (block.colours - 1) & (SYMBOLS - 1), SYMBOLS)
    block.colours = count = 1 + (more << _DIGIT) + rest
    for component in range(channel + 1):
        own, setting = values + component * MAX_COLOURS, SYMBOLS
        for index in range(0, count, max(count - 1, 1) if is_ramp else 1):
            own[index] = _code_value(action, coder, picture, channel + component, setting, own[index])
            setting = SYMBOLS + 1 if is_ramp else own[index] >> (picture.bit_depth - _DIGIT)
        for index in range(1, count - 1 if is_ramp and action == PARSE else 1):
            own[index] = ramp_value(own[0], own[count - 1], index, count)


@inline
def look_around(site: Site, count: int, here: I16, width: int, x: int, y: int) -> None:
    """`here` points to the sample's index, among the block's."""
    shade, shades = SHADE[count], min(count, MAX_SHADES)
    first = contexts.SHADE + _SHADE_STARTS[shades]
    if x and y:
        left, above, corner = here[-1], here[-width], here[-width - 1]
        right = here[1 - width] if x + 1 < width else above
        number = ((shade[left] * shades + shade[above]) * shades + shade[corner]) * shades + shade[right]
        if _TEMPLATE_SIZES[shades] > 4:
            number = (number * shades + shade[here[-min(x, 2)]]) * shades + shade[here[-min(y, 2) * width]]
        site.context = first + 1 + 2 * shades * shades + number
        site.guess, site.is_sure = left + above - corner, left == corner or above == corner
    elif x or y:
        left = above = here[-1] if x else here[-width]
        other = here[-min(x, 2)] if x else here[1 - width]
        site.context = first + 1 + (int(y > 0) * shades + shade[left]) * shades + shade[other]
        site.guess, site.is_sure = left, left == other
    else:
        left = above = -1
        site.context, site.guess, site.is_sure = first, -1, False
    site.left, site.above = left, above


@inline
def code_index(action: Const, coder: Coder, site: Site, count: int, index: int) -> int:
    shade = quick_symbol(action, coder, site.context, SHADE[count][index])
    if action == PARSE and shade >= min(count, MAX_SHADES):
        coder.is_damaged, shade = True, 0
    first = RUN_STARTS[count][shade]
    run = RUN_STARTS[count][shade + 1] - first
    if run == 1:
        return first
    near, trust = site.guess - first, 1 + int(site.is_sure)
    if not 0 <= near < run:
        near, trust = (site.above if 0 <= site.above - first < run else site.left) - first, 0
    if not 0 <= near < run:
        near, trust = (0 if site.guess < first else run - 1), 3
    context = contexts.SHADE_PLACE + (trust * (MAX_RUN - 1) + run - 2) * MAX_RUN + near
    return first + symbol(action, coder, context, index - first, run)


@compiled
def code_palette(action: Const, coder: Coder, picture: Picture, row: Row, before: int, block: Block) -> None:
    """All of a palette block. `before` nodes of its row precede it."""
    width, height = 1 << block.log2_width, 1 << block.log2_height
    recent, site = local_struct(RecentPalettes), local_struct(Site)
    recent.count = MAX_RECENT
    if action == PARSE:
        list_recent_palettes(row, before, block.channel, recent)
        block.start[0], block.palette = row.used, row.used + width * height
    context = contexts.PALETTE_SOURCE + block.channel
    block.palette_source = source = symbol(action, coder, context, block.palette_source, FIRST_RECENT + recent.count)
    if source < FIRST_RECENT:
        code_colours(action, coder, picture, block, row.levels + block.palette)
    elif action == PARSE:
        block.palette, block.colours = recent.places[source - FIRST_RECENT], recent.colours[source - FIRST_RECENT]
    for y in range(height):
        for x in range(width):
            here = row.levels + (block.start[0] + y * width + x)
            index = 0
            if block.colours > 1:
                look_around(site, block.colours, here, width, x, y)
                index = code_index(action, coder, site, block.colours, 0 if action == PARSE else here[0])
            if action == PARSE:
                here[0] = index
    if action == PARSE:
        row.used += palette_room(block)
