"""The gamma of TGA's extension area, which Pillow passes over."""

import struct

from saabcodec.io.pictures.colour_codes import gamma_code
from saabcodec.io.pictures.picture import Picture, PictureFile
from saabcodec.io.pictures.pillow import read_by_pillow

FOOTER = b"TRUEVISION-XFILE.\0"
_GAMMA = struct.Struct("<478xHH")  # a fraction


def read_tga(file: PictureFile) -> Picture:
    """A file that ends in `FOOTER`."""
    picture, (extension, _) = read_by_pillow(file), struct.unpack("<II", file.data[-len(FOOTER) - 8 : -len(FOOTER)])
    if extension and extension + _GAMMA.size <= len(file.data):
        numerator, denominator = _GAMMA.unpack_from(file.data, extension)
        if numerator and denominator:
            return file.with_codes(picture, picture.primaries, gamma_code(numerator / denominator), "gamma")
    return picture
