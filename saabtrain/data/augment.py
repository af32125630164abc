"""Variants of a training picture. Each gives the encoder blocks that it has not seen."""

import math

import numpy as np
from PIL import Image

from saabcodec.frames import Frame
from saabtrain.data.corpus import grey_frame

ROTATED_SHARE, SCALED_SHARE = 0.3, 0.35  # the rest are only flipped and shifted
SCALES = (0.5, 0.9)
MAX_SHIFT = 32
MIN_SIDE = 128  # smaller pictures are only flipped


def variant(frame: Frame, random: np.random.Generator) -> Frame:
    """Flipped, moved against the block grid, and perhaps rotated or reduced. Reducing undoes a rotation's blur."""
    luma = frame.planes[0][:: random.choice((1, -1)), :: random.choice((1, -1))]
    if min(luma.shape) >= MIN_SIDE:
        luma = luma[random.integers(MAX_SHIFT) :, random.integers(MAX_SHIFT) :]
        kind = random.random()
        if kind < ROTATED_SHARE + SCALED_SHARE:
            image = Image.fromarray(luma.astype(np.float32))
            image = _rotated(image, random.uniform(-45, 45)) if kind < ROTATED_SHARE else image
            scale = random.uniform(*SCALES)
            image = image.resize((round(image.width * scale), round(image.height * scale)), Image.Resampling.LANCZOS)
            luma = np.clip(np.rint(np.asarray(image)), 0, frame.format.max_sample).astype(luma.dtype)
    return grey_frame(luma, frame.format.bit_depth)


def _rotated(image: Image.Image, degrees: float) -> Image.Image:
    """Cropped to the largest rectangle of the same shape that has no empty corner."""
    sine, cosine = abs(math.sin(math.radians(degrees))), math.cos(math.radians(degrees))
    shrink = 0.98 / (cosine + sine * max(image.size) / min(image.size))
    width, height = max(int(image.width * shrink), 2), max(int(image.height * shrink), 2)
    left, top = (image.width - width) // 2, (image.height - height) // 2
    return image.rotate(degrees, Image.Resampling.BICUBIC).crop((left, top, left + width, top + height))
