"""Frames of planar video."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.formats import VideoFormat as VideoFormat
from saabcodec.limits import MIN_BIT_DEPTH

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import DTypeLike
    from PIL.Image import Image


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
        from saabcodec.io.pictures.memory import planes_from_memory

        return Frame(*planes_from_memory(pixels, pix_fmt, note))

    def to_rgb(self, dtype: "DTypeLike | None" = None) -> np.ndarray:
        """The pixels of the PNG that saabdec writes: (H, W, 3), or (H, W) for 4:0:0.

        They are uint8, or uint16 with a white of 65535 if the frame is deep, unless `dtype` asks for the other.
        """
        from saabcodec.io.colour import planes_to_pixels

        wanted = self.format.dtype if dtype is None else dtype
        if wanted not in (np.uint8, np.uint16, "uint8", "uint16"):
            raise SaabError(f"dtype must be np.uint8 or np.uint16, not {dtype!r}")
        return planes_to_pixels(self.planes, self.format, np.uint8 if np.dtype(wanted) == np.uint8 else np.uint16)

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
