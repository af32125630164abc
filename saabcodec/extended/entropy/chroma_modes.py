"""The syntax of a chroma block's prediction: its mode, CCLM, and Cr from Cb. See "Chroma choice" of the format."""

import numpy as np

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PARSE, SYMBOLS, Coder, symbol
from saabcodec.extended.picture import CHROMA, COPIED, MODE_FIELD, Block, Picture, field, luma_beneath, uses
from saabcodec.extended.predict.angular import SLOPES
from saabcodec.extended.predict.cclm import MIXES
from saabcodec.extended.shapes import (
    DC,
    FIRST_ANGLE,
    FROM_LUMA,
    HORIZONTAL,
    PLANAR,
    SHAPE,
    SIZE_CLASS,
    VERTICAL,
)
from saabcodec.native import (
    Const,
    compiled,
    inline,
    table,
)

# A chroma choice is 3 * its spatial mode's number + its CCLM mode.
NO_CCLM, CCLM_DERIVED, CCLM_SIGNALLED = range(3)
CCLM_MODES = 3
AS_LUMA = 0
_CHROMA_MODES = table([0, PLANAR, VERTICAL, HORIZONTAL, DC], "uint8")
SPATIAL_CHOICES = len(_CHROMA_MODES)


def _modes_422() -> list[int]:
    """The angle nearest to each mode's once the picture is half as wide."""
    slopes = np.array([-slope for slope in SLOPES[16:0:-1]] + list(SLOPES[:17]))
    across, down = np.concatenate([np.full(32, -32), slopes]), np.concatenate([-slopes[:-1], np.full(33, -32)])
    angles, squeezed = np.arctan2(-across, -down) % (2 * np.pi), np.arctan2(-across / 2, -down) % (2 * np.pi)
    apart = np.abs((squeezed[:, None] - angles + np.pi) % (2 * np.pi) - np.pi)
    return [PLANAR, DC, *(FIRST_ANGLE + apart.argmin(1))]


_MODE_422 = table(_modes_422(), "uint8")


@inline
def cclm_mode(choice: int) -> int:
    return choice % CCLM_MODES


@inline
def chroma_mode(picture: Picture, block: Block, choice: int) -> int:
    if choice // CCLM_MODES != AS_LUMA:
        return _CHROMA_MODES[choice // CCLM_MODES]
    mode = field(luma_beneath(picture, block), MODE_FIELD)
    return _MODE_422[mode] if picture.shift_x > picture.shift_y else mode


@inline
def mode_class(block: Block) -> int:
    follows = block.channel == CHROMA and cclm_mode(block.choice) != NO_CCLM
    return FROM_LUMA if follows and block.mode < FIRST_ANGLE else block.mode


@compiled
def code_chroma_choice(action: Const, coder: Coder, picture: Picture, block: Block) -> None:
    """Sets the block's mode from its choice."""
    size = SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    luma_mode = field(luma_beneath(picture, block), MODE_FIELD)
    context = contexts.CHROMA_MODE + (2 * size + int(uses(picture, "from_luma"))) * 3 + min(luma_mode, FIRST_ANGLE)
    if block.pred_mode == COPIED:
        block.choice = symbol(action, coder, contexts.COPY_CCLM + size, block.choice, CCLM_MODES)
    else:
        block.choice = symbol(action, coder, context, block.choice, CCLM_MODES * SPATIAL_CHOICES)
    if action == PARSE and cclm_mode(block.choice) != NO_CCLM and not uses(picture, "from_luma"):
        coder.is_damaged, block.choice = True, 0
    block.mode = chroma_mode(picture, block, block.choice)
    for component in range(2 if cclm_mode(block.choice) == CCLM_SIGNALLED else 0):
        block.slopes[component] = symbol(action, coder, contexts.SLOPE + component, block.slopes[component], SYMBOLS)


@inline
def code_mix(action: Const, coder: Coder, block: Block) -> None:
    """Present if the picture mixes, and Cb has levels."""
    block.mix = symbol(action, coder, contexts.MIX + int(cclm_mode(block.choice) != NO_CCLM), block.mix, len(MIXES))
