"""The coding and transform quadtrees of luma, by rate-distortion cost."""

from saabcodec.hevc.entropy.contexts import CBF_LUMA, PART_MODE, SPLIT_TRANSFORM, split_cu_context
from saabcodec.hevc.headers.writer import LOG2_QP_GROUP
from saabcodec.hevc.picture import NOT_CODED, fill_map, map_index, quadrant
from saabcodec.native import compiled, inline, trailing_zeros, unrolled
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.tree import may_split_tu
from saabenc.hevc.search.block import code_block, code_target
from saabenc.hevc.search.chroma import search_choices
from saabenc.hevc.search.rough import choose_modes, open_block, price_modes
from saabenc.hevc.search.sketch import LOG2_SKETCH, sketch_tree
from saabenc.hevc.search.snapshots import FOR_CU, FOR_MODE, FOR_TU, keep, restore
from saabenc.hevc.state import Search, level_offset, unit_index, use_qp_at, wanted_qp
from saabenc.search.estimate import NO_COST

LOG2_MAX_BLOCK = 5


@inline
def _is_coded(search: Search, x: int, y: int) -> bool:
    return search.decisions.transforms[unit_index(search.decisions, x, y)] != NOT_CODED


@compiled
def _code_tu_quarters(
    search: Search, x: int, y: int, log2: int, depth: int, quartered: bool, mode: int, limit: float
) -> float:
    """Gives up, with NO_COST, once the cost reaches the limit."""
    cost = 0.0
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        offset = level_offset(search.decisions, 0, child_x, child_y)
        whole = NO_COST
        if log2 - 1 <= search.settings.log2_max_tu:
            whole = code_block(search, 0, child_x, child_y, log2 - 1, mode, offset, CBF_LUMA)
        cost += _try_tu_split(search, child_x, child_y, log2 - 1, depth + 1, quartered, mode, whole)
        if cost >= limit:
            return NO_COST
    return cost


@compiled
def _try_tu_split(
    search: Search, x: int, y: int, log2: int, depth: int, quartered: bool, mode: int, whole: float
) -> float:
    """Given a TU that was just coded at the cost `whole`, keep it or split it."""
    if log2 > search.settings.log2_max_tu:
        return _code_tu_quarters(search, x, y, log2, depth, quartered, mode, NO_COST)
    fill_map(search.picture, search.picture.tu_log2, x, y, log2, log2)
    if not may_split_tu(search.settings, log2, depth, quartered):
        return whole
    whole += bin_bits(search.coder, SPLIT_TRANSFORM + 5 - log2, 0)
    if whole < search.settings.split_floor or not _is_coded(search, x, y):
        return whole
    keep(search, FOR_TU, x, y, log2)
    split = bin_bits(search.coder, SPLIT_TRANSFORM + 5 - log2, 1)
    split += _code_tu_quarters(search, x, y, log2, depth, quartered, mode, whole - split)
    if whole <= split:
        restore(search, FOR_TU, x, y, log2)
    return min(whole, split)


@compiled
def _search_tiled_modes(search: Search, x: int, y: int, log2: int, depth: int, modes: int) -> float:
    """For a PU larger than any TU: each mode of a mask codes all the TUs in turn."""
    best, is_current = NO_COST, False
    while modes:
        mode = trailing_zeros(modes)
        modes &= modes - 1
        if is_current:
            keep(search, FOR_MODE, x, y, log2)
        cost = search.target.mode_bits[mode]
        cost += _code_tu_quarters(search, x, y, log2, depth, depth > 0, mode, best - cost)
        is_current = cost < best
        if is_current:
            best = cost
            fill_map(search.picture, search.picture.mode, x, y, log2, mode)
    if not is_current:
        restore(search, FOR_MODE, x, y, log2)
    return best


@compiled
def _search_pu(search: Search, x: int, y: int, log2: int, depth: int) -> float:
    """`depth` is 1 in a quartered CU, else 0."""
    picture, modes, cost, mode = search.picture, 0, NO_COST, 0
    probable = price_modes(search, x, y)
    sketched = int(search.settings.sketches) << picture.mode[map_index(picture, x, y)]
    if log2 > LOG2_MAX_BLOCK:  # too large to predict at once: try what its quarters chose
        for child in range(4):
            child_x, child_y = quadrant(x, y, log2, child)
            modes |= 1 << picture.mode[map_index(picture, child_x, child_y)]
    for size in unrolled(2, LOG2_MAX_BLOCK + 1):
        if log2 == size:
            open_block(size, search, 0, x, y)
            choose_modes(size, search, probable, sketched)
            if log2 <= search.settings.log2_max_tu:
                offset = level_offset(search.decisions, 0, x, y)
                cost, mode = code_target(size, search, offset, CBF_LUMA + 1 - depth)
    if log2 > search.settings.log2_max_tu:
        for slot in range(0 if modes else search.target.mode_count):
            modes |= 1 << search.target.modes[slot]
        return _search_tiled_modes(search, x, y, log2, depth, modes)
    fill_map(picture, picture.mode, x, y, log2, mode)
    bits = search.target.mode_bits[mode]
    return bits + _try_tu_split(search, x, y, log2, depth, depth > 0, mode, cost - bits)


@compiled
def _code_cu(search: Search, x: int, y: int, log2: int, quartered: bool, limit: float) -> float:
    fill_map(search.picture, search.picture.cu_log2, x, y, log2, log2)
    search.decisions.quartered[unit_index(search.decisions, x, y)] = quartered
    cost = bin_bits(search.coder, PART_MODE, int(not quartered)) if log2 == search.settings.log2_min_cu else 0.0
    for child in range(4 if quartered else 1):
        child_x, child_y = quadrant(x, y, log2, child)
        cost += _search_pu(search, child_x, child_y, log2 - int(quartered), int(quartered))
        if cost >= limit:
            return NO_COST
    return cost + search_choices(search, x, y, log2, 0) if search.settings.chroma_in_tree else cost


@compiled
def _code_sketch(search: Search, x: int, y: int, log2: int) -> float:
    """Code the CUs of a sketched node, each once."""
    if search.picture.cu_log2[map_index(search.picture, x, y)] == log2:
        quartered = search.decisions.quartered[unit_index(search.decisions, x, y)] != 0
        return _code_cu(search, x, y, log2, quartered, NO_COST)
    cost = 0.0
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        cost += _code_sketch(search, child_x, child_y, log2 - 1)
    return cost


@inline
def _has_one_qp(search: Search, x: int, y: int, log2: int) -> bool:
    """A CU has one QP, so it cannot span blocks that want different ones."""
    for row in range(y, y + (1 << log2), 1 << LOG2_QP_GROUP):
        for column in range(x, x + (1 << log2), 1 << LOG2_QP_GROUP):
            if wanted_qp(search.decisions, column, row) != wanted_qp(search.decisions, x, y):
                return False
    return True


@compiled
def _search_quarters(search: Search, x: int, y: int, log2: int, limit: float) -> float:
    cost = 0.0
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        if child_x < search.picture.width and child_y < search.picture.height:
            cost += search_cu(search, child_x, child_y, log2 - 1)
            if cost >= limit:
                return NO_COST
    return cost


@inline
def _try_merging(search: Search, x: int, y: int, log2: int, context: int) -> float:
    """A 64x64 CU seldom wins, so it is tried after its quarters, and only if none of them was split."""
    split = bin_bits(search.coder, context, 1) + _search_quarters(search, x, y, log2, NO_COST)
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        if search.picture.cu_log2[map_index(search.picture, child_x, child_y)] < log2 - 1:
            return split
    keep(search, FOR_CU, x, y, log2)
    whole = bin_bits(search.coder, context, 0) + _code_cu(search, x, y, log2, False, split)
    if split <= whole:
        restore(search, FOR_CU, x, y, log2)
    return min(whole, split)


@compiled
def search_cu(search: Search, x: int, y: int, log2: int) -> float:
    """Decide and reconstruct the luma of a node of the coding quadtree."""
    picture, settings = search.picture, search.settings
    if log2 > settings.log2_max_cu or x + (1 << log2) > picture.width or y + (1 << log2) > picture.height:
        return _search_quarters(search, x, y, log2, NO_COST)
    if settings.varies_qp and not _has_one_qp(search, x, y, log2):
        return _search_quarters(search, x, y, log2, NO_COST)
    use_qp_at(search, x, y)
    if settings.sketches and log2 <= LOG2_SKETCH:
        sketch_tree(search, x, y, log2)
        return _code_sketch(search, x, y, log2)
    context, is_smallest = split_cu_context(picture, x, y, log2), log2 == settings.log2_min_cu
    if log2 > LOG2_MAX_BLOCK:
        return _try_merging(search, x, y, log2, context)
    whole = _code_cu(search, x, y, log2, False, NO_COST) + (0.0 if is_smallest else bin_bits(search.coder, context, 0))
    if whole < settings.split_floor or (is_smallest and not settings.nxn):
        return whole
    if settings.trusts_prediction and not _is_coded(search, x, y) and picture.tu_log2[map_index(picture, x, y)] == log2:
        return whole
    keep(search, FOR_CU, x, y, log2)
    if is_smallest:
        split = _code_cu(search, x, y, log2, True, whole)
    else:
        split = bin_bits(search.coder, context, 1)
        split += _search_quarters(search, x, y, log2, whole - split)
    if whole <= split:
        restore(search, FOR_CU, x, y, log2)
        search.decisions.quartered[unit_index(search.decisions, x, y)] = 0
    return min(whole, split)
