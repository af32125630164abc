"""Separable transforms, optimised for rate and distortion as `rdot` optimises whole kernels.

They start as pairs of the DST-VII, the DCT-VIII and the DCT-II. Blocks go to their cheapest pair, the codec's own
competing. Then each pair's column matrix is turned to make its blocks sparser, and after it the row matrix.
"""

import numpy as np

from saabcodec.runtime.pool import check_cancelled
from saabtrain.bases import Pair, dct_ii, dct_viii, dst_vii
from saabtrain.methods.price import run_costs
from saabtrain.methods.rdot import STEPS, choice_bits, sparsen
from saabtrain.methods.task import Fitted, Task

PRECISION = 16  # coefficients are priced in these parts of a quantiser step
MAX_SAMPLES = 1 << 21  # of a group's blocks. A pair has so few angles to learn that more would only cost time.


def fit(task: Task) -> Fitted:
    height, width = map(len, task.fixed)
    blocks = task.sample.head(MAX_SAMPLES // (height * width)).in_steps().reshape(-1, height, width)
    pairs = _first_pairs(task.fixed)[: task.count]
    fixed_costs, bits = _costs(blocks, task.fixed, task.scan), np.zeros(len(pairs) + 1)
    for _ in range(task.iterations):
        check_cancelled()
        costs = np.array([fixed_costs, *(_costs(blocks, pair, task.scan) for pair in pairs)])
        labels = np.argmin(costs + bits[:, None], axis=0)
        bits = choice_bits(labels, len(bits))
        pairs = [_improved(pair, blocks[labels == label]) for label, pair in enumerate(pairs, 1)]
    return Fitted(np.array([np.concatenate([columns.ravel(), rows.ravel()]) for columns, rows in pairs]))


def _first_pairs(fixed: Pair) -> list[Pair]:
    """The likeliest first, and without the one that the codec has."""
    sine, falling, cosine = dst_vii, dct_viii, dct_ii
    formulas = [(sine, sine), (cosine, cosine), (sine, cosine), (cosine, sine), (sine, falling), (falling, sine)]
    formulas += [(falling, falling), (cosine, falling), (falling, cosine)]
    pairs = [(down(len(fixed[0])), across(len(fixed[1]))) for down, across in formulas]
    return [pair for pair in pairs if not all(np.allclose(a, b, atol=0.02) for a, b in zip(pair, fixed, strict=True))]


def _along_rows(blocks: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The transform of each row, as a column."""
    return (blocks.reshape(-1, len(matrix)) @ matrix.T.astype(np.float32)).reshape(blocks.shape).swapaxes(1, 2)


def _costs(blocks: np.ndarray, pair: Pair, scan: np.ndarray) -> np.ndarray:
    columns, rows = pair
    coefficients = _along_rows(_along_rows(blocks, rows), columns * PRECISION).reshape(-1, len(columns) * len(rows))
    return run_costs(coefficients[:, scan], np.full(len(blocks), 1 / PRECISION)).sum(0)


def _improved(pair: Pair, blocks: np.ndarray) -> Pair:
    columns, rows = pair
    for _ in range(STEPS):
        columns = sparsen(columns, _along_rows(blocks, rows).reshape(-1, len(columns)))
        rows = sparsen(rows, _along_rows(blocks.swapaxes(1, 2), columns).reshape(-1, len(rows)))
    return columns, rows
