"""What the compiled parser works with, and how it reports damage and counts bits."""

import numpy as np

from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT
from saabcodec.hevc.headers.pps import MAX_CHROMA_QP_OFFSETS
from saabcodec.hevc.picture import Picture
from saabcodec.hevc.transform.offers import KernelTable
from saabcodec.hevc.transform.reconstruct import Block
from saabcodec.native import I8, I16, I32, I64, U8, Ptr, Struct, array, compiled, inline, table
from saabdec.blocks import BlockLog
from saabdec.hevc.cabac import SCALE, Cabac, bits_read

MAX_BLOCK = 32 * 32
RICE_STATISTICS = CONTEXT_COUNT  # StatCoeff lies after the contexts, since it is saved and restored with them
STATE_BYTES = CONTEXT_COUNT + 4

# Decoder.fault
INTACT, DATA_ENDS, BAD_START, BAD_END, NO_END, BAD_LEVEL, BAD_QP = range(7)
FAULTS = {
    DATA_ENDS: "the slice data ends too soon",
    BAD_START: "the slice data has an impossible start",
    BAD_END: "the slice data lacks a stop bit where its syntax puts one",
    NO_END: "the slice data runs past the end of the picture",
    BAD_LEVEL: "a coefficient is larger than 16 bits",
    BAD_QP: "a QP delta is out of range",
}

# Decoder.spent
SAO, PARTITION, LUMA_MODE, CHROMA_MODE, CODED_FLAGS, QP = range(6)
TRANSFORM_CHOICE, LAST, SIGNIFICANCE, LEVELS, SIGNS, PCM = range(6, 12)
CATEGORIES = (
    *("SAO", "partitions", "luma modes", "chroma modes", "coded block flags", "QP changes", "transform choices"),
    *("last positions", "significance", "levels", "signs", "PCM samples"),
)
BIT = 1 << 12  # the unit of `spent`
_UNSPENT = table(np.round(BIT * np.log2(np.arange(256, 512) / 256)), "int16")  # by range - 256


class Decoder(Struct):
    """One picture's parser. Flags have the names of the standard's, less `_enabled_flag`."""

    picture: Picture
    cabac: Cabac
    block: Block
    kernels: KernelTable
    fault: int

    # From the parameter sets
    log2_min_cb: int
    log2_min_tb: int
    log2_max_tb: int
    max_transform_depth: int
    sign_data_hiding: bool
    transquant_bypass: bool
    wavefronts: bool
    log2_max_skip: int  # 0 without transform skip
    log2_min_pcm: int
    log2_max_pcm: int  # 0 without PCM
    pcm_unfiltered: bool
    pcm_bit_depth: I64 = array(3)
    cu_qp_delta: bool
    log2_qp_group: int  # Log2MinCuQpDeltaSize
    scaling: U8  # [log2 - 2][component][MAX_BLOCK], if `block.has_scaling`
    tile_scan: I32  # CtbAddrTsToRs
    # ... and their range extensions
    range_tools: bool  # any of the next four
    rotation: bool
    implicit_rdpcm: bool
    no_smoothing: bool
    cross_component: bool
    skip_context: bool
    persistent_rice: bool
    log2_sao_scale: I64 = array(3)
    log2_chroma_offset_group: int
    chroma_offset_count: int
    chroma_offset_list: Ptr[I8] = array(MAX_CHROMA_QP_OFFSETS, 2)

    # From the slice header
    slice_qp: int
    slice_chroma_offset: I64 = array(2)  # with those of the PPS
    cu_chroma_qp_offset: bool
    sao: U8 = array(3)  # by component
    slice_address: int
    slice_index: int
    filter_across_slices: bool
    deblock: bool
    beta_offset: int
    tc_offset: int
    initial_states: U8

    # While parsing
    next_ctu: int  # in tile scan
    wavefront_states: U8 = array(STATE_BYTES)
    qp_y: int  # of this CU, or else of the one before
    qp_predicted: int
    qp_delta_due: bool
    qp: I64 = array(3)  # Qp'Y, Qp'Cb and Qp'Cr
    chroma_offset_due: bool
    cu_chroma_offset: I64 = array(2)
    lossless: bool
    four_parts: bool  # PART_NxN
    log2_cu: int
    chroma_modes: U8 = array(4)  # by quarter of the CU
    chroma_from_luma: U8 = array(4)
    luma_residual: I16 = array(MAX_BLOCK)  # for cross-component prediction

    # For --info, --blocks and the maps
    inspect: bool
    log: BlockLog
    listed: int  # of `spent`, what the log's rows hold
    charged: int
    spent: I64 = array(len(CATEGORIES))


@compiled
def _charge(decoder: Decoder, category: int, bits: int, scaled_range: int) -> None:
    position = bits * BIT - _UNSPENT[(scaled_range >> SCALE) & 255]
    if category >= 0:
        decoder.spent[category] += position - decoder.charged
    decoder.charged = position


@inline
def charge(decoder: Decoder, cabac: Cabac, category: int) -> None:
    """Count what was decoded since the last call under `category`, or under none if that is negative."""
    if decoder.inspect:
        _charge(decoder, category, bits_read(cabac), cabac.range)
