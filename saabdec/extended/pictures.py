"""Decoding one extended picture.

One thread parses it, row by row. Others rebuild the rows behind that one in wavefronts, and all share the filters.
"""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from saabcodec.common.nal import FramingError, NalUnit
from saabcodec.extended.entropy.coder import PADDING, Coder
from saabcodec.extended.entropy.trees import Syntax
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import Header
from saabcodec.extended.models import Models, picture_for, use_header
from saabcodec.extended.output import output_plane
from saabcodec.extended.picture import CHROMA, new_row
from saabcodec.extended.reconstruct import Reconstructor
from saabcodec.frames import Frame, VideoFormat
from saabcodec.native import ndarray, pointer
from saabcodec.runtime.pool import in_background
from saabcodec.runtime.wavefront import Runs, Spares, wavefront
from saabdec.blocks import BlockLog
from saabdec.extended.rows import parse_row, rebuild_ctus

RUN = 6  # CTUs that a thread rebuilds between two looks at the row above
_NO_LOG = BlockLog()


def geometry(header: Header) -> tuple[int, int, str, int]:
    """What decides whether a picture's buffers can be used again."""
    return header.format.width, header.format.height, header.format.chroma, header.bit_depth


class Parser:
    """Turns a picture's data into the rows' block records."""

    def __init__(self, unit: NalUnit, start: int, coder: Coder) -> None:
        self._unit, self._start, self.coder = unit, start, coder
        coder.data = pointer(np.frombuffer(unit.rbsp[:-1] + bytes(PADDING), np.uint8, offset=start))
        coder.size = len(unit.rbsp) - 1 - start

    def parse(self, syntax: Syntax, row: int) -> None:
        taken, size = parse_row(syntax, row), self.coder.size
        if taken > size:
            raise self._damage("ends too soon", size)
        if self.coder.is_damaged:
            raise self._damage("holds a value that its syntax forbids", taken)
        if row == syntax.picture.rows - 1 and taken < size:
            raise self._damage("goes on after its end", taken)

    def _damage(self, cause: str, position: int) -> FramingError:
        return FramingError(f"the picture's data {cause}", self._unit.stream_offset(self._start + position))


class PictureDecoder:
    """The buffers for one picture at a time, of one geometry."""

    def __init__(self, header: Header) -> None:
        self.geometry, self.picture = geometry(header), picture_for(header)
        self._rows, self._chain = [new_row(self.picture) for _ in range(self.picture.rows)], Chain(self.picture, 1)
        self._filtered: list[np.ndarray] = []

    def rebuild(self, header: Header, models: Models, parser: Parser, log: BlockLog | None, threads: int) -> None:
        """Up to the loop filters. A listing keeps the stream's order, so it has one thread."""
        picture, transforms, predictors = self.picture, models.table.transforms, models.predictors(header)
        use_header(picture, header)
        ndarray(picture.qp_offsets)[:] = 0
        syntax, is_shared = Syntax(coder=parser.coder, picture=picture, transforms=transforms), threads > 1 and not log

        def parse(row: int) -> None:
            syntax.row = self._rows[row]
            parser.parse(syntax, row)

        def rebuild_row(row: int, runs: Runs) -> None:
            await_row(row)
            with recons.lend() as recon:
                for first, end in runs:
                    rebuild_ctus(recon, self._rows[row], first, end, log is not None, log or _NO_LOG)

        recons = Spares(lambda: Reconstructor(picture=picture, transforms=transforms, predictors=predictors))
        await_row = _run_ahead(parse, picture.rows) if is_shared else parse
        run, threads = (RUN, threads) if is_shared else (picture.columns, 1)
        wavefront(picture.rows, picture.columns, run, threads, rebuild_row)

    def filter(self, header: Header, models: Models, threads: int) -> None:
        self._chain.threads, self._filtered = threads, []
        for plane, chosen in enumerate(header.filters):
            self._chain.deblock(plane, "deblock" in header.tools)
            self._filtered.append(self._chain.apply(plane, models.filters(min(plane, CHROMA)), chosen))

    def frame(self, format: VideoFormat) -> Frame:
        """The filtered picture, at any depth up to its own."""
        planes = (output_plane(self.picture, plane, samples, format) for plane, samples in enumerate(self._filtered))
        return Frame(tuple(planes), format)


def _run_ahead(step: Callable[[int], None], count: int) -> Callable[[int], None]:
    """Take the steps in order on another thread. The result waits for one, and raises what stopped them before it."""
    results: list[Future[None]] = [Future() for _ in range(count)]

    def run() -> None:
        for number, result in enumerate(results):
            try:
                step(number)
            except BaseException as error:
                for later in results[number:]:
                    later.set_exception(error)
                return
            result.set_result(None)

    in_background(run)
    return lambda number: results[number].result()
