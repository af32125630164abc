"""Picture files with labels that no library at hand writes."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import Image

# Red, green and blue as ICC profiles hold them: XYZ under D50
SRGB = (0.43607, 0.22249, 0.01392), (0.38515, 0.71687, 0.09708), (0.14307, 0.06061, 0.71410)
P3 = (0.51512, 0.24120, -0.00105), (0.29198, 0.69225, 0.04189), (0.15710, 0.06657, 0.78407)
ADOBE = (0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)


def fixed(*values):
    return np.rint(np.multiply(values, 65536)).astype(">i4").tobytes()


def power_curve(gamma):
    return b"para" + bytes(8) + fixed(gamma)


SRGB_CURVE = b"para\0\0\0\0\0\3\0\0" + fixed(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)


def icc(colorants, curve=SRGB_CURVE, name="sRGB", **more):
    """A display profile; a grey one without colorants."""
    tags = {"desc": b"desc" + struct.pack(">II", 0, len(name) + 1) + name.encode() + bytes(80), **more}
    tags["wtpt"] = b"XYZ \0\0\0\0" + fixed(0.9642, 1, 0.8249)
    tags |= {f"{letter}TRC": curve for letter in ("rgb" if colorants else "k")}
    tags |= {f"{letter}XYZ": b"XYZ \0\0\0\0" + fixed(*xyz) for letter, xyz in zip("rgb", colorants, strict=False)}
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for tag, content in tags.items():
        table += struct.pack(">4sII", tag.encode(), start + len(body), len(content))
        body += content + bytes(-len(content) % 4)
    space = b"RGB " if colorants else b"GRAY"
    header = struct.pack(">I4xI4s4s4s12x4s28x", start + len(body), 0x02100000, b"mntr", space, b"XYZ ", b"acsp")
    return (header + fixed(0.9642, 1, 0.8249)).ljust(128, b"\0") + table + body


def by_pillow(pixels, kind, **settings):
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    image.save(file := io.BytesIO(), kind, **settings)
    return file.getvalue()


def tiff(pixels, **settings):
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, **{"photometric": "rgb" if pixels.ndim == 3 else "minisblack"} | settings)
    return file.getvalue()


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def with_chunks(png, **chunks):
    return png[:33] + b"".join(chunk(kind.encode(), body) for kind, body in chunks.items()) + png[33:]


def with_jp2_profile(jp2, profile):
    header, colour = jp2.index(b"jp2h") - 4, jp2.index(b"colr") - 4
    new = struct.pack(">I4s3B", 11 + len(profile), b"colr", 2, 0, 0) + profile
    length = int.from_bytes(jp2[header : header + 4]) + len(new) - 15
    return jp2[:header] + length.to_bytes(4) + jp2[header + 4 : colour] + new + jp2[colour + 15 :]


def with_bmp_colour(bmp, space, numbers=bytes(48), profile=b""):
    """A 24-bit file with its header grown to version 5."""
    pixels = bmp[54:]
    rest = bytes(16) + space[::-1] + numbers + struct.pack("<4I", 0, 124 + len(pixels), len(profile), 0)
    start = struct.pack("<2sI4xII", b"BM", 138 + len(pixels) + len(profile), 138, 124)
    return start + bmp[18:54] + rest + pixels + profile


def with_gif_profile(gif, profile):
    pieces = (profile[start : start + 255] for start in range(0, len(profile), 255))
    extension = b"!\xff\x0bICCRGBG1012" + b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"
    start = 13 + (6 << (gif[10] & 7))
    return gif[:start] + extension + gif[start:]
