"""QTMT, the geometry of a coding tree: quadtree splits first, then binary and ternary ones. See "Trees" in the format.

Chroma has a tree of its own, as in VVC's dual tree. VVC also has aspects beyond 4:1.
"""

from saabcodec.extended.picture import BT_HOR, BT_VER, NO_SPLIT, QT, TT_HOR, TT_VER, Block, Picture, uses
from saabcodec.extended.shapes import LOG2_CTU, LOG2_MAX_ASPECT, LOG2_MAX_BINARY, LOG2_UNIT
from saabcodec.native import compiled, inline


@inline
def set_root(picture: Picture, channel: int, column: int, row: int, root: Block) -> None:
    """The CTUs to the left, above and above right are reconstructed."""
    root.channel, root.depth = channel, 0
    root.log2_width, root.log2_height = LOG2_CTU - picture.shift_x * channel, LOG2_CTU - picture.shift_y * channel
    root.x, root.y = column << root.log2_width, row << root.log2_height
    root.top_available = min(2 << root.log2_width, picture.width[channel] - root.x) if row else 0
    root.left_available = min(1 << root.log2_height, picture.height[channel] - root.y) if column else 0


@inline
def _is_tall_root(node: Block) -> bool:
    """The chroma of a 4:2:2 CTU is two squares, one above the other."""
    return node.depth == 0 and node.log2_height > node.log2_width


@inline
def _can_halve(log2_side: int, log2_other: int) -> bool:
    return log2_side > LOG2_UNIT and log2_other - log2_side < LOG2_MAX_ASPECT


@inline
def _can_cut_in_three(log2_side: int, log2_other: int) -> bool:
    return _can_halve(log2_side - 1, log2_other)


@compiled
def allowed_splits(picture: Picture, node: Block) -> int:
    """A bit for each split, NO_SPLIT among them."""
    width, height, channel = node.log2_width, node.log2_height, node.channel
    if _is_tall_root(node):
        return 1 << BT_HOR
    is_inside = node.x + (1 << width) <= picture.width[channel] and node.y + (1 << height) <= picture.height[channel]
    if not is_inside or width > picture.log2_max_block:
        return 1 << QT
    splits = 1 << NO_SPLIT | int(node.depth == 0 and width > LOG2_UNIT) << QT
    if node.depth < picture.binary_depth[channel] and width <= LOG2_MAX_BINARY:
        splits |= int(_can_halve(height, width)) << BT_HOR | int(_can_halve(width, height)) << BT_VER
        if uses(picture, "ternary_splits"):
            splits |= int(_can_cut_in_three(height, width)) << TT_HOR | int(_can_cut_in_three(width, height)) << TT_VER
    return splits


@inline
def child_count(split: int) -> int:
    return 4 if split == QT else 2 if split < TT_HOR else 3


@compiled
def set_child(picture: Picture, node: Block, split: int, index: int, child: Block) -> bool:
    """Returns whether the child begins inside the picture. If not, it is not coded."""
    across, down = int(split != BT_HOR and split != TT_HOR), int(split != BT_VER and split != TT_VER)
    halvings = 1 + int(split >= TT_HOR and index != 1)
    channel = child.channel = node.channel
    child.log2_width, child.log2_height = node.log2_width - across * halvings, node.log2_height - down * halvings
    child.depth = node.depth + int(split != QT and not _is_tall_root(node))
    right, lower = (index & across) << child.log2_width, (index >> across) << child.log2_height
    if split >= TT_HOR:
        quarters = (1 << index) - 1
        right, lower = across * quarters << (node.log2_width - 2), down * quarters << (node.log2_height - 2)
    child.x, child.y = node.x + right, node.y + lower
    columns_left, rows_left = picture.width[channel] - child.x, picture.height[channel] - child.y
    child.top_available = (
        min((1 << node.log2_width) - right, columns_left) if lower else max(node.top_available - right, 0)
    )
    child.left_available = min(1 << child.log2_height, rows_left) if right else max(node.left_available - lower, 0)
    return columns_left > 0 and rows_left > 0
