"""The quantisation parameters of a coding unit (8.6.1), and the syntax that changes them (7.3.8.14, 7.3.8.15)."""

from saabcodec.common.quantiser import chroma_qp
from saabcodec.hevc.entropy import contexts
from saabcodec.hevc.picture import predicted_qp
from saabcodec.limits import MAX_QP
from saabcodec.native import compiled, inline
from saabdec.hevc import state
from saabdec.hevc.cabac import read_bits, read_flag, read_unary
from saabdec.hevc.state import Decoder, charge

_MAX_CHROMA_INDEX = 57  # of qPi
_MAX_SUFFIX_BITS = 6  # more than any legal cu_qp_delta_abs has


@compiled
def set_qp(decoder: Decoder, qp_y: int) -> None:
    """Set QpY, and derive the QP of each component."""
    picture = decoder.picture
    depth_offset = 6 * (picture.bit_depth - 8)
    decoder.qp_y, decoder.qp[0] = qp_y, qp_y + depth_offset
    for i in range(2):
        index = qp_y + decoder.slice_chroma_offset[i] + decoder.cu_chroma_offset[i]
        index = min(max(index, -depth_offset), _MAX_CHROMA_INDEX)
        decoder.qp[1 + i] = chroma_qp(picture.chroma_format, index) + depth_offset


@inline
def begin_groups(decoder: Decoder, x: int, y: int, log2: int) -> None:
    """At a node of the coding quadtree, start the quantisation groups that it is large enough for."""
    if decoder.cu_qp_delta and log2 >= decoder.log2_qp_group:
        decoder.qp_predicted, decoder.qp_delta_due = predicted_qp(decoder.picture, x, y, decoder.qp_y), True
    if decoder.cu_chroma_qp_offset and log2 >= decoder.log2_chroma_offset_group:
        decoder.chroma_offset_due = True


@compiled
def parse_qp_delta(decoder: Decoder) -> None:
    """delta_qp(), binarised as in 9.3.3.10."""
    cabac, delta = decoder.cabac, 0
    while delta < contexts.QP_DELTA_PREFIX and read_flag(cabac, contexts.CU_QP_DELTA + min(delta, 1)):
        delta += 1
    if delta == contexts.QP_DELTA_PREFIX:
        length = read_unary(cabac, _MAX_SUFFIX_BITS)
        delta += (1 << length) - 1 + read_bits(cabac, length)
    if delta and read_bits(cabac, 1):
        delta = -delta
    depth_offset = 6 * (decoder.picture.bit_depth - 8)
    period = MAX_QP + 1 + depth_offset
    if not -period <= 2 * delta < period:
        decoder.fault, delta = state.BAD_QP, 0
    decoder.qp_delta_due = False
    set_qp(decoder, (decoder.qp_predicted + delta + period + depth_offset) % period - depth_offset)
    charge(decoder, cabac, state.QP)


@compiled
def parse_chroma_offset(decoder: Decoder) -> None:
    """chroma_qp_offset()."""
    cabac, index = decoder.cabac, 0
    listed = read_flag(cabac, contexts.CU_CHROMA_QP_OFFSET)
    while listed and index < decoder.chroma_offset_count - 1 and read_flag(cabac, contexts.CU_CHROMA_QP_OFFSET + 1):
        index += 1
    for i in range(2):
        decoder.cu_chroma_offset[i] = decoder.chroma_offset_list[index][i] if listed else 0
    decoder.chroma_offset_due = False
    set_qp(decoder, decoder.qp_y)
    charge(decoder, cabac, state.QP)
