"""The one NAL unit of an extended picture: its header, and where its data lies. docs/extended-format.md lays it out."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from saabcodec.common.bits import BitReader, BitWriter, check_range
from saabcodec.common.payloads import MAGIC, TRAILING_BITS
from saabcodec.common.strategies import STRATEGIES
from saabcodec.errors import SaabError, StreamError, UnsupportedError
from saabcodec.extended.colour import MAX_ENTRY, ColourAxes, Vector
from saabcodec.extended.tools import FLAGS
from saabcodec.formats import CHROMA_FORMATS
from saabcodec.frames import VideoFormat
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH

VERSION = 2
TUNED_GROUPS = (0, 1, 2, 4)
TAPS = 32
LENDERS = ("extended-1", "extended-2")  # the shipped sets that have models, in the order of their codes
MAX_CHANGE = 255
MAX_BINARY_DEPTH = 4
HASH_BYTES, _DIGEST_BYTES = 16, 8
_MAX_TOOLS = 255


@dataclass(frozen=True, eq=False)
class PlaneFilter:
    is_fixed: bool = False  # the set's weights count
    changes: np.ndarray = field(default_factory=lambda: np.zeros((0, TAPS), np.int16))  # to the weights


@dataclass(frozen=True)
class Header:
    format: VideoFormat  # of the input and the output
    bit_depth: int  # of the coded samples
    qp: int
    chroma_qp_offset: int
    tools: frozenset[str]
    log2_max_block: int
    binary_depths: tuple[int, int]  # of luma and chroma
    shifts: tuple[int, int]  # the fast and the slow rate of adaptation
    strategy: str
    only_kernel: int | None
    digest: bytes
    borrowed: bytes = b""  # the digest of the set that lends the models which that one lacks
    filters: tuple[PlaneFilter, ...] = ()
    lender: str = ""  # with `shipped_models`: the name of that set, which takes a bit where its digest takes 64
    colour_axes: ColourAxes | None = None  # with `colour_transform`


def pack_header(header: Header) -> bytes:
    bits = BitWriter()
    _write_format(bits, header.format)
    bits.u(3, header.bit_depth - MIN_BIT_DEPTH)
    flags = [tool in header.tools for tool in FLAGS]
    count = max((index + 1 for index, flag in enumerate(flags) if flag), default=0)
    bits.ue(count)
    for flag in flags[:count]:
        bits.flag(flag)
    bits.u(6, header.qp)
    bits.se(header.chroma_qp_offset)
    bits.u(2, header.log2_max_block - 3)
    for depth in header.binary_depths:
        bits.ue(depth)
    for shift in header.shifts:
        bits.u(3, shift - 3)
    bits.u(2, STRATEGIES.index(header.strategy))
    bits.ue(0 if header.only_kernel is None else header.only_kernel + 1)
    if "shipped_models" in header.tools:
        bits.ue(LENDERS.index(header.lender))
    if header.colour_axes:
        for entry in (*header.colour_axes.first, *header.colour_axes.second):
            bits.se(entry)
    for plane in header.filters:
        bits.flag(plane.is_fixed)
        bits.u(2, TUNED_GROUPS.index(len(plane.changes)))
        for change in plane.changes.ravel().tolist():
            bits.se(change)
    return MAGIC + bytes((VERSION,)) + bits.finish() + header.digest + header.borrowed


def pack_picture(header: Header, data: bytes, planes: Iterable[np.ndarray]) -> bytes:
    """The unit's payload. `planes` are the decoder's output, for the hash."""
    packed = pack_header(header)
    return packed + (picture_hash(packed, planes) if "hash" in header.tools else b"") + data + TRAILING_BITS


def picture_hash(header: bytes, planes: Iterable[np.ndarray]) -> bytes:
    md5 = hashlib.md5(header, usedforsecurity=False)
    for plane in planes:
        md5.update(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
    return md5.digest()


def parse_picture(rbsp: bytes) -> tuple[Header, int, int]:
    """The header, where it ends, and where the data starts: after the hash, if there is one."""
    version = int.from_bytes(rbsp[len(MAGIC) : len(MAGIC) + 1])
    if version > VERSION:
        raise UnsupportedError(
            f"the stream has format version {version}, and this saabdec reads version {VERSION}; upgrade saabcodec"
        )
    if version != VERSION or not rbsp.endswith(TRAILING_BITS):
        raise StreamError("the picture's unit is malformed or ends too soon")
    bits = BitReader(rbsp)
    bits.skip(8 * (len(MAGIC) + 1))
    format = _read_format(bits)
    bit_depth = check_range("the coded bit depth", bits.u(3) + MIN_BIT_DEPTH, format.bit_depth, MAX_BIT_DEPTH)
    flags = [bits.flag() for _ in range(bits.ue("the number of tools", _MAX_TOOLS))]
    if any(flags[len(FLAGS) :]):
        raise UnsupportedError("the picture uses a tool that this saabdec lacks, or is damaged; upgrade saabcodec")
    tools = frozenset(tool for tool, flag in zip(FLAGS, flags, strict=False) if flag)
    qp, chroma_qp_offset = check_range("the QP", bits.u(6), 0, 51), bits.se("the chroma QP offset", -51, 51)
    log2_max_block = bits.u(2) + 3
    depths = bits.ue("the luma depth", MAX_BINARY_DEPTH), bits.ue("the chroma depth", MAX_BINARY_DEPTH)
    shifts, strategy, only_kernel = (bits.u(3) + 3, bits.u(3) + 3), STRATEGIES[bits.u(2)], bits.ue("the only kernel")
    lender = _read_lender(bits, tools)
    axes = _read_colour_axes(bits, format) if "colour_transform" in tools else None
    filters = tuple(_read_filter(bits) for _ in format.plane_shapes)
    if any(plane.is_fixed for plane in filters) and "learned_filters" not in tools:
        raise StreamError("a plane has learned filters, though the picture has none")
    bits.alignment()
    digest = bits.u(8 * _DIGEST_BYTES).to_bytes(_DIGEST_BYTES)
    borrowed = bits.u(8 * _DIGEST_BYTES).to_bytes(_DIGEST_BYTES) if "borrowed" in tools else b""
    end = bits.position // 8
    bits.skip(8 * (HASH_BYTES * ("hash" in tools) + 1 + len(TRAILING_BITS)))
    coding = qp, chroma_qp_offset, tools, log2_max_block, depths, shifts, strategy
    header = Header(
        format, bit_depth, *coding, only_kernel - 1 if only_kernel else None, digest, borrowed, filters, lender, axes
    )
    return header, end, end + HASH_BYTES * ("hash" in tools)


def _read_lender(bits: BitReader, tools: frozenset[str]) -> str:
    if "shipped_models" not in tools:
        return ""
    if "borrowed" in tools:
        raise StreamError("the picture borrows models from two sets")
    if (number := bits.ue("the shipped set", _MAX_TOOLS)) >= len(LENDERS):
        raise UnsupportedError(
            "the picture needs a shipped set that this saabdec lacks, or is damaged; upgrade saabcodec"
        )
    return LENDERS[number]


def _read_colour_axes(bits: BitReader, format: VideoFormat) -> ColourAxes:
    def vector() -> Vector:
        green, blue, red = bits.se_list("an entry of a colour axis", 3, MAX_ENTRY)
        return green, blue, red

    if format.chroma != "444":
        raise StreamError("the picture has a colour transform, but is not 4:4:4")
    if not (axes := ColourAxes(vector(), vector())).are_independent:
        raise StreamError("the colour transform's two axes lie on one line")
    return axes


def _read_filter(bits: BitReader) -> PlaneFilter:
    is_fixed, groups = bits.flag(), TUNED_GROUPS[bits.u(2)]
    changes = bits.se_list("a filter weight", groups * TAPS, MAX_CHANGE)
    return PlaneFilter(is_fixed, np.array(changes, np.int16).reshape(groups, TAPS))


def _write_format(bits: BitWriter, format: VideoFormat) -> None:
    bits.u(14, format.width - 1)
    bits.u(14, format.height - 1)
    bits.u(2, CHROMA_FORMATS.index(format.chroma))
    bits.ue(format.bit_depth - MIN_BIT_DEPTH)
    bits.ue(format.fps.numerator - 1)
    bits.ue(format.fps.denominator - 1)
    if bits.flag(format != VideoFormat(format.width, format.height, format.chroma, format.bit_depth, format.fps)):
        if bits.flag(format.aspect):
            assert format.aspect
            bits.ue(format.aspect.numerator - 1)
            bits.ue(format.aspect.denominator - 1)
        bits.flag(format.full_range)
        bits.u(3, format.chroma_siting)
        for code in (format.matrix, format.primaries, format.transfer):
            bits.ue(code)


def _read_format(bits: BitReader) -> VideoFormat:
    width, height, chroma = bits.u(14) + 1, bits.u(14) + 1, CHROMA_FORMATS[bits.u(2)]
    bit_depth = bits.ue("the bit depth", MAX_BIT_DEPTH - MIN_BIT_DEPTH) + MIN_BIT_DEPTH
    fps, display = Fraction(bits.ue("the frame rate") + 1, bits.ue("the frame rate") + 1), []
    if bits.flag():
        aspect = Fraction(bits.ue("the aspect") + 1, bits.ue("the aspect") + 1) if bits.flag() else None
        display = [aspect, bits.flag(), bits.u(3), *(bits.ue("a colour code", 255) for _ in range(3))]
    try:
        return VideoFormat(width, height, chroma, bit_depth, fps, *display)  # type: ignore[arg-type]
    except SaabError as error:
        raise StreamError(str(error).partition(";")[0]) from None
