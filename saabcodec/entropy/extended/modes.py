"""The syntax of prediction: a luma block's mode, and a chroma block's choice."""

import numpy as np

from saabcodec.entropy.extended import contexts
from saabcodec.entropy.extended.coder import PARSE, SYMBOLS, Coder, raw_bits, symbol
from saabcodec.extended.picture import CHROMA, LUMA, MODE_FIELD, Block, Picture, field, luma_beneath, map_at
from saabcodec.extended.shapes import (
    DC,
    FIRST_ANGLE,
    FROM_LUMA,
    HORIZONTAL,
    LAST_ANGLE,
    MODE_COUNT,
    PLANAR,
    SHAPE,
    SIZE_CLASS,
    VERTICAL,
)
from saabcodec.native import (
    U8,
    Const,
    Struct,
    array,
    bitmask,
    compiled,
    inline,
    load,
    popcount,
    splat,
    store,
    table,
)
from saabcodec.predict.extended.formulas import SLOPES
from saabcodec.predict.extended.from_luma import MIXES

LISTED = SYMBOLS - 1  # modes that one symbol names. The last symbol stands for all others.
OTHERS = MODE_COUNT - LISTED
_OTHER_RAW_BITS = 2
_ANGLES = LAST_ANGLE - FIRST_ANGLE + 1
_NEAR = 3  # two neighbours' angles agree if they differ by at most this
_USUAL_ANGLES = table([VERTICAL, HORIZONTAL, 49, 51, 17, 19, 46, 54, 14, 22, 34, 2, 66], "uint8")

# A chroma choice is 3 * its spatial mode's number + how it follows luma.
ALONE, FITTED, STATED = range(3)
FOLLOWINGS = 3
AS_LUMA = 0
_CHROMA_MODES = table([0, PLANAR, VERTICAL, HORIZONTAL, DC], "uint8")
SPATIAL_CHOICES = len(_CHROMA_MODES)


def _modes_422() -> list[int]:
    """The angle nearest to each mode's once the picture is half as wide."""
    slopes = np.array([-slope for slope in SLOPES[16:0:-1]] + list(SLOPES[:17]))
    across, down = np.concatenate([np.full(32, -32), slopes]), np.concatenate([-slopes[:-1], np.full(33, -32)])
    angles, squeezed = np.arctan2(-across, -down) % (2 * np.pi), np.arctan2(-across / 2, -down) % (2 * np.pi)
    apart = np.abs((squeezed[:, None] - angles + np.pi) % (2 * np.pi) - np.pi)
    return [PLANAR, DC, *(FIRST_ANGLE + apart.argmin(1))]


_MODE_422 = table(_modes_422(), "uint8")


class ModeList(Struct):
    """A luma block's likeliest modes."""

    modes: U8 = array(2 * SYMBOLS)
    count: int
    angles: int  # how many different ones the neighbours have. They follow planar and DC.
    ranks: U8 = array(128)  # of each mode in the list, or LISTED
    context: int
    other_context: int


@inline
def _list(likely: ModeList, mode: int) -> None:
    is_new = likely.ranks[mode] == LISTED and likely.count < LISTED
    likely.modes[likely.count] = mode
    likely.ranks[mode] = likely.count if is_new else likely.ranks[mode]
    likely.count += int(is_new)


@inline
def _turned(mode: int, steps: int) -> int:
    return FIRST_ANGLE + (mode - FIRST_ANGLE + steps + _ANGLES) % _ANGLES


@inline
def _extend(likely: ModeList, wanted: int) -> None:
    """To at least so many modes: the angles next to the neighbours' first two, or else some usual ones."""
    angles, distance = likely.angles, 0
    while angles and likely.count < wanted:
        distance += 1
        for rank in range(FIRST_ANGLE, FIRST_ANGLE + min(angles, 2)):
            _list(likely, _turned(likely.modes[rank], -distance))
            _list(likely, _turned(likely.modes[rank], distance))
        _list(likely, VERTICAL)
        _list(likely, HORIZONTAL)
    for rank in range(0 if angles else wanted - FIRST_ANGLE):
        _list(likely, _USUAL_ANGLES[rank])
    likely.modes[LISTED] = MODE_COUNT


@compiled
def list_modes(way: Const, picture: Picture, block: Block, likely: ModeList) -> None:
    """Planar, DC and the neighbours' angles come first. A parser lists the rest once it knows how many it needs."""
    right, bottom = block.x + (1 << block.log2_width) - 1, block.y + (1 << block.log2_height) - 1
    left = field(map_at(picture, LUMA, block.x - 1, bottom)[0], MODE_FIELD)
    above = field(map_at(picture, LUMA, right, block.y - 1)[0], MODE_FIELD)
    store(likely.ranks, splat(LISTED, "uint8", 128))
    likely.count = 0
    for mode in range(FIRST_ANGLE):
        _list(likely, mode)
    is_wide = block.log2_width > block.log2_height
    _list(likely, above if is_wide else left)
    _list(likely, left if is_wide else above)
    _list(likely, field(map_at(picture, LUMA, block.x - 1, block.y)[0], MODE_FIELD))
    _list(likely, field(map_at(picture, LUMA, block.x, block.y - 1)[0], MODE_FIELD))
    likely.angles = angles = likely.count - FIRST_ANGLE
    if way != PARSE:
        _extend(likely, LISTED)
    agreement = min(angles, 2)
    if angles >= 2:
        agreement += 2 if angles > 2 else int(abs(likely.modes[2] - likely.modes[3]) > _NEAR)
    flat = int(left < FIRST_ANGLE) + int(above < FIRST_ANGLE)
    size = SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    likely.context = contexts.LUMA_MODE + size * contexts.NEIGHBOURHOODS + 3 * agreement + flat
    likely.other_context = contexts.OTHER_MODE + int(is_wide) + int(block.log2_width >= block.log2_height)


@inline
def code_luma_mode(way: Const, coder: Coder, likely: ModeList, mode: int) -> int:
    rank = symbol(way, coder, likely.context, likely.ranks[mode], SYMBOLS)
    if way == PARSE and rank >= likely.count:
        _extend(likely, min(rank + 1, LISTED))
    if rank < LISTED:
        return likely.modes[rank]
    other = mode - popcount(bitmask(load(likely.modes, SYMBOLS) < mode))
    high = symbol(way, coder, likely.other_context, other >> _OTHER_RAW_BITS, OTHERS >> _OTHER_RAW_BITS)
    other = (high << _OTHER_RAW_BITS) + raw_bits(way, coder, other & ((1 << _OTHER_RAW_BITS) - 1), _OTHER_RAW_BITS)
    if way == PARSE:  # step over the listed modes until no more lie at or below the result
        mode, passed = other, -1
        while other + passed != mode:
            mode = other + max(passed, 0)
            passed = popcount(bitmask(load(likely.modes, SYMBOLS) <= mode))
    return mode


@inline
def following(choice: int) -> int:
    return choice % FOLLOWINGS


@inline
def chroma_mode(picture: Picture, block: Block, choice: int) -> int:
    if choice // FOLLOWINGS != AS_LUMA:
        return _CHROMA_MODES[choice // FOLLOWINGS]
    mode = field(luma_beneath(picture, block), MODE_FIELD)
    return _MODE_422[mode] if picture.shift_x > picture.shift_y else mode


@inline
def transform_class(block: Block) -> int:
    follows = block.layer == CHROMA and following(block.choice) != ALONE
    return FROM_LUMA if follows and block.mode < FIRST_ANGLE else block.mode


@compiled
def code_chroma_choice(way: Const, coder: Coder, picture: Picture, block: Block) -> None:
    """Sets the block's mode from its choice."""
    size = SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    luma_mode = field(luma_beneath(picture, block), MODE_FIELD)
    context = contexts.CHROMA_MODE + (2 * size + int(picture.from_luma)) * 3 + min(luma_mode, FIRST_ANGLE)
    block.choice = symbol(way, coder, context, block.choice, FOLLOWINGS * SPATIAL_CHOICES)
    if way == PARSE and following(block.choice) != ALONE and not picture.from_luma:
        coder.is_damaged, block.choice = True, 0
    block.mode = chroma_mode(picture, block, block.choice)
    for part in range(2 if following(block.choice) == STATED else 0):
        block.slopes[part] = symbol(way, coder, contexts.SLOPE + part, block.slopes[part], SYMBOLS)


@inline
def code_mix(way: Const, coder: Coder, block: Block) -> None:
    """Present if the picture mixes, and Cb has levels."""
    block.mix = symbol(way, coder, contexts.MIX + int(following(block.choice) != ALONE), block.mix, len(MIXES))
