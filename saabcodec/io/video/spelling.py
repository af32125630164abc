"""Sizes, frame rates and pixel formats as people write them, in options and in file names."""

import re
from fractions import Fraction
from typing import NamedTuple

from saabcodec.errors import SaabError
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH

NAMED_SIZES = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "sif": (352, 240),
    "cif": (352, 288),
    "4cif": (704, 576),
    "16cif": (1408, 1152),
    "qvga": (320, 240),
    "wqvga": (416, 240),
    "vga": (640, 480),
    "wvga": (832, 480),
    "xga": (1024, 768),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
# Each means 1000/1001 of a whole rate.
NTSC_RATES = {"23.976": 24, "23.98": 24, "29.97": 30, "29.970": 30, "47.952": 48, "59.94": 60, "119.88": 120}


class PixelFormat(NamedTuple):
    """How raw video lays out its samples."""

    chroma: str = "420"
    bit_depth: int = 8
    order: str = "y,u,v"  # planes apart by commas; letters together are interleaved; a is alpha and x is padding
    big_endian: bool = False
    high_bits: bool = False  # samples are shifted to the top of their 16 bits
    full_range: bool = False
    stretched: bool = False  # white is stored as 65535

    @property
    def is_rgb(self) -> bool:
        return "g" in self.order

    @property
    def is_plain(self) -> bool:
        """Whether it is planes of Y, Cb and Cr in that order, or of Y alone."""
        return self.order == PLANAR.order

    @property
    def planar_name(self) -> str:
        """ffmpeg's name for the plain format of this chroma and depth."""
        depth = "" if self.bit_depth == MIN_BIT_DEPTH else f"{self.bit_depth}le"
        if self.is_rgb:
            return f"gbrp{depth}"
        return f"gray{depth}" if self.chroma == "400" else f"yuv{self.chroma}p{depth}"


def rgb_layout(order: str, bit_depth: int = MIN_BIT_DEPTH) -> PixelFormat:
    return PixelFormat("444", bit_depth, order, full_range=True)


PLANAR = PixelFormat()
SIZE = re.compile(r"(?<!\d)(\d{1,9})[x\u00d7](\d{1,9})(?!\d)")

_EIGHT_BIT_LAYOUTS = {
    name: pixels
    for names, pixels in {
        "nv12 yuv420puvi": PixelFormat(order="y,uv"),
        "nv21 yvu420puvi": PixelFormat(order="y,vu"),
        "nv16 yuv422puvi": PixelFormat("422", order="y,uv"),
        "nv61 yvu422puvi": PixelFormat("422", order="y,vu"),
        "nv24 yuv444puvi": PixelFormat("444", order="y,uv"),
        "nv42 yvu444puvi": PixelFormat("444", order="y,vu"),
        "iyuv yu12": PLANAR,
        "yv12 yvu420p": PixelFormat(order="y,v,u"),
        "yv16 yvu422p": PixelFormat("422", order="y,v,u"),
        "yv24 yvu444p": PixelFormat("444", order="y,v,u"),
        "y800": PixelFormat("400"),
        "yuyv422 yuyv yuy2": PixelFormat("422", order="yuyv"),
        "uyvy422 uyvy": PixelFormat("422", order="uyvy"),
        "yvyu422 yvyu": PixelFormat("422", order="yvyu"),
        "rgb24 rgb888": rgb_layout("rgb"),
        "bgr24 bgr888": rgb_layout("bgr"),
        **{name: rgb_layout(name.replace("0", "x")) for name in "rgba bgra argb abgr rgb0 bgr0 0rgb 0bgr".split()},
    }.items()
    for name in names.split()
}
_CHROMA_BY_DIGIT = {"0": "420", "2": "422", "4": "444"}
_PLANAR = re.compile(r"(?:(yuv[ja]?|i|p)?(400|420|422|444)(?:p(\d\d?)?)?|(?:gr[ae]y|mono)(\d\d?)?)")
_PLANAR_FOURCC = re.compile(r"i(?!410)([024])(10|12)")  # I410 is 4:1:0 to some and 10-bit 4:4:4 to others
_SEMI_PLANAR = re.compile(r"p([024])(10|12|16)(lsb)?")
_PACKED_422 = re.compile(r"y2(10|12|16)")
_PLANAR_RGB = re.compile(r"(gbra?|rgb|bgr)p(\d\d?)?")
_STRETCHED_RGB = re.compile(r"(rgb|bgr)48|(rgba|bgra)64")


def parse_size(text: str) -> tuple[int, int]:
    """Read WxH, or a name such as cif, as (width, height)."""
    spelled = text.strip().lower()
    if match := SIZE.fullmatch(spelled):
        return int(match[1]), int(match[2])
    if spelled not in NAMED_SIZES:
        raise SaabError(f"{text!r} is not a size; write WxH, such as 1920x1080, or a name such as cif")
    return NAMED_SIZES[spelled]


def parse_rate(text: str) -> Fraction:
    """Read a frame rate such as 50, 29.97, 30000/1001 or 30000:1001."""
    spelled = text.strip()
    if spelled in NTSC_RATES:
        return Fraction(NTSC_RATES[spelled] * 1000, 1001)
    match = re.fullmatch(r"(\d{1,30}(?:\.\d{1,30})?)(?:[/:](\d{1,30}))?", spelled)
    if not match or not Fraction(match[1]) or not int(match[2] or 1):
        raise SaabError(f"{text!r} is not a frame rate; write a positive number such as 50, 29.97 or 30000/1001")
    return Fraction(match[1]) / int(match[2] or 1)


def parse_pixel_format(text: str) -> PixelFormat:
    """Read one of ffmpeg's pixel format names, or a short form such as 444 or 420p10."""
    pixels = known_pixel_format(text.strip().lower())
    if pixels is None or not MIN_BIT_DEPTH <= pixels.bit_depth <= MAX_BIT_DEPTH:
        raise SaabError(
            f"{text!r} is not a supported pixel format; use gray, yuv420p, yuv422p, yuv444p, gbrp or rgbp "
            "(add 10le or 12le for depth), nv12, p010le, yuyv422, uyvy422, rgb24, bgra or rgb48le"
        )
    return pixels


def known_pixel_format(word: str) -> PixelFormat | None:
    """The format that a lower-case word names, whatever its depth."""
    if word in _EIGHT_BIT_LAYOUTS:
        return _EIGHT_BIT_LAYOUTS[word]
    pixels = _little_endian_format(word[:-2] if word.endswith(("le", "be")) else word)
    return pixels and pixels._replace(big_endian=word.endswith("be"))


def _little_endian_format(word: str) -> PixelFormat | None:
    if match := _SEMI_PLANAR.fullmatch(word):
        return PixelFormat(_CHROMA_BY_DIGIT[match[1]], int(match[2]), "y,uv", high_bits=not match[3])
    if match := _PLANAR.fullmatch(word):
        depth, order = int(match[3] or match[4] or MIN_BIT_DEPTH), "y,u,v,a" if match[1] == "yuva" else PLANAR.order
        return PixelFormat(match[2] or "400", depth, order, full_range=match[1] == "yuvj")
    if match := _PLANAR_FOURCC.fullmatch(word):
        return PixelFormat(_CHROMA_BY_DIGIT[match[1]], int(match[2]))
    if match := _PACKED_422.fullmatch(word):
        return PixelFormat("422", int(match[1]), "yuyv", high_bits=True)
    if match := _PLANAR_RGB.fullmatch(word):
        return rgb_layout(",".join(match[1]), int(match[2] or MIN_BIT_DEPTH))
    if match := _STRETCHED_RGB.fullmatch(word):
        return rgb_layout(match[1] or match[2], MAX_BIT_DEPTH)._replace(stretched=True)
    return PixelFormat("422", 10, "y,uv") if word == "nv20" else None
