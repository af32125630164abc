"""Sheets: 16 kernels side by side, so that one pass over a block's inputs gives the outputs of them all."""

import numpy as np

from saabcodec.common.layout import padded
from saabcodec.common.scans import GROUP
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import I16, Vec, aligned_zeros, cast, concat, inline, load, madd, part, splat
from saabcodec.vectors import spread_pair

SHEET = 16  # kernels that are ranked side by side, one in each lane
MIN_SHEET = 4  # fewer kernels are ranked one by one
SHEET_ROWS = 4  # of each kernel, computed together
COARSE_GAIN = (1 << 15) // KERNEL_ONE
_SHEET_LANES = 2 * SHEET * SHEET_ROWS  # the entries that meet one pair of inputs
COARSENED_RUN = 2 * _SHEET_LANES  # the entries that are coarsened together


def sheet_order(stack: np.ndarray) -> np.ndarray:
    """Pairs of entries, as int32: [sheet][4 rows][pair of inputs][row][kernel]. Inputs are padded to whole groups."""
    pairs = padded(stack, (SHEET, SHEET_ROWS, GROUP)).view(np.int32)
    _, rows, width = pairs.shape
    return pairs.reshape(-1, SHEET, rows // SHEET_ROWS, SHEET_ROWS, width).transpose(0, 2, 4, 3, 1)


def kernel_sheets(stack: np.ndarray) -> np.ndarray:
    """Kernels (n, R, K) laid out for `estimate_rows`."""
    return sheet_order(stack).ravel().view(np.int16)


def coarsened(sheets: np.ndarray) -> np.ndarray:
    """Two entries in each int16, since reading them is most of the work. One is the word, the other its low byte.

    With that byte shifted up, both come out COARSE_GAIN times as large, and within 1/256 of KERNEL_ONE.
    """
    high, low = sheets.reshape(-1, 2, _SHEET_LANES).astype(np.int32).swapaxes(0, 1) * COARSE_GAIN
    low_byte = np.clip((low + 128) >> 8, -128, 127) & 255
    words = aligned_zeros(high.shape, np.int16)
    words[:] = np.clip((high - low_byte + 128) >> 8, -128, 127) << 8 | low_byte
    return words.ravel()


@inline
def step_squares(values: Vec, per_step: float) -> Vec:
    steps = cast(values, "float32") * per_step
    return steps * steps


@inline
def _sheet_sums(rows: I16, inputs: I16, support: int) -> Vec:
    lanes = _SHEET_LANES
    sums = splat(0, "int32", lanes // 2)
    for start in range(0, support, 4):
        first, second = spread_pair(inputs + start, lanes), spread_pair(inputs + start + 2, lanes)
        products = madd(concat(first, second), load(rows + start * (lanes // 2), 2 * lanes))
        sums = sums + part(products, 0, lanes // 2) + part(products, lanes // 2, lanes // 2)
    return sums


@inline
def _coarse_sums(rows: I16, inputs: I16, support: int) -> Vec:
    lanes = _SHEET_LANES
    highs = lows = splat(0, "int32", lanes // 2)
    for start in range(0, support, 4):
        words = load(rows + start * (lanes // 4), lanes)
        highs += madd(spread_pair(inputs + start, lanes), words)
        lows += madd(spread_pair(inputs + start + 2, lanes), words << 8)
    return highs + lows


@inline
def sheet_squares(sheet: I16, inputs: I16, first: int, support: int, per_step: float) -> Vec:
    """The outputs of four rows of each kernel, in steps^2."""
    return step_squares(_sheet_sums(sheet + first * support * SHEET, inputs, support), per_step)


@inline
def coarse_squares(coarse: I16, inputs: I16, first: int, support: int, per_step: float) -> Vec:
    """The same from a `coarsened` sheet."""
    return step_squares(_coarse_sums(coarse + first * support * (SHEET // 2), inputs, support), per_step / COARSE_GAIN)
