"""The order of a block's coefficients, in either codec."""

import numpy as np

from saabcodec.common.scans import DIAGONAL, block_scan
from saabcodec.extended.transform.scans import coded_shape, diagonal


def diagonal_scan(codec: str, width: int, height: int) -> np.ndarray:
    """The raster index of each coded coefficient, in the codec's order."""
    if codec == "hevc":
        return np.array(block_scan(width.bit_length() - 1, DIAGONAL))
    columns, rows = coded_shape(width.bit_length() - 1, height.bit_length() - 1)
    y, x = np.divmod(diagonal(columns, rows), columns)
    return y * width + x
