"""A frame's samples as the search wants them, and the error of what comes back."""

import numpy as np

from saabcodec.extended.colour import WEIGHT_SHIFT, ColourAxes
from saabcodec.extended.header import Header
from saabcodec.extended.picture import CHROMA, Picture, plane_views
from saabcodec.frames import Frame
from saabcodec.native import aligned_zeros, ndarray
from saabcodec.runtime.pool import shared_map

_STRIP = 64  # rows that are widened at a time


def source_samples(picture: Picture, header: Header, frame: Frame, threads: int) -> np.ndarray:
    """Laid out as the picture's. The edges are repeated out to the coded size, and one sample on the left and above."""
    source, shift = aligned_zeros(ndarray(picture.samples).size, np.int16), header.bit_depth - frame.format.bit_depth
    targets = plane_views(picture, source)

    def load(plane: int) -> None:
        target, (rows, columns) = targets[plane], frame.planes[plane].shape
        if header.colour_axes:
            _project(frame, header.colour_axes.weights[plane], shift, target[:rows, :columns])
        else:
            np.left_shift(frame.planes[plane], shift, out=target[:rows, :columns], dtype=np.int16, casting="unsafe")
        target[:rows, columns:] = target[:rows, columns - 1 : columns]
        target[rows:] = target[rows - 1]
        origin, stride = picture.origin[plane], picture.stride[min(plane, CHROMA)]
        source[origin - stride :][: target.shape[1]] = target[0]
        source[origin - 1 :: stride][: len(target)] = target[:, 0]

    shared_map(load, range(len(targets)), threads)
    return source


def with_first_component(frame: Frame, axes: ColourAxes) -> Frame:
    """In the place of G, for those who look at luma."""
    first = np.empty_like(frame.planes[0])
    _project(frame, axes.weights[0], 0, first)
    return Frame((first, *frame.planes[1:]), frame.format)


def _project(frame: Frame, weights: list[int], shift: int, target: np.ndarray) -> None:
    """One component of the colour transform, `shift` bits deeper than the frame."""
    middle, divisor = 1 << (frame.format.bit_depth - 1), 3 << (WEIGHT_SHIFT - shift)
    start = (middle << shift) * divisor + divisor // 2 - middle * sum(weights)
    for top in range(0, len(target), _STRIP):
        rows = slice(top, top + _STRIP)
        sums = np.full(target[rows].shape, start, np.int32)
        for plane, weight in zip(frame.planes, weights, strict=True):
            sums += plane[rows] * np.int32(weight)
        target[rows] = np.clip(sums // divisor, 0, (2 * middle << shift) - 1)


def squared_error(first: np.ndarray, second: np.ndarray) -> int:
    strips = (slice(top, top + _STRIP) for top in range(0, len(first), _STRIP))
    errors = (np.subtract(first[rows], second[rows], dtype=np.int32) for rows in strips)
    return sum(int(np.square(error, out=error).sum(dtype=np.int64)) for error in errors)
