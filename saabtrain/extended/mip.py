"""MIP's matrices by weighted least squares, pulled towards the conventional prediction.

The fit is of DCT coefficients, in quantiser steps. An error that gets coded costs about its logarithm, not its square,
so in each of three bands of frequencies a block counts for less the larger its error there is.
"""

import functools
from collections.abc import Mapping

import numpy as np

from saabcodec.extended.predict.mip import (
    CORRECTION_SHIFT,
    LOG2_CORRECTION,
    SAMPLE_SHIFT,
    model_name,
    model_shape,
    predict,
    predictor_table,
)
from saabcodec.extended.predict.references import BEFORE, LINE, LINES, References
from saabcodec.extended.shapes import LOG2_SMALL, MAX_AREA, SHAPE_COUNT, SHAPES, canonical_modes, log2_root_area
from saabcodec.extended.transform.sinusoids import dct
from saabcodec.native import ndarray, pointer
from saabtrain.extended.ledger import Ledger

BAND_ENDS = (2, 5)  # in the sum of the two frequencies
SHARPNESS = 6.0  # 1 over the squared error, in steps, that halves a block's weight
SMALL_RIDGE, LARGE_RIDGE = 120.0, 4000.0  # in steps^2. A large block's is divided by its area.
MEMORY, REFINING_MEMORY = 0.6, 0.9  # what a round's sums count for in the next
START_BLOCKS = 3_000_000  # what the predictors that are being refined count for, against the new blocks
_PROBE_DEPTH, _PROBE_LEVEL, _PROBE = 12, 2048, 1024


def _is_small(shape: int) -> bool:
    return sum(SHAPES[shape]) <= LOG2_SMALL


@functools.cache
def conventional_matrices(shape: int) -> np.ndarray:
    """The weights that predict as the conventional modes do: their response to each reference. A correction's are 0."""
    matrices = np.zeros(model_shape(shape))
    if not _is_small(shape):
        return matrices.astype(np.int16)
    (log2_width, log2_height), references, conventional = SHAPES[shape], References(), predictor_table(None)
    lines, target = ndarray(references.lines).reshape(2, LINES, LINE), np.zeros(MAX_AREA, np.int16)
    top, left = 2 << log2_width, 2 << log2_height
    probes = [(x, 0, x, x == top - 1) for x in range(top)]
    probes += [(LINES * top + y, 1, y, y == left - 1) for y in range(left)]
    for feature, side, place, is_end in [*probes, (LINES * (top + left), slice(None), -1, False)]:
        lines[:] = _PROBE_LEVEL
        lines[side, 0, BEFORE + place : LINE if is_end else BEFORE + place + 1] += _PROBE  # type: ignore[index]
        for number, mode in enumerate(canonical_modes(shape)):
            predict(conventional, references, log2_width, log2_height, mode, _PROBE_DEPTH, pointer(target))
            matrices[number, :, feature] = (target[: matrices.shape[1]] - _PROBE_LEVEL) / _PROBE
    return np.rint(matrices * (1 << SAMPLE_SHIFT)).astype(np.int16)


@functools.cache
def _frame(shape: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The rotation of a predictor's outputs into DCT coefficients, their bands, and what a weight of 1 is stored as."""
    width, height = SHAPES[shape] if _is_small(shape) else (LOG2_CORRECTION, LOG2_CORRECTION)
    bands = np.digitize(np.add.outer(np.arange(1 << height), np.arange(1 << width)).ravel(), BAND_ENDS)
    if not _is_small(shape):
        return np.eye(len(bands)), bands, 2.0 ** (CORRECTION_SHIFT - log2_root_area(*SHAPES[shape]))
    left, _, right = np.linalg.svd(np.kron(dct(height) * 1.0, dct(width)))
    return left @ right, bands, 2.0**SAMPLE_SHIFT


def add_examples(ledger: Ledger, examples: np.ndarray, models: Mapping[str, np.ndarray]) -> None:
    """Of luma blocks that were predicted with `models`."""
    ledger.add("prediction.blocks", np.array(float(len(examples))))
    for shape in range(SHAPE_COUNT):
        modes, outputs, features = model_shape(shape)
        (rotation, bands, one), of_shape = _frame(shape), examples[examples["shape"] == shape]
        squares = np.zeros((modes, len(BAND_ENDS) + 1, features, features), "f4")
        crosses = np.zeros(model_shape(shape), "f4")
        per_step = of_shape["per_step"][:, None].astype("f4")
        inputs = of_shape["features"][:, :features] * per_step
        errors = (
            of_shape["errors"][:, :outputs]
            * (per_step / np.exp2(of_shape["gain"][:, None], dtype="f4"))
            @ rotation.T.astype("f4")
        )
        for number, mode in enumerate(canonical_modes(shape)):
            chosen = np.flatnonzero(of_shape["mode"] == mode)
            these, weights = inputs[chosen], rotation @ models[model_name(shape)][number] / one
            for band in range(len(BAND_ENDS) + 1 if len(chosen) else 0):
                error = errors[chosen][:, bands == band]
                trust = 1 / np.sqrt(1 + SHARPNESS * np.square(error).mean(1, keepdims=True))
                weighted = these * trust
                squares[number, band] = square = weighted.T @ weighted
                crosses[number, bands == band] = (error * trust).T @ weighted + weights[bands == band] @ square
        ledger.add(f"prediction.squares.{shape}", squares)
        ledger.add(f"prediction.crosses.{shape}", crosses)


def fit_predictors(ledger: Ledger, start: Mapping[str, np.ndarray], refines: bool) -> dict[str, np.ndarray]:
    """They stay near those of `start`."""
    models, seen = {}, float(ledger["prediction.blocks"])
    trust = seen / (seen + START_BLOCKS) if refines else 1.0
    for shape in range(SHAPE_COUNT):
        (rotation, bands, one), name = _frame(shape), model_name(shape)
        squares, crosses = ledger[f"prediction.squares.{shape}"], ledger[f"prediction.crosses.{shape}"]
        weights = rotation @ start[name] / one
        ridge = SMALL_RIDGE if _is_small(shape) else LARGE_RIDGE / 2 ** sum(SHAPES[shape])
        for band in range(len(BAND_ENDS) + 1):
            square, prior = squares[:, band].astype(float), weights[:, bands == band]
            floor = ridge + 1e-6 * np.trace(square, axis1=1, axis2=2)[:, None, None] / square.shape[1]
            change = np.linalg.solve(
                square + floor * np.eye(square.shape[1]), (crosses[:, bands == band] - prior @ square).swapaxes(1, 2)
            )
            weights[:, bands == band] = prior + trust * change.swapaxes(1, 2)
        models[name] = np.clip(np.rint(rotation.T @ weights * one), -8191, 8191).astype(np.int16)
    ledger.fade("prediction.", REFINING_MEMORY if refines else MEMORY)
    return models
