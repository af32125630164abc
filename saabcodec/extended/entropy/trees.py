"""The syntax of a CTU: its QP offsets, then its luma tree, then its chroma tree.

Writing walks the nodes that a `Row` holds. Parsing appends them to it.
"""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.chroma_modes import code_chroma_choice, code_mix
from saabcodec.extended.entropy.coder import (
    CHROMA_MODES,
    LUMA_MODES,
    PALETTES,
    PARSE,
    QP,
    SPLITS,
    SYMBOLS,
    VECTORS,
    Coder,
    charge,
    raw_bits,
    symbol,
)
from saabcodec.extended.entropy.dimd import ModeOdds, code_derived_mode, find_clues, weigh_modes
from saabcodec.extended.entropy.ibc import MergeList, code_vector, derive_merge_list
from saabcodec.extended.entropy.mpm import MpmList, code_luma_mode, derive_mpm
from saabcodec.extended.entropy.palette import code_palette
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.entropy.residuals import code_component
from saabcodec.extended.picture import (
    COPIED,
    HEIGHT_FIELD,
    INTRA,
    LOG2_QP_CELL,
    LUMA,
    NO_SPLIT,
    NOT_CODED,
    PALETTE,
    QT,
    WIDTH_FIELD,
    Block,
    Picture,
    Row,
    block_qp,
    field,
    has_pred_modes,
    luma_beneath,
    map_at,
    mark_block,
    uses,
)
from saabcodec.extended.predict.mip import prefetch_predictor
from saabcodec.extended.predict.references import References, gather_references
from saabcodec.extended.reconstruct import (
    Reconstructor,
    describe,
    is_coded_transposed,
    predict_component,
    predict_mode,
    prefetch_next_ctu,
    reconstruct_component,
)
from saabcodec.extended.shapes import DC, LOG2_CTU, ORIENTED_COUNT, ORIENTED_SHAPE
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
    recon: Reconstructor  # a parser's, for derived modes
    row: Row
    next: int  # the node of the row that comes next


@inline
def is_rebuilt_by_parser(picture: Picture, channel: int) -> bool:
    return channel == LUMA and uses(picture, "derived_modes")


@inline
def _compared(log2_neighbour: int, log2_side: int) -> int:
    return int(log2_neighbour >= log2_side) + int(log2_neighbour > log2_side)


@compiled
def split_context(picture: Picture, node: Block, allowed: int) -> int:
    component_class = node.channel
    if node.channel != LUMA:
        luma = luma_beneath(picture, node)
        log2_area = field(luma, WIDTH_FIELD) + field(luma, HEIGHT_FIELD) - picture.shift_x - picture.shift_y
        component_class += int(log2_area < node.log2_width + node.log2_height - 1)
    setting = min(picture.binary_depth[node.channel] - node.depth, 2) if allowed >> (QT + 1) else 0
    setting += 2 * int(node.depth > 0)
    above = _compared(field(map_at(picture, node.channel, node.x, node.y - 1)[0], WIDTH_FIELD), node.log2_width)
    left = _compared(field(map_at(picture, node.channel, node.x - 1, node.y)[0], HEIGHT_FIELD), node.log2_height)
    kind = (
        component_class * ORIENTED_COUNT + ORIENTED_SHAPE[node.log2_width][node.log2_height]
    ) * contexts.SPLIT_SETTINGS
    first = contexts.TERNARY_SPLIT if uses(picture, "ternary_splits") else contexts.SPLIT
    return first + ((kind + setting) * 3 + above) * 3 + left


@inline
def _code_split(action: Const, coder: Coder, picture: Picture, node: Block) -> int:
    allowed = allowed_splits(picture, node)
    if popcount(allowed) == 1:
        return trailing_zeros(allowed)
    split = symbol(action, coder, split_context(picture, node, allowed), node.split, SYMBOLS)
    charge(action, coder, SPLITS)
    if action == PARSE and not (allowed >> split) & 1:
        coder.is_damaged = True
        return NO_SPLIT
    return split


@compiled
def _code_derived_mode(action: Const, syntax: Syntax, block: Block) -> None:
    """A parser keeps the references, to predict from."""
    coder, picture, odds = syntax.coder, syntax.picture, local_struct(ModeOdds)
    references = syntax.recon.references[0] if action == PARSE else local_struct(References)
    gather_references(picture, LUMA, block, references)
    find_clues(picture, block, references, odds)
    weigh_modes(coder.mode_costs, odds)
    block.mode = code_derived_mode(action, coder, odds, block.mode)
    if action == PARSE:
        prefetch_predictor(syntax.recon.predictors, block.log2_width, block.log2_height, block.mode)
        describe(syntax.recon, references, block, is_coded_transposed(block))


@inline
def _code_leaf(action: Const, syntax: Syntax, block: Block) -> None:
    coder, picture = syntax.coder, syntax.picture
    if action == PARSE:
        block.qp, block.mode, block.choice, block.mix = block_qp(picture, block), DC, 0, 0
        block.pred_mode = INTRA
    if has_pred_modes(picture):
        block.pred_mode = code_pred_mode(action, coder, picture, block, block.pred_mode)
        charge(action, coder, LUMA_MODES + block.channel)
    if block.pred_mode == PALETTE:
        code_palette(action, coder, picture, syntax.row, syntax.next - 1, block)
        charge(action, coder, PALETTES)
        block.transform[0] = block.transform[1] = NOT_CODED
    elif block.pred_mode == COPIED and block.channel == LUMA:
        merge = local_struct(MergeList)
        derive_merge_list(picture, syntax.row, syntax.next - 1, block, merge)
        block.vector = code_vector(action, coder, picture, block, merge, block.vector)
        charge(action, coder, VECTORS)
    elif block.channel == LUMA and uses(picture, "derived_modes"):
        if action == PARSE or coder.writes:
            _code_derived_mode(action, syntax, block)
        charge(action, coder, LUMA_MODES)
    elif block.channel == LUMA:
        mpm = local_struct(MpmList)
        derive_mpm(action, picture, block, mpm)
        block.mode = code_luma_mode(action, coder, mpm, block.mode)
        charge(action, coder, LUMA_MODES)
    else:
        code_chroma_choice(action, coder, picture, block)
        charge(action, coder, CHROMA_MODES)
    for component in range(block.channel + 1):
        if component and uses(picture, "mixing") and block.transform[0] != NOT_CODED:
            code_mix(action, coder, block)
            charge(action, coder, CHROMA_MODES)
        before = coder.charged
        if block.pred_mode != PALETTE:
            code_component(action, coder, picture, syntax.transforms, syntax.row, block, component)
        if action == PARSE and coder.inspects:
            block.bits[2 * component], block.bits[2 * component + 1] = (
                coder.charged - coder.listed,
                coder.charged - before,
            )
            coder.listed = coder.charged
    if action == PARSE:
        mark_block(picture, block)
        if is_rebuilt_by_parser(picture, block.channel) and not coder.is_damaged:
            prefetch_next_ctu(picture, block, 0)
            if block.pred_mode == INTRA:
                predict_mode(syntax.recon, syntax.recon.references[0], block, block.mode, syntax.recon.prediction)
            else:
                predict_component(syntax.recon, block, 0, syntax.row.levels)
            reconstruct_component(syntax.recon, block, 0, syntax.row.levels)


@compiled
def _code_node(action: Const, syntax: Syntax) -> None:
    """The node at `syntax.next`, whose geometry is set, and those below it."""
    node = syntax.row.blocks[syntax.next]
    syntax.next += 1
    node.split = _code_split(action, syntax.coder, syntax.picture, node)
    if node.split == NO_SPLIT:
        _code_leaf(action, syntax, node)
        return
    spare = local_struct(Block)
    for index in range(child_count(node.split)):
        if set_child(
            syntax.picture, node, node.split, index, syntax.row.blocks[syntax.next] if action == PARSE else spare
        ):
            _code_node(action, syntax)


@inline
def _code_qp_change(action: Const, coder: Coder, context: int, change: int) -> int:
    folded = 2 * abs(change) - int(change > 0)
    first = symbol(action, coder, context, min(folded, SYMBOLS - 1), SYMBOLS)
    folded = first if first < SYMBOLS - 1 else first + raw_bits(action, coder, folded - first, _QP_RAW_BITS)
    return (folded + 1) >> 1 if folded & 1 else -(folded >> 1)


@compiled
def _code_qp_offsets(action: Const, coder: Coder, picture: Picture, column: int, row: int) -> None:
    """Either one offset for the whole CTU or one for each cell, each against the one to its left or above."""
    stride = picture.qp_stride
    cells = picture.qp_offsets + (row * stride + column) * _QP_CELLS
    differs = False
    if action != PARSE:
        for cell in range(_QP_CELLS * _QP_CELLS):
            differs |= cells[cell // _QP_CELLS * stride + cell % _QP_CELLS] != cells[0]
    is_listed = symbol(action, coder, contexts.QP_LISTED, int(differs), 2)
    for y in range(_QP_CELLS):
        for x in range(_QP_CELLS):
            place = y * stride + x
            offset = cells[place - 1] if x or (column and not y) else cells[place - stride] if y or row else 0
            if is_listed or not place:
                offset += _code_qp_change(action, coder, contexts.QP_CHANGE + is_listed, cells[place] - offset)
            if action == PARSE:
                coder.is_damaged |= not 0 <= picture.qp + offset <= MAX_QP
                cells[place] = offset
    charge(action, coder, QP)


@compiled
def code_ctu(action: Const, syntax: Syntax, column: int, row: int) -> None:
    picture, nodes = syntax.picture, syntax.row
    if uses(picture, "qp_offsets"):
        _code_qp_offsets(action, syntax.coder, picture, column, row)
    syntax.next = nodes.ends[2 * column]
    for channel in range(2):
        if channel < picture.channels:
            if action == PARSE:
                set_root(picture, channel, column, row, nodes.blocks[syntax.next])
            _code_node(action, syntax)
        if action == PARSE:
            nodes.ends[2 * column + channel + 1] = syntax.next
