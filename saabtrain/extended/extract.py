"""What each block of a searched picture shows to the predictors and to the kernels. Blocks are canonical."""

import functools

import numpy as np

from saabcodec.extended.entropy.chroma_modes import mode_class
from saabcodec.extended.entropy.dimd import CLUE_COUNT, ModeOdds, find_clues
from saabcodec.extended.picture import DCT, INTRA, LUMA, NO_SPLIT, NOT_CODED, PALETTE, Block, Row
from saabcodec.extended.predict.cclm import subtract
from saabcodec.extended.predict.mip import LOG2_CORRECTION
from saabcodec.extended.predict.references import MAX_FEATURES
from saabcodec.extended.reconstruct import (
    Reconstructor,
    area_of,
    is_coded_transposed,
    predict_component,
    reconstruct_component,
    take_block,
)
from saabcodec.extended.shapes import LOG2_SMALL, MAX_AREA, MAX_COEFFICIENTS, SHAPE, SHAPES, mirror
from saabcodec.extended.transform.offers import fixed_offer
from saabcodec.extended.transform.products import apply_pair, coded_side, coefficient_gain, pair_of
from saabcodec.kernels import to_integer
from saabcodec.native import I16, Ptr, Struct, array, compiled, copy, inline, local, local_struct, records
from saabenc.extended.pictures import Decisions, new_reconstructor
from saabenc.extended.plan import Plan
from saabenc.extended.search.state import Settings
from saabtrain.bases import line_graph
from saabtrain.data.domains import TIES

_PAIR_ROOM = 2 * MAX_AREA
SMALL_AREA = 1 << LOG2_SMALL
SECONDARY_SUPPORT = 48  # the primary coefficients that a large block's kernels act on


@functools.cache
def primary_pair(shape: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrices for the columns and the rows of a large block."""
    rows, columns = (to_integer(line_graph(1 << log2, TIES[1 << log2])) for log2 in SHAPES[shape])
    return columns, rows


@functools.cache
def _primaries() -> np.ndarray:
    """Laid out for `apply_pair`, one in each row."""
    pairs = np.zeros((len(SHAPES), _PAIR_ROOM), np.int16)
    for shape in range(len(SHAPES)):
        if sum(SHAPES[shape]) > LOG2_SMALL:
            pair = pair_of(*primary_pair(shape))
            pairs[shape, : len(pair)] = pair
    return pairs


class Example(Struct):
    channel: int
    shape: int
    mode: int
    kind: int  # its mode class
    is_coded: bool
    has_features: bool  # a copy has none, nor has a screenshot that is predicted conventionally
    per_step: float  # 1 over the quantiser step, on the scale of samples
    gain: int  # `inputs` and `errors` are orthonormal coefficients times 2**gain
    upright_mode: int
    clues: I16 = array(CLUE_COUNT)  # of a luma block that has features
    features: I16 = array(MAX_FEATURES)
    errors: I16 = array(SMALL_AREA)  # of the predictor's outputs: samples, or the lowest DCT coefficients
    inputs: I16 = array(SMALL_AREA)  # of a kernel


@inline
def _take_residual(recon: Reconstructor, block: Block, residual: I16, primaries: I16, example: Example) -> None:
    long, short = max(block.log2_width, block.log2_height), min(block.log2_width, block.log2_height)
    if long + short <= LOG2_SMALL:
        copy(example.errors, residual, area_of(block))
        copy(example.inputs, residual, area_of(block))
        return
    spectrum, offer = local("int16", MAX_COEFFICIENTS), fixed_offer(recon.transforms, block, DCT)
    apply_pair(recon.transforms.pairs + offer.pair, long, short, residual, recon.picture.bit_depth, spectrum)
    example.gain = coefficient_gain(long, short, recon.picture.bit_depth)
    for row in range(1 << LOG2_CORRECTION):
        copy(example.errors + (row << LOG2_CORRECTION), spectrum + row * coded_side(long), 1 << LOG2_CORRECTION)
    apply_pair(primaries + SHAPE[long][short] * _PAIR_ROOM, long, short, residual, recon.picture.bit_depth, spectrum)
    for position in range(SECONDARY_SUPPORT):
        example.inputs[position] = spectrum[recon.transforms.scans[offer.scan].raster[position]]


@compiled
def _extract_row(
    recon: Reconstructor, settings: Settings, row: Row, source: I16, primaries: I16, examples: Ptr[Example]
) -> int:
    residual, odds, count = local("int16", MAX_AREA), local_struct(ModeOdds), 0
    for index in range(row.count):
        block = row.blocks[index]
        for component in range(block.channel + 1 if block.split == NO_SPLIT else 0):
            example, transposed, kind = examples[count], is_coded_transposed(block), mode_class(block)
            count += int(block.pred_mode != PALETTE)  # which has no residual to learn from
            predict_component(recon, block, component, row.levels)
            take_block(source, recon.picture, block.channel + component, block, transposed, residual)
            subtract(residual, residual, recon.prediction, area_of(block))
            _take_residual(recon, block, residual, primaries, example)
            copy(example.features, recon.references[component].features[int(transposed)], MAX_FEATURES)
            example.channel, example.shape = block.channel, SHAPE[block.log2_width][block.log2_height]
            example.mode, example.kind = (mirror(block.mode), mirror(kind)) if transposed else (block.mode, kind)
            example.is_coded = block.transform[component] != NOT_CODED
            example.per_step = settings.per_step[block.qp]
            example.has_features = recon.predictors.is_learned and block.pred_mode == INTRA
            if example.has_features and block.channel == LUMA:
                find_clues(recon.picture, block, recon.references[0], odds)
                copy(example.clues, odds.clues, CLUE_COUNT)
                example.upright_mode = block.mode
            reconstruct_component(recon, block, component, row.levels)
    return count


def extract_examples(plan: Plan, decisions: Decisions) -> np.ndarray:
    """Records of `Example`, one for each component of each block but the palette blocks."""
    recon, found = new_reconstructor(plan, decisions.picture), []
    for row in decisions.rows:
        examples = records(Example, 2 * row.count)
        found.append(examples[: _extract_row(recon, plan.settings, row, decisions.source, _primaries(), examples)])  # type: ignore[arg-type]
    return np.concatenate(found, dtype=Example.dtype)
