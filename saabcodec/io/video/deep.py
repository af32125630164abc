"""Colour pictures with 16-bit samples, which Pillow, and so imageio, would cut to 8 bits."""

import re
import struct
import sys
import zlib
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageFile

_DEEP_COLOUR = re.compile(r"RGB[AX]?;16[BLN]")
_DEEP_GREY_ALPHA = "LA;16B"
_OTHER_BYTE_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
_WHITE = 65535

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_TRUECOLOUR = 2
_PNG_FILTER_UP = 2


def read_deep(image: ImageFile.ImageFile, file: BinaryIO) -> np.ndarray | None:
    """The uint16 pixels of a deep colour PNG, TIFF or PPM, without alpha. None for any other picture."""
    if not image.tile:
        return None
    codec, _, offset, arguments = image.tile[0]
    if codec == "ppm" and image.mode == "RGB" and isinstance(arguments, tuple) and arguments[-1] > 255:
        file.seek(offset)
        samples = np.frombuffer(file.read(image.width * image.height * 6), ">u2").reshape(image.height, image.width, 3)
        return (np.minimum(samples, arguments[-1]).astype(np.uint32) * _WHITE // arguments[-1]).astype(np.uint16)
    raw_mode = str(arguments[0] if isinstance(arguments, tuple) and arguments else arguments)
    if raw_mode == _DEEP_GREY_ALPHA:
        return _decode_as(file, "RGBA").view(">u2")[..., 0].astype(np.uint16)
    if _DEEP_COLOUR.fullmatch(raw_mode):
        # Pillow keeps the byte that it takes for the high one. Told the other byte order, it keeps the low one.
        high, low = _decode_as(file, raw_mode), _decode_as(file, raw_mode[:-1] + _OTHER_BYTE_ORDER[raw_mode[-1]])
        return high[..., :3].astype(np.uint16) << 8 | low[..., :3]
    return None


def deep_png(pixels: np.ndarray) -> bytes:
    """A PNG file of (H, W, 3) uint16 pixels."""
    height, width, _ = pixels.shape
    rows = pixels.astype(">u2").reshape(height, -1).view(np.uint8)
    filtered = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, _PNG_FILTER_UP, axis=1)
    header = struct.pack(">IIBBBBB", width, height, 16, _PNG_TRUECOLOUR, 0, 0, 0)
    chunks = ((b"IHDR", header), (b"IDAT", zlib.compress(filtered.tobytes())), (b"IEND", b""))
    return _PNG_SIGNATURE + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body)) for kind, body in chunks
    )


def deep_ppm(pixels: np.ndarray) -> bytes:
    """A PPM file of (H, W, 3) uint16 pixels."""
    height, width, _ = pixels.shape
    return f"P6\n{width} {height}\n{_WHITE}\n".encode() + pixels.astype(">u2").tobytes()


def _decode_as(file: BinaryIO, raw_mode: str) -> np.ndarray:
    image = Image.open(file)
    image.tile = [
        tile._replace(args=(raw_mode, *tile.args[1:]) if isinstance(tile.args, tuple) else raw_mode)
        for tile in image.tile
    ]
    return np.asarray(image)
