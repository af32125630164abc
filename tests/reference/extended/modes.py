"""Syntax: the luma mode and the chroma choice."""

from reference.extended.blocks import COPIED, DC, PLANAR
from reference.tables import numbers

MPM_COUNT = 15
WITHOUT_ANGLES = numbers("50 18 49 51 17 19 46 54 14 22 34 2 66")
CHROMA_MODES = None, 0, 50, 18, 1
MODES_422 = numbers("""
    0 1 2 2 2 2 2 2 2 3 5 6 8 10 12 13 14 16 18 20 22 23 24 26 28 30 31 33 34 35 36 37 38 39
    40 41 41 42 43 43 44 44 45 45 46 47 48 48 49 49 50 51 51 52 52 53 54 55 55 56 56 57 57 58 59 59 60""")


def read_luma_mode(picture, block):
    map, symbols, x, y = picture.maps[0], picture.symbols, block.x, block.y
    left, above = map.at(x - 1, y + block.height - 1).mode, map.at(x + block.width - 1, y - 1).mode
    nearest = [above, left] if block.width > block.height else [left, above]
    angles = distinct([PLANAR, DC, *nearest, map.at(x - 1, y).mode, map.at(x, y - 1).mode])[2:]
    listed = distinct([PLANAR, DC, *angles, *further_modes(angles)])[:MPM_COUNT]
    place = symbols.symbol("luma mode", block.size_class, agreement(angles), (left < 2) + (above < 2))
    if place < MPM_COUNT:
        block.mode = listed[place]
    else:
        stance = (block.width >= block.height) + (block.width > block.height)
        count = 4 * symbols.symbol("other mode", stance, allowed=range(13)) + symbols.raw(2)
        block.mode = [mode for mode in range(67) if mode not in listed][count]


def distinct(modes):
    return list(dict.fromkeys(modes))


def further_modes(angles):
    if not angles:
        yield from WITHOUT_ANGLES
        return
    for d in range(1, MPM_COUNT):
        for m in angles[:2]:
            yield from (2 + (m - d - 2) % 65, 2 + (m + d - 2) % 65)
        yield from (50, 18)


def agreement(angles):
    if len(angles) == 2:
        return 2 if abs(angles[0] - angles[1]) <= 3 else 3
    return len(angles) if len(angles) < 2 else 4


def read_chroma_choice(picture, block):
    header, symbols, luma_mode = picture.header, picture.symbols, picture.luma_of(block).mode
    allowed = range(0, 15, 1 if header.from_luma else 3)
    if block.pred_mode == COPIED:
        choice = symbols.symbol("copy CCLM", block.size_class, allowed=range(3 if header.from_luma else 1))
    else:
        choice = symbols.symbol("chroma choice", block.size_class, header.from_luma, min(luma_mode, 2), allowed=allowed)
    source, block.follows = divmod(choice, 3)
    if header.chroma_format == 2:
        luma_mode = MODES_422[luma_mode]
    block.mode = CHROMA_MODES[source] if source else luma_mode
    if block.follows == 2:
        block.slopes = [symbols.symbol("slope", component) for component in range(2)]
