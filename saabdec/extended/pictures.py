"""Decoding one extended picture.

It is parsed row by row. Spare threads rebuild the rows behind that in wavefronts, and share the filters.
"""

from functools import partial

import numpy as np

from saabcodec.common.nal import FramingError, NalUnit
from saabcodec.extended.entropy.coder import PADDING, Coder
from saabcodec.extended.entropy.trees import Syntax
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import Header
from saabcodec.extended.models import Models, picture_for, use_header
from saabcodec.extended.output import output_frame
from saabcodec.extended.picture import CHROMA, Row, new_row
from saabcodec.extended.reconstruct import Reconstructor
from saabcodec.frames import Frame, VideoFormat
from saabcodec.native import ndarray, pointer, records
from saabcodec.runtime.pool import run_tasks, thread_share
from saabcodec.runtime.tasks import Tasks
from saabcodec.runtime.wavefront import Spares, add_wavefront
from saabdec.blocks import BlockLog
from saabdec.extended.rows import parse_rows, rebuild_rows

RUN = 6  # CTUs in a task, when threads share the picture
BAND = 192  # and else, in whole rows: each call costs some Python, which holds the GIL
_NO_LOG = BlockLog()


def setting(header: Header, models: Models) -> tuple[object, ...]:
    """What decides whether a picture's buffers can be used again."""
    geometry = header.format.width, header.format.height, header.format.chroma, header.bit_depth
    return *geometry, models, "learned_prediction" in header.tools


class Parser:
    """Turns a picture's data into the rows' block records."""

    def __init__(self, unit: NalUnit, start: int, coder: Coder) -> None:
        self._unit, self._start, self.coder = unit, start, coder
        coder.data = pointer(np.frombuffer(unit.rbsp[:-1] + bytes(PADDING), np.uint8, offset=start))
        coder.size = self._size = len(unit.rbsp) - 1 - start

    def parse(self, syntax: Syntax, rows: np.ndarray, top: int, bottom: int, rebuilds: bool = False) -> None:
        taken, size = parse_rows(syntax, pointer(rows), top, bottom, rebuilds), self._size
        if taken > size:
            raise self._damage("ends too soon", size)
        if self.coder.is_damaged:
            raise self._damage("holds a value that its syntax forbids", taken)
        if bottom == len(rows) and taken < size:
            raise self._damage("goes on after its end", taken)

    def _damage(self, cause: str, position: int) -> FramingError:
        return FramingError(f"the picture's data {cause}", self._unit.stream_offset(self._start + position))


class PictureDecoder:
    """The buffers for one picture at a time, of one `setting`. Making them takes Python, which threads take in turn."""

    def __init__(self, header: Header, models: Models) -> None:
        self.setting, self.picture, self._models = setting(header, models), picture_for(header), models
        shared = {"picture": self.picture, "transforms": models.table.transforms}
        self._recons = Spares(partial(Reconstructor, predictors=models.predictors(header), **shared))
        self._syntax = Syntax(recon=self._recons.take(), **shared)
        self._distributions: np.ndarray | None = None
        self._rows, self._chain = [new_row(self.picture) for _ in range(self.picture.rows)], Chain(self.picture, 1)
        self._records = records(Row, len(self._rows))  # side by side, for compiled code. `_rows` own the arrays.
        self._records[:] = [row._record[0] for row in self._rows]  # type: ignore[attr-defined]
        self._filtered: list[np.ndarray] = []

    def new_coder(self, header: Header) -> Coder:
        coder = self._models.new_coder(header, self._distributions)
        self._distributions = ndarray(coder.distributions)
        return coder

    def rebuild(self, header: Header, parser: Parser, log: BlockLog | None, threads: int) -> None:
        """Up to the loop filters. A listing keeps the stream's order, so it has one thread."""
        use_header(self.picture, header)
        ndarray(self.picture.qp_offsets)[:] = 0
        syntax, recons, rows, columns, tasks = self._syntax, self._recons, self._records, self.picture.columns, Tasks()
        syntax.coder = parser.coder

        def rebuild(top: int, first: int, end: int, count: int = 1) -> None:
            recon = recons.take()
            rebuild_rows(recon, pointer(rows), top, top + count, first, end, log is not None, log or _NO_LOG)
            recons.give_back(recon)

        def decode_band(top: int, bottom: int) -> None:
            parser.parse(syntax, rows, top, bottom, rebuilds=log is None)
            if log is not None:
                rebuild(top, 0, columns, bottom - top)

        if is_shared := thread_share(threads) > 1 and not log:
            parsed: list[int] = []
            for row in range(len(rows)):
                parsed.append(tasks.add(parser.parse, syntax, rows, row, row + 1, after=parsed[-1:]))
            add_wavefront(tasks, columns, RUN, rebuild, [[task] for task in parsed])
        else:
            for top in range(0, len(rows), count := -(-BAND // columns)):
                tasks.add(decode_band, top, min(top + count, len(rows)))
        run_tasks(tasks, threads if is_shared else 1)

    def filter(self, header: Header, threads: int) -> None:
        self._chain.threads, self._filtered = threads, []
        for plane, chosen in enumerate(header.filters):
            fixed = self._models.filters(min(plane, CHROMA))
            self._filtered.append(self._chain.deblock_and_apply(plane, "deblock" in header.tools, fixed, chosen))

    def frame(self, header: Header, format: VideoFormat, threads: int) -> Frame:
        """The filtered picture, at any depth up to its own."""
        return output_frame(self.picture, header, self._filtered, format, threads)
