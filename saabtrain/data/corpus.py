"""The training input: its files, the split of what is held back, and the pictures that get coded."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video import list_pictures, open_video
from saabcodec.io.video.folders import videos_below
from saabcodec.io.video.sequences import is_sequence
from saabcodec.io.video.source import Note, warn

MAX_TILE = 2560  # larger pictures are coded in pieces, which bounds the memory of a job


@dataclass(frozen=True)
class Part:
    """Consecutive frames of one file, or one frame in memory."""

    path: Path
    skip: int
    frames: int
    frame: Frame | None = None


@dataclass(frozen=True)
class Corpus:
    training: tuple[Part, ...]
    held_back: tuple[Part, ...]
    reading: dict[str, Any]  # the options of `open_video`

    @property
    def frames(self) -> int:
        """Those to train on."""
        return sum(part.frames for part in self.training)

    def read(self, part: Part) -> Iterator[Frame]:
        if part.frame is not None:
            yield part.frame
            return
        reading: dict[str, Any] = self.reading | {"skip": part.skip, "frames": part.frames}
        with open_video(part.path, note=lambda _: None, **reading) as video:
            yield from video


def find_files(inputs: Iterable[str | os.PathLike[str]], note: Note = warn) -> list[Path]:
    """A folder stands for the clips and pictures in it and below it, through any links."""
    files: list[Path] = []
    for path in map(Path, inputs):
        if path.is_dir():
            found = videos_below(path, note)
            if not found:
                raise SaabError(f"{path} holds no pictures, .y4m or .yuv files; name the files to train on")
            files += found
        else:
            files += list_pictures(path, note) if is_sequence(path) else [path]
    return files


def open_corpus(sources: Iterable[Path | Frame], holdout: float, note: Note, **reading: Any) -> Corpus:
    """Check every file now. Held back are the last frames of each clip, and evenly spaced pictures or Frames."""
    training: list[Part] = []
    held_back: list[Part] = []
    pictures = 0
    for number, path in enumerate(sources):
        if isinstance(path, Frame):
            part = Part(Path(f"frame {number}"), 0, 1, path)
            (held_back if _is_held_back(pictures, holdout) else training).append(part)
            pictures += 1
            continue
        with open_video(path, note=note, **reading) as video:
            count = sum(1 for _ in video) if video.count is None else video.count
        skip, spare = reading.get("skip", 0), round(count * holdout)
        if count == 1:
            spare = int(_is_held_back(pictures, holdout))
            pictures += 1
        training += [Part(path, skip, count - spare)] if count > spare else []
        held_back += [Part(path, skip + count - spare, spare)] if spare else []
    return Corpus(tuple(training), tuple(held_back), reading)


def _is_held_back(picture: int, holdout: float) -> bool:
    return math.floor((picture + 1) * holdout + 0.5 - 1e-9) > math.floor(picture * holdout + 0.5 - 1e-9)


def cropped(frame: Frame, left: int, top: int, width: int, height: int) -> Frame:
    """`left` and `top` must fall on chroma samples."""
    format = replace(frame.format, width=width, height=height)
    shift_x, shift_y = format.chroma_shift
    starts = (top, left), *[(top >> shift_y, left >> shift_x)] * 2
    places = zip(frame.planes, starts, format.plane_shapes, strict=False)
    return Frame(tuple(plane[y : y + rows, x : x + columns] for plane, (y, x), (rows, columns) in places), format)


def tiles(frame: Frame, colour: bool = True) -> Iterator[Frame]:
    """The frame in pieces of at most MAX_TILE a side. Without `colour`, its luma alone."""
    if not colour:
        frame = Frame(
            frame.planes[:1], VideoFormat(frame.format.width, frame.format.height, "400", frame.format.bit_depth)
        )
    for (top, bottom), (left, right) in product(_spans(frame.format.height), _spans(frame.format.width)):
        yield cropped(frame, left, top, right - left, bottom - top)


def _spans(length: int) -> list[tuple[int, int]]:
    count = math.ceil(length / MAX_TILE)
    return list(pairwise([*(2 * math.ceil(length * piece / count / 2) for piece in range(count)), length]))
