"""Turning parameter sets and slice headers into the compiled parser's state."""

from functools import lru_cache
from typing import Any

import numpy as np

from saabcodec.hevc.entropy.contexts import initial_states
from saabcodec.hevc.headers.pps import Pps
from saabcodec.hevc.headers.scaling import SIZES, ScalingLists, scaling_factors
from saabcodec.hevc.headers.slices import SliceHeader
from saabcodec.hevc.headers.sps import Sps
from saabcodec.hevc.picture import Picture, new_picture
from saabcodec.hevc.transform.reconstruct import Block
from saabcodec.native import ndarray, pointer
from saabdec.hevc.cabac import Cabac
from saabdec.hevc.state import MAX_BLOCK, STATE_BYTES, Decoder


def geometry(sps: Sps) -> tuple[int, int, int, int, int]:
    """What decides whether a picture's buffers can be used again."""
    width, height = sps.pic_width_in_luma_samples, sps.pic_height_in_luma_samples
    return width, height, sps.chroma_format_idc, sps.bit_depth, sps.log2_ctb_size


def new_decoder(sps: Sps) -> Decoder:
    """A decoder with the buffers for pictures of this `geometry`."""
    cabac = Cabac(states=np.zeros(STATE_BYTES, np.uint8))
    return Decoder(picture=new_picture(*geometry(sps)), cabac=cabac, block=Block())


def use_parameter_sets(decoder: Decoder, sps: Sps, pps: Pps) -> None:
    """Set all that holds for a whole picture."""
    picture = decoder.picture
    picture.strong_smoothing = sps.strong_intra_smoothing_enabled_flag
    picture.filter_across_tiles = pps.loop_filter_across_tiles_enabled_flag
    picture.cb_qp_offset, picture.cr_qp_offset = pps.pps_cb_qp_offset, pps.pps_cr_qp_offset
    decoder.tile_scan = pointer(_lay_out_tiles(picture, *pps.tile_boundaries(sps)))
    decoder.log2_min_cb, decoder.max_transform_depth = sps.log2_min_cb_size, sps.max_transform_hierarchy_depth_intra
    decoder.log2_min_tb, decoder.log2_max_tb = sps.log2_min_tb_size, sps.log2_max_tb_size
    decoder.sign_data_hiding = pps.sign_data_hiding_enabled_flag
    decoder.transquant_bypass = pps.transquant_bypass_enabled_flag
    decoder.wavefronts = pps.entropy_coding_sync_enabled_flag
    decoder.log2_max_skip = pps.log2_max_transform_skip_size if pps.transform_skip_enabled_flag else 0
    decoder.cu_qp_delta = pps.cu_qp_delta_enabled_flag
    decoder.log2_qp_group = sps.log2_ctb_size - pps.diff_cu_qp_delta_depth
    decoder.block.has_scaling = sps.scaling_lists is not None
    if sps.scaling_lists is not None:
        decoder.scaling = pointer(_scaling_table(pps.scaling_lists or sps.scaling_lists))
    decoder.log2_max_pcm = 0
    if pcm := sps.pcm:
        decoder.log2_min_pcm, decoder.log2_max_pcm = pcm.log2_min_size, pcm.log2_max_size
        decoder.pcm_unfiltered = pcm.pcm_loop_filter_disabled_flag
        ndarray(decoder.pcm_bit_depth)[:] = pcm.bit_depth_luma, pcm.bit_depth_chroma, pcm.bit_depth_chroma
    _use_range_extensions(decoder, sps, pps)


def _use_range_extensions(decoder: Decoder, sps: Sps, pps: Pps) -> None:
    decoder.rotation = sps.transform_skip_rotation_enabled_flag
    decoder.implicit_rdpcm = sps.implicit_rdpcm_enabled_flag
    decoder.no_smoothing = sps.intra_smoothing_disabled_flag
    decoder.cross_component = pps.cross_component_prediction_enabled_flag
    decoder.range_tools = decoder.rotation or decoder.implicit_rdpcm or decoder.no_smoothing or decoder.cross_component
    decoder.skip_context = sps.transform_skip_context_enabled_flag
    decoder.persistent_rice = sps.persistent_rice_adaptation_enabled_flag
    ndarray(decoder.log2_sao_scale)[:] = pps.log2_sao_offset_scale_luma, *[pps.log2_sao_offset_scale_chroma] * 2
    decoder.log2_chroma_offset_group = sps.log2_ctb_size - pps.diff_cu_chroma_qp_offset_depth
    decoder.chroma_offset_count = len(pps.chroma_qp_offset_list)
    for index, offsets in enumerate(pps.chroma_qp_offset_list):
        ndarray(decoder.chroma_offset_list)[index] = offsets


def use_slice(decoder: Decoder, header: SliceHeader, learned_states: bytes | None) -> None:
    """Set all that holds for a slice and its dependent segments."""
    pps, deblocking = header.pps, header.deblocking
    decoder.slice_address = header.slice_address
    decoder.slice_index += 1
    decoder.slice_qp = header.slice_qp
    decoder.initial_states = _initial_states(header.slice_qp, learned_states)
    offsets = pps.pps_cb_qp_offset + header.slice_cb_qp_offset, pps.pps_cr_qp_offset + header.slice_cr_qp_offset
    ndarray(decoder.slice_chroma_offset)[:] = offsets
    ndarray(decoder.cu_chroma_offset)[:] = 0
    decoder.cu_chroma_qp_offset = header.cu_chroma_qp_offset_enabled_flag
    decoder.lossless = decoder.qp_delta_due = decoder.chroma_offset_due = False
    ndarray(decoder.sao)[:] = header.slice_sao_luma_flag, *[header.slice_sao_chroma_flag] * 2
    decoder.filter_across_slices = header.slice_loop_filter_across_slices_enabled_flag
    decoder.deblock = not deblocking.disabled
    decoder.beta_offset, decoder.tc_offset = 2 * deblocking.beta_offset_div2, 2 * deblocking.tc_offset_div2


def _lay_out_tiles(picture: Picture, columns: list[int], rows: list[int]) -> np.ndarray:
    """Give each CTU its TileId, and return CtbAddrTsToRs (6.5.1)."""
    column_of, row_of = (np.repeat(np.arange(len(starts) - 1), np.diff(starts)) for starts in (columns, rows))
    tiles = (row_of[:, None] * (len(columns) - 1) + column_of).ravel()
    ndarray(picture.ctus)["tile"] = tiles
    return np.argsort(tiles, kind="stable").astype(np.int32)


@lru_cache(maxsize=4)
def _scaling_table(lists: ScalingLists) -> np.ndarray:
    factors = np.zeros((SIZES, 3, MAX_BLOCK), np.uint8)
    for size_id, component in np.ndindex(SIZES, 3):
        factors[size_id, component, : 16 << 2 * size_id] = scaling_factors(lists, size_id, component).ravel()
    return factors


@lru_cache(maxsize=64)
def _initial_states(qp: int, learned: bytes | None) -> Any:
    states = initial_states(qp, None if learned is None else np.frombuffer(learned, np.uint8))
    return np.pad(states, (0, STATE_BYTES - len(states)))
