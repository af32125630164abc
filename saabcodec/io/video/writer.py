"""Writing frames in the format that the output's extension names."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.colour import MATRIX_BT601, MATRIX_GBR, MATRIX_YCGCO
from saabcodec.io.output import STANDARD_STREAM, PathLike, atomic_output, staging_folder
from saabcodec.io.video import y4m
from saabcodec.io.video.colour import converted
from saabcodec.io.video.kinds import CODED_SUFFIXES
from saabcodec.io.video.layouts import little_endian
from saabcodec.io.video.raw_output import RawOutput
from saabcodec.io.video.sequences import is_numbered, is_picture, numbered, numbered_files
from saabcodec.io.video.source import Note, warn

FIRST_PICTURE_NUMBER = 1  # as ffmpeg counts


class VideoWriter:
    """An open output. `count` is the number of frames written."""

    count = 0

    def write(self, frame: Frame) -> None:
        """Add a frame. Its arrays may be reused once this returns."""
        self._put(frame)
        self.count += 1

    def _put(self, frame: Frame) -> None:
        raise NotImplementedError


class _Changes:
    """Tells, once for each property, of frames unlike the first in a file that cannot mark them."""

    def __init__(self, note: Note) -> None:
        self._note = note
        self._first: dict[str, str] = {}

    def check(self, format: VideoFormat, index: int, consequence: str) -> None:
        own = {
            "format": str(format),
            "range": "full" if format.full_range else "limited",
            "frame rate": str(format.fps),
            "sample aspect": str(format.aspect or "unknown"),
            "chroma siting": str(format.chroma_siting),
            **{name: str(getattr(format, name)) for name in ("matrix", "primaries", "transfer")},
        }
        if index == 0:
            self._first = own
        for name in [name for name, value in self._first.items() if value != own[name]]:
            change = f"the {name} changes from {self._first.pop(name)} to {own[name]} at frame {index}"
            self._note(f"warning: {change}, {consequence}")


class _RawWriter(VideoWriter):
    def __init__(self, file: BinaryIO, layout: RawOutput, note: Note) -> None:
        self._file, self._layout, self._changes = file, layout, _Changes(note)

    def _put(self, frame: Frame) -> None:
        self._changes.check(frame.format, self.count, "and raw video does not show where")
        _write_samples(self._file, self._layout.arrays(frame))


class _Y4mWriter(VideoWriter):
    _format: VideoFormat | None = None

    def __init__(self, file: BinaryIO, note: Note) -> None:
        self._file, self._note, self._changes = file, note, _Changes(note)

    def _put(self, frame: Frame) -> None:
        if frame.format.matrix in (MATRIX_GBR, MATRIX_YCGCO) and frame.format.chroma != "400":
            held = "RGB" if frame.format.matrix == MATRIX_GBR else "YCgCo"
            self._note(f"Y4M holds only YCbCr, so the {held} frames are converted by BT.601; .rgb or .png keeps RGB")
            frame = converted(frame, MATRIX_BT601, frame.format.bit_depth)
        if lost := y4m.lost_labels(frame.format):
            self._note(f"Y4M cannot label the frames with {' and '.join(lost)}; tell the program that reads it")
        if self._format is None:
            self._format = frame.format
            self._file.write(y4m.header_line(frame.format))
        elif (frame.format.plane_shapes, frame.format.bit_depth) != (self._format.plane_shapes, self._format.bit_depth):
            raise SaabError(
                f"frame {self.count} changes from {self._format} to {frame.format}, which Y4M cannot hold; "
                "write .yuv, or pictures such as frame_%04d.png"
            )
        self._changes.check(frame.format, self.count, "but a Y4M header describes only the first frame")
        self._file.write(y4m.FRAME_LINE)
        _write_samples(self._file, map(little_endian, y4m.stored_planes(frame)))


def _write_samples(file: BinaryIO, arrays: Iterable[np.ndarray]) -> None:
    for samples in arrays:
        file.write(samples.data)
    file.flush()


class _PictureWriter(VideoWriter):
    """Writes one picture to `file`."""

    def __init__(self, file: BinaryIO, path: Path, note: Note) -> None:
        self._file, self._path, self._note = file, path, note

    def _put(self, frame: Frame) -> None:
        from saabcodec.io.pictures.writing import picture_bytes

        if self.count:
            pattern = self._path.with_stem(f"{self._path.stem}_%04d")
            raise SaabError(f"{self._path} can hold only one frame; number the pictures, as in {pattern}")
        self._file.write(picture_bytes(frame, self._path.suffix.lower(), self._note))


class _SequenceWriter(VideoWriter):
    """Writes numbered pictures to `staging`."""

    def __init__(self, staging: Path, pattern: Path, note: Note) -> None:
        self._staging, self._pattern, self._note = staging, pattern, note

    def _put(self, frame: Frame) -> None:
        path = numbered(self._pattern, FIRST_PICTURE_NUMBER + self.count)
        with open(self._staging / path.name, "wb") as file:
            _PictureWriter(file, path, self._note).write(frame)


class _NothingWritten(Exception):
    """Abandons an output that got no frame."""


@contextmanager
def video_writer(path: PathLike, *, note: Note = warn) -> Iterator[VideoWriter]:
    """Open an output: Y4M for .y4m and `-`, pictures for their extensions, and raw video as its name says.

    It appears only when the block ends without an error, and only if a frame was written.
    """
    suffix, note = Path(path).suffix.lower(), cache(note)
    if suffix in CODED_SUFFIXES:
        raise SaabError(f"cannot write frames as {suffix}; name the output .y4m, .yuv or .png, or pipe `-` to ffmpeg")
    if is_picture(path) and is_numbered(path):
        with staging_folder(Path(path).parent, os.fspath(path)) as staging:
            yield _SequenceWriter(staging, Path(path), note)
            written = {picture.replace(Path(path).with_name(picture.name)) for picture in list(staging.iterdir())}
        if written and (older := [file for file in numbered_files(Path(path)) if file not in written]):
            note(f"warning: {path} also matches {len(older)} older picture(s), such as {older[0]}, which stay")
        return
    with suppress(_NothingWritten), atomic_output(path) as file:
        writer: VideoWriter
        if suffix == ".y4m" or os.fspath(path) == STANDARD_STREAM:
            writer = _Y4mWriter(file, note)
        elif is_picture(path):
            writer = _PictureWriter(file, Path(path), note)
        else:
            writer = _RawWriter(file, RawOutput(Path(path), note), note)
        yield writer
        if not writer.count:
            raise _NothingWritten


def write_video(path: PathLike, frames: Iterable[Frame]) -> None:
    """Write all of `frames` to one output."""
    with video_writer(path) as writer:
        for frame in frames:
            writer.write(frame)
