"""What raw samples themselves show of their layout."""

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video.layouts import WORD_BITS
from saabcodec.io.video.spelling import PixelFormat
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH

_MAX_HIGH_BYTE = (1 << (MAX_BIT_DEPTH - 8)) - 1
_MIN_SAMPLES = 64  # fewer show nothing
_ROWS_SAMPLED = 64
_PERIODS = (2, 3)  # of interleaved chroma or bytes, and of RGB
_ALTERNATION = 2  # in a picture, next neighbours differ less than those further apart; interleaving turns that round
_MIN_STEP = 4  # levels, below which dither could do the same
_SEMI_PLANAR_NAMES = {"420": "nv12 or nv21", "422": "nv16", "444": "nv24"}


def doubt_about(frame: Frame, pixels: PixelFormat) -> str | None:
    """The end of a sentence on why this does not look like the plain planar frame that it was read as."""
    if not pixels.is_plain or frame.planes[0].size < _MIN_SAMPLES:
        return None
    is_shallow = frame.format.bit_depth == MIN_BIT_DEPTH
    if is_shallow and _has_high_bytes(frame.planes[0].ravel()):
        deeper = pixels._replace(bit_depth=10).planar_name
        return f"is read as 8-bit but looks deeper; if it is, give --pix-fmt {deeper}"
    if _alternates(frame.planes[0]):
        return f"is read as {pixels.planar_name} but looks packed or 16-bit; if it is, give --pix-fmt, such as rgb24"
    if len(frame.planes) > 1 and all(map(_alternates, frame.planes[1:])):
        names = _SEMI_PLANAR_NAMES[pixels.chroma] if is_shallow else _semi_planar_name(frame.format) + "lsb"
        return f"is read as {pixels.planar_name} but its chroma looks interleaved; if it is, give --pix-fmt {names}"
    return None


def check_high_bits(samples: np.ndarray, format: VideoFormat, pixels: PixelFormat, name: str) -> None:
    """Refuse a frame whose samples should be at the top of their words, and all fit in the bottom."""
    if 1 << (WORD_BITS - format.bit_depth) <= samples.max() <= format.max_sample:
        raise SaabError(
            f"{name} has its samples in the low {format.bit_depth} bits of each word, where its format has them in "
            f"the high bits; give --pix-fmt {_semi_planar_name(format)}lsb if its chroma is interleaved, "
            f"or {pixels.planar_name} if it is planar"
        )


def fits_depth(data: np.ndarray, bit_depth: int) -> bool:
    """Whether the bytes can be little-endian samples of this depth. Those of an 8-bit picture cannot."""
    return bool((data[1::2] >> (bit_depth - 8) == 0).all())


def looks_packed(frames: list[np.ndarray], width: int, height: int) -> bool:
    """Whether frames of RGB samples are smoother as packed pixels than as three planes."""
    packed = sum(_roughness(samples.reshape(height, width, 3)) for samples in frames)
    planar = sum(_roughness(np.moveaxis(samples.reshape(3, height, width), 0, -1)) for samples in frames)
    return packed < planar


def row_step(plane: np.ndarray) -> float:
    """The mean difference from one row to the next, which a wrong width raises."""
    return _distance(plane[1:], plane[:-1]) if len(plane) > 1 else float("inf")


def _semi_planar_name(format: VideoFormat) -> str:
    return f"p{format.chroma[2]}{format.bit_depth}"


def _has_high_bytes(luma: np.ndarray) -> bool:
    return bool(luma[1::2].max() <= _MAX_HIGH_BYTE and luma[::2].mean() > 2 * _MAX_HIGH_BYTE)


def _alternates(plane: np.ndarray) -> bool:
    """Whether samples of different kinds take turns along the rows."""
    if plane.size < _MIN_SAMPLES or plane.shape[1] < 2 * max(_PERIODS):
        return False
    rows = plane[:: 1 + len(plane) // _ROWS_SAMPLED]
    in_turn = (rows[:, first::period] for period in _PERIODS for first in range(period))
    return _step(rows) > _ALTERNATION * min(map(_step, in_turn)) + _MIN_STEP


def _step(rows: np.ndarray) -> float:
    return _distance(rows[:, 1:], rows[:, :-1])


def _roughness(pixels: np.ndarray) -> float:
    return _distance(pixels[1:], pixels[:-1]) + _distance(pixels[:, 1:], pixels[:, :-1])


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float((np.maximum(first, second) - np.minimum(first, second)).mean()) if first.size else 0.0
