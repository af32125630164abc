"""A coding tree, by rate-distortion cost. The row's nodes and levels are its stack."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.coder import WRITE, price
from saabcodec.extended.entropy.trees import code_ctu, split_context
from saabcodec.extended.picture import (
    ABREAST,
    CHROMA,
    LOG2_QP_CELL,
    LUMA,
    NOT_CODED,
    QUAD,
    WHOLE,
    Block,
    Picture,
    block_qp,
    mark_block,
    sample_offset,
)
from saabcodec.extended.predict.cclm import draw_guide
from saabcodec.extended.reconstruct import place_part
from saabcodec.extended.samples import copy_samples
from saabcodec.extended.shapes import LOG2_UNIT
from saabcodec.extended.tree import allowed_splits, child_count, set_child, set_root
from saabcodec.native import compiled, copy, fill, inline, local, local_struct, popcount
from saabenc.extended.search.chroma import search_chroma
from saabenc.extended.search.luma import NO_MODE, search_luma
from saabenc.extended.search.prices import refresh_prices
from saabenc.extended.search.splits import (
    describe_best,
    describe_node,
    describe_whole,
    is_promising,
    measure_source,
    note_gain,
    unit_of_node,
)
from saabenc.extended.search.state import SIDES, SPLIT_FEATURES, UNITS, Outcome, Search, Snapshot
from saabenc.search.estimate import NO_COST


@compiled
def _place_node(node: Block, split: int, record: Block) -> None:
    record.layer, record.x, record.y, record.qp = node.layer, node.x, node.y, node.qp
    record.log2_width, record.log2_height, record.depth = node.log2_width, node.log2_height, node.depth
    record.top_reach, record.left_reach = node.top_reach, node.left_reach
    record.split, record.choice, record.mix = split, 0, 0


@inline
def _commit(search: Search, outcome: Outcome) -> None:
    """Append a leaf to the row, and put it into the picture."""
    row, block = search.row, outcome.block[0]
    for part in range(block.layer + 1):
        place_part(search.picture, block, part, outcome.samples[part])
        block.start[part] = row.used
        if block.transform[part] != NOT_CODED:
            copy(row.levels + row.used, outcome.levels[part], (block.last[part] | (GROUP - 1)) + 1)
            row.used += (block.last[part] | (GROUP - 1)) + 1
        else:
            block.last[part] = 0
    mark_block(search.picture, block)
    copy(row.blocks + row.count, outcome.block, 1)
    row.count += 1


@compiled
def _code_whole(search: Search, node: Block, hint: int) -> float:
    shape = (node.log2_width - LOG2_UNIT) * SIDES + node.log2_height - LOG2_UNIT
    known = search.known + (shape * UNITS * UNITS + unit_of_node(search, node))
    search.error_bits, search.best = search.settings.error_bits[node.qp], 0
    is_known = known[0] != 0
    for number in range(node.layer + 1):
        _place_node(node, WHOLE, search.outcomes[number].block[0])
    if node.layer == LUMA:
        search.outcomes[0].distortion = 0.0
        cost = search_luma(search, search.outcomes[0], known[0] - 1 if is_known else hint, is_known)
    else:
        cost = search_chroma(search, known[0] - 1 if is_known else -1)
    outcome = search.outcomes[search.best]
    known[0] = 1 + (outcome.block[0].choice if node.layer == CHROMA else outcome.block[0].mode)
    _commit(search, outcome)
    return cost


@compiled
def _keep(search: Search, node: Block, first: int, used: int, snapshot: Snapshot) -> None:
    picture, row = search.picture, search.row
    snapshot.count, snapshot.used = row.count - first, row.used - used
    copy(snapshot.blocks, row.blocks + first, snapshot.count)
    copy(snapshot.levels, row.levels + used, snapshot.used)
    for part in range(node.layer + 1):
        samples = picture.samples + sample_offset(picture, node.layer + part, node.x, node.y)
        width, stride = node.log2_width, picture.stride[node.layer]
        copy_samples(snapshot.samples[part], 1 << width, samples, stride, width, 1 << node.log2_height)


@compiled
def _restore(search: Search, node: Block, first: int, used: int, snapshot: Snapshot) -> None:
    picture, row = search.picture, search.row
    row.count, row.used = first + snapshot.count, used + snapshot.used
    copy(row.blocks + first, snapshot.blocks, snapshot.count)
    copy(row.levels + used, snapshot.levels, snapshot.used)
    for part in range(node.layer + 1):
        samples = picture.samples + sample_offset(picture, node.layer + part, node.x, node.y)
        width, stride = node.log2_width, picture.stride[node.layer]
        copy_samples(samples, stride, snapshot.samples[part], 1 << width, width, 1 << node.log2_height)
    for index in range(first, row.count):
        if row.blocks[index].split == WHOLE:
            mark_block(picture, row.blocks[index])


@inline
def _has_one_qp(picture: Picture, node: Block) -> bool:
    across, down = picture.shift_x * node.layer, picture.shift_y * node.layer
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
    if allowed == 1 << WHOLE:
        return _code_whole(search, node, hint)
    if popcount(allowed) == 1:
        return _code_split(search, node, popcount(allowed - 1), level, hint, limit)
    context, first, used = split_context(picture, node, allowed), row.count, row.used
    before, features = local("float32", SPLIT_FEATURES), local("float32", SPLIT_FEATURES)
    describe_node(search, node, before)
    if (allowed >> QUAD) & 1:
        if (picture.has_qp_offsets and not _has_one_qp(picture, node)) or not is_promising(search, node, WHOLE, before):
            bits = price(search.coder, context, QUAD)
            return bits + _code_split(search, node, QUAD, level, NO_MODE, limit - bits)
    whole = best = _code_whole(search, node, hint) + price(search.coder, context, WHOLE)
    copy(features, before, SPLIT_FEATURES)
    describe_whole(search, search.outcomes[search.best], whole, features)
    hint, is_in_place, quad, others = search.outcomes[search.best].block[0].mode, True, NO_COST, whole
    for split in range(QUAD, ABREAST + 1):
        if not (allowed >> split) & 1 or not is_promising(search, node, split, features):
            continue
        if is_in_place:
            _keep(search, node, first, used, snapshot)
        row.count, row.used = first, used
        cost = price(search.coder, context, split)
        cost += _code_split(
            search, node, split, level, hint, NO_COST if search.is_sampling else min(best, limit) - cost
        )
        note_gain(search, node, split, features, best - cost)
        quad, others = (cost, others) if split == QUAD else (quad, min(others, cost))
        is_in_place = cost < best
        if is_in_place:
            best = cost
            describe_best(search, first, 1 - best / whole, features)
    if quad < NO_COST:
        note_gain(search, node, WHOLE, before, quad - others)
    if not is_in_place and best < limit:
        _restore(search, node, first, used, snapshot)
    return best


@compiled
def search_ctu(search: Search, column: int, row: int, contexts: int) -> None:
    """Decide and rebuild. A dry run of the CTU's syntax then adapts the prices for the next."""
    root = local_struct(Block)
    refresh_prices(search.coder, contexts, search.level_prices)
    for layer in range(2):
        if layer < search.picture.layers:
            set_root(search.picture, layer, column, row, root)
            if layer == CHROMA:
                draw_guide(search.picture, root)
            fill(search.known, 0, SIDES * SIDES * UNITS * UNITS)
            measure_source(search, root)
            _search_node(search, root, 0, NO_MODE, NO_COST)
        search.row.ends[2 * column + layer + 1] = search.row.count
    code_ctu(WRITE, search.syntax, column, row)
