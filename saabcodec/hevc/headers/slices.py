"""The slice segment header (7.3.6) of I slices."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from saabcodec.common.bits import BitReader, check_range
from saabcodec.common.nal import IDR_TYPES, IRAP_TYPES, NalUnit
from saabcodec.errors import StreamError, UnsupportedError
from saabcodec.hevc.headers.pps import MAX_PPS_ID, Deblocking, Pps, parse_chroma_qp_offsets, parse_deblocking
from saabcodec.hevc.headers.references import parse_reference_set
from saabcodec.hevc.headers.sps import Sps
from saabcodec.hevc.headers.vps import MAX_DPB_SIZE
from saabcodec.limits import MAX_QP

I_SLICE = 2  # slice_type


@dataclass
class SliceHeader:
    """A slice segment header. That of a dependent segment repeats the values of its slice."""

    sps: Sps
    pps: Pps
    slice_segment_address: int = 0
    dependent_slice_segment_flag: bool = False
    slice_address: int = 0  # SliceAddrRs
    pic_output_flag: bool = True
    slice_pic_order_cnt_lsb: int = 0
    slice_sao_luma_flag: bool = False
    slice_sao_chroma_flag: bool = False
    slice_qp: int = 26  # SliceQpY
    slice_cb_qp_offset: int = 0
    slice_cr_qp_offset: int = 0
    cu_chroma_qp_offset_enabled_flag: bool = False
    deblocking: Deblocking = field(default_factory=Deblocking)
    slice_loop_filter_across_slices_enabled_flag: bool = False
    data_offset: int = 0  # where slice_segment_data() starts in the payload, in bytes


def starts_picture(unit: NalUnit) -> bool:
    """first_slice_segment_in_pic_flag of a slice unit."""
    return unit.rbsp[:1] >= b"\x80"


def parse_slice_header(
    unit: NalUnit, sps_by_id: Mapping[int, Sps], pps_by_id: Mapping[int, Pps], previous: SliceHeader | None
) -> SliceHeader:
    """slice_segment_header(). `previous` is the header before it in the same picture, if there is one."""
    bits = BitReader(unit.rbsp)
    first_slice_segment_in_pic_flag = bits.flag()
    if unit.type in IRAP_TYPES:
        bits.skip(1)  # no_output_of_prior_pics_flag. Departure from C.5.2.2: every picture is output.
    sps, pps = _activate(bits.ue("slice_pic_parameter_set_id", MAX_PPS_ID), sps_by_id, pps_by_id)
    header = SliceHeader(sps, pps)
    if not first_slice_segment_in_pic_flag:
        header = _continue_picture(bits, header, previous)
    if not header.dependent_slice_segment_flag:
        _parse_picture_order(bits, header, unit.type)
        _parse_coding_controls(bits, header)
    if pps.tiles_enabled_flag or pps.entropy_coding_sync_enabled_flag:
        _skip_entry_points(bits, sps)
    if pps.slice_segment_header_extension_present_flag:
        bits.skip(8 * bits.ue("slice_segment_header_extension_length", 256))
    bits.alignment()
    header.data_offset = bits.position >> 3
    return header


def _activate(pps_id: int, sps_by_id: Mapping[int, Sps], pps_by_id: Mapping[int, Pps]) -> tuple[Sps, Pps]:
    pps = pps_by_id.get(pps_id)
    if pps is None:
        raise StreamError(f"a slice needs picture parameter set {pps_id}, which has not come")
    sps = sps_by_id.get(pps.pps_seq_parameter_set_id)
    if sps is None:
        raise StreamError(f"a slice needs sequence parameter set {pps.pps_seq_parameter_set_id}, which has not come")
    if missing := dict.fromkeys(sps.unsupported + pps.unsupported):
        raise UnsupportedError(f"the stream uses {' and '.join(missing)}, which saabdec lacks; decode it with ffmpeg")
    pps.check_against(sps)
    return sps, pps


def _continue_picture(bits: BitReader, header: SliceHeader, previous: SliceHeader | None) -> SliceHeader:
    """The address of a segment that is not the first, and what a dependent one inherits."""
    if previous is None:
        raise StreamError("the first slice of a picture is missing")
    sps, pps = header.sps, header.pps
    if sps is not previous.sps or pps is not previous.pps:
        raise StreamError("the parameter sets change inside a picture")
    dependent = pps.dependent_slice_segments_enabled_flag and bits.flag()
    address = bits.index("slice_segment_address", sps.width_in_ctbs * sps.height_in_ctbs)
    if dependent:
        return replace(previous, slice_segment_address=address, dependent_slice_segment_flag=True)
    return replace(header, slice_segment_address=address, slice_address=address)


def _parse_picture_order(bits: BitReader, header: SliceHeader, nal_type: int) -> None:
    sps, pps = header.sps, header.pps
    bits.skip(pps.num_extra_slice_header_bits)
    slice_type = bits.ue("slice_type", I_SLICE)
    if slice_type != I_SLICE and nal_type in IRAP_TYPES:
        raise StreamError("a random access picture has a slice that is not intra")
    if slice_type != I_SLICE:
        raise UnsupportedError(
            f"the stream has inter ({'BP'[slice_type]}) slices, and saabdec decodes only intra; decode it with ffmpeg"
        )
    if pps.output_flag_present_flag:
        header.pic_output_flag = bits.flag()
    if nal_type not in IDR_TYPES:
        header.slice_pic_order_cnt_lsb = bits.u(sps.log2_max_pic_order_cnt_lsb)
        _skip_references(bits, sps)


def _skip_references(bits: BitReader, sps: Sps) -> None:
    if bits.flag():  # short_term_ref_pic_set_sps_flag
        bits.index("short_term_ref_pic_set_idx", len(sps.short_term_ref_pic_sets))
    else:
        parse_reference_set(bits, sps.short_term_ref_pic_sets, in_slice=True)
    if sps.long_term_ref_pics_present_flag:
        listed = sps.num_long_term_ref_pics_sps
        num_long_term_sps = bits.ue("num_long_term_sps", listed) if listed else 0
        for i in range(num_long_term_sps + bits.ue("num_long_term_pics", MAX_DPB_SIZE)):
            if i < num_long_term_sps:
                bits.index("lt_idx_sps", listed)
            else:
                bits.skip(sps.log2_max_pic_order_cnt_lsb + 1)  # poc_lsb_lt, used_by_curr_pic_lt_flag
            if bits.flag():  # delta_poc_msb_present_flag
                bits.ue("delta_poc_msb_cycle_lt")
    if sps.sps_temporal_mvp_enabled_flag:
        bits.skip(1)  # slice_temporal_mvp_enabled_flag


def _parse_coding_controls(bits: BitReader, header: SliceHeader) -> None:
    sps, pps = header.sps, header.pps
    if sps.sample_adaptive_offset_enabled_flag:
        header.slice_sao_luma_flag = bits.flag()
        header.slice_sao_chroma_flag = sps.chroma_format_idc != 0 and bits.flag()
    slice_qp = pps.init_qp + bits.se("slice_qp_delta", -128, 127)
    header.slice_qp = check_range("SliceQpY", slice_qp, -sps.qp_bd_offset, MAX_QP)
    if pps.pps_slice_chroma_qp_offsets_present_flag:
        header.slice_cb_qp_offset, header.slice_cr_qp_offset = parse_chroma_qp_offsets(bits)
    if pps.chroma_qp_offset_list:
        header.cu_chroma_qp_offset_enabled_flag = bits.flag()
    overridden = pps.deblocking_filter_override_enabled_flag and bits.flag()
    header.deblocking = parse_deblocking(bits) if overridden else pps.deblocking
    filtered = header.slice_sao_luma_flag or header.slice_sao_chroma_flag or not header.deblocking.disabled
    across = pps.pps_loop_filter_across_slices_enabled_flag
    header.slice_loop_filter_across_slices_enabled_flag = bits.flag() if across and filtered else across


def _skip_entry_points(bits: BitReader, sps: Sps) -> None:
    """A decoder that takes the substreams in turn finds each one where the last ended."""
    count = bits.ue("num_entry_point_offsets", sps.width_in_ctbs * sps.height_in_ctbs - 1)
    if count:
        bits.skip(count * (bits.ue("offset_len_minus1", 31) + 1))
