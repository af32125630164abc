"""The syntax of a CTU: its QP offsets, then its luma tree, then its chroma tree.

Writing walks the nodes that a `Row` holds. Parsing appends them to it.
"""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.chroma_modes import code_chroma_choice, code_mix
from saabcodec.extended.entropy.coder import (
    CHROMA_MODES,
    LUMA_MODES,
    PARSE,
    QP,
    SPLITS,
    SYMBOLS,
    Coder,
    charge,
    raw_bits,
    symbol,
)
from saabcodec.extended.entropy.mpm import ModeList, code_luma_mode, list_modes
from saabcodec.extended.entropy.residuals import code_part
from saabcodec.extended.picture import (
    HEIGHT_FIELD,
    LOG2_QP_CELL,
    LUMA,
    NOT_CODED,
    QUAD,
    WHOLE,
    WIDTH_FIELD,
    Block,
    Picture,
    Row,
    block_qp,
    field,
    luma_beneath,
    map_at,
    mark_block,
)
from saabcodec.extended.shapes import LOG2_CTU, ORIENTED_COUNT, ORIENTED_SHAPE
from saabcodec.extended.transform.offers import Transforms
from saabcodec.extended.tree import allowed_splits, child_count, set_child, set_root
from saabcodec.limits import MAX_QP
from saabcodec.native import Const, Struct, compiled, inline, local_struct, popcount, trailing_zeros

_QP_CELLS = 1 << (LOG2_CTU - LOG2_QP_CELL)  # along a CTU's side
_QP_RAW_BITS = 7


class Syntax(Struct):
    """What the syntax of a picture needs."""

    coder: Coder
    picture: Picture
    transforms: Transforms
    row: Row
    next: int  # the node of the row that comes next


@inline
def _compared(log2_neighbour: int, log2_side: int) -> int:
    return int(log2_neighbour >= log2_side) + int(log2_neighbour > log2_side)


@compiled
def split_context(picture: Picture, node: Block, allowed: int) -> int:
    whose = node.layer
    if node.layer != LUMA:
        luma = luma_beneath(picture, node)
        log2_area = field(luma, WIDTH_FIELD) + field(luma, HEIGHT_FIELD) - picture.shift_x - picture.shift_y
        whose += int(log2_area < node.log2_width + node.log2_height - 1)
    setting = min(picture.binary_depth[node.layer] - node.depth, 2) if allowed >> (QUAD + 1) else 0
    setting += 2 * int(node.depth > 0)
    above = _compared(field(map_at(picture, node.layer, node.x, node.y - 1)[0], WIDTH_FIELD), node.log2_width)
    left = _compared(field(map_at(picture, node.layer, node.x - 1, node.y)[0], HEIGHT_FIELD), node.log2_height)
    kind = (whose * ORIENTED_COUNT + ORIENTED_SHAPE[node.log2_width][node.log2_height]) * contexts.SPLIT_SETTINGS
    return contexts.SPLIT + ((kind + setting) * 3 + above) * 3 + left


@inline
def _code_split(way: Const, coder: Coder, picture: Picture, node: Block) -> int:
    allowed = allowed_splits(picture, node)
    if popcount(allowed) == 1:
        return trailing_zeros(allowed)
    split = symbol(way, coder, split_context(picture, node, allowed), node.split, SYMBOLS)
    charge(way, coder, SPLITS)
    if way == PARSE and not (allowed >> split) & 1:
        coder.is_damaged = True
        return WHOLE
    return split


@inline
def _code_leaf(way: Const, syntax: Syntax, block: Block) -> None:
    coder, picture = syntax.coder, syntax.picture
    if way == PARSE:
        block.qp, block.mode, block.choice, block.mix = block_qp(picture, block), 0, 0, 0
    if block.layer == LUMA:
        likely = local_struct(ModeList)
        list_modes(way, picture, block, likely)
        block.mode = code_luma_mode(way, coder, likely, block.mode)
        charge(way, coder, LUMA_MODES)
    else:
        code_chroma_choice(way, coder, picture, block)
        charge(way, coder, CHROMA_MODES)
    for part in range(block.layer + 1):
        if part and picture.mixing and block.transform[0] != NOT_CODED:
            code_mix(way, coder, block)
            charge(way, coder, CHROMA_MODES)
        before = coder.charged
        code_part(way, coder, picture, syntax.transforms, syntax.row, block, part)
        if way == PARSE and coder.inspects:
            block.bits[2 * part], block.bits[2 * part + 1] = coder.charged - coder.listed, coder.charged - before
            coder.listed = coder.charged
    if way == PARSE:
        mark_block(picture, block)


@compiled
def _code_node(way: Const, syntax: Syntax) -> None:
    """The node at `syntax.next`, whose geometry is set, and those below it."""
    node = syntax.row.blocks[syntax.next]
    syntax.next += 1
    node.split = _code_split(way, syntax.coder, syntax.picture, node)
    if node.split == WHOLE:
        _code_leaf(way, syntax, node)
        return
    spare = local_struct(Block)
    for index in range(child_count(node.split)):
        if set_child(
            syntax.picture, node, node.split, index, syntax.row.blocks[syntax.next] if way == PARSE else spare
        ):
            _code_node(way, syntax)


@inline
def _code_qp_change(way: Const, coder: Coder, context: int, change: int) -> int:
    folded = 2 * abs(change) - int(change > 0)
    first = symbol(way, coder, context, min(folded, SYMBOLS - 1), SYMBOLS)
    folded = first if first < SYMBOLS - 1 else first + raw_bits(way, coder, folded - first, _QP_RAW_BITS)
    return (folded + 1) >> 1 if folded & 1 else -(folded >> 1)


@compiled
def _code_qp_offsets(way: Const, coder: Coder, picture: Picture, column: int, row: int) -> None:
    """Either one offset for the whole CTU or one for each cell, each against the one to its left or above."""
    stride = picture.qp_stride
    cells = picture.qp_offsets + (row * stride + column) * _QP_CELLS
    differs = False
    if way != PARSE:
        for cell in range(_QP_CELLS * _QP_CELLS):
            differs |= cells[cell // _QP_CELLS * stride + cell % _QP_CELLS] != cells[0]
    is_listed = symbol(way, coder, contexts.QP_LISTED, int(differs), 2)
    for y in range(_QP_CELLS):
        for x in range(_QP_CELLS):
            place = y * stride + x
            offset = cells[place - 1] if x or (column and not y) else cells[place - stride] if y or row else 0
            if is_listed or not place:
                offset += _code_qp_change(way, coder, contexts.QP_CHANGE + is_listed, cells[place] - offset)
            if way == PARSE:
                coder.is_damaged |= not 0 <= picture.qp + offset <= MAX_QP
                cells[place] = offset
    charge(way, coder, QP)


@compiled
def code_ctu(way: Const, syntax: Syntax, column: int, row: int) -> None:
    picture, nodes = syntax.picture, syntax.row
    if picture.has_qp_offsets:
        _code_qp_offsets(way, syntax.coder, picture, column, row)
    syntax.next = nodes.ends[2 * column]
    for layer in range(2):
        if layer < picture.layers:
            if way == PARSE:
                set_root(picture, layer, column, row, nodes.blocks[syntax.next])
            _code_node(way, syntax)
        if way == PARSE:
            nodes.ends[2 * column + layer + 1] = syntax.next
