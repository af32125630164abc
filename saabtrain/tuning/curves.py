"""The rate and distortion of real encodes, as the tuning scripts compare them."""

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.colour import is_rgb
from saabenc import CodedFrame
from saabtrain.holdout import rate_change

PLANE_WEIGHTS = (6, 1, 1)


def rd_point(coded: CodedFrame) -> tuple[int, int, float]:
    """The bytes, the error of Y, and that of YUV. Of an RGB picture both are that of RGB."""
    if is_rgb(coded.recon.format):
        return len(coded.data), sum(coded.squared_error), sum(coded.squared_error)
    logarithms = np.log(np.maximum(coded.squared_error, 1))
    mean = np.average(logarithms, weights=PLANE_WEIGHTS[: len(logarithms)])
    return len(coded.data), coded.squared_error[0], float(np.exp(mean))


def mean_bd_rates(anchors: np.ndarray, tests: np.ndarray) -> np.ndarray:
    """In Y and in YUV, from an `rd_point` for each picture and QP."""
    pairs = zip(anchors, tests, strict=True)
    rates = [[rate_change(old[:, [0, error]], new[:, [0, error]]) for error in (1, 2)] for old, new in pairs]
    if not (defined := [both for both in rates if None not in both]):
        raise SaabError("no input gives a BD-rate; use photographs or camera video")
    return np.mean(np.array(defined, float), 0)
