"""The boxes that AVIF and JP2 files are made of."""

import struct
from collections.abc import Iterator


def boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The kind and the content of each box."""
    while len(data) >= 8:
        (size, kind), start = struct.unpack_from(">I4s", data), 8
        if size == 1:
            (size,), start = struct.unpack_from(">Q", data, start), 16
        end = max(size or len(data), start)  # the last box may have no size
        yield kind, data[start:end]
        data = data[end:]


def box(data: memoryview, kind: bytes) -> memoryview:
    """The content of the first box of a kind."""
    for found, content in boxes(data):
        if found == kind:
            return content
    raise ValueError(f"it has no {kind.decode()} box")
