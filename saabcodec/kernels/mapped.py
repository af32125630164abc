"""The arrays of a shipped or a large set, kept plain in the cache and mapped into memory.

Inflating or hashing a large set takes longer than coding a small picture. An entry is a checksum, a byte for each
array that says whether it is there, and those arrays, each starting at a multiple of 64 bytes.
"""

import contextlib
import hashlib
import math
import mmap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from saabcodec.kernels.arrays import CacheMap
from saabcodec.runtime.cache import cache_folder

Layout = tuple[str, tuple[int, ...]]  # an array's type, as "<i2", and its shape
Arrays = dict[str, np.ndarray]  # of one file

MAX_KEPT_BYTES = 512 << 20  # of all entries, since each set that a user trains adds some
_ALIGNMENT = 64


def mapped_arrays(
    key: bytes, layouts: Sequence[Mapping[str, Layout]], read: Callable[[], list[Arrays]]
) -> list[Arrays]:
    """What `read` returns, as arrays that cannot be changed. The key must change whenever that does."""
    folder = cache_folder()
    path = folder / f"kernels-{hashlib.sha256(key).hexdigest()[:24]}.map" if folder else None
    entry: CacheMap | bytes | None = _open(path) if path else None
    if entry is None:
        entry = _entry(layouts, read())
        if path:
            _store(path, entry)
            _drop_oldest(path.parent)
    return _views(entry, layouts)


def _checksum(content: bytes | memoryview) -> bytes:
    """The length and the sum of the words: enough to notice a cut or damaged file, at the speed of memory."""
    words = np.frombuffer(content, "<u8")
    return np.array([len(words), words.sum()], "<u8").tobytes().ljust(_ALIGNMENT, b"\0")


def _open(path: Path) -> CacheMap | None:
    """An entry, unless it is absent or damaged."""
    with contextlib.suppress(OSError, ValueError), path.open("rb") as file:
        entry = CacheMap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if entry[:_ALIGNMENT] == _checksum(memoryview(entry)[_ALIGNMENT:]):
            return entry
    return None


def _store(path: Path, entry: bytes) -> None:
    import tempfile

    with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        Path(scratch, path.name).write_bytes(entry)
        Path(scratch, path.name).replace(path)


def _drop_oldest(folder: Path) -> None:
    """A process that has mapped an entry keeps it. One that is wanted again is made again."""
    with contextlib.suppress(OSError):
        entries, kept = [(path.stat(), path) for path in folder.glob("kernels-*.map")], 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            kept += status.st_size
            if kept > MAX_KEPT_BYTES:
                path.unlink(missing_ok=True)


def _entry(layouts: Sequence[Mapping[str, Layout]], files: list[Arrays]) -> bytes:
    arrays = [found.get(name) for wanted, found in zip(layouts, files, strict=True) for name in wanted]
    pieces = [bytes(array is not None for array in arrays), *(array.tobytes() for array in arrays if array is not None)]
    content = b"".join(piece.ljust(_padded(len(piece)), b"\0") for piece in pieces)
    return _checksum(content) + content


def _views(entry: CacheMap | bytes, layouts: Sequence[Mapping[str, Layout]]) -> list[Arrays]:
    count, content = sum(map(len, layouts)), np.frombuffer(entry, np.uint8, offset=_ALIGNMENT)
    present, start = iter(content[:count].tolist()), _padded(count)
    files: list[Arrays] = []
    for wanted in layouts:
        files.append({})
        for name, (dtype, shape) in wanted.items():
            if next(present):
                size = math.prod(shape) * np.dtype(dtype).itemsize
                files[-1][name] = content[start : start + size].view(dtype).reshape(shape)
                start += _padded(size)
    return files


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT
