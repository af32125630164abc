"""Codes one component of a block with the best of its candidate predictions and transforms."""

import math

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.levels import LevelContexts
from saabcodec.extended.entropy.residuals import density_around, set_level_contexts
from saabcodec.extended.picture import NOT_CODED, Block
from saabcodec.extended.reconstruct import add_levels, area_of
from saabcodec.extended.samples import LANES
from saabcodec.extended.shapes import MAX_COEFFICIENTS, is_transposed
from saabcodec.extended.transform.offers import offer_of
from saabcodec.native import I16, cast, compiled, copy, inline, load, local, local_struct, madd, splat, store, total
from saabenc.extended.search.finalists import rank_finalists
from saabenc.extended.search.forward import coefficient_bits, transform, unit_of
from saabenc.extended.search.ranking import rank_candidates, transform_bits
from saabenc.extended.search.shortlist import NO_KEY, cost_in, slot_in, transform_in
from saabenc.extended.search.state import Outcome, Search, Slot, Spectrum
from saabenc.extended.search.tcq import quantise
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` measures these.
UNCODED_MARGIN = -3.0  # in bits: how far a candidate's first estimate may be over the cost of no levels
TRIAL_ROOTS = 0.19  # and a finalist's over the best, in roots of that cost, times the margin_scale
MIXED_SCALE = 2.2  # on that, where few kernels leave the finalists of two kinds, one of them estimated less well


@compiled
def difference(target: I16, first: I16, second: I16, count: int) -> int:
    """Returns its energy."""
    sums = splat(0, "int64", LANES // 2)
    for start in range(0, count, LANES):
        change = load(first + start, LANES) - load(second + start, LANES)
        store(target + start, change)
        sums += cast(madd(change, change), "int64")
    return total(sums)


@inline
def canonical_source(search: Search, block: Block, component: int, mode: int) -> I16:
    return search.sources[2 * component + int(is_transposed(block.log2_width, block.log2_height, mode))]


@inline
def set_residual(search: Search, block: Block, component: int, slot: Slot) -> None:
    """Once the slot has its mode and prediction."""
    source = canonical_source(search, block, component, slot.mode)
    slot.energy = difference(slot.residual, source, slot.prediction, area_of(block)) * search.error_bits


@inline
def _try_uncoded(search: Search, outcome: Outcome, component: int, density: int) -> float:
    """Choose the best slot without levels."""
    block, best = outcome.block[0], NO_COST
    for number in range(search.slot_count):
        slot = search.slots[number]
        cost = slot.bits + slot.energy + transform_bits(search, block, component, slot, density, NOT_CODED)
        if cost < best:
            best, outcome.slot = cost, number
    return best


@compiled
def code_slots(search: Search, outcome: Outcome, component: int) -> float:
    """Decide, and rebuild into the outcome. Returns the cost, with the chosen slot's bits.

    A trial is judged on its coefficients first, and on its samples if it can still win.
    """
    block, chosen, samples = outcome.block[0], local_struct(LevelContexts), search.recon.prediction
    room, levels = local_struct(Spectrum), local("int16", MAX_COEFFICIENTS)
    density, shortlist = density_around(search.picture, block), search.shortlist[0]
    rank_candidates(search, block, component, density)
    best = _try_uncoded(search, outcome, component, density)
    best_error = search.slots[outcome.slot].energy
    kind, best_last, unit, weight = NOT_CODED, 0, unit_of(search, block), coefficient_bits(search, block)
    is_close = rank_finalists(search, block, component, density, min(search.ceiling, best + UNCODED_MARGIN))
    first = cost_in(shortlist, shortlist.keys[0])
    margin = TRIAL_ROOTS * math.sqrt(max(first, 0.0)) * search.settings.margin_scale
    margin *= MIXED_SCALE if search.settings.has_few_kernels else 1.0
    for rank in range(search.settings.trials):
        key = shortlist.keys[rank]
        if key == NO_KEY or (
            is_close and cost_in(shortlist, key) > min(best, (best + first) / 2, search.ceiling) + margin
        ):
            break
        number, candidate = slot_in(key), transform_in(key)
        slot = search.slots[number]
        offer = offer_of(search.transforms, block, slot.kind, candidate)
        spectrum = transform(search, block, slot, candidate, room)
        set_level_contexts(chosen, search.picture, search.transforms, block, offer, candidate, density)
        bits = slot.bits + transform_bits(search, block, component, slot, density, candidate)
        scale, limit = (1 / unit, unit * unit * weight), best - bits - spectrum.total * weight
        level_bits, last = quantise(search, chosen, spectrum.coefficients, spectrum.count, scale, limit, levels)
        if last < 0:
            continue
        block.mode, block.transform[component], block.last[component] = slot.mode, candidate, last
        add_levels(search.recon, block, component, levels, slot.prediction, samples)
        source, errors = canonical_source(search, block, component, slot.mode), search.recon.samples
        error = difference(errors, source, samples, area_of(block)) * search.error_bits
        if bits + level_bits + error < best:
            best, best_error = bits + level_bits + error, error
            kind, best_last, outcome.slot = candidate, last, number
            copy(outcome.levels[component], levels, (last | (GROUP - 1)) + 1)
            copy(outcome.samples[component], samples, area_of(block))
    block.mode, block.transform[component], block.last[component] = search.slots[outcome.slot].mode, kind, best_last
    if kind == NOT_CODED:
        copy(outcome.samples[component], search.slots[outcome.slot].prediction, area_of(block))
    outcome.distortion += best_error
    return best
