"""The geometry of a coding tree: quadtree splits first, then binary ones."""

from saabcodec.extended.picture import ABREAST, QUAD, STACKED, WHOLE, Block, Picture
from saabcodec.extended.shapes import LOG2_CTU, LOG2_MAX_ASPECT, LOG2_MAX_BINARY, LOG2_UNIT
from saabcodec.native import compiled, inline


@inline
def set_root(picture: Picture, layer: int, column: int, row: int, root: Block) -> None:
    """The CTUs to the left, above and above right are reconstructed."""
    root.layer, root.depth = layer, 0
    root.log2_width, root.log2_height = LOG2_CTU - picture.shift_x * layer, LOG2_CTU - picture.shift_y * layer
    root.x, root.y = column << root.log2_width, row << root.log2_height
    root.top_reach = min(2 << root.log2_width, picture.width[layer] - root.x) if row else 0
    root.left_reach = min(1 << root.log2_height, picture.height[layer] - root.y) if column else 0


@inline
def _is_tall_root(node: Block) -> bool:
    """The chroma of a 4:2:2 CTU is two squares, one above the other."""
    return node.depth == 0 and node.log2_height > node.log2_width


@inline
def _can_halve(log2_side: int, log2_other: int) -> bool:
    return log2_side > LOG2_UNIT and log2_other - log2_side < LOG2_MAX_ASPECT


@compiled
def allowed_splits(picture: Picture, node: Block) -> int:
    """A bit for each split, WHOLE among them."""
    width, height, layer = node.log2_width, node.log2_height, node.layer
    if _is_tall_root(node):
        return 1 << STACKED
    is_inside = node.x + (1 << width) <= picture.width[layer] and node.y + (1 << height) <= picture.height[layer]
    if not is_inside or width > picture.log2_max_block:
        return 1 << QUAD
    splits = 1 << WHOLE | int(node.depth == 0 and width > LOG2_UNIT) << QUAD
    if node.depth < picture.binary_depth[layer] and width <= LOG2_MAX_BINARY:
        splits |= int(_can_halve(height, width)) << STACKED | int(_can_halve(width, height)) << ABREAST
    return splits


@inline
def child_count(split: int) -> int:
    return 4 if split == QUAD else 2


@compiled
def set_child(picture: Picture, node: Block, split: int, index: int, child: Block) -> bool:
    """Returns whether the child begins inside the picture. If not, it is not coded."""
    layer, across, down = node.layer, int(split != STACKED), int(split != ABREAST)
    child.layer, child.log2_width, child.log2_height = layer, node.log2_width - across, node.log2_height - down
    child.depth = node.depth + int(split != QUAD and not _is_tall_root(node))
    right, lower = (index & across) << child.log2_width, (index >> across) << child.log2_height
    child.x, child.y = node.x + right, node.y + lower
    columns_left, rows_left = picture.width[layer] - child.x, picture.height[layer] - child.y
    child.top_reach = min((1 << node.log2_width) - right, columns_left) if lower else max(node.top_reach - right, 0)
    child.left_reach = min(1 << child.log2_height, rows_left) if right else max(node.left_reach - lower, 0)
    return columns_left > 0 and rows_left > 0
