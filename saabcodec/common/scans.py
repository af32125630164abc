"""HEVC's coefficient scans (6.5.3 to 6.5.5). A block is scanned in groups of 4x4, the standard's sub-blocks."""

import numpy as np

DIAGONAL, HORIZONTAL, VERTICAL = range(3)  # scanIdx
MIRRORED = 3  # not in the standard: the diagonal scan of the transposed block
GROUP = 16
POSITIONS = tuple(range(GROUP))  # in a group


def grid_scan(side: int, scan: int) -> tuple[int, ...]:
    """The raster index of each step through a square grid."""
    y, x = np.divmod(np.arange(side * side), side)
    keys = {DIAGONAL: (x, x + y), HORIZONTAL: (x, y), VERTICAL: (y, x), MIRRORED: (y, x + y)}
    return tuple(np.lexsort(keys[scan]).tolist())


def block_scan(log2: int, scan: int) -> tuple[int, ...]:
    """The raster index of each coefficient of a block, in scan order."""
    group_y, group_x = np.divmod(grid_scan(1 << (log2 - 2), scan), 1 << (log2 - 2))
    y, x = np.divmod(grid_scan(4, scan), 4)
    return tuple((((4 * group_y[:, None] + y) << log2) + 4 * group_x[:, None] + x).ravel().tolist())
