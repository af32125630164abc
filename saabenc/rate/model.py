"""A rough count of a picture's bits at every QP, from its DCT alone, and the fine steps between whole QPs."""

from dataclasses import dataclass, replace

import numpy as np

from saabcodec.frames import Frame
from saabcodec.transform.dct import dct_matrix
from saabenc.codecs import QP_BLOCK
from saabenc.options import MAX_QP
from saabenc.qp_maps import map_shape

TILE_BLOCKS = 4  # a tile is 64x64 luma samples
UNITS_A_BIT = 6  # as there are six QPs to an octave

_SIDE = QP_BLOCK // 2  # two 8x8 blocks, on the diagonal, stand for each block
_DCT = dct_matrix(_SIDE).astype(np.float64)  # whole numbers, so that products are exact
_GAIN_BITS = 15  # of the 2-D transform
_FRACTION_BITS = 2  # that a magnitude keeps
# A magnitude's class is 6 log2 of it, rounded down. Half the quantiser step of QP 0 would be of class _HALF_STEP.
_CLASSES = np.array([max((size**6).bit_length() - 1, 0) for size in range(1 << 10 + _FRACTION_BITS)], np.uint8)
_CLASS_COUNT = int(_CLASSES[-1]) + 1
_HALF_STEP = 6 * (_FRACTION_BITS - 1) - 4


def block_costs(frame: Frame) -> np.ndarray:
    """The cost of each luma block at each QP, as (rows, columns, QPs), in 1 / UNITS_A_BIT bits.

    An AC coefficient costs nothing up to half a step, five bits at a whole step, and one more for each octave. Only
    the shape of this curve matters, since real encodings scale it.
    """
    rows, columns = map_shape(frame.format)
    qps = np.arange(MAX_QP + 1)
    above = np.maximum(np.arange(_CLASS_COUNT)[:, None] - _HALF_STEP - qps, 0)
    by_class = 2.0 * np.minimum(5 * above, 4 * UNITS_A_BIT + above)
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
    sizes = np.abs(coefficients).astype(np.intp).reshape(blocks.shape) >> _GAIN_BITS - _FRACTION_BITS + bit_depth - 8
    sizes[0, :, :, 0] = 0  # prediction takes the DC
    bins = _CLASSES.take(sizes, mode="clip") + _CLASS_COUNT * np.arange(count)[:, None, None]
    return np.bincount(bins.ravel(), minlength=count * _CLASS_COUNT).reshape(count, _CLASS_COUNT)


def costs_at(costs: np.ndarray, qps: np.ndarray) -> np.ndarray:
    """Each block's cost at a QP of its own."""
    return np.take_along_axis(costs, np.clip(qps, 0, MAX_QP)[..., None], axis=-1)[..., 0]


class Ladder:
    """All the ways to quantise a picture, numbered from the finest. Each rung raises one more block's QP by one."""

    def __init__(self, costs: np.ndarray, offsets: np.ndarray) -> None:
        self.costs, self.offsets = costs, offsets
        self.blocks = offsets.size  # and so the rungs from one whole QP to the next
        self._lowest_qp = -int(offsets.max())
        self.last = (MAX_QP - int(offsets.min()) - self._lowest_qp) * self.blocks
        self._order = _raising_order(*offsets.shape)

    def qps(self, rung: int) -> np.ndarray:
        """Of each block."""
        whole, raised = divmod(rung, self.blocks)
        qps = self.offsets + (self._lowest_qp + whole)
        qps.flat[self._order[:raised]] += 1
        return np.clip(qps, 0, MAX_QP)

    def cost(self, rung: int) -> int:
        return int(costs_at(self.costs, self.qps(rung)).sum(dtype=np.int64))

    def rung_for(self, cost: float) -> int:
        """The first that costs no more, or else the last."""
        low, high = 0, self.last
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.cost(middle) <= cost else (middle + 1, high)
        return low


def _raising_order(rows: int, columns: int) -> np.ndarray:
    """Rows of tiles, spread evenly over the picture, each in coding order: the QP seldom changes, and costs little."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    band = row // TILE_BLOCKS
    bit_reversed = np.sum([(band >> bit & 1) << 15 - bit for bit in range(16)], axis=0)
    return np.lexsort((column & 1, row & 1, column & 2, row & 2, column // TILE_BLOCKS, bit_reversed))


@dataclass(frozen=True)
class Trend:
    """How real bytes follow the model's cost, near a point where both are known."""

    cost: float = 8 * UNITS_A_BIT
    size: float = 1  # bytes, without headers
    elasticity: float = 1  # the size grows by so many per cent for each of the cost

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
