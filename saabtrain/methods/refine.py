"""`rdot`'s kernels, taken further by stochastic descent over a whole run of rounds.

Blocks change kernels a few at a time, so plain Newton steps crawl. Here each step is several times as long, and is
taken on other blocks than the one before. The steps shrink to nothing by the end of the run, so the kernels average
all the rounds' blocks, and not just those that fit in memory.
"""

import numpy as np

from saabcodec.runtime.pool import check_cancelled
from saabtrain.bases import nearest_orthonormal
from saabtrain.methods import rdot
from saabtrain.methods.task import Fitted, Sample, Task

# `python -m saabtrain.tuning.rdot` measures other values of these.
FIRST_STRIDE = 7.0  # in Newton steps
BATCH_PER_ROW = 100  # blocks for each row of each kernel, in one step. A kernel with fewer takes a shorter step.

MIN_ROWS = 32  # what a smaller kernel counts as, for that


def fit(task: Task) -> Fitted:
    if task.start is None:
        return rdot.fit(task)
    candidates = descend(task.sample, task.rival, task.start, task.count, task.iterations, task.span)
    return Fitted(*candidates.measured(task.sample))


def descend(
    sample: Sample,
    rival: np.ndarray,
    start: np.ndarray,
    count: int,
    iterations: int,
    span: tuple[float, float],
    first_kernels: int = rdot.FIRST_KERNELS,
) -> rdot.Candidates:
    fixed_costs = rdot.costs_to_beat(sample, rival)
    candidates = rdot.Candidates(np.array([rival, *map(nearest_orthonormal, start)]), fixed_costs)
    candidates = _resized(candidates, sample, count, first_kernels)
    wanted = BATCH_PER_ROW * max(len(rival), MIN_ROWS)
    batches = max(len(sample) // (wanted * count), 1)
    for step, progress in enumerate(np.linspace(*span, iterations, endpoint=False)):
        chosen = slice(step % batches, None, batches)
        batch, candidates.fixed_costs = Sample(sample.inputs[chosen], sample.per_step[chosen]), fixed_costs[chosen]
        if step == 0:
            candidates.assign(batch.head(rdot.ENERGY_BLOCKS * count))  # for the price of each choice
        stride = FIRST_STRIDE * (1 - progress) * min(len(batch) / (wanted * count), 1)
        for label, members in enumerate(candidates.assign(batch)[1:], 1):
            check_cancelled()
            share = min(2 * len(members) * len(candidates.kernels) / max(len(batch), 1), 1)
            candidates.kernels[label] = rdot.sparsen(
                candidates.kernels[label], batch.in_steps(members), stride=stride * share
            )
    candidates.fixed_costs = fixed_costs
    return candidates


def _resized(candidates: rdot.Candidates, sample: Sample, count: int, first_kernels: int) -> rdot.Candidates:
    """With the most used kernels split, or the least used dropped, a few at a time."""
    while len(candidates.kernels) <= count:
        candidates = candidates.grown(sample, count, first_kernels)
    while (spare := len(candidates.kernels) - 1 - count) > 0:
        uses = [len(members) for members in candidates.assign(sample)[1:]]
        dropped = 1 + np.argsort(uses, kind="stable")[: (spare + 3) // 4]
        candidates = rdot.Candidates(np.delete(candidates.kernels, dropped, axis=0), candidates.fixed_costs)
    return candidates
