"""From the bytes of one frame to its planes."""

import numpy as np

from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video.spelling import PixelFormat

PLANAR = PixelFormat()
_WORD_BITS = 16


def stored_bytes(format: VideoFormat, pixels: PixelFormat) -> int:
    """The size of one frame. Packed 4:2:2 pads odd widths to a whole pair."""
    padding = format.height * (format.width % 2) if "," not in pixels.order else 0
    return format.frame_bytes + padding * format.dtype.itemsize


def unpack_frame(data: np.ndarray, format: VideoFormat, pixels: PixelFormat = PLANAR) -> Frame:
    """Split a frame's bytes. Planar little-endian samples are not copied."""
    samples = data.view(format.dtype.newbyteorder(">" if pixels.big_endian else "<")).astype(format.dtype, copy=False)
    if pixels.high_bits:
        samples = samples >> (_WORD_BITS - format.bit_depth)
    planes = (
        _split_planes(samples, format, pixels.order)
        if "," in pixels.order
        else _split_packed(samples, format, pixels.order)
    )
    return Frame(tuple(np.ascontiguousarray(planes[letter]) for letter in "yuv" if letter in planes), format)


def _split_planes(samples: np.ndarray, format: VideoFormat, order: str) -> dict[str, np.ndarray]:
    planes = {}
    for letters, (rows, columns) in zip(order.split(","), format.plane_shapes, strict=False):
        stored, samples = np.split(samples, [rows * columns * len(letters)])
        for index, letter in enumerate(letters):
            planes[letter] = stored[index :: len(letters)].reshape(rows, columns)
    return planes


def _split_packed(samples: np.ndarray, format: VideoFormat, order: str) -> dict[str, np.ndarray]:
    rows = samples.reshape(format.height, -1)
    chroma = {letter: rows[:, order.index(letter) :: len(order)] for letter in "uv"}
    return {"y": rows[:, order.index("y") :: 2][:, : format.width], **chroma}
