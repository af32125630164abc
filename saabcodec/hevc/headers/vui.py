"""Video usability information (E.2): frame rate, aspect ratio, colour and chroma siting."""

from dataclasses import dataclass
from fractions import Fraction

from saabcodec.common.bits import BitReader, BitWriter
from saabcodec.formats import UNSPECIFIED
from saabcodec.frames import VideoFormat

_EXTENDED_SAR = 255
_UNSPECIFIED_VIDEO_FORMAT = 5
# Table E-1, from aspect_ratio_idc 1
_ASPECTS = tuple(
    Fraction(ratio)
    for ratio in "1 12/11 10/11 16/11 40/33 24/11 20/11 32/11 80/33 18/11 15/11 64/33 160/99 4/3 3/2 2".split()
)


@dataclass
class Vui:
    """The parts of vui_parameters() that describe the pictures, with the defaults of E.3.1."""

    aspect: Fraction | None = None
    video_full_range_flag: bool = False
    colour_primaries: int = UNSPECIFIED
    transfer_characteristics: int = UNSPECIFIED
    matrix_coeffs: int = UNSPECIFIED
    chroma_sample_loc_type: int = 0
    fps: Fraction | None = None


def parse_vui(bits: BitReader, max_sub_layers_minus1: int) -> Vui:
    """vui_parameters() (E.2.1)."""
    vui = Vui()
    if bits.flag():  # aspect_ratio_info_present_flag
        vui.aspect = _parse_aspect(bits)
    if bits.flag():  # overscan_info_present_flag
        bits.skip(1)
    if bits.flag():  # video_signal_type_present_flag
        bits.skip(3)  # video_format
        vui.video_full_range_flag = bits.flag()
        if bits.flag():  # colour_description_present_flag
            vui.colour_primaries, vui.transfer_characteristics, vui.matrix_coeffs = bits.u(8), bits.u(8), bits.u(8)
    if bits.flag():  # chroma_loc_info_present_flag
        vui.chroma_sample_loc_type = bits.ue("chroma_sample_loc_type_top_field", 5)
        bits.ue("chroma_sample_loc_type_bottom_field", 5)
    bits.skip(3)  # neutral_chroma_indication_flag, field_seq_flag, frame_field_info_present_flag
    if bits.flag():  # default_display_window_flag
        for side in ("left", "right", "top", "bottom"):
            bits.ue(f"def_disp_win_{side}_offset")
    if bits.flag():  # vui_timing_info_present_flag
        vui.fps = parse_timing(bits)
        if bits.flag():  # vui_hrd_parameters_present_flag
            _skip_hrd_parameters(bits, max_sub_layers_minus1)
    if bits.flag():  # bitstream_restriction_flag
        _skip_bitstream_restriction(bits)
    return vui


def parse_timing(bits: BitReader) -> Fraction | None:
    """The timing information that the VUI and the VPS share, as pictures a second."""
    num_units_in_tick, time_scale = bits.u(32), bits.u(32)
    if bits.flag():  # poc_proportional_to_timing_flag
        bits.ue("num_ticks_poc_diff_one_minus1")
    return Fraction(time_scale, num_units_in_tick) if num_units_in_tick and time_scale else None


def _parse_aspect(bits: BitReader) -> Fraction | None:
    aspect_ratio_idc = bits.u(8)
    if aspect_ratio_idc == _EXTENDED_SAR:
        sar_width, sar_height = bits.u(16), bits.u(16)
        return Fraction(sar_width, sar_height) if sar_width and sar_height else None
    return _ASPECTS[aspect_ratio_idc - 1] if 1 <= aspect_ratio_idc <= len(_ASPECTS) else None


def _skip_bitstream_restriction(bits: BitReader) -> None:
    bits.skip(3)  # tiles_fixed_structure_flag and two flags about inter prediction
    bits.ue("min_spatial_segmentation_idc", 4095)
    bits.ue("max_bytes_per_pic_denom", 16)
    bits.ue("max_bits_per_min_cu_denom", 16)
    bits.ue("log2_max_mv_length_horizontal", 16)
    bits.ue("log2_max_mv_length_vertical", 16)


def _skip_hrd_parameters(bits: BitReader, max_sub_layers_minus1: int) -> None:
    """hrd_parameters() with its common information (E.2.2)."""
    models = bits.flag() + bits.flag()  # nal_ and vcl_hrd_parameters_present_flag
    sub_pic_hrd_params_present_flag = bool(models) and bits.flag()
    if models:
        bits.skip(23 + 23 * sub_pic_hrd_params_present_flag)  # scales and field lengths
    for _ in range(max_sub_layers_minus1 + 1):
        low_delay_hrd_flag = False
        if bits.flag() or bits.flag():  # fixed_pic_rate_general_flag, fixed_pic_rate_within_cvs_flag
            bits.ue("elemental_duration_in_tc_minus1", 2047)
        else:
            low_delay_hrd_flag = bits.flag()
        buffers = 1 if low_delay_hrd_flag else bits.ue("cpb_cnt_minus1", 31) + 1
        for _ in range(models * buffers):
            for _ in range(4 if sub_pic_hrd_params_present_flag else 2):
                bits.ue("a bit rate or buffer size")
            bits.skip(1)  # cbr_flag


def write_vui(bits: BitWriter, format: VideoFormat) -> None:
    """vui_parameters(), leaving out whatever has its default value."""
    bits.flag(format.aspect)  # aspect_ratio_info_present_flag
    if format.aspect:
        _write_aspect(bits, format.aspect)
    bits.flag(False)  # overscan_info_present_flag
    colour = (format.primaries, format.transfer, format.matrix)
    described = any(code != UNSPECIFIED for code in colour)
    if bits.flag(format.full_range or described):  # video_signal_type_present_flag
        bits.u(3, _UNSPECIFIED_VIDEO_FORMAT)
        bits.flag(format.full_range)
        if bits.flag(described):
            for code in colour:
                bits.u(8, code)
    if bits.flag(format.chroma == "420" and format.chroma_siting):  # chroma_loc_info_present_flag
        bits.ue(format.chroma_siting)
        bits.ue(format.chroma_siting)
    bits.u(4, 0)  # not neutral chroma, not fields, no picture timing, no default display window
    bits.flag(True)  # vui_timing_info_present_flag
    bits.u(32, format.fps.denominator)
    bits.u(32, format.fps.numerator)
    bits.u(3, 0)  # POC is not proportional to time, no HRD parameters, no bitstream restriction


def _write_aspect(bits: BitWriter, aspect: Fraction) -> None:
    if aspect in _ASPECTS:
        bits.u(8, _ASPECTS.index(aspect) + 1)
        return
    bits.u(8, _EXTENDED_SAR)
    bits.u(16, aspect.numerator)
    bits.u(16, aspect.denominator)
