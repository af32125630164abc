"""The user's own function. Blocks (n, H, W) go in, and either of two things comes out:

orthonormal rows (k, R, H*W), or the pair (columns (k, H, H), rows (k, W, W)).
"""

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
    height, width = map(len, task.fixed)
    with one_blas_thread():  # an earlier call may have loaded another BLAS, as scipy has its own
        result = function(task.blocks)
    try:
        if _is_pair(result, height * width):
            return Fitted(Bank.separable(width, (0,), *result, height=height).basis)
        return Fitted(Bank.from_floats(width, (0,), result, height=height).basis)
    except SaabError as error:
        raise SaabError(
            f"the method's result for {len(task.sample)} blocks of {width}x{height} is no kernel: {error}"
        ) from None


def _is_pair(result: Any, area: int) -> bool:
    """Two full kernels come as two items too, but their rows are as long as the block's area."""
    if not isinstance(result, tuple | list) or len(result) != 2:
        return False
    try:
        return np.shape(result[0])[-1:] != (area,)
    except ValueError:  # ragged, which `Bank` has words for
        return False
