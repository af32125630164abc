"""The syntax of a copied luma block's vector: one of a list, or a new one. See "Vectors" in the format.

A new vector is not coded against a predictor, as VVC's is. Its upper bits have contexts, which learn the pitch of a
page's lines and letters.
"""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PARSE, SYMBOLS, Coder, raw_bits, symbol
from saabcodec.extended.entropy.defaults import VECTOR_CLASSES
from saabcodec.extended.picture import COPIED, LUMA, NO_SPLIT, Block, Picture, Row, pred_mode_of, vector_at
from saabcodec.extended.predict.ibc import may_copy, pack_vector, unpack_vector
from saabcodec.extended.shapes import SHAPE, SIZE_CLASS
from saabcodec.native import (
    I32,
    Const,
    Struct,
    array,
    bit_length,
    bitmask,
    compiled,
    inline,
    load,
    splat,
    store,
    trailing_zeros,
)

NEW_VECTOR = SYMBOLS - 1  # the symbol after those of the list
HISTORY_NODES = 128  # how far back in its row of CTUs a block looks for vectors
_DIGIT = 4  # the bits of one symbol


class MergeList(Struct):
    vectors: I32 = array(SYMBOLS)  # 0 after the last
    count: int


@inline
def merge_index(merge: MergeList, vector: int) -> int:
    return min(trailing_zeros(bitmask(load(merge.vectors, SYMBOLS) == vector)), NEW_VECTOR)


@compiled
def _offer(picture: Picture, block: Block, merge: MergeList, vector: int) -> None:
    is_new = merge.count < NEW_VECTOR and pred_mode_of(vector) == COPIED and merge_index(merge, vector) == NEW_VECTOR
    if is_new and may_copy(picture, block, vector):
        merge.vectors[merge.count] = vector
        merge.count += 1


@compiled
def derive_merge_list(picture: Picture, row: Row, before: int, block: Block, merge: MergeList) -> None:
    """The neighbours' vectors, then the latest of the row's first `before` nodes."""
    width, height = 1 << block.log2_width, 1 << block.log2_height
    store(merge.vectors, splat(0, "int32", SYMBOLS))
    merge.count = 0
    _offer(picture, block, merge, vector_at(picture, LUMA, block.x - 1, block.y + height - 1)[0])
    _offer(picture, block, merge, vector_at(picture, LUMA, block.x + width - 1, block.y - 1)[0])
    _offer(picture, block, merge, vector_at(picture, LUMA, block.x - 1, block.y)[0])
    _offer(picture, block, merge, vector_at(picture, LUMA, block.x, block.y - 1)[0])
    if block.top_available > width:
        _offer(picture, block, merge, vector_at(picture, LUMA, block.x + width, block.y - 1)[0])
    if block.left_available > height:
        _offer(picture, block, merge, vector_at(picture, LUMA, block.x - 1, block.y + height)[0])
    for index in range(before - 1, max(before - HISTORY_NODES, 0) - 1, -1):
        node = row.blocks[index]
        if merge.count == NEW_VECTOR:
            break
        if node.split == NO_SPLIT and node.pred_mode == COPIED and node.channel == LUMA:
            _offer(picture, block, merge, node.vector)


@compiled
def _code_offset(action: Const, coder: Coder, kind: int, offset: int) -> int:
    """`kind` is 0 for y. For x it is 1, or 2 if y is 0."""
    size = abs(offset)
    length = symbol(action, coder, contexts.VECTOR_CLASS + kind, bit_length(size), VECTOR_CLASSES)
    if length == 0:
        return 0
    classed = kind * VECTOR_CLASSES + length
    is_negative = symbol(action, coder, contexts.VECTOR_SIGN + classed, int(offset < 0), 2)
    value, rest, digit = 1, length - 1, -1
    for _ in range(2):
        bits = min(rest, _DIGIT)
        if bits:
            rest -= bits
            context = contexts.VECTOR_DIGIT + classed * (SYMBOLS + 1) + digit + 1
            digit = symbol(action, coder, context, (size >> rest) & ((1 << bits) - 1), 1 << bits)
            value = (value << bits) + digit
    if rest:
        value = (value << rest) + raw_bits(action, coder, size & ((1 << rest) - 1), rest)
    return -value if is_negative else value


@compiled
def code_vector(action: Const, coder: Coder, picture: Picture, block: Block, merge: MergeList, vector: int) -> int:
    """A vector whose source is not decoded is damage."""
    context = contexts.MERGE + SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    index = symbol(action, coder, context, merge_index(merge, vector), SYMBOLS)
    if index < NEW_VECTOR:
        vector = merge.vectors[index]
    else:
        x, y = unpack_vector(vector)
        y = _code_offset(action, coder, 0, y)
        vector = pack_vector(_code_offset(action, coder, 1 + int(y == 0), x), y)
    if action == PARSE and not may_copy(picture, block, vector):
        coder.is_damaged = True
    return vector
