"""Syntax: QP offsets and trees."""

from dataclasses import replace

from reference.extended.blocks import ORIENTED_SHAPES, Node

NONE, IN_FOUR, BT_HOR, SIDE_BY_SIDE, THREE_ROWS, THREE_COLUMNS = range(6)
DIVISORS = {IN_FOUR: (2, 2), BT_HOR: (1, 2), SIDE_BY_SIDE: (2, 1)}  # of the width and the height
DIVISORS |= {THREE_ROWS: (1, 4), THREE_COLUMNS: (4, 1)}  # for the outer parts


def read_qp_offsets(picture, column, row):
    symbols, offsets = picture.symbols, picture.qp_offsets
    listed = symbols.symbol("QP listed", 0, allowed=range(2))
    for dy in range(4):
        for dx in range(4):
            x, y = 4 * column + dx, 4 * row + dy
            offset = offsets[x - 1, y] if x and (dx or not dy) else offsets[x, y - 1] if y else 0
            if listed or dx == dy == 0:
                offset += read_qp_change(symbols, listed, picture.header.qp + offset)
            offsets[x, y] = offset


def read_qp_change(symbols, listed, qp):
    def change(f):
        return (f + 1) // 2 if f % 2 else -f // 2

    allowed = [f for f in range(15 + 128) if 0 <= qp + change(f) <= 51]
    f = symbols.symbol("QP change", listed, allowed=sorted({min(f, 15) for f in allowed}))
    if f == 15:
        f += symbols.raw(7, [f - 15 for f in allowed if f >= 15])
    return change(f)


def root(picture, channel, column, row):
    map = picture.maps[channel]
    width, height = 64 // map.across, 64 // map.down
    reaches = 2 * width if row else 0, height if column else 0
    return within(map, Node(channel, column * width, row * height, width, height, 0, *reaches))


def within(map, node):
    top_available, left_available = (
        min(node.top_available, map.width - node.x),
        min(node.left_available, map.height - node.y),
    )
    return replace(node, top_available=max(top_available, 0), left_available=max(left_available, 0))


def leaves(picture, node):
    """Each must be decoded before the next is asked for."""
    split = read_split(picture, node)
    if split == NONE:
        yield node
    else:
        picture.row_nodes.append(None)
        for child in children(picture.maps[node.channel], node, split):
            yield from leaves(picture, child)


def read_split(picture, node):
    header, map = picture.header, picture.maps[node.channel]
    if (node.width, node.height) == (32, 64):
        return BT_HOR
    if node.x + node.width > map.width or node.y + node.height > map.height or node.width > header.largest_block:
        return IN_FOUR
    depths_left, halvings = header.binary_depths[node.channel] - node.depth, []
    if depths_left > 0 and node.width <= 32:
        kinds = range(BT_HOR, THREE_COLUMNS + 1 if header.ternary_splits else THREE_ROWS)
        halvings = [split for split in kinds if child_size(node, split) in ORIENTED_SHAPES]
    allowed = [NONE, *[IN_FOUR] * (node.depth == 0 and node.width > 4), *halvings]
    if len(allowed) == 1:
        return NONE
    component_class = 0
    if node.channel:
        component_class = 2 if 2 * (picture.luma_of(node).area // (map.across * map.down)) < node.area else 1
    setting = (min(depths_left, 2) if halvings else 0) + 2 * (node.depth > 0)
    above = compare(map.at(node.x, node.y - 1).width, node.width)
    left = compare(map.at(node.x - 1, node.y).height, node.height)
    element = "ternary split" if header.ternary_splits else "split"
    return picture.symbols.symbol(element, component_class, node.oriented_shape, setting, above, left, allowed=allowed)


def compare(theirs, own):
    return (theirs >= own) + (theirs > own)


def child_size(node, split):
    return node.width // DIVISORS[split][0], node.height // DIVISORS[split][1]


def parts(side, divisor):
    """Where each starts, and its length."""
    if divisor == 4:
        return [(0, side // 4), (side // 4, side // 2), (3 * side // 4, side // 4)]
    return [(start, side // divisor) for start in range(0, side, side // divisor)]


def children(map, node, split):
    depth = node.depth + (split != IN_FOUR and (node.width, node.height) != (32, 64))
    for dy, height in parts(node.height, DIVISORS[split][1]):
        for dx, width in parts(node.width, DIVISORS[split][0]):
            available = (node.width if dy else node.top_available) - dx, height if dx else node.left_available - dy
            if node.x + dx < map.width and node.y + dy < map.height:
                yield within(map, Node(node.channel, node.x + dx, node.y + dy, width, height, depth, *available))
