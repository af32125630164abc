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
from saabcodec.io.output import STANDARD_STREAM, PathLike, atomic_output, staging_folder
from saabcodec.io.video import y4m
from saabcodec.io.video.kinds import CODED_SUFFIXES
from saabcodec.io.video.sequences import is_numbered, is_picture, numbered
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


class _RawWriter(VideoWriter):
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def _put(self, frame: Frame) -> None:
        for plane in self._planes(frame):
            self._file.write(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
        self._file.flush()

    def _planes(self, frame: Frame) -> tuple[np.ndarray, ...]:
        return frame.planes


class _Nv12Writer(_RawWriter):
    def _planes(self, frame: Frame) -> tuple[np.ndarray, ...]:
        if (frame.format.chroma, frame.format.bit_depth) != ("420", 8):
            raise SaabError(f"nv12 is 4:2:0 8-bit and cannot hold a {frame.format} frame; write .yuv or .y4m")
        return frame.planes[0], np.stack(frame.planes[1:], axis=-1)


class _Y4mWriter(_RawWriter):
    _format: VideoFormat | None = None

    def _put(self, frame: Frame) -> None:
        if self._format is None:
            self._format = frame.format
            self._file.write(y4m.header_line(frame.format))
        elif (frame.format.plane_shapes, frame.format.bit_depth) != (self._format.plane_shapes, self._format.bit_depth):
            raise SaabError(
                f"frame {self.count} changes from {self._format} to {frame.format}, which Y4M cannot hold; "
                "write .yuv, or pictures such as frame_%04d.png"
            )
        self._file.write(y4m.FRAME_LINE)
        super()._put(frame)


class _PictureWriter(VideoWriter):
    """Writes one picture to `file`."""

    def __init__(self, file: BinaryIO, path: Path, note: Note) -> None:
        self._file, self._path, self._note = file, path, note

    def _put(self, frame: Frame) -> None:
        from saabcodec.io.video.pictures import picture_bytes

        if self.count:
            pattern = self._path.with_stem(f"{self._path.stem}_%04d")
            raise SaabError(f"{self._path} can hold only one frame; number the pictures, as in {pattern}")
        self._file.write(picture_bytes(frame, self._path.suffix.lower(), self._note))


class _SequenceWriter(VideoWriter):
    """Writes numbered pictures to `staging`."""

    def __init__(self, staging: Path, pattern: Path, note: Note) -> None:
        self._staging, self._pattern, self._note = staging, pattern, cache(note)

    def _put(self, frame: Frame) -> None:
        path = numbered(self._pattern, FIRST_PICTURE_NUMBER + self.count)
        with open(self._staging / path.name, "wb") as file:
            _PictureWriter(file, path, self._note).write(frame)


class _NothingWritten(Exception):
    """Abandons an output that got no frame."""


@contextmanager
def video_writer(path: PathLike, *, note: Note = warn) -> Iterator[VideoWriter]:
    """Open an output: Y4M for .y4m and `-`, pictures for their extensions, and raw planar video for the rest.

    It appears only when the block ends without an error, and only if a frame was written.
    """
    suffix = Path(path).suffix.lower()
    if suffix in CODED_SUFFIXES:
        raise SaabError(f"cannot write frames as {suffix}; name the output .y4m, .yuv or .png, or pipe `-` to ffmpeg")
    if is_picture(path) and is_numbered(path):
        with staging_folder(Path(path).parent, os.fspath(path)) as staging:
            yield _SequenceWriter(staging, Path(path), note)
            for picture in staging.iterdir():
                picture.replace(Path(path).with_name(picture.name))
        return
    with suppress(_NothingWritten), atomic_output(path) as file:
        writer: VideoWriter
        if suffix == ".y4m" or os.fspath(path) == STANDARD_STREAM:
            writer = _Y4mWriter(file)
        elif is_picture(path):
            writer = _PictureWriter(file, Path(path), note)
        else:
            writer = _Nv12Writer(file) if suffix == ".nv12" else _RawWriter(file)
        yield writer
        if not writer.count:
            raise _NothingWritten


def write_video(path: PathLike, frames: Iterable[Frame]) -> None:
    """Write all of `frames` to one output."""
    with video_writer(path) as writer:
        for frame in frames:
            writer.write(frame)
