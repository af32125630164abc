"""Tells screenshots from camera pictures."""

import numpy as np

from saabcodec.frames import Frame

# Of the steps between neighbouring luma samples. In the training pictures, 84% or more of a screenshot's are 0, and
# 24% or more of the others are sharp. Camera pictures stay well under one of these.
FLAT_SHARE, SHARP_SHARE = 0.7, 0.12
SHARP_STEP = 32  # at 8 bits
_ROW_SPACING = 3


def is_screen_content(frame: Frame) -> bool:
    steps = np.abs(np.diff(frame.planes[0][::_ROW_SPACING].astype(np.int16)))
    uneven, sharp = np.count_nonzero(steps), np.count_nonzero(steps > SHARP_STEP << (frame.format.bit_depth - 8))
    return bool(uneven < (1 - FLAT_SHARE) * steps.size and sharp > SHARP_SHARE * uneven)
