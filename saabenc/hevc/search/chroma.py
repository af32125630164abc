"""Chroma modes and blocks. Chroma does not read luma samples, so it is decided once a CTU's luma tree stands."""

from saabcodec.hevc.entropy.contexts import CBF_CHROMA
from saabcodec.hevc.picture import CHROMA_444, map_index, quadrant
from saabcodec.hevc.predict.modes import CHROMA_FROM_LUMA, chroma_mode
from saabcodec.native import F64, compiled, inline, local, unrolled
from saabenc.hevc.entropy.tree import code_chroma_choice, holds_chroma
from saabenc.hevc.search.block import code_block
from saabenc.hevc.search.rough import mode_satd, open_block
from saabenc.hevc.state import Search, level_offset, unit_index, use_qp_at
from saabenc.search.estimate import NO_COST

CHOICES = 5


@compiled
def _code_tree(search: Search, x: int, y: int, log2: int, depth: int, mode: int) -> float:
    picture, cost = search.picture, 0.0
    if not holds_chroma(picture, log2, picture.tu_log2[map_index(picture, x, y)] < log2):
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            cost += _code_tree(search, child_x, child_y, log2 - 1, depth + 1, mode)
        return cost
    log2_c = log2 - picture.shift_x
    for plane in range(1, 3):
        for part in range(1 + picture.shift_x - picture.shift_y):  # 4:2:2 has two blocks, one above the other
            offset = level_offset(search.decisions, plane, x, y) + (part << (2 * log2_c))
            x_c, y_c = x >> picture.shift_x, (y >> picture.shift_y) + (part << log2_c)
            cost += code_block(search, plane, x_c, y_c, log2_c, mode, offset, CBF_CHROMA + depth)
    return cost


@inline
def _mode_of(search: Search, x: int, y: int, choice: int) -> int:
    return chroma_mode(search.picture, choice, search.picture.mode[map_index(search.picture, x, y)])


@inline
def _choice_bits(search: Search, choice: int) -> float:
    search.coder.bits = 0.0
    code_chroma_choice(True, search.coder, choice)
    return search.coder.bits


@compiled
def _code_choice(search: Search, x: int, y: int, log2: int, depth: int, choice: int) -> float:
    """Code the chroma of a PU with one intra_chroma_pred_mode."""
    search.decisions.chroma_choices[unit_index(search.decisions, x, y)] = choice
    return _choice_bits(search, choice) + _code_tree(search, x, y, log2, depth, _mode_of(search, x, y, choice))


@inline
def _choice_of_rank(costs: F64, rank: int) -> int:
    """The choice that has `rank` cheaper ones. Of two that cost the same, the later counts as cheaper."""
    for choice in range(CHOICES - 1):
        cheaper = 0
        for other in range(CHOICES):
            cheaper += int(costs[other] < costs[choice] or (costs[other] == costs[choice] and other > choice))
        if cheaper == rank:
            return choice
    return CHOICES - 1


@compiled
def search_choices(search: Search, x: int, y: int, log2: int, depth: int) -> float:
    """The choices with the least SATD, on one block as large as can be, get a full trial."""
    picture, rough = search.picture, local("float64", CHOICES)
    use_qp_at(search, x, y)
    if search.settings.chroma_modes == 0:
        return _code_choice(search, x, y, log2, depth, CHROMA_FROM_LUMA)
    for choice in range(CHOICES):
        rough[choice] = _choice_bits(search, choice) * search.quantiser.satd_per_bit
    for plane in range(1, 3):
        for size in unrolled(2, 6):
            if min(log2 - picture.shift_x, 5) == size:
                open_block(size, search, plane, x >> picture.shift_x, y >> picture.shift_y)
                for choice in range(CHOICES):
                    rough[choice] += mode_satd(size, search, _mode_of(search, x, y, choice))
    if search.settings.chroma_modes > 1:
        rough[CHROMA_FROM_LUMA] = -1.0
    best, best_choice, choice = NO_COST, 0, 0
    for rank in range(search.settings.chroma_modes - 1, -1, -1):  # the likeliest last, so that it seldom is coded twice
        choice = _choice_of_rank(rough, rank)
        cost = _code_choice(search, x, y, log2, depth, choice)
        if cost <= best:
            best, best_choice = cost, choice
    if best_choice != choice:
        _code_choice(search, x, y, log2, depth, best_choice)
    return best


@compiled
def search_chroma(search: Search, x: int, y: int, log2: int) -> None:
    picture = search.picture
    if x >= picture.width or y >= picture.height:
        return
    is_split = picture.cu_log2[map_index(picture, x, y)] < log2
    has_parts = picture.chroma_format == CHROMA_444 and search.decisions.quartered[unit_index(search.decisions, x, y)]
    if not is_split and not has_parts:
        search_choices(search, x, y, log2, 0)
        return
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        if is_split:
            search_chroma(search, child_x, child_y, log2 - 1)
        else:
            search_choices(search, child_x, child_y, log2 - 1, 1)
