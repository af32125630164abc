"""transform_tree() and transform_unit() (7.3.8.8, 7.3.8.10). Each block is reconstructed as soon as it is parsed.

`chroma_cbf` holds cbf_cb in bits 0 and 1, and cbf_cr in bits 2 and 3. The higher bit of each is the lower block of
4:2:2.
"""

from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.picture import (
    CHROMA_422,
    CHROMA_444,
    NOT_CODED,
    Picture,
    fill_map,
    map_index,
    quadrant,
    sample_offset,
)
from saabcodec.hevc.predict.intra import predict_block
from saabcodec.hevc.transform.reconstruct import reconstruct_block
from saabcodec.native import U8, compiled, inline
from saabdec.hevc import state
from saabdec.hevc.cabac import decision, read_flag
from saabdec.hevc.listing import list_prediction, list_residual
from saabdec.hevc.quantisation import parse_chroma_offset, parse_qp_delta
from saabdec.hevc.range_tools import add_extended, parse_residual_scale, predict_extended
from saabdec.hevc.residual import parse_residual
from saabdec.hevc.state import Decoder, charge

BOTH_CHROMA = 0b0101


@compiled
def mark(picture: Picture, entries: U8, x: int, y: int, log2: int, value: int) -> None:
    """`fill_map` as a call, for the rarer maps."""
    fill_map(picture, entries, x, y, log2, value)


@inline
def _parse_block(decoder: Decoder, plane: int, x: int, y: int, log2: int, mode: int, coded: bool) -> None:
    """Between a block's prediction and its reconstruction."""
    if decoder.inspect:
        list_prediction(decoder, plane, x, y, log2, mode)
    if coded:
        parse_residual(decoder, plane, log2, mode)
        if decoder.inspect:
            list_residual(decoder)


@compiled
def _extended_block(
    decoder: Decoder, plane: int, x: int, y: int, log2: int, mode: int, coded: bool, scale: int
) -> None:
    predict_extended(decoder, plane, x, y, log2, mode)
    _parse_block(decoder, plane, x, y, log2, mode, coded)
    if coded or scale:
        target = decoder.picture.samples + sample_offset(decoder.picture, plane, x, y)
        add_extended(decoder, plane, target, log2, mode, coded, scale)


@inline
def _block(decoder: Decoder, plane: int, x: int, y: int, log2: int, mode: int, coded: bool, scale: int) -> None:
    """x and y count the plane's own samples. `scale` is that of cross-component prediction."""
    if decoder.range_tools:
        _extended_block(decoder, plane, x, y, log2, mode, coded, scale)
        return
    predict_block(decoder.picture, plane, x, y, log2, mode)
    _parse_block(decoder, plane, x, y, log2, mode, coded)
    if coded:
        reconstruct_block(decoder.picture, plane, x, y, decoder.block)


@inline
def _chroma_blocks(decoder: Decoder, x: int, y: int, log2: int, chroma_cbf: int, luma_coded: bool) -> None:
    """The chroma of a square of luma samples."""
    picture, half = decoder.picture, decoder.log2_cu - 1
    quarter = ((x >> half) & 1) + 2 * ((y >> half) & 1)
    mode, log2_chroma = decoder.chroma_modes[quarter], log2 - picture.shift_x
    crossed = decoder.cross_component and luma_coded and decoder.chroma_from_luma[quarter] != 0
    for plane in range(1, 3):
        scale = parse_residual_scale(decoder, plane) if crossed else 0
        for lower in range(1 + int(picture.chroma_format == CHROMA_422)):
            top, coded = (y >> picture.shift_y) + (lower << log2_chroma), (chroma_cbf >> (2 * plane - 2 + lower)) & 1
            _block(decoder, plane, x >> picture.shift_x, top, log2_chroma, mode, coded != 0, scale)


@inline
def _transform_unit(decoder: Decoder, x: int, y: int, log2: int, depth: int, chroma_cbf: int) -> None:
    picture = decoder.picture
    coded = decision(decoder.cabac, contexts.CBF_LUMA + int(depth == 0)) != 0
    charge(decoder, decoder.cabac, state.CODED_FLAGS)
    if decoder.qp_delta_due and (coded or chroma_cbf):
        parse_qp_delta(decoder)
    if decoder.chroma_offset_due and chroma_cbf and not decoder.lossless:
        parse_chroma_offset(decoder)
    fill_map(picture, picture.tu_log2, x, y, log2, log2)
    _block(decoder, 0, x, y, log2, picture.mode[map_index(picture, x, y)], coded, 0)
    if decoder.inspect:
        mark(picture, picture.transform, x, y, log2, min(decoder.block.transform, 255) if coded else NOT_CODED)
    if not picture.chroma_format:
        return
    if log2 == 2 and picture.chroma_format != CHROMA_444:  # four 4x4 blocks share their chroma, which follows the last
        if not x & y & 4:
            return
        x, y, log2 = x - 4, y - 4, 3
    _chroma_blocks(decoder, x, y, log2, chroma_cbf, coded)


@inline
def _parse_chroma_cbf(decoder: Decoder, depth: int, parent: int, two_blocks: bool) -> int:
    chroma_cbf = 0
    for shift in range(0, 4, 2):
        if (parent >> shift) & 1:
            chroma_cbf |= decision(decoder.cabac, contexts.CBF_CHROMA + depth) << shift
            if two_blocks:
                chroma_cbf |= int(read_flag(decoder.cabac, contexts.CBF_CHROMA + depth)) << (shift + 1)
    charge(decoder, decoder.cabac, state.CODED_FLAGS)
    return chroma_cbf


@compiled
def transform_tree(decoder: Decoder, x: int, y: int, log2: int, depth: int, chroma_cbf: int) -> None:
    """`chroma_cbf` is the parent's: at the root BOTH_CHROMA, or 0 without chroma."""
    chroma_format = decoder.picture.chroma_format
    split = log2 > decoder.log2_max_tb or (decoder.four_parts and depth == 0)
    if not split and log2 > decoder.log2_min_tb and depth < decoder.max_transform_depth + int(decoder.four_parts):
        split = read_flag(decoder.cabac, contexts.SPLIT_TRANSFORM + 5 - log2)
        charge(decoder, decoder.cabac, state.PARTITION)
    if log2 > 2 or chroma_format == CHROMA_444:
        two_blocks = chroma_format == CHROMA_422 and (not split or log2 == 3)
        chroma_cbf = _parse_chroma_cbf(decoder, depth, chroma_cbf, two_blocks)
    if not split:
        _transform_unit(decoder, x, y, log2, depth, chroma_cbf)
        return
    for quarter in range(4):
        left, top = quadrant(x, y, log2, quarter)
        transform_tree(decoder, left, top, log2 - 1, depth + 1, chroma_cbf)
