"""NAL units (7.3.1) and the byte stream that carries them (Annex B)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import BinaryIO

from saabcodec.errors import StreamError

START_CODE = b"\x00\x00\x01"
HEADER_BYTES = 2
MAX_UNIT_BYTES = 1 << 30  # above the largest picture as raw samples
_CHUNK_BYTES = 1 << 18
_NEEDS_ESCAPE = re.compile(b"\x00\x00(?=[\x00-\x03])")
_NEXT_START_CODE = re.compile(START_CODE)


class NalType(IntEnum):
    """Table 7-1, and the unspecified types that learned and extended streams use."""

    TRAIL_N = 0
    TRAIL_R = 1
    RADL_N = 6
    RADL_R = 7
    RASL_N = 8
    RASL_R = 9
    BLA_W_LP = 16
    IDR_W_RADL = 19
    IDR_N_LP = 20
    CRA = 21
    VPS = 32
    SPS = 33
    PPS = 34
    AUD = 35
    EOS = 36
    EOB = 37
    FILLER = 38
    PREFIX_SEI = 39
    SUFFIX_SEI = 40
    LEARNED_HEADER = 56
    LEARNED_KERNELS = 57
    LEARNED_SLICE = 58
    EXTENDED_PICTURE = 59


IDR_TYPES = frozenset({NalType.IDR_W_RADL, NalType.IDR_N_LP, NalType.LEARNED_SLICE})
IRAP_TYPES = frozenset(range(NalType.BLA_W_LP, NalType.CRA + 1)) | IDR_TYPES
SLICE_TYPES = frozenset(range(NalType.RASL_R + 1)) | IRAP_TYPES


@dataclass(frozen=True)
class NalUnit:
    """One unit of a stream."""

    type: int
    layer_id: int
    temporal_id: int
    rbsp: bytes  # the payload, without emulation prevention bytes
    offset: int  # of its start code in the stream
    size: int  # in the stream, from its start code to the next

    def stream_offset(self, position: int) -> int:
        """Where a byte of `rbsp` lies in the stream."""
        return self.offset + len(START_CODE) + HEADER_BYTES + len(escape(self.rbsp[:position]))


class FramingError(StreamError):
    """Bytes at `offset` that are no NAL unit."""

    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message)
        self.offset = offset


def escape(rbsp: bytes) -> bytes:
    """Insert emulation prevention bytes (7.4.2)."""
    escaped = _NEEDS_ESCAPE.sub(b"\x00\x00\x03", rbsp)
    return escaped + b"\x03" if escaped.endswith(b"\x00\x00") else escaped


def unescape(payload: bytes) -> bytes:
    """Remove emulation prevention bytes."""
    return payload.replace(b"\x00\x00\x03", b"\x00\x00")


def pack_unit(nal_type: int, rbsp: bytes) -> bytes:
    """A unit of the base layer with its start code, which is long only where B.2.2 demands it."""
    zero_byte = b"\x00" if NalType.VPS <= nal_type <= NalType.PPS else b""
    return zero_byte + START_CODE + bytes((nal_type << 1, 1)) + escape(rbsp)


def read_units(file: BinaryIO) -> Iterator[NalUnit]:
    """The units of a byte stream, holding no more than one of them in memory."""
    for offset, data in _split(file):
        yield _parse_unit(offset, data)


def _parse_unit(offset: int, data: bytes) -> NalUnit:
    body = data.rstrip(b"\x00")
    if len(body) < HEADER_BYTES:
        raise FramingError("a NAL unit ends inside its header", offset)
    header = int.from_bytes(body[:HEADER_BYTES])
    if header >> 15 or not header & 7:
        raise FramingError("a NAL unit header is not that of HEVC", offset)
    return NalUnit(
        type=header >> 9,
        layer_id=header >> 3 & 63,
        temporal_id=(header & 7) - 1,
        rbsp=unescape(body[HEADER_BYTES:]),
        offset=offset,
        size=len(START_CODE) + len(data),
    )


def _split(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each start code's offset, with the bytes between it and the next."""
    read = getattr(file, "read1", file.read)  # read1 does not wait for a pipe to fill a whole chunk
    pending = bytearray()
    offset = 0  # of pending[0]
    started = False
    while chunk := read(_CHUNK_BYTES):
        searched = max(len(pending) - len(START_CODE) + 1, 0)
        pending += chunk
        begin = 0
        while found := _NEXT_START_CODE.search(pending, max(begin, searched)):
            data = bytes(pending[begin : found.start()])
            if started:
                yield offset + begin - len(START_CODE), data
            else:
                _check_leading_zeros(data)
            started, begin = True, found.end()
        if not started:
            _check_leading_zeros(bytes(pending))
            begin = max(len(pending) - len(START_CODE) + 1, 0)
        del pending[:begin]
        offset += begin
        if len(pending) > MAX_UNIT_BYTES:
            raise FramingError(f"a NAL unit is longer than {MAX_UNIT_BYTES} bytes", offset - len(START_CODE))
    if started:
        yield offset - len(START_CODE), bytes(pending)


def _check_leading_zeros(data: bytes) -> None:
    if data.strip(b"\x00"):
        raise FramingError("the data does not begin with a start code", 0)
