"""A coding tree from estimated RD costs alone, for the preset that cannot afford to code each block more than once.

Nothing is quantised. The source stands in for the samples that are not reconstructed yet, and each block costs what
`saabenc.search.estimate` expects of its best mode under the DCT. The result lies in the maps of CU sizes and modes.
"""

from saabcodec.common.scans import DIAGONAL
from saabcodec.hevc.entropy.contexts import PART_MODE, split_cu_context
from saabcodec.hevc.picture import fill_map, quadrant, sample_offset
from saabcodec.native import Const, compiled, inline, local, unrolled
from saabcodec.vectors import copy_block
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.search.coefficients import per_step
from saabenc.hevc.search.ranking import subtract
from saabenc.hevc.search.rough import choose_modes, open_block, predict_mode, price_modes
from saabenc.hevc.state import Search, unit_index
from saabenc.hevc.transform.forward import forward_dct, to_scan_order
from saabenc.search.estimate import estimate_run

LOG2_SKETCH = 5  # the largest node that is sketched at once
# Fitted by saabtrain/tuning/search.py.
# Source samples predict better than reconstructed ones, which flatters small blocks.
CODED_BITS = 6.0  # what a block with levels costs beyond their estimate
BLOCK_BITS = 4.0  # and any block beyond its mode
SPLIT_MARGIN = 0.02  # the share of its cost that a node must save by a split


@inline
def _estimate(log2: Const, search: Search, mode: int) -> tuple[float, bool]:
    """The cost of the target's residual, and whether it is worth coding."""
    area = 1 << (2 * log2)
    residual, spectrum = local("int16", area), local("int16", area)
    predict_mode(log2, search, mode, residual)
    uncoded = subtract(log2, search.target.source, residual, residual) * search.quantiser.error_bits[0]
    if uncoded < CODED_BITS:
        return uncoded, False
    forward_dct(log2, residual, True, search.picture.bit_depth, spectrum)
    to_scan_order(log2, spectrum, DIAGONAL, area, residual)
    bits, last_cost = estimate_run(residual, 0, area, per_step(log2, search), log2 > 2)
    coded = bits + last_cost + CODED_BITS
    return min(coded, uncoded), coded < uncoded


@compiled
def _sketch_block(search: Search, x: int, y: int, log2: int) -> tuple[float, int, bool]:
    """A block's cost, its mode, and whether it is worth coding."""
    probable, cost, is_coded = price_modes(search, x, y), 0.0, False
    for size in unrolled(2, LOG2_SKETCH + 1):
        if log2 == size:
            open_block(size, search, 0, x, y)
            choose_modes(size, search, probable, 0)
            cost, is_coded = _estimate(size, search, search.target.modes[0])
    mode = search.target.modes[0]
    return cost + search.target.mode_bits[mode] + BLOCK_BITS, mode, is_coded


@inline
def _sketch_quarters(search: Search, x: int, y: int, log2: int, limit: float) -> float:
    """Of four CUs, or the four PUs of a smallest CU. Stops once the cost reaches the limit."""
    cost = 0.0
    for child in range(4):
        child_x, child_y = quadrant(x, y, log2, child)
        if log2 > search.settings.log2_min_cu:
            cost += _sketch_node(search, child_x, child_y, log2 - 1)
        else:
            part_cost, mode, _ = _sketch_block(search, child_x, child_y, log2 - 1)
            fill_map(search.picture, search.picture.mode, child_x, child_y, log2 - 1, mode)
            cost += part_cost
        if cost >= limit:
            break
    return cost


@compiled
def _sketch_node(search: Search, x: int, y: int, log2: int) -> float:
    picture, settings = search.picture, search.settings
    is_smallest = log2 == settings.log2_min_cu
    context, split_bin = (PART_MODE, 0) if is_smallest else (split_cu_context(picture, x, y, log2), 1)
    cost, mode, is_coded = _sketch_block(search, x, y, log2)
    cost += bin_bits(search.coder, context, 1 - split_bin)
    is_split = False
    if is_coded and cost >= settings.split_floor and (settings.nxn or not is_smallest):
        split, limit = bin_bits(search.coder, context, split_bin), cost * (1 - SPLIT_MARGIN)
        split += _sketch_quarters(search, x, y, log2, limit - split)
        if split < limit:
            cost, is_split = split, True
    if is_smallest or not is_split:
        fill_map(picture, picture.cu_log2, x, y, log2, log2)
        search.decisions.quartered[unit_index(search.decisions, x, y)] = is_split
    if not is_split:
        fill_map(picture, picture.mode, x, y, log2, mode)
    return cost


@inline
def sketch_tree(search: Search, x: int, y: int, log2: int) -> None:
    """For a node that lies in the picture. Its samples there are overwritten."""
    offset, stride = sample_offset(search.picture, 0, x, y), search.picture.stride[0]
    for size in unrolled(3, LOG2_SKETCH + 1):
        if log2 == size:
            copy_block(1 << size, search.picture.samples + offset, stride, search.decisions.source + offset, stride)
    _sketch_node(search, x, y, log2)
