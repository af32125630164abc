"""Screen content: the prediction mode, vectors and copies."""

import numpy as np

from reference.extended.arithmetic import rounded
from reference.extended.blocks import COPIED, INTRA, PALETTE

NEW_VECTOR, HISTORY = 15, 128


def read_pred_mode(picture, block):
    header, map = picture.header, picture.maps[block.channel]
    if not (header.block_copy or header.palette):
        return INTRA
    may_copy = header.block_copy and (block.channel or any(True for _ in vertical_offsets(map, block)))
    allowed = [INTRA, *[COPIED] * bool(may_copy), *[PALETTE] * header.palette]
    kind = 1 + picture.luma_of(block).pred_mode if block.channel else 0
    left, above = map.at(block.x - 1, block.y).pred_mode, map.at(block.x, block.y - 1).pred_mode
    return picture.symbols.symbol("pred mode", kind, block.size_class, left, above, allowed=allowed)


def is_decoded(map, block, left, top, width, height):
    right, bottom = left + width - 1, top + height - 1
    if left < 0 or top < 0 or right >= map.width or bottom >= map.height:
        return False
    ahead = right * map.across // 64 - block.x * map.across // 64
    above = block.y * map.down // 64 - bottom * map.down // 64
    if ahead or above:
        return above >= 0 and ahead <= above
    is_left = right < block.x and bottom < block.y + block.left_available
    return is_left or (bottom < block.y and right < block.x + block.top_available)


def is_valid(map, block, x, y):
    return is_decoded(map, block, block.x + x, block.y + y, block.width, block.height)


def vertical_offsets(map, block):
    """Those that some valid vector has: if any has, so has the one to the picture's left edge."""
    return (y for y in range(-block.y, 64) if is_valid(map, block, -block.x, y))


def merge_list(picture, block):
    map, x, y, w, h = picture.maps[0], block.x, block.y, block.width, block.height
    places = [(x - 1, y + h - 1), (x + w - 1, y - 1), (x - 1, y), (x, y - 1)]
    places += [(x + w, y - 1)] * (block.top_available > w) + [(x - 1, y + h)] * (block.left_available > h)
    others = [*(map.at(*place) for place in places), *picture.latest_leaves(0, HISTORY)]
    vectors = dict.fromkeys(other.vector for other in others if other.pred_mode == COPIED)
    return [vector for vector in vectors if is_valid(map, block, *vector)][:NEW_VECTOR]


def read_vector(picture, block):
    map, symbols, listed = picture.maps[0], picture.symbols, merge_list(picture, block)
    block.merge = symbols.symbol("merge", block.size_class, allowed=[*range(len(listed)), NEW_VECTOR])
    if block.merge < NEW_VECTOR:
        return listed[block.merge]
    y = read_offset(symbols, 0, list(vertical_offsets(map, block)))
    valid = [x for x in range(-block.x, map.width - block.x) if is_valid(map, block, x, y)]
    return read_offset(symbols, 1 if y else 2, valid), y


def read_offset(symbols, kind, valid):
    """Each symbol leaves fewer of the `valid` offsets, and the last leaves one."""

    def narrow(part, element=None, *indices):
        allowed = sorted(set(map(part, valid)))
        value = symbols.symbol(element, kind, *indices, allowed=allowed) if element else symbols.raw(rest, allowed)
        valid[:] = [offset for offset in valid if part(offset) == value]
        return value

    if length := narrow(lambda offset: abs(offset).bit_length(), "vector class"):
        narrow(lambda offset: int(offset < 0), "vector sign", length)
        rest, before = length - 1, 0
        for _ in range(2):
            if bits := min(rest, 4):
                rest -= bits
                before = 1 + narrow(bit_field(rest, bits), "vector digit", length, before)
        narrow(bit_field(0, rest))
    (offset,) = valid
    return offset


def bit_field(lowest, bits):
    return lambda offset: (abs(offset) >> lowest) % (1 << bits)


def copy_luma(plane, block):
    x, y = block.x + block.vector[0], block.y + block.vector[1]
    return plane[y : y + block.height, x : x + block.width].copy()


def copy_chroma(picture, plane, block, prediction):
    map, prediction = picture.maps[1], np.array(prediction)
    width, height = 4 // map.across, 4 // map.down
    for dy in range(0, block.height, height):
        for dx in range(0, block.width, width):
            luma = picture.maps[0].at((block.x + dx) * map.across, (block.y + dy) * map.down)
            if luma.pred_mode != COPIED:
                continue
            (across, half_x), (down, half_y) = divmod(luma.vector[0], map.across), divmod(luma.vector[1], map.down)
            x, y = block.x + dx + across, block.y + dy + down
            is_there = is_decoded(map, block, x, y, width + half_x, height + half_y)
            block.parts.add((half_x, half_y) if is_there else None)
            if is_there:
                sums = sum(plane[y + v :, x + u :][:height, :width] for u in (0, half_x) for v in (0, half_y))
                prediction[dy : dy + height, dx : dx + width] = rounded(sums, 2)
    return prediction
