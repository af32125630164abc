"""Everything that the encoder writes around its slice data.

A picture is `parameter_sets`, `slice_unit`, and optionally `hash_unit`. Embedded kernels (`kernel_unit`) go once,
anywhere before the first slice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from saabcodec.common.bits import BitWriter
from saabcodec.common.nal import NalType, escape, pack_unit
from saabcodec.formats import CHROMA_FORMATS
from saabcodec.frames import VideoFormat
from saabcodec.hevc.headers import sei
from saabcodec.hevc.headers.hashes import HashType, plane_hash
from saabcodec.hevc.headers.learned import LearnedHeader, pack_learned_header
from saabcodec.hevc.headers.levels import choose_level, write_profile_tier_level
from saabcodec.hevc.headers.slices import I_SLICE
from saabcodec.hevc.headers.vui import write_vui

__all__ = [
    "CodingTools",
    "LearnedHeader",
    "coded_size",
    "hash_unit",
    "parameter_sets",
    "slice_unit",
]

LOG2_QP_GROUP = 4


@dataclass(frozen=True)
class CodingTools:
    """The encoder's choices that the parameter sets announce."""

    log2_ctu: int
    log2_min_cu: int
    log2_min_tu: int
    log2_max_tu: int
    tu_depth: int  # max_transform_hierarchy_depth_intra
    qp: int
    sign_hiding: bool
    transform_skip: bool
    strong_smoothing: bool
    deblock: bool
    sao: bool
    wavefronts: bool
    varies_qp: bool = False  # by cu_qp_delta, in groups of LOG2_QP_GROUP
    deblock_offsets: tuple[int, int] = (0, 0)  # pps_beta_offset_div2, pps_tc_offset_div2
    chroma_offsets: tuple[int, int] = (0, 0)  # pps_cb_qp_offset, pps_cr_qp_offset


def coded_size(format: VideoFormat, log2_min_cu: int) -> tuple[int, int]:
    """The width and height, padded to whole coding units."""
    unit = 1 << log2_min_cu
    return format.width + -format.width % unit, format.height + -format.height % unit


@lru_cache(maxsize=16)
def parameter_sets(format: VideoFormat, tools: CodingTools, learned: LearnedHeader | None) -> bytes:
    """The units that go before each picture."""
    level = choose_level(*coded_size(format, tools.log2_min_cu), format.fps)
    units = [
        pack_unit(NalType.VPS, _vps(format, level)),
        pack_unit(NalType.SPS, _sps(format, tools, level)),
        pack_unit(NalType.PPS, _pps(tools)),
    ]
    shift_x, shift_y = format.chroma_shift
    odd = format.width & shift_x, format.height & shift_y
    if any(odd):
        message = sei.pack_message(sei.USER_DATA_UNREGISTERED, sei.pack_odd_size(*odd))
        units.append(pack_unit(NalType.PREFIX_SEI, message))
    if learned is not None:
        units.append(pack_unit(NalType.LEARNED_HEADER, pack_learned_header(learned)))
    return b"".join(units)


def slice_unit(
    format: VideoFormat, tools: CodingTools, substreams: list[bytes], learned: bool, sao_luma: bool, sao_chroma: bool
) -> bytes:
    """A picture's one IDR slice. Each substream is unescaped, and ends in its stop bit and alignment."""
    bits = BitWriter()
    bits.flag(True)  # first_slice_segment_in_pic_flag
    bits.flag(False)  # no_output_of_prior_pics_flag
    bits.ue(0)  # slice_pic_parameter_set_id
    bits.ue(I_SLICE)
    if tools.sao:
        bits.flag(sao_luma)
        if format.chroma != "400":
            bits.flag(sao_chroma)
    bits.se(0)  # slice_qp_delta
    if tools.wavefronts:
        write_entry_points(bits, substreams)
    return pack_unit(NalType.LEARNED_SLICE if learned else NalType.IDR_N_LP, bits.finish() + b"".join(substreams))


def hash_unit(planes: Sequence[np.ndarray], bit_depth: int) -> bytes:
    """The MD5 of a picture's uncropped planes, to follow its slice."""
    payload = bytes((HashType.MD5,)) + b"".join(plane_hash(HashType.MD5, plane, bit_depth) for plane in planes)
    return pack_unit(NalType.SUFFIX_SEI, sei.pack_message(sei.DECODED_PICTURE_HASH, payload))


def write_entry_points(bits: BitWriter, substreams: Sequence[bytes]) -> None:
    """Offsets count escaped bytes. No substream ends in a zero byte, so each can be escaped alone."""
    offsets_minus1 = [len(escape(substream)) - 1 for substream in substreams[:-1]]
    bits.ue(len(offsets_minus1))
    if offsets_minus1:
        width = max(max(offsets_minus1).bit_length(), 1)
        bits.ue(width - 1)
        for offset in offsets_minus1:
            bits.u(width, offset)


def _vps(format: VideoFormat, level: int) -> bytes:
    bits = BitWriter()
    bits.u(4, 0)  # vps_video_parameter_set_id
    bits.u(2, 0b11)  # the base layer is internal and available
    bits.u(9, 0)  # one layer, one sub-layer
    bits.flag(True)  # vps_temporal_id_nesting_flag
    bits.u(16, 0xFFFF)
    write_profile_tier_level(bits, format, level)
    _write_sub_layer_ordering(bits)
    bits.u(6, 0)  # vps_max_layer_id
    bits.ue(0)  # vps_num_layer_sets_minus1
    bits.u(2, 0)  # no timing, no extension
    return bits.finish()


def _write_sub_layer_ordering(bits: BitWriter) -> None:
    bits.flag(True)  # sub_layer_ordering_info_present_flag
    for _ in range(3):  # one picture buffer, no reordering, no latency limit
        bits.ue(0)


def _sps(format: VideoFormat, tools: CodingTools, level: int) -> bytes:
    bits = BitWriter()
    bits.u(7, 0)  # VPS 0, one sub-layer
    bits.flag(True)  # sps_temporal_id_nesting_flag
    write_profile_tier_level(bits, format, level)
    bits.ue(0)  # sps_seq_parameter_set_id
    _write_picture_format(bits, format, tools.log2_min_cu)
    bits.ue(0)  # log2_max_pic_order_cnt_lsb_minus4
    _write_sub_layer_ordering(bits)
    bits.ue(tools.log2_min_cu - 3)
    bits.ue(tools.log2_ctu - tools.log2_min_cu)
    bits.ue(tools.log2_min_tu - 2)
    bits.ue(tools.log2_max_tu - tools.log2_min_tu)
    bits.ue(0)  # max_transform_hierarchy_depth_inter
    bits.ue(tools.tu_depth)
    bits.u(2, 0)  # no scaling lists, no asymmetric partitions
    bits.flag(tools.sao)
    bits.flag(False)  # pcm_enabled_flag
    bits.ue(0)  # num_short_term_ref_pic_sets
    bits.u(2, 0)  # no long-term pictures, no temporal motion prediction
    bits.flag(tools.strong_smoothing)
    bits.flag(True)  # vui_parameters_present_flag
    write_vui(bits, format)
    bits.flag(False)  # sps_extension_present_flag
    return bits.finish()


def _write_picture_format(bits: BitWriter, format: VideoFormat, log2_min_cu: int) -> None:
    bits.ue(CHROMA_FORMATS.index(format.chroma))
    if format.chroma == "444":
        bits.flag(False)  # separate_colour_plane_flag
    width, height = coded_size(format, log2_min_cu)
    bits.ue(width)
    bits.ue(height)
    shift_x, shift_y = format.chroma_shift
    window = (0, (width - format.width) >> shift_x, 0, (height - format.height) >> shift_y)
    if bits.flag(any(window)):  # conformance_window_flag
        for offset in window:
            bits.ue(offset)
    bits.ue(format.bit_depth - 8)  # luma
    bits.ue(format.bit_depth - 8)  # chroma


def _pps(tools: CodingTools) -> bytes:
    bits = BitWriter()
    bits.ue(0)  # pps_pic_parameter_set_id
    bits.ue(0)  # pps_seq_parameter_set_id
    bits.u(5, 0)  # no dependent slices, no output flag, no extra slice header bits
    bits.flag(tools.sign_hiding)
    bits.flag(False)  # cabac_init_present_flag
    bits.ue(0)  # num_ref_idx_l0_default_active_minus1
    bits.ue(0)  # num_ref_idx_l1_default_active_minus1
    bits.se(tools.qp - 26)
    bits.flag(False)  # constrained_intra_pred_flag
    bits.flag(tools.transform_skip)
    if bits.flag(tools.varies_qp):  # cu_qp_delta_enabled_flag
        bits.ue(tools.log2_ctu - LOG2_QP_GROUP)
    for offset in tools.chroma_offsets:
        bits.se(offset)
    bits.u(5, 0)  # no slice chroma QP offsets, no weighted prediction of either kind, no lossless CUs, no tiles
    bits.flag(tools.wavefronts)
    bits.flag(False)  # pps_loop_filter_across_slices_enabled_flag
    if bits.flag(not tools.deblock or any(tools.deblock_offsets)):  # deblocking_filter_control_present_flag
        bits.flag(False)  # deblocking_filter_override_enabled_flag
        if not bits.flag(not tools.deblock):  # pps_deblocking_filter_disabled_flag
            for offset in tools.deblock_offsets:
                bits.se(offset)
    bits.u(2, 0)  # no scaling lists, no list modification
    bits.ue(0)  # log2_parallel_merge_level_minus2
    bits.u(2, 0)  # no slice header extension, no PPS extension
    return bits.finish()
