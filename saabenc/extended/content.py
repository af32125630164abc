"""What a glance at a picture tells: whether it is a screenshot, and about how many bits it will take."""

import math
from dataclasses import dataclass

import numpy as np

from saabcodec.frames import Frame

# Of the differences between neighbouring luma samples. In the training screenshots 84% or more are 0, and 24% or more
# of the others are sharp. Camera pictures stay well under one of these.
FLAT_SHARE, SHARP_SHARE = 0.7, 0.12
SHARP = 32
# Bits a sample are about BITS_POWER'th power of the mean of log2(1 + (difference / step)^2), but for a factor.
BITS_POWER = 0.7  # `python -m saabtrain.tuning.search` measures it
LEAST_DETAIL = 0.002  # of that mean
_ROW_SPACING = 3


@dataclass(frozen=True)
class Content:
    counts: np.ndarray  # of each size of a difference, on the scale of 8 bits

    @classmethod
    def of(cls, frame: Frame) -> "Content":
        rows = (frame.planes[0][::_ROW_SPACING] >> (frame.format.bit_depth - 8)).astype(np.int16)
        return cls(np.bincount(np.abs(np.diff(rows)).ravel(), minlength=256))

    @property
    def is_screen(self) -> bool:
        uneven = self.counts[1:].sum()
        return bool(uneven < (1 - FLAT_SHARE) * self.counts.sum() and self.counts[SHARP:].sum() > SHARP_SHARE * uneven)

    def log2_bits(self, qp: int) -> float:
        """Rounded, so that no decision hangs on the last bit of a logarithm."""
        thousandths = np.rint(1000 * np.log2(1 + np.arange(256) ** 2 / 2 ** ((qp - 4) / 3))).astype(np.int64)
        detail = int(self.counts @ thousandths) / (1000 * max(int(self.counts.sum()), 1))
        return round(BITS_POWER * math.log2(detail + LEAST_DETAIL), 2)
