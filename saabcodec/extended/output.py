"""From a filtered plane to the samples that a decoder gives out."""

import numpy as np

from saabcodec.extended.picture import CHROMA, Picture, sample_offset
from saabcodec.frames import VideoFormat
from saabcodec.native import I16, U8, cast, compiled, load, pointer, reinterpret, store

_LANES = 32


@compiled
def _round_plane(
    picture: Picture, plane: int, samples: I16, rows: int, columns: int, bit_depth: int, target: U8
) -> None:
    """Each row's last vector spills into the next, and the last row's into spare room."""
    shift = picture.bit_depth - bit_depth
    for y in range(rows):
        row = samples + sample_offset(picture, plane, 0, y)
        for x in range(0, columns, _LANES):
            rounded = min((load(row + x, _LANES) + ((1 << shift) >> 1)) >> shift, (1 << bit_depth) - 1)
            if bit_depth == 8:
                store(target + (y * columns + x), cast(rounded, "uint8"))
            else:
                store(target + 2 * (y * columns + x), reinterpret(rounded, "uint8"))


def output_plane(picture: Picture, plane: int, samples: np.ndarray, format: VideoFormat) -> np.ndarray:
    """Cropped to the format's size, and rounded to its depth."""
    rows, columns = format.plane_shapes[min(plane, CHROMA)]
    target = np.empty(rows * columns + _LANES, format.dtype)
    _round_plane(picture, plane, pointer(samples), rows, columns, format.bit_depth, pointer(target.view(np.uint8)))
    return target[:-_LANES].reshape(rows, columns)
