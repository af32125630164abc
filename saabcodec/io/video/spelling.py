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
_NTSC_RATES = {"23.976": 24, "23.98": 24, "29.97": 30, "59.94": 60, "119.88": 120}  # each means 1000/1001 of these


class PixelFormat(NamedTuple):
    """How raw video lays out its samples."""

    chroma: str = "420"
    bit_depth: int = 8
    order: str = "y,u,v"  # planes apart by commas; letters together are interleaved
    big_endian: bool = False
    high_bits: bool = False  # samples fill the top of their 16 bits
    full_range: bool = False

    @property
    def planar_name(self) -> str:
        """ffmpeg's name for the plain format of this chroma and depth."""
        depth = "" if self.bit_depth == MIN_BIT_DEPTH else f"{self.bit_depth}le"
        return f"gray{depth}" if self.chroma == "400" else f"yuv{self.chroma}p{depth}"


class NameHints(NamedTuple):
    """What a file's name says about the raw video in it."""

    size: tuple[int, int] | None
    fps: Fraction | None
    pixels: PixelFormat


_OTHER_LAYOUTS = {
    "nv12": PixelFormat(order="y,uv"),
    "nv21": PixelFormat(order="y,vu"),
    "nv16": PixelFormat("422", order="y,uv"),
    "nv24": PixelFormat("444", order="y,uv"),
    "nv42": PixelFormat("444", order="y,vu"),
    "yv12": PixelFormat(order="y,v,u"),
    "yuyv422": PixelFormat("422", order="yuyv"),
    "yuyv": PixelFormat("422", order="yuyv"),
    "yuy2": PixelFormat("422", order="yuyv"),
    "uyvy422": PixelFormat("422", order="uyvy"),
    "uyvy": PixelFormat("422", order="uyvy"),
}
_SEMI_PLANAR_CHROMA = {"0": "420", "2": "422", "4": "444"}
_PLANAR = re.compile(r"(?:(yuvj|yuv|i|p)?(400|420|422|444)(?:p(\d\d?)?)?|(?:gr[ae]y|mono)(\d\d?)?)(le|be)?")
_SEMI_PLANAR = re.compile(r"p([024])(10|12|16)(le|be)?")

_RATE = r"\d{1,3}(?:\.\d{1,3})?"
_SIZE_IN_NAME = re.compile(r"(?<!\d)(\d{1,9})[x\u00d7](\d{1,9})(?!\d)")
_NAMED_SIZE_IN_NAME = re.compile(rf"(?<![a-z0-9])({'|'.join(NAMED_SIZES)})(?![a-z])")
_RATE_WITH_UNIT = re.compile(rf"(?<!\d)({_RATE})[_ ]?(?:fps|hz)(?![a-z])")
_RATE_AFTER_SIZE = re.compile(rf"[_@ px-]?(?!4(?:00|20|22|44))({_RATE})p?(?![a-z0-9]|[_ -]bit)")
_DEPTH_IN_NAME = re.compile(
    r"(?<!\d)(8|9|1[0-6])(?:[_ -]?bits?|b)(?![a-z])|(?:(?<![a-z0-9])|(?<=4[024][024]))p(1[0246])(?!\d)"
)
_CHROMA_ENDING_A_WORD = re.compile(r"(?<=[a-z])(420|422|444)p?(?![a-z0-9])")


def parse_size(text: str) -> tuple[int, int]:
    """Read WxH, or a name such as cif, as (width, height)."""
    spelled = text.strip().lower()
    if match := _SIZE_IN_NAME.fullmatch(spelled):
        return int(match[1]), int(match[2])
    if spelled not in NAMED_SIZES:
        raise SaabError(f"{text!r} is not a size; write WxH, such as 1920x1080, or a name such as cif")
    return NAMED_SIZES[spelled]


def parse_rate(text: str) -> Fraction:
    """Read a frame rate such as 50, 29.97, 30000/1001 or 30000:1001."""
    spelled = text.strip()
    if spelled in _NTSC_RATES:
        return Fraction(_NTSC_RATES[spelled] * 1000, 1001)
    match = re.fullmatch(r"(\d{1,30}(?:\.\d{1,30})?)(?:[/:](\d{1,30}))?", spelled)
    if not match or not Fraction(match[1]) or not int(match[2] or 1):
        raise SaabError(f"{text!r} is not a frame rate; write a positive number such as 50, 29.97 or 30000/1001")
    return Fraction(match[1]) / int(match[2] or 1)


def parse_pixel_format(text: str) -> PixelFormat:
    """Read one of ffmpeg's pixel format names, or a short form such as 444 or 420p10."""
    pixels = _pixel_format(text.strip().lower())
    if pixels is None or not MIN_BIT_DEPTH <= pixels.bit_depth <= MAX_BIT_DEPTH:
        raise SaabError(
            f"{text!r} is not a supported pixel format; use gray, yuv420p, yuv422p or yuv444p "
            "(add 10le or 12le for depth), nv12, p010le, yuyv422 or uyvy422"
        )
    return pixels


def hints_from_name(name: str) -> NameHints:
    """Read a name such as Clip_1920x1080_50_10bit_444.yuv. The pixel format is 8-bit 4:2:0 unless it says otherwise."""
    name = name.lower()
    match = _SIZE_IN_NAME.search(name) or _NAMED_SIZE_IN_NAME.search(name)
    before, after = (name[: match.start()], name[match.end() :]) if match else ("", name)
    rate = _RATE_WITH_UNIT.search(f"{after}_{before}") or (match and _RATE_AFTER_SIZE.match(after))
    fps = parse_rate(rate[1]) if rate and float(rate[1]) else None
    rest = after[rate.end() :] if rate and rate.re is _RATE_AFTER_SIZE else after
    return NameHints(parse_size(match[0]) if match else None, fps, _pixels_from_name(before, rest))


def _pixel_format(word: str) -> PixelFormat | None:
    if match := _SEMI_PLANAR.fullmatch(word):
        return PixelFormat(_SEMI_PLANAR_CHROMA[match[1]], int(match[2]), "y,uv", match[3] == "be", high_bits=True)
    if match := _PLANAR.fullmatch(word):
        depth = int(match[3] or match[4] or MIN_BIT_DEPTH)
        return PixelFormat(match[2] or "400", depth, big_endian=match[5] == "be", full_range=match[1] == "yuvj")
    return _OTHER_LAYOUTS.get(word)


def _pixels_from_name(before: str, after: str) -> PixelFormat:
    """Words after the size come first. A name's first word is its title: "grey_heron" is in colour."""
    words = re.findall(r"[a-z0-9]+", after) + re.findall(r"[a-z0-9]+", before)[1:]
    whole = f"{after}_{before}"
    formats = [pixels for pixels in map(_pixel_format, words) if pixels]
    formats += [PixelFormat(chroma) for chroma in _CHROMA_ENDING_A_WORD.findall(whole)]
    # "420_nv12" is nv12: a word that gives a layout says more than one that does not.
    pixels = min(formats, key=lambda found: found.order == PixelFormat().order, default=PixelFormat())
    if pixels.bit_depth == MIN_BIT_DEPTH and (depth := _DEPTH_IN_NAME.search(whole)):
        return pixels._replace(bit_depth=int(depth[1] or depth[2]))
    return pixels
