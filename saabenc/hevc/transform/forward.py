"""Forward transforms. Coefficients come out in scan order, on the scale of HEVC's DCT."""

import numpy as np

from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import (
    I16,
    Const,
    Vec,
    compiled,
    concat,
    inline,
    load,
    madd,
    part,
    shuffle,
    splat,
    store,
    unrolled,
)
from saabcodec.transform.dct import descale, forward_large, forward_small
from saabcodec.transform.offers import Offer
from saabcodec.transform.reconstruct import COEFFICIENT_BITS
from saabcodec.transform.scans import DIAGONAL, GROUP, MIRRORED, RASTER_INDEX, block_scan
from saabcodec.vectors import load_block, spread_pair, transposed
from saabenc.hevc.state import Settings


def kernel_columns(stack: np.ndarray) -> np.ndarray:
    """Kernels laid out for `apply_kernel`: [kernel][16 rows][pair of inputs][row]."""
    pairs = np.ascontiguousarray(stack).view(np.int32).reshape(-1, GROUP, stack.shape[-1] // 2)
    return pairs.transpose(0, 2, 1).ravel().view(np.int16)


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
def kernel_shift(log2: int, bit_depth: int) -> int:
    """From a kernel's sums to coefficients. Small kernels act on samples, large ones on DCT coefficients."""
    return KERNEL_SHIFT - (COEFFICIENT_BITS - bit_depth - log2 if log2 <= 3 else 0)


@compiled
def apply_kernel(settings: Settings, offer: Offer, index: int, inputs: I16, shift: int, coefficients: I16) -> None:
    support = offer.support
    columns = settings.columns + offer.start + index * support * support
    for row in range(0, support, GROUP):
        store(coefficients + row, descale(_kernel_sums(columns + row * support, inputs, support), shift))


@inline
def forward_dct(log2: Const, residual: I16, is_luma: bool, bit_depth: int, spectrum: I16) -> None:
    """In raster order."""
    if log2 <= 3:
        store(spectrum, forward_small(log2, load(residual, 1 << (2 * log2)), is_luma, bit_depth))
    else:
        forward_large(log2, residual, bit_depth, spectrum)


@inline
def to_scan_order(log2: Const, spectrum: I16, scan: int, count: int, coefficients: I16) -> None:
    """The first `count` coefficients. A small block gives all."""
    if log2 <= 3:
        for each in unrolled(MIRRORED):
            if scan == each:
                store(coefficients, shuffle(load(spectrum, 1 << (2 * log2)), block_scan(log2, each)))
    else:
        for start in range(0, count, GROUP):
            group = load_block(spectrum + RASTER_INDEX[log2 - 2][scan][start], 1 << log2, 4, 4)
            if scan == MIRRORED:
                store(coefficients + start, shuffle(group, block_scan(2, MIRRORED)))
            else:
                store(coefficients + start, shuffle(group, block_scan(2, DIAGONAL)))


@inline
def kernel_inputs(log2: Const, residual: I16, spectrum: I16, mirrored: bool, count: int, inputs: I16) -> None:
    """What a kernel acts on: a small block's samples, or the first `count` DCT coefficients of a large one."""
    if log2 <= 3:
        samples = load(residual, 1 << (2 * log2))
        store(inputs, shuffle(samples, transposed(1 << log2)) if mirrored else samples)
    else:
        to_scan_order(log2, spectrum, MIRRORED if mirrored else DIAGONAL, count, inputs)
