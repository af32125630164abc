"""The colour labels of BMP's headers of versions 4 and 5, which Pillow passes over."""

import struct

import numpy as np

from saabcodec.formats import UNSPECIFIED
from saabcodec.io.pictures.colour_codes import D65, gamma_code, primaries_code
from saabcodec.io.pictures.picture import Picture, PictureFile
from saabcodec.io.pictures.pillow import read_by_pillow

_FILE_HEADER_BYTES = 14
_COLOUR = struct.Struct("<I52x4s9i3I")  # the header's size, the kind of space, XYZ of R, G and B, and their gammas
_PROFILE = struct.Struct("<112xII")  # its position and size
_CALIBRATED, _EMBEDDED, _LINKED = bytes(4), b"DEBM", b"KNIL"


def read_bmp(file: PictureFile) -> Picture:
    picture, header = read_by_pillow(file), memoryview(file.data)[_FILE_HEADER_BYTES:]
    if int.from_bytes(header[:4], "little") < _COLOUR.size:
        return picture
    size, space, *numbers = _COLOUR.unpack_from(header)
    if space == _EMBEDDED and size >= _PROFILE.size:
        start, length = _PROFILE.unpack_from(header)
        return file.with_profile(picture, bytes(header[start : start + length]))
    if space == _LINKED:
        return file.with_codes(picture, UNSPECIFIED, UNSPECIFIED, "linked ICC profile")
    corners, gammas = np.reshape(numbers[:9], (3, 3)), set(numbers[9:])
    if space != _CALIBRATED or not corners.sum(axis=1).all():  # many writers leave it all zero
        return picture
    points = corners[:, :2] / corners.sum(axis=1, keepdims=True)
    transfer = gamma_code(gammas.pop() / 65536 or 2.2) if len(gammas) == 1 else UNSPECIFIED
    return file.with_codes(picture, primaries_code([*D65, *points.ravel()]), transfer, "header")
