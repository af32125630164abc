"""From the filtered planes to the samples that a decoder gives out."""

from collections.abc import Sequence

import numpy as np

from saabcodec.extended.colour import WEIGHT_SHIFT
from saabcodec.extended.header import Header
from saabcodec.extended.picture import CHROMA, Picture, sample_offset
from saabcodec.frames import Frame, VideoFormat
from saabcodec.native import I16, I32, U8, Vec, cast, compiled, inline, load, pointer, reinterpret, splat, store
from saabcodec.runtime.pool import shared_map

_LANES = 32


@inline
def _store_output(target: U8, place: int, samples: Vec, bit_depth: int) -> None:
    """Each row's last vector spills into the next, and the last row's into spare room."""
    if bit_depth == 8:
        store(target + place, cast(samples, "uint8"))
    else:
        store(target + 2 * place, reinterpret(samples, "uint8"))


@compiled
def _round_plane(
    picture: Picture, plane: int, samples: I16, rows: int, columns: int, bit_depth: int, target: U8
) -> None:
    shift = picture.bit_depth - bit_depth
    for y in range(rows):
        row = samples + sample_offset(picture, plane, 0, y)
        for x in range(0, columns, _LANES):
            rounded = min((load(row + x, _LANES) + ((1 << shift) >> 1)) >> shift, (1 << bit_depth) - 1)
            _store_output(target, y * columns + x, rounded, bit_depth)


@inline
def _term(picture: Picture, plane: int, samples: I16, x: int, y: int, weights: I32) -> Vec:
    centred = load(samples + sample_offset(picture, plane, x, y), _LANES) - (1 << (picture.bit_depth - 1))
    return cast(centred, "int32") * weights[plane]


@compiled
def _mix_plane(
    picture: Picture, weights: I32, a: I16, b: I16, c: I16, rows: int, columns: int, bit_depth: int, target: U8
) -> None:
    """G, B or R from the three components, each of which lies in its own copy of the picture's samples."""
    shift = WEIGHT_SHIFT + picture.bit_depth - bit_depth
    start = splat(((1 << bit_depth) + 1) << (shift - 1), "int32", _LANES)  # the middle, and a half
    for y in range(rows):
        for x in range(0, columns, _LANES):
            sums = start + _term(picture, 0, a, x, y, weights) + _term(picture, 1, b, x, y, weights)
            sums += _term(picture, 2, c, x, y, weights)
            mixed = cast(min(max(sums >> shift, 0), (1 << bit_depth) - 1), "int16")
            _store_output(target, y * columns + x, mixed, bit_depth)


def output_frame(
    picture: Picture, header: Header, filtered: Sequence[np.ndarray], format: VideoFormat, threads: int = 1
) -> Frame:
    """Cropped to the format's size, and rounded to its depth. `filtered` has the array that holds each plane."""

    def output_plane(plane: int) -> np.ndarray:
        rows, columns = format.plane_shapes[min(plane, CHROMA)]
        target = np.empty(rows * columns + _LANES, format.dtype)
        output = rows, columns, format.bit_depth, pointer(target.view(np.uint8))
        if header.colour_axes:
            weights = np.array([row[plane] for row in header.colour_axes.weights], np.int32)
            a, b, c = map(pointer, filtered)
            _mix_plane(picture, pointer(weights), a, b, c, *output)
        else:
            _round_plane(picture, plane, pointer(filtered[plane]), *output)
        return target[:-_LANES].reshape(rows, columns)

    return Frame(tuple(shared_map(output_plane, range(len(filtered)), threads)), format)
