"""The video parameter set (7.3.2.1). A decoder of one layer needs only the frame rate that it may carry."""

from dataclasses import dataclass
from fractions import Fraction

from saabcodec.common.bits import BitReader, check_range
from saabcodec.hevc.headers.levels import parse_profile_tier_level
from saabcodec.hevc.headers.vui import parse_timing

MAX_SUB_LAYERS = 7
MAX_DPB_SIZE = 16


@dataclass(frozen=True)
class Vps:
    """A video parameter set, up to its timing information."""

    vps_video_parameter_set_id: int
    fps: Fraction | None


def parse_vps(rbsp: bytes) -> Vps:
    """video_parameter_set_rbsp()."""
    bits = BitReader(rbsp)
    vps_id = bits.u(4)
    bits.skip(8)  # the base layer's two flags, vps_max_layers_minus1
    max_sub_layers_minus1 = check_range("vps_max_sub_layers_minus1", bits.u(3), 0, MAX_SUB_LAYERS - 1)
    bits.skip(17)  # vps_temporal_id_nesting_flag, vps_reserved_0xffff_16bits
    parse_profile_tier_level(bits, max_sub_layers_minus1)
    parse_sub_layer_ordering(bits, max_sub_layers_minus1)
    vps_max_layer_id = bits.u(6)
    bits.skip(bits.ue("vps_num_layer_sets_minus1", 1023) * (vps_max_layer_id + 1))
    return Vps(vps_id, parse_timing(bits) if bits.flag() else None)


def parse_sub_layer_ordering(bits: BitReader, max_sub_layers_minus1: int) -> int:
    """The buffering needs that the VPS and SPS share. Returns max_num_reorder_pics of the highest sub-layer."""
    for _ in range(max_sub_layers_minus1 + 1 if bits.flag() else 1):
        bits.ue("max_dec_pic_buffering_minus1", MAX_DPB_SIZE - 1)
        max_num_reorder_pics = bits.ue("max_num_reorder_pics", MAX_DPB_SIZE - 1)
        bits.ue("max_latency_increase_plus1")
    return max_num_reorder_pics
