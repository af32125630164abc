"""Changing a frame's bit depth, as HM and VTM do: by shifting."""

from dataclasses import replace

import numpy as np

from saabcodec.frames import Frame


def at_depth(frame: Frame, depth: int) -> Frame:
    """Deeper samples are shifted up. Shallower ones are rounded, halves up, and clipped."""
    shift = depth - frame.format.bit_depth
    if not shift:
        return frame
    format = replace(frame.format, bit_depth=depth)

    def scaled(plane: np.ndarray) -> np.ndarray:
        if shift > 0:
            return plane.astype(format.dtype) << shift
        return np.minimum((plane + (1 << (-shift - 1))) >> -shift, format.max_sample).astype(format.dtype)

    return Frame(tuple(map(scaled, frame.planes)), format)
