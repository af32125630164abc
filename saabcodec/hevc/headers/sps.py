"""The sequence parameter set (7.3.2.2)."""

from dataclasses import dataclass, field
from fractions import Fraction

from saabcodec.common.bits import BitReader, check_range
from saabcodec.errors import StreamError
from saabcodec.formats import CHROMA_FORMATS, DEFAULT_FPS
from saabcodec.frames import VideoFormat
from saabcodec.hevc.headers.levels import ProfileTierLevel, parse_profile_tier_level
from saabcodec.hevc.headers.references import ReferenceSet, parse_reference_set
from saabcodec.hevc.headers.scaling import DEFAULT_LISTS, ScalingLists, parse_scaling_lists
from saabcodec.hevc.headers.vps import MAX_SUB_LAYERS, parse_sub_layer_ordering
from saabcodec.hevc.headers.vui import Vui, parse_vui
from saabcodec.limits import MAX_BIT_DEPTH

MAX_SPS_ID = 15
MIN_LOG2_CTB, MAX_LOG2_CTB = 4, 6
MAX_LOG2_TB = 5


@dataclass
class Pcm:
    """The sample depths and block sizes of PCM coding units."""

    bit_depth_luma: int
    bit_depth_chroma: int
    log2_min_size: int
    log2_max_size: int
    pcm_loop_filter_disabled_flag: bool


@dataclass(eq=False)
class Sps:
    """A sequence parameter set. Sizes and depths are the derived values of 7.4.3.2, not the coded differences."""

    profile: ProfileTierLevel
    sps_video_parameter_set_id: int
    sps_seq_parameter_set_id: int
    chroma_format_idc: int = 1
    pic_width_in_luma_samples: int = 0
    pic_height_in_luma_samples: int = 0
    conformance_window: tuple[int, ...] = (0, 0, 0, 0)  # left, right, top and bottom, in luma samples
    bit_depth: int = 8
    log2_max_pic_order_cnt_lsb: int = 4
    sps_max_num_reorder_pics: int = 0
    log2_min_cb_size: int = 3
    log2_ctb_size: int = 4
    log2_min_tb_size: int = 2
    log2_max_tb_size: int = 2
    max_transform_hierarchy_depth_intra: int = 0
    scaling_lists: ScalingLists | None = None  # None unless scaling_list_enabled_flag
    sample_adaptive_offset_enabled_flag: bool = False
    pcm: Pcm | None = None
    short_term_ref_pic_sets: list[ReferenceSet] = field(default_factory=list)
    long_term_ref_pics_present_flag: bool = False
    num_long_term_ref_pics_sps: int = 0
    sps_temporal_mvp_enabled_flag: bool = False
    strong_intra_smoothing_enabled_flag: bool = False
    vui: Vui = field(default_factory=Vui)
    transform_skip_rotation_enabled_flag: bool = False
    transform_skip_context_enabled_flag: bool = False
    implicit_rdpcm_enabled_flag: bool = False
    intra_smoothing_disabled_flag: bool = False
    persistent_rice_adaptation_enabled_flag: bool = False
    unsupported: list[str] = field(default_factory=list)  # features that only matter once a slice uses the set

    @property
    def width_in_ctbs(self) -> int:
        """PicWidthInCtbsY."""
        return -(-self.pic_width_in_luma_samples >> self.log2_ctb_size)

    @property
    def height_in_ctbs(self) -> int:
        """PicHeightInCtbsY."""
        return -(-self.pic_height_in_luma_samples >> self.log2_ctb_size)

    @property
    def qp_bd_offset(self) -> int:
        """QpBdOffsetY."""
        return 6 * (self.bit_depth - 8)

    def video_format(self, fallback_fps: Fraction | None = None) -> VideoFormat:
        """The format of the pictures inside the conformance window."""
        left, right, top, bottom = self.conformance_window
        return VideoFormat(
            width=self.pic_width_in_luma_samples - left - right,
            height=self.pic_height_in_luma_samples - top - bottom,
            chroma=CHROMA_FORMATS[self.chroma_format_idc],
            bit_depth=self.bit_depth,
            fps=self.vui.fps or fallback_fps or DEFAULT_FPS,
            aspect=self.vui.aspect,
            full_range=self.vui.video_full_range_flag,
            chroma_siting=self.vui.chroma_sample_loc_type,
            matrix=self.vui.matrix_coeffs,
            primaries=self.vui.colour_primaries,
            transfer=self.vui.transfer_characteristics,
        )


def parse_sps(rbsp: bytes) -> Sps:
    """seq_parameter_set_rbsp()."""
    bits = BitReader(rbsp)
    vps_id = bits.u(4)
    max_sub_layers_minus1 = check_range("sps_max_sub_layers_minus1", bits.u(3), 0, MAX_SUB_LAYERS - 1)
    bits.skip(1)  # sps_temporal_id_nesting_flag
    profile = parse_profile_tier_level(bits, max_sub_layers_minus1)
    sps = Sps(profile, vps_id, bits.ue("sps_seq_parameter_set_id", MAX_SPS_ID))
    _parse_picture_size(bits, sps)
    _parse_bit_depths(bits, sps)
    sps.log2_max_pic_order_cnt_lsb = bits.ue("log2_max_pic_order_cnt_lsb_minus4", 12) + 4
    sps.sps_max_num_reorder_pics = parse_sub_layer_ordering(bits, max_sub_layers_minus1)
    _parse_block_sizes(bits, sps)
    if bits.flag():  # scaling_list_enabled_flag
        sps.scaling_lists = parse_scaling_lists(bits) if bits.flag() else DEFAULT_LISTS
    bits.skip(1)  # amp_enabled_flag
    sps.sample_adaptive_offset_enabled_flag = bits.flag()
    if bits.flag():  # pcm_enabled_flag
        sps.pcm = _parse_pcm(bits, sps)
    _parse_references(bits, sps)
    sps.strong_intra_smoothing_enabled_flag = bits.flag()
    if bits.flag():  # vui_parameters_present_flag
        sps.vui = parse_vui(bits, max_sub_layers_minus1)
    if bits.flag():  # sps_extension_present_flag
        _parse_extensions(bits, sps)
    else:
        bits.alignment()
    return sps


def _parse_picture_size(bits: BitReader, sps: Sps) -> None:
    sps.chroma_format_idc = bits.ue("chroma_format_idc", 3)
    if sps.chroma_format_idc == 3 and bits.flag():
        sps.unsupported.append("separate colour planes")
    width = sps.pic_width_in_luma_samples = bits.ue("pic_width_in_luma_samples", low=1)
    height = sps.pic_height_in_luma_samples = bits.ue("pic_height_in_luma_samples", low=1)
    if bits.flag():  # conformance_window_flag
        shift_x, shift_y = sps.chroma_format_idc in (1, 2), sps.chroma_format_idc == 1
        left, right = (bits.ue(f"conf_win_{side}_offset") << shift_x for side in ("left", "right"))
        top, bottom = (bits.ue(f"conf_win_{side}_offset") << shift_y for side in ("top", "bottom"))
        if left + right >= width or top + bottom >= height:
            raise StreamError("the conformance window is empty")
        sps.conformance_window = (left, right, top, bottom)


def _parse_bit_depths(bits: BitReader, sps: Sps) -> None:
    sps.bit_depth = bits.ue("bit_depth_luma_minus8", 8) + 8
    chroma_depth = bits.ue("bit_depth_chroma_minus8", 8) + 8
    if sps.bit_depth > MAX_BIT_DEPTH:
        sps.unsupported.append(f"{sps.bit_depth}-bit samples")
    if sps.chroma_format_idc and chroma_depth != sps.bit_depth:
        sps.unsupported.append("different luma and chroma bit depths")


def _parse_block_sizes(bits: BitReader, sps: Sps) -> None:
    min_cb = sps.log2_min_cb_size = bits.ue("log2_min_luma_coding_block_size_minus3", 3) + 3
    ctb = sps.log2_ctb_size = min_cb + bits.ue("log2_diff_max_min_luma_coding_block_size", 3)
    check_range("CtbLog2SizeY", ctb, MIN_LOG2_CTB, MAX_LOG2_CTB)
    min_tb = sps.log2_min_tb_size = bits.ue("log2_min_luma_transform_block_size_minus2", min_cb - 3) + 2
    span = min(ctb, MAX_LOG2_TB) - min_tb
    sps.log2_max_tb_size = min_tb + bits.ue("log2_diff_max_min_luma_transform_block_size", span)
    bits.ue("max_transform_hierarchy_depth_inter", ctb - min_tb)
    sps.max_transform_hierarchy_depth_intra = bits.ue("max_transform_hierarchy_depth_intra", ctb - min_tb)
    if (sps.pic_width_in_luma_samples | sps.pic_height_in_luma_samples) % (1 << min_cb):
        raise StreamError("the picture size is not a multiple of the smallest coding block")


def _parse_pcm(bits: BitReader, sps: Sps) -> Pcm:
    luma = check_range("PcmBitDepthY", bits.u(4) + 1, 1, sps.bit_depth)
    chroma = check_range("PcmBitDepthC", bits.u(4) + 1, 1, sps.bit_depth if sps.chroma_format_idc else 16)
    largest = min(sps.log2_ctb_size, MAX_LOG2_TB)
    log2_min = bits.ue("log2_min_pcm_luma_coding_block_size_minus3", largest - 3) + 3
    log2_max = log2_min + bits.ue("log2_diff_max_min_pcm_luma_coding_block_size", largest - log2_min)
    return Pcm(luma, chroma, log2_min, log2_max, bits.flag())


def _parse_references(bits: BitReader, sps: Sps) -> None:
    for _ in range(bits.ue("num_short_term_ref_pic_sets", 64)):
        sps.short_term_ref_pic_sets.append(parse_reference_set(bits, sps.short_term_ref_pic_sets, in_slice=False))
    sps.long_term_ref_pics_present_flag = bits.flag()
    if sps.long_term_ref_pics_present_flag:
        sps.num_long_term_ref_pics_sps = bits.ue("num_long_term_ref_pics_sps", 32)
        bits.skip(sps.num_long_term_ref_pics_sps * (sps.log2_max_pic_order_cnt_lsb + 1))
    sps.sps_temporal_mvp_enabled_flag = bits.flag()


def _parse_extensions(bits: BitReader, sps: Sps) -> None:
    has_range_extension = bits.flag()
    bits.skip(2)  # the multilayer and 3D extensions leave the base layer alone
    if bits.flag():
        sps.unsupported.append("screen content coding")
    bits.skip(4)  # sps_extension_4bits
    if not has_range_extension:
        return
    sps.transform_skip_rotation_enabled_flag = bits.flag()
    sps.transform_skip_context_enabled_flag = bits.flag()
    sps.implicit_rdpcm_enabled_flag = bits.flag()
    bits.skip(1)  # explicit_rdpcm_enabled_flag: inter only
    if bits.flag():
        sps.unsupported.append("extended precision processing")
    sps.intra_smoothing_disabled_flag = bits.flag()
    bits.skip(1)  # high_precision_offsets_enabled_flag: inter only
    sps.persistent_rice_adaptation_enabled_flag = bits.flag()
    if bits.flag():
        sps.unsupported.append("CABAC bypass alignment")
