"""What the compiled search works on: its settings, and one thread's working space."""

from saabcodec.extended.entropy.coder import Coder
from saabcodec.extended.entropy.dimd import ROW
from saabcodec.extended.entropy.mpm import MpmList
from saabcodec.extended.entropy.trees import Syntax
from saabcodec.extended.picture import LEVELS_PER_SAMPLE, Block, Picture, Row
from saabcodec.extended.predict.palette import MAX_COLOURS
from saabcodec.extended.reconstruct import ROOM, Reconstructor
from saabcodec.extended.shapes import CTU, LOG2_CTU, LOG2_UNIT, MAX_AREA, MAX_COEFFICIENTS
from saabcodec.extended.transform.offers import Transforms
from saabcodec.extended.transform.scans import HISTORY
from saabcodec.limits import MAX_QP
from saabcodec.native import F32, F64, I16, I32, I64, U8, Ptr, Struct, array
from saabenc.extended.search.hashes import KINDS, HashIndex
from saabenc.extended.search.shortlist import MAX_SLOTS, Shortlist
from saabenc.search.sheets import SHEET

MAX_KEPT, MAX_KEPT_ROWS = 32, 64  # of the sheets of a block, whose outputs are kept
UNITS = CTU >> LOG2_UNIT  # along a CTU's side
SIDES = LOG2_CTU - LOG2_UNIT + 1
MAX_NODES = 2 * UNITS * UNITS
MAX_LEVELS = 2 * SIDES + 1  # of a tree


class Settings(Struct):
    """A preset's row (see `presets.Preset`), and what follows from the bit depth and the kernel set."""

    likely_angles: int
    mode_step: int
    refined: int
    rd_modes: int
    kernel_modes: int
    finalists: int
    trials: int
    chroma_modes: int
    vectors: int
    copies: int
    palettes: int
    margin_scale: float
    has_few_kernels: bool  # some, but fewer than MIN_SHEET in every bank
    has_screen: bool  # the picture has screen content
    error_bits: F64 = array(MAX_QP + 1)  # by QP: the cost of a squared error of 1
    satd_per_bit: F64 = array(MAX_QP + 1)
    per_step: F64 = array(MAX_QP + 1)  # 1 over the step of a plain quantiser that trades error alike
    least_gain: float  # log2 of the bits for each sample that a split must promise
    split_weights: F32  # [channel][oriented shape][split][feature]
    columns: I16  # `Transforms.matrices`, laid out for the forward product
    sheets: I16  # and for ranking
    sheet_starts: I64  # by recipe; -1 if its kernels are ranked one by one


class Spectrum(Struct):
    offer: int  # whose primary it is; 0 for none
    count: int  # of the coefficients that matter
    total: float  # the energy of all of them, on their own scale
    coefficients: I16 = array(MAX_COEFFICIENTS)


class Slot(Struct):
    """One prediction of the component at hand, in its canonical orientation."""

    mode: int
    kind: int  # its mode class
    bits: float  # of signalling it
    energy: float  # the cost of its error
    rough: float  # what its SATD counted in the rough search of luma, in bits
    estimate: float  # of its cost under the DCT
    rank: float  # for trying the kernels
    prediction: I16 = array(ROOM)
    residual: I16 = array(ROOM)
    spectra: Ptr[Spectrum] = array(2)  # under the DCT, and under the last other primary that was asked for


class KeptSheet(Struct):
    """What ranking found of 16 kernels."""

    rows: int  # that were computed
    bits: F32 = array(SHEET)  # of the mode, the transform, and dropping the matrix's other rows
    sizes: I16 = array(MAX_KEPT_ROWS * SHEET)  # [row][kernel], as `tcq_estimate` takes them


class Outcome(Struct):
    """One way to code a block."""

    block: Ptr[Block] = array(1)
    distortion: float  # the cost of its error
    slot: int  # of the last component
    levels: Ptr[I16] = array(2, MAX_COEFFICIENTS)
    samples: Ptr[I16] = array(2, ROOM)


class Snapshot(Struct):
    """The best way to code a node so far, kept while another is tried."""

    count: int
    used: int
    blocks: Ptr[Block] = array(MAX_NODES)
    levels: I16 = array(LEVELS_PER_SAMPLE * MAX_AREA)
    samples: Ptr[I16] = array(2, MAX_AREA)


class Search(Struct):
    settings: Settings
    recon: Reconstructor
    syntax: Syntax
    picture: Picture  # these four are also in the two above
    transforms: Transforms
    coder: Coder
    row: Row
    source: I16  # laid out as `picture.samples`
    index: HashIndex  # of a picture with copies
    level_prices: U8  # [group][symbol][activity]: see `prices`

    # The tree at hand
    snapshots: Ptr[Snapshot] = array(MAX_LEVELS)
    known: U8 = array(SIDES * SIDES * UNITS * UNITS)  # 1 + the mode or choice that a block took when it last came up
    known_vectors: I32 = array(SIDES * SIDES * UNITS * UNITS)  # and its best vector
    anchor_ends: Ptr[I32] = array(KINDS, UNITS * UNITS)  # of the earlier places of each unit's window, in the index
    anchor_counts: Ptr[I32] = array(KINDS, UNITS * UNITS)
    corners: F32 = array(UNITS * UNITS)  # see `repeats`
    error_weights: F32 = array(UNITS * UNITS)
    gradients: Ptr[F32] = array(2, UNITS * (UNITS + 1))  # the energy of the source's differences across and down

    # The block at hand
    error_bits: float
    ceiling: float  # a transform with a higher estimate is not worth a trial
    per_step: float  # on the coefficients' scale
    sources: Ptr[I16] = array(4, MAX_AREA)  # [2 * component + transposed]
    mpm: Ptr[MpmList] = array(1)
    mode_bits: F32 = array(ROW)  # of signalling each luma mode
    outcomes: Ptr[Outcome] = array(2)
    best: int  # of the outcomes
    slots: Ptr[Slot] = array(MAX_SLOTS)
    slot_count: int
    shortlist: Ptr[Shortlist] = array(1)
    kept_count: int
    kept_names: I32 = array(MAX_KEPT)  # each as `shortlist.name_of` its first kernel
    kept: Ptr[KeptSheet] = array(MAX_KEPT)
    sizes: I16 = array(MAX_COEFFICIENTS * SHEET)  # for `tcq_estimate`; all 0 between its runs
    counts: I16 = array((MAX_COEFFICIENTS + HISTORY + 1) * SHEET)
    palette_levels: I16 = array(MAX_AREA + 2 * MAX_COLOURS)  # of the best outcome, if it is a palette block

    # For the trainer: each tried split's features, then its channel, shape and kind as one number, and its gain
    is_sampling: bool
    samples: F32
    sample_count: int
    sample_room: int
