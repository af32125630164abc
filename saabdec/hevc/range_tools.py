"""The range extensions' ways to reconstruct a block: rotation, RDPCM and cross-component prediction (8.6.2, 8.6.6,
8.6.8), and prediction with fewer filters. Streams without them never come here.
"""

from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.picture import BYPASS, DCT, SKIP, sample_offset
from saabcodec.hevc.predict.intra import predict, predict_block
from saabcodec.hevc.predict.modes import HORIZONTAL_MODE
from saabcodec.hevc.predict.references import LINE, gather_references
from saabcodec.hevc.transform.dct import (
    INVERSE_FIRST_SHIFT,
    RESIDUAL_SHIFT,
    STRIP,
    dct_pair,
    inverse_small,
    inverse_strip,
    paired_index,
)
from saabcodec.hevc.transform.reconstruct import Block, scale_levels
from saabcodec.hevc.transform.scans import RASTER_INDEX
from saabcodec.native import I16, Const, compiled, fill, inline, load, local, store, unrolled
from saabdec.hevc import state
from saabdec.hevc.cabac import read_flag
from saabdec.hevc.residual import uses_rdpcm
from saabdec.hevc.state import MAX_BLOCK, Decoder, charge

_MAX_LOG2_SCALE = 4  # of log2_res_scale_abs_plus1


@compiled
def parse_residual_scale(decoder: Decoder, component: int) -> int:
    """ResScaleVal, from cross_comp_pred() (7.3.8.12)."""
    cabac, log2_plus1 = decoder.cabac, 0
    while log2_plus1 < _MAX_LOG2_SCALE and read_flag(cabac, contexts.RES_SCALE_ABS + 4 * (component - 1) + log2_plus1):
        log2_plus1 += 1
    scale = (1 << log2_plus1) >> 1
    if scale and read_flag(cabac, contexts.RES_SCALE_SIGN + component - 1):
        scale = -scale
    charge(decoder, cabac, state.CHROMA_MODE)
    return scale


@compiled
def predict_extended(decoder: Decoder, plane: int, x: int, y: int, log2: int, mode: int) -> None:
    """`predict_block`, under intra_smoothing_disabled_flag and disableIntraBoundaryFilter."""
    picture = decoder.picture
    bare_edges = decoder.lossless and uses_rdpcm(decoder, mode)  # these two modes are never smoothed
    if not (bare_edges or decoder.no_smoothing):
        predict_block(picture, plane, x, y, log2, mode)
        return
    line, target = local("int16", LINE), picture.samples + sample_offset(picture, plane, x, y)
    for size in unrolled(2, 6):
        if log2 == size:
            gather_references(size, picture, plane, x, y, line)
            predict(size, line, mode, plane == 0 and not bare_edges, picture.bit_depth, target, picture.stride[plane])


@inline
def _inverse_transform(log2: Const, block: Block, is_luma: bool, bit_depth: int, residual: I16) -> None:
    size = 1 << log2
    coefficients = local("int16", size * size)
    fill(coefficients, 0, size * size)
    for i in range(block.count):
        raster = RASTER_INDEX[log2 - 2][block.scan][block.positions[i]]
        coefficients[raster if log2 <= 3 else paired_index(log2, raster)] = block.levels[i]
    if log2 <= 3:
        store(residual, inverse_small(log2, load(coefficients, size * size), is_luma, bit_depth))
    else:
        shifts = INVERSE_FIRST_SHIFT, RESIDUAL_SHIFT - bit_depth
        for row in range(0, size, STRIP):
            store(residual + row * size, inverse_strip(log2, dct_pair(size), coefficients, (size, size), row, shifts))


@inline
def _untransformed(decoder: Decoder, mode: int, residual: I16) -> None:
    block, shift = decoder.block, RESIDUAL_SHIFT - decoder.picture.bit_depth
    log2, size = block.log2, 1 << block.log2
    turn = size * size - 1 if decoder.rotation and log2 == 2 else 0
    for i in range(block.count):
        value = block.levels[i]
        if block.transform == SKIP:
            value = ((value << (5 + log2)) + (1 << (shift - 1))) >> shift
        residual[RASTER_INDEX[log2 - 2][block.scan][block.positions[i]] ^ turn] = value
    if uses_rdpcm(decoder, mode):
        along, across = (1, size) if mode == HORIZONTAL_MODE else (size, 1)
        for line in range(size):
            for step in range(1, size):
                residual[line * across + step * along] += residual[line * across + (step - 1) * along]


@compiled
def _residual(decoder: Decoder, is_luma: bool, mode: int, residual: I16) -> None:
    block, bit_depth = decoder.block, decoder.picture.bit_depth
    for log2 in unrolled(2, 6):
        if block.log2 == log2 and block.transform != BYPASS:
            scale_levels(log2, block, bit_depth)
            if block.transform == DCT:
                _inverse_transform(log2, block, is_luma, bit_depth, residual)
    if block.transform != DCT:
        _untransformed(decoder, mode, residual)


@compiled
def add_extended(decoder: Decoder, plane: int, target: I16, log2: int, mode: int, coded: bool, scale: int) -> None:
    """Add `decoder.block` if it is `coded`, and `scale` eighths of the luma residual."""
    size, stride, peak = 1 << log2, decoder.picture.stride[plane], (1 << decoder.picture.bit_depth) - 1
    residual = local("int16", MAX_BLOCK) if plane else decoder.luma_residual
    fill(residual, 0, size * size)
    if coded:
        _residual(decoder, plane == 0, mode, residual)
    for y in range(size):
        for x in range(size):
            value = residual[y * size + x] + ((scale * decoder.luma_residual[y * size + x]) >> 3)
            target[y * stride + x] = min(max(target[y * stride + x] + value, 0), peak)
