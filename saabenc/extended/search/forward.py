"""From a canonical residual to its coefficients, in scan order."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.picture import DCT, Block
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_COEFFICIENTS, log2_root_area
from saabcodec.extended.transform.offers import Offer, fixed_offer, kernel_index, learned_offer, matrix_of, offer_of
from saabcodec.extended.transform.products import apply_matrix, apply_pair, coded_side, coefficient_gain
from saabcodec.extended.transform.tcq import half_step
from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import compiled, copy, inline, load, local, splat, unrolled, where
from saabcodec.vectors import smallest
from saabenc.extended.search.state import Search, Slot, Spectrum
from saabenc.extended.search.tcq import SMALLEST_LAST
from saabenc.search.estimate import energy_of


@inline
def gain_of(search: Search, block: Block) -> int:
    return coefficient_gain(block.log2_width, block.log2_height, search.picture.bit_depth)


@inline
def coefficient_bits(search: Search, block: Block) -> float:
    """The cost of a squared error of 1, on the coefficients' scale."""
    return search.error_bits * 256 / (1 << (2 * gain_of(search, block) + 8))


@inline
def unit_of(search: Search, block: Block) -> float:
    """The half step, on the coefficients' scale."""
    return half_step(search.picture, block.qp) / (1 << log2_root_area(block.log2_width, block.log2_height))


@compiled
def _apply_primary(
    search: Search, block: Block, offer: Offer, index: int, slot: Slot, least: int, target: Spectrum
) -> None:
    """A large block's pair. At least `least` coefficients matter."""
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    spectrum, scan = local("int16", MAX_COEFFICIENTS), search.transforms.scans[offer.scan]
    pair = search.transforms.pairs + (offer.pair + index * offer.pair_step)
    apply_pair(pair, long, short, slot.residual, search.picture.bit_depth, spectrum)
    coded, floor = coded_side(long) * coded_side(short), int(unit_of(search, block) * SMALLEST_LAST)
    farthest = splat(0, "int16", 2 * GROUP)
    for start in range(0, coded, 2 * GROUP):
        matters = abs(load(spectrum + start, 2 * GROUP)) > min(floor, 32767)
        farthest = min(farthest, where(matters, -load(scan.positions + start, 2 * GROUP), 0))
    target.count, coefficients = max((-smallest(farthest, 2 * GROUP) | (GROUP - 1)) + 1, least), target.coefficients
    for start in range(0, target.count, GROUP):
        for position in unrolled(GROUP):
            coefficients[start + position] = spectrum[scan.raster[start + position]]
    if long > LOG2_CODED_SIDE:
        target.total = slot.energy / coefficient_bits(search, block)
    else:
        target.total = float(energy_of(spectrum, coded))


@inline
def matrix_shift(search: Search, block: Block, offer: Offer) -> int:
    return KERNEL_SHIFT - (gain_of(search, block) if offer.is_direct else 0)


@inline
def _apply_direct(search: Search, block: Block, offer: Offer, index: int, slot: Slot, target: Spectrum) -> None:
    shift, target.count = matrix_shift(search, block, offer), offer.rows
    columns = matrix_of(search.settings.columns, offer, index)
    apply_matrix(columns, slot.residual, offer.support, offer.rows, shift, target.coefficients)
    if offer.is_reduced:
        target.total = slot.energy / coefficient_bits(search, block)
    else:
        target.total = float(energy_of(target.coefficients, offer.rows))


@inline
def set_dct(search: Search, block: Block, slot: Slot) -> Spectrum:
    """The first step for a new residual. The spectrum reaches as far as any secondary kernel on it."""
    fixed, spectrum = fixed_offer(search.transforms, block, DCT), slot.spectra[0]
    slot.spectra[1].offer = 0
    if fixed.is_direct:
        _apply_direct(search, block, fixed, 0, slot, spectrum)
        return spectrum
    first, least = learned_offer(search.transforms, block, slot.kind), 0
    for each in range(first.number, first.number + first.banks):
        bank = search.transforms.offers[each]
        least = max(least, bank.support if bank.on_dct else 0)
    _apply_primary(search, block, fixed, 0, slot, least, spectrum)
    return spectrum


@inline
def primary_of(search: Search, block: Block, offer: Offer, slot: Slot) -> Spectrum:
    """Of an offer whose kernels share a pair."""
    spectrum = slot.spectra[int(not offer.on_dct)]
    if not offer.on_dct and spectrum.offer != offer.number:
        spectrum.offer = offer.number
        _apply_primary(search, block, offer, 0, slot, offer.support, spectrum)
    return spectrum


@compiled
def transform(search: Search, block: Block, slot: Slot, choice: int, target: Spectrum) -> Spectrum:
    """Returns `target`, or the slot's own. The energy is the coefficients' own: rounding a kernel changes it."""
    if choice == DCT:
        return slot.spectra[0]
    offer, index = offer_of(search.transforms, block, slot.kind, choice), kernel_index(choice)
    if offer.is_direct:
        _apply_direct(search, block, offer, index, slot, target)
        return target
    if offer.pair_step:
        _apply_primary(search, block, offer, index, slot, 0, target)
        return target
    primary, support = primary_of(search, block, offer, slot), offer.support
    if support == 0:
        return primary
    inputs, outputs = primary.coefficients, target.coefficients
    target.count, target.total = primary.count, primary.total
    copy(outputs + support, inputs + support, primary.count - support)
    columns = matrix_of(search.settings.columns, offer, index)
    apply_matrix(columns, inputs, support, offer.rows, KERNEL_SHIFT, outputs)
    if not offer.is_reduced:
        target.total += energy_of(outputs, support) - energy_of(inputs, support)
    return target
