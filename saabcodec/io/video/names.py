"""What a file's name says about the raw video in it."""

import re
from fractions import Fraction
from typing import NamedTuple

from saabcodec.formats import UNSPECIFIED
from saabcodec.io.colour import BT709
from saabcodec.io.video.name_rates import rate_in_name
from saabcodec.io.video.spelling import (
    NAMED_SIZES,
    PLANAR,
    SIZE,
    PixelFormat,
    known_pixel_format,
    parse_size,
    rgb_layout,
)
from saabcodec.limits import MIN_BIT_DEPTH

# Extensions that say nothing of the layout. Any other must name one.
NEUTRAL_EXTENSIONS = ("yuv", "raw", "bin", "dat", "data", "out", "rec", "recon", "dec", "tmp", "temp", "y4m")

_EXTENSION = re.compile(r"\.([a-z0-9]+)$")
_NO_EXTENSION = re.compile(r"(?:qp?)?\d+(?:fps|hz|bit)?|\w{6,}|")  # as in 29.97fps, clip.qp32, or mktemp's names
_NAMED_SIZE = re.compile(rf"(?<![a-z0-9])({'|'.join(NAMED_SIZES)})(?![a-z])")
_DEPTH = re.compile(r"(?<!\d)(8|9|1[0-6])(?:[_ -]?bits?|b)(?![a-z])|(?:(?<![a-z0-9])|(?<=4[024][024]))p(1[0246])(?!\d)")
_BARE_DEPTH = re.compile(r"(?<![a-z0-9])(?<!\d\.)(10|12)(?:le)?(?![a-z0-9])")
_CHROMA_ENDING_A_WORD = re.compile(r"(?<=[a-z])(420|422|444)p?(?![a-z0-9])")
_REMARK_ENDING_A_WORD = re.compile(r"(?<=[a-z0-9])(?:(?:8|9|1[0-6])(?:bits?|b)|(?<!semi)planar|(?<=[0-9p])yuv)$")
_RGB_WORD = re.compile(r"(rgb|gbr|bgr)(?:444p?)?(8|10|12)?")
_TITLE = re.compile(r"gr[ae]y|mono|\d+")  # as a first word, these are no format: "grey_heron" is in colour
# Words that name some layout. Those that `known_pixel_format` lacks are refused.
_LAYOUT_WORD = re.compile(
    r"""[ip]4(?:11|40) | i410 | (?:yuv[aj]?|ycbcr|ycrcb)\d{3}\w* | yuv(?:a|9|24)
      | (?!yuv) [ax]? (?:yvu|uyv|uvy|vyu|vuy|(?<=[ax])yuv|yuyv|uyyvyy) [yax]? (?:\d\w*)?  # other orders
      | 4(?:1[01]|40)p\w* | 4(?:20|22|44)(?:sp|puvi)\w* | nv(?:12|15|16|20|21|24|30)\w* | semiplanar
      | (?:v21[06]|v[34]08|v30x|v410|r210|y41[0126p]|xv3[06]|xv48)(?:[lb]e)?  # packed words
      | (?:x2|[ax0])? (?:rgb|bgr|gbr) [ax0]? p? (?:f?\d+(?:msb)?(?:[lb]e)?)?
      | (?:ya8|ya16|gr[ae]yf\d+|xyz12|pal8|mono[wb])(?:[lb]e)? | (?:ycgco|ycocg|bayer)\w*
      | (?:rggb|bggr|grbg|gbrg)\d*(?:[lb]e)?""",
    re.VERBOSE,
)
_LAYOUT_WORD_AFTER_SIZE = re.compile(r"41[01]|440|sp|semi|uvi|packed|interleaved")
_BT2020, _BT2020_TRANSFER = 9, 14
# Words after the size, and the H.273 matrix, primaries and transfer that they state. A later one wins, so that JVET's
# pq_709_ct2020, which is BT.709 content in a BT.2020 container, is PQ and BT.2020.
_COLOUR_WORDS: dict[str, tuple[int | None, ...]] = {
    r"(?:bt|rec)?709": (BT709, BT709, BT709),
    r"(?:bt|rec|ct)\.?2020(?:nc)?": (_BT2020, _BT2020, _BT2020_TRANSFER),
    r"pq|hdr10|(?:st|smpte)2084": (None, None, 16),
    r"hlg": (None, None, 18),
}
_FULL_RANGE = re.compile(r"full[_ -]?range")


class NameHints(NamedTuple):
    """What a name says. The pixel format is 8-bit 4:2:0 unless it says otherwise."""

    size: tuple[int, int] | None = None
    fps: Fraction | None = None
    pixels: PixelFormat = PLANAR
    unknown: str | None = None  # a layout word, or a dot and an extension, that we do not know
    bare_depth: int | None = None  # a 10 or 12 with no unit, which may as well be a QP or a count
    bare_rgb: bool = False  # it says RGB, but not whether in planes, as `pixels` has it, or packed
    rgb_in_title: bool = False  # it has the word, but probably not as its format: kinect_rgb_640x480.yuv
    format_in_extension: bool = False
    full_range: bool = False
    colour: tuple[int, ...] = (UNSPECIFIED,) * 3  # the matrix, the primaries and the transfer
    other_sizes: tuple[tuple[int, int], ...] = ()  # as in clip_1920x1080_to_960x540.yuv
    rate_doubt: str | None = None  # why `fps` may be wrong
    other_formats: tuple[str, ...] = ()  # depths and chroma formats that it names besides that of `pixels`


def hints_from_name(name: str) -> NameHints:
    """Read a name such as Clip_1920x1080_50_10bit_444.yuv."""
    name = name.lower()
    size = SIZE.search(name) or _NAMED_SIZE.search(name)
    before, after = (name[: size.start()], name[size.end() :]) if size else ("", name)
    fps, rate_doubt, rest = rate_in_name(before, after, has_size=size is not None)
    hints = _layout_hints(before, rest, has_size=size is not None)
    if hints.pixels.bit_depth == MIN_BIT_DEPTH:
        if depth := _DEPTH.search(f"{rest}_{before}"):
            hints = hints._replace(pixels=hints.pixels._replace(bit_depth=int(depth[1] or depth[2])))
        elif size and (bare := _BARE_DEPTH.search(rest)):
            hints = hints._replace(bare_depth=int(bare[1]))
    sizes = [*dict.fromkeys(parse_size(each[0]) for kind in (SIZE, _NAMED_SIZE) for each in kind.finditer(name))]
    return hints._replace(
        size=sizes[0] if sizes else None,
        fps=fps,
        full_range=_FULL_RANGE.search(name) is not None,
        colour=_colour_codes(after if size else ""),
        other_sizes=tuple(sizes[1:]),
        rate_doubt=rate_doubt,
        other_formats=_other_formats(f"{rest}_{before}", hints.pixels),
    )


def _colour_codes(text: str) -> tuple[int, ...]:
    codes = [UNSPECIFIED] * 3
    for word, stated in _COLOUR_WORDS.items():
        if re.search(rf"(?<![a-z0-9])(?:{word})(?![a-z0-9])", text):
            codes = [new or old for new, old in zip(stated, codes, strict=True)]
    return tuple(codes)


def _other_formats(text: str, taken: PixelFormat) -> tuple[str, ...]:
    depths = [depth[0] for depth in _DEPTH.finditer(text) if int(depth[1] or depth[2]) != taken.bit_depth]
    named = ((word, known_pixel_format(word)) for word in _words(text) if not re.fullmatch(r"gr[ae]y|mono", word))
    return *depths, *(word for word, pixels in named if pixels and _contradicts(pixels, taken))


def _contradicts(named: PixelFormat, taken: PixelFormat) -> bool:
    """A plain word, such as 420, leaves the layout open."""
    return named.chroma != taken.chroma or (not named.is_plain and named.order != taken.order)


def _layout_hints(before: str, after: str, has_size: bool) -> NameHints:
    """An extension that names a format comes first, then the words after the size, then those before it."""
    extension = match[1] if (match := _EXTENSION.search(after)) else ""
    late, early = _words(after), _words(before)
    words = late + (early[1:] if early and _TITLE.fullmatch(early[0]) else early)
    by_extension = PixelFormat("400") if extension == "y" else known_pixel_format(extension)
    formats = [pixels for pixels in map(known_pixel_format, words) if pixels]
    formats += [PixelFormat(chroma) for chroma in _CHROMA_ENDING_A_WORD.findall(f"{after}_{before}")]
    if by_extension:
        fuller = (pixels for pixels in formats if pixels._replace(bit_depth=MIN_BIT_DEPTH) == by_extension)
        return NameHints(pixels=next(fuller, by_extension), format_in_extension=True)
    # "420_nv12" is nv12: a word that gives a layout says more than one that does not.
    pixels = min(formats, key=lambda found: found.is_plain, default=PLANAR)
    if not (extension in NEUTRAL_EXTENSIONS or _NO_EXTENSION.fullmatch(extension) or _RGB_WORD.fullmatch(extension)):
        return NameHints(pixels=pixels, unknown=f".{extension}")
    if not pixels.is_plain:
        return NameHints(pixels=pixels)
    if unknown := next(filter(_is_unknown_layout, words), None):
        return NameHints(unknown=unknown)
    if rgb := _rgb_hints(late, early, extension, formats, has_size):
        return rgb
    unknown = next(filter(_LAYOUT_WORD_AFTER_SIZE.fullmatch, late), None) if has_size else None
    return NameHints(pixels=pixels, unknown=unknown, rgb_in_title=any(map(_RGB_WORD.fullmatch, words)))


def _rgb_hints(
    late: list[str], early: list[str], extension: str, formats: list[PixelFormat], has_size: bool
) -> NameHints | None:
    """The bare words rgb, bgr and gbr give planes in that order, as they do in JCT-VC's names."""
    found = next(filter(None, map(_RGB_WORD.fullmatch, late + early)), None)
    if found is None:
        return None
    if not _RGB_WORD.fullmatch(extension):
        if any(pixels.chroma != "444" for pixels in formats) or any(word.startswith("yuv4") for word in late + early):
            return None
        if extension == "yuv" and not formats and not (has_size and found[0] in late):
            return None
    depth = int(found[2] or max((pixels.bit_depth for pixels in formats), default=MIN_BIT_DEPTH))
    return NameHints(
        pixels=rgb_layout(",".join(found[1]), depth),
        bare_rgb=found[1] != "gbr",
        format_in_extension=bool(_RGB_WORD.fullmatch(extension)),
    )


def _words(text: str) -> list[str]:
    """Each word without its remark: yuv420p10bit is yuv420p."""
    return [_REMARK_ENDING_A_WORD.sub("", word) for word in re.findall(r"[a-z0-9]+", text)]


def _is_unknown_layout(word: str) -> bool:
    is_ours = known_pixel_format(word) or _RGB_WORD.fullmatch(word) or re.fullmatch(r"ycbcr4(20|22|44)p?", word)
    return not is_ours and _LAYOUT_WORD.fullmatch(word) is not None
