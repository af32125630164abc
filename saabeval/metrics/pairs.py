"""A decoded frame beside its source, as planes and as RGB."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from saabcodec.depths import at_depth
from saabcodec.frames import Frame
from saabcodec.io.pictures.picture import WHITE_8, WHITE_16, Picture
from saabcodec.io.video.colour import frame_to_pixels, pixels_to_frame
from saabeval.clips import Clip


class Channels(NamedTuple):
    """Two arrays of one shape, (channels, rows, columns), with values from 0 to `white`."""

    source: np.ndarray
    decoded: np.ndarray
    white: int


@dataclass(frozen=True, eq=False)
class Pair:
    clip: Clip
    source: Frame
    output: Frame | Picture  # as the coder gave it: planes, or the pixels of a picture file

    @cached_property
    def decoded(self) -> Frame:
        """In the source's format. Deeper samples are rounded back, and pixels are converted as the source's were."""
        if isinstance(self.output, Picture):
            return pixels_to_frame(self.output.pixels, self.source.format, self.output.white)
        return Frame(at_depth(self.output, self.source.format.bit_depth).planes, self.source.format)

    @cached_property
    def channels(self) -> Channels:
        """A picture's own pixels, in RGB or grey; the R, G and B of RGB video; or else luma."""
        if self.clip.is_picture:
            original = self.clip.original()
            both = (np.moveaxis(np.atleast_3d(pixels), 2, 0) for pixels in (original.pixels, self._pixels(original)))
            source, decoded = np.broadcast_arrays(*both)
            return Channels(source, decoded, original.white)
        order = (2, 0, 1) if self.clip.is_rgb else (0,)
        source, decoded = (np.stack([frame.planes[index] for index in order]) for frame in (self.source, self.decoded))
        return Channels(source, decoded, self.source.format.max_sample)

    def _pixels(self, original: Picture) -> np.ndarray:
        """The decoded picture as a file of the original's depth would hold it."""
        if isinstance(self.output, Picture):
            pixels, white = self.output.pixels, self.output.white
        elif original.white == WHITE_8:
            pixels, white = frame_to_pixels(self.decoded, np.uint8), WHITE_8
        else:
            pixels, white = frame_to_pixels(self.decoded, np.uint16), WHITE_16
        return pixels if white == original.white else np.rint(pixels * (original.white / white)).astype(np.uint16)


class Scorer(Protocol):
    """Takes a clip's frames one by one, and then gives a number for each."""

    def add(self, pair: Pair) -> None: ...

    def finish(self) -> list[float]: ...


def mean_squared_error(first: np.ndarray, second: np.ndarray) -> float:
    error = np.subtract(first, second, dtype=np.int64)
    return int(np.square(error, out=error).sum()) / error.size
