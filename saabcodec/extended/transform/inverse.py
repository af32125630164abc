"""From a canonical block's levels to its residual."""

from saabcodec.common.matrices import descale
from saabcodec.common.scans import GROUP
from saabcodec.extended.picture import Block, Picture
from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_AREA, MAX_COEFFICIENTS, log2_root_area
from saabcodec.extended.transform.offers import Offer, Transforms, kernel_index, matrix_of
from saabcodec.extended.transform.products import STRIP, add_row, coefficient_gain, invert_pair
from saabcodec.extended.transform.tcq import half_step
from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import (
    I16,
    bit_length,
    bitmask,
    cast,
    compiled,
    inline,
    load,
    local,
    splat,
    store,
    trailing_zeros,
)


@inline
def _combine_rows(matrix: I16, support: int, coefficients: I16, count: int, shift: int, target: I16) -> None:
    """The sum of a matrix's first `count` rows, each times its coefficient."""
    sums = local("int32", MAX_AREA)
    for start in range(0, support, GROUP):
        store(sums + start, splat(0, "int32", GROUP))
    for start in range(0, count, GROUP):
        present = bitmask(load(coefficients + start, GROUP) != 0)
        while present:
            row = start + trailing_zeros(present)
            add_row(sums, matrix + row * support, support, coefficients[row])
            present &= present - 1
    for start in range(0, support, GROUP):
        store(target + start, descale(load(sums + start, GROUP), shift))


@inline
def _scatter(coefficients: I16, count: int, raster: I16, log2_columns: int, spectrum: I16) -> tuple[int, int]:
    """From scan order to raster order. Returns how many rows and columns that fills."""
    farthest = any_bits = 0
    for position in range(count):
        farthest, any_bits = max(farthest, raster[position]), any_bits | raster[position]
    rows, columns = (farthest >> log2_columns) + 1, 1 << bit_length(any_bits & ((1 << log2_columns) - 1))
    for start in range(0, ((rows + STRIP - 1) & -STRIP) << log2_columns, GROUP):
        store(spectrum + start, splat(0, "int16", GROUP))
    for position in range(count):
        spectrum[raster[position]] = coefficients[position]
    return rows, columns


@compiled
def invert_levels(
    picture: Picture, transforms: Transforms, offer: Offer, block: Block, component: int, levels: I16, residual: I16
) -> None:
    log2_width, log2_height = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    coefficients, count, scale = (
        local("int16", MAX_COEFFICIENTS),
        block.last[component] + 1,
        half_step(picture, block.qp),
    )
    for start in range(0, count, GROUP):
        scaled = cast(load(levels + start, GROUP), "int32") * scale
        store(coefficients + start, descale(scaled, log2_root_area(log2_width, log2_height)))
    index, support = kernel_index(block.transform[component]), offer.support
    matrix = matrix_of(transforms.matrices, offer, index)
    if offer.is_direct:
        shift = KERNEL_SHIFT + coefficient_gain(log2_width, log2_height, picture.bit_depth)
        _combine_rows(matrix, support, coefficients, count, shift, residual)
        return
    if support:
        _combine_rows(matrix, support, coefficients, min(count, support), KERNEL_SHIFT, coefficients)
    spectrum, log2_columns = local("int16", MAX_COEFFICIENTS), min(log2_width, LOG2_CODED_SIDE)
    rows, columns = _scatter(
        coefficients, max(count, support), transforms.scans[offer.scan].raster, log2_columns, spectrum
    )
    pair = transforms.pairs + (offer.pair + index * offer.pair_step)
    invert_pair(pair, log2_width, log2_height, spectrum, 1 << log2_columns, rows, columns, picture.bit_depth, residual)
