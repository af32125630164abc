"""Codes one picture: search, loop filters, then the slice data."""

import itertools
import threading
from collections.abc import Callable

import numpy as np

from saabcodec.entropy.contexts import CONTEXT_COUNT
from saabcodec.filters.deblock import deblock_picture
from saabcodec.filters.sao import apply_sao
from saabcodec.frames import CHROMA_FORMATS, Frame
from saabcodec.headers.writer import coded_size, hash_unit, slice_unit
from saabcodec.native import ndarray, pointer, records
from saabcodec.picture import new_picture, plane_views
from saabcodec.runtime.pool import check_cancelled, ordered_map
from saabcodec.transform.reconstruct import Block
from saabenc.codecs import CodedFrame
from saabenc.hevc.ctus import search_ctus, search_sao_ctus, source_error, write_ctus
from saabenc.hevc.entropy.cabac import Coder
from saabenc.hevc.entropy.rates import Rates
from saabenc.hevc.plan import Plan
from saabenc.hevc.search.snapshots import SNAPSHOTS
from saabenc.hevc.state import Decisions, Search, Snapshot, new_decisions

RUN_SAMPLES = 512  # the width that compiled code gets at once
WAVEFRONT_LAG = 2  # CTUs: a row starts from the CABAC states after so many of the row above
MAX_BYTES_PER_SAMPLE = 8  # no level needs more than 32 bypass bins, a sign and three flags
WAIT_SECONDS = 0.2


def new_search(plan: Plan, decisions: Decisions) -> Search:
    return Search(
        settings=plan.settings,
        decisions=decisions,
        picture=decisions.picture,
        coder=Coder(states=plan.states),
        rates=Rates(),
        block=Block(),
        snapshots=records(Snapshot, SNAPSHOTS),
    )


def decide_picture(plan: Plan, frame: Frame, threads: int = 1, tallies: np.ndarray | None = None) -> Decisions:
    """Search a frame, leaving its unfiltered reconstruction. `tallies` counts the bins of each context."""
    decisions = _load(plan, frame)
    if plan.tools.wavefronts:
        _search_in_wavefronts(plan, decisions, threads)
        return decisions
    search = new_search(plan, decisions)
    if tallies is not None:
        assert tallies.size == 2 * CONTEXT_COUNT
        search.coder.is_tallying, search.coder.tallies = True, pointer(tallies)
    _each_run(plan, search, search_ctus)
    return decisions


def encode_picture(plan: Plan, frame: Frame, with_hash: bool, threads: int = 1) -> CodedFrame:
    decisions = decide_picture(plan, frame, threads)
    picture, format = decisions.picture, plan.format
    _filter(plan, decisions)
    search, substreams = _write(plan, decisions)
    data = slice_unit(format, plan.tools, substreams, plan.is_learned, decisions.sao_luma, decisions.sao_chroma)
    planes = [plane.astype(format.dtype) for plane in plane_views(picture)]
    checksum = hash_unit(planes, format.bit_depth) if with_hash else b""
    shapes = format.plane_shapes
    return CodedFrame(
        data=plan.headers + data + checksum,
        recon=Frame(
            tuple(plane[:rows, :columns] for plane, (rows, columns) in zip(planes, shapes, strict=True)), format
        ),
        squared_error=tuple(source_error(decisions, plane, *shape) for plane, shape in enumerate(shapes)),
        luma_blocks=search.luma_blocks,
        coded_blocks=search.coded_blocks,
        learned_blocks=search.learned_blocks,
        hash_bytes=len(checksum),
    )


def _load(plan: Plan, frame: Frame) -> Decisions:
    """The frame's edges are repeated out to the coded size."""
    format, tools = plan.format, plan.tools
    width, height = coded_size(format, tools.log2_min_cu)
    picture = new_picture(width, height, CHROMA_FORMATS.index(format.chroma), format.bit_depth, tools.log2_ctu)
    picture.strong_smoothing = tools.strong_smoothing
    ndarray(picture.qp)[:] = tools.qp
    ndarray(picture.ctus)["deblock"] = tools.deblock
    decisions = new_decisions(picture)
    for target, plane in zip(plane_views(picture, ndarray(decisions.source)), frame.planes, strict=True):
        rows, columns = plane.shape
        target[:rows, :columns] = plane
        target[:rows, columns:] = plane[:, -1:]
        target[rows:] = target[rows - 1]
    return decisions


def _runs(search: Search) -> list[tuple[int, int]]:
    """A row of CTUs, in pieces. The first ends where a wavefront takes its states."""
    columns = search.picture.ctu_columns
    edges = [0, *range(WAVEFRONT_LAG, columns, RUN_SAMPLES >> search.picture.log2_ctu), columns]
    return list(itertools.pairwise(edges))


def _each_run(
    plan: Plan,
    search: Search,
    step: Callable[[Search, int, int, int], None],
    end_row: Callable[[], None] = lambda: None,
) -> None:
    """Run a step over all CTUs in order, with the CABAC states that each has in the stream."""
    states, handed_down, runs = ndarray(search.coder.states), plan.states, _runs(search)
    for row in range(search.picture.ctu_rows):
        if plan.tools.wavefronts:
            states[:] = handed_down
        for first, end in runs:
            check_cancelled()
            step(search, row, first, end)
            if plan.tools.wavefronts and end == WAVEFRONT_LAG:
                handed_down = states.copy()
        end_row()


def _search_in_wavefronts(plan: Plan, decisions: Decisions, threads: int) -> None:
    columns, rows = decisions.picture.ctu_columns, decisions.picture.ctu_rows
    done, handed_down, changed = [0] * rows, [plan.states] * (rows + 1), threading.Condition()

    def search_row(row: int) -> None:
        search = new_search(plan, decisions)
        for first, end in _runs(search):
            check_cancelled()
            with changed:
                while row and done[row - 1] < min(end + 1, columns):
                    changed.wait(WAIT_SECONDS)
                    check_cancelled()
            if first == 0:
                ndarray(search.coder.states)[:] = handed_down[row]
            search_ctus(search, row, first, end)
            if end == WAVEFRONT_LAG:
                handed_down[row + 1] = ndarray(search.coder.states).copy()
            with changed:
                done[row] = end
                changed.notify_all()

    for _ in ordered_map(search_row, range(rows), threads):
        pass


def _filter(plan: Plan, decisions: Decisions) -> None:
    picture = decisions.picture
    if plan.tools.deblock:
        deblock_picture(picture)
    if plan.tools.sao:
        decisions.sao_luma, decisions.sao_chroma = True, picture.chroma_format > 0
        _each_run(plan, new_search(plan, decisions), search_sao_ctus)
        types = ndarray(picture.ctus)["sao_type"]
        decisions.sao_luma, decisions.sao_chroma = bool(types[:, 0].any()), bool(types[:, 1].any())
        apply_sao(picture)


def _write(plan: Plan, decisions: Decisions) -> tuple[Search, list[bytes]]:
    """The slice data: one substream, or one for each row under wavefronts."""
    search, wavefronts = new_search(plan, decisions), plan.tools.wavefronts
    data = np.empty(ndarray(decisions.levels).size * MAX_BYTES_PER_SAMPLE, np.uint8)  # untouched pages cost nothing
    search.coder.writes, search.coder.data = True, pointer(data)
    ends = [0]
    _each_run(plan, search, write_ctus, lambda: ends.append(search.coder.size))
    bounds = itertools.pairwise(ends) if wavefronts else [(0, ends[-1])]
    return search, [data[start:end].tobytes() for start, end in bounds]
