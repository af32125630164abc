"""Kernels optimised for rate and distortion, after Sezer and Arrufat.

Blocks go to their cheapest transform by the encoder's own estimated RD cost, the DCT competing as a fixed class. Each
kernel is then turned to make its blocks sparser. A bank grows from one kernel by splitting, so neighbouring indices
hold similar kernels, which suits the tree of contexts that codes the index.
"""

import numpy as np

from saabcodec.runtime.pool import check_cancelled
from saabtrain.bases import nearest_orthonormal
from saabtrain.methods.price import cheapest
from saabtrain.methods.saab import principal_rows
from saabtrain.methods.task import Fitted, Sample, Task, mean_squares

__all__ = ["Sample", "choice_bits", "costs_to_beat", "fit", "fit_rdot", "halves", "sparsen"]

# `python -m saabtrain.tuning.rdot` fits these, by the estimated RD cost of blocks from held-back pictures.
FIRST_SHARPNESS = 9.2  # 1 / threshold^2 of the first row
BLUNTING = 0.21  # by how much of the first row's threshold^2 a row's grows, for each octave of its place
SURVIVING = 0.33  # u^2 that outlasts the quantiser half of the time
DAMPING = 2.0  # added to each curvature, so that rows which few blocks use stay put
OVERSHOOT = 1.2  # the curvature is that of an upper bound, so a Newton step falls short
MAX_TURN = 0.3  # radians in one step, for one pair of rows
EVEN_SHARE = 0.2  # of the blocks, added evenly to the counts, so that no kernel starves

FIRST_KERNELS = 32  # of a bank: hevc has contexts for these alone, and a fast encoder tries no others
ANCHOR_BLOCKS = 2000  # what a given kernel's own training counts for, against the new blocks

# These trade time for gain.
STEPS = 3  # for each assignment of the blocks
GROWING_ITERATIONS = 6  # between two splits
GROWING_BLOCKS = 6000  # for each kernel, while a bank grows
ENERGY_BLOCKS = 1000  # for each kernel, to measure its coefficients


def fit(task: Task) -> Fitted:
    return Fitted(*fit_rdot(task.sample, task.rival, task.count, task.iterations, task.start, task.anchors))


def sparsen(
    kernel: np.ndarray, blocks: np.ndarray, anchor: np.ndarray | None = None, stride: float | None = None
) -> np.ndarray:
    """One Newton step on the angle between every two rows, for the smooth cost sum(log(1 + u^2 / threshold^2)).

    An anchor pulls the kernel towards itself as ANCHOR_BLOCKS more blocks would, and the rows keep their order.
    `stride` scales the step, in place of OVERSHOOT.
    """
    coefficients = blocks @ kernel.T.astype(np.float32)
    squares = coefficients * coefficients
    sharpness = (FIRST_SHARPNESS / (1 + BLUNTING * np.log2(1 + np.arange(len(kernel))))).astype(np.float32)
    weights = 1 / (1 + squares * sharpness)  # the cost's slope in u^2
    slopes, moments = (weights * coefficients).T @ coefficients, weights.T @ squares
    moments -= np.diag(moments)[:, None]
    angles = (slopes.T - slopes) / (np.maximum(moments + moments.T, 0) + DAMPING)
    if anchor is not None:
        back, trust = anchor @ kernel.T, len(blocks) / (len(blocks) + ANCHOR_BLOCKS)
        angles = trust * angles + (1 - trust) * (back - back.T) / 2
    half = np.clip(angles.astype(np.float64) * (OVERSHOOT if stride is None else stride), -MAX_TURN, MAX_TURN) / 2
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


def choice_bits(labels: np.ndarray, choices: int) -> np.ndarray:
    """What each choice costs to signal."""
    counts = np.bincount(labels, minlength=choices) + 1 + EVEN_SHARE * len(labels) / choices
    return -np.log2(counts / counts.sum())


def costs_to_beat(sample: Sample, rival: np.ndarray) -> np.ndarray:
    return cheapest(sample, rival[None], np.zeros(1))[0] if sample.rival_costs is None else sample.rival_costs


class Candidates:
    """One group's transforms under training. Number 0 is the fixed one, and has `fixed_costs` for the blocks."""

    def __init__(self, kernels: np.ndarray, fixed_costs: np.ndarray) -> None:
        self.kernels, self.fixed_costs = kernels, fixed_costs
        self.bits = np.zeros(len(kernels))

    def assign(self, sample: Sample) -> list[np.ndarray]:
        """The numbers of the blocks for which each transform is the cheapest."""
        costs, labels = cheapest(sample, self.kernels[1:], self.bits[1:])
        labels = np.where(costs < self.fixed_costs[: len(sample)] + self.bits[0], labels + 1, 0).astype(np.uint16)
        self.bits = choice_bits(labels, len(self.kernels))
        ends = np.bincount(labels, minlength=len(self.kernels)).cumsum()
        return np.split(np.argsort(labels, kind="stable"), ends[:-1])

    def improve(self, sample: Sample, iterations: int, anchors: np.ndarray | None = None) -> None:
        for _ in range(iterations):
            for label, members in enumerate(self.assign(sample)[1:], 1):
                check_cancelled()
                blocks = sample.in_steps(members)
                anchor = None if anchors is None else anchors[label - 1]
                for _ in range(STEPS):
                    self.kernels[label] = sparsen(self.kernels[label], blocks, anchor)

    def grown(self, sample: Sample, count: int, first_kernels: int = FIRST_KERNELS) -> "Candidates":
        """With the most used kernels split in two, up to `count` in all.

        Once there are `first_kernels`, second halves go to the end: an encoder in a hurry tries only the first.
        """
        members, kernels = self.assign(sample), []
        later: list[np.ndarray] = []
        fullest = 1 + np.argsort(self.bits[1:], kind="stable")[: count + 1 - len(self.kernels)]
        for label, kernel in enumerate(self.kernels):
            if label not in fullest:
                kernels.append(kernel)
                continue
            first, second = (sparsen(sparsen(kernel, half), half) for half in halves(sample.in_steps(members[label])))
            kernels.append(first)
            (later if len(self.kernels) > first_kernels else kernels).append(second)
        return Candidates(np.array(kernels + later), self.fixed_costs)

    def measured(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The learned kernels, and the mean square of each one's coefficients."""
        kernels = self.kernels[1:]
        part = sample.head(ENERGY_BLOCKS * len(kernels))
        members = zip(self.assign(part)[1:], kernels, strict=True)
        return kernels, np.array([mean_squares(part.inputs[own], rows) for own, rows in members])


def fit_rdot(
    sample: Sample,
    rival: np.ndarray,
    count: int,
    iterations: int,
    start: np.ndarray | None = None,
    anchors: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """At least `count` kernels, grown from `start` if there is one, and the mean square of each one's coefficients.

    `rival` is the fixed transform as a (K, K) kernel, where K is any multiple of 16 up to 1024. The kernels stay near
    `anchors`, unless they have come to outnumber them.
    """
    if start is None:
        blocks = sample.head(GROWING_BLOCKS).in_steps()
        start = principal_rows(blocks / np.maximum(np.linalg.norm(blocks, axis=1, keepdims=True), 1), rival)[None]
    candidates = Candidates(np.array([rival, *map(nearest_orthonormal, start)]), costs_to_beat(sample, rival))
    while len(candidates.kernels) <= count:
        part = sample.head(GROWING_BLOCKS * len(candidates.kernels))
        candidates.improve(part, GROWING_ITERATIONS)
        candidates = candidates.grown(part, count)
    is_anchored = anchors is not None and len(anchors) == len(candidates.kernels) - 1
    candidates.improve(sample, iterations, anchors if is_anchored else None)
    return candidates.measured(sample)
