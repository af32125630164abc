"""PGM and PPM files of more than 8 bits, whose header states their white."""

import re

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.pictures.picture import WHITE_8, WHITE_16, Picture, PictureFile
from saabcodec.io.pictures.pillow import read_by_pillow
from saabcodec.limits import check_picture_size

_COMMENT = rb"#[^\r\n]*+"
_HEADER = re.compile(rb"P([2356])" + (rb"(?:\s|" + _COMMENT + rb")++(\d{1,9})") * 3 + rb"\s")


def read_netpbm(file: PictureFile) -> Picture:
    header = _HEADER.match(file.data)
    if header is None:
        raise SaabError(f"{file.name} has a damaged PGM or PPM header; save it again as PNG")
    kind, width, height, white = map(int, header.groups())
    check_picture_size(width, height, file.name)
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    count, is_text = int(np.prod(shape)), kind in (2, 3)
    if not is_text and file.data.startswith(b"P", header.end() + count * (1 + (white > WHITE_8))):
        file.note_others()
    if white <= WHITE_8:
        return read_by_pillow(file)
    body = file.data[header.end() :]
    if is_text:
        samples = np.array(re.sub(_COMMENT, b"", body).split()[:count], np.int64)
    else:
        samples = np.frombuffer(body, ">u2", min(count, len(body) // 2))
    if len(samples) < count:
        raise SaabError(f"{file.name} is cut short: it has {len(samples)} of {count} samples")
    if samples.max() > white or white > WHITE_16:
        raise SaabError(f"{file.name} has a sample of {samples.max()} and a maximum of {white}; check what wrote it")
    return Picture(file.unsigned(samples).reshape(shape), white)


def deep_ppm(pixels: np.ndarray) -> bytes:
    """A PPM file of (H, W, 3) uint16 pixels."""
    height, width, _ = pixels.shape
    return f"P6\n{width} {height}\n{WHITE_16}\n".encode() + pixels.astype(">u2").tobytes()
