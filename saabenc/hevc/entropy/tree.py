"""The syntax of a CTU's quadtrees (7.3.8.4 to 7.3.8.10), written from the decisions."""

from saabcodec.hevc.entropy.contexts import (
    CBF_CHROMA,
    CBF_LUMA,
    INTRA_CHROMA_PRED_MODE,
    PART_MODE,
    PREV_INTRA_LUMA_PRED,
    SPLIT_TRANSFORM,
    split_cu_context,
)
from saabcodec.hevc.picture import CHROMA_422, CHROMA_444, LEARNED, NOT_CODED, Picture, fill_map, map_index, quadrant
from saabcodec.hevc.predict.modes import CHROMA_FROM_LUMA, REMAINING_MODE_BITS, chroma_mode, most_probable_modes
from saabcodec.native import Const, compiled, inline, view
from saabenc.hevc.entropy.cabac import Coder, code_bin, code_bypass
from saabenc.hevc.entropy.qp import begin_qp_group, write_qp_delta
from saabenc.hevc.entropy.transform import code_transform, kind_and_scan
from saabenc.hevc.levels import write_levels
from saabenc.hevc.state import UNIT, Settings, Writer, level_offset, unit_index


@inline
def may_split_tu(settings: Settings, log2: int, depth: int, quartered: bool) -> bool:
    """Whether split_transform_flag is coded."""
    in_range = settings.log2_min_tu < log2 <= settings.log2_max_tu
    return in_range and int(quartered) <= depth < settings.tu_depth + int(quartered)


@inline
def holds_chroma(picture: Picture, log2: int, is_split: bool) -> bool:
    """Whether the chroma blocks lie at this node of a transform tree. None is smaller than 4x4."""
    if picture.chroma_format == CHROMA_444:
        return not is_split
    return log2 == 3 or (log2 > 3 and not is_split)


@inline
def code_chroma_choice(counting: Const, coder: Coder, choice: int) -> None:
    code_bin(counting, coder, INTRA_CHROMA_PRED_MODE, int(choice != CHROMA_FROM_LUMA))
    if choice != CHROMA_FROM_LUMA:
        code_bypass(counting, coder, choice, 2)


@compiled
def _write_block(writer: Writer, offset: int, chroma: bool, log2: int, mode: int) -> None:
    transform, levels = writer.decisions.transforms[offset // UNIT], writer.decisions.levels + offset
    if transform != NOT_CODED:
        code_transform(False, writer, chroma, log2, mode, transform)
        kind, scan = kind_and_scan(writer, chroma, log2, mode, transform)
        write_levels(writer.level_coder, levels, kind, scan)


@inline
def _write_chroma_flags(writer: Writer, x: int, y: int, log2: int, depth: int, is_split: bool, parent: int) -> int:
    """cbf_cb and cbf_cr. Returns a bit for each plane with coefficients, as `parent` has."""
    picture, coded = writer.picture, 0
    parts = 2 if picture.chroma_format == CHROMA_422 and holds_chroma(picture, log2, is_split) else 1
    units = (1 << (2 * log2 - picture.shift_x - picture.shift_y)) // (UNIT * parts)
    for plane in range(1, 3):
        transforms = writer.decisions.transforms + level_offset(writer.decisions, plane, x, y) // UNIT
        for part in range(parts if parent & plane else 0):
            any_coded = False
            for unit in range(part * units, (part + 1) * units):
                any_coded |= transforms[unit] != NOT_CODED
            code_bin(False, writer.coder, CBF_CHROMA + depth, int(any_coded))
            coded |= plane * int(any_coded)
    return coded


@compiled
def _write_transform_tree(writer: Writer, x: int, y: int, log2: int, depth: int, mode_c: int, parent: int) -> None:
    """`parent` is the sum of the chroma planes, 1 and 2, that have levels in the node above."""
    picture, decisions, index = writer.picture, writer.decisions, map_index(writer.picture, x, y)
    cu_mask = -(1 << (log2 + depth))
    quartered = decisions.quartered[unit_index(decisions, x & cu_mask, y & cu_mask)] != 0
    if depth == 0 or (depth == 1 and quartered and picture.chroma_format == CHROMA_444):
        mode_c = chroma_mode(picture, decisions.chroma_choices[unit_index(decisions, x, y)], picture.mode[index])
    is_split = picture.tu_log2[index] < log2
    if may_split_tu(writer.settings, log2, depth, quartered):
        code_bin(False, writer.coder, SPLIT_TRANSFORM + 5 - log2, int(is_split))
    if parent and (log2 > 2 or picture.chroma_format == CHROMA_444):
        parent = _write_chroma_flags(writer, x, y, log2, depth, is_split, parent)
    if is_split:
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            _write_transform_tree(writer, child_x, child_y, log2 - 1, depth + 1, mode_c, parent)
    else:
        transform = decisions.transforms[unit_index(decisions, x, y)]
        code_bin(False, writer.coder, CBF_LUMA + int(depth == 0), int(transform != NOT_CODED))
        if writer.qp_delta_due and (transform != NOT_CODED or parent):
            write_qp_delta(writer, x, y)
        _write_block(writer, level_offset(decisions, 0, x, y), False, log2, picture.mode[index])
        writer.luma_blocks += 1
        writer.coded_blocks += int(transform != NOT_CODED)
        writer.learned_blocks += int(transform >= LEARNED)
    if parent and holds_chroma(picture, log2, is_split):
        log2_c = log2 - picture.shift_x
        for plane in range(1, 3):
            for part in range(1 + picture.shift_x - picture.shift_y):
                _write_block(
                    writer, level_offset(decisions, plane, x, y) + (part << (2 * log2_c)), True, log2_c, mode_c
                )


@inline
def _mode_code(picture: Picture, x: int, y: int) -> tuple[int, int]:
    """The bypass bins of a PU's mpm_idx or rem_intra_luma_pred_mode, and how many they are."""
    mode = picture.mode[map_index(picture, x, y)]
    first, second, third = most_probable_modes(picture, x, y)
    if mode == first:
        return 0, 1
    if mode == second or mode == third:
        return 2 + int(mode == third), 2
    return mode - int(first < mode) - int(second < mode) - int(third < mode), REMAINING_MODE_BITS


@inline
def _write_luma_modes(writer: Writer, x: int, y: int, log2: int, parts: int) -> None:
    """All the flags come first, then all the indices."""
    indices, length = 0, 0
    for part in range(parts):
        part_x, part_y = quadrant(x, y, log2, part)
        bins, count = _mode_code(writer.picture, part_x, part_y)
        code_bin(False, writer.coder, PREV_INTRA_LUMA_PRED, int(count < REMAINING_MODE_BITS))
        indices, length = (indices << count) + bins, length + count
    code_bypass(False, writer.coder, indices, length)


@inline
def _write_unit(writer: Writer, x: int, y: int, log2: int) -> None:
    decisions, chroma_format = writer.decisions, writer.picture.chroma_format
    parts = 4 if decisions.quartered[unit_index(decisions, x, y)] else 1
    if log2 == writer.settings.log2_min_cu:
        code_bin(False, writer.coder, PART_MODE, int(parts == 1))
    _write_luma_modes(writer, x, y, log2, parts)
    for part in range(parts if chroma_format == CHROMA_444 else min(chroma_format, 1)):
        part_x, part_y = quadrant(x, y, log2, part)
        code_chroma_choice(False, writer.coder, decisions.chroma_choices[unit_index(decisions, part_x, part_y)])
    _write_transform_tree(writer, x, y, log2, 0, 0, 3 if chroma_format else 0)
    if writer.settings.varies_qp:
        fill_map(writer.picture, view(writer.picture.qp, "uint8"), x, y, log2, writer.qp)


@compiled
def write_quadtree(writer: Writer, x: int, y: int, log2: int) -> None:
    picture = writer.picture
    if x >= picture.width or y >= picture.height:
        return
    is_split = picture.cu_log2[map_index(picture, x, y)] < log2
    if log2 > writer.settings.log2_min_cu and x + (1 << log2) <= picture.width and y + (1 << log2) <= picture.height:
        code_bin(False, writer.coder, split_cu_context(picture, x, y, log2), int(is_split))
    begin_qp_group(writer, x, y, log2, is_split)
    if is_split:
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            write_quadtree(writer, child_x, child_y, log2 - 1)
    else:
        _write_unit(writer, x, y, log2)
