"""Learned prediction, like MIP: a matrix for each shape and mode, on two lines of references. See "Learned".

A small block's matrix gives its samples. A large block's gives the lowest 8x8 DCT coefficients of a correction to the
conventional prediction, from the means of eight runs along each side's length. VVC's MIP adds modes beside the 67, and
upsamples a small output. Ours refines each of the 67, so it costs no signalling.
"""

from collections.abc import Callable, Mapping

import numpy as np

from saabcodec.common.matrices import COEFFICIENT_BITS
from saabcodec.extended.picture import CACHE_LINE
from saabcodec.extended.predict.conventional import predict_conventional
from saabcodec.extended.predict.references import LINE, LINES, References, left_line, top_line
from saabcodec.extended.samples import LANES, add_clipped
from saabcodec.extended.shapes import (
    CTU,
    LOG2_SMALL,
    MAX_AREA,
    MODE_COUNT,
    SHAPE,
    SHAPE_COUNT,
    SHAPES,
    canonical_modes,
    is_transposed,
    mirror,
    shape_name,
)
from saabcodec.extended.transform.products import apply_matrix, as_columns, invert_pair, joined, pair_of
from saabcodec.extended.transform.sinusoids import dct_pair
from saabcodec.native import (
    I16,
    I32,
    Ptr,
    Struct,
    array,
    cast,
    compiled,
    inline,
    load,
    local,
    madd,
    ndarray,
    pointer,
    prefetch,
    splat,
    store,
    unrolled,
)

SAMPLE_SHIFT = 9  # a small block's weights are scaled by 2**this
CORRECTION_SHIFT = 12  # and a large block's
LOG2_CORRECTION = 3  # of the side of the correction's coefficients, and of the runs along a side
CORNERS = 4
_RUNS = 2 << LOG2_CORRECTION  # along a large block's line
_PREFETCHED = 512  # weights
_PADDING = 8  # `apply_matrix` takes a multiple of this many inputs


class Predictors(Struct):
    is_learned: bool
    starts: Ptr[I32] = array(SHAPE_COUNT, MODE_COUNT)  # of each matrix
    matrices: I16  # as `apply_matrix` takes them
    pair_starts: I32 = array(SHAPE_COUNT)
    pairs: I16  # the DCT of each large shape


def model_name(shape: int) -> str:
    return f"predictors.{shape_name(shape)}"


def model_shape(shape: int) -> tuple[int, int, int]:
    """(modes, outputs, features) of a shape's matrices."""
    width, height = SHAPES[shape]
    if width + height > LOG2_SMALL:
        width = height = LOG2_CORRECTION
    return len(canonical_modes(shape)), 1 << (width + height), 2 * LINES * ((1 << width) + (1 << height)) + CORNERS


def predictor_table(
    models: Mapping[str, np.ndarray] | None, cached: Callable[..., np.ndarray] | None = None
) -> Predictors:
    """Without models, prediction is conventional. `cached` is `layout.laid_out`, for a set that has them all."""
    predictors = Predictors(is_learned=models is not None)
    if models is None:
        return predictors
    stacks, end = [models[model_name(shape)] for shape in range(SHAPE_COUNT)], 0
    pairs: list[np.ndarray] = []
    for shape, (modes, outputs, features) in enumerate(stack.shape for stack in stacks):
        size = outputs * (features + -features % _PADDING)
        ndarray(predictors.starts)[shape, list(canonical_modes(shape))] = end + size * np.arange(modes)
        predictors.pair_starts[shape], end = sum(map(len, pairs)), end + size * modes
        pairs.append(pair_of(*dct_pair(*SHAPES[shape])))
    predictors.matrices = pointer(
        cached(_in_columns, end, lambda: _in_columns(stacks)) if cached else _in_columns(stacks)
    )
    predictors.pairs = joined(pairs)
    return predictors


def _in_columns(stacks: list[np.ndarray]) -> np.ndarray:
    padded = (np.pad(stack, ((0, 0), (0, 0), (0, -stack.shape[2] % _PADDING))) for stack in stacks)
    return ndarray(joined(list(map(as_columns, padded))))


@inline
def _take_runs(line: I16, log2_side: int, log2_run: int, features: I16) -> int:
    """The means of runs along a line. Returns how many."""
    count = 2 << (log2_side - log2_run)
    if log2_run == 0:
        for start in range(0, count, _PADDING):
            store(features + start, load(line + start, _PADDING))
        return count
    sums, ones = local("int16", CTU), splat(1, "int16", 2 * _RUNS)  # eight samples of 12 bits fit
    for halving in range(log2_run):
        for start in range(0, count << (log2_run - 1 - halving), _RUNS):
            pairs = load((sums if halving else line) + 2 * start, 2 * _RUNS)
            store(sums + start, cast(madd(pairs, ones), "int16"))
    store(features, (load(sums, _RUNS) + (1 << (log2_run - 1))) >> log2_run)
    return count


@inline
def feature_count(log2_width: int, log2_height: int) -> int:
    """With its padding."""
    is_small = log2_width + log2_height <= LOG2_SMALL
    return 2 * LINES * ((1 << log2_width) + (1 << log2_height) if is_small else 2 << LOG2_CORRECTION) + _PADDING


@compiled
def set_mip_inputs(references: References, transposed: bool, log2_width: int, log2_height: int) -> None:
    """Set the level, and the features of one orientation. The sides are those of the canonical block."""
    top, left, features = (
        top_line(references, transposed),
        left_line(references, transposed),
        references.features[int(transposed)],
    )
    is_large, count = int(log2_width + log2_height > LOG2_SMALL), 0
    for line in range(LINES):
        count += _take_runs(top + line * LINE, log2_width, is_large * (log2_width - LOG2_CORRECTION), features + count)
    for line in range(LINES):
        count += _take_runs(
            left + line * LINE, log2_height, is_large * (log2_height - LOG2_CORRECTION), features + count
        )
    features[count], features[count + 1] = top[-1], top[LINE - 1]
    features[count + 2], features[count + 3] = left[LINE - 1], top[LINE - 2]
    width, height = 1 << log2_width, 1 << log2_height
    ends = top[0] + top[width >> 1] + top[width - 1] + left[0] + left[height >> 1] + left[height - 1]
    references.level = (ends + top[width >> 2] + left[height >> 2] + 4) >> 3
    for start in range(0, count + _PADDING, _PADDING):
        store(features + start, load(features + start, _PADDING) - references.level)


@inline
def _correct(predictors: Predictors, matrix: I16, features: I16, shape: tuple, bit_depth: int, target: I16) -> None:
    log2_width, log2_height = shape
    side = 1 << LOG2_CORRECTION
    coefficients, change = local("int16", side * side), local("int16", MAX_AREA)
    shift = CORRECTION_SHIFT + bit_depth - COEFFICIENT_BITS
    apply_matrix(matrix, features, feature_count(log2_width, log2_height), side * side, shift, coefficients)
    pair = predictors.pairs + predictors.pair_starts[SHAPE[log2_width][log2_height]]
    invert_pair(pair, log2_width, log2_height, coefficients, side, side, side, bit_depth, change)
    add_clipped(target, target, change, 1 << (log2_width + log2_height), bit_depth)


@inline
def prefetch_predictor(predictors: Predictors, log2_width: int, log2_height: int, mode: int) -> None:
    """The start of its matrix. The CPU follows on by itself."""
    if is_transposed(log2_width, log2_height, mode):
        log2_width, log2_height, mode = log2_height, log2_width, mirror(mode)
    matrix = predictors.matrices + predictors.starts[SHAPE[log2_width][log2_height]][mode]
    for start in unrolled(0, _PREFETCHED, CACHE_LINE):
        prefetch(matrix + start)


@compiled
def predict(
    predictors: Predictors,
    references: References,
    log2_width: int,
    log2_height: int,
    mode: int,
    bit_depth: int,
    target: I16,
) -> None:
    """The canonical block, from references whose features are set for that orientation. The arguments are upright."""
    transposed = is_transposed(log2_width, log2_height, mode)
    if transposed:
        log2_width, log2_height, mode = log2_height, log2_width, mirror(mode)
    is_small, area = log2_width + log2_height <= LOG2_SMALL, 1 << (log2_width + log2_height)
    if not (is_small and predictors.is_learned):
        top, left = top_line(references, transposed), left_line(references, transposed)
        predict_conventional(top, left, log2_width, log2_height, mode, bit_depth, target)
    if not predictors.is_learned:
        return
    matrix = predictors.matrices + predictors.starts[SHAPE[log2_width][log2_height]][mode]
    features, peak = references.features[int(transposed)], (1 << bit_depth) - 1
    if not is_small:
        _correct(predictors, matrix, features, (log2_width, log2_height), bit_depth, target)
        return
    apply_matrix(matrix, features, feature_count(log2_width, log2_height), area, SAMPLE_SHIFT, target)
    for start in range(0, area, LANES):
        store(target + start, min(max(min(load(target + start, LANES), peak) + references.level, 0), peak))
