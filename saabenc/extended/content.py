"""What a glance at a picture tells: whether it is a screenshot or holds one, and about how many bits it will take."""

import math
from dataclasses import dataclass

import numpy as np

from saabcodec.frames import Frame

# Of the differences between neighbouring luma samples. In the training screenshots 84% or more are 0, and 24% or more
# of the others are sharp. Camera pictures stay well under one of these.
FLAT_SHARE, SHARP_SHARE = 0.7, 0.12
SHARP = 32
# A tile has screen content if much of it is flat, and many steps lead straight out of a flat run. Of the training
# photographs no tile has, and of most training screenshots 10% or more.
TILE, TILE_FLAT_SHARE, STEP = 48, 0.4, 24
TILE_STEPS = 22  # the edge of a black bar gives 16
SCREEN_TILES = 0.01  # the share from which block copy and palettes are worth their time
# A tile has camera content if little of it is flat. The learned predictors save 2 to 3% there, and cost text 1%.
CAMERA_FLAT_SHARE, CAMERA_TILES = 0.3, 0.06
# Bits a sample are about BITS_POWER'th power of the mean of log2(1 + (difference / step)^2), but for a factor.
BITS_POWER = 0.7  # `python -m saabtrain.tuning.search` measures it
LEAST_DETAIL = 0.002  # of that mean
_ROW_SPACING = 3


def _tile_shares(sizes: np.ndarray) -> tuple[float, float]:
    """Those of screen and of camera content, from the sizes of the differences along some rows."""
    height = TILE // _ROW_SPACING
    rows, columns = len(sizes) // height, (sizes.shape[1] - 2) // TILE
    if rows < 1 or columns < 1:
        return 0.0, 0.0

    def tile_sums(marks: np.ndarray) -> np.ndarray:
        strips = marks[: rows * height, : columns * TILE].reshape(rows, height, -1).sum(1, dtype=np.uint8)
        return strips.reshape(rows, columns, TILE).sum(2)

    is_flat, is_step = sizes == 0, sizes >= STEP
    is_run = is_flat[:, :-1] & is_flat[:, 1:]
    steps = (is_run[:, :-1] & is_step[:, 2:]) | (is_step[:, :-2] & is_run[:, 1:])
    flat_shares = tile_sums(is_flat) / (height * TILE)
    is_screen = (tile_sums(steps) >= TILE_STEPS) & (flat_shares >= TILE_FLAT_SHARE)
    return float(is_screen.mean()), float(np.mean(flat_shares < CAMERA_FLAT_SHARE))


@dataclass(frozen=True)
class Content:
    counts: np.ndarray  # of each size of a difference, on the scale of 8 bits
    screen_tiles: float  # their share
    camera_tiles: float

    @classmethod
    def of(cls, frame: Frame) -> "Content":
        rows = (frame.planes[0][::_ROW_SPACING] >> (frame.format.bit_depth - 8)).astype(np.int16)
        sizes = np.abs(np.diff(rows))
        return cls(np.bincount(sizes.ravel(), minlength=256), *_tile_shares(sizes))

    @property
    def has_screen(self) -> bool:
        return self.is_screen or self.screen_tiles >= SCREEN_TILES

    @property
    def has_camera(self) -> bool:
        return self.camera_tiles >= CAMERA_TILES

    @property
    def is_screen(self) -> bool:
        uneven = self.counts[1:].sum()
        return bool(uneven < (1 - FLAT_SHARE) * self.counts.sum() and self.counts[SHARP:].sum() > SHARP_SHARE * uneven)

    def log2_bits(self, qp: int) -> float:
        """Rounded, so that no decision hangs on the last bit of a logarithm."""
        thousandths = np.rint(1000 * np.log2(1 + np.arange(256) ** 2 / 2 ** ((qp - 4) / 3))).astype(np.int64)
        detail = int(self.counts @ thousandths) / (1000 * max(int(self.counts.sum()), 1))
        return round(BITS_POWER * math.log2(detail + LEAST_DETAIL), 2)
