"""The record of a picture's transform blocks, the same for every codec. docs/blocks.md describes it to users.

A decoder makes a `new_block_log` for each inspected picture. For each block it calls `log_block` once the block is
predicted, and `log_levels` if it has any, and fills in the rest of `latest_block`. `finish_blocks` comes before the
loop filters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saabcodec.native import I16, I64, Ptr, Struct, array, compiled, inline, ndarray, pointer, records

PLANE_NAMES = ("y", "u", "v")
PRED_MODE_NAMES = ("intra", "copy", "palette")
COLUMNS = np.dtype(
    [
        ("plane", "U1"),
        *((name, "int32") for name in ("x", "y", "width", "height", "mode")),
        ("transform", "U12"),
        *((name, "int32") for name in ("bank", "kernel", "qp", "nonzero")),
        *((name, "float64") for name in ("bits", "residual_bits")),
        ("pred_mode", "U8"),
        *((name, "int32") for name in ("vector_x", "vector_y", "colours")),
    ]
)


@dataclass(frozen=True, eq=False)
class Blocks:
    """A picture's transform blocks: a row of `table` for each, in the order of the stream.

    `levels`, `prediction` and `residual` have an int16 array for each plane, of the coded size, in which a block's
    values lie at its own place. Prediction plus residual is the picture before its loop filters.
    """

    table: np.ndarray
    levels: tuple[np.ndarray, ...]
    prediction: tuple[np.ndarray, ...]
    residual: tuple[np.ndarray, ...]
    origin: tuple[int, int] = (0, 0)  # the luma (x, y) at which the frame begins, if the stream crops it there


class BlockRow(Struct):
    plane: int
    x: int  # in the plane's own samples
    y: int
    width: int
    height: int
    mode: int  # the codec's number for the prediction; -1 without one
    transform: int  # indexes the names given to `finish_blocks`
    bank: int  # in the kernel set; -1 unless the transform is learned
    kernel: int  # in the bank; likewise
    qp: int  # of this plane, without the offset for the bit depth
    nonzero: int  # levels
    bits: float  # all that was parsed since the block before: splits, modes and filter parameters too
    residual_bits: float  # of those, the transform's choice and the levels
    pred_mode: int  # indexes PRED_MODE_NAMES
    vector_x: int  # from a copied luma block to its source
    vector_y: int
    colours: int  # of a palette


class BlockLog(Struct):
    rows: Ptr[BlockRow]
    count: int
    capacity: int
    prediction: I16  # all planes
    levels: I16
    origin: I64 = array(3)
    stride: I64 = array(3)


def new_block_log(shapes: Sequence[tuple[int, int]], smallest: int = 16) -> BlockLog:
    """For planes of (rows, columns) that hold every block whole, each block of at least `smallest` samples."""
    log, samples = BlockLog(), 0
    for plane, (rows, columns) in enumerate(shapes):
        log.origin[plane], log.stride[plane] = samples, columns
        samples += rows * columns
    log.capacity = samples // smallest + 1
    log.rows = records(BlockRow, log.capacity)  # untouched pages cost nothing
    log.prediction, log.levels = pointer(np.zeros(samples, np.int16)), pointer(np.zeros(samples, np.int16))
    return log


@inline
def latest_block(log: BlockLog) -> BlockRow:
    return log.rows[log.count - 1]


@compiled
def log_block(log: BlockLog, plane: int, x: int, y: int, width: int, height: int, predicted: I16, stride: int) -> None:
    """Begin a row, with no levels and no learned kernel, and keep the block's prediction."""
    log.count = min(log.count + 1, log.capacity)
    block = latest_block(log)
    block.plane, block.x, block.y, block.width, block.height = plane, x, y, width, height
    block.bank = block.kernel = -1
    target = log.prediction + (log.origin[plane] + y * log.stride[plane] + x)
    for row in range(height):
        for column in range(width):
            target[row * log.stride[plane] + column] = predicted[row * stride + column]


@compiled
def log_levels(log: BlockLog, levels: I16, columns: int, rows: int, stride: int) -> None:
    """Keep the top left `columns` x `rows` levels of the latest block. The others are zero."""
    block = latest_block(log)
    target = log.levels + (log.origin[block.plane] + block.y * log.stride[block.plane] + block.x)
    for row in range(rows):
        for column in range(columns):
            level = levels[row * stride + column]
            target[row * log.stride[block.plane] + column] = level
            block.nonzero += int(level != 0)


def finish_blocks(log: BlockLog, unfiltered: Sequence[np.ndarray], transform_names: Sequence[str]) -> Blocks:
    """`unfiltered` are the reconstructed planes, of the log's shapes.

    Names that codecs share: "none" (no levels), "dct", "dst", "skip", "bypass", "pcm" and "learned".
    """
    rows, table = ndarray(log.rows)[: log.count], np.empty(log.count, COLUMNS)
    names = {"plane": PLANE_NAMES, "transform": transform_names, "pred_mode": PRED_MODE_NAMES}
    for column in COLUMNS.names or ():
        table[column] = np.array(names[column])[rows[column]] if column in names else rows[column]

    def planes(samples: I16) -> tuple[np.ndarray, ...]:
        starts = zip(ndarray(log.origin), unfiltered, strict=False)
        return tuple(ndarray(samples)[start : start + plane.size].reshape(plane.shape) for start, plane in starts)

    prediction = planes(log.prediction)
    residual = tuple(plane.astype(np.int16) - guess for plane, guess in zip(unfiltered, prediction, strict=True))
    return Blocks(table, planes(log.levels), prediction, residual)
