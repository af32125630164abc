"""From a block's levels to its samples (8.6.2 to 8.6.7), for the encoder and the decoder alike."""

import numpy as np

from saabcodec.common.matrices import COEFFICIENT_BITS, descale, paired
from saabcodec.common.quantiser import LEVEL_SCALE
from saabcodec.common.scans import DIAGONAL, GROUP, MIRRORED, block_scan
from saabcodec.hevc.picture import BYPASS, DCT, LEARNED, SKIP, Picture, sample_offset
from saabcodec.hevc.transform.dct import (
    INVERSE_FIRST_SHIFT,
    RESIDUAL_SHIFT,
    STRIP,
    dct_pair,
    inverse_small,
    inverse_small_pair,
    inverse_strip,
    paired_index,
)
from saabcodec.hevc.transform.offers import (
    FULL,
    NO_PAIR,
    SECONDARY,
    SEPARABLE,
    KernelTable,
    Offer,
    kernel_at,
    offer_with,
)
from saabcodec.hevc.transform.scans import RASTER_INDEX
from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import (
    I16,
    U8,
    Const,
    Struct,
    Vec,
    array,
    cast,
    compiled,
    concat,
    inline,
    load,
    local,
    shuffle,
    splat,
    store,
    unrolled,
)
from saabcodec.vectors import load_block, store_block, transpose_block, transposed

FLAT_SCALING = 16


class Block(Struct):
    """The non-zero levels of one transform block, and how to turn them into a residual."""

    log2: int
    scan: int
    qp: int  # qP: with the bit depth's offset
    transform: int  # DCT, SKIP, BYPASS, or LEARNED and above
    count: int
    positions: I16 = array(1024)  # in the scan; each at most once, in any order
    levels: I16 = array(1024)
    has_scaling: bool
    scaling: U8  # ScalingFactor of this size, in raster order
    offer: Offer  # these four are set by `select_kernel`
    kernel: I16
    has_pair: bool  # a learned pair of matrices stands in for the DCT
    pair: I16
    coefficients: I16 = array(1024)  # working space, zero between blocks


@inline
def select_kernel(block: Block, kernels: KernelTable, first: Offer, transform: int) -> None:
    """Make the block use one of its kernels, given its first offer."""
    offer = offer_with(kernels, first, transform)
    block.transform, block.offer = transform, offer
    block.kernel = kernel_at(kernels, offer, transform - LEARNED - offer.first)
    block.has_pair = (offer.kind == SEPARABLE) | (offer.primary != NO_PAIR)
    block.pair = block.kernel if offer.kind == SEPARABLE else kernels.integers + offer.primary


@inline
def scale_levels(log2: Const, block: Block, bit_depth: int) -> None:
    """8.6.4.2: the levels become coefficients."""
    step, shift = LEVEL_SCALE[block.qp % 6] << (block.qp // 6), bit_depth + log2 - 5
    weighted = block.has_scaling and (log2 == 2 or block.transform != SKIP)
    for i in range(block.count):
        weight = block.scaling[RASTER_INDEX[log2 - 2][block.scan][block.positions[i]]] if weighted else FLAT_SCALING
        block.levels[i] = min(max((block.levels[i] * weight * step + (1 << (shift - 1))) >> shift, -32768), 32767)


@inline
def _add(target: I16, stride: int, residual: Vec, width: Const, rows: Const, peak: int) -> None:
    """Limiting the residual first keeps the sum in 16 bits, and changes no result."""
    samples = load_block(target, stride, width, rows) + min(residual, peak)
    store_block(target, stride, min(max(samples, 0), peak), width, rows)


@inline
def _sample_shift(log2: int, bit_depth: int) -> int:
    """From the sums of coefficients times a learned matrix to samples."""
    return KERNEL_SHIFT + COEFFICIENT_BITS - bit_depth - log2


@inline
def _combine_columns(lanes: Const, block: Block, first: int, stride: int, shift: int) -> Vec:
    """Some columns of the sum of the kernel's rows, each times its coefficient."""
    sums, rows = splat(0, "int32", lanes), block.offer.rows
    for i in range(block.count):
        if block.positions[i] < rows:
            sums += cast(load(block.kernel + (first + block.positions[i] * stride), lanes), "int32") * block.levels[i]
    return descale(sums, shift)


@inline
def _combine_three_groups(block: Block, first: int, stride: int, shift: int) -> tuple[Vec, Vec]:
    """48 columns, as 32 and 16: LLVM takes a vector apart in each turn of a loop unless it has 2^n lanes."""
    wide, narrow, rows = splat(0, "int32", 2 * GROUP), splat(0, "int32", GROUP), block.offer.rows
    for i in range(block.count):
        if block.positions[i] < rows:
            row = block.kernel + (first + block.positions[i] * stride)
            wide += cast(load(row, 2 * GROUP), "int32") * block.levels[i]
            narrow += cast(load(row + 2 * GROUP, GROUP), "int32") * block.levels[i]
    return descale(wide, shift), descale(narrow, shift)


@compiled
def _combine_rows(block: Block, shift: int, outputs: I16) -> None:
    """All the columns, three groups at a time while that many are left."""
    first, stride = 0, block.offer.stride
    while first + 3 * GROUP <= stride:
        wide, narrow = _combine_three_groups(block, first, stride, shift)
        store(outputs + first, wide)
        store(outputs + first + 2 * GROUP, narrow)
        first += 3 * GROUP
    while first < stride:
        store(outputs + first, _combine_columns(GROUP, block, first, stride, shift))
        first += GROUP


@inline
def _add_full(log2: Const, block: Block, bit_depth: int, target: I16, stride: int) -> None:
    size = 1 << log2
    area = size * size
    shift, peak = _sample_shift(log2, bit_depth), (1 << bit_depth) - 1
    if log2 <= 3:
        residual = _combine_columns(area, block, 0, area, shift)
        if block.offer.mirrored:
            residual = shuffle(residual, transposed(size))
        _add(target, stride, residual, size, size, peak)
    else:
        _add_full_large(log2, block, shift, peak, target, stride)


@compiled
def _add_full_large(log2: Const, block: Block, shift: int, peak: int, target: I16, stride: int) -> None:
    size = 1 << log2
    samples, turned = local("int16", size * size), local("int16", size * size)
    _combine_rows(block, shift, samples)
    if block.offer.mirrored:
        transpose_block(size, turned, size, samples, size)
        samples = turned
    for row in range(size):
        _add(target + row * stride, stride, load(samples + row * size, size), size, 1, peak)


def _raster_order(log2: int, scan: int) -> tuple[int, ...]:
    return tuple(np.argsort(block_scan(log2, scan)).tolist())


@inline
def _small_primaries(log2: Const, block: Block) -> Vec:
    """The coefficients that a secondary kernel stands for, in raster order, and zero beyond its support."""
    area = 1 << (2 * log2)
    if log2 == 3 and block.offer.stride == 3 * GROUP:  # the usual size stays in registers
        wide, narrow = _combine_three_groups(block, 0, 3 * GROUP, KERNEL_SHIFT)
        scanned = concat(wide, concat(narrow, splat(0, "int16", GROUP)))
    else:
        outputs = local("int16", area)
        store(outputs, splat(0, "int16", area))
        _combine_rows(block, KERNEL_SHIFT, outputs)
        scanned = load(outputs, area)
    if block.offer.mirrored:
        return shuffle(scanned, _raster_order(log2, MIRRORED))
    return shuffle(scanned, _raster_order(log2, DIAGONAL))


@inline
def _add_small(log2: Const, block: Block, is_luma: bool, bit_depth: int, target: I16, stride: int) -> None:
    size = 1 << log2
    is_learned = block.transform >= LEARNED
    if is_learned and block.offer.kind == SECONDARY:
        raster = RASTER_INDEX[log2 - 2][MIRRORED if block.offer.mirrored else DIAGONAL]
        for i in range(block.count):
            if block.positions[i] >= block.offer.support:
                block.coefficients[raster[block.positions[i]]] = block.levels[i]
        coefficients = _small_primaries(log2, block) + load(block.coefficients, size * size)
    else:
        for i in range(block.count):
            block.coefficients[RASTER_INDEX[log2 - 2][block.scan][block.positions[i]]] = block.levels[i]
        coefficients = load(block.coefficients, size * size)
    if is_learned and block.has_pair:
        residual = inverse_small_pair(log2, block.pair, coefficients, KERNEL_SHIFT, _sample_shift(log2, bit_depth))
    else:
        residual = inverse_small(log2, coefficients, is_luma, bit_depth)
    store(block.coefficients, splat(0, "int16", size * size))
    _add(target, stride, residual, size, size, (1 << bit_depth) - 1)


def _paired_order(scan: int) -> tuple[int, ...]:
    """From a group in scan order to its two pairs of rows."""
    return tuple(paired(np.argsort(block_scan(2, scan)).reshape(4, 4)).tolist())


@inline
def _undo_secondary(log2: Const, block: Block, raster: I16) -> tuple[int, int]:
    """Put the coefficients that a kernel stands for into the paired layout. Returns the rows and columns they reach."""
    size = 1 << log2
    primary, mirrored, rows, columns = local("int16", size * size), block.offer.mirrored, 0, 0
    _combine_rows(block, KERNEL_SHIFT, primary)
    for start in range(0, block.offer.stride, GROUP):
        group = load(primary + start, GROUP)
        group = shuffle(group, _paired_order(MIRRORED)) if mirrored else shuffle(group, _paired_order(DIAGONAL))
        store_block(block.coefficients + paired_index(log2, raster[start]), 2 * size, group, 8, 2)
        rows, columns = max(rows, (raster[start] >> log2) + 4), max(columns, (raster[start] & (size - 1)) + 4)
    return rows, columns


@inline
def _add_large(log2: Const, block: Block, bit_depth: int, target: I16, stride: int) -> None:
    size = 1 << log2
    is_learned = block.transform >= LEARNED
    support = block.offer.support if is_learned and block.offer.kind == SECONDARY else 0
    raster = RASTER_INDEX[log2 - 2][MIRRORED if support and block.offer.mirrored else DIAGONAL]
    rows, columns = _undo_secondary(log2, block, raster) if support else (0, 0)
    for i in range(block.count):
        if block.positions[i] >= support:
            place = raster[block.positions[i]]
            block.coefficients[paired_index(log2, place)] = block.levels[i]
            rows, columns = max(rows, (place >> log2) + 1), max(columns, (place & (size - 1)) + 1)
    pair, shifts = dct_pair(size), (INVERSE_FIRST_SHIFT, RESIDUAL_SHIFT - bit_depth)
    if is_learned and block.has_pair:
        pair, shifts = block.pair, (KERNEL_SHIFT, _sample_shift(log2, bit_depth))
    for row in range(0, size, STRIP):
        residual = inverse_strip(log2, pair, block.coefficients, (rows, columns), row, shifts)
        _add(target + row * stride, stride, residual, size, STRIP, (1 << bit_depth) - 1)
    for row in range(0, rows, 2):
        store(block.coefficients + row * size, splat(0, "int16", 2 * size))


@inline
def _add_untransformed(log2: Const, block: Block, bit_depth: int, target: I16, stride: int) -> None:
    shift = RESIDUAL_SHIFT - bit_depth
    for i in range(block.count):
        raster, value = RASTER_INDEX[log2 - 2][block.scan][block.positions[i]], block.levels[i]
        if block.transform == SKIP:
            value = ((value << (5 + log2)) + (1 << (shift - 1))) >> shift
        place = (raster >> log2) * stride + (raster & ((1 << log2) - 1))
        target[place] = min(max(target[place] + value, 0), (1 << bit_depth) - 1)


@compiled
def add_residual(log2: Const, block: Block, is_luma: bool, bit_depth: int, target: I16, stride: int) -> None:
    """Add a block's residual to its prediction. This uses up `block.levels`."""
    if block.transform != BYPASS:
        scale_levels(log2, block, bit_depth)
    if DCT < block.transform < LEARNED:
        _add_untransformed(log2, block, bit_depth, target, stride)
    elif block.transform >= LEARNED and block.offer.kind == FULL:
        _add_full(log2, block, bit_depth, target, stride)
    elif log2 <= 3:
        _add_small(log2, block, is_luma, bit_depth, target, stride)
    else:
        _add_large(log2, block, bit_depth, target, stride)


@inline
def reconstruct_block(picture: Picture, plane: int, x: int, y: int, block: Block) -> None:
    """`add_residual` on a prediction that lies in the picture. x and y count the plane's own samples."""
    target = picture.samples + sample_offset(picture, plane, x, y)
    for log2 in unrolled(2, 6):
        if block.log2 == log2:
            add_residual(log2, block, plane == 0, picture.bit_depth, target, picture.stride[plane])
