"""Chooses a 4:2:0 picture's chroma QP offsets, so that bits go to the plane where they buy the most PSNR.

A plane's PSNR moves with its error's share of what is left, so a cleaner plane earns a finer quantiser. The errors are
foretold from the source's DCT. All sums are of whole numbers, and so the same on every machine.
"""

import numpy as np

from saabcodec.common.matrices import dct_matrix
from saabcodec.common.quantiser import LEVEL_SCALE, chroma_qp
from saabcodec.frames import Frame
from saabcodec.hevc.picture import CHROMA_420
from saabcodec.native import interpreted

# `python -m saabtrain.tuning.balance` fits this, so that the offsets cost 0.3% of BD-rate in Y.
CHROMA_WORTH = 0.275  # of a squared error, where a chroma plane has luma's PSNR
MAX_OFFSET = 4  # downwards. A coarser chroma would flatter Y at the cost of YUV.

_SIDE = 8
_MAX_BANDS = 32  # of 16 luma rows, spread over the picture, stand for it
_DCT = dct_matrix(_SIDE).astype(np.float64)
_GAIN_BITS = 15  # of the 2-D transform
_STEP_BITS = 6  # of LEVEL_SCALE
_DEAD_ZONE, _CODED_ERROR = 2, 10  # a square under the step's over the first is lost; others leave it over the second


def chroma_offsets(frame: Frame, qp: int) -> tuple[int, int]:
    """pps_cb_qp_offset and pps_cr_qp_offset. A plane's errors weigh twice as much for each 3 that its QP is lower."""
    if frame.format.chroma != "420" or min(frame.planes[0].shape) < 2 * _SIDE:
        return 0, 0
    bands = len(frame.planes[0]) // (2 * _SIDE)
    chosen, depth = range(0, bands, -(-bands // _MAX_BANDS)), frame.format.bit_depth
    luma = _squares(frame.planes[0], [2 * band + half for band in chosen for half in (0, 1)], depth)
    chromas = (_squares(plane, list(chosen), depth) for plane in frame.planes[1:])
    luma_error = max(_mean_error(luma, qp), 1)
    cb, cr = (_offset(squares, qp, luma_error) for squares in chromas)
    return cb, cr


def _offset(squares: np.ndarray, qp: int, luma_error: int) -> int:
    """The offset whose weight is nearest to what the plane's error is worth. A flat plane needs none."""
    usual = int(interpreted(chroma_qp)(CHROMA_420, qp))
    if not (error := _mean_error(squares, usual)):
        return 0
    worth = CHROMA_WORTH * luma_error / error

    def miss(offset: int) -> float:
        ratio = worth * worth * worth * 2.0 ** (int(interpreted(chroma_qp)(CHROMA_420, qp + offset)) - qp)
        return max(ratio, 1 / ratio)

    return min(range(0, -min(MAX_OFFSET, qp) - 1, -1), key=miss)


def _squares(plane: np.ndarray, chosen: list[int], bit_depth: int) -> np.ndarray:
    """Of the AC coefficients of some rows of whole blocks, on the scale of 8-bit samples and LEVEL_SCALE."""
    columns = plane.shape[1] // _SIDE
    strips = np.array([plane[row * _SIDE : (row + 1) * _SIDE, : columns * _SIDE] for row in chosen])
    coefficients = (_DCT @ strips).reshape(-1, _SIDE) @ _DCT.T
    sizes = np.abs(coefficients).astype(np.int64) >> _GAIN_BITS - _STEP_BITS + bit_depth - 8
    sizes.reshape(len(strips), _SIDE, columns, _SIDE)[:, 0, :, 0] = 0
    return sizes * sizes


def _mean_error(squares: np.ndarray, qp: int) -> int:
    step = int(LEVEL_SCALE[qp % 6]) << qp // 6
    errors = np.where(squares < step * step // _DEAD_ZONE, squares, step * step // _CODED_ERROR)
    return int(errors.sum()) // errors.size
