"""The plain KLT. For several candidates, the blocks are first split by shape."""

import numpy as np

from saabtrain.methods.rdot import halves
from saabtrain.methods.saab import principal_rows
from saabtrain.methods.task import Fitted, Task, mean_squares


def fit(task: Task) -> Fitted:
    clusters = _clusters(task.sample.inputs * task.unit, task.count)
    kernels = np.array([principal_rows(cluster, task.rival) for cluster in clusters])
    return Fitted(kernels, np.array([mean_squares(*pair) for pair in zip(clusters, kernels, strict=True)]))


def _clusters(blocks: np.ndarray, count: int) -> list[np.ndarray]:
    if count == 1:
        return [blocks]
    upper, lower = halves(blocks)
    return _clusters(upper, count - count // 2) + _clusters(lower, count // 2)
