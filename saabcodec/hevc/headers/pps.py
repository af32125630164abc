"""The picture parameter set (7.3.2.3)."""

from dataclasses import dataclass, field
from itertools import accumulate

from saabcodec.common.bits import BitReader, check_range
from saabcodec.errors import StreamError
from saabcodec.hevc.headers.scaling import ScalingLists, parse_scaling_lists
from saabcodec.hevc.headers.sps import MAX_SPS_ID, Sps
from saabcodec.limits import MAX_QP

MAX_PPS_ID = 63
MAX_CHROMA_QP_OFFSET = 12
MAX_CHROMA_QP_OFFSETS = 6  # entries of cb_qp_offset_list
_MAX_CTBS_A_SIDE = 1024
_MAX_QP_BD_OFFSET = 48


@dataclass(frozen=True)
class Deblocking:
    """The deblocking controls, which a slice may override."""

    disabled: bool = False
    beta_offset_div2: int = 0
    tc_offset_div2: int = 0


@dataclass(eq=False)
class Pps:
    """A picture parameter set. `check_against` finishes the range checks that need the SPS."""

    pps_pic_parameter_set_id: int
    pps_seq_parameter_set_id: int
    dependent_slice_segments_enabled_flag: bool = False
    output_flag_present_flag: bool = False
    num_extra_slice_header_bits: int = 0
    sign_data_hiding_enabled_flag: bool = False
    init_qp: int = 26
    transform_skip_enabled_flag: bool = False
    cu_qp_delta_enabled_flag: bool = False
    diff_cu_qp_delta_depth: int = 0
    pps_cb_qp_offset: int = 0
    pps_cr_qp_offset: int = 0
    pps_slice_chroma_qp_offsets_present_flag: bool = False
    transquant_bypass_enabled_flag: bool = False
    tiles_enabled_flag: bool = False
    entropy_coding_sync_enabled_flag: bool = False
    num_tile_columns: int = 1
    num_tile_rows: int = 1
    column_widths: tuple[int, ...] | None = None  # in CTBs, without the last; None is uniform spacing
    row_heights: tuple[int, ...] | None = None
    loop_filter_across_tiles_enabled_flag: bool = True
    pps_loop_filter_across_slices_enabled_flag: bool = False
    deblocking_filter_override_enabled_flag: bool = False
    deblocking: Deblocking = field(default_factory=Deblocking)
    scaling_lists: ScalingLists | None = None
    slice_segment_header_extension_present_flag: bool = False
    log2_max_transform_skip_size: int = 2
    cross_component_prediction_enabled_flag: bool = False
    diff_cu_chroma_qp_offset_depth: int = 0
    chroma_qp_offset_list: tuple[tuple[int, int], ...] = ()  # (Cb, Cr); empty unless enabled
    log2_sao_offset_scale_luma: int = 0
    log2_sao_offset_scale_chroma: int = 0
    unsupported: list[str] = field(default_factory=list)

    def check_against(self, sps: Sps) -> None:
        """Raise unless this set can be used with `sps`."""
        depths = sps.log2_ctb_size - sps.log2_min_cb_size
        check_range("diff_cu_qp_delta_depth", self.diff_cu_qp_delta_depth, 0, depths)
        check_range("diff_cu_chroma_qp_offset_depth", self.diff_cu_chroma_qp_offset_depth, 0, depths)
        scale = max(self.log2_sao_offset_scale_luma, self.log2_sao_offset_scale_chroma)
        check_range("log2_sao_offset_scale", scale, 0, max(sps.bit_depth - 10, 0))
        if self.cross_component_prediction_enabled_flag and sps.chroma_format_idc != 3:
            raise StreamError("cross-component prediction is enabled outside 4:4:4")
        self.tile_boundaries(sps)

    def tile_boundaries(self, sps: Sps) -> tuple[list[int], list[int]]:
        """colBd and rowBd (6.5.1): where each tile column and row starts, and where the last ends, in CTBs."""
        return (
            _boundaries(self.num_tile_columns, self.column_widths, sps.width_in_ctbs),
            _boundaries(self.num_tile_rows, self.row_heights, sps.height_in_ctbs),
        )


def _boundaries(count: int, sizes: tuple[int, ...] | None, total: int) -> list[int]:
    starts = [i * total // count for i in range(count)] if sizes is None else [0, *accumulate(sizes)]
    if count > total or starts[-1] >= total:
        raise StreamError("the tiles do not fit in the picture")
    return [*starts, total]


def parse_pps(rbsp: bytes) -> Pps:
    """pic_parameter_set_rbsp()."""
    bits = BitReader(rbsp)
    pps = Pps(bits.ue("pps_pic_parameter_set_id", MAX_PPS_ID), bits.ue("pps_seq_parameter_set_id", MAX_SPS_ID))
    pps.dependent_slice_segments_enabled_flag = bits.flag()
    pps.output_flag_present_flag = bits.flag()
    pps.num_extra_slice_header_bits = bits.u(3)
    pps.sign_data_hiding_enabled_flag = bits.flag()
    bits.skip(1)  # cabac_init_present_flag: inter only
    bits.ue("num_ref_idx_l0_default_active_minus1", 14)
    bits.ue("num_ref_idx_l1_default_active_minus1", 14)
    _parse_quantisation(bits, pps)
    pps.tiles_enabled_flag = bits.flag()
    pps.entropy_coding_sync_enabled_flag = bits.flag()
    if pps.tiles_enabled_flag:
        _parse_tiles(bits, pps)
    pps.pps_loop_filter_across_slices_enabled_flag = bits.flag()
    if bits.flag():  # deblocking_filter_control_present_flag
        pps.deblocking_filter_override_enabled_flag = bits.flag()
        pps.deblocking = parse_deblocking(bits)
    if bits.flag():  # pps_scaling_list_data_present_flag
        pps.scaling_lists = parse_scaling_lists(bits)
    bits.skip(1)  # lists_modification_present_flag
    bits.ue("log2_parallel_merge_level_minus2", 4)
    pps.slice_segment_header_extension_present_flag = bits.flag()
    if bits.flag():  # pps_extension_present_flag
        _parse_extensions(bits, pps)
    else:
        bits.alignment()
    return pps


def parse_deblocking(bits: BitReader) -> Deblocking:
    """The disabling flag and the offsets, as both the PPS and the slice header spell them."""
    if bits.flag():
        return Deblocking(disabled=True)
    return Deblocking(False, bits.se("beta_offset_div2", -6, 6), bits.se("tc_offset_div2", -6, 6))


def parse_chroma_qp_offsets(bits: BitReader) -> tuple[int, int]:
    """An offset for Cb and one for Cr."""
    limit = MAX_CHROMA_QP_OFFSET
    return bits.se("cb_qp_offset", -limit, limit), bits.se("cr_qp_offset", -limit, limit)


def _parse_quantisation(bits: BitReader, pps: Pps) -> None:
    pps.init_qp = 26 + bits.se("init_qp_minus26", -26 - _MAX_QP_BD_OFFSET, MAX_QP - 26)
    bits.skip(1)  # constrained_intra_pred_flag changes nothing where every block is intra
    pps.transform_skip_enabled_flag = bits.flag()
    pps.cu_qp_delta_enabled_flag = bits.flag()
    if pps.cu_qp_delta_enabled_flag:
        pps.diff_cu_qp_delta_depth = bits.ue("diff_cu_qp_delta_depth", 3)
    pps.pps_cb_qp_offset, pps.pps_cr_qp_offset = parse_chroma_qp_offsets(bits)
    pps.pps_slice_chroma_qp_offsets_present_flag = bits.flag()
    bits.skip(2)  # weighted_pred_flag, weighted_bipred_flag
    pps.transquant_bypass_enabled_flag = bits.flag()


def _parse_tiles(bits: BitReader, pps: Pps) -> None:
    most = _MAX_CTBS_A_SIDE - 1
    pps.num_tile_columns = bits.ue("num_tile_columns_minus1", most) + 1
    pps.num_tile_rows = bits.ue("num_tile_rows_minus1", most) + 1
    if not bits.flag():  # uniform_spacing_flag
        pps.column_widths = tuple(bits.ue("column_width_minus1", most) + 1 for _ in range(pps.num_tile_columns - 1))
        pps.row_heights = tuple(bits.ue("row_height_minus1", most) + 1 for _ in range(pps.num_tile_rows - 1))
    pps.loop_filter_across_tiles_enabled_flag = bits.flag()


def _parse_extensions(bits: BitReader, pps: Pps) -> None:
    has_range_extension = bits.flag()
    bits.skip(2)  # the multilayer and 3D extensions leave the base layer alone
    if bits.flag():
        pps.unsupported.append("screen content coding")
    bits.skip(4)  # pps_extension_4bits
    if not has_range_extension:
        return
    if pps.transform_skip_enabled_flag:
        pps.log2_max_transform_skip_size = bits.ue("log2_max_transform_skip_block_size_minus2", 3) + 2
    pps.cross_component_prediction_enabled_flag = bits.flag()
    if bits.flag():  # chroma_qp_offset_list_enabled_flag
        pps.diff_cu_chroma_qp_offset_depth = bits.ue("diff_cu_chroma_qp_offset_depth", 3)
        count = bits.ue("chroma_qp_offset_list_len_minus1", MAX_CHROMA_QP_OFFSETS - 1) + 1
        pps.chroma_qp_offset_list = tuple(parse_chroma_qp_offsets(bits) for _ in range(count))
    pps.log2_sao_offset_scale_luma = bits.ue("log2_sao_offset_scale_luma", 6)
    pps.log2_sao_offset_scale_chroma = bits.ue("log2_sao_offset_scale_chroma", 6)
