"""The extended codec, as `saabdec.pictures` wants a decoder.

One thread parses a picture, row by row. Others rebuild the rows behind it in wavefronts, and all share the filters.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from saabcodec.entropy.extended.coder import CATEGORIES, PADDING, Coder
from saabcodec.entropy.extended.trees import Syntax
from saabcodec.errors import StreamError
from saabcodec.extended.models import Models, picture_for, use_header
from saabcodec.extended.output import output_plane
from saabcodec.extended.picture import CHROMA, Picture, new_row, plane_views
from saabcodec.extended.reconstruct import Workshop
from saabcodec.filters.extended.chain import Chain
from saabcodec.frames import Frame, VideoFormat
from saabcodec.headers.extended import Header, parse_picture, picture_hash
from saabcodec.headers.nal import FramingError
from saabcodec.native import ndarray, pointer
from saabcodec.runtime.pool import in_background
from saabcodec.runtime.wavefront import Runs, wavefront
from saabdec.blocks import BlockLog, finish_blocks, new_block_log
from saabdec.extended.listing import TRANSFORM_NAMES, header_rows
from saabdec.extended.rows import parse_row, rebuild_ctus
from saabdec.kernels import KernelFinder
from saabdec.pictures import DecodedPicture, ExtendedPicture

RUN = 6  # CTUs that a thread rebuilds between two looks at the row above


def _geometry(header: Header) -> tuple[int, int, str, int]:
    return header.format.width, header.format.height, header.format.chroma, header.bit_depth


class _Buffers:
    """For one picture at a time, of one geometry."""

    def __init__(self, header: Header) -> None:
        self.geometry, self.picture = _geometry(header), picture_for(header)
        self.rows, self.chain = [new_row(self.picture) for _ in range(self.picture.rows)], Chain(self.picture, 1)


class ExtendedDecoder:
    def __init__(self, finder: KernelFinder, inspect: bool, threads: int, deep: bool) -> None:
        self._finder, self._lenders, self._inspect, self._threads = finder, KernelFinder(None), inspect, threads
        self._deep = deep
        self._models: Models | None = None
        self._idle: list[_Buffers] = []
        self._busy, self._counting = 0, threading.Lock()  # pictures that are prepared and not yet done

    def prepare(self, coded: ExtendedPicture) -> Callable[[], DecodedPicture]:
        header, header_end, data_start = parse_picture(coded.unit.rbsp)
        kernels = self._finder.find(header.digest, coded.embedded_kernels)
        lender = self._lenders.find(header.borrowed, None) if header.borrowed else None
        wanted, known = (kernels, lender, header.strategy, header.only_kernel), self._models
        if known is None or wanted != (known.kernels, known.lender, known.strategy, known.only_kernel):
            self._models = known = Models(*wanted)
        self._count(1)

        def decode() -> DecodedPicture:
            try:
                return self._decode(coded, header, known, header_end, data_start)
            finally:
                self._count(-1)

        return decode

    def _count(self, change: int) -> None:
        with self._counting:
            self._busy += change

    def _share(self) -> int:
        """The threads that one picture may use: other pictures keep the rest busy."""
        return max(self._threads // self._busy, 1)

    def _decode(
        self, coded: ExtendedPicture, header: Header, models: Models, header_end: int, data_start: int
    ) -> DecodedPicture:
        buffers, rbsp = None, coded.unit.rbsp
        with suppress(IndexError):
            buffers = self._idle.pop()
        if buffers is None or buffers.geometry != _geometry(header):
            buffers = _Buffers(header)
        picture, coder = buffers.picture, models.new_coder(header)
        use_header(picture, header)
        ndarray(picture.qp_offsets)[:] = 0
        coder.data = pointer(np.frombuffer(rbsp[:-1] + bytes(PADDING), np.uint8, offset=data_start))
        coder.size, coder.inspects = len(rbsp) - 1 - data_start, self._inspect
        log = new_block_log([plane.shape for plane in plane_views(picture)]) if self._inspect else None
        _rebuild(
            buffers, header, models, coder, log, self._share(), lambda at: coded.unit.stream_offset(data_start + at)
        )
        details: dict[str, Any] = {}
        if log is not None:
            bits = dict(zip(CATEGORIES, ndarray(coder.spent).tolist(), strict=True))
            blocks = finish_blocks(log, plane_views(picture), TRANSFORM_NAMES)
            details = {"headers": header_rows(header), "bits": bits, "blocks": blocks}
        chain, filtered = buffers.chain, []
        for plane, chosen in enumerate(header.filters):
            chain.threads = self._share()
            chain.deblock(plane, "deblock" in header.tools)
            filtered.append(chain.apply(plane, models.filters(min(plane, CHROMA)), chosen))
        frame, deeper = _output(picture, filtered, header.format), replace(header.format, bit_depth=header.bit_depth)
        internal = _output(picture, filtered, deeper) if self._deep and deeper != header.format else None
        self._idle.append(buffers)
        if "hash" in header.tools and picture_hash(rbsp[:header_end], frame.planes) != rbsp[header_end:data_start]:
            raise StreamError("the picture does not match its MD5 hash")
        return DecodedPicture(frame, coded, "hash" in header.tools, internal, **details)


def _output(picture: Picture, filtered: list[np.ndarray], format: VideoFormat) -> Frame:
    return Frame(tuple(output_plane(picture, plane, samples, format) for plane, samples in enumerate(filtered)), format)


def _rebuild(
    buffers: _Buffers,
    header: Header,
    models: Models,
    coder: Coder,
    log: BlockLog | None,
    threads: int,
    locate: Callable[[int], int],
) -> None:
    """A listing keeps the stream's order, so it has one thread."""
    picture, transforms = buffers.picture, models.table.transforms
    syntax = Syntax(coder=coder, picture=picture, transforms=transforms)
    idle: list[Workshop] = []
    parsed: list[Future[None]] = [Future() for _ in buffers.rows]

    def parse(row: int) -> None:
        syntax.row = buffers.rows[row]
        taken = parse_row(syntax, row)
        if coder.is_damaged or taken > coder.size:
            cause = "holds a value that its syntax forbids" if taken <= coder.size else "ends too soon"
            raise FramingError(f"the picture's data {cause}", locate(min(taken, coder.size)))
        if row == picture.rows - 1 and taken < coder.size:
            raise FramingError("the picture's data goes on after its end", locate(taken))

    def parse_all() -> None:
        for row, future in enumerate(parsed):
            try:
                parse(row)
                future.set_result(None)
            except BaseException as error:
                for later in parsed[row:]:
                    later.set_exception(error)
                return

    def rebuild_row(row: int, runs: Runs) -> None:
        if is_shared:
            parsed[row].result()
        else:
            parse(row)
        try:
            shop = idle.pop()
        except IndexError:
            shop = Workshop(picture=picture, transforms=transforms, predictors=models.predictors(header))
        for first, end in runs:
            rebuild_ctus(shop, buffers.rows[row], first, end, log is not None, log or _NO_LOG)
        idle.append(shop)

    is_shared = threads > 1 and log is None and picture.rows > 1
    if is_shared:
        in_background(parse_all)
    wavefront(
        picture.rows, picture.columns, RUN if is_shared else picture.columns, threads if is_shared else 1, rebuild_row
    )


_NO_LOG = BlockLog()
