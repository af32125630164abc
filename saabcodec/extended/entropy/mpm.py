"""The syntax of a luma block's mode, by a list of MPMs, the most probable modes. See "Luma mode" in the format.

VVC lists 6, with a bin for each. Ours lists 15, and one symbol names any of them.
"""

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

MPM_COUNT = SYMBOLS - 1  # modes that one symbol names. The last symbol stands for all others.
NON_MPM_COUNT = MODE_COUNT - MPM_COUNT
_OTHER_RAW_BITS = 2
_ANGLES = LAST_ANGLE - FIRST_ANGLE + 1
_NEAR = 3  # two neighbours' angles agree if they differ by at most this
_USUAL_ANGLES = table([VERTICAL, HORIZONTAL, 49, 51, 17, 19, 46, 54, 14, 22, 34, 2, 66], "uint8")


class MpmList(Struct):
    """A luma block's likeliest modes."""

    modes: U8 = array(2 * SYMBOLS)
    count: int
    angles: int  # how many different ones the neighbours have. They follow planar and DC.
    ranks: U8 = array(128)  # of each mode in the list, or MPM_COUNT
    context: int
    other_context: int


@inline
def _list(mpm: MpmList, mode: int) -> None:
    is_new = mpm.ranks[mode] == MPM_COUNT and mpm.count < MPM_COUNT
    mpm.modes[mpm.count] = mode
    mpm.ranks[mode] = mpm.count if is_new else mpm.ranks[mode]
    mpm.count += int(is_new)


@inline
def _turned(mode: int, steps: int) -> int:
    return FIRST_ANGLE + (mode - FIRST_ANGLE + steps + _ANGLES) % _ANGLES


@inline
def _extend(mpm: MpmList, wanted: int) -> None:
    """To at least so many modes: the angles next to the neighbours' first two, or else some usual ones."""
    angles, distance = mpm.angles, 0
    while angles and mpm.count < wanted:
        distance += 1
        for rank in range(FIRST_ANGLE, FIRST_ANGLE + min(angles, 2)):
            _list(mpm, _turned(mpm.modes[rank], -distance))
            _list(mpm, _turned(mpm.modes[rank], distance))
        _list(mpm, VERTICAL)
        _list(mpm, HORIZONTAL)
    for rank in range(0 if angles else wanted - FIRST_ANGLE):
        _list(mpm, _USUAL_ANGLES[rank])
    mpm.modes[MPM_COUNT] = MODE_COUNT


@compiled
def derive_mpm(action: Const, picture: Picture, block: Block, mpm: MpmList) -> None:
    """Planar, DC and the neighbours' angles come first. A parser lists the rest once it knows how many it needs."""
    right, bottom = block.x + (1 << block.log2_width) - 1, block.y + (1 << block.log2_height) - 1
    left = field(map_at(picture, LUMA, block.x - 1, bottom)[0], MODE_FIELD)
    above = field(map_at(picture, LUMA, right, block.y - 1)[0], MODE_FIELD)
    store(mpm.ranks, splat(MPM_COUNT, "uint8", 128))
    mpm.count = 0
    for mode in range(FIRST_ANGLE):
        _list(mpm, mode)
    is_wide = block.log2_width > block.log2_height
    _list(mpm, above if is_wide else left)
    _list(mpm, left if is_wide else above)
    _list(mpm, field(map_at(picture, LUMA, block.x - 1, block.y)[0], MODE_FIELD))
    _list(mpm, field(map_at(picture, LUMA, block.x, block.y - 1)[0], MODE_FIELD))
    mpm.angles = angles = mpm.count - FIRST_ANGLE
    if action != PARSE:
        _extend(mpm, MPM_COUNT)
    agreement = min(angles, 2)
    if angles >= 2:
        agreement += 2 if angles > 2 else int(abs(mpm.modes[2] - mpm.modes[3]) > _NEAR)
    flat = int(left < FIRST_ANGLE) + int(above < FIRST_ANGLE)
    size = SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    mpm.context = contexts.LUMA_MODE + size * contexts.NEIGHBOURHOODS + 3 * agreement + flat
    mpm.other_context = contexts.OTHER_MODE + int(is_wide) + int(block.log2_width >= block.log2_height)


@inline
def code_luma_mode(action: Const, coder: Coder, mpm: MpmList, mode: int) -> int:
    rank = symbol(action, coder, mpm.context, mpm.ranks[mode], SYMBOLS)
    if action == PARSE and rank >= mpm.count:
        _extend(mpm, min(rank + 1, MPM_COUNT))
    if rank < MPM_COUNT:
        return mpm.modes[rank]
    other = mode - popcount(bitmask(load(mpm.modes, SYMBOLS) < mode))
    high = symbol(action, coder, mpm.other_context, other >> _OTHER_RAW_BITS, NON_MPM_COUNT >> _OTHER_RAW_BITS)
    other = (high << _OTHER_RAW_BITS) + raw_bits(action, coder, other & ((1 << _OTHER_RAW_BITS) - 1), _OTHER_RAW_BITS)
    if action == PARSE:  # step over the listed modes until no more lie at or below the result
        mode, passed = other, -1
        while other + passed != mode:
            mode = other + max(passed, 0)
            passed = popcount(bitmask(load(mpm.modes, SYMBOLS) <= mode))
    return mode
