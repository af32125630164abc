"""What an ICC profile (ICC.1:2022) does to colours, as H.273 codes. Its description is never looked at."""

import io
import struct
from contextlib import suppress

import numpy as np
from PIL import Image

from saabcodec.formats import UNSPECIFIED
from saabcodec.io.colour import PRIMARIES_SRGB, TRANSFER_SRGB
from saabcodec.io.pictures.colour_codes import CHROMATICITIES, LEVELS, curve_code, nearest_code, table_code

_HEADER_BYTES = 128
_FIXED_ONE = 65536  # s15Fixed16Number
_D50 = np.array([0.9642, 1, 0.8249])
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])  # annex E
_XYZ_TOLERANCE = 0.004
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # of each type of parametric curve
_LEVEL_TOLERANCE = 2  # of 255, for the interpolation in a profile's tables
_UNKNOWN = UNSPECIFIED, UNSPECIFIED


def profile_codes(profile: bytes) -> tuple[int, int]:
    """Its primaries and transfer. Each is unspecified if H.273 has none like it, or if the profile is damaged."""
    with suppress(struct.error, KeyError, IndexError, ValueError, ZeroDivisionError), np.errstate(all="ignore"):
        tags, space = _tags(profile), profile[16:20]
        if b"cicp" in tags:
            return tags[b"cicp"][8], tags[b"cicp"][9]
        if space == b"GRAY" and profile[20:24] == b"XYZ ":
            return PRIMARIES_SRGB, _curve(tags[b"kTRC"])
        if space == b"RGB " and (b"A2B0" in tags or b"A2B1" in tags):  # tables win over the matrix
            return (PRIMARIES_SRGB, TRANSFER_SRGB) if _acts_as_srgb(profile) else _UNKNOWN
        if space == b"RGB ":
            colorants = np.array([_numbers(tags[name], 8, 3) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]).T
            known = {code: _colorants(np.array(points)) for code, points in CHROMATICITIES.items()}
            curves = {_curve(tags[name]) for name in (b"rTRC", b"gTRC", b"bTRC")}
            return nearest_code(colorants, known, _XYZ_TOLERANCE), curves.pop() if len(curves) == 1 else UNSPECIFIED
    return _UNKNOWN


def _tags(profile: bytes) -> dict[bytes, memoryview]:
    (count,) = struct.unpack_from(">I", profile, _HEADER_BYTES)
    table = struct.iter_unpack(">4sII", profile[_HEADER_BYTES + 4 :][: 12 * count])
    return {name: memoryview(profile)[start : start + size] for name, start, size in table}


def _numbers(tag: memoryview, start: int, count: int) -> np.ndarray:
    return np.frombuffer(tag, ">i4", count, start) / _FIXED_ONE


def _colorants(chromaticities: np.ndarray) -> np.ndarray:
    """The XYZ of red, green and blue, as columns, adapted to D50 as a profile holds them."""
    x, y = chromaticities.T
    points = np.array([x, y, 1 - x - y]) / y
    white, primaries = points[:, 0], points[:, 1:]
    adaptation = np.linalg.solve(_BRADFORD, ((_BRADFORD @ _D50) / (_BRADFORD @ white))[:, None] * _BRADFORD)
    return adaptation @ (primaries * np.linalg.solve(primaries, white))


def _curve(tag: memoryview) -> int:
    """Sections 10.6 and 10.18."""
    if tag[:4] == b"curv":
        table = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), 12)
        return table_code(table) if len(table) > 1 else curve_code(LEVELS ** (table[0] / 256 if len(table) else 1))
    if tag[:4] != b"para":
        return UNSPECIFIED
    kind = int.from_bytes(tag[8:10])
    given = _numbers(tag, 12, _PARAMETER_COUNTS[kind])
    gamma, a, b, c, d, e, f = np.append(given, [1, 1, 0, 0, 0, 0, 0][len(given) :])
    power = np.maximum(a * LEVELS + b, 0) ** gamma
    return curve_code(power + c if kind <= 2 else np.where(LEVELS >= d, power + e, c * LEVELS + f))


def _acts_as_srgb(profile: bytes) -> bool:
    """Whether converting to sRGB leaves a cube of colours as it is."""
    cube = np.moveaxis(np.mgrid[:256:51, :256:51, :256:51], 0, -1).reshape(1, -1, 3)
    try:
        from PIL import ImageCms

        shown = ImageCms.profileToProfile(
            Image.fromarray(cube.astype(np.uint8)),
            io.BytesIO(profile),
            ImageCms.createProfile("sRGB"),
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            flags=ImageCms.Flags.BLACKPOINTCOMPENSATION,
        )
    except Exception:  # a Pillow without LittleCMS, or a profile that it refuses
        return False
    return bool(np.abs(np.asarray(shown) - cube).max() <= _LEVEL_TOLERANCE)
