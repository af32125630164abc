"""Variants of a training picture. Each gives the encoder blocks that it has not seen."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from saabcodec.frames import Frame
from saabtrain.data.corpus import cropped

ROTATED_SHARE, SCALED_SHARE = 0.3, 0.35  # the rest are only flipped and shifted
SCALES = (0.5, 0.9)
MAX_SHIFT = 32
MIN_SIDE = 128  # smaller pictures are only flipped
PIECE_SIDE = 576  # before `variant` turns or reduces it
FULL_QP = 28  # at a lower QP a piece has many more blocks, so it is smaller
SOFT_SHARE, SOFT_SCALES = 0.2, (1.1, 1.5)  # some pieces are enlarged, since video is softer than photographs


def side_at(qp: int, side: int = PIECE_SIDE, most: float = 1.0) -> int:
    """Of a piece: `side` at FULL_QP, and never more than `most` times that."""
    return int(side * min(2 ** ((qp - FULL_QP) / 16), most))


def piece(frame: Frame, side: int, random: np.random.Generator) -> Frame:
    whole = frame.format.width, frame.format.height
    left, top = (2 * int(random.integers(max(length - side, 0) // 2 + 1)) for length in whole)
    return cropped(frame, left, top, *(min(length, side) for length in whole))


def varied_piece(frame: Frame, random: np.random.Generator) -> Frame:
    """A variant, or an enlargement. A grey picture teaches nothing about chroma, and loses it."""
    if all(plane.min() == plane.max() for plane in frame.planes[1:]):
        frame = Frame(frame.planes[:1], replace(frame.format, chroma="400"))
    if random.random() < SOFT_SHARE:
        return resampled(frame, 0.0, random.uniform(*SOFT_SCALES))
    return variant(frame, random)


def variant(frame: Frame, random: np.random.Generator) -> Frame:
    """Moved against the block grid, perhaps rotated or reduced, and flipped. Reducing undoes a rotation's blur."""
    width, height = frame.format.width, frame.format.height
    if min(width, height) >= MIN_SIDE:
        left, top = (int(random.integers(MAX_SHIFT >> shift)) << shift for shift in frame.format.chroma_shift)
        frame = cropped(frame, left, top, (width - left) & ~1, (height - top) & ~1)
        kind = random.random()
        if kind < ROTATED_SHARE + SCALED_SHARE:
            angle = random.uniform(-1, 1) * math.pi / 4 if kind < ROTATED_SHARE else 0.0
            frame = resampled(frame, angle, random.uniform(*SCALES))
    down, across = random.choice((1, -1), 2)
    return Frame(tuple(plane[::down, ::across] for plane in frame.planes), frame.format)


def resampled(frame: Frame, angle: float, scale: float) -> Frame:
    """Rotated, cropped to the largest rectangle of the same shape that has no empty corner, and reduced."""
    format = frame.format
    sides = format.width, format.height
    shrink = 0.98 / (math.cos(angle) + abs(math.sin(angle)) * max(sides) / min(sides)) if angle else 1.0
    width, height = (max(int(side * shrink) & ~1, 2) for side in sides)
    reduced = replace(format, width=max(int(width * scale) & ~1, 2), height=max(int(height * scale) & ~1, 2))
    planes = []
    for number, (plane, (rows, columns)) in enumerate(zip(frame.planes, reduced.plane_shapes, strict=True)):
        image = Image.fromarray(plane.astype(np.float32))
        if angle:
            shift_x, shift_y = format.chroma_shift if number else (0, 0)
            image = _rotated(image, angle, width >> shift_x, height >> shift_y, 2.0 ** (shift_x - shift_y))
        image = image.resize((columns, rows), Image.Resampling.LANCZOS)
        planes.append(np.clip(np.rint(np.asarray(image)), 0, format.max_sample).astype(format.dtype))
    return Frame(tuple(planes), reduced)


def _rotated(image: Image.Image, angle: float, width: int, height: int, aspect: float) -> Image.Image:
    """The middle of the rotated image. `aspect` is a sample's width over its height."""
    cosine, sine = math.cos(angle), math.sin(angle)
    turn = np.array([[cosine, sine / aspect], [-sine * aspect, cosine]])
    offset = (np.array(image.size) - turn @ (width, height)) / 2
    affine = np.column_stack([turn, offset]).ravel().tolist()
    return image.transform((width, height), Image.Transform.AFFINE, affine, Image.Resampling.BICUBIC)
