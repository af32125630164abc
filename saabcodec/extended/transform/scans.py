"""The order in which a block's coefficients are coded, and which earlier ones each looks to for its context."""

import functools

import numpy as np

from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_COEFFICIENTS
from saabcodec.native import I16, I32, Struct, array

HISTORY = 31  # a coefficient can look at the levels of so many later scan positions, which are coded before it
NEIGHBOURS = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))  # (x, y), in a 2-D spectrum
IN_LINE = (1 << len(NEIGHBOURS)) - 1  # the outputs of a learned matrix have only their order: the next five


class Scan(Struct):
    raster: I16 = array(MAX_COEFFICIENTS)  # of each scan position, among the coded coefficients
    positions: I16 = array(MAX_COEFFICIENTS)  # the inverse
    templates: I32 = array(MAX_COEFFICIENTS)  # bit i: the position i + 1 later is a neighbour


def coded_shape(log2_width: int, log2_height: int) -> tuple[int, int]:
    """The columns and rows of a block's coded coefficients."""
    return 1 << min(log2_width, LOG2_CODED_SIDE), 1 << min(log2_height, LOG2_CODED_SIDE)


@functools.cache
def diagonal(columns: int, rows: int) -> np.ndarray:
    """The raster index of each step: one anti-diagonal after another, each from bottom left to top right."""
    y, x = np.divmod(np.arange(columns * rows), columns)
    return np.lexsort((x, x + y))


def fill_scan(scan: np.void, columns: int, rows: int, head: tuple[int, ...], learned: int) -> None:
    """A scan that visits the raster indices `head` first. Its first `learned` coefficients are a matrix's outputs."""
    count, raster = columns * rows, diagonal(columns, rows)
    if head:
        raster = np.concatenate([head, raster[~np.isin(raster, head)]])
    positions = np.argsort(raster)
    padded = np.pad(positions.reshape(rows, columns), (0, 2))
    y, x = np.divmod(raster, columns)
    ahead = np.array([padded[y + down, x + right] for right, down in NEIGHBOURS]) - np.arange(count) - 1
    templates = np.where((ahead >= 0) & (ahead < HISTORY), 1 << np.clip(ahead, 0, HISTORY), 0).sum(0)
    templates[:learned] = IN_LINE
    scan["raster"][:count], scan["positions"][:count], scan["templates"][:count] = raster, positions, templates
