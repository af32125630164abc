"""How far a figure over some clips may lie from the figure over all clips like them.

The interval is the expanded percentile bootstrap (Hesterberg, "What teachers should know about the bootstrap", 2015).
The plain percentile interval is too narrow for the dozen clips of a test set, so its tails are taken further out:

    tail = Phi(-sqrt(n / (n - 1)) t(0.975, n - 1))
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, stdtrit

LEVEL = 0.95
RESAMPLES = 10_000
SEED = 0
MIN_CLIPS = 5  # no resampled mean leaves the clips' own range, and four clips lie to one side in one trial of eight
Interval = tuple[float, float]

DEFINITION = (
    f"Intervals hold the true mean with {LEVEL:.0%} confidence, if the clips are a fair sample: by seeded bootstrap "
    f"over the clips, or by Student's t for 2 to {MIN_CLIPS - 1} clips. One clip gives none."
)


def mean_interval(values: Sequence[float]) -> Interval | None:
    """It does not depend on the order of the values."""
    count, ordered = len(values), np.sort(values)
    if count < 2:
        return None
    if count >= MIN_CLIPS:
        return percentile_interval(ordered[resamples(count)].mean(1), count)
    mean, half = float(ordered.mean()), _student(count) * float(ordered.std(ddof=1)) / math.sqrt(count)
    return mean - half, mean + half


def resamples(count: int, times: int = RESAMPLES) -> np.ndarray:
    """Rows of `count` clips' numbers, drawn with replacement. numpy keeps RandomState's draws the same for ever."""
    return np.random.RandomState(SEED).randint(count, size=(times, count), dtype=np.int32)


def percentile_interval(figures: Sequence[float] | np.ndarray, count: int) -> Interval:
    """From a figure of each resample of `count` clips."""
    tail = ndtr(-math.sqrt(count / (count - 1)) * _student(count))
    low, high = np.quantile(figures, [tail, 1 - tail])
    return float(low), float(high)


def _student(count: int) -> float:
    return float(stdtrit(count - 1, (1 + LEVEL) / 2))
