"""The user's own function: blocks (n, N, N) in, orthonormal rows (n, R, N*N) out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.kernels import Bank
from saabtrain.blas import one_blas_thread
from saabtrain.methods.task import Fitted, Task


def fit(task: Task, function: Callable[[np.ndarray], Any]) -> Fitted | None:
    """A group with no blocks gets no bank, and keeps the DCT."""
    if not len(task.sample):
        return None
    with one_blas_thread():  # an earlier call may have loaded another BLAS, as scipy has its own
        matrices = function(task.sample.inputs.reshape(-1, task.size, task.size).astype(np.float64))
    try:
        return Fitted(Bank.from_floats(task.size, (0,), matrices).basis)
    except SaabError as error:
        raise SaabError(
            f"the method's result for {len(task.sample)} blocks of {task.size}x{task.size} is no kernel: {error}"
        ) from None
