"""Decoding one extended picture.

It is parsed row by row. Spare threads rebuild the rows behind that in wavefronts, and share the filters.
"""

import numpy as np

from saabcodec.common.nal import FramingError, NalUnit
from saabcodec.extended.entropy.coder import PADDING, Coder
from saabcodec.extended.entropy.trees import Syntax
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import Header
from saabcodec.extended.models import Models, picture_for, use_header
from saabcodec.extended.output import output_frame
from saabcodec.extended.picture import CHROMA, new_row
from saabcodec.extended.reconstruct import Reconstructor
from saabcodec.frames import Frame, VideoFormat
from saabcodec.native import ndarray, pointer
from saabcodec.runtime.pool import run_tasks, thread_share
from saabcodec.runtime.tasks import Tasks
from saabcodec.runtime.wavefront import Spares, add_wavefront
from saabdec.blocks import BlockLog
from saabdec.extended.rows import parse_row, rebuild_ctus

RUN = 6  # CTUs in a task, when threads share the picture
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
        syntax, tasks = Syntax(coder=parser.coder, picture=picture, transforms=transforms), Tasks()
        recons = Spares(lambda: Reconstructor(picture=picture, transforms=transforms, predictors=predictors))

        def parse(row: int) -> None:
            syntax.row = self._rows[row]
            parser.parse(syntax, row)

        def rebuild_run(row: int, first: int, end: int) -> None:
            recon = recons.take()
            rebuild_ctus(recon, self._rows[row], first, end, log is not None, log or _NO_LOG)
            recons.give_back(recon)

        def decode_row(row: int) -> None:
            parse(row)
            rebuild_run(row, 0, picture.columns)

        is_shared, parsed = thread_share(threads) > 1 and not log, list[int]()
        for row in range(picture.rows):
            parsed.append(tasks.add(parse if is_shared else decode_row, row, after=parsed[-1:]))
        if is_shared:
            add_wavefront(tasks, picture.columns, RUN, rebuild_run, [[task] for task in parsed])
        run_tasks(tasks, threads if is_shared else 1)

    def filter(self, header: Header, models: Models, threads: int) -> None:
        self._chain.threads, self._filtered = threads, []
        for plane, chosen in enumerate(header.filters):
            self._chain.deblock(plane, "deblock" in header.tools)
            self._filtered.append(self._chain.apply(plane, models.filters(min(plane, CHROMA)), chosen))

    def frame(self, header: Header, format: VideoFormat, threads: int) -> Frame:
        """The filtered picture, at any depth up to its own."""
        return output_frame(self.picture, header, self._filtered, format, threads)
