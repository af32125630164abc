"""PNG's colour labels, which Pillow passes over, and the 16-bit colour that it cannot write."""

import struct
import zlib
from dataclasses import replace

import numpy as np

from saabcodec.io.pictures import pillow
from saabcodec.io.pictures.picture import Picture, PictureFile

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_HEADER_END = len(SIGNATURE) + 25  # the IHDR chunk is first, and has one size
_CHUNK_OVERHEAD = 12  # length, kind and CRC
_TRUECOLOUR = 2
_FILTER_UP = 2
_LINEAR_GAMMA = struct.pack(">I", 100000)
_TRANSFER_LINEAR = 8
_LIMITED_BLACK, _LIMITED_SPAN = 16, 219  # at 8 bits


def read_png(file: PictureFile) -> Picture:
    """cICP wins over an ICC profile, and that over gAMA."""
    picture, icc_profile = pillow.decode(file)
    chunks = _leading_chunks(file.data)
    if b"cICP" in chunks:
        primaries, transfer, _, full_range = chunks[b"cICP"]
        return replace(picture if full_range else _expanded(picture), primaries=primaries, transfer=transfer)
    if chunks.get(b"gAMA") == _LINEAR_GAMMA and not icc_profile and b"sRGB" not in chunks:
        return replace(picture, transfer=_TRANSFER_LINEAR)
    return file.with_profile(picture, icc_profile)


def deep_png(pixels: np.ndarray) -> bytes:
    """A PNG file of (H, W, 3) uint16 pixels."""
    height, width, _ = pixels.shape
    rows = pixels.astype(">u2").reshape(height, -1).view(np.uint8)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, _FILTER_UP, axis=1)
    header = struct.pack(">IIBBBBB", width, height, 16, _TRUECOLOUR, 0, 0, 0)
    return SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(filtered.tobytes())) + _chunk(b"IEND")


def labelled(png: bytes, primaries: int, transfer: int) -> bytes:
    """The file with a cICP chunk for full-range RGB."""
    return png[:_HEADER_END] + _chunk(b"cICP", bytes((primaries, transfer, 0, 1))) + png[_HEADER_END:]


def _chunk(kind: bytes, body: bytes = b"") -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _leading_chunks(data: bytes) -> dict[bytes, bytes]:
    chunks: dict[bytes, bytes] = {}
    position = len(SIGNATURE)
    while True:
        length, kind = struct.unpack_from(">I4s", data, position)
        if kind == b"IDAT":
            return chunks
        chunks[kind] = data[position + 8 : position + 8 + length]
        position += length + _CHUNK_OVERHEAD


def _expanded(picture: Picture) -> Picture:
    """From limited range to full."""
    step = 1 << (picture.bit_depth - 8)
    values = (picture.pixels - float(_LIMITED_BLACK * step)) * (picture.white / (_LIMITED_SPAN * step))
    return replace(picture, pixels=np.clip(np.rint(values), 0, picture.white).astype(picture.pixels.dtype))
