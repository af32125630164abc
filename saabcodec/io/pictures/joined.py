"""Picture files that follow one another in one file or pipe, as in Motion JPEG and ffmpeg's image2pipe."""

import re
import struct
from collections.abc import Callable
from contextlib import suppress

from saabcodec.errors import SaabError
from saabcodec.io.pictures import gif, jpeg2000, jpeg_syntax, netpbm, png, tga, tiff
from saabcodec.io.video.kinds import HEAD_BYTES, JPEG_XL_CODESTREAM, starts_like_picture

_JPEG = b"\xff\xd8\xff"
_PADDING = re.compile(rb"[\0\s]*?(?=[^\0\s]|\0\0\0.(jP  |JXL |ftyp)|\Z)", re.DOTALL)
_PICTURE_COUNT = re.compile(rb"\xb0\x01\0\x04\0\0\0\x01\0\0\0(.)|\x01\xb0\x04\0\x01\0\0\0(.)", re.DOTALL)  # MPF's
_GAIN_MAP = re.compile(rb"hdrgm:GainMapMax|HDRGainMap|urn:iso:std:iso:ts:21496")
_JPEG_XL_HEAD_BYTES = 8  # which hold the size, and are the same in each frame


def picture_spans(data: bytes, name: str) -> list[slice]:
    """Where each picture file lies. The last takes all that is left, and its reader judges that."""
    starts = [0]
    while (end := _end(data, starts[-1])) > starts[-1] and (start := _next_start(data, end)):
        starts.append(start)
    if data.startswith(JPEG_XL_CODESTREAM) and data.find(data[:_JPEG_XL_HEAD_BYTES], 1) > 0:
        raise SaabError(f"{name} holds several JPEG XL files in a row; give them one by one, or pipe Y4M")
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], len(data)], strict=True)]


def _next_start(data: bytes, end: int) -> int | None:
    if data.endswith(tga.FOOTER, 0, end):  # TGA has no signature at its start
        return end if end < len(data) else None
    start = padding.end() if (padding := _PADDING.match(data, end)) else end
    return start if data.startswith(_JPEG, start) or starts_like_picture(data[start : start + HEAD_BYTES]) else None


def _end(data: bytes, start: int) -> int:
    head = data[start : start + HEAD_BYTES]
    end = next((end for magic, end in _ENDS.items() if re.match(magic, head, re.DOTALL)), _tga_end)
    with suppress(ValueError, IndexError, struct.error):
        return min(end(data, start), len(data))
    return len(data)


def _jpeg_end(data: bytes, start: int) -> int:
    """Its previews and gain maps follow it as files of their own, and belong to it."""
    segments, header = list(jpeg_syntax.segments(data, start)), jpeg_syntax.frame_header(data, start)
    counts = (_PICTURE_COUNT.search(each.body) for each in segments if each.body.startswith(b"MPF\0"))
    attached = next((ord(count[1] or count[2]) - 1 for count in counts if count), 0)
    is_photograph, end = any(each.body.startswith(b"Exif\0") for each in segments), segments[-1].end
    while (follower := _next_start(data, end)) and data.startswith(_JPEG, follower):
        segments, other = list(jpeg_syntax.segments(data, follower)), jpeg_syntax.frame_header(data, follower)
        is_preview = is_photograph and other.width * other.height < header.width * header.height
        is_gain_map = any(_GAIN_MAP.search(each.body) for each in segments) and not any(
            each.body.startswith(b"MPF\0") and _PICTURE_COUNT.search(each.body) for each in segments
        )
        if attached <= 0 and not is_preview and not is_gain_map:
            break
        attached, end = attached - 1, segments[-1].end
    return end


def _boxes_end(data: bytes, start: int) -> int:
    """At the next box of the kind that opens the file."""
    position = start
    while size := int.from_bytes(data[position : position + 4]):
        position += max(int.from_bytes(data[position + 8 : position + 16]) if size == 1 else size, 8)
        if data[position + 4 : position + 8] == data[start + 4 : start + 8]:
            return position
    if data[position + 4 : position + 8] == b"jp2c":
        return jpeg2000.codestream_end(data, position + 8)
    return len(data)


def _tga_end(data: bytes, start: int) -> int:
    return data.index(tga.FOOTER, start) + len(tga.FOOTER)


_ENDS: dict[bytes, Callable[[bytes, int], int]] = {
    re.escape(png.SIGNATURE): png.file_end,
    _JPEG: _jpeg_end,
    rb"II[*+]\x00|MM\x00[*+]": tiff.file_end,
    rb"P[1-6]\s": netpbm.file_end,
    rb"\xff\x4f\xff\x51": jpeg2000.codestream_end,
    rb"....(jP  |JXL |ftyp)": _boxes_end,
    rb"GIF8": lambda data, start: max(end for _, _, end in gif.blocks(data, start)) + 1,
    rb"BM": lambda data, start: start + int.from_bytes(data[start + 2 : start + 6], "little"),
    rb"RIFF": lambda data, start: start + 8 + int.from_bytes(data[start + 4 : start + 8], "little"),
}
