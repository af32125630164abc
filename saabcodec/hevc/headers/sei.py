"""Supplemental enhancement information (7.3.5): the picture hash, and the message that restores odd sizes."""

from collections.abc import Iterator
from dataclasses import dataclass

from saabcodec.errors import StreamError
from saabcodec.hevc.headers.hashes import HASH_BYTES, HashType

USER_DATA_UNREGISTERED = 5  # payloadType
DECODED_PICTURE_HASH = 132
ODD_SIZE_UUID = bytes.fromhex("5aab c0de c7a1 4e0d 9d51 7e2b 63f8 41c9")
_TRAILING_BITS = b"\x80"


@dataclass(frozen=True)
class PictureHash:
    """A decoded picture hash message: one value a plane."""

    type: HashType
    values: tuple[bytes, ...]


def pack_message(payload_type: int, payload: bytes) -> bytes:
    """sei_rbsp() with one message."""
    return _pack_number(payload_type) + _pack_number(len(payload)) + payload + _TRAILING_BITS


def _pack_number(number: int) -> bytes:
    return b"\xff" * (number // 255) + bytes((number % 255,))


def parse_messages(rbsp: bytes) -> Iterator[tuple[int, bytes]]:
    """The payloadType and payload of each message in sei_rbsp()."""
    position = 0
    while True:
        payload_type, position = _parse_number(rbsp, position)
        size, position = _parse_number(rbsp, position)
        if position + size >= len(rbsp):
            raise StreamError("an SEI message ends too soon")
        yield payload_type, rbsp[position : position + size]
        position += size
        if position == len(rbsp) - len(_TRAILING_BITS):
            return


def _parse_number(rbsp: bytes, start: int) -> tuple[int, int]:
    for position in range(start, len(rbsp)):
        if rbsp[position] != 255:
            return 255 * (position - start) + rbsp[position], position + 1
    raise StreamError("an SEI message ends too soon")


def parse_picture_hash(payload: bytes, planes: int) -> PictureHash | None:
    """decoded_picture_hash() (D.2.20), or None for a reserved hash_type."""
    if not payload:
        raise StreamError("the picture hash is empty")
    if payload[0] > max(HashType):
        return None
    hash_type = HashType(payload[0])
    size = HASH_BYTES[hash_type]
    if len(payload) < 1 + planes * size:
        raise StreamError("the picture hash ends too soon")
    return PictureHash(hash_type, tuple(payload[1 + i * size : 1 + (i + 1) * size] for i in range(planes)))


def pack_odd_size(columns: int, rows: int) -> bytes:
    """The user data that drops the last luma column and row (0 or 1 of each) of the conformance window."""
    return ODD_SIZE_UUID + bytes((columns | rows << 1,))


def parse_odd_size(payload: bytes) -> tuple[int, int] | None:
    """The columns and rows to drop, or None for someone else's user data."""
    if payload[:-1] != ODD_SIZE_UUID:
        return None
    return payload[-1] & 1, payload[-1] >> 1 & 1
