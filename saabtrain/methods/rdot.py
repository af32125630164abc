"""Kernels optimised for rate and distortion, after Sezer and Arrufat.

Blocks go to their cheapest transform by the encoder's own cheap cost, the DCT competing as a fixed class. Each kernel
is then turned to make its blocks sparser. A bank grows from one kernel by splitting, so neighbouring indices hold
similar kernels, which suits the tree of contexts that codes the index.
"""

from dataclasses import dataclass

import numpy as np

from saabcodec.kernels.model import KERNEL_ONE, to_integer
from saabcodec.native import F32, I16, I64, aligned_zeros, bitmask, compiled, load, pointer, trailing_zeros
from saabcodec.runtime.pool import check_cancelled
from saabcodec.transform.dct import DST_MATRIX, dct_matrix
from saabcodec.transform.scans import DIAGONAL, block_scan
from saabcodec.vectors import smallest
from saabenc.hevc.state import NO_COST
from saabenc.search.estimate import SHEET, estimate_sheet, kernel_sheets
from saabtrain.methods.saab import principal_rows

# These were chosen by the cheap cost of blocks from held-back training pictures.
SHARPNESS = (33 / (3.6 + 0.75 * np.log2(np.arange(1, 161)))).astype(np.float32)  # 1 / threshold^2, for each row
SURVIVING = 0.33  # u^2 that outlasts the quantiser half of the time
DAMPING = 2.0  # added to each curvature, so that rows which few blocks use stay put
OVERSHOOT = 1.2  # the curvature is that of an upper bound, so a Newton step falls short
MAX_TURN = 0.3  # radians in one step, for one pair of rows
STEPS = 3  # for each assignment of the blocks
GROWING_ITERATIONS = 6  # between two splits
GROWING_BLOCKS = 6000  # for each kernel, while a bank grows
ANCHOR_BLOCKS = 2000  # what a given kernel's own training counts for, against the new blocks
EVEN_SHARE = 0.2  # of the blocks, added evenly to the counts, so that no kernel starves


@dataclass(frozen=True)
class Sample:
    """Training blocks of one group."""

    inputs: np.ndarray  # int16 (n, K)
    per_step: np.ndarray  # 1 over each block's quantiser step

    def __len__(self) -> int:
        return len(self.inputs)

    def head(self, count: int) -> "Sample":
        return Sample(self.inputs[:count], self.per_step[:count])

    def in_steps(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Blocks in units of their quantiser step, in which all QPs pool."""
        return self.inputs[chosen] * self.per_step[chosen, None]


def fixed_transform(size: int, support: int) -> np.ndarray:
    """HEVC's transform of luma, as a kernel. A secondary transform has the identity for its rival."""
    if size > 8:
        return np.eye(support)
    line = (DST_MATRIX if size == 4 else dct_matrix(size)).astype(float)
    return _orthonormal(np.kron(line, line)[list(block_scan(size.bit_length() - 1, DIAGONAL))])


def _orthonormal(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


@compiled
def _price(
    sheet: I16, support: int, inputs: I16, per_step: F32, count: int, bits: F32, costs: F32, labels: I64
) -> None:
    """Each block's least cost under the kernels of one sheet, and the lane that has it."""
    for block in range(count):
        estimates = estimate_sheet(
            sheet, inputs + block * support, support, per_step[block] / KERNEL_ONE, NO_COST, 0, 0
        )
        estimates += load(bits, SHEET)
        costs[block] = smallest(estimates, SHEET)
        labels[block] = trailing_zeros(bitmask(estimates == costs[block]))


def cheapest(sample: Sample, kernels: np.ndarray, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's least cost, and the kernel that has it. `bits` is what choosing each kernel costs."""
    least, labels = np.full(len(sample), np.inf), np.zeros(len(sample), np.int64)
    costs, lanes = np.empty(len(sample), np.float32), np.empty(len(sample), np.int64)
    padded = np.pad(bits.astype(np.float32), (0, SHEET), constant_values=np.inf)
    for first in range(0, len(kernels), SHEET):
        check_cancelled()
        stack = kernel_sheets(to_integer(kernels[first : first + SHEET]))
        sheet = aligned_zeros(stack.size, np.int16)
        sheet[:] = stack
        inputs, per_step = pointer(sample.inputs), pointer(sample.per_step)
        _price(
            pointer(sheet),
            kernels.shape[1],
            inputs,
            per_step,
            len(sample),
            pointer(padded[first:]),
            pointer(costs),
            pointer(lanes),
        )
        labels, least = np.where(costs < least, first + lanes, labels), np.minimum(costs, least)
    return least, labels


def sparsen(kernel: np.ndarray, blocks: np.ndarray, anchor: np.ndarray | None = None) -> np.ndarray:
    """One Newton step on the angle between every two rows, for the smooth cost sum(log(1 + u^2 / threshold^2)).

    An anchor pulls the kernel towards itself as ANCHOR_BLOCKS more blocks would, and the rows keep their order.
    """
    coefficients = blocks @ kernel.T.astype(np.float32)
    squares = coefficients * coefficients
    weights = 1 / (1 + squares * SHARPNESS[: len(kernel)])  # the cost's slope in u^2
    slopes, moments = (weights * coefficients).T @ coefficients, weights.T @ squares
    moments -= np.diag(moments)[:, None]
    angles = (slopes.T - slopes) / (np.maximum(moments + moments.T, 0) + DAMPING)
    if anchor is not None:
        back, trust = anchor @ kernel.T, len(blocks) / (len(blocks) + ANCHOR_BLOCKS)
        angles = trust * angles + (1 - trust) * (back - back.T) / 2
    half = np.clip(angles.astype(np.float64) * OVERSHOOT, -MAX_TURN, MAX_TURN) / 2
    identity = np.eye(len(kernel))
    turned = np.linalg.solve(identity - half, (identity + half) @ kernel)  # Cayley's map keeps it orthonormal
    return turned[np.argsort(-_survival(squares), kind="stable")] if anchor is None else turned


def _survival(squares: np.ndarray) -> np.ndarray:
    """About how many of each row's coefficients outlast the quantiser."""
    return (1 - 1 / (1 + np.square(squares / SURVIVING))).sum(0)


def halves(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Splits blocks by where their energy lies: at the median of the main direction of their magnitudes."""
    if len(blocks) == 0:
        return blocks, blocks
    shapes = np.abs(blocks) / np.maximum(np.linalg.norm(blocks, axis=1, keepdims=True), 1e-9)
    shapes -= shapes.mean(0)
    scores = shapes @ principal_rows(shapes, np.eye(blocks.shape[1], dtype=blocks.dtype))[0]
    upper = scores > np.median(scores)
    return blocks[upper], blocks[~upper]


class Candidates:
    """One group's transforms under training. Number 0 is the fixed one, and has `fixed_costs` for the blocks."""

    def __init__(self, kernels: np.ndarray, fixed_costs: np.ndarray) -> None:
        self.kernels, self.fixed_costs = kernels, fixed_costs
        self.bits = np.zeros(len(kernels))

    def assign(self, sample: Sample) -> np.ndarray:
        costs, labels = cheapest(sample, self.kernels[1:], self.bits[1:])
        labels = np.where(costs < self.fixed_costs[: len(sample)] + self.bits[0], labels + 1, 0)
        counts = np.bincount(labels, minlength=len(self.kernels)) + 1 + EVEN_SHARE * len(labels) / len(self.kernels)
        self.bits = -np.log2(counts / counts.sum())
        return labels

    def improve(self, sample: Sample, iterations: int, anchors: np.ndarray | None = None) -> None:
        for _ in range(iterations):
            labels = self.assign(sample)
            for label in range(1, len(self.kernels)):
                check_cancelled()
                blocks = sample.in_steps(labels == label)
                anchor = None if anchors is None else anchors[label - 1]
                for _ in range(STEPS):
                    self.kernels[label] = sparsen(self.kernels[label], blocks, anchor)

    def grown(self, sample: Sample, count: int) -> "Candidates":
        """With the most used kernels split in two, up to `count` in all."""
        labels, kernels = self.assign(sample), []
        fullest = 1 + np.argsort(self.bits[1:], kind="stable")[: count + 1 - len(self.kernels)]
        for label, kernel in enumerate(self.kernels):
            if label in fullest:
                kernels += [sparsen(sparsen(kernel, half), half) for half in halves(sample.in_steps(labels == label))]
            else:
                kernels.append(kernel)
        return Candidates(np.array(kernels), self.fixed_costs)


def fit_rdot(
    sample: Sample, size: int, count: int, iterations: int, start: np.ndarray | None, anchors: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """At least `count` kernels, grown from `start` if there is one, and the mean square of each one's coefficients.

    The kernels stay near `anchors`, unless they have come to outnumber them.
    """
    fixed = fixed_transform(size, sample.inputs.shape[1])
    if start is None:
        blocks = sample.head(GROWING_BLOCKS).in_steps()
        start = principal_rows(blocks / np.maximum(np.linalg.norm(blocks, axis=1, keepdims=True), 1), fixed)[None]
    candidates = Candidates(np.array([fixed, *map(_orthonormal, start)]), cheapest(sample, fixed[None], np.zeros(1))[0])
    while len(candidates.kernels) <= count:
        part = sample.head(GROWING_BLOCKS * len(candidates.kernels))
        candidates.improve(part, GROWING_ITERATIONS)
        candidates = candidates.grown(part, count)
    is_anchored = anchors is not None and len(anchors) == len(candidates.kernels) - 1
    candidates.improve(sample, iterations, anchors if is_anchored else None)
    labels, kernels = candidates.assign(sample), candidates.kernels[1:]
    return kernels, np.array([mean_squares(sample.inputs[labels == i + 1], rows) for i, rows in enumerate(kernels)])


def mean_squares(blocks: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return np.square(blocks @ kernel.T).sum(0) / max(len(blocks), 1)
