"""The screen content that is timed."""

import random
from pydoc_data.topics import topics

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.command import note
from saabcodec.io.video import read_video
from saabcodec.io.video.spelling import PixelFormat
from saabeval.bench.setup import resized

_WINDOW_WIDTH, _LINE_HEIGHT, _TEXT_HEIGHT = 640, 18, 14
_THEMES = (("#ffffff", "#202020", "#1050c0"), ("#1e1e28", "#d8d8d0", "#80d080"), ("#f4ecd8", "#403020", "#b02020"))


def screenshot(path: str | None, format: VideoFormat) -> Frame:
    """A file's first frame, cut to the format's size, or else windows full of text."""
    pix_fmt = PixelFormat(format.chroma, format.bit_depth).planar_name
    if path is None:
        return Frame.from_rgb(_windows(format.width, format.height), pix_fmt)
    [frame] = read_video(path, frames=1, pix_fmt=pix_fmt)
    if frame.format.width < format.width or frame.format.height < format.height:
        note(f"warning: {path} is smaller than the clip and is repeated to fill it, which flatters block copy")
    return resized(frame, format.width, format.height)


def _windows(width: int, height: int) -> np.ndarray:
    """Python's own manual, in three colour schemes."""
    lines = iter([line for name in sorted(topics) for line in topics[name].splitlines()])
    image, font, chance = Image.new("RGB", (width, height)), ImageFont.load_default(_TEXT_HEIGHT), random.Random(0)
    draw = ImageDraw.Draw(image)
    for number, left in enumerate(range(0, width, _WINDOW_WIDTH)):
        paper, ink, accent = _THEMES[number % len(_THEMES)]
        draw.rectangle((left, 0, left + _WINDOW_WIDTH, height), paper, accent, 4)
        for top in range(_LINE_HEIGHT, height, _LINE_HEIGHT):
            draw.text((left + _LINE_HEIGHT, top), next(lines, ""), accent if chance.random() < 0.2 else ink, font)
    return np.asarray(image)
