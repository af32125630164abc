"""What the readers share: the bytes coming in, the caller's wishes, and the video going out."""

import os
import shlex
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.notes import Note as Note
from saabcodec.io.notes import warn as warn
from saabcodec.io.output import on_windows
from saabcodec.io.video.kinds import HEAD_BYTES
from saabcodec.io.video.spelling import PixelFormat


@dataclass(frozen=True, eq=False)
class Video:
    """An open input. Iterate over it once for its frames."""

    format: VideoFormat
    count: int | None  # of the frames to come; None for a pipe
    paths: tuple[Path, ...]  # the files that it reads
    frames: Iterator[Frame]

    def __iter__(self) -> Iterator[Frame]:
        return self.frames


@dataclass(frozen=True)
class Request:
    """The caller's options, parsed."""

    size: tuple[int, int] | None
    fps: Fraction | None
    pixels: PixelFormat | None
    skip: int
    frames: int | None
    note: Note

    @property
    def stop(self) -> int | None:
        """The index after the last frame wanted."""
        return None if self.frames is None else self.skip + self.frames

    def count(self, available: int, name: str) -> int:
        """How many frames an input of `available` frames gives. Raises if none."""
        if available == 0:
            raise SaabError(f"{name} holds no whole frame; it is empty or was cut short")
        if available <= self.skip:
            raise SaabError(f"{name} has {available} frame(s), so --skip {self.skip} leaves none; skip fewer")
        return min(available, self.stop or available) - self.skip

    def check_size(self, width: int, height: int, name: str) -> None:
        """Refuse a size that contradicts the one that the file itself states."""
        if self.size not in (None, (width, height)):
            raise SaabError(f"{name} is {width}x{height}, and --size does not scale; leave --size out")


class Source:
    """A file or a pipe whose first bytes can be looked at before they are read."""

    def __init__(self, file: BufferedIOBase, path: Path | None) -> None:
        self.file = file
        self.paths = (path,) if path else ()
        self.name = str(path or "standard input")
        self.length = _bytes_left(file)
        self.head = self._pending = file.read(HEAD_BYTES)

    @property
    def quoted_name(self) -> str:
        """The name as a word of a command."""
        if not self.paths:
            return "INPUT"
        return f'"{self.name}"' if on_windows() else shlex.quote(self.name)

    def ffmpeg_pipe(self, options: str = "", reading: str = "") -> str:
        """The command that turns this input into one that we read."""
        words = ("ffmpeg", reading, "-i", self.quoted_name, options, "-strict -1 -f yuv4mpegpipe - | saabenc - -o OUT")
        return " ".join(filter(None, words))

    def peek(self, offset: int, count: int) -> np.ndarray:
        """Up to `count` bytes from `offset` bytes ahead, which stay unread. A pipe shows only its first few."""
        if self.length is None:
            return np.frombuffer(self._pending[offset : offset + count], np.uint8)
        start = self.tell()
        self.seek(start + offset)
        data = self.read(count)
        self.seek(start)
        return data

    def read(self, count: int) -> np.ndarray:
        """The next `count` bytes, or fewer at the end."""
        data = np.empty(count, np.uint8)
        held = self._take_pending(count)
        data[: len(held)] = np.frombuffer(held, np.uint8)
        return data[: len(held) + self.file.readinto(data[len(held) :].data)]

    def read_line(self, limit: int) -> bytes:
        """The next line with its newline, which is missing at the end of the input or after `limit` bytes."""
        held = self._take_pending(self._pending.find(b"\n") + 1 or HEAD_BYTES)
        return held if held.endswith(b"\n") else held + self.file.readline(limit - len(held))

    def read_rest(self) -> bytes:
        """All that is left."""
        return self._take_pending(HEAD_BYTES) + self.file.read()

    def skip(self, count: int) -> int:
        """Pass over `count` bytes, and return how many there were."""
        if self.length is None:
            return len(self.read(count))
        start = self.tell()
        end = min(start + count, os.fstat(self.file.fileno()).st_size)
        self.seek(end)
        return end - start

    def tell(self) -> int:
        """The position in a regular file."""
        return self.file.tell() - len(self._pending)

    def seek(self, position: int) -> None:
        """Go to a position in a regular file."""
        self._pending = b""
        self.file.seek(position)

    def _take_pending(self, count: int) -> bytes:
        taken, self._pending = self._pending[:count], self._pending[count:]
        return taken


def _bytes_left(file: BufferedIOBase) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None
