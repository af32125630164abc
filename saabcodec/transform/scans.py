"""Coefficient scans (6.5.3 to 6.5.5). A block is scanned in groups of 4x4, the standard's sub-blocks."""

import numpy as np

from saabcodec.native import inline, table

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


def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    raster, order, groups = np.zeros((4, 4, 1024), int), np.zeros((4, 4, 1024), int), np.zeros((4, 4, 64), int)
    for size in range(4):
        for scan in range(4):
            steps = block_scan(size + 2, scan)
            raster[size, scan, : len(steps)] = steps
            order[size, scan, : len(steps)] = np.argsort(steps)
            y, x = np.divmod(grid_scan(1 << size, scan), 1 << size)
            groups[size, scan, : len(x)] = 8 * y + x
    return table(raster, "int16"), table(order, "int16"), table(groups, "uint8")


# Each is indexed [log2 - 2][scan]: scan position -> (y << log2) + x, its inverse, and group -> 8 * yS + xS.
RASTER_INDEX, SCAN_POSITION, GROUP_PLACE = _tables()

_SCAN_OF_MODE = table(
    [VERTICAL if 6 <= m <= 14 else HORIZONTAL if 22 <= m <= 30 else DIAGONAL for m in range(35)], "uint8"
)


@inline
def scan_of(log2: int, mode: int, full_size: bool) -> int:
    """scanIdx (7.4.9.11). `full_size` holds for luma, and for chroma in 4:4:4."""
    return _SCAN_OF_MODE[mode] if log2 == 2 or (log2 == 3 and full_size) else DIAGONAL
