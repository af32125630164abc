"""Frames to and from R'G'B' or grey pixels. The arithmetic is in saabcodec.io.colour."""

from dataclasses import replace

import numpy as np

from saabcodec.formats import UNSPECIFIED
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import pixels_to_planes, planes_to_pixels


def pixels_to_frame(pixels: np.ndarray, format: VideoFormat, white: int | None = None) -> Frame:
    return Frame(pixels_to_planes(pixels, format, white), format)


def frame_to_pixels(frame: Frame, dtype: type[np.uint8] | type[np.uint16]) -> np.ndarray:
    return planes_to_pixels(frame.planes, frame.format, dtype)


def converted(frame: Frame, matrix: int, bit_depth: int) -> Frame:
    """The same picture in full-range 4:4:4, under MATRIX_GBR or MATRIX_BT601."""
    format = replace(frame.format, chroma="444", bit_depth=bit_depth, matrix=matrix, full_range=True, chroma_siting=0)
    return pixels_to_frame(frame_to_pixels(frame, np.uint16), format)


def unlabelled(frame: Frame) -> Frame:
    """The same samples with no colour codes, so that writing them for another coder converts nothing."""
    return Frame(frame.planes, replace(frame.format, matrix=UNSPECIFIED, primaries=UNSPECIFIED, transfer=UNSPECIFIED))
