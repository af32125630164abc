"""A block of a picture with block copy or palettes: each prediction mode in turn, while it can still win.

Transforms take most of the time, and seldom win on text. So they come last, under the ceiling that the others set.
"""

from saabcodec.extended.entropy.coder import PRICE
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.picture import INTRA, LUMA, QT, Block, uses
from saabcodec.extended.reconstruct import area_of, is_coded_transposed
from saabcodec.native import I32, compiled, inline, local_struct
from saabenc.extended.search.chroma import search_chroma
from saabenc.extended.search.component import difference
from saabenc.extended.search.ibc import Copies, code_copies, find_anchors, find_copies
from saabenc.extended.search.luma import search_luma, take_source
from saabenc.extended.search.palette import search_palette
from saabenc.extended.search.repeats import count_corners, error_weight, measure_units
from saabenc.extended.search.state import Search
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` measures these on screenshots. A preset's `margin_scale` widens the search.
LEAST_INTRA_BITS, LEAST_PALETTE_BITS = 2.0, 6.0  # a block that costs less does not try them
INTRA_CORNER_BITS, PALETTE_CORNER_BITS = 3.6, 1.8  # and so much more for each corner, over the margin_scale
CEILING_SHARE, CEILING_MARGIN, CEILING_BITS = 0.85, 0.12, 4.0  # of the cost to beat
SLACK, SLACK_BITS = 1.1, 8.0  # on a cost to beat that is not yet exact
SPLIT_BITS = 36.0  # over the margin_scale: a copy or a palette that costs less is not split
QUAD_SAVING = 0.15  # times the margin_scale squared: once a split has saved more, halves are not tried


@compiled
def open_screen_ctu(search: Search, root: Block) -> None:
    if uses(search.picture, "block_copy"):
        find_anchors(search, root)
    measure_units(search, root)


@inline
def is_worth_splitting(search: Search, node: Block, split: int, whole: float, best: float) -> bool:
    """For a node that is best copied or palette-coded, at the cost `whole`: the model of splits knows only intra."""
    margin = search.settings.margin_scale
    if split == QT:
        return best * margin > SPLIT_BITS * (1 + int(area_of(node) <= 64))
    return best * margin > SPLIT_BITS and whole < best * (1 + QUAD_SAVING * margin * margin)


@inline
def _better(search: Search, cost: float, best: float) -> float:
    """`cost` is that of the outcome that was not the best."""
    search.best ^= int(cost < best)
    return min(cost, best)


@inline
def _set_ceiling(search: Search, best: float) -> None:
    search.ceiling = best * (CEILING_SHARE + CEILING_MARGIN * search.settings.margin_scale) + CEILING_BITS


@inline
def _search_luma(search: Search, block: Block, hint: int, is_known: bool, known_vector: I32, limit: float) -> float:
    picture, copies, best = search.picture, local_struct(Copies), NO_COST
    corners = count_corners(search, block) / search.settings.margin_scale
    take_source(search, block)
    copied = find_copies(search, block, copies, known_vector, is_known) if uses(picture, "block_copy") else NO_COST
    limit = min(limit, copied)
    if uses(picture, "palette") and limit > LEAST_PALETTE_BITS + PALETTE_CORNER_BITS * corners:
        best = _better(search, search_palette(search, search.outcomes[1 - search.best], limit + SLACK_BITS), best)
    if copied < NO_COST:
        _set_ceiling(search, min(best, limit))
        best = _better(search, code_copies(search, search.outcomes[1 - search.best], copies), best)
    if best == NO_COST or best > LEAST_INTRA_BITS + INTRA_CORNER_BITS * corners:
        _set_ceiling(search, min(best, limit + SLACK_BITS))
        outcome = search.outcomes[1 - search.best]
        search.coder.bits = outcome.distortion = 0.0
        outcome.block[0].pred_mode = code_pred_mode(PRICE, search.coder, picture, block, INTRA)
        bits = search.coder.bits
        best = _better(search, bits + search_luma(search, outcome, hint, is_known), best)
    return best


@compiled
def search_screen_block(search: Search, hint: int, is_known: bool, known_vector: I32, limit: float) -> float:
    """Both outcomes hold the block. Sets `search.best`. A cost above `limit` need not be the least."""
    block, limit = search.outcomes[0].block[0], min(limit * SLACK, NO_COST)
    if block.channel == LUMA:
        search.error_bits *= error_weight(search, block)
        best = _search_luma(search, block, hint, is_known, known_vector, limit)
    else:
        _set_ceiling(search, limit)
        best = search_chroma(search, hint if is_known else -1)
        if uses(search.picture, "palette") and best > LEAST_PALETTE_BITS:
            best = _better(search, search_palette(search, search.outcomes[1 - search.best], best), best)
    outcome = search.outcomes[search.best]
    if outcome.block[0].pred_mode != INTRA:  # the features of splits look at a residual
        outcome.slot, source = 0, search.sources[2 * block.channel + int(is_coded_transposed(outcome.block[0]))]
        difference(search.slots[0].residual, source, outcome.samples[block.channel], area_of(block))
    return best
