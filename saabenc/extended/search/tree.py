"""A coding tree, by rate-distortion cost. The row's nodes and levels are its stack."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.coder import WRITE, price
from saabcodec.extended.entropy.trees import code_ctu, split_context
from saabcodec.extended.picture import (
    CHROMA,
    COPIED,
    INTRA,
    LOG2_QP_CELL,
    LUMA,
    NO_SPLIT,
    NOT_CODED,
    PALETTE,
    QT,
    SPLIT_KINDS,
    Block,
    Picture,
    block_qp,
    has_pred_modes,
    mark_block,
    sample_offset,
    uses,
)
from saabcodec.extended.predict.cclm import downsample_luma
from saabcodec.extended.predict.palette import palette_room
from saabcodec.extended.reconstruct import place_component
from saabcodec.extended.samples import copy_samples
from saabcodec.extended.shapes import LOG2_UNIT
from saabcodec.extended.tree import allowed_splits, child_count, set_child, set_root
from saabcodec.native import compiled, copy, fill, inline, local, local_struct, popcount
from saabenc.extended.search.chroma import COPY_CHOICE, search_chroma
from saabenc.extended.search.luma import NO_MODE, search_luma, take_source
from saabenc.extended.search.prices import refresh_prices
from saabenc.extended.search.screen import is_worth_splitting, open_screen_ctu, search_screen_block
from saabenc.extended.search.split_features import SPLIT_FEATURES
from saabenc.extended.search.splits import (
    describe_best,
    describe_node,
    describe_unsplit,
    is_promising,
    measure_source,
    note_gain,
    unit_of_node,
)
from saabenc.extended.search.state import SIDES, UNITS, Outcome, Search, Snapshot
from saabenc.search.estimate import NO_COST


@compiled
def _place_node(node: Block, split: int, record: Block) -> None:
    record.channel, record.x, record.y, record.qp = node.channel, node.x, node.y, node.qp
    record.log2_width, record.log2_height, record.depth = node.log2_width, node.log2_height, node.depth
    record.top_available, record.left_available = node.top_available, node.left_available
    record.split, record.pred_mode, record.choice, record.mix = split, INTRA, 0, 0


@inline
def _commit(search: Search, outcome: Outcome) -> None:
    """Append a leaf to the row, and put it into the picture."""
    row, block = search.row, outcome.block[0]
    for component in range(block.channel + 1):
        place_component(search.picture, block, component, outcome.samples[component])
        block.start[component] = row.used
        if block.transform[component] != NOT_CODED:
            copy(row.levels + row.used, outcome.levels[component], (block.last[component] | (GROUP - 1)) + 1)
            row.used += (block.last[component] | (GROUP - 1)) + 1
        else:
            block.last[component] = 0
    if block.pred_mode == PALETTE:
        copy(row.levels + row.used, search.palette_levels, palette_room(block))
        row.used += palette_room(block)
    mark_block(search.picture, block)
    copy(row.blocks + row.count, outcome.block, 1)
    row.count += 1


@compiled
def _code_unsplit(search: Search, node: Block, hint: int, limit: float, ceiling: float) -> float:
    shape = (node.log2_width - LOG2_UNIT) * SIDES + node.log2_height - LOG2_UNIT
    place = shape * UNITS * UNITS + unit_of_node(search, node)
    known = search.known + place
    search.error_bits, search.best, search.ceiling = search.settings.error_bits[node.qp], 0, ceiling
    is_known = known[0] != 0
    for number in range(2):
        _place_node(node, NO_SPLIT, search.outcomes[number].block[0])
    if has_pred_modes(search.picture):
        cost = search_screen_block(
            search, known[0] - 1 if is_known else hint, is_known, search.known_vectors + place, limit
        )
    elif node.channel == LUMA:
        take_source(search, node)
        search.outcomes[0].distortion = 0.0
        cost = search_luma(search, search.outcomes[0], known[0] - 1 if is_known else hint, is_known)
    else:
        cost = search_chroma(search, known[0] - 1 if is_known else -1)
    outcome = search.outcomes[search.best]
    block = outcome.block[0]
    known[0] = 1 + (block.choice + COPY_CHOICE * int(block.pred_mode == COPIED) if node.channel else block.mode)
    _commit(search, outcome)
    return cost


@compiled
def _keep(search: Search, node: Block, first: int, used: int, snapshot: Snapshot) -> None:
    picture, row = search.picture, search.row
    snapshot.count, snapshot.used = row.count - first, row.used - used
    copy(snapshot.blocks, row.blocks + first, snapshot.count)
    copy(snapshot.levels, row.levels + used, snapshot.used)
    for component in range(node.channel + 1):
        samples = picture.samples + sample_offset(picture, node.channel + component, node.x, node.y)
        width, stride = node.log2_width, picture.stride[node.channel]
        copy_samples(snapshot.samples[component], 1 << width, samples, stride, width, 1 << node.log2_height)


@compiled
def _restore(search: Search, node: Block, first: int, used: int, snapshot: Snapshot) -> None:
    picture, row = search.picture, search.row
    row.count, row.used = first + snapshot.count, used + snapshot.used
    copy(row.blocks + first, snapshot.blocks, snapshot.count)
    copy(row.levels + used, snapshot.levels, snapshot.used)
    for component in range(node.channel + 1):
        samples = picture.samples + sample_offset(picture, node.channel + component, node.x, node.y)
        width, stride = node.log2_width, picture.stride[node.channel]
        copy_samples(samples, stride, snapshot.samples[component], 1 << width, width, 1 << node.log2_height)
    for index in range(first, row.count):
        if row.blocks[index].split == NO_SPLIT:
            mark_block(picture, row.blocks[index])


@inline
def _has_one_qp(picture: Picture, node: Block) -> bool:
    across, down = picture.shift_x * node.channel, picture.shift_y * node.channel
    cells = picture.qp_offsets + (
        ((node.y << down) >> LOG2_QP_CELL) * picture.qp_stride + ((node.x << across) >> LOG2_QP_CELL)
    )
    is_same = True
    for y in range((1 << (node.log2_height + down)) >> LOG2_QP_CELL):
        for x in range((1 << (node.log2_width + across)) >> LOG2_QP_CELL):
            is_same &= cells[y * picture.qp_stride + x] == cells[0]
    return is_same


@compiled
def _code_split(search: Search, node: Block, split: int, level: int, hint: int, limit: float) -> float:
    """Gives up, with NO_COST, once the cost reaches the limit."""
    child, cost = local_struct(Block), 0.0
    _place_node(node, split, search.row.blocks[search.row.count])
    search.row.count += 1
    for index in range(child_count(split)):
        if set_child(search.picture, node, split, index, child):
            cost += _search_node(search, child, level + 1, hint, limit - cost)
            if cost >= limit:
                return NO_COST
    return cost


@compiled
def _search_node(search: Search, node: Block, level: int, hint: int, limit: float) -> float:
    """Decide and rebuild a node. If its cost reaches `limit`, what it leaves behind is of no use."""
    picture, row, snapshot = search.picture, search.row, search.snapshots[level]
    node.qp, allowed = block_qp(picture, node), allowed_splits(picture, node)
    if allowed == 1 << NO_SPLIT:
        return _code_unsplit(search, node, hint, limit, limit)
    if popcount(allowed) == 1:
        return _code_split(search, node, popcount(allowed - 1), level, hint, limit)
    context, first, used = split_context(picture, node, allowed), row.count, row.used
    before, features = local("float32", SPLIT_FEATURES), local("float32", SPLIT_FEATURES)
    describe_node(search, node, before)
    if (allowed >> QT) & 1:
        if (uses(picture, "qp_offsets") and not _has_one_qp(picture, node)) or not is_promising(
            search, node, NO_SPLIT, before, 0.0, NO_COST
        ):
            bits = price(search.coder, context, QT)
            return bits + _code_split(search, node, QT, level, NO_MODE, limit - bits)
    whole = best = _code_unsplit(search, node, hint, limit, NO_COST) + price(search.coder, context, NO_SPLIT)
    copy(features, before, SPLIT_FEATURES)
    describe_unsplit(search, search.outcomes[search.best], whole, features)
    hint, is_in_place, quad, others = search.outcomes[search.best].block[0].mode, True, NO_COST, whole
    is_intra = search.outcomes[search.best].block[0].pred_mode == INTRA
    for split in range(QT, SPLIT_KINDS):
        if not (allowed >> split) & 1 or not (
            is_promising(search, node, split, features, best, limit)
            if is_intra
            else is_worth_splitting(search, node, split, whole, best)
        ):
            continue
        if is_in_place:
            _keep(search, node, first, used, snapshot)
        row.count, row.used = first, used
        cost = price(search.coder, context, split)
        cost += _code_split(
            search, node, split, level, hint, NO_COST if search.is_sampling else min(best, limit) - cost
        )
        if is_intra:
            note_gain(search, node, split, features, best - cost)
        quad, others = (cost, others) if split == QT else (quad, min(others, cost))
        is_in_place = cost < best
        if is_in_place:
            best = cost
            describe_best(search, first, 1 - best / whole, features)
    if quad < NO_COST:
        note_gain(search, node, NO_SPLIT, before, quad - others)
    if not is_in_place and best < limit:
        _restore(search, node, first, used, snapshot)
    return best


@compiled
def search_ctu(search: Search, column: int, row: int, contexts: int) -> None:
    """Decide and rebuild. A dry run of the CTU's syntax then adapts the prices for the next."""
    root = local_struct(Block)
    refresh_prices(search.coder, contexts, search.level_prices)
    for channel in range(2):
        if channel < search.picture.channels:
            set_root(search.picture, channel, column, row, root)
            if channel == CHROMA:
                downsample_luma(search.picture, root)
            elif has_pred_modes(search.picture):
                open_screen_ctu(search, root)
            fill(search.known, 0, SIDES * SIDES * UNITS * UNITS)
            measure_source(search, root)
            _search_node(search, root, 0, NO_MODE, NO_COST)
        search.row.ends[2 * column + channel + 1] = search.row.count
    code_ctu(WRITE, search.syntax, column, row)
