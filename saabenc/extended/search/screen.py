"""A block of a picture with block copy or palettes: each prediction mode in turn, while it can still win."""

from saabcodec.extended.entropy.coder import PRICE
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.picture import INTRA, LUMA, uses
from saabcodec.extended.reconstruct import area_of, is_coded_transposed
from saabcodec.native import I32, compiled
from saabenc.extended.search.chroma import search_chroma
from saabenc.extended.search.component import difference
from saabenc.extended.search.ibc import search_copy
from saabenc.extended.search.luma import search_luma, take_source
from saabenc.extended.search.palette import search_palette
from saabenc.extended.search.state import Search
from saabenc.search.estimate import NO_COST

LEAST_INTRA_BITS, LEAST_PALETTE_BITS = 2.0, 6.0  # a block that costs less does not try them


@compiled
def search_screen_block(search: Search, hint: int, is_known: bool, known_vector: I32) -> float:
    """Both outcomes hold the block. Sets `search.best`."""
    picture, block, best = search.picture, search.outcomes[0].block[0], NO_COST
    if block.channel == LUMA:
        take_source(search, block)
        if uses(picture, "block_copy"):
            best, search.best = search_copy(search, search.outcomes[1], known_vector, is_known), 1
        if best > LEAST_INTRA_BITS:
            search.coder.bits = search.outcomes[0].distortion = 0.0
            code_pred_mode(PRICE, search.coder, picture, block, INTRA)
            cost = search.coder.bits
            cost += search_luma(search, search.outcomes[0], hint, is_known)
            if cost < best:
                best, search.best = cost, 0
    else:
        best = search_chroma(search, hint if is_known else -1)
    if uses(picture, "palette") and best > LEAST_PALETTE_BITS:
        cost = search_palette(search, search.outcomes[1 - search.best], best)
        if cost < best:
            best, search.best = cost, 1 - search.best
    outcome = search.outcomes[search.best]
    if outcome.block[0].pred_mode != INTRA:  # the model of splits looks at a residual
        outcome.slot, source = 0, search.sources[2 * block.channel + int(is_coded_transposed(outcome.block[0]))]
        difference(search.slots[0].residual, source, outcome.samples[block.channel], area_of(block))
    return best
