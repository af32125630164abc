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
    sample, (begun, ended) = task.sample, task.span
    fixed_costs = rdot.costs_to_beat(sample, task.rival)
    candidates = rdot.Candidates(np.array([task.rival, *map(nearest_orthonormal, task.start)]), fixed_costs)
    candidates = _resized(candidates, sample, task.count)
    wanted = BATCH_PER_ROW * max(len(task.rival), MIN_ROWS)
    batches = max(len(sample) // (wanted * task.count), 1)
    for step, progress in enumerate(np.linspace(begun, ended, task.iterations, endpoint=False)):
        chosen = slice(step % batches, None, batches)
        batch, candidates.fixed_costs = Sample(sample.inputs[chosen], sample.per_step[chosen]), fixed_costs[chosen]
        if step == 0:
            candidates.assign(batch.head(rdot.ENERGY_BLOCKS * task.count))  # for the price of each choice
        stride = FIRST_STRIDE * (1 - progress) * min(len(batch) / (wanted * task.count), 1)
        for label, members in enumerate(candidates.assign(batch)[1:], 1):
            check_cancelled()
            share = min(2 * len(members) * len(candidates.kernels) / max(len(batch), 1), 1)
            candidates.kernels[label] = rdot.sparsen(
                candidates.kernels[label], batch.in_steps(members), stride=stride * share
            )
    candidates.fixed_costs = fixed_costs
    return Fitted(*candidates.measured(sample))


def _resized(candidates: rdot.Candidates, sample: Sample, count: int) -> rdot.Candidates:
    """With the most used kernels split, or the least used dropped, a few at a time."""
    while len(candidates.kernels) <= count:
        candidates = candidates.grown(sample, count)
    while (spare := len(candidates.kernels) - 1 - count) > 0:
        uses = [len(members) for members in candidates.assign(sample)[1:]]
        dropped = 1 + np.argsort(uses, kind="stable")[: (spare + 3) // 4]
        candidates = rdot.Candidates(np.delete(candidates.kernels, dropped, axis=0), candidates.fixed_costs)
    return candidates
