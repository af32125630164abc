"""Codes one transform block with the best of its candidate modes and transforms."""

from saabcodec.common.scans import GROUP
from saabcodec.hevc.picture import LEARNED, NOT_CODED, sample_offset
from saabcodec.hevc.transform.offers import offer_for
from saabcodec.hevc.transform.reconstruct import add_residual, select_kernel
from saabcodec.native import (
    I16,
    Const,
    bitmask,
    compiled,
    fill,
    inline,
    load,
    local_struct,
    trailing_zeros,
    unrolled,
)
from saabcodec.vectors import copy_block
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.transform import code_transform, kind_and_scan
from saabenc.hevc.levels import Trial, choose_levels, distortion_change, zero_error
from saabenc.hevc.search.coefficients import begin_trial, copy_groups, per_step
from saabenc.hevc.search.ranking import rank_candidates
from saabenc.hevc.search.rough import open_block
from saabenc.hevc.state import UNIT, Search
from saabenc.search.distortion import squared_error

ROUNDING_LUCK = 2.0  # in bits: what rounding to samples may yet save a trial


@compiled
def _transform_bits(search: Search, log2: int, mode: int, transform: int) -> float:
    search.coder.bits = 0.0
    code_transform(True, search.writer, search.target.plane != 0, log2, mode, transform)
    return search.coder.bits


@compiled
def _fill_block(search: Search, log2: int, mode: int, transform: int, levels: I16, last: int) -> None:
    """Hand the levels to the reconstruction that the decoder shares."""
    block, plane, count = search.block, search.target.plane, 0
    block.transform, block.qp = transform, search.quantiser.qp[plane]
    block.scan = kind_and_scan(search.writer, plane != 0, log2, mode, transform)[1]
    if transform >= LEARNED:
        kernels = search.settings.kernels
        select_kernel(block, kernels, offer_for(kernels, plane != 0, log2, mode), transform)
    for start in range(0, last + 1, GROUP):
        mask = bitmask(load(levels + start, GROUP) != 0)
        while mask:
            position = start + trailing_zeros(mask)
            block.positions[count], block.levels[count] = position, levels[position]
            count += 1
            mask &= mask - 1
    block.count = count


@compiled
def _reconstruct(log2: Const, search: Search, slot: int, transform: int, levels: I16, last: int) -> float:
    """Write the block into the picture. Returns the cost of its error."""
    size = 1 << log2
    picture, target, plane = search.picture, search.target, search.target.plane
    samples, stride = picture.samples + sample_offset(picture, plane, target.x, target.y), picture.stride[plane]
    copy_block(size, samples, stride, search.scratch.predictions + slot * size * size, size)
    if transform == NOT_CODED:
        return search.scratch.energies[slot]
    _fill_block(search, log2, target.modes[slot], transform, levels, last)
    add_residual(log2, search.block, plane == 0, picture.bit_depth, samples, stride)
    return squared_error(log2, target.source, samples, stride) * search.quantiser.error_bits[plane]


@inline
def _uncoded_cost(search: Search, slot: int) -> float:
    return search.scratch.energies[slot] + search.target.mode_bits[search.target.modes[slot]]


@inline
def _best_uncoded(search: Search) -> int:
    best = 0
    for slot in range(1, search.target.mode_count):
        best = slot if _uncoded_cost(search, slot) < _uncoded_cost(search, best) else best
    return best


@inline
def _whole_groups(last: int) -> int:
    """The levels in the groups up to that of the last."""
    return (last | (GROUP - 1)) + 1


@compiled
def code_target(log2: Const, search: Search, offset: int, cbf_context: int) -> tuple[float, int]:
    """Decide, record and reconstruct the target. Returns its cost, which counts its mode's bits, and that mode.

    A trial is judged on its coefficients first, and on its samples if it can still win.
    """
    area = 1 << (2 * log2)
    target, shortlist, levels = search.target, search.shortlist, search.decisions.levels + offset
    trial, step = local_struct(Trial), search.quantiser.step[target.plane]
    trial.per_step, trial.step_bits = per_step(log2, search), step * step * search.quantiser.error_bits[target.plane]
    rank_candidates(log2, search)
    best_slot, best_transform, last, is_in_picture = _best_uncoded(search), NOT_CODED, -1, False
    best = _uncoded_cost(search, best_slot) + bin_bits(search.coder, cbf_context, 0)
    for rank in range(shortlist.count):
        slot, transform = shortlist.slots[rank], shortlist.transforms[rank]
        begin_trial(log2, search, slot, transform, trial)
        error = zero_error(trial)
        cost = error + target.mode_bits[target.modes[slot]] + bin_bits(search.coder, cbf_context, 1)
        cost += _transform_bits(search, log2, target.modes[slot], transform)
        cost += choose_levels(search.writer.level_coder, trial, best - cost)
        if cost < best + ROUNDING_LUCK:
            cost -= error + distortion_change(trial)
            cost += _reconstruct(log2, search, slot, transform, trial.levels, trial.last)
            is_in_picture = cost < best
            if is_in_picture:
                best, best_slot, best_transform, last = cost, slot, transform, trial.last
                copy_groups(levels, trial.levels, _whole_groups(last))
    fill(search.decisions.transforms + offset // UNIT, NOT_CODED, area // UNIT)
    if best_transform != NOT_CODED:
        search.decisions.transforms[offset // UNIT] = best_transform
        if _whole_groups(last) < area:
            fill(levels + _whole_groups(last), 0, area - _whole_groups(last))
    if not is_in_picture:
        _reconstruct(log2, search, best_slot, best_transform, levels, last)
    return best, target.modes[best_slot]


@compiled
def code_block(
    search: Search, plane: int, x: int, y: int, log2: int, mode: int, offset: int, cbf_context: int
) -> float:
    """Code a block with a given mode. The cost leaves the mode's bits out."""
    search.target.modes[0], search.target.mode_count, cost = mode, 1, 0.0
    for size in unrolled(2, 6):
        if log2 == size:
            open_block(size, search, plane, x, y)
            cost = code_target(size, search, offset, cbf_context)[0]
    return cost - search.target.mode_bits[mode]
