"""Ranks a block's pairs of mode and transform by estimated RD cost, into the shortlist."""

from saabcodec.common.scans import GROUP, POSITIONS
from saabcodec.hevc.entropy.contexts import TRANSFORM_SKIP, TREE_NODES
from saabcodec.hevc.picture import DCT, LEARNED, SKIP
from saabcodec.hevc.transform.offers import FULL, NO_PAIR, SECONDARY, SEPARABLE, Offer, offer_for
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.limits import MAX_BANKS_A_BLOCK
from saabcodec.native import (
    F32,
    I16,
    Const,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    load,
    local,
    madd,
    splat,
    store,
    total,
    trailing_zeros,
    where,
)
from saabcodec.vectors import smallest
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.transform import INDEX_NODES, choice_bits, kind_and_scan
from saabenc.hevc.search.coefficients import (
    apply_primary,
    per_step,
    primary_spectrum,
    separable_coefficients,
    skip_coefficients,
)
from saabenc.hevc.search.rough import predict_mode
from saabenc.hevc.search.shortlist import drop_stragglers, entry_bar, nominate, within
from saabenc.hevc.state import MAX_MODES, Search
from saabenc.hevc.transform.forward import (
    apply_kernel,
    forward_dct,
    kernel_shift,
    padded_rows,
    primary_inputs,
    sample_inputs,
    split_at_support,
    to_scan_order,
)
from saabenc.search.estimate import DROPPED_BITS, NO_COST, energy_of, estimate_rows, estimate_run, hidden_bits
from saabenc.search.sheets import MIN_SHEET, SHEET, SHEET_ROWS

MIN_CODED_BITS = 4.0  # a residual whose whole error costs less is never worth coding
# `python -m saabtrain.tuning.search` fits these. A preset's `margin_scale` widens the margins.
MODE_SHARE, MODE_BITS = 0.08, 6.0  # how far a mode may be behind the best, and still try the kernels
MORE_SHARE, MORE_BITS = 0.02, 2.0  # and, after 32 of them, try the rest
MORE_FLOOR = 2.0  # in bits for each input of a kernel: a cheaper block gains too little from the rest
DCT_HEAD_START = 2.0  # in bits: the best of many kernels is partly the luckiest estimate
QUIET_ENERGY = 0.03  # in steps^2 a coefficient: see `estimate_rows`
MAX_COARSE_ENERGY = 100.0  # in steps^2: with more, coarse kernels misjudge what is left after some rows
EXACT_ROWS = 4  # hold most of the energy, and so decide what is left


@inline
def subtract(log2: Const, source: I16, prediction: I16, residual: I16) -> int:
    """Returns the residual's energy."""
    lanes = min(1 << (2 * log2), 64)
    sums = splat(0, "int32", lanes // 2)
    for start in range(0, 1 << (2 * log2), lanes):
        difference = load(source + start, lanes) - load(prediction + start, lanes)
        store(residual + start, difference)
        sums += madd(difference, difference)
    return total(cast(sums, "int64"))


@inline
def _keeps_dct_tail(log2: Const, offer: Offer) -> bool:
    """Whether the offer's kernels leave whole groups of the DCT's coefficients as they are, in the same scan."""
    is_on_dct = offer.kind == SECONDARY and offer.primary == NO_PAIR
    return log2 > 3 and is_on_dct and offer.support == offer.stride and offer.is_alone


@inline
def _with_tail(search: Search, slot: int, coefficients: I16, count: int, scale: float, is_large: bool) -> float:
    """The estimate of a block that starts with these coefficients."""
    bits, last_cost = estimate_run(coefficients, 0, count, scale, is_large)
    return bits + search.scratch.tail_estimates[slot] + max(last_cost, search.scratch.tail_last_costs[slot])


@inline
def _set_tail(search: Search, slot: int, coefficients: I16, start: int, end: int, scale: float, is_large: bool) -> None:
    target, scratch = search.target, search.scratch
    bits, scratch.tail_last_costs[slot] = estimate_run(coefficients, start, end, scale, is_large)
    scratch.tail_estimates[slot] = target.mode_bits[target.modes[slot]] + bits


@inline
def _rank_fixed(log2: Const, search: Search, slot: int) -> float:
    """Predict with one mode, and nominate its DCT and its transform skip. Returns its rank for trying kernels.

    That is the DCT's estimate, with the mode's bits counted twice: a kernel can make up for a poorer prediction.
    """
    area = 1 << (2 * log2)
    target, scratch, settings = search.target, search.scratch, search.settings
    mode, chroma, start = target.modes[slot], target.plane != 0, slot * area
    prediction, residual, spectrum = scratch.predictions + start, scratch.residuals + start, scratch.spectra + start
    predict_mode(log2, search, mode, prediction)
    error_bits = search.quantiser.error_bits[target.plane]
    scratch.energies[slot] = subtract(log2, target.source, prediction, residual) * error_bits
    if scratch.energies[slot] < MIN_CODED_BITS:
        return NO_COST
    offer, coefficients = offer_for(settings.kernels, chroma, log2, mode), local("int16", area)
    may_skip = log2 == 2 and settings.transform_skip
    scan, scale = kind_and_scan(search.writer, chroma, log2, mode, DCT)[1], per_step(log2, search)
    forward_dct(log2, residual, not chroma, search.picture.bit_depth, spectrum)
    if target.mode_count == 1 and offer.count == 0 and not may_skip:  # the only candidate needs no estimate
        nominate(search.shortlist, 0.0, slot, DCT)
        return NO_COST
    to_scan_order(log2, spectrum, scan, area, coefficients)
    head = offer.support if offer.count == 0 or _keeps_dct_tail(log2, offer) else area
    _set_tail(search, slot, coefficients, head, area, scale, log2 > 2)
    estimate = _with_tail(search, slot, coefficients, head, scale, log2 > 2)
    if offer.count == 0:
        nominate(search.shortlist, estimate, slot, DCT)
    elif offer.optional:
        nominate(search.shortlist, estimate + bin_bits(search.coder, offer.context, 0) - DCT_HEAD_START, slot, DCT)
    if log2 == 2 and may_skip:
        skip_coefficients(search, slot, scan, coefficients)
        bits, last_cost = estimate_run(coefficients, 0, area, scale, False)
        bits += target.mode_bits[mode] + bin_bits(search.coder, TRANSFORM_SKIP + int(chroma), 1)
        nominate(search.shortlist, bits + last_cost, slot, SKIP)
    return estimate + target.mode_bits[mode] if offer.count else NO_COST


@inline
def _deserves_more(search: Search, estimate: float, inputs: int) -> bool:
    """Whether a mode that has this estimate so far tries the kernels beyond a bank's first 32."""
    best = search.shortlist.estimates[0]
    is_costly = best * search.settings.margin_scale >= MORE_FLOOR * inputs
    return is_costly and estimate <= within(search.shortlist, best, MORE_SHARE, MORE_BITS)


@inline
def _rank_sheets(search: Search, log2: int, slot: int, offer: Offer, stride: int, inputs: I16, bits: F32) -> None:
    """16 matrices at a time. The sums are faster where the offer's `stride` is given as a constant."""
    matrices, scratch = search.settings.matrices, search.scratch
    rows = (offer.rows + SHEET_ROWS - 1) & -SHEET_ROWS
    scale = per_step(log2, search) / (1 << kernel_shift(offer, log2, search.picture.bit_depth))
    energy = energy_of(inputs, stride) * (scale * KERNEL_ONE) * (scale * KERNEL_ONE)
    is_reduced, last_cost = offer.rows < offer.support, scratch.tail_last_costs[slot]
    exact_rows = EXACT_ROWS if energy < MAX_COARSE_ENERGY else rows
    quiet, best_here = QUIET_ENERGY / search.settings.margin_scale, NO_COST
    for first in range(0, min(offer.count, search.settings.max_kernels), SHEET):
        if first >= TREE_NODES and not _deserves_more(search, best_here, stride):
            break
        start = matrices.sheet_starts[offer.bank] + first * rows * stride
        sheets = matrices.sheets + start, matrices.coarse_sheets + (start >> 1), exact_rows
        estimates = estimate_rows(sheets, inputs, rows, stride, is_reduced, scale, energy, last_cost, quiet)
        estimates += load(bits + first, SHEET) + scratch.tail_estimates[slot]
        estimates = where(constant(POSITIONS, "int16") < offer.count - first, estimates, NO_COST)
        best_here = min(best_here, smallest(estimates, SHEET))
        while smallest(estimates, SHEET) < entry_bar(search.shortlist):
            least = smallest(estimates, SHEET)
            index = trailing_zeros(bitmask(estimates == least))
            nominate(search.shortlist, least, slot, LEARNED + offer.first + first + index)
            estimates = where(constant(POSITIONS, "int16") == index, NO_COST, estimates)


@compiled
def _rank_any_sheets(search: Search, log2: int, slot: int, offer: Offer, inputs: I16, bits: F32) -> None:
    _rank_sheets(search, log2, slot, offer, offer.stride, inputs, bits)


@compiled
def _rank_singly(search: Search, log2: int, slot: int, offer: Offer, inputs: I16, bits: F32) -> None:
    """Matrices too few to fill a sheet. The outputs of the last stay in the scratch space, for its trial."""
    coefficients, rows, scale = (
        search.scratch.outputs + (slot << (2 * log2)),
        padded_rows(offer),
        per_step(log2, search),
    )
    shift = kernel_shift(offer, log2, search.picture.bit_depth)
    for index in range(offer.count):
        apply_kernel(search.settings.matrices, offer, index, inputs, shift, coefficients)
        estimate = _with_tail(search, slot, coefficients, rows, scale, log2 > 2)
        if offer.rows < offer.support:
            input_scale = scale * KERNEL_ONE / (1 << shift)
            energy = energy_of(inputs, offer.stride) * input_scale * input_scale
            lost = max(energy - energy_of(coefficients, rows) * scale * scale, 0.0)
            estimate += lost * DROPPED_BITS + hidden_bits(energy)
        nominate(search.shortlist, estimate + bits[index], slot, LEARNED + offer.first + index)


@compiled
def _rank_separable(log2: Const, search: Search, slot: int, offer: Offer, bits: F32) -> None:
    area = 1 << (2 * log2)
    coefficients, target = local("int16", area), search.target
    scan = kind_and_scan(search.writer, target.plane != 0, log2, target.modes[slot], LEARNED)[1]
    for index in range(min(offer.count, search.settings.max_kernels)):
        separable_coefficients(log2, search, slot, offer, index, scan, coefficients)
        estimate = _with_tail(search, slot, coefficients, area, per_step(log2, search), log2 > 2)
        nominate(search.shortlist, estimate + bits[index], slot, LEARNED + offer.first + index)


@compiled
def _prepare_secondary(log2: Const, search: Search, slot: int, offer: Offer, inputs: I16) -> None:
    """The inputs of secondary kernels, and the estimate of a tail that is not the DCT's."""
    area = 1 << (2 * log2)
    spectrum, coefficients = primary_spectrum(log2, search, slot, offer), local("int16", area)
    apply_primary(log2, search, slot, offer)
    primary_inputs(log2, spectrum, offer.mirrored, area, coefficients)
    split_at_support(offer, coefficients, inputs)
    _set_tail(search, slot, coefficients, offer.support & -GROUP, area, per_step(log2, search), log2 > 2)


@inline
def _rank_bank(log2: Const, search: Search, slot: int, offer: Offer, rank: int) -> None:
    area = 1 << (2 * log2)
    scratch, inputs = search.scratch, local("int16", area)
    bits = choice_bits(search.coder, offer, rank, local("float32", INDEX_NODES))
    if offer.kind == SEPARABLE:
        _rank_separable(log2, search, slot, offer, bits)
        return
    if offer.kind == FULL:
        inputs = sample_inputs(log2, scratch.residuals + slot * area, offer.mirrored, inputs)
    elif _keeps_dct_tail(log2, offer):
        primary_inputs(log2, scratch.spectra + slot * area, offer.mirrored, offer.support, inputs)
    else:
        _prepare_secondary(log2, search, slot, offer, inputs)
    if offer.count < MIN_SHEET:
        _rank_singly(search, log2, slot, offer, inputs, bits)
    elif log2 <= 3 and offer.stride == area:
        _rank_sheets(search, log2, slot, offer, area, inputs, bits)
    else:
        _rank_any_sheets(search, log2, slot, offer, inputs, bits)


@inline
def _rank_kernels(log2: Const, search: Search, slot: int) -> None:
    kernels, target, scratch = search.settings.kernels, search.target, search.scratch
    offer = offer_for(kernels, target.plane != 0, log2, target.modes[slot])
    for rank in range(MAX_BANKS_A_BLOCK):
        _rank_bank(log2, search, slot, offer, rank)
        if not offer.next:
            break
        offer = kernels.offers[offer.next]
        scratch.tail_estimates[slot], scratch.tail_last_costs[slot] = target.mode_bits[target.modes[slot]], 0.0


@compiled
def rank_candidates(log2: Const, search: Search) -> None:
    """Fill the scratch space and the shortlist. Kernels are tried only for the modes that do best with the DCT."""
    estimates, mode_count, search.shortlist.count = local("float64", MAX_MODES), search.target.mode_count, 0
    for slot in range(mode_count):
        estimates[slot] = _rank_fixed(log2, search, slot)
    limit = NO_COST
    for _ in range(min(search.settings.kernel_modes, mode_count)):
        best = 0
        for slot in range(1, mode_count):
            best = slot if estimates[slot] < estimates[best] else best
        if estimates[best] >= limit:
            break
        limit = min(limit, within(search.shortlist, estimates[best], MODE_SHARE, MODE_BITS))
        estimates[best] = NO_COST
        _rank_kernels(log2, search, best)
    drop_stragglers(search.shortlist)
