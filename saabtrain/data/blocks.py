"""Residual blocks on their way from an encoder or a file to the trainer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saabtrain.options import Shape


@dataclass(frozen=True)
class Blocks:
    """The upright transform blocks of one shape and plane class, at one QP."""

    inputs: np.ndarray  # int16 (n, H*W): samples in raster order
    modes: np.ndarray
    is_coded: np.ndarray  # with coefficients
    step: float  # of the quantiser, on the scale of `inputs`
    bit_depth: int = 8  # of that scale


# A picture's blocks of a shape, in luma or in chroma
BlockSource = Callable[[Shape, bool], Blocks]


def shape_name(shape: Shape) -> str:
    return f"{shape[0]}x{shape[1]}"
