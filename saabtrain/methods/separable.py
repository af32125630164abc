"""Separable transforms, optimised for rate and distortion as `rdot` optimises whole kernels.

They start as pairs of the DST-VII, the DCT-VIII and the DCT-II. Blocks go to their cheapest pair, HEVC's transform
competing. Then each pair's column matrix is turned to make its blocks sparser, and after it the row matrix.
"""

import numpy as np

from saabcodec.runtime.pool import check_cancelled
from saabtrain.bases import dct_ii, dct_viii, diagonal_scan, dst_vii
from saabtrain.methods.price import run_costs
from saabtrain.methods.rdot import STEPS, choice_bits, sparsen
from saabtrain.methods.task import Fitted, Task

PRECISION = 16  # coefficients are priced in these parts of a quantiser step
MAX_SAMPLES = 1 << 21  # of a group's blocks. A pair has so few angles to learn that more would only cost time.

Pair = tuple[np.ndarray, np.ndarray]  # columns, rows


def fit(task: Task) -> Fitted:
    blocks = task.sample.head(MAX_SAMPLES // task.size**2).in_steps().reshape(-1, task.size, task.size)
    pairs = _first_pairs(task.fixed_line)[: task.count]
    fixed_costs, bits = _costs(blocks, (task.fixed_line, task.fixed_line)), np.zeros(len(pairs) + 1)
    for _ in range(task.iterations):
        check_cancelled()
        labels = np.argmin(np.array([fixed_costs, *(_costs(blocks, pair) for pair in pairs)]) + bits[:, None], axis=0)
        bits = choice_bits(labels, len(bits))
        pairs = [_improved(pair, blocks[labels == label]) for label, pair in enumerate(pairs, 1)]
    return Fitted(np.reshape(pairs, (len(pairs), -1)))


def _first_pairs(fixed: np.ndarray) -> list[Pair]:
    """The likeliest first, and without the one that HEVC has."""
    sine, falling, cosine = (formula(len(fixed)) for formula in (dst_vii, dct_viii, dct_ii))
    pairs = [(sine, sine), (cosine, cosine), (sine, cosine), (cosine, sine), (sine, falling), (falling, sine)]
    pairs += [(falling, falling), (cosine, falling), (falling, cosine)]
    return [pair for pair in pairs if not np.allclose(pair, fixed, atol=0.02)]


def _along_rows(blocks: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The transform of each row, as a column."""
    size = len(matrix)
    return (blocks.reshape(-1, size) @ matrix.T.astype(np.float32)).reshape(-1, size, size).swapaxes(1, 2)


def _costs(blocks: np.ndarray, pair: Pair) -> np.ndarray:
    columns, rows = pair
    coefficients = _along_rows(_along_rows(blocks, rows), columns * PRECISION).reshape(-1, rows.size)
    return run_costs(coefficients[:, diagonal_scan(len(rows))], np.full(len(blocks), 1 / PRECISION)).sum(0)


def _improved(pair: Pair, blocks: np.ndarray) -> Pair:
    columns, rows = pair
    for _ in range(STEPS):
        columns = sparsen(columns, _along_rows(blocks, rows).reshape(-1, len(rows)))
        rows = sparsen(rows, _along_rows(blocks.swapaxes(1, 2), columns).reshape(-1, len(rows)))
    return columns, rows
