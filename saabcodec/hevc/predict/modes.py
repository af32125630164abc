"""Intra prediction modes: the most probable ones (8.4.2), and those of chroma (8.4.3)."""

from saabcodec.hevc.picture import CHROMA_422, Picture, has_left, map_index
from saabcodec.native import inline, table

PLANAR, DC, HORIZONTAL_MODE, DIAGONAL_MODE, VERTICAL_MODE, LAST_MODE = 0, 1, 10, 18, 26, 34
MODE_COUNT = 35
REMAINING_MODE_BITS = 5  # of rem_intra_luma_pred_mode
CHROMA_FROM_LUMA = 4  # the intra_chroma_pred_mode that copies the luma mode

_CHROMA_MODES = table([PLANAR, VERTICAL_MODE, HORIZONTAL_MODE, DC], "uint8")
# fmt: off
_MODE_422 = table([  # Table 8-3
    0, 1, 2, 2, 2, 2, 3, 5, 7, 8, 10, 12, 13, 15, 17, 18, 19, 20,
    21, 22, 23, 23, 24, 24, 25, 25, 26, 27, 27, 28, 28, 29, 29, 30, 31,
], "uint8")
# fmt: on


@inline
def most_probable_modes(picture: Picture, x: int, y: int) -> tuple[int, int, int]:
    """candModeList. A PCM CU has DC in the mode map."""
    index = map_index(picture, x, y)
    left = picture.mode[index - 1] if has_left(picture, x, y) else DC
    above = picture.mode[index - picture.map_stride] if y & ((1 << picture.log2_ctu) - 1) else DC
    first, second, third = left, above, VERTICAL_MODE
    if left != above:
        if left != PLANAR and above != PLANAR:
            third = PLANAR
        elif left != DC and above != DC:
            third = DC
    elif left <= DC:
        first, second = PLANAR, DC
    else:
        second, third = 2 + ((left + 29) & 31), 2 + ((left - 1) & 31)
    return first, second, third


@inline
def chroma_mode(picture: Picture, choice: int, luma_mode: int) -> int:
    """IntraPredModeC, from intra_chroma_pred_mode."""
    mode = luma_mode
    if choice != CHROMA_FROM_LUMA:
        mode = LAST_MODE if _CHROMA_MODES[choice] == luma_mode else _CHROMA_MODES[choice]
    return _MODE_422[mode] if picture.chroma_format == CHROMA_422 else mode
