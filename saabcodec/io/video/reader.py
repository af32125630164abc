"""Opening any input as frames."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from io import BufferedIOBase
from pathlib import Path
from typing import Any, cast

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.io.output import STANDARD_STREAM, PathLike
from saabcodec.io.video import kinds, y4m
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.raw import open_raw
from saabcodec.io.video.sequences import is_picture, is_sequence, list_pictures
from saabcodec.io.video.source import Note, Request, Source, Video, warn
from saabcodec.io.video.spelling import parse_pixel_format, parse_rate, parse_size


@contextmanager
def open_video(
    path: PathLike,
    *,
    size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    pix_fmt: str | None = None,
    skip: int = 0,
    frames: int | None = None,
    note: Note = warn,
) -> Iterator[Video]:
    """Open Y4M, raw video, a picture or a sequence of pictures. `-` is standard input.

    `size`, `fps` and `pix_fmt` win over a raw file's name; `pix_fmt` is also what pictures are converted to.
    The video gives at most `frames` frames, after passing over `skip`. `note` gets each remark, as one line.
    """
    if skip < 0 or (frames is not None and frames < 1):
        raise SaabError(f"skip must be at least 0 and frames at least 1, not {skip} and {frames}")
    request = Request(
        size=parse_size(size) if isinstance(size, str) else size and (size[0], size[1]),
        fps=None if fps is None else parse_rate(str(fps)),
        pixels=None if pix_fmt is None else parse_pixel_format(pix_fmt),
        skip=skip,
        frames=frames,
        note=note,
    )
    if os.fspath(path) == STANDARD_STREAM:
        yield _open_source(_standard_input(), request)
    elif is_sequence(path):
        from saabcodec.io.video.pictures import open_sequence

        yield open_sequence(list_pictures(path, note), os.fspath(path), request)
    else:
        with open(path, "rb") as file:
            yield _open_source(Source(file, Path(path)), request)


def read_video(path: PathLike, **options: Any) -> list[Frame]:
    """All the frames of an input at once. It takes the options of `open_video`."""
    with open_video(path, **options) as video:
        return list(video)


def _standard_input() -> Source:
    if sys.stdin is None:
        raise OSError(errno.EBADF, "standard input is closed")
    if sys.stdin.isatty():
        raise SaabError("standard input is a terminal; pipe Y4M into it, or name a file")
    return Source(cast(BufferedIOBase, sys.stdin.buffer), None)


def _open_source(source: Source, request: Request) -> Video:
    suffix = Path(source.name).suffix.lower()
    if not source.head:
        raise SaabError(f"{source.name} is empty; check the step that wrote it")
    if source.head.startswith(y4m.MAGIC):
        return y4m.open_y4m(source, request)
    if kind := kinds.other_picture_kind(source.head):
        name = source.quoted_name
        convert = f"heif-convert {name} OUT.png (from libheif)" if kind == kinds.HEIC else f"ffmpeg -i {name} OUT.png"
        raise SaabError(f"{source.name} is {kind}, which cannot be read; convert it first: {convert}")
    if kind := kinds.stand_in_kind(source.head):
        raise SaabError(f"{source.name} is {kind}, not video or a picture; download the file itself")
    has_size = request.size or hints_from_name(Path(source.name).name).size
    is_jpeg_xl = source.head.startswith(kinds.JPEG_XL_CODESTREAM) and not has_size
    if is_picture(source.name) or kinds.starts_like_picture(source.head) or is_jpeg_xl:
        from saabcodec.io.video.pictures import open_picture

        return open_picture(source, request)
    if kind := kinds.coded_video_kind(source.head, suffix):
        raise SaabError(f"{source.name} is {kind}, not raw video; decode it first: {source.ffmpeg_pipe()}")
    if kinds.starts_like_archive(source.head):
        raise SaabError(f"{source.name} is a compressed archive, not raw video; unpack it first")
    if source.head.startswith(b"\x93NUMPY"):
        raise SaabError(f"{source.name} is a NumPy file, not raw video; save the array with tofile(), or as a picture")
    if suffix == ".y4m" and request.size is None:
        raise SaabError(f"{source.name} does not start with YUV4MPEG2; if it is raw video, give --size WxH")
    return open_raw(source, request)
