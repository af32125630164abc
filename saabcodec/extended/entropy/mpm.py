"""The syntax of prediction: a luma block's mode, and a chroma block's choice."""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PARSE, SYMBOLS, Coder, raw_bits, symbol
from saabcodec.extended.picture import LUMA, MODE_FIELD, Block, Picture, field, map_at
from saabcodec.extended.shapes import (
    FIRST_ANGLE,
    HORIZONTAL,
    LAST_ANGLE,
    MODE_COUNT,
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

LISTED = SYMBOLS - 1  # modes that one symbol names. The last symbol stands for all others.
OTHERS = MODE_COUNT - LISTED
_OTHER_RAW_BITS = 2
_ANGLES = LAST_ANGLE - FIRST_ANGLE + 1
_NEAR = 3  # two neighbours' angles agree if they differ by at most this
_USUAL_ANGLES = table([VERTICAL, HORIZONTAL, 49, 51, 17, 19, 46, 54, 14, 22, 34, 2, 66], "uint8")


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
