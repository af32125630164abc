"""Ranks a component's pairs of prediction and transform by estimated RD cost, into the shortlist."""

import math

from saabcodec.extended.entropy.coder import PRICE, SYMBOLS, price
from saabcodec.extended.entropy.residuals import code_transform, has_dct, index_context, may_skip, transform_context
from saabcodec.extended.picture import DCT, LEARNED, SKIP, Block
from saabcodec.extended.shapes import MAX_AREA
from saabcodec.extended.transform.offers import Offer, kernel_choice, learned_offer, offer_of
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import compiled, constant, inline, load, local, local_struct, store, where
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.byte_sheets import estimate_bytes, round_inputs, sheet_words
from saabenc.extended.search.forward import (
    coefficient_bits,
    gain_of,
    matrix_shift,
    primary_of,
    set_dct,
    transform,
    unit_of,
)
from saabenc.extended.search.shortlist import NO_KEY, clear, cost_in, flush, keys_of, merge, name_of, nominate
from saabenc.extended.search.state import MAX_KEPT, MAX_KEPT_ROWS, Search, Slot, Spectrum
from saabenc.extended.search.tcq_estimate import SIZE_ONE
from saabenc.search.estimate import NO_COST, energy_of, estimate_rows, estimate_run, hidden_bits
from saabenc.search.sheets import SHEET

MIN_CODED_BITS = 9.0  # a residual whose whole error costs less is never worth coding
# `python -m saabtrain.tuning.search` measures these. A preset's `margin_scale` widens the margins.
ROUGH_SHARE, ESTIMATE_SHARE = 0.35, 1.15  # in a mode's rank: of its rough cost, and of its estimate to the power 3/4
LEAST_GAIN = 2.5  # in bits: where the DCT's levels save less, no kernel is tried
MODE_BITS = 6.5  # how far a mode may be behind the best, and still try the kernels
LATER_BITS = 3.5  # how far a sheet's best may be behind, for the bank's next sheet to be tried
DCT_HEAD_START = 1.0  # in bits: the best of many kernels is partly the luckiest estimate
QUIET_ENERGY = 0.03  # in steps^2 a coefficient: see `estimate_rows`
MAX_KEPT_ENERGY = 1000.0  # in steps^2: beyond it, a sheet's outputs are too coarse for the trellis
KERNEL_HOPE, SKIP_HOPE = 1.1, 1.4  # how far over the ceiling the DCT may be, for them to get under it
SKIP_DENSITY = 1.0  # transform skip is tried on residuals that cost at least so many bits a sample


@compiled
def transform_bits(search: Search, block: Block, component: int, slot: Slot, density: int, transform: int) -> float:
    offer = learned_offer(search.transforms, block, slot.kind)
    search.coder.bits, context = 0.0, transform_context(search.transforms, block, component, offer, density)
    code_transform(PRICE, search.coder, search.transforms, context, offer, transform)
    return search.coder.bits


@inline
def _within(search: Search, best: float, bits: float) -> float:
    return best + bits * search.settings.margin_scale


@compiled
def _estimate(search: Search, block: Block, spectrum: Spectrum, start: int) -> tuple[float, float]:
    """The cost of the coefficients from `start` on, and of their last position."""
    is_large, coefficients = block.log2_width + block.log2_height > 4, spectrum.coefficients
    bits, last_cost = estimate_run(coefficients, start, spectrum.count, search.per_step, is_large)
    rest = max(spectrum.total - energy_of(coefficients, spectrum.count), 0.0)
    return bits + rest * coefficient_bits(search, block), last_cost


@inline
def _estimate_dct(search: Search, block: Block, slot: Slot) -> float:
    if slot.energy < MIN_CODED_BITS:
        return NO_COST
    bits, last_cost = _estimate(search, block, set_dct(search, block, slot), 0)
    return slot.bits + bits + last_cost


@inline
def _rank_sheets(search: Search, block: Block, offer: Offer, place: int, number: int, known: float) -> None:
    """`known` is what the mode and the choice of this offer cost."""
    slot, shortlist, support, tail, last_cost = search.slots[number], search.shortlist[0], offer.support, 0.0, 0.0
    inputs, pairs = slot.residual, local("int32", MAX_AREA // 2)
    if not offer.is_direct:
        primary = primary_of(search, block, offer, slot)
        inputs, (tail, last_cost) = primary.coefficients, _estimate(search, block, primary, support)
    scale, squares = search.per_step / (1 << matrix_shift(search, block, offer)), energy_of(inputs, support)
    energy = squares * (scale * KERNEL_ONE) * (scale * KERNEL_ONE)
    lanes, quiet = constant(counting(0, SHEET, 1), "int32"), QUIET_ENERGY / search.settings.margin_scale
    sheets = search.settings.sheets + search.settings.sheet_starts[offer.recipe]
    if not offer.is_reduced:
        gain, squares = round_inputs(inputs, support, squares, pairs)
        scale *= KERNEL_ONE / gain
        energy = squares * scale * scale
    to_size = int(min(scale / (search.per_step * unit_of(search, block)) * (SIZE_ONE << 15) + 0.5, 0x7FFF))
    for first in range(0, offer.count, SHEET):
        name, kept = name_of(number, kernel_choice(place, first)), search.kept[search.kept_count]
        bits = load(search.coder.prices + index_context(offer, first // SYMBOLS) * SYMBOLS, SYMBOLS) + known
        if offer.count > SYMBOLS:
            bits += price(search.coder, index_context(offer, -1), first // SYMBOLS)
        if offer.is_reduced:
            sheet = sheets + first * offer.rows * support
            exact = sheet, sheet, offer.rows
            estimates = estimate_rows(exact, inputs, offer.rows, support, True, scale, energy, last_cost, quiet)
        else:
            sheet = sheets + first // SHEET * sheet_words(support, support)
            estimates = estimate_bytes(sheet, pairs, support, (scale, to_size), energy, last_cost, quiet, kept)
            store(kept.bits, load(kept.bits, SHEET) + bits)
            search.kept_names[search.kept_count] = name
            if support <= MAX_KEPT_ROWS and energy < MAX_KEPT_ENERGY and search.kept_count < MAX_KEPT - 1:
                search.kept_count += 1
        keys = where(lanes < offer.count - first, keys_of(shortlist, estimates + bits + tail, lanes + name), NO_KEY)
        merge(shortlist, keys)
        bar = _within(search, cost_in(shortlist, shortlist.keys[0]), LATER_BITS)
        if cost_in(shortlist, smallest(keys, SHEET)) > bar:
            break


@compiled
def _rank_one(search: Search, block: Block, component: int, density: int, number: int, choice: int) -> None:
    slot = search.slots[number]
    spectrum = transform(search, block, slot, choice, local_struct(Spectrum))
    bits, last_cost = _estimate(search, block, spectrum, 0)
    if offer_of(search.transforms, block, slot.kind, choice).is_reduced:
        bits += hidden_bits(spectrum.total * search.per_step * search.per_step)
    bits += transform_bits(search, block, component, slot, density, choice)
    nominate(search.shortlist[0], slot.bits + bits + last_cost, number, choice)


@inline
def _rank_others(search: Search, block: Block, component: int, density: int, number: int, tries_skip: bool) -> None:
    slot = search.slots[number]
    first = learned_offer(search.transforms, block, slot.kind)
    for place in range(first.banks):
        offer = search.transforms.offers[first.number + place]
        if search.settings.sheet_starts[offer.recipe] >= 0:
            context = transform_context(search.transforms, block, component, offer, density)
            _rank_sheets(search, block, offer, place, number, slot.bits + price(search.coder, context, LEARNED + place))
            continue
        for index in range(offer.count):
            _rank_one(search, block, component, density, number, kernel_choice(place, index))
    if tries_skip and slot.energy > SKIP_DENSITY * (1 << (block.log2_width + block.log2_height)):
        _rank_one(search, block, component, density, number, SKIP)


@inline
def _best_slot(search: Search) -> int:
    best = 0
    for number in range(1, search.slot_count):
        best = number if search.slots[number].rank < search.slots[best].rank else best
    return best


@compiled
def rank_candidates(search: Search, block: Block, component: int, density: int) -> None:
    """Kernels are tried only for the predictions that do best with the DCT, and did in the rough search.

    A kernel can make up for a poorer prediction, but not for a mode's bits. So those count for more.
    """
    slots, shortlist, search.kept_count = search.slots, search.shortlist[0], 0
    search.per_step = search.settings.per_step[block.qp] * 16 / (1 << (gain_of(search, block) + 4))
    clear(shortlist)
    shortlist.origin, shortlist.is_long = NO_COST, search.settings.finalists > SHEET
    for number in range(search.slot_count):
        slots[number].estimate = _estimate_dct(search, block, slots[number])
        shortlist.origin = min(shortlist.origin, slots[number].estimate)
    tries_skip, is_screen = may_skip(search.picture, block), search.settings.has_screen
    ceiling = search.ceiling * (SKIP_HOPE if tries_skip and is_screen else KERNEL_HOPE)
    for number in range(search.slot_count):
        slot = slots[number]
        slot.rank, residual_bits = NO_COST, max(slot.estimate - slot.bits, 0.0)
        if slot.estimate == NO_COST:
            continue
        has_fixed = has_dct(search.transforms, learned_offer(search.transforms, block, slot.kind))
        if has_fixed:
            bits = transform_bits(search, block, component, slot, density, DCT)
            nominate(shortlist, slot.estimate + bits - DCT_HEAD_START, number, DCT)
        if slot.estimate < ceiling and (slot.energy - residual_bits > LEAST_GAIN or not has_fixed):
            root = math.sqrt(residual_bits)
            slot.rank = slot.bits + ROUGH_SHARE * slot.rough + ESTIMATE_SHARE * root * math.sqrt(root)
    flush(shortlist)
    limit = NO_COST
    for _ in range(min(search.settings.kernel_modes, search.slot_count)):
        best = _best_slot(search)
        if slots[best].rank >= limit:
            break
        limit, slots[best].rank = min(limit, _within(search, slots[best].rank, MODE_BITS)), NO_COST
        _rank_others(search, block, component, density, best, tries_skip)
        tries_skip &= is_screen
    flush(shortlist)
