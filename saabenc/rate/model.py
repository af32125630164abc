"""A rough count of a picture's bits at every QP, from its DCT alone, and the fine steps between whole QPs."""

from dataclasses import dataclass, replace

import numpy as np

from saabcodec.common.matrices import dct_matrix
from saabcodec.frames import Frame
from saabcodec.limits import MAX_QP
from saabenc.encoder import QP_BLOCK
from saabenc.qp_maps import map_shape

TILE_BLOCKS = 4  # a tile is 64x64 luma samples
UNITS_A_BIT = 6  # as there are six QPs to an octave

_SIDE = QP_BLOCK // 2  # two 8x8 blocks, on the diagonal, stand for each block
_DCT = dct_matrix(_SIDE).astype(np.float64)  # whole numbers, so that products are exact
_GAIN_BITS = 15  # of the 2-D transform
_FRACTION_BITS = 2  # that a magnitude keeps
# A magnitude's class is 6 log2 of it, rounded down: one more is one QP more. Class 0 is 0.4 steps of QP 0.
_CLASSES = np.array([max((size**6).bit_length() - 1, 0) for size in range(1 << 10 + _FRACTION_BITS)], np.uint8)
_CLASS_COUNT = int(_CLASSES[-1]) + 1


def block_costs(frame: Frame) -> np.ndarray:
    """The cost of each luma block at each QP, as (rows, columns, QPs), in 1 / UNITS_A_BIT bits.

    A coefficient costs nothing up to 0.4 steps, three bits at twice that, and one more for each octave. Real encodings
    scale this curve, so mostly its shape matters. It was chosen with saabeval/bench/sizes.py.
    """
    rows, columns = map_shape(frame.format)
    qps = np.arange(MAX_QP + 1)
    above = np.maximum(np.arange(_CLASS_COUNT)[:, None] - qps, 0)
    by_class = 2.0 * np.minimum(3 * above, 2 * UNITS_A_BIT + above)
    by_class[0] = 0
    side_information = MAX_QP + 5 - qps  # and so every step up in QP saves something
    costs = np.empty((rows, columns, len(qps)), np.int32)
    for row in range(rows):
        strip = frame.planes[0][row * QP_BLOCK : (row + 1) * QP_BLOCK]
        costs[row] = _class_counts(strip, frame.format.bit_depth) @ by_class + side_information
    return costs


def _class_counts(strip: np.ndarray, bit_depth: int) -> np.ndarray:
    """For each block of a row of blocks, how many coefficients fall in each class."""
    if any(missing := [-side % QP_BLOCK for side in strip.shape]):
        strip = np.pad(strip, [(0, count) for count in missing], "edge")
    count = strip.shape[1] // QP_BLOCK
    halves = strip.reshape(2, _SIDE, count, 2, _SIDE)
    blocks = np.stack([halves[0, :, :, 0], halves[1, :, :, 1]], axis=2)  # as (y, block, half, x)
    coefficients = (_DCT @ blocks.reshape(_SIDE, -1)).reshape(-1, _SIDE) @ _DCT.T
    coefficients = coefficients.reshape(blocks.shape)
    dc = coefficients[0, :, :, 0]
    dc[:] = dc - dc[:, ::-1]  # prediction takes the level, and leaves about the difference between neighbours
    sizes = np.abs(coefficients).astype(np.intp) >> _GAIN_BITS - _FRACTION_BITS + bit_depth - 8
    bins = _CLASSES.take(sizes, mode="clip") + _CLASS_COUNT * np.arange(count)[:, None, None]
    return np.bincount(bins.ravel(), minlength=count * _CLASS_COUNT).reshape(count, _CLASS_COUNT)


def costs_at(costs: np.ndarray, qps: np.ndarray) -> np.ndarray:
    """Each block's cost at a QP of its own."""
    return np.take_along_axis(costs, np.clip(qps, 0, MAX_QP)[..., None], axis=-1)[..., 0]


def total_cost(costs: np.ndarray, qps: np.ndarray) -> int:
    return int(costs_at(costs, qps).sum(dtype=np.int64))


class Ladder:
    """All the ways to quantise a picture, numbered from the finest. Each rung raises one more block's QP by one."""

    def __init__(self, costs: np.ndarray, offsets: np.ndarray) -> None:
        self.costs, self.offsets = costs, offsets
        self.blocks = offsets.size  # and so the rungs from one whole QP to the next
        self._lowest_qp = -int(offsets.max())
        self.last = (MAX_QP - int(offsets.min()) - self._lowest_qp) * self.blocks
        self._order, self._coding_order = _block_orders(*offsets.shape)

    def qps(self, rung: int) -> np.ndarray:
        """Of each block."""
        whole, raised = divmod(rung, self.blocks)
        qps = self.offsets + (self._lowest_qp + whole)
        qps.flat[self._order[:raised]] += 1
        return np.clip(qps, 0, MAX_QP)

    def cost(self, rung: int) -> int:
        return total_cost(self.costs, self.qps(rung))

    def rung_for(self, cost: float) -> int:
        """The first that costs no more, or else the last."""
        low, high = 0, self.last
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.cost(middle) <= cost else (middle + 1, high)
        return low

    def trimmed(self, qps: np.ndarray, cost: float) -> np.ndarray | None:
        """`qps`, one higher or lower in so many of the last blocks that they cost `cost`, if that can be done.

        Any change upsets all later choices of an encoder, which moves the size by chance. Here few come later.
        """
        wanted = cost - total_cost(self.costs, qps)
        moved, backwards = np.clip(qps + (-1 if wanted > 0 else 1), 0, MAX_QP), self._coding_order[::-1]
        changes = np.abs(costs_at(self.costs, moved) - costs_at(self.costs, qps)).ravel()[backwards]
        count = int(np.searchsorted(np.cumsum(changes, dtype=np.int64), max(abs(wanted), 1))) + 1
        if count > self.blocks:
            return None
        trimmed = qps.copy()
        trimmed.flat[backwards[:count]] = moved.flat[backwards[:count]]
        return trimmed


def _block_orders(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of raising, and that of coding. Both keep a row of tiles together, so that the QP seldom changes.

    Raising takes those rows evenly from all over the picture.
    """
    row, column = np.indices((rows, columns)).reshape(2, -1)
    band, within_band = row // TILE_BLOCKS, (column & 1, row & 1, column & 2, row & 2, column // TILE_BLOCKS)
    bit_reversed = np.sum([(band >> bit & 1) << 15 - bit for bit in range(16)], axis=0)
    return np.lexsort((*within_band, bit_reversed)), np.lexsort((*within_band, band))


@dataclass(frozen=True)
class Trend:
    """How real bytes follow the model's cost, near a point where both are known."""

    cost: float
    size: float  # bytes, without headers
    elasticity: float = 1.1  # the size grows by so many per cent for each of the cost

    def cost_for(self, size: float) -> float:
        change = min(max(_change(self.size, size) / self.elasticity, -1.999999), 1.999999)
        return self.cost * (2 + change) / (2 - change)

    def through(self, cost: float, size: float, least_change: float) -> "Trend":
        """At a new point. The elasticity comes from both points, if their costs differ by `least_change`."""
        moved, change = replace(self, cost=cost, size=max(size, 1)), _change(self.cost, cost)
        if abs(change) < least_change:
            return moved
        return replace(moved, elasticity=min(max(_change(self.size, size) / change, 0.2), 4))


def _change(before: float, after: float) -> float:
    """Close to log(after / before), which would depend on the C library."""
    before, after = max(before, 1), max(after, 1)
    return 2 * (after - before) / (after + before)
