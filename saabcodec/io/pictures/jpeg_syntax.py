"""The segments of a JPEG file (ITU-T T.81, annex B), and whether its scans are whole."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

START_OF_SCAN, END_OF_IMAGE = 0xDA, 0xD9
_FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_FIRST_ARITHMETIC = 0xC9
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # all but the restarts and the start of the image
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_BAIT = bytes.fromhex("6db25ac93e91d4278bf06c15a8e3794d") * 2  # any bytes but 0xFF would do


class Segment(NamedTuple):
    marker: int
    body: bytes
    end: int  # the position after the body


class FrameHeader(NamedTuple):
    marker: int
    depth: int
    height: int
    width: int
    components: bytes  # the identifier of each


def segments(data: bytes, start: int = 0) -> Iterator[Segment]:
    """Those of the picture at `start`, up to its end marker. A thumbnail lies inside one of them."""
    position = start
    while found := _MARKER.search(data, position):
        marker, position = found[0][1], found.end()
        if marker == END_OF_IMAGE:
            yield Segment(marker, b"", position)
            return
        end = position + int.from_bytes(data[position : position + 2])
        yield Segment(marker, data[position + 2 : end], end)
        position = end


def frame_header(data: bytes, start: int = 0) -> FrameHeader:
    for marker, body, _ in segments(data, start):
        if marker in _FRAME_MARKERS:
            depth, height, width, count = struct.unpack_from(">BHHB", body)
            return FrameHeader(marker, depth, height, width, body[6::3][:count])
    raise ValueError("it has no JPEG frame header")


def ends_early(data: bytes, decode: Callable[[bytes], np.ndarray]) -> bool:
    """Whether a scan runs out of data. libjpeg then makes up the rest, with a warning that its wrappers swallow.

    Bytes are added to the end of each scan and restart interval. A whole one never reads them; a short one does,
    and the picture changes. Arithmetic coding may leave out its last zeros, so it cannot be tried this way.
    """
    header, scans = frame_header(data), [each for each in segments(data) if each.marker == START_OF_SCAN]
    if set(header.components) - {name for scan in scans for name in _components(scan)}:
        return True
    if header.marker >= _FIRST_ARITHMETIC:
        return False
    pieces: list[bytes] = []
    position = 0
    for scan in scans:
        end = found.start() if (found := _MARKER.search(data, scan.end)) else len(data)
        coded = data[scan.end : end].rstrip(b"\xff")
        coded, restarts = _RESTART.subn(lambda restart: b"\0" + _BAIT + restart[0], coded)
        pieces += data[position : scan.end], coded, _BAIT, bytes([0xFF, 0xD0 + restarts % 8]), _BAIT
        position = end
    return not np.array_equal(decode(data), decode(b"".join([*pieces, data[position:]])))


def lacks_scans(data: bytes) -> bool:
    """Whether a progressive picture stops before the last bit of every coefficient."""
    header = frame_header(data)
    if header.marker & 3 != 2:
        return False
    missing = {(name, index) for name in header.components for index in range(64)}
    for scan in segments(data):
        if scan.marker == START_OF_SCAN and not scan.body[-1] & 15:
            first, last = scan.body[-3:-1]
            missing -= {(name, index) for name in _components(scan) for index in range(first, last + 1)}
    return bool(missing)


def _components(scan: Segment) -> bytes:
    return scan.body[1:-3:2]
