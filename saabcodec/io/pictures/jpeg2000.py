"""JPEG 2000: through imagecodecs if it is deep, since Pillow cuts colour to 8 bits and wraps white round to black."""

import struct

from saabcodec.errors import SaabError
from saabcodec.io.pictures.boxes import box, boxes
from saabcodec.io.pictures.picture import INSTALL_CODECS, Picture, PictureFile, optional_codecs
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

_SIZ = struct.Struct(">8xIIII16xH")  # the far corner, the near corner and the number of components
_SIGNED = 0x80
_ICC_METHODS = (2, 3)
_WORD_BITS = 16


def read_jpeg2000(file: PictureFile) -> Picture:
    data = memoryview(file.data)
    is_boxed = data[0] == 0
    codestream = box(data, b"jp2c") if is_boxed else data
    right, bottom, left, top, count = _SIZ.unpack_from(codestream)
    check_picture_size(right - left, bottom - top, file.name)
    precisions = set(codestream[_SIZ.size : _SIZ.size + 3 * min(count, 3) : 3])
    depth = max(precision & ~_SIGNED for precision in precisions) + 1
    if depth <= 8:
        return read_by_pillow(file)
    if len(precisions) > 1 or depth > _WORD_BITS:
        raise SaabError(f"{file.name} has channels of different depths, or over 16 bits; save it again as PNG")
    white, codecs = (1 << depth) - 1, optional_codecs()
    if count == 1 and (codecs is None or max(precisions) & _SIGNED):
        return Picture(read_by_pillow(file).pixels >> (_WORD_BITS - depth), white)
    if codecs is None:
        raise SaabError(f"{file.name} is {depth}-bit colour JPEG 2000, which needs: {INSTALL_CODECS}")
    pixels = file.unsigned(file.without_alpha(codecs.jpeg2k_decode(file.data, planar=False)))
    return file.with_profile(Picture(pixels, white), _icc_profile(data) if is_boxed else None)


def _icc_profile(data: memoryview) -> bytes | None:
    colours = (content for kind, content in boxes(box(data, b"jp2h")) if kind == b"colr")
    return next((bytes(content[3:]) for content in colours if content[0] in _ICC_METHODS), None)
