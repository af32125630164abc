"""Codes one picture, as tasks: the search in wavefronts, the data behind it, and then the loop filters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any

import numpy as np

from saabcodec.common.nal import NalType, pack_unit
from saabcodec.extended.entropy.coder import SYMBOLS, WRITE, Coder, begin, end_writing
from saabcodec.extended.entropy.contexts import LEVEL_CONTEXTS
from saabcodec.extended.entropy.trees import Syntax, code_ctu
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import HASH_BYTES, PlaneFilter, pack_picture
from saabcodec.extended.models import picture_for
from saabcodec.extended.output import output_frame
from saabcodec.extended.picture import CHROMA, LEARNED, LUMA, NO_SPLIT, NOT_CODED, Picture, Row, new_row
from saabcodec.extended.reconstruct import Reconstructor
from saabcodec.frames import Frame
from saabcodec.native import aligned_zeros, compiled, ndarray, pointer
from saabcodec.runtime.pages import sparse_zeros
from saabcodec.runtime.pool import check_cancelled, run_tasks, shared_map, thread_share
from saabcodec.runtime.tasks import Tasks
from saabcodec.runtime.wavefront import Spares, add_wavefront
from saabenc.encoder import CodedFrame
from saabenc.extended.alf import choose_filter
from saabenc.extended.plan import Plan
from saabenc.extended.search.hashes import HashIndex, build_index
from saabenc.extended.search.prices import STALE_RUN
from saabenc.extended.search.state import Search
from saabenc.extended.search.tree import search_ctu
from saabenc.extended.source import source_samples, squared_error

HANDOVER = 2  # CTUs: a row's prices start from those of the row above after so many
RUNS, MAX_RUN = 6, 8  # while no thread is spare, a row is so many tasks, of at most so many CTUs. Python holds the GIL.
MAX_BYTES_PER_SAMPLE = 8  # a level takes at most 33 bits, and a block of 16 at most 120 more


@dataclass(frozen=True)
class Decisions:
    """A searched picture, before its loop filters."""

    picture: Picture
    source: np.ndarray  # laid out as the picture's samples
    rows: list[Row]
    index: HashIndex  # of the source, for block copy


def load_picture(plan: Plan, frame: Frame, offsets: np.ndarray | None, threads: int = 1) -> Decisions:
    picture = picture_for(plan.header)
    source = source_samples(picture, plan.header, frame, threads)
    if offsets is not None:
        cells = ndarray(picture.qp_offsets)
        cells[:] = np.pad(
            offsets, [(0, room - size) for room, size in zip(cells.shape, offsets.shape, strict=True)], "edge"
        )
    index = build_index(picture, source) if "block_copy" in plan.header.tools else HashIndex()
    return Decisions(picture, source, [new_row(picture) for _ in range(picture.rows)], index)


def new_reconstructor(plan: Plan, picture: Picture) -> Reconstructor:
    return Reconstructor(
        picture=picture, transforms=plan.models.table.transforms, predictors=plan.models.predictors(plan.header)
    )


def new_search(plan: Plan, decisions: Decisions) -> Search:
    recon, coder = new_reconstructor(plan, decisions.picture), plan.models.new_coder(plan.header)
    contexts = len(ndarray(coder.distributions))
    coder.prices = pointer(aligned_zeros((contexts, SYMBOLS), np.float32))
    coder.stale = pointer(np.zeros(contexts + -contexts % STALE_RUN, np.uint8))
    shared = {"picture": recon.picture, "transforms": recon.transforms, "coder": coder}
    level_prices = aligned_zeros((LEVEL_CONTEXTS, SYMBOLS), np.uint8)
    return Search(
        settings=plan.settings,
        recon=recon,
        syntax=Syntax(**shared),
        source=decisions.source,
        index=decisions.index,
        level_prices=level_prices,
        **shared,
    )


@compiled
def _search_ctus(search: Search, row: int, first: int, end: int, contexts: int) -> None:
    for column in range(first, end):
        search_ctu(search, column, row, contexts)


def _add_search(tasks: Tasks, plan: Plan, decisions: Decisions, searches: Spares[Search], threads: int) -> list[int]:
    """Returns the task that ends each row."""
    picture, handed_down = decisions.picture, {0: plan.models.first_distributions(plan.header.qp)}
    columns, handover = picture.columns, min(HANDOVER, picture.columns)
    run = 1 if thread_share(threads) > 1 else min(-(-columns // RUNS), MAX_RUN)
    begun: dict[int, tuple[Search, np.ndarray]] = {}

    def begin_row(row: int) -> tuple[Search, np.ndarray]:
        search = searches.take()
        search.row = search.syntax.row = decisions.rows[row]
        distributions = ndarray(search.coder.distributions)
        distributions[:], ndarray(search.coder.stale)[: len(distributions)] = handed_down.pop(row), 1
        return search, distributions

    def step(row: int, first: int, end: int) -> None:
        search, distributions = begun[row] = begun[row] if first else begin_row(row)
        if first < handover <= end:
            _search_ctus(search, row, first, handover, len(distributions))
            first, handed_down[row + 1] = handover, distributions.copy()
        _search_ctus(search, row, first, end, len(distributions))
        if end == columns:
            searches.give_back(begun.pop(row)[0])

    return add_wavefront(tasks, columns, run, step, [()] * picture.rows)


def decide_picture(plan: Plan, decisions: Decisions, threads: int, search: Search | None = None) -> None:
    """One thread may bring its own `search`."""
    tasks = Tasks()
    _add_search(tasks, plan, decisions, Spares(lambda: search or new_search(plan, decisions)), threads)
    run_tasks(tasks, threads)


@compiled
def _write_row(syntax: Syntax, row: int) -> None:
    if row == 0:
        begin(WRITE, syntax.coder)
    for column in range(syntax.picture.columns):
        code_ctu(WRITE, syntax, column, row)
    if row == syntax.picture.rows - 1:
        end_writing(syntax.coder)


class _Writer:
    """A picture's data, row by row."""

    def __init__(self, plan: Plan, decisions: Decisions, shifts: tuple[int, int]) -> None:
        self.shifts, self._rows = shifts, decisions.rows
        self.coder: Coder = plan.models.new_coder(replace(plan.header, shifts=shifts))
        self._data = sparse_zeros(decisions.source.size * MAX_BYTES_PER_SAMPLE, np.uint8)
        self.coder.writes, self.coder.data = True, pointer(self._data)
        self._syntax = Syntax(coder=self.coder, picture=decisions.picture, transforms=plan.models.table.transforms)

    def write(self, row: int) -> None:
        self._syntax.row = self._rows[row]
        _write_row(self._syntax, row)

    def data(self) -> bytes:
        return self._data[: self.coder.size].tobytes()


def write_data(plan: Plan, decisions: Decisions, tallies: np.ndarray | None = None) -> bytes:
    """`tallies` counts the symbols of each context."""
    writer = _Writer(plan, decisions, plan.header.shifts)
    if tallies is not None:
        assert tallies.shape == (len(ndarray(writer.coder.distributions)), SYMBOLS)
        writer.coder.is_tallying, writer.coder.tallies = True, pointer(tallies)
    for row in range(len(decisions.rows)):
        check_cancelled()
        writer.write(row)
    return writer.data()


def _add_writing(tasks: Tasks, writers: Sequence[_Writer], row_ends: Sequence[int]) -> None:
    """A row has one writer at a time."""
    for writer in writers:
        own: list[int] = []
        for row, end in enumerate(row_ends):
            own.append(tasks.add(writer.write, row, after=[end, *own[-1:]]))
        row_ends = own


def _filter(plan: Plan, decisions: Decisions, threads: int) -> list[tuple[PlaneFilter, np.ndarray]]:
    """Each plane's filter, and the array that holds its output."""
    header, chain, results = plan.header, Chain(decisions.picture, threads), []
    for plane in range(len(header.format.plane_shapes)):
        channel = min(plane, CHROMA)
        fixed = plan.models.filters(channel) if "learned_filters" in header.tools else None
        error_bits = ndarray(plan.settings.error_bits)[header.qp + channel * header.chroma_qp_offset]
        chain.deblock(plane, "deblock" in header.tools)
        results.append(choose_filter(chain, plane, decisions.source, fixed, plan.tunes_filters, error_bits))
    return results


def leaves(decisions: Decisions) -> np.ndarray:
    """The records of all the picture's blocks."""
    nodes = np.concatenate([ndarray(row.blocks)[: row.count] for row in decisions.rows])
    return nodes[nodes["split"] == NO_SPLIT]


def _luma_transforms(decisions: Decisions) -> np.ndarray:
    nodes = (ndarray(row.blocks)[: row.count] for row in decisions.rows)
    return np.concatenate(
        [row["transform"][:, 0][(row["split"] == NO_SPLIT) & (row["channel"] == LUMA)] for row in nodes]
    )


def encode_picture(plan: Plan, frame: Frame, offsets: np.ndarray | None = None, threads: int = 1) -> CodedFrame:
    """A picture unlike the priors does better with quicker adaptation, so it is written at each of the plan's rates."""
    decisions, tasks = load_picture(plan, frame, offsets, threads), Tasks()
    writers = [_Writer(plan, decisions, shifts) for shifts in plan.rates]
    filtered: list[tuple[PlaneFilter, np.ndarray]] = []
    row_ends = _add_search(tasks, plan, decisions, Spares(lambda: new_search(plan, decisions)), threads)
    tasks.add(lambda: filtered.extend(_filter(plan, decisions, threads)), after=row_ends[-1:])
    _add_writing(tasks, writers, row_ends)
    run_tasks(tasks, threads)
    shortest = min(writers, key=lambda writer: writer.coder.size)
    header = replace(plan.header, shifts=shortest.shifts, filters=tuple(chosen for chosen, _ in filtered))
    recon = output_frame(decisions.picture, header, [samples for _, samples in filtered], frame.format, threads)
    steps: list[Callable[[], Any]] = [
        lambda: pack_unit(NalType.EXTENDED_PICTURE, pack_picture(header, shortest.data(), recon.planes)),
        lambda: _luma_transforms(decisions),
        *(partial(squared_error, *both) for both in zip(frame.planes, recon.planes, strict=True)),
    ]
    data, transforms, *errors = shared_map(call, steps, threads)
    return CodedFrame(
        data=data,
        recon=recon,
        squared_error=tuple(errors),
        luma_blocks=len(transforms),
        coded_blocks=int(np.count_nonzero(transforms != NOT_CODED)),
        learned_blocks=int(np.count_nonzero(transforms >= LEARNED)),
        hash_bytes=HASH_BYTES * ("hash" in plan.header.tools),
    )
