"""JPEG 2000: through imagecodecs if it is deep, since Pillow cuts colour to 8 bits and wraps white round to black."""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED
from saabcodec.io.pictures.boxes import box, boxes
from saabcodec.io.pictures.picture import Picture, PictureFile, at_depth, optional_codecs
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

# The picture's far and near corners, the tiles' size and origin, and the number of components
_SIZ = struct.Struct(">8x8IH")
_TILE_PART = struct.Struct(">4xHIxB")  # its tile, its length, and how many parts the tile has
_START_OF_TILE, _CODING_STYLE, _END = b"\xff\x90", b"\xff\x52", b"\xff\xd9"
_SIGNED = 0x80
_ENUMERATED, _ICC_METHODS, _H273_METHOD = 1, (2, 3), 5
_CMYK, _SRGB, _GREY, _SYCC, _OTHER_RGB = 12, 16, 17, 18, (20, 21)  # EnumCS
_WORD_BITS = 16
_MAX_COMPONENTS = 4


def read_jpeg2000(file: PictureFile) -> Picture:
    data = memoryview(file.data)
    is_boxed = data[0] == 0
    codestream = bytes(box(data, b"jp2c")) if is_boxed else file.data
    check_codestream(codestream, file)
    header = dict(reversed(list(boxes(box(data, b"jp2h"))))) if is_boxed else {}  # the first of each kind
    colour = bytes(header.get(b"colr", b"\0"))
    space = int.from_bytes(colour[3:7]) if colour[0] == _ENUMERATED else None
    if space not in (None, _CMYK, _SRGB, _GREY, _SYCC, *_OTHER_RGB) or (colour[0] == _H273_METHOD and any(colour[7:9])):
        raise SaabError(f"{file.name} is JPEG 2000 in a colour space that is not RGB, grey or sYCC; save it as PNG")
    if colour[0] in _ICC_METHODS:  # imagecodecs would apply it
        stand_in = struct.pack(">B2xI", _ENUMERATED, _GREY if colour[19:23] == b"GRAY" else _SRGB)
        file = replace(file, data=file.data.replace(b"colr" + colour[: len(stand_in)], b"colr" + stand_in, 1))
    picture = _decode(file, codestream, space, b"pclr" in header)
    if colour[0] in _ICC_METHODS:
        return file.with_profile(picture, colour[3:])
    if colour[0] == _H273_METHOD:
        return replace(picture, primaries=colour[4], transfer=colour[6])
    if space in _OTHER_RGB:
        return file.with_codes(picture, UNSPECIFIED, UNSPECIFIED, "header")
    return picture


def check_codestream(codestream: bytes, file: PictureFile) -> None:
    """Refuse one that is too large, or that lacks a tile, which OpenJPEG would leave black."""
    right, bottom, left, top, tile_width, tile_height, tile_left, tile_top, count = _SIZ.unpack_from(codestream)
    check_picture_size(right - left, bottom - top, file.name)
    if count > _MAX_COMPONENTS:
        raise SaabError(f"{file.name} has {count} channels; save it as grey or RGB")
    tiles = -((tile_left - right) // tile_width) * -((tile_top - bottom) // tile_height)
    parts = list(_tile_parts(codestream, 0))
    found = Counter(tile for tile, _, _ in parts)
    if len(found) < tiles or any(found[tile] < stated for tile, stated, _ in parts):
        raise file.cut_short("some of its tiles are missing")


def codestream_end(data: bytes, start: int) -> int:
    return max(end for _, _, end in _tile_parts(data, start)) + len(_END)


def _decode(file: PictureFile, codestream: bytes, space: int | None, has_palette: bool) -> Picture:
    count = _SIZ.unpack_from(codestream)[-1]
    components = codestream[_SIZ.size : _SIZ.size + 3 * (3 if count >= 3 else 1)]
    precisions, is_subsampled = set(components[::3]), {*components[1::3], *components[2::3]} != {1}
    depth = max(precision & ~_SIGNED for precision in precisions) + 1
    if len(precisions) > 1 or depth > _WORD_BITS:
        raise SaabError(f"{file.name} has channels of different depths, or over 16 bits; save it again as PNG")
    if space == _SYCC or is_subsampled:
        file.note(f"{file.name} is read as full-range BT.601 YCbCr and turned to RGB; Y4M would keep its samples")
    elif count >= 3 and file.data == codestream and not _has_colour_transform(codestream):
        file.note(f"{file.name} does not say what its three channels are, and they are read as RGB; a .jp2 file says")
    if depth <= 8:
        picture = read_by_pillow(file)
        return picture if has_palette else at_depth(picture.pixels >> (8 - depth), depth)
    if has_palette or space == _CMYK or is_subsampled:
        kind = "a palette" if has_palette else "CMYK" if space == _CMYK else "subsampled chroma"
        raise SaabError(f"{file.name} is {depth}-bit JPEG 2000 with {kind}; convert it to Y4M or PNG with ffmpeg")
    if count == 1 and (optional_codecs() is None or max(precisions) & _SIGNED):
        return at_depth(read_by_pillow(file).pixels >> (_WORD_BITS - depth), depth)
    pixels = file.codecs(f"{depth}-bit colour JPEG 2000").jpeg2k_decode(file.data, planar=False)
    return at_depth(file.unsigned(file.without_alpha(pixels)), depth)


def _main_header(data: bytes, start: int) -> Iterator[int]:
    """The position of each segment, and last of the first tile."""
    position = start + 2
    while data.startswith(b"\xff", position):
        yield position
        if data.startswith(_START_OF_TILE, position):
            return
        position += 2 + int.from_bytes(data[position + 2 : position + 4])


def _has_colour_transform(codestream: bytes) -> bool:
    return any(codestream.startswith(_CODING_STYLE, at) and codestream[at + 8] for at in _main_header(codestream, 0))


def _tile_parts(data: bytes, start: int) -> Iterator[tuple[int, int, int]]:
    """Each one's tile, the number of parts that it states for that tile or 0, and its end."""
    position = max(_main_header(data, start))
    while data.startswith(_START_OF_TILE, position):
        tile, length, parts = _TILE_PART.unpack_from(data, position)
        position = position + length if length else max(data.find(_END, position), position + 1)
        yield tile, parts, position
