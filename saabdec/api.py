"""Decoding whole streams: pictures on threads, frames in output order."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from typing import TYPE_CHECKING, BinaryIO

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.io.output import PathLike
from saabcodec.limits import MAX_BIT_DEPTH, MIN_BIT_DEPTH
from saabcodec.runtime.pool import default_threads, ordered_map
from saabdec.codecs import new_decoder
from saabdec.kernels import KernelFinder
from saabdec.pictures import CodedPicture, DecodedPicture, Decoder
from saabdec.stream import read_pictures

if TYPE_CHECKING:
    from saabcodec.kernels import KernelSet
    from saabdec.blocks import Blocks

Source = bytes | bytearray | memoryview | PathLike | BinaryIO


def decode(
    data_or_file: Source,
    kernels: "KernelSet | PathLike | None" = None,
    threads: int | None = None,
    *,
    output_depth: int | None = None,
) -> Iterator[Frame]:
    """The frames of a stream in output order, decoded as they are asked for. Each frame owns its arrays.

    `data_or_file` is the stream's bytes, its path, or a binary file. `kernels` is a kernel set or its folder, needed
    only for kernels that are neither shipped nor embedded. `threads` defaults to one a core. `output_depth`
    shifts the samples, as they were coded, up to so many bits, or rounds them down.

    After the last intact frame, damage raises `StreamError`, and a feature that the decoder lacks `UnsupportedError`.
    """
    if output_depth is not None and output_depth not in range(MIN_BIT_DEPTH, MAX_BIT_DEPTH + 1):
        raise SaabError(f"output_depth must be from {MIN_BIT_DEPTH} to {MAX_BIT_DEPTH}, not {output_depth!r}")
    pictures = decode_pictures(data_or_file, kernels, threads, deep=output_depth is not None)
    return (picture.frame_at(output_depth) for picture in pictures)


def decode_blocks(
    data_or_file: Source, kernels: "KernelSet | PathLike | None" = None, threads: int | None = None
) -> "Iterator[tuple[Frame, Blocks]]":
    """As `decode`, giving each frame with its transform blocks: their table, levels, prediction and residual."""
    pictures = decode_pictures(data_or_file, kernels, threads, inspect=True)
    return ((picture.frame, picture.placed_blocks()) for picture in pictures)


def decode_pictures(
    source: Source,
    kernels: "KernelSet | PathLike | None" = None,
    threads: int | None = None,
    inspect: bool = False,
    deep: bool = False,
) -> Iterator[DecodedPicture]:
    """As `decode`, with what `inspect` adds to each picture: headers, bits, blocks and maps. Not a stable interface.

    With `deep`, a picture that was coded at more bits than it is shown at also has its `internal` frame.
    """
    if threads is None:
        threads = default_threads()
    if threads < 1:
        raise SaabError(f"threads must be at least 1, not {threads}")
    return _in_output_order(_in_decoding_order(source, KernelFinder(kernels), threads, inspect, deep))


def _open(source: Source) -> AbstractContextManager[BinaryIO]:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    return open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source)


def _in_decoding_order(
    source: Source, finder: KernelFinder, threads: int, inspect: bool, deep: bool
) -> Iterator[DecodedPicture]:
    decoders: dict[str, Decoder] = {}

    def prepare(coded: CodedPicture) -> Callable[[], DecodedPicture]:
        if coded.codec not in decoders:
            decoders[coded.codec] = new_decoder(coded.codec, finder, inspect, threads, deep)
        return decoders[coded.codec].prepare(coded)

    with _open(source) as file:
        jobs = map(prepare, read_pictures(file))
        with closing(ordered_map(lambda job: job(), jobs, threads)) as pictures:
            for picture in pictures:
                yield picture
                if picture.damage_after:
                    raise picture.damage_after


def _in_output_order(pictures: Iterable[DecodedPicture]) -> Iterator[DecodedPicture]:
    """The bumping process (C.5.2), which for intra pictures needs only the limit on reordering."""
    waiting: list[DecodedPicture] = []

    def bump(keep: int) -> Iterator[DecodedPicture]:
        waiting.sort(key=lambda picture: picture.coded.order)
        while len(waiting) > keep:
            yield waiting.pop(0)

    try:
        for picture in pictures:
            if picture.coded.starts_sequence:
                yield from bump(0)
            if picture.coded.output:
                waiting.append(picture)
            yield from bump(picture.coded.max_reordered)
    except SaabError:
        yield from bump(0)
        raise
    yield from bump(0)
