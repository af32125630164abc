"""PNG's labels and damage, which Pillow passes over, and the 16-bit colour that it cannot write."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from saabcodec.io.pictures import pillow
from saabcodec.io.pictures.colour_codes import gamma_code, primaries_code
from saabcodec.io.pictures.picture import WHITE_16, Picture, PictureFile, at_depth

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_HEADER_END = len(SIGNATURE) + 25  # the IHDR chunk is first, and has one size
_CHUNK_OVERHEAD = 12  # length, kind and CRC
_TRUECOLOUR = 2
_FILTER_UP = 2
_PALETTE, _COLOUR_FLAG = 3, 2
_CHANNELS = {0: 1, _TRUECOLOUR: 3, _PALETTE: 1, 4: 2, 6: 4}  # by colour type
_ADAM7 = (0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)  # x, y, steps
_UNIT = 100000  # of gAMA and cHRM
_INFLATED_AT_ONCE = 1 << 20
_LIMITED_BLACK, _LIMITED_SPAN = 16, 219  # at 8 bits


def read_png(file: PictureFile) -> Picture:
    """cICP wins over an ICC profile, that over sRGB, and that over cHRM and gAMA."""
    picture, _ = pillow.decode(file)
    chunks = dict(takewhile(lambda chunk: chunk[0] != b"IDAT", _checked_chunks(file)))
    _check_rows(file, chunks[b"IHDR"])
    if b"sBIT" in chunks and picture.white == WHITE_16:
        picture = _significant(picture, max(chunks[b"sBIT"][: 3 if chunks[b"IHDR"][9] & _COLOUR_FLAG else 1]), file)
    if b"cICP" in chunks:
        primaries, transfer, matrix, full_range = chunks[b"cICP"]
        if matrix:
            file.note(f"warning: {file.name} names colour matrix {matrix}, which PNG forbids; it is read as RGB")
        if not full_range:
            file.note(f"{file.name}: its limited range is stretched to full range")
        return replace(picture if full_range else _expanded(picture), primaries=primaries, transfer=transfer)
    if b"sRGB" in chunks and b"iCCP" not in chunks:
        return picture
    if b"iCCP" in chunks or not {b"cHRM", b"gAMA"} & chunks.keys():
        return pillow.with_labels(picture, pillow.open_image(file), file)
    primaries, transfer = picture.primaries, picture.transfer
    if b"cHRM" in chunks:
        primaries = primaries_code(np.frombuffer(chunks[b"cHRM"], ">u4") / _UNIT)
    if gamma := int.from_bytes(chunks.get(b"gAMA", b"")):
        transfer = gamma_code(_UNIT / gamma)
    return file.with_codes(picture, primaries, transfer, "cHRM or gAMA chunk")


def file_end(data: bytes, start: int) -> int:
    return max(end for _, _, end in _chunks(data, start))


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


def _chunks(data: bytes, start: int = 0) -> Iterator[tuple[bytes, memoryview, int]]:
    """The kind, the body and the end of each whole one."""
    position, kind = start + len(SIGNATURE), b""
    while kind != b"IEND" and position + _CHUNK_OVERHEAD <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        body, position = memoryview(data)[position + 8 :][:length], position + length + _CHUNK_OVERHEAD
        if position <= len(data):
            yield kind, body, position


def _checked_chunks(file: PictureFile) -> Iterator[tuple[bytes, memoryview]]:
    """Pillow does not check the CRC of the pixels."""
    for kind, body, end in _chunks(file.data):
        if kind == b"IDAT" and zlib.crc32(body, zlib.crc32(kind)) != int.from_bytes(file.data[end - 4 : end]):
            raise file.cut_short("its pixels fail their checksum")
        yield kind, body


def _check_rows(file: PictureFile, header: memoryview) -> None:
    """Where the compressed data ends early, Pillow leaves the remaining rows black."""
    width, height, depth, colour_type, _, _, is_interlaced = struct.unpack(">IIBBBBB", header)
    expected = found = 0
    for left, top, step_x, step_y in _ADAM7 if is_interlaced else [(0, 0, 1, 1)]:
        if row_bits := len(range(left, width, step_x)) * depth * _CHANNELS[colour_type]:
            expected += len(range(top, height, step_y)) * (1 + (row_bits + 7) // 8)
    inflater = zlib.decompressobj()
    for pending in (bytes(body) for kind, body in _checked_chunks(file) if kind == b"IDAT"):
        while found <= expected and (rows := inflater.decompress(pending, _INFLATED_AT_ONCE)):
            found, pending = found + len(rows), inflater.unconsumed_tail
    if found < expected:
        raise file.cut_short(f"it has {found} of the {expected} bytes of its rows")
    if found > expected:
        file.note(f"warning: {file.name} holds more than the {width}x{height} pixels that its header states")


def _significant(picture: Picture, depth: int, file: PictureFile) -> Picture:
    """The samples as they were before they were scaled to 16 bits."""
    if not 0 < depth < picture.bit_depth:
        return picture
    depth = max(depth, 8)
    samples, scaled = picture.pixels >> (picture.bit_depth - depth), np.zeros(1 << depth, np.uint16)
    for own, stored in zip(np.atleast_3d(samples).T, np.atleast_3d(picture.pixels).T, strict=True):
        scaled[own] = stored
        if (scaled[own] != stored).any():
            file.note(f"{file.name}: its sBIT chunk states {depth} bits, so the rest are dropped, though they vary")
    return at_depth(samples, depth)


def _expanded(picture: Picture) -> Picture:
    """From limited range to full."""
    step = 1 << (picture.bit_depth - 8)
    values = (picture.pixels - float(_LIMITED_BLACK * step)) * (picture.white / (_LIMITED_SPAN * step))
    return replace(picture, pixels=np.clip(np.rint(values), 0, picture.white).astype(picture.pixels.dtype))
