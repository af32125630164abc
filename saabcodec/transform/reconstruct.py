"""From a block's levels to its samples (8.6.2 to 8.6.7), for the encoder and the decoder alike."""

import numpy as np

from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.limits import KERNEL_LENGTHS
from saabcodec.native import (
    I16,
    U8,
    Const,
    Struct,
    Vec,
    array,
    cast,
    compiled,
    inline,
    load,
    local,
    shuffle,
    splat,
    store,
    table,
    unrolled,
)
from saabcodec.picture import BYPASS, CHROMA_420, DCT, LEARNED, SKIP, Picture, sample_offset
from saabcodec.transform.dct import RESIDUAL_SHIFT, STRIP, descale, inverse_small, inverse_strip, paired
from saabcodec.transform.scans import DIAGONAL, GROUP, MIRRORED, RASTER_INDEX, block_scan
from saabcodec.vectors import load_block, store_block, transposed

LEVEL_SCALE = table([40, 45, 51, 57, 64, 72], "int16")
FLAT_SCALING = 16
COEFFICIENT_BITS = 15
SUPPORTS = KERNEL_LENGTHS[32]  # of secondary transforms: whole anti-diagonals of groups, so each is its own transpose
_CHROMA_QP_420 = table([*range(30), 29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37], "int8")  # Table 8-10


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
    kernel: I16  # these three are set by `select_kernel`
    support: int
    mirrored: bool
    coefficients: I16 = array(1024)  # working space, zero between blocks


@inline
def chroma_qp(chroma_format: int, index: int) -> int:
    """QpC from qPi, before the bit depth's offset."""
    if chroma_format != CHROMA_420:
        return min(index, 51)
    return index if index < 30 else index - 6 if index > 43 else _CHROMA_QP_420[index]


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
def _combine_rows(support: Const, block: Block) -> Vec:
    """The sum of the kernel's rows, each times its coefficient."""
    sums = splat(0, "int32", support)
    for i in range(block.count):
        if block.positions[i] < support:
            sums += cast(load(block.kernel + block.positions[i] * support, support), "int32") * block.levels[i]
    return sums


@inline
def _add_small(log2: Const, block: Block, is_luma: bool, bit_depth: int, target: I16, stride: int) -> None:
    size = 1 << log2
    if block.transform >= LEARNED:
        residual = descale(_combine_rows(size * size, block), KERNEL_SHIFT + COEFFICIENT_BITS - bit_depth - log2)
        if block.mirrored:
            residual = shuffle(residual, transposed(size))
    else:
        for i in range(block.count):
            block.coefficients[RASTER_INDEX[log2 - 2][block.scan][block.positions[i]]] = block.levels[i]
        residual = inverse_small(log2, load(block.coefficients, size * size), is_luma, bit_depth)
        store(block.coefficients, splat(0, "int16", size * size))
    _add(target, stride, residual, size, size, (1 << bit_depth) - 1)


def _paired_order(scan: int) -> tuple[int, ...]:
    """From a group in scan order to its two pairs of rows."""
    return tuple(paired(np.argsort(block_scan(2, scan)).reshape(4, 4)).tolist())


@inline
def _undo_secondary(log2: Const, block: Block, raster: I16) -> int:
    """Put the DCT coefficients that a kernel stands for into the paired layout. Returns how far they reach."""
    size = 1 << log2
    primary, reach = local("int16", SUPPORTS[-1]), 0
    for i in unrolled(len(SUPPORTS)):
        if block.support == SUPPORTS[i]:
            store(primary, descale(_combine_rows(SUPPORTS[i], block), KERNEL_SHIFT))
    for start in range(0, block.support, GROUP):
        group, y, x = load(primary + start, GROUP), raster[start] >> log2, raster[start] & (size - 1)
        group = shuffle(group, _paired_order(MIRRORED)) if block.mirrored else shuffle(group, _paired_order(DIAGONAL))
        store_block(block.coefficients + y * size + 2 * x, 2 * size, group, 8, 2)
        reach = max(reach, x + 4)
    return reach


@inline
def _add_large(log2: Const, block: Block, bit_depth: int, target: I16, stride: int) -> None:
    size = 1 << log2
    support = block.support if block.transform >= LEARNED else 0
    raster = RASTER_INDEX[log2 - 2][MIRRORED if support and block.mirrored else DIAGONAL]
    rows = columns = _undo_secondary(log2, block, raster) if support else 0
    for i in range(block.count):
        if block.positions[i] >= support:
            y, x = raster[block.positions[i]] >> log2, raster[block.positions[i]] & (size - 1)
            block.coefficients[(y & -2) * size + 2 * x + (y & 1)] = block.levels[i]
            rows, columns = max(rows, y + 1), max(columns, x + 1)
    for row in range(0, size, STRIP):
        residual = inverse_strip(log2, block.coefficients, rows, columns, row, bit_depth)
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
