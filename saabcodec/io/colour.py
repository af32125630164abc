"""Between R'G'B' or grey pixels and Y'CbCr planes, as ITU-T H.273 defines them.

The arithmetic is element by element, with no BLAS, so every machine gets the same samples.
"""

from collections.abc import Iterator

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED, VideoFormat

Planes = tuple[np.ndarray, ...]

BT709 = 1  # as a matrix, as primaries and as a transfer
MATRIX_GBR = 0
MATRIX_BT601 = 6
MATRIX_YCGCO = 8
PRIMARIES_SRGB = BT709
TRANSFER_SRGB = 13
HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
# The codes of ordinary video, which viewers show well enough as sRGB.
USUAL_PRIMARIES = (BT709, UNSPECIFIED, 5, 6, 7)
USUAL_TRANSFERS = (BT709, UNSPECIFIED, 4, 5, 6, 7, TRANSFER_SRGB, 14, 15)

_BT601 = (0.299, 0.114)
_RED_AND_BLUE_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    UNSPECIFIED: _BT601,
    4: (0.30, 0.11),
    5: _BT601,
    MATRIX_BT601: _BT601,
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}
_LIMITED_BLACK, _LIMITED_LUMA_SPAN, _LIMITED_CHROMA_SPAN = 16, 219, 224  # at 8 bits
_SITING_OFFSETS = ((0, 1), (1, 1), (0, 0), (1, 0), (0, 2), (1, 2))  # by chroma_siting: (x, y) in half luma samples
_STRIP_ROWS = 64  # floats are made for so many rows at a time


def is_rgb(format: VideoFormat) -> bool:
    """Whether the planes are G, B and R."""
    return format.matrix == MATRIX_GBR and format.chroma == "444"


def pixels_to_planes(pixels: np.ndarray, format: VideoFormat, white: int | None = None) -> Planes:
    """Convert pixels, (H, W) or (H, W, 3), to full-range BT.601, or to G, B and R if the format says so.

    `white` is the pixels' largest value, by default that of their type.
    """
    planes = [np.empty(pixels.shape[:2], format.dtype) for _ in format.plane_shapes]
    scale = format.max_sample / (white or np.iinfo(pixels.dtype).max)
    convert, neutral = (_to_gbr, 0) if is_rgb(format) else (_to_ycbcr, 1 << (format.bit_depth - 1))
    for rows in _strips(format.height):
        for plane, values, zero in zip(planes, convert(pixels[rows] * scale), (0, neutral, neutral), strict=False):
            plane[rows] = np.clip(np.rint(values + zero), 0, format.max_sample)
    return planes[0], *(_subsample(plane, format.chroma) for plane in planes[1:])


def planes_to_pixels(planes: Planes, format: VideoFormat, dtype: type[np.uint8] | type[np.uint16]) -> np.ndarray:
    """Convert by the format's own matrix, range and siting: to (H, W) for 4:0:0, else to (H, W, 3)."""
    white = np.iinfo(dtype).max
    pixels = np.empty((format.height, format.width, len(planes)), dtype)
    for rows in _strips(format.height):
        luma = _normalise(planes[0][rows], format, is_difference=False)
        chroma = [
            _normalise(_upsample(plane, rows, format), format, format.matrix != MATRIX_GBR) for plane in planes[1:]
        ]
        for channel, values in enumerate(_to_rgb(luma, chroma[0], chroma[1], format.matrix) if chroma else (luma,)):
            pixels[rows, :, channel] = np.clip(np.rint(values * white), 0, white)
    return pixels[..., 0] if format.chroma == "400" else pixels


def _strips(height: int) -> Iterator[slice]:
    return (slice(top, min(top + _STRIP_ROWS, height)) for top in range(0, height, _STRIP_ROWS))


def _to_gbr(pixels: np.ndarray) -> tuple[np.ndarray, ...]:
    return (pixels,) * 3 if pixels.ndim == 2 else (pixels[..., 1], pixels[..., 2], pixels[..., 0])


def _to_ycbcr(pixels: np.ndarray) -> tuple[np.ndarray, ...]:
    if pixels.ndim == 2:
        return pixels, np.zeros_like(pixels), np.zeros_like(pixels)
    red, green, blue = np.moveaxis(pixels, -1, 0)
    red_weight, blue_weight = _BT601
    luma = green + red_weight * (red - green) + blue_weight * (blue - green)
    return luma, (blue - luma) / (2 - 2 * blue_weight), (red - luma) / (2 - 2 * red_weight)


def _to_rgb(luma: np.ndarray, cb: np.ndarray, cr: np.ndarray, matrix: int) -> tuple[np.ndarray, ...]:
    if matrix == MATRIX_GBR:
        return cr, luma, cb
    if matrix == MATRIX_YCGCO:
        return luma - cb + cr, luma + cb, luma - cb - cr
    if matrix not in _RED_AND_BLUE_WEIGHTS:
        raise SaabError(f"cannot convert colour matrix {matrix} to RGB; write .y4m or .yuv instead")
    red_weight, blue_weight = _RED_AND_BLUE_WEIGHTS[matrix]
    red, blue = luma + (2 - 2 * red_weight) * cr, luma + (2 - 2 * blue_weight) * cb
    return red, (luma - red_weight * red - blue_weight * blue) / (1 - red_weight - blue_weight), blue


def _normalise(samples: np.ndarray, format: VideoFormat, is_difference: bool) -> np.ndarray:
    """To 0..1, or to -0.5..0.5 for a colour difference."""
    shift = format.bit_depth - 8
    if is_difference:
        zero, span = 1 << (format.bit_depth - 1), _LIMITED_CHROMA_SPAN << shift
    else:
        zero, span = 0 if format.full_range else _LIMITED_BLACK << shift, _LIMITED_LUMA_SPAN << shift
    return (samples - float(zero)) / (format.max_sample if format.full_range else span)


def _subsample(plane: np.ndarray, chroma: str) -> np.ndarray:
    """4:2:0 is the mean of four, sited in their centre. 4:2:2 is [1 2 1] / 4, sited on the even columns."""
    if chroma == "444":
        return plane
    rows, columns = plane.shape
    if chroma == "420":
        wide = np.pad(plane, ((0, rows % 2), (0, columns % 2)), "edge").astype(np.uint16)
        total = wide[::2, ::2] + wide[::2, 1::2] + wide[1::2, ::2] + wide[1::2, 1::2]
    else:
        wide = np.pad(plane, ((0, 0), (1, 1)), "edge").astype(np.uint16)
        total = wide[:, :-2:2] + 2 * wide[:, 1:-1:2] + wide[:, 2::2]
    return ((total + 2) >> 2).astype(plane.dtype)


def _upsample(plane: np.ndarray, rows: slice, format: VideoFormat) -> np.ndarray:
    """The chroma at each luma position of `rows`."""
    if format.chroma == "444":
        return plane[rows]
    if format.chroma == "422":
        return _interpolate(plane[rows].T, np.arange(format.width), 0).T
    offset_x, offset_y = _SITING_OFFSETS[format.chroma_siting]
    tall = _interpolate(plane, np.arange(rows.start, rows.stop), offset_y)
    return _interpolate(tall.T, np.arange(format.width), offset_x).T


def _interpolate(lines: np.ndarray, positions: np.ndarray, offset: int) -> np.ndarray:
    """Blend the two nearest of half as many lines, the first of which lies at `offset` / 2."""
    last = len(lines) - 1
    place = np.clip((positions - offset / 2) / 2, 0, last)
    before = place.astype(np.intp)
    weight = (place - before)[:, None]
    return lines[before] * (1 - weight) + lines[np.minimum(before + 1, last)] * weight
