"""JPEG XL, through imagecodecs. That tells neither size, depth nor colour, so the header is read here.

The fields are those of ISO/IEC 18181-1: SizeHeader, ImageMetadata and ColourEncoding.
"""

from saabcodec.errors import SaabError
from saabcodec.formats import UNSPECIFIED
from saabcodec.io.colour import PRIMARIES_SRGB, TRANSFER_SRGB
from saabcodec.io.pictures.boxes import boxes
from saabcodec.io.pictures.colour_codes import CHROMATICITIES, D65, DCI_WHITE, LEVELS, curve_code, primaries_code
from saabcodec.io.pictures.picture import Picture, PictureFile, at_depth
from saabcodec.io.video.kinds import JPEG_XL_CODESTREAM
from saabcodec.limits import check_picture_size

# A U32 field: two bits choose one of four (offset, number of further bits).
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_PREVIEW_SIDE, _PREVIEW_EIGHTHS = ((1, 6), (65, 8), (321, 10), (1345, 12)), ((16, 0), (32, 0), (1, 5), (33, 9))
_ANIMATION = (
    ((100, 0), (1001, 0), (1, 10), (1, 30)),
    ((1, 0), (1001, 0), (1, 8), (1, 10)),
    ((0, 0), (0, 3), (0, 16), (0, 32)),
)
_DEPTH = (8, 0), (10, 0), (12, 0), (1, 6)
_CHANNEL_COUNT = (0, 0), (1, 0), (2, 4), (1, 12)
_CHANNEL_SHIFT = (0, 0), (3, 0), (4, 0), (1, 3)
_NAME_LENGTH = (0, 0), (0, 4), (16, 5), (48, 10)
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_COORDINATE = (0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21)

_ASPECTS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_ALPHA, _RGB, _GREY, _CUSTOM = 0, 0, 1, 2
_WHITES = {1: D65, 10: (1 / 3, 1 / 3), 11: DCI_WHITE}
_HEADER_BYTES = 4096
_MAX_DEPTH = 16
_KEEPS_DEPTHS = 2024, 9  # older versions of imagecodecs stretch samples to their type
_OF_A_PROFILE = UNSPECIFIED, UNSPECIFIED  # it is entropy-coded, and imagecodecs does not hand it out


class _Bits:
    """Fields that start at each byte's lowest bit."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int = 1) -> int:
        value, self._rest = self._rest & ((1 << count) - 1), self._rest >> count
        return value

    def choose(self, choices: tuple[tuple[int, int], ...]) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


def read_jpegxl(file: PictureFile) -> Picture:
    codecs, bits = file.codecs("JPEG XL"), _Bits(_header(file.data))
    check_picture_size(*_size(bits), file.name)
    depth, codes = (8, (PRIMARIES_SRGB, TRANSFER_SRGB)) if bits.take() else _metadata(bits, file)
    if depth % 8 and tuple(map(int, codecs.__version__.split(".")[:2])) < _KEEPS_DEPTHS:
        raise SaabError(f"{file.name} is {depth}-bit JPEG XL, which needs: pip install --upgrade imagecodecs")
    pixels = file.without_alpha(codecs.jpegxl_decode(file.data, index=0, numthreads=1))
    return file.with_codes(at_depth(pixels, depth), *codes, "ICC profile" if codes == _OF_A_PROFILE else "header")


def _header(data: bytes) -> bytes:
    if not data.startswith(JPEG_XL_CODESTREAM):
        parts = (part for part in boxes(memoryview(data)) if part[0] in (b"jxlc", b"jxlp"))
        data = b"".join(content[4 * (kind == b"jxlp") :][:_HEADER_BYTES] for kind, content in parts)
    if not data.startswith(JPEG_XL_CODESTREAM):
        raise ValueError("it has no JPEG XL codestream")
    return data[len(JPEG_XL_CODESTREAM) : _HEADER_BYTES]


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take()

    def side() -> int:
        return 8 * (1 + bits.take(5)) if is_small else bits.choose(_SIDE)

    height, aspect = side(), bits.take(3)
    return height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else side(), height


def _metadata(bits: _Bits, file: PictureFile) -> tuple[int, tuple[int, int]]:
    """The depth and the colour codes."""
    if bits.take():
        _skip_extra_fields(bits, file)
    depth = _depth(bits, file)
    bits.take()  # whether 16-bit buffers suffice
    extra_channels = bits.choose(_CHANNEL_COUNT)
    if extra_channels and not bits.take():  # other than plain 8-bit alpha
        if bits.choose(_ENUM) != _ALPHA:
            raise _beyond_us(file, "channels besides colour and alpha")
        _depth(bits, file)
        bits.choose(_CHANNEL_SHIFT)
        bits.take(8 * bits.choose(_NAME_LENGTH) + 1)
    if extra_channels > 1:
        raise _beyond_us(file, "channels besides colour and alpha")
    is_xyb = bits.take()
    if bits.take():
        return depth, (PRIMARIES_SRGB, TRANSFER_SRGB)
    has_profile, space = bits.take(), bits.choose(_ENUM)
    if space not in (_RGB, _GREY) or (has_profile and is_xyb):  # libjxl would give them in another space
        raise _beyond_us(file, "colours that need a colour management system")
    return depth, _OF_A_PROFILE if has_profile else _colour_codes(bits, space)


def _skip_extra_fields(bits: _Bits, file: PictureFile) -> None:
    bits.take(3)  # the orientation, which the decoder applies
    if bits.take():
        _size(bits)
    if bits.take():
        side = _PREVIEW_EIGHTHS if bits.take() else _PREVIEW_SIDE
        bits.choose(side)
        if not bits.take(3):
            bits.choose(side)
    if bits.take():
        file.note_others()
        for field in _ANIMATION:
            bits.choose(field)
        bits.take()


def _depth(bits: _Bits, file: PictureFile) -> int:
    if bits.take() or (depth := bits.choose(_DEPTH)) > _MAX_DEPTH:
        raise SaabError(f"{file.name} has float samples, or over {_MAX_DEPTH} bits; save it with 8 or 16 bits")
    return depth


def _colour_codes(bits: _Bits, space: int) -> tuple[int, int]:
    def point() -> tuple[float, ...]:
        coded = bits.choose(_COORDINATE), bits.choose(_COORDINATE)
        return tuple((value >> 1 ^ -(value & 1)) / 1e6 for value in coded)

    white = point() if (kind := bits.choose(_ENUM)) == _CUSTOM else _WHITES[kind]
    kind = PRIMARIES_SRGB if space == _GREY else bits.choose(_ENUM)
    corners = (point(), point(), point()) if kind == _CUSTOM else CHROMATICITIES[kind][1:]
    transfer = curve_code(LEVELS ** (1e7 / bits.take(24))) if bits.take() else bits.choose(_ENUM)
    return primaries_code([value for corner in (white, *corners) for value in corner]), transfer


def _beyond_us(file: PictureFile, what: str) -> SaabError:
    return SaabError(f"{file.name} is JPEG XL with {what}; convert it to PNG with libjxl's djxl")
