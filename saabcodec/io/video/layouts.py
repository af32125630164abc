"""Between the bytes of one frame and its planes."""

import numpy as np

from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video.spelling import PLANAR, PixelFormat

WORD_BITS = 16
_WORD_MAX = (1 << WORD_BITS) - 1


def stored_bytes(format: VideoFormat, pixels: PixelFormat) -> int:
    """The size of one frame."""
    return (
        sum(rows * columns * len(letters) for letters, rows, columns in _runs(format, pixels)) * format.dtype.itemsize
    )


def stored_samples(data: np.ndarray, format: VideoFormat, pixels: PixelFormat) -> np.ndarray:
    """A frame's bytes as the numbers that they store."""
    return data.view(_stored_type(format, pixels)).astype(format.dtype, copy=False)


def unpack_frame(data: np.ndarray, format: VideoFormat, pixels: PixelFormat = PLANAR) -> Frame:
    """Split a frame's bytes. Planar little-endian samples are not copied."""
    samples = stored_samples(data, format, pixels)
    if pixels.high_bits:
        samples = samples >> (WORD_BITS - format.bit_depth)
    elif pixels.stretched:
        samples = _rescaled(samples, _WORD_MAX, format.max_sample)
    views = _views(samples, format, pixels)
    return Frame(tuple(np.ascontiguousarray(views[letter]) for letter in _plane_letters(format, pixels)), format)


def pack_frame(frame: Frame, pixels: PixelFormat) -> np.ndarray:
    """The samples as a file stores them. Alpha is opaque. The layout must have the frame's chroma format and depth."""
    format = frame.format
    samples = np.full(stored_bytes(format, pixels) // format.dtype.itemsize, format.max_sample, format.dtype)
    views = _views(samples, format, pixels)
    for letter, plane in zip(_plane_letters(format, pixels), frame.planes, strict=True):
        views[letter][:] = plane
    if pixels.high_bits:
        samples <<= WORD_BITS - format.bit_depth
    elif pixels.stretched:
        samples = _rescaled(samples, format.max_sample, _WORD_MAX)
    return samples.astype(_stored_type(format, pixels), copy=False)


def little_endian(plane: np.ndarray) -> np.ndarray:
    """A plane as plain planar video stores it."""
    return np.ascontiguousarray(plane, plane.dtype.newbyteorder("<"))


def _stored_type(format: VideoFormat, pixels: PixelFormat) -> np.dtype:
    return format.dtype.newbyteorder(">" if pixels.big_endian else "<")


def _plane_letters(format: VideoFormat, pixels: PixelFormat) -> str:
    """HEVC codes RGB as G, B and R in the places of Y, Cb and Cr."""
    return "gbr" if pixels.is_rgb else "yuv"[: len(format.plane_shapes)]


def _runs(format: VideoFormat, pixels: PixelFormat) -> list[tuple[str, int, int]]:
    """Each stored plane's letters, rows and columns. Packed 4:2:2 pads odd widths to a whole pair."""
    runs = ["y"] if format.chroma == "400" else pixels.order.split(",")
    return [(letters, *format.plane_shapes[1 if set(letters) & set("uv") else 0]) for letters in runs]


def _views(samples: np.ndarray, format: VideoFormat, pixels: PixelFormat) -> dict[str, np.ndarray]:
    views = {}
    for letters, rows, columns in _runs(format, pixels):
        run, samples = np.split(samples, [rows * columns * len(letters)])
        for letter in set(letters):
            step = len(letters) // letters.count(letter)
            views[letter] = run.reshape(rows, -1)[:, letters.index(letter) :: step][:, : format.width]
    return views


def _rescaled(samples: np.ndarray, white: int, new_white: int) -> np.ndarray:
    return ((samples.astype(np.uint32) * new_white + white // 2) // white).astype(np.uint16)
