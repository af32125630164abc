"""Pictures that a program holds: arrays and PIL images."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from saabcodec.errors import SaabError
from saabcodec.formats import VideoFormat
from saabcodec.io.colour import Planes, pixels_to_planes
from saabcodec.io.notes import Note, warn
from saabcodec.io.pictures import pillow
from saabcodec.io.pictures.formats import note_rounding, picture_format
from saabcodec.io.pictures.picture import Picture, PictureFile
from saabcodec.io.pictures.reading import read_picture
from saabcodec.io.video.spelling import parse_pixel_format
from saabcodec.limits import check_picture_size

_MAX_CHANNELS = 4


def planes_from_memory(pixels: Any, pix_fmt: str | None, note: Note | None) -> tuple[Planes, VideoFormat]:
    """An array or a PIL image, as a PNG of it is read."""
    name, note, wanted = "the picture", note or warn, None if pix_fmt is None else parse_pixel_format(pix_fmt)
    picture = _picture(pixels, name, note)
    note_rounding(picture, name, wanted, note)
    format = picture_format(picture, wanted)
    return pixels_to_planes(picture.pixels, format, picture.white), format


def _picture(pixels: Any, name: str, note: Note) -> Picture:
    file = PictureFile(b"", name, note)
    if not isinstance(pixels, Image.Image):
        return _from_array(pixels, file)
    if data := _undecoded_file(pixels):
        return read_picture(data, name, note)
    check_picture_size(pixels.width, pixels.height, name)
    return pillow.from_image(pixels, file)


def _undecoded_file(image: Image.Image) -> bytes | None:
    """The file of an image that is only opened, of which Pillow would cut deep colour to 8 bits."""
    if not isinstance(image, ImageFile.ImageFile) or not image.tile or image.fp is None or image.tell():
        return None
    if image.format not in pillow.FORMATS or image.decoderconfig:  # a JPEG's draft() has set a smaller size
        return None
    position = image.fp.tell()
    image.fp.seek(0)
    data = image.fp.read()
    image.fp.seek(position)
    return data


def _from_array(given: Any, file: PictureFile) -> Picture:
    if isinstance(given, str | bytes | Path):
        raise SaabError("from_rgb takes an array or a PIL image; read a file with read_video")
    pixels = np.asarray(given)
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise SaabError(
            f"pixels must be a PIL image, or an array of uint8 or uint16, not of {pixels.dtype}; "
            "for values from 0 to 1, pass np.round(pixels * 255).astype(np.uint8)"
        )
    if pixels.ndim not in (2, 3) or (pixels.ndim == 3 and not 1 <= pixels.shape[2] <= _MAX_CHANNELS):
        mend = "; put the channels last, with np.moveaxis(pixels, 0, -1)" * (pixels.ndim == 3 and len(pixels) in (1, 3))
        raise SaabError(f"pixels must have the shape (H, W, 3) or (H, W), not {pixels.shape}{mend}")
    check_picture_size(pixels.shape[1], pixels.shape[0], file.name)
    return Picture(file.without_alpha(pixels), np.iinfo(pixels.dtype).max)
