"""The clips of an experiment. A still picture is a clip of one frame."""

import hashlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.formats import DEFAULT_FPS
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import is_rgb
from saabcodec.io.command import note
from saabcodec.io.pictures.joined import picture_spans
from saabcodec.io.pictures.picture import Picture
from saabcodec.io.pictures.reading import read_picture
from saabcodec.io.video import is_picture, open_video, y4m
from saabcodec.io.video.folders import videos_below
from saabcodec.io.video.kinds import starts_like_picture
from saabcodec.io.video.left_out import note_left_out
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.spelling import PixelFormat, rgb_layout
from saabeval.classes import sequence_of

MAX_HEADER_BYTES = 4096
Note = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Clip:
    """The frames of a file that an experiment uses. Each reading checks that the file still holds them."""

    name: str
    path: Path
    reading: dict[str, Any]  # options of `open_video`
    format: VideoFormat
    count: int
    digest: str  # of the format and the samples
    frame_digests: tuple[bytes, ...] = ()
    white: int | None = None  # of a still picture: the largest value that its own pixels may have
    picture_digest: bytes = b""  # of those pixels

    def frames(self) -> Iterator[Frame]:
        with open_video(self.path, note=_ignore, **self.reading) as video:
            for frame, digest in itertools.zip_longest(video, self.frame_digests):
                self._require(frame is not None and frame.format == self.format and frame_digest(frame) == digest)
                yield frame

    def original(self) -> Picture:
        """A still picture's own pixels, before any conversion."""
        picture = _read_picture(self.path)
        self._require(_digest([picture.pixels]) == self.picture_digest)
        return picture

    @property
    def is_picture(self) -> bool:
        return self.white is not None

    @property
    def is_rgb(self) -> bool:
        """Whether the coded planes are G, B and R."""
        return is_rgb(self.format)

    @property
    def pixel_format(self) -> PixelFormat:
        """That of the coded planes."""
        depth = self.format.bit_depth
        return rgb_layout("g,b,r", depth) if self.is_rgb else PixelFormat(self.format.chroma, depth)

    @property
    def pixels(self) -> int:
        """In all frames."""
        return self.format.width * self.format.height * self.count

    @property
    def sequence(self) -> tuple[str, str]:
        """The class and name in the common test conditions, or two empty strings."""
        return sequence_of(self.name, self.format.width)

    def states_fps(self) -> bool:
        """Whether the frame rate comes from an option, a header or the name, and is no default."""
        if self.reading.get("fps") or self.format.fps != DEFAULT_FPS:
            return True
        if (head := _head(self.path)).startswith(y4m.MAGIC):
            return re.search(rb" F0*[1-9]", head.partition(b"\n")[0]) is not None
        return not self.is_picture and hints_from_name(self.path.name).fps is not None

    def _require(self, is_unchanged: bool) -> None:
        if not is_unchanged:
            raise SaabError(
                f"{self.path} is not the clip that the sweep began with; "
                "give every machine the same copy, leave it unchanged, and run again"
            )


def frame_digest(frame: Frame) -> bytes:
    return _digest(frame.planes)


def open_clips(inputs: Iterable[str], note: Note = note, **reading: Any) -> list[Clip]:
    """Each file is a clip, and so is each video or picture in a folder. They come sorted by class and name."""
    clips: dict[str, Clip] = {}
    for path in _files(inputs, note):
        clip = _open_clip(path, reading, note)
        if (other := clips.setdefault(clip.name, clip)).path != clip.path:
            raise SaabError(
                f"two clips are named {clip.name}, in {other.path.parent} and {clip.path.parent}, "
                "and the tables could not tell them apart; rename one"
            )
    return sorted(clips.values(), key=lambda clip: (not clip.sequence[0], clip.sequence[0], clip.name))


def _files(inputs: Iterable[str], note: Note) -> list[Path]:
    """A folder stands for its own clips, or for those of its subfolders if it has none."""
    taken: list[Path] = []
    deeper: list[Path] = []
    for path in map(Path, inputs):
        if path.is_file():
            taken.append(path)
            continue
        if not path.is_dir():
            raise SaabError(f"{path} is neither a file nor a folder; clips are read many times, so name files on disk")
        found = [file for file in videos_below(path, note) if file.parent == path or not _is_our_plot(file)]
        if not found:
            raise SaabError(f"the folder {path} holds no .y4m, .yuv or picture files; name the one that has the clips")
        taken += [file for file in found if file.parent == path] or found
        deeper += found
    known = {file.resolve() for file in taken}
    left_out = [file for file in deeper if file.resolve() not in known]
    note_left_out(left_out, "clip(s) in subfolders (to measure them, name their folders too)", note)
    return taken


def _is_our_plot(file: Path) -> bool:
    """Whether an earlier run wrote it, to an output folder among the clips."""
    return file.parent.name == "plots" and (file.parent.parent / "points.csv").exists()


def _open_clip(path: Path, reading: dict[str, Any], note: Note) -> Clip:
    with open_video(path, note=note, **reading) as video:
        digests = tuple(frame_digest(frame) for frame in video)
    white, picture_digest, head = None, b"", _head(path)
    holds_pixels = not head.startswith(y4m.MAGIC) and (is_picture(path) or starts_like_picture(head))
    if holds_pixels and len(digests) == 1 and not reading.get("skip"):
        picture = _read_picture(path)
        white, picture_digest = picture.white, _digest([picture.pixels])
    digest = hashlib.sha256(repr((video.format, white)).encode() + b"".join(digests) + picture_digest).hexdigest()
    name = "".join(letter if letter.isprintable() else "?" for letter in path.name)
    return Clip(name, path.absolute(), reading, video.format, len(digests), digest, digests, white, picture_digest)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_HEADER_BYTES)


def _read_picture(path: Path) -> Picture:
    """The first, if several follow one another."""
    data = path.read_bytes()
    return read_picture(data[picture_spans(data, str(path))[0]], str(path), _ignore)


def _digest(arrays: Iterable[np.ndarray]) -> bytes:
    sha = hashlib.sha256()
    for array in arrays:
        sha.update(np.ascontiguousarray(array).data)
    return sha.digest()


def _ignore(_text: str) -> None:
    """The file's remarks were made when it was first opened."""
