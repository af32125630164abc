"""Frames of planar video and their format."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

CHROMA_FORMATS = ("400", "420", "422", "444")  # indexed by chroma_format_idc
UNSPECIFIED = 2  # the colour code point of ITU-T H.273 that claims nothing


@dataclass(frozen=True)
class VideoFormat:
    """What a frame's samples mean. Chroma planes of odd sizes round up."""

    width: int
    height: int
    chroma: str = "420"
    bit_depth: int = 8
    fps: Fraction = Fraction(25)
    aspect: Fraction | None = None  # of one sample; None is unknown
    full_range: bool = False
    chroma_siting: int = 0  # chroma_sample_loc_type: 0 left, 1 centre, 2 top left
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED

    @property
    def chroma_shift(self) -> tuple[int, int]:
        """Log2 of the chroma subsampling, as (horizontal, vertical)."""
        return int(self.chroma in ("420", "422")), int(self.chroma == "420")

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """(rows, columns) of each plane: one for 4:0:0, else three."""
        shift_x, shift_y = self.chroma_shift
        chroma = ((self.height + shift_y) >> shift_y, (self.width + shift_x) >> shift_x)
        return ((self.height, self.width),) + (() if self.chroma == "400" else (chroma, chroma))

    @property
    def dtype(self) -> np.dtype:
        """The type of a sample."""
        return np.dtype(np.uint8 if self.bit_depth == 8 else np.uint16)


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture: a 2-D array for Y, and for Cb and Cr unless the format is 4:0:0."""

    planes: tuple[np.ndarray, ...]
    format: VideoFormat
