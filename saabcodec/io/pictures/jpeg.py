"""JPEG: through Pillow at 8 bits, else through imagecodecs."""

import io

import numpy as np
from PIL import ExifTags, Image

from saabcodec.errors import SaabError
from saabcodec.io.pictures import pillow
from saabcodec.io.pictures.jpeg_syntax import ends_early, frame_header, lacks_scans, segments
from saabcodec.io.pictures.picture import Picture, PictureFile, at_depth, upright
from saabcodec.limits import check_picture_size

_EXIF, _ICC = (0xE1, b"Exif\0\0"), (0xE2, b"ICC_PROFILE\0")


def read_jpeg(file: PictureFile) -> Picture:
    header = frame_header(file.data)
    check_picture_size(header.width, header.height, file.name)
    if header.depth == 8:
        picture, decode = pillow.read_by_pillow(file), decode_by_pillow
    else:
        decode = file.codecs(f"{header.depth}-bit JPEG").jpeg8_decode
        if len(header.components) not in (1, 3):
            raise SaabError(f"{file.name} is {header.depth}-bit JPEG that is neither grey nor RGB; save it as PNG")
        exif = Image.Exif()
        exif.load(b"".join(_application_data(file.data, *_EXIF)[:1]))
        profile = b"".join(part[2:] for part in sorted(_application_data(file.data, *_ICC)))  # each has its number
        picture = at_depth(upright(decode(file.data), exif.get(ExifTags.Base.Orientation, 1)), header.depth)
        picture = file.with_profile(picture, profile) if profile else file.with_exif(picture, exif)
    if ends_early(file.data, decode):
        raise file.cut_short("its JPEG data ends before the picture does")
    if lacks_scans(file.data):
        file.note(f"warning: {file.name} lacks the last scans of a progressive JPEG, and may have been cut short")
    return picture


def decode_by_pillow(data: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(data), formats=["JPEG"]))


def _application_data(data: bytes, marker: int, tag: bytes) -> list[bytes]:
    return [each.body[len(tag) :] for each in segments(data) if each.marker == marker and each.body.startswith(tag)]
