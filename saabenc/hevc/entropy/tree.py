"""The syntax of a CTU's quadtrees (7.3.8.4 to 7.3.8.10), written from the decisions."""

from saabcodec.entropy.contexts import (
    CBF_CHROMA,
    CBF_LUMA,
    INTRA_CHROMA_PRED_MODE,
    PART_MODE,
    PREV_INTRA_LUMA_PRED,
    SPLIT_TRANSFORM,
    split_cu_context,
)
from saabcodec.native import Const, compiled, inline
from saabcodec.picture import CHROMA_422, CHROMA_444, LEARNED, NOT_CODED, Picture, map_index, quadrant
from saabcodec.predict.modes import CHROMA_FROM_LUMA, chroma_mode, most_probable_modes
from saabenc.hevc.entropy.cabac import Coder, code_bin, code_bypass
from saabenc.hevc.entropy.residual import code_levels, code_transform, kind_and_scan, last_position
from saabenc.hevc.state import UNIT, Search, Settings, level_offset, unit_index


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
def _write_block(search: Search, offset: int, chroma: bool, log2: int, mode: int) -> None:
    transform, levels = search.decisions.transforms[offset // UNIT], search.decisions.levels + offset
    if transform != NOT_CODED:
        code_transform(False, search, chroma, log2, mode, transform)
        kind, scan = kind_and_scan(search, chroma, log2, mode, transform)
        code_levels(False, search, levels, kind, scan, last_position(levels, 1 << (2 * log2)))


@inline
def _write_chroma_flags(search: Search, x: int, y: int, log2: int, depth: int, is_split: bool, parent: int) -> int:
    """cbf_cb and cbf_cr. Returns a bit for each plane with coefficients, as `parent` has."""
    picture, coded = search.picture, 0
    parts = 2 if picture.chroma_format == CHROMA_422 and holds_chroma(picture, log2, is_split) else 1
    units = (1 << (2 * log2 - picture.shift_x - picture.shift_y)) // (UNIT * parts)
    for plane in range(1, 3):
        transforms = search.decisions.transforms + level_offset(search.decisions, plane, x, y) // UNIT
        for part in range(parts if parent & plane else 0):
            any_coded = False
            for unit in range(part * units, (part + 1) * units):
                any_coded |= transforms[unit] != NOT_CODED
            code_bin(False, search.coder, CBF_CHROMA + depth, int(any_coded))
            coded |= plane * int(any_coded)
    return coded


@compiled
def _write_transform_tree(search: Search, x: int, y: int, log2: int, depth: int, mode_c: int, parent: int) -> None:
    picture, decisions, index = search.picture, search.decisions, map_index(search.picture, x, y)
    cu_mask = -(1 << (log2 + depth))
    quartered = decisions.quartered[unit_index(decisions, x & cu_mask, y & cu_mask)] != 0
    if depth == 0 or (depth == 1 and quartered and picture.chroma_format == CHROMA_444):
        mode_c = chroma_mode(picture, decisions.chroma_choices[unit_index(decisions, x, y)], picture.mode[index])
    is_split = picture.tu_log2[index] < log2
    if may_split_tu(search.settings, log2, depth, quartered):
        code_bin(False, search.coder, SPLIT_TRANSFORM + 5 - log2, int(is_split))
    if parent and (log2 > 2 or picture.chroma_format == CHROMA_444):
        parent = _write_chroma_flags(search, x, y, log2, depth, is_split, parent)
    if is_split:
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            _write_transform_tree(search, child_x, child_y, log2 - 1, depth + 1, mode_c, parent)
    else:
        transform = decisions.transforms[unit_index(decisions, x, y)]
        code_bin(False, search.coder, CBF_LUMA + int(depth == 0), int(transform != NOT_CODED))
        _write_block(search, level_offset(decisions, 0, x, y), False, log2, picture.mode[index])
        search.luma_blocks += 1
        search.coded_blocks += int(transform != NOT_CODED)
        search.learned_blocks += int(transform >= LEARNED)
    if parent and holds_chroma(picture, log2, is_split):
        log2_c = log2 - picture.shift_x
        for plane in range(1, 3):
            for part in range(1 + picture.shift_x - picture.shift_y):
                _write_block(
                    search, level_offset(decisions, plane, x, y) + (part << (2 * log2_c)), True, log2_c, mode_c
                )


@inline
def _write_luma_modes(search: Search, x: int, y: int, log2: int, parts: int) -> None:
    """All the flags come first, then all the indices."""
    for turn in range(2 * parts):
        part_x, part_y = quadrant(x, y, log2, turn % parts)
        mode = search.picture.mode[map_index(search.picture, part_x, part_y)]
        first, second, third = most_probable_modes(search.picture, part_x, part_y)
        is_probable = mode == first or mode == second or mode == third
        if turn < parts:
            code_bin(False, search.coder, PREV_INTRA_LUMA_PRED, int(is_probable))
        elif mode == first:
            code_bypass(False, search.coder, 0, 1)
        elif is_probable:
            code_bypass(False, search.coder, 2 + int(mode == third), 2)
        else:
            code_bypass(False, search.coder, mode - int(first < mode) - int(second < mode) - int(third < mode), 5)


@inline
def _write_unit(search: Search, x: int, y: int, log2: int) -> None:
    decisions, chroma_format = search.decisions, search.picture.chroma_format
    parts = 4 if decisions.quartered[unit_index(decisions, x, y)] else 1
    if log2 == search.settings.log2_min_cu:
        code_bin(False, search.coder, PART_MODE, int(parts == 1))
    _write_luma_modes(search, x, y, log2, parts)
    for part in range(parts if chroma_format == CHROMA_444 else min(chroma_format, 1)):
        part_x, part_y = quadrant(x, y, log2, part)
        code_chroma_choice(False, search.coder, decisions.chroma_choices[unit_index(decisions, part_x, part_y)])
    _write_transform_tree(search, x, y, log2, 0, 0, 3 if chroma_format else 0)


@compiled
def write_quadtree(search: Search, x: int, y: int, log2: int) -> None:
    picture = search.picture
    if x >= picture.width or y >= picture.height:
        return
    is_split = picture.cu_log2[map_index(picture, x, y)] < log2
    if log2 > search.settings.log2_min_cu and x + (1 << log2) <= picture.width and y + (1 << log2) <= picture.height:
        code_bin(False, search.coder, split_cu_context(picture, x, y, log2), int(is_split))
    if is_split:
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            write_quadtree(search, child_x, child_y, log2 - 1)
    else:
        _write_unit(search, x, y, log2)
