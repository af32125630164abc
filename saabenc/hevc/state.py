"""What the compiled search works on: its settings, the decisions for a picture, and one thread's working space."""

import numpy as np

from saabcodec.native import F64, I16, I64, U8, Ptr, Struct, aligned_zeros, array, inline, ndarray
from saabcodec.picture import MAX_CTU, Picture
from saabcodec.predict.modes import MODE_COUNT
from saabcodec.predict.references import LINE, Z_ORDER
from saabcodec.transform.offers import KernelTable
from saabcodec.transform.reconstruct import Block
from saabenc.hevc.entropy.cabac import Coder
from saabenc.hevc.entropy.rates import Rates

MAX_MODES = 20  # in one block search
MAX_TRIALS = 32
MAX_BLOCK = 32 * 32
CTU_AREA = MAX_CTU * MAX_CTU
UNIT = 16  # samples in the smallest block
NO_COST = 1e30  # of something that cannot be chosen


class Settings(Struct):
    """A preset's row (see `presets.Preset`), and what follows from the QP. Costs are in bits: R + D / lambda."""

    log2_max_cu: int
    log2_min_cu: int
    log2_max_tu: int
    log2_min_tu: int
    tu_depth: int
    nxn: bool
    rdoq: bool
    sign_hiding: bool
    transform_skip: bool
    mode_step: int
    rd_modes: int
    kernel_modes: int
    trials: int
    chroma_modes: int
    chroma_in_tree: bool
    split_floor: float
    leeway: float
    trusts_prediction: bool
    wavefronts: bool
    qp: I64 = array(3)  # qP of each plane
    step: F64 = array(3)  # the quantiser step, in sample values
    error_bits: F64 = array(3)  # the cost of a squared error of 1
    satd_per_bit: float
    kernels: KernelTable
    columns: I16  # `kernels.rows`, laid out for the forward product
    sheets: I16  # and for ranking


class Decisions(Struct):
    """A picture being coded. Beside the picture's maps, its decisions lie in z order: see `level_offset`."""

    picture: Picture
    source: I16  # laid out as `picture.samples`
    tile_columns: int  # of 64x64 samples
    plane_start: I64 = array(3)
    levels: I16  # each block's, in its scan order
    transforms: U8  # at each block's offset / UNIT; NOT_CODED in the rest of the block
    quartered: U8  # at a CU's luma offset / UNIT: PART_NxN
    chroma_choices: U8  # at a PU's luma offset / UNIT: intra_chroma_pred_mode
    sao_merges: U8  # for each CTU
    sao_luma: bool
    sao_chroma: bool


class Snapshot(Struct):
    """A block's luma decisions and its samples, kept while another way to code it is tried."""

    samples: Ptr[I16] = array(3, CTU_AREA)
    levels: I16 = array(CTU_AREA)
    transforms: U8 = array(CTU_AREA // UNIT)
    maps: Ptr[U8] = array(3, CTU_AREA // UNIT)


class Search(Struct):
    settings: Settings
    decisions: Decisions
    picture: Picture
    coder: Coder
    rates: Rates
    block: Block
    snapshots: Ptr[Snapshot]
    coded_blocks: int  # these three count luma TUs as they are written
    learned_blocks: int
    luma_blocks: int

    # The block at hand
    plane: int
    x: int
    y: int
    line: I16 = array(LINE)
    smooth: I16 = array(LINE)
    source: I16 = array(MAX_BLOCK)
    mode_count: int
    modes: U8 = array(MAX_MODES)
    mode_bits: F64 = array(MODE_COUNT)
    chosen_mode: int

    # One block after another, for each of `modes`
    predictions: I16 = array(MAX_MODES * MAX_BLOCK)
    residuals: I16 = array(MAX_MODES * MAX_BLOCK)
    spectra: I16 = array(MAX_MODES * MAX_BLOCK)
    energies: F64 = array(MAX_MODES)
    tail_estimates: F64 = array(MAX_MODES)  # of the mode, and the coefficients that a secondary kernel leaves alone
    tail_reaches: F64 = array(MAX_MODES)

    # The candidates for a full trial, cheapest first
    shortlisted: int
    estimates: F64 = array(MAX_TRIALS + 1)
    slots: U8 = array(MAX_TRIALS + 1)
    transforms: U8 = array(MAX_TRIALS + 1)


def new_decisions(picture: Picture) -> Decisions:
    tile_columns, tile_rows = -(-picture.width // MAX_CTU), -(-picture.height // MAX_CTU)
    luma = tile_columns * tile_rows * CTU_AREA
    chroma = luma >> (picture.shift_x + picture.shift_y) if picture.chroma_format else 0
    return Decisions(
        picture=picture,
        source=aligned_zeros(ndarray(picture.samples).size, np.int16),
        tile_columns=tile_columns,
        plane_start=(0, luma, luma + chroma),
        levels=aligned_zeros(luma + 2 * chroma, np.int16),
        transforms=np.zeros((luma + 2 * chroma) // UNIT, np.uint8),
        quartered=np.zeros(luma // UNIT, np.uint8),
        chroma_choices=np.zeros(luma // UNIT, np.uint8),
        sao_merges=np.zeros(picture.ctu_columns * picture.ctu_rows, np.uint8),
    )


@inline
def unit_index(decisions: Decisions, x: int, y: int) -> int:
    """The z order of the 4x4 luma block at (x, y), counted on through the picture's 64x64 tiles."""
    return ((y >> 6) * decisions.tile_columns + (x >> 6)) * (CTU_AREA // UNIT) + Z_ORDER[(y >> 2) & 15][(x >> 2) & 15]


@inline
def level_offset(decisions: Decisions, plane: int, x: int, y: int) -> int:
    """Where a plane's levels for the luma position (x, y) start. Every node of a quadtree is one run."""
    shift = decisions.picture.shift_x + decisions.picture.shift_y if plane else 0
    return decisions.plane_start[plane] + ((unit_index(decisions, x, y) * UNIT) >> shift)
