"""The training input: its files, the split of what is held back, and the luma pictures that get coded."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video import list_pictures, open_video
from saabcodec.io.video.folders import videos_below
from saabcodec.io.video.sequences import is_sequence
from saabcodec.io.video.source import Note, warn

MAX_TILE = 2560  # larger pictures are coded in pieces, which bounds the memory of a job


@dataclass(frozen=True)
class Part:
    """Consecutive frames of one file."""

    path: Path
    skip: int
    frames: int


@dataclass(frozen=True)
class Corpus:
    training: tuple[Part, ...]
    held_back: tuple[Part, ...]
    reading: dict[str, Any]  # the options of `open_video`

    def read(self, part: Part) -> Iterator[Frame]:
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
            files += list_pictures(path) if is_sequence(path) else [path]
    return files


def open_corpus(files: list[Path], holdout: float, note: Callable[[str], None], **reading: Any) -> Corpus:
    """Check every file now. Held back are the last frames of each clip, and evenly spaced single pictures."""
    training, held_back, pictures = [], [], 0
    for path in files:
        with open_video(path, note=note, **reading) as video:
            count = sum(1 for _ in video) if video.count is None else video.count
        skip, spare = reading.get("skip", 0), round(count * holdout)
        if count == 1:
            spare = math.floor((pictures + 1) * holdout + 0.5 - 1e-9) - math.floor(pictures * holdout + 0.5 - 1e-9)
            pictures += 1
        training += [Part(path, skip, count - spare)] if count > spare else []
        held_back += [Part(path, skip + count - spare, spare)] if spare else []
    return Corpus(tuple(training), tuple(held_back), reading)


def grey_frame(luma: np.ndarray, bit_depth: int) -> Frame:
    return Frame((luma,), VideoFormat(luma.shape[1], luma.shape[0], "400", bit_depth))


def luma_tiles(frame: Frame) -> Iterator[Frame]:
    luma = frame.planes[0]
    for strip in np.array_split(luma, math.ceil(luma.shape[0] / MAX_TILE)):
        for tile in np.array_split(strip, math.ceil(luma.shape[1] / MAX_TILE), axis=1):
            yield grey_frame(tile, frame.format.bit_depth)
