"""Forward transforms. Coefficients come out in scan order, on the scale of HEVC's DCT."""

import numpy as np

from saabcodec.common.layout import converted, joined, padded
from saabcodec.common.matrices import COEFFICIENT_BITS, descale
from saabcodec.common.scans import DIAGONAL, GROUP, MIRRORED, POSITIONS, block_scan
from saabcodec.hevc.transform.dct import dct_pair, forward_large, forward_small, forward_small_pair
from saabcodec.hevc.transform.offers import FULL, Offer
from saabcodec.hevc.transform.scans import RASTER_INDEX
from saabcodec.kernels.model import KERNEL_SHIFT, KernelSet
from saabcodec.native import (
    I16,
    I64,
    Const,
    Struct,
    Vec,
    compiled,
    concat,
    constant,
    inline,
    load,
    madd,
    part,
    shuffle,
    splat,
    store,
    unrolled,
    where,
)
from saabcodec.vectors import load_block, spread_pair, transpose_block, transposed
from saabenc.search.sheets import COARSENED_RUN, MIN_SHEET, coarsened, sheet_order


class Matrices(Struct):
    """The full and secondary kernels of a set, laid out for the encoder. The starts go by bank."""

    columns: I16  # for `apply_kernel`
    column_starts: I64
    sheets: I16  # for ranking, of banks with MIN_SHEET kernels or more
    coarse_sheets: I16  # the same in half the room
    sheet_starts: I64


def new_matrices(kernels: KernelSet | None) -> Matrices:
    nothing = np.zeros((0, GROUP, GROUP), np.int16)
    stacks = [nothing if bank.kind == "separable" else bank.integer for bank in (kernels.banks if kernels else ())]
    ranked = [stack if len(stack) >= MIN_SHEET else nothing for stack in stacks]
    columns, column_starts = joined([_column_order(stack) for stack in stacks], "int32", kernels)
    sheets, sheet_starts = joined([sheet_order(stack) for stack in ranked], "int32", kernels)
    return Matrices(
        columns=columns.view(np.int16),
        column_starts=2 * np.array(column_starts, np.int64),
        sheets=sheets.view(np.int16),
        coarse_sheets=converted(sheets.view(np.int16), coarsened, COARSENED_RUN, kernels),
        sheet_starts=2 * np.array(sheet_starts, np.int64),
    )


def _column_order(stack: np.ndarray) -> np.ndarray:
    """Pairs of entries, as int32: [kernel][16 rows][pair of inputs][row], padded with zeros."""
    pairs = padded(stack, (1, GROUP, GROUP)).view(np.int32)
    return pairs.reshape(-1, GROUP, pairs.shape[-1]).transpose(0, 2, 1)


@inline
def _kernel_sums(columns: I16, inputs: I16, support: int) -> Vec:
    """The products of 16 rows of a kernel with the inputs. Four sums run side by side to hide latency."""
    lanes = 2 * GROUP
    sums = splat(0, "int32", 4 * GROUP)
    for start in range(0, support, 8):
        pairs = inputs + start
        low = concat(spread_pair(pairs, lanes), spread_pair(pairs + 2, lanes))
        high = concat(spread_pair(pairs + 4, lanes), spread_pair(pairs + 6, lanes))
        sums += madd(concat(low, high), load(columns + start * GROUP, 4 * lanes))
    halves = part(sums, 0, lanes) + part(sums, lanes, lanes)
    return part(halves, 0, GROUP) + part(halves, GROUP, GROUP)


@inline
def sample_shift(log2: int, bit_depth: int) -> int:
    """From the sums of samples times a learned matrix to coefficients."""
    return KERNEL_SHIFT - (COEFFICIENT_BITS - bit_depth - log2)


@inline
def kernel_shift(offer: Offer, log2: int, bit_depth: int) -> int:
    """From a kernel's sums to coefficients."""
    return sample_shift(log2, bit_depth) if offer.kind == FULL else KERNEL_SHIFT


@inline
def padded_rows(offer: Offer) -> int:
    return (offer.rows + GROUP - 1) & -GROUP


@compiled
def apply_kernel(matrices: Matrices, offer: Offer, index: int, inputs: I16, shift: int, coefficients: I16) -> None:
    """Write `padded_rows` coefficients."""
    rows, stride = padded_rows(offer), offer.stride
    columns = matrices.columns + (matrices.column_starts[offer.bank] + index * rows * stride)
    for row in range(0, rows, GROUP):
        store(coefficients + row, descale(_kernel_sums(columns + row * stride, inputs, stride), shift))


@inline
def split_at_support(offer: Offer, coefficients: I16, inputs: I16) -> None:
    """Move the primary coefficients that a secondary kernel acts on to `inputs`, leaving zeros in their place."""
    for start in range(0, offer.stride, GROUP):
        group, is_input = load(coefficients + start, GROUP), constant(POSITIONS, "int16") < offer.support - start
        store(inputs + start, where(is_input, group, 0))
        store(coefficients + start, where(is_input, 0, group))


@inline
def forward_dct(log2: Const, residual: I16, is_luma: bool, bit_depth: int, spectrum: I16) -> None:
    """In raster order."""
    if log2 <= 3:
        store(spectrum, forward_small(log2, load(residual, 1 << (2 * log2)), is_luma, bit_depth))
    else:
        forward_large(log2, dct_pair(1 << log2), residual, log2 + bit_depth - 9, log2 + 6, spectrum)


@compiled
def forward_pair(log2: Const, pair: I16, residual: I16, bit_depth: int, spectrum: I16) -> None:
    """`forward_dct` with a learned pair of matrices."""
    shift = sample_shift(log2, bit_depth)
    if log2 <= 3:
        store(spectrum, forward_small_pair(log2, pair, load(residual, 1 << (2 * log2)), shift, KERNEL_SHIFT))
    else:
        forward_large(log2, pair, residual, shift, KERNEL_SHIFT, spectrum)


@inline
def to_scan_order(log2: Const, spectrum: I16, scan: int, count: int, coefficients: I16) -> None:
    """The first `count` coefficients. A small block gives all, and takes none but HEVC's scans."""
    if log2 <= 3:
        for each in unrolled(MIRRORED):
            if scan == each:
                store(coefficients, shuffle(load(spectrum, 1 << (2 * log2)), block_scan(log2, each)))
    else:
        _large_to_scan_order(log2, spectrum, scan, count, coefficients)


@compiled
def _large_to_scan_order(log2: int, spectrum: I16, scan: int, count: int, coefficients: I16) -> None:
    for start in range(0, count, GROUP):
        group = load_block(spectrum + RASTER_INDEX[log2 - 2][scan][start], 1 << log2, 4, 4)
        if scan == MIRRORED:
            store(coefficients + start, shuffle(group, block_scan(2, MIRRORED)))
        else:
            store(coefficients + start, shuffle(group, block_scan(2, DIAGONAL)))


@inline
def sample_inputs(log2: Const, residual: I16, mirrored: bool, turned: I16) -> I16:
    """What a full kernel acts on: the residual, or its transpose, which is made in `turned`."""
    if not mirrored:
        return residual
    if log2 <= 3:
        store(turned, shuffle(load(residual, 1 << (2 * log2)), transposed(1 << log2)))
    else:
        _transpose(log2, residual, turned)
    return turned


@compiled
def _transpose(log2: Const, source: I16, target: I16) -> None:
    transpose_block(1 << log2, target, 1 << log2, source, 1 << log2)


@inline
def primary_inputs(log2: Const, spectrum: I16, mirrored: bool, count: int, inputs: I16) -> None:
    """What a secondary kernel acts on: at least the first `count` primary coefficients."""
    if log2 > 3:
        to_scan_order(log2, spectrum, MIRRORED if mirrored else DIAGONAL, count, inputs)
    elif mirrored:
        store(inputs, shuffle(load(spectrum, 1 << (2 * log2)), block_scan(log2, MIRRORED)))
    else:
        to_scan_order(log2, spectrum, DIAGONAL, count, inputs)
