import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np


@dataclass
class Twin:
    """`fast(repeats)` and `plain()` each return a list of arrays."""

    fast: Callable
    plain: Callable
    tolerance: float = 0

    def check(self):
        for found, wanted in zip(self.fast(1), self.plain(), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=self.tolerance)

    def seconds(self):
        """Of one fast run and of one plain run."""
        repeats = 1
        while (fast := cpu_seconds(partial(self.fast, repeats))) < 0.02:
            repeats *= 8
        return fast / repeats, cpu_seconds(self.plain)


def cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def at_all_sizes(name, make, depths=(8, 12)):
    return {f"{name} {1 << log2}x{1 << log2} {d}-bit": partial(make, log2, d) for log2 in range(2, 6) for d in depths}


def samples(bit_depth, *shape, seed=0):
    """Half of them at the extremes, where sums overflow."""
    peak = (1 << bit_depth) - 1
    return np.random.default_rng(seed).integers(-peak // 2, 3 * peak // 2, shape).clip(0, peak).astype(np.int16)
