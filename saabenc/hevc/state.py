"""What the compiled search works on: its settings, the decisions for a picture, and one thread's working space."""

import numpy as np

from saabcodec.hevc.headers.writer import LOG2_QP_GROUP
from saabcodec.hevc.picture import MAX_CTU, Picture
from saabcodec.hevc.predict.modes import MODE_COUNT
from saabcodec.hevc.predict.references import LINE, Z_ORDER
from saabcodec.hevc.transform.offers import KernelTable
from saabcodec.hevc.transform.reconstruct import Block
from saabcodec.native import F64, I16, I64, U8, U16, Ptr, Struct, aligned_zeros, array, inline, ndarray
from saabenc.hevc.entropy.cabac import Coder
from saabenc.hevc.levels import LevelCoder
from saabenc.hevc.search.shortlist import Shortlist
from saabenc.hevc.transform.forward import Matrices

MAX_MODES = 20  # in one block search
MAX_BLOCK = 32 * 32
CTU_AREA = MAX_CTU * MAX_CTU
UNIT = 16  # samples in the smallest block


class Quantiser(Struct):
    """What follows from one QP. Costs are in bits: R + D / lambda."""

    qp: I64 = array(3)  # qP of each plane
    step: F64 = array(3)  # the quantiser step, in sample values
    error_bits: F64 = array(3)  # the cost of a squared error of 1
    satd_per_bit: float


class Settings(Struct):
    """A preset's row (see `presets.Preset`), the quantisers and the kernels."""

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
    refined_modes: int
    sketches: bool
    refresh_span: int
    rd_modes: int
    kernel_modes: int
    max_kernels: int
    probable_modes: bool
    trials: int
    chroma_modes: int
    chroma_in_tree: bool
    split_floor: float
    margin_scale: float
    trusts_prediction: bool
    wavefronts: bool
    varies_qp: bool
    slice_qp: int
    quantisers: Ptr[Quantiser]  # by QP
    kernels: KernelTable
    matrices: Matrices


class Decisions(Struct):
    """A picture being coded. Beside the picture's maps, its decisions lie in z order: see `level_offset`."""

    picture: Picture
    source: I16  # laid out as `picture.samples`
    qps: U8  # wanted for each 16x16 luma block, in raster order
    qp_columns: int
    tile_columns: int  # of 64x64 samples
    plane_start: I64 = array(3)
    levels: I16  # each block's, in its scan order
    transforms: U16  # at each block's offset / UNIT; NOT_CODED in the rest of the block
    quartered: U8  # at a CU's luma offset / UNIT: PART_NxN
    chroma_choices: U8  # at a PU's luma offset / UNIT: intra_chroma_pred_mode
    sao_merges: U8  # for each CTU
    sao_luma: bool
    sao_chroma: bool


class Snapshot(Struct):
    """A block's luma decisions and its samples, kept while another way to code it is tried."""

    samples: Ptr[I16] = array(3, CTU_AREA)
    levels: I16 = array(CTU_AREA)
    transforms: U16 = array(CTU_AREA // UNIT)
    maps: Ptr[U8] = array(3, CTU_AREA // UNIT)


class Writer(Struct):
    """Turns decisions into bins. The search has one too, for prices and for dry runs that move the states on."""

    settings: Settings
    decisions: Decisions
    picture: Picture
    coder: Coder
    level_coder: LevelCoder
    qp: int  # QpY of the latest CU, as a decoder derives it
    qp_delta_due: bool
    luma_blocks: int  # these three count luma TUs as they are written
    coded_blocks: int
    learned_blocks: int


class Target(Struct):
    """The input of one block's search: where it lies, its samples and references, and the modes to try."""

    plane: int
    x: int
    y: int
    mode_count: int
    modes: U8 = array(MAX_MODES)
    mode_bits: F64 = array(MODE_COUNT)
    line: I16 = array(LINE)
    smooth: I16 = array(LINE)
    source: I16 = array(MAX_BLOCK)


class Scratch(Struct):
    """What a block's search works out for each of the target's modes. A mode's index there is its "slot"."""

    energies: F64 = array(MAX_MODES)
    tail_estimates: F64 = array(MAX_MODES)  # of the mode, and the coefficients that a secondary kernel leaves alone
    tail_last_costs: F64 = array(MAX_MODES)
    predictions: I16 = array(MAX_MODES * MAX_BLOCK)  # one block after another
    residuals: I16 = array(MAX_MODES * MAX_BLOCK)
    spectra: I16 = array(MAX_MODES * MAX_BLOCK)  # under the DCT
    primaries: I16 = array(MAX_MODES * MAX_BLOCK)  # under a bank's own primary transform
    outputs: I16 = array(MAX_MODES * MAX_BLOCK)  # of the last kernel that was ranked on its own


class Search(Struct):
    """One thread's search. A block's search reads `target`, and returns its result."""

    settings: Settings
    decisions: Decisions
    picture: Picture
    writer: Writer
    coder: Coder  # the writer's
    quantiser: Quantiser  # of the CU at hand
    target: Target
    scratch: Scratch
    shortlist: Shortlist
    block: Block  # for reconstruction
    snapshots: Ptr[Snapshot]


def new_decisions(picture: Picture, qps: np.ndarray) -> Decisions:
    tile_columns, tile_rows = -(-picture.width // MAX_CTU), -(-picture.height // MAX_CTU)
    luma = tile_columns * tile_rows * CTU_AREA
    chroma = luma >> (picture.shift_x + picture.shift_y) if picture.chroma_format else 0
    return Decisions(
        picture=picture,
        source=aligned_zeros(ndarray(picture.samples).size, np.int16),
        qps=qps,
        qp_columns=qps.shape[1],
        tile_columns=tile_columns,
        plane_start=(0, luma, luma + chroma),
        levels=aligned_zeros(luma + 2 * chroma, np.int16),
        transforms=np.zeros((luma + 2 * chroma) // UNIT, np.uint16),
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


@inline
def wanted_qp(decisions: Decisions, x: int, y: int) -> int:
    return decisions.qps[(y >> LOG2_QP_GROUP) * decisions.qp_columns + (x >> LOG2_QP_GROUP)]


@inline
def use_qp_at(search: Search, x: int, y: int) -> None:
    """Quantise, and weigh errors, as the luma position (x, y) asks."""
    search.quantiser = search.settings.quantisers[wanted_qp(search.decisions, x, y)]
