"""What the samples of a frame mean."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH, check_picture_size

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


def _nearest_fraction(name: str, value: object, max_term: int) -> Fraction:
    if isinstance(value, Fraction) and 0 < value.numerator <= max_term and value.denominator <= max_term:
        return value
    if not isinstance(value, int | float | Fraction | np.number) or not 0 < value < float("inf"):
        raise SaabError(f"{name} must be a positive number, not {value!r}")
    exact = value if isinstance(value, Fraction) else Fraction(float(value))
    proper = max(min(exact, 1 / exact), Fraction(1, max_term)).limit_denominator(max_term)
    return proper if exact <= 1 else 1 / proper
