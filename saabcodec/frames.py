"""Frames of planar video and their format."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH, check_picture_size

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import DTypeLike
    from PIL.Image import Image

CHROMA_FORMATS = ("400", "420", "422", "444")  # indexed by chroma_format_idc
UNSPECIFIED = 2  # the colour code point of ITU-T H.273 that claims nothing
DEFAULT_FPS = Fraction(25)
SITING_LEFT, SITING_CENTRE, SITING_TOP_LEFT = range(3)

_MAX_RATE_TERM = (1 << 32) - 1  # vui_time_scale and vui_num_units_in_tick
_MAX_ASPECT_TERM = (1 << 16) - 1  # sar_width and sar_height
_CODE_RANGES = {
    "bit_depth": range(MIN_BIT_DEPTH, MAX_BIT_DEPTH + 1),
    "chroma_siting": range(6),
    "matrix": range(256),
    "primaries": range(256),
    "transfer": range(256),
}


@dataclass(frozen=True)
class VideoFormat:
    """What a frame's samples mean. Chroma planes of odd sizes round up.

    `fps` and `aspect` become the nearest fractions that a stream can carry.
    """

    width: int
    height: int
    chroma: str = "420"
    bit_depth: int = 8
    fps: Fraction = DEFAULT_FPS
    aspect: Fraction | None = None  # of one sample; None is unknown
    full_range: bool = False
    chroma_siting: int = 0  # chroma_sample_loc_type: 0 left, 1 centre, 2 top left
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED

    def __post_init__(self) -> None:
        for name in ("width", "height", *_CODE_RANGES):
            value = getattr(self, name)
            if not isinstance(value, Integral):
                raise SaabError(f"{name} must be an integer, not {value!r}")
            object.__setattr__(self, name, int(value))
        for name, allowed in _CODE_RANGES.items():
            if getattr(self, name) not in allowed:
                raise SaabError(f"{name} must be from {allowed[0]} to {allowed[-1]}, not {getattr(self, name)}")
        check_picture_size(self.width, self.height, "video format")
        if self.chroma not in CHROMA_FORMATS:
            raise SaabError(f"chroma must be one of the strings {CHROMA_FORMATS}, not {self.chroma!r}")
        object.__setattr__(self, "fps", _nearest_fraction("fps", self.fps, _MAX_RATE_TERM))
        if self.aspect is not None:
            object.__setattr__(self, "aspect", _nearest_fraction("aspect", self.aspect, _MAX_ASPECT_TERM))

    def __str__(self) -> str:
        return f"{self.width}x{self.height} {':'.join(self.chroma)} {self.bit_depth}-bit"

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

    @property
    def max_sample(self) -> int:
        """The largest value of a sample."""
        return (1 << self.bit_depth) - 1

    @property
    def frame_bytes(self) -> int:
        """The size of one frame as planar raw video."""
        return sum(rows * columns for rows, columns in self.plane_shapes) * self.dtype.itemsize


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture: a 2-D array for Y, and for Cb and Cr unless the format is 4:0:0."""

    planes: tuple[np.ndarray, ...]
    format: VideoFormat

    def __post_init__(self) -> None:
        object.__setattr__(self, "planes", tuple(self.planes))
        shapes, dtype = self.format.plane_shapes, self.format.dtype
        if len(self.planes) != len(shapes):
            raise SaabError(f"a {self.format} frame has {len(shapes)} plane(s), not {len(self.planes)}")
        for name, plane, shape in zip(("Y", "Cb", "Cr"), self.planes, shapes, strict=False):
            if not isinstance(plane, np.ndarray) or plane.shape != shape or plane.dtype != dtype:
                found = f"{plane.dtype} {plane.shape}" if isinstance(plane, np.ndarray) else type(plane).__name__
                raise SaabError(f"plane {name} of a {self.format} frame must be a {dtype} {shape} array, not {found}")

    @staticmethod
    def from_rgb(
        pixels: "np.ndarray | Image", pix_fmt: str | None = None, *, note: "Callable[[str], object] | None" = None
    ) -> "Frame":
        """The frame that saabenc makes of a PNG with these pixels, under `--pix-fmt` if one is given.

        `pixels` is a PIL image, or a uint8 or uint16 array: (H, W, 3), or (H, W) for grey.
        """
        from saabcodec.io.video.pictures import frame_from_memory

        return frame_from_memory(pixels, pix_fmt, note)

    def to_rgb(self, dtype: "DTypeLike | None" = None) -> np.ndarray:
        """The pixels of the PNG that saabdec writes: (H, W, 3), or (H, W) for 4:0:0.

        They are uint8, or uint16 with a white of 65535 if the frame is deep, unless `dtype` asks for the other.
        """
        from saabcodec.io.video.colour import frame_to_pixels

        wanted = self.format.dtype if dtype is None else dtype
        if wanted not in (np.uint8, np.uint16, "uint8", "uint16"):
            raise SaabError(f"dtype must be np.uint8 or np.uint16, not {dtype!r}")
        return frame_to_pixels(self, np.uint8 if np.dtype(wanted) == np.uint8 else np.uint16)

    def check_range(self, source: str = "the frame") -> None:
        """Raise if a sample is above the bit depth. This reads every sample, so making a frame does not do it."""
        if self.format.bit_depth == MIN_BIT_DEPTH:
            return
        largest = max(int(plane.max()) for plane in self.planes)
        if largest > self.format.max_sample:
            raise SaabError(
                f"{source} has a sample of {largest}, above the {self.format.max_sample} that "
                f"{self.format.bit_depth} bits allow; check its bit depth and byte order"
            )


def owned_copy(frame: Frame) -> Frame:
    """The frame in new row-major arrays, for code that keeps it after its caller has moved on."""
    return Frame(tuple(np.array(plane, order="C") for plane in frame.planes), frame.format)


def _nearest_fraction(name: str, value: object, max_term: int) -> Fraction:
    if not isinstance(value, int | float | Fraction | np.number) or not 0 < value < float("inf"):
        raise SaabError(f"{name} must be a positive number, not {value!r}")
    exact = value if isinstance(value, Fraction) else Fraction(float(value))
    proper = max(min(exact, 1 / exact), Fraction(1, max_term)).limit_denominator(max_term)
    return proper if exact <= 1 else 1 / proper
