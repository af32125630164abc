"""The scans as tables, and which of them a block takes."""

import numpy as np

from saabcodec.common.scans import DIAGONAL, HORIZONTAL, VERTICAL, block_scan, grid_scan
from saabcodec.native import inline, table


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
