"""Codes one transform block with the best of its candidate modes and transforms."""

from saabcodec.native import (
    I16,
    Const,
    bitmask,
    compiled,
    copy,
    fill,
    inline,
    load,
    local,
    local_struct,
    trailing_zeros,
    unrolled,
)
from saabcodec.picture import DCT, LEARNED, NOT_CODED, SKIP, sample_offset
from saabcodec.transform.offers import offer_for, select_kernel
from saabcodec.transform.reconstruct import add_residual
from saabcodec.transform.scans import GROUP
from saabcodec.vectors import copy_block
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.residual import code_levels, code_transform, kind_and_scan
from saabenc.hevc.search.rough import open_block
from saabenc.hevc.search.shortlist import per_step, rank_candidates, skip_coefficients
from saabenc.hevc.state import NO_COST, UNIT, Search
from saabenc.hevc.transform.forward import apply_kernel, kernel_inputs, kernel_shift, to_scan_order
from saabenc.hevc.transform.quantise import Trial, distortion_change, hide_signs, quantise, zero_error
from saabenc.hevc.transform.rdoq import rdoq
from saabenc.search.distortion import squared_error

# In bits: how far a trial may be behind, and still be taken on to the next step
HIDING_LUCK = 1.0  # sign hiding may yet save this
ROUNDING_LUCK = 2.0  # and rounding to samples this


@inline
def _transform(log2: Const, search: Search, slot: int, transform: int, trial: Trial) -> None:
    area = 1 << (2 * log2)
    mode, chroma = search.modes[slot], search.plane != 0
    residual, spectrum = search.residuals + slot * area, search.spectra + slot * area
    trial.kind, trial.scan = kind_and_scan(search, chroma, log2, mode, transform)
    if transform == DCT:
        to_scan_order(log2, spectrum, trial.scan, area, trial.coefficients)
    elif log2 == 2 and transform == SKIP:
        skip_coefficients(search, residual, trial.scan, trial.coefficients)
    else:
        offer, inputs = offer_for(search.settings.kernels, chroma, log2, mode), local("int16", area)
        kernel_inputs(log2, residual, spectrum, offer.mirrored, area, inputs)
        if log2 > 3:
            copy(trial.coefficients, inputs, area)
        shift = kernel_shift(log2, search.picture.bit_depth)
        apply_kernel(search.settings, offer, transform - LEARNED, inputs, shift, trial.coefficients)


@compiled
def _try_levels(search: Search, trial: Trial, limit: float) -> float:
    """Quantise. Returns the levels' cost relative to coding none, or NO_COST if that cannot be under the limit."""
    if search.settings.rdoq:
        cost = rdoq(search, trial)
        if cost > limit + HIDING_LUCK:
            return NO_COST
    else:
        quantise(trial)
    if trial.last < 0:
        return NO_COST
    if search.settings.sign_hiding:
        hide_signs(search, trial)
    search.coder.bits = 0.0
    code_levels(True, search, trial.levels, trial.kind, trial.scan, trial.last)
    return search.coder.bits + distortion_change(trial)


@compiled
def _transform_bits(search: Search, log2: int, mode: int, transform: int) -> float:
    search.coder.bits = 0.0
    code_transform(True, search, search.plane != 0, log2, mode, transform)
    return search.coder.bits


@compiled
def _fill_block(search: Search, log2: int, mode: int, transform: int, levels: I16, last: int) -> None:
    """Hand the levels to the reconstruction that the decoder shares."""
    block, chroma, count = search.block, search.plane != 0, 0
    block.transform, block.qp = transform, search.settings.qp[search.plane]
    block.scan = kind_and_scan(search, chroma, log2, mode, transform)[1]
    if transform >= LEARNED:
        kernels = search.settings.kernels
        select_kernel(block, kernels, offer_for(kernels, chroma, log2, mode), transform - LEARNED)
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
    picture, stride = search.picture, search.picture.stride[search.plane]
    target = picture.samples + sample_offset(picture, search.plane, search.x, search.y)
    copy_block(size, target, stride, search.predictions + slot * size * size, size)
    if transform == NOT_CODED:
        return search.energies[slot]
    _fill_block(search, log2, search.modes[slot], transform, levels, last)
    add_residual(log2, search.block, search.plane == 0, picture.bit_depth, target, stride)
    return squared_error(log2, search.source, target, stride) * search.settings.error_bits[search.plane]


@inline
def _uncoded_cost(search: Search, slot: int) -> float:
    return search.energies[slot] + search.mode_bits[search.modes[slot]]


@compiled
def code_open_block(log2: Const, search: Search, offset: int, cbf_context: int) -> float:
    """Decide, record and reconstruct the block at hand. Returns its cost, with the bits of `chosen_mode`.

    A trial is judged on its coefficients first, and on its samples if it can still win.
    """
    area = 1 << (2 * log2)
    settings, levels, trial = search.settings, search.decisions.levels + offset, local_struct(Trial)
    trial.count, trial.per_step = area, per_step(log2, search)
    trial.step_bits = settings.step[search.plane] * settings.step[search.plane] * settings.error_bits[search.plane]
    rank_candidates(log2, search)
    best_slot, best_transform, last = 0, NOT_CODED, -1
    for slot in range(1, search.mode_count):
        best_slot = slot if _uncoded_cost(search, slot) < _uncoded_cost(search, best_slot) else best_slot
    best = _uncoded_cost(search, best_slot) + bin_bits(search.coder, cbf_context, 0)
    is_in_picture = False
    for rank in range(search.shortlisted):
        slot, transform = search.slots[rank], search.transforms[rank]
        _transform(log2, search, slot, transform, trial)
        error = zero_error(trial)
        cost = error + search.mode_bits[search.modes[slot]] + bin_bits(search.coder, cbf_context, 1)
        cost += _transform_bits(search, log2, search.modes[slot], transform)
        cost += _try_levels(search, trial, best - cost)
        if cost < best + ROUNDING_LUCK:
            cost -= error + distortion_change(trial)
            cost += _reconstruct(log2, search, slot, transform, trial.levels, trial.last)
            is_in_picture = cost < best
            if is_in_picture:
                best, best_slot, best_transform, last = cost, slot, transform, trial.last
                copy(levels, trial.levels, (last | 15) + 1)
    search.chosen_mode = search.modes[best_slot]
    fill(search.decisions.transforms + offset // UNIT, NOT_CODED, area // UNIT)
    if best_transform != NOT_CODED:
        search.decisions.transforms[offset // UNIT] = best_transform
        fill(levels + (last | 15) + 1, 0, area - (last | 15) - 1)
    if not is_in_picture:
        _reconstruct(log2, search, best_slot, best_transform, levels, last)
    return best


@compiled
def code_block(
    search: Search, plane: int, x: int, y: int, log2: int, mode: int, offset: int, cbf_context: int
) -> float:
    """Code a block with a given mode. The cost leaves the mode's bits out."""
    search.modes[0], search.mode_count, cost = mode, 1, 0.0
    for size in unrolled(2, 6):
        if log2 == size:
            open_block(size, search, plane, x, y)
            cost = code_open_block(size, search, offset, cbf_context)
    return cost - search.mode_bits[mode]
