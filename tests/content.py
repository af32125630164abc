"""Frames for the tests to code."""

import functools

import numpy as np
from peers import mixed_content
from skimage import data

from saabcodec import Frame, VideoFormat


def mixed_frames(format, count=1):
    samples, frames = np.frombuffer(mixed_content(format, count), format.dtype), []
    for frame in samples.reshape(count, -1):
        ends = np.cumsum([rows * columns for rows, columns in format.plane_shapes])
        planes = [
            part.reshape(shape) for part, shape in zip(np.split(frame, ends[:-1]), format.plane_shapes, strict=True)
        ]
        frames.append(Frame(planes, format))
    return frames


def extreme_frame(format, seed=0):
    """Black and white noise: the largest levels there are."""
    random = np.random.default_rng(seed)
    return Frame(
        [(random.integers(2, size=s) * format.max_sample).astype(format.dtype) for s in format.plane_shapes], format
    )


@functools.cache
def photograph(name="camera", size=256):
    """The centre of one of scikit-image's photographs, in grey."""
    picture = getattr(data, name)()
    luma = picture if picture.ndim == 2 else picture[..., 1]
    top, left = (luma.shape[0] - size) // 2, (luma.shape[1] - size) // 2
    return Frame([luma[top : top + size, left : left + size]], VideoFormat(size, size, "400"))
