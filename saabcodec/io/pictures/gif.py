"""GIF's sizes, which Pillow allocates as it opens a file, and its ICC profile, which Pillow passes over."""

import struct
from collections.abc import Iterator

from saabcodec.io.pictures.picture import Picture, PictureFile
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

_SCREEN_END = 13
_IMAGE, _EXTENSION = b",", b"!"
_ICC_EXTENSION = b"!\xff\x0bICCRGBG1012"


def read_gif(file: PictureFile) -> Picture:
    screen, profile, first = struct.unpack_from("<HH", file.data, 6), None, None
    for start, pieces, _ in blocks(file.data):
        if file.data.startswith(_IMAGE, start):
            left, top, width, height = struct.unpack_from("<4H", file.data, start + 1)
            check_picture_size(max(screen[0], left + width), max(screen[1], top + height), file.name)
            first = first or (width, height)
        elif file.data.startswith(_ICC_EXTENSION, start):
            profile = b"".join(pieces[1:])
    if first and (first[0] < screen[0] or first[1] < screen[1]):
        file.note(f"{file.name}: its picture covers {first[0]}x{first[1]} of {screen[0]}x{screen[1]}; the rest is flat")
    return file.with_profile(read_by_pillow(file), profile)


def blocks(data: bytes, start: int = 0) -> Iterator[tuple[int, list[bytes], int]]:
    """Where each image and extension starts, its data, and where it ends."""
    position = start + _SCREEN_END + _palette_bytes(data[start + 10])
    while data.startswith((_IMAGE, _EXTENSION), position):
        first, pieces = position, []
        position += 11 + _palette_bytes(data[position + 9]) if data.startswith(_IMAGE, position) else 2
        while position < len(data) and (length := data[position]):
            pieces.append(data[position + 1 : position + 1 + length])
            position += 1 + length
        position += 1
        yield first, pieces, position


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0
