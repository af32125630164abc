"""A frame as a picture file."""

import imageio.v3 as imageio
import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import USUAL_PRIMARIES, USUAL_TRANSFERS
from saabcodec.io.notes import Note
from saabcodec.io.pictures.netpbm import deep_ppm
from saabcodec.io.pictures.png import deep_png, labelled
from saabcodec.io.pictures.tiff import deep_tiff
from saabcodec.io.video.colour import frame_to_pixels
from saabcodec.limits import MIN_BIT_DEPTH

_PNG_SUFFIXES = (".png", ".apng")
_DEEP_COLOUR_WRITERS = {
    **dict.fromkeys(_PNG_SUFFIXES, deep_png),
    **dict.fromkeys((".ppm", ".pnm"), deep_ppm),
    **dict.fromkeys((".tif", ".tiff"), deep_tiff),
}
_DEEP_GREY_SUFFIXES = (*_DEEP_COLOUR_WRITERS, ".pgm")
_SAVE_SETTINGS: dict[str, dict] = {
    ".webp": {"lossless": True},
    ".avif": {"quality": 100, "subsampling": "4:4:4"},
    ".j2k": {"no_jp2": True},
    **{suffix: {"quality": 95, "subsampling": 0} for suffix in (".jpg", ".jpeg", ".jpe", ".jfif")},
}


def picture_bytes(frame: Frame, suffix: str, note: Note) -> bytes:
    """The file has 16 bits if the frame is deep and the format allows, else 8."""
    format = frame.format
    data = _encode(frame, suffix, note)
    if format.primaries in USUAL_PRIMARIES and format.transfer in USUAL_TRANSFERS:
        return data
    if suffix in _PNG_SUFFIXES:
        return labelled(data, format.primaries, format.transfer)
    note(f"this {suffix} output loses primaries {format.primaries} and transfer {format.transfer}; .png keeps them")
    return data


def _encode(frame: Frame, suffix: str, note: Note) -> bytes:
    is_grey = frame.format.chroma == "400"
    if suffix == ".jxl":
        raise SaabError("JPEG XL is read but not written; write .png, and convert that with libjxl's cjxl")
    if suffix == ".pbm" or (suffix == ".pgm" and not is_grey):
        raise SaabError(f"a {suffix} file cannot hold a {frame.format} frame; write .png or .ppm")
    if suffix == ".gif" and not is_grey:
        note("this .gif output has 256 colours; .png keeps all")
    is_deep = frame.format.bit_depth > MIN_BIT_DEPTH
    if is_deep and suffix not in (_DEEP_GREY_SUFFIXES if is_grey else _DEEP_COLOUR_WRITERS):
        note(f"this {suffix} output has 8 bits; .png keeps all {frame.format.bit_depth}")
        is_deep = False
    pixels = frame_to_pixels(frame, np.uint16 if is_deep else np.uint8)
    if is_deep and not is_grey:
        return _DEEP_COLOUR_WRITERS[suffix](pixels)
    return _by_pillow(pixels, suffix, frame.format)


def _by_pillow(pixels: np.ndarray, suffix: str, format: VideoFormat) -> bytes:
    settings = _SAVE_SETTINGS.get(suffix, {})
    if suffix == ".j2k" and pixels.ndim == 3:
        settings = settings | {"mct": 1}  # the only way in which a bare codestream says RGB
    try:
        return imageio.imwrite("<bytes>", pixels, extension=suffix, plugin="pillow", **settings)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SaabError(f"cannot write a {format} frame as {suffix} ({error}); write .png") from None
