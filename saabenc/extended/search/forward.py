"""From a canonical residual to its coefficients, in scan order."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.picture import Block
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_COEFFICIENTS, log2_root_area
from saabcodec.extended.transform.offers import Offer
from saabcodec.extended.transform.products import apply_matrix, apply_pair, coded_side, coefficient_gain
from saabcodec.extended.transform.tcq import half_step
from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import I16, compiled, copy, inline, load, local, splat, where
from saabcodec.vectors import smallest
from saabenc.extended.search.state import Search, Slot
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
def apply_primary(
    search: Search, block: Block, offer: Offer, index: int, slot: Slot, least: int, coefficients: I16
) -> tuple[int, float]:
    """A large block's pair. Returns how many coefficients matter, at least `least`, and the energy of all."""
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    spectrum, scan = local("int16", MAX_COEFFICIENTS), search.transforms.scans[offer.scan]
    pair = search.transforms.pairs + (offer.pair + index * offer.pair_step)
    apply_pair(pair, long, short, slot.residual, search.picture.bit_depth, spectrum)
    coded, floor = coded_side(long) * coded_side(short), int(unit_of(search, block) * SMALLEST_LAST)
    farthest = splat(0, "int16", 2 * GROUP)
    for start in range(0, coded, 2 * GROUP):
        matters = abs(load(spectrum + start, 2 * GROUP)) > min(floor, 32767)
        farthest = min(farthest, where(matters, -load(scan.positions + start, 2 * GROUP), 0))
    count = max((-smallest(farthest, 2 * GROUP) | (GROUP - 1)) + 1, least)
    for position in range(count):
        coefficients[position] = spectrum[scan.raster[position]]
    if long > LOG2_CODED_SIDE:
        return count, slot.energy / coefficient_bits(search, block)
    return count, float(energy_of(spectrum, coded))


@inline
def matrix_shift(search: Search, block: Block, offer: Offer) -> int:
    return KERNEL_SHIFT - (gain_of(search, block) if offer.is_direct else 0)


@compiled
def transform(
    search: Search, block: Block, offer: Offer, index: int, slot: Slot, coefficients: I16
) -> tuple[int, float]:
    """As `apply_primary`, for any transform. The energy is the coefficients' own: rounding a kernel changes it."""
    columns = search.settings.columns + (offer.matrix + index * offer.rows * offer.support)
    shift = matrix_shift(search, block, offer)
    if offer.is_direct:
        apply_matrix(columns, slot.residual, offer.support, offer.rows, shift, coefficients)
        if offer.is_reduced:
            return offer.rows, slot.energy / coefficient_bits(search, block)
        return offer.rows, float(energy_of(coefficients, offer.rows))
    count, total = slot.count, slot.total
    if offer.on_dct:
        copy(coefficients, slot.spectrum, count)
    else:
        count, total = apply_primary(search, block, offer, index, slot, offer.support, coefficients)
    if offer.support:
        inputs = local("int16", MAX_COEFFICIENTS)
        copy(inputs, coefficients, offer.support)
        apply_matrix(columns, inputs, offer.support, offer.rows, shift, coefficients)
        if not offer.is_reduced:
            total += energy_of(coefficients, offer.support) - energy_of(inputs, offer.support)
    return count, total
