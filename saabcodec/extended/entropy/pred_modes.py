"""The syntax that says whether a block is intra, copied or palette-coded. See "Prediction mode" in the format."""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PARSE, Coder, symbol
from saabcodec.extended.picture import (
    CHROMA,
    COPIED,
    INTRA,
    LUMA,
    PALETTE,
    PRED_MODES,
    Block,
    Picture,
    pred_mode_of,
    uses,
    vector_at,
)
from saabcodec.extended.shapes import SHAPE, SIZE_CLASS, SIZE_CLASSES
from saabcodec.native import Const, compiled


@compiled
def code_pred_mode(action: Const, coder: Coder, picture: Picture, block: Block, pred_mode: int) -> int:
    left = pred_mode_of(vector_at(picture, block.channel, block.x - 1, block.y)[0])
    above = pred_mode_of(vector_at(picture, block.channel, block.x, block.y - 1)[0])
    kind = 0
    if block.channel == CHROMA:
        x, y = block.x + (1 << (block.log2_width - 1)), block.y + (1 << (block.log2_height - 1))
        kind = 1 + pred_mode_of(vector_at(picture, LUMA, x << picture.shift_x, y << picture.shift_y)[0])
    kind = kind * SIZE_CLASSES + SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    context = contexts.PRED_MODE + (kind * PRED_MODES + left) * PRED_MODES + above
    pred_mode = symbol(action, coder, context, pred_mode, PRED_MODES)
    if action == PARSE and (
        (pred_mode == COPIED and not uses(picture, "block_copy"))
        or (pred_mode == PALETTE and not uses(picture, "palette"))
    ):
        coder.is_damaged = True
        return INTRA
    return pred_mode
