"""PGM and PPM files, whose header states their white. Pillow would cut deep ones, and clip samples above white."""

import re

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.pictures.picture import WHITE_8, WHITE_16, Picture, PictureFile, with_white
from saabcodec.limits import check_picture_size

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,9})"
_HEADER = re.compile(rb"P([2356])" + _NUMBER * 3 + rb"\s")
_BITMAP_HEADER = re.compile(rb"P4" + _NUMBER * 2 + rb"\s")
_TEXT = re.compile(rb"P[123](?:[^P#]++|" + _COMMENT + rb")*+")


def read_netpbm(file: PictureFile) -> Picture:
    header = _HEADER.match(file.data)
    if header is None:
        raise SaabError(f"{file.name} has a damaged PGM or PPM header; save it again as PNG")
    kind, width, height, white = map(int, header.groups())
    check_picture_size(width, height, file.name)
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    count, body = int(np.prod(shape)), file.data[header.end() :]
    if kind in (2, 3):
        words = re.sub(_COMMENT, b"", body).split()
        samples, is_longer = np.array(words[:count], np.int64), len(words) > count
    else:
        dtype = np.dtype(">u2" if white > WHITE_8 else "u1")
        if header[0].endswith(b"\r") and body.startswith(b"\n") and len(body) > count * dtype.itemsize:
            body = body[1:]  # the header has Windows' line ends
        samples = np.frombuffer(body, dtype, min(count, len(body) // dtype.itemsize))
        is_longer = bool(body[samples.nbytes :].strip())
    if len(samples) < count:
        raise file.cut_short(f"it has {len(samples)} of {count} samples")
    if samples.max() > white or not 0 < white <= WHITE_16:
        raise SaabError(f"{file.name} has a sample of {samples.max()} and a maximum of {white}; check what wrote it")
    if is_longer:
        file.note(f"warning: {file.name} holds more than the {count} samples that its header states")
    return with_white(file.unsigned(samples).reshape(shape), white)


def file_end(data: bytes, start: int) -> int:
    if text := _TEXT.match(data, start):
        return text.end()
    if header := _BITMAP_HEADER.match(data, start):
        return header.end() + (int(header[1]) + 7) // 8 * int(header[2])
    if header := _HEADER.match(data, start):
        kind, width, height, white = map(int, header.groups())
        end = header.end() + width * height * (3 if kind == 6 else 1) * (1 + (white > WHITE_8))
        return end + (data.startswith(b"\r\n", header.end() - 1) and not data.startswith(b"P%d" % kind, end))
    return len(data)


def deep_ppm(pixels: np.ndarray) -> bytes:
    """A PPM file of (H, W, 3) uint16 pixels."""
    height, width, _ = pixels.shape
    return f"P6\n{width} {height}\n{WHITE_16}\n".encode() + pixels.astype(">u2").tobytes()
