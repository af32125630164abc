"""Ranks a component's pairs of prediction and transform by estimated RD cost, into the shortlist."""

from saabcodec.extended.entropy.coder import PRICE, SYMBOLS, price
from saabcodec.extended.entropy.residuals import code_transform, has_dct, index_context, may_skip, transform_context
from saabcodec.extended.picture import DCT, LEARNED, SKIP, Block
from saabcodec.extended.shapes import MAX_AREA, MAX_COEFFICIENTS
from saabcodec.extended.transform.offers import Offer, fixed_offer, kernel_choice, kernel_index, learned_offer, offer_of
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import I16, bitmask, compiled, constant, inline, load, local, trailing_zeros, where
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.byte_sheets import estimate_bytes, round_inputs, sheet_words
from saabenc.extended.search.forward import apply_primary, coefficient_bits, gain_of, matrix_shift, transform
from saabenc.extended.search.state import Search, Slot
from saabenc.search.estimate import NO_COST, energy_of, estimate_rows, estimate_run, hidden_bits
from saabenc.search.sheets import SHEET
from saabenc.search.shortlist import drop_stragglers, entry_bar, nominate, within

MIN_CODED_BITS = 6.0  # a residual whose whole error costs less is never worth coding
# `python -m saabtrain.tuning.search` measures these. A preset's `margin_scale` widens the margins.
MODE_SHARE, MODE_BITS = 0.08, 6.0  # how far a mode may be behind the best, and still try the kernels
LATER_SHARE, LATER_BITS = 0.015, 1.0  # how far a sheet's best may be behind, for the bank's next sheet to be tried
DCT_HEAD_START = 1.0  # in bits: the best of many kernels is partly the luckiest estimate
QUIET_ENERGY = 0.03  # in steps^2 a coefficient: see `estimate_rows`
KERNEL_HOPE, SKIP_HOPE = 1.1, 1.4  # how far over the ceiling the DCT may be, for them to get under it
SKIP_DENSITY = 1.0  # transform skip is tried on residuals that cost at least so many bits a sample


@compiled
def transform_bits(search: Search, block: Block, component: int, slot: Slot, density: int, transform: int) -> float:
    offer = learned_offer(search.transforms, block, slot.kind)
    search.coder.bits, context = 0.0, transform_context(search.transforms, block, component, offer, density)
    code_transform(PRICE, search.coder, search.transforms, context, offer, transform)
    return search.coder.bits


@compiled
def _estimate(
    search: Search, block: Block, coefficients: I16, start: int, count: int, total: float
) -> tuple[float, float]:
    """The cost of the coefficients from `start` on, and of their last position. Those beyond `count` are dropped."""
    is_large = block.log2_width + block.log2_height > 4
    bits, last_cost = estimate_run(coefficients, start, count, search.per_step, is_large)
    return bits + max(total - energy_of(coefficients, count), 0.0) * coefficient_bits(search, block), last_cost


@inline
def _estimate_whole(search: Search, block: Block, offer: Offer, index: int, slot: Slot) -> float:
    coefficients = local("int16", MAX_COEFFICIENTS)
    count, total = transform(search, block, offer, index, slot, coefficients)
    bits, last_cost = _estimate(search, block, coefficients, 0, count, total)
    hidden = hidden_bits(total * search.per_step * search.per_step) if offer.is_reduced else 0.0
    return slot.bits + bits + last_cost + hidden


@inline
def _rank_fixed(search: Search, block: Block, component: int, density: int, number: int) -> float:
    """Nominate a prediction's DCT. Returns its rank for trying other transforms.

    That is the DCT's estimate, with the mode's bits counted twice: a kernel can make up for a poorer prediction.
    """
    slot, fixed = search.slots[number], fixed_offer(search.transforms, block, DCT)
    if slot.energy < MIN_CODED_BITS:
        return NO_COST
    offer = learned_offer(search.transforms, block, slot.kind)
    if fixed.is_direct:
        slot.count, slot.total = transform(search, block, fixed, 0, slot, slot.spectrum)
    else:
        least = 0
        for each in range(offer.number, offer.number + offer.banks):
            bank = search.transforms.offers[each]
            least = max(least, bank.support if bank.on_dct else 0)
        slot.count, slot.total = apply_primary(search, block, fixed, 0, slot, least, slot.spectrum)
    bits, last_cost = _estimate(search, block, slot.spectrum, 0, slot.count, slot.total)
    estimate = slot.bits + bits + last_cost
    if has_dct(search.transforms, offer):
        nominate(
            search.shortlist,
            estimate + transform_bits(search, block, component, slot, density, DCT) - DCT_HEAD_START,
            number,
            DCT,
        )
    return estimate + slot.bits


@inline
def _rank_sheets(search: Search, block: Block, offer: Offer, place: int, number: int, known: float) -> None:
    """`known` is what all the offer's kernels cost alike."""
    slot, support, last_cost = search.slots[number], offer.support, 0.0
    inputs, primary = slot.residual, local("int16", MAX_COEFFICIENTS)
    if not offer.is_direct:
        inputs, count, total = slot.spectrum, slot.count, slot.total
        if not offer.on_dct:
            inputs = primary
            count, total = apply_primary(search, block, offer, 0, slot, support, primary)
        tail, last_cost = _estimate(search, block, inputs, support, count, total)
        known += tail
    scale = search.per_step / (1 << matrix_shift(search, block, offer))
    squares, pairs = energy_of(inputs, support), local("int32", MAX_AREA // 2)
    energy = squares * (scale * KERNEL_ONE) * (scale * KERNEL_ONE)
    lanes, quiet = constant(counting(0, SHEET, 1), "int32"), QUIET_ENERGY / search.settings.margin_scale
    sheets = search.settings.sheets + search.settings.sheet_starts[offer.recipe]
    if not offer.is_reduced:
        scale *= KERNEL_ONE / round_inputs(inputs, support, squares, pairs)
    for first in range(0, offer.count, SHEET):
        if offer.is_reduced:
            sheet = sheets + first * offer.rows * support
            exact = sheet, sheet, offer.rows
            estimates = estimate_rows(exact, inputs, offer.rows, support, True, scale, energy, last_cost, quiet)
        else:
            sheet = sheets + first // SHEET * sheet_words(support, support)
            estimates = estimate_bytes(sheet, pairs, support, scale, energy, last_cost, quiet)
        estimates += load(search.coder.prices + index_context(offer, first // SYMBOLS) * SYMBOLS, SYMBOLS) + known
        if offer.count > SYMBOLS:
            estimates += price(search.coder, index_context(offer, -1), first // SYMBOLS)
        estimates = where(lanes < offer.count - first, estimates, NO_COST)
        best = smallest(estimates, SHEET)
        while smallest(estimates, SHEET) < entry_bar(search.shortlist):
            least = smallest(estimates, SHEET)
            index = trailing_zeros(bitmask(estimates == least))
            nominate(search.shortlist, least, number, kernel_choice(place, first + index))
            estimates = where(lanes == index, NO_COST, estimates)
        if search.shortlist.count and best > within(
            search.shortlist, search.shortlist.estimates[0], LATER_SHARE, LATER_BITS
        ):
            break


@compiled
def _rank_one(search: Search, block: Block, component: int, density: int, number: int, choice: int) -> None:
    slot = search.slots[number]
    offer = offer_of(search.transforms, block, slot.kind, choice)
    estimate = _estimate_whole(search, block, offer, kernel_index(choice), slot)
    nominate(
        search.shortlist, estimate + transform_bits(search, block, component, slot, density, choice), number, choice
    )


@inline
def _rank_others(search: Search, block: Block, component: int, density: int, number: int) -> None:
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
    if may_skip(search.picture, block) and slot.energy > SKIP_DENSITY * (1 << (block.log2_width + block.log2_height)):
        _rank_one(search, block, component, density, number, SKIP)


@compiled
def rank_candidates(search: Search, block: Block, component: int, density: int) -> None:
    """Kernels are tried only for the predictions that do best with the DCT."""
    slots, search.shortlist.count = search.slots, 0
    search.per_step = search.settings.per_step[block.qp] * 16 / (1 << (gain_of(search, block) + 4))
    for number in range(search.slot_count):
        slots[number].rank = _rank_fixed(search, block, component, density, number)
    limit = min(search.ceiling * (SKIP_HOPE if may_skip(search.picture, block) else KERNEL_HOPE), NO_COST)
    for _ in range(min(search.settings.kernel_modes, search.slot_count)):
        best = 0
        for number in range(1, search.slot_count):
            best = number if slots[number].rank < slots[best].rank else best
        if slots[best].rank >= limit:
            break
        limit = min(limit, within(search.shortlist, slots[best].rank, MODE_SHARE, MODE_BITS))
        slots[best].rank = NO_COST
        _rank_others(search, block, component, density, best)
    drop_stragglers(search.shortlist)
