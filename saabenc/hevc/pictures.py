"""Codes one picture: search, loop filters, then the slice data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from saabcodec.formats import CHROMA_FORMATS
from saabcodec.frames import Frame
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT
from saabcodec.hevc.filters.sao import apply_sao
from saabcodec.hevc.headers.writer import LOG2_QP_GROUP, coded_size, hash_unit, parameter_sets, slice_unit
from saabcodec.hevc.picture import new_picture, plane_views
from saabcodec.hevc.transform.reconstruct import Block
from saabcodec.native import ndarray, pointer, records
from saabcodec.runtime.pool import ordered_map
from saabenc.encoder import CodedFrame
from saabenc.hevc.ctus import search_ctus, search_sao_ctus, source_error, write_ctus
from saabenc.hevc.entropy.cabac import Coder
from saabenc.hevc.levels import LevelCoder
from saabenc.hevc.plan import Plan, highest_qp
from saabenc.hevc.rows import Pass, run_pass
from saabenc.hevc.search.deblock import deblock
from saabenc.hevc.search.shortlist import Shortlist
from saabenc.hevc.search.snapshots import SNAPSHOTS
from saabenc.hevc.state import Decisions, Scratch, Search, Snapshot, Target, Writer, new_decisions

SEARCH_RUN = 128  # in samples. Threads that search wait for one another, so short runs keep them all busy.
SAO_RUN = 384
MAX_BYTES_PER_SAMPLE = 8  # no level needs more than 32 bypass bins, a sign and three flags


def new_writer(plan: Plan, decisions: Decisions) -> Writer:
    settings, coder = plan.settings, Coder(states=plan.states)
    level_coder = LevelCoder(
        coder=coder, rdoq=settings.rdoq, sign_hiding=settings.sign_hiding, own_contexts=settings.kernels.own_contexts
    )
    return Writer(
        settings=settings, decisions=decisions, picture=decisions.picture, coder=coder, level_coder=level_coder
    )


def new_search(plan: Plan, decisions: Decisions) -> Search:
    writer = new_writer(plan, decisions)
    return Search(
        settings=plan.settings,
        decisions=decisions,
        picture=decisions.picture,
        writer=writer,
        coder=writer.coder,
        target=Target(),
        scratch=Scratch(),
        shortlist=Shortlist(trials=plan.settings.trials, margin_scale=plan.settings.margin_scale),
        block=Block(),
        snapshots=records(Snapshot, SNAPSHOTS),
    )


def decide_picture(
    plan: Plan, frame: Frame, threads: int = 1, tallies: np.ndarray | None = None, qps: np.ndarray | None = None
) -> Decisions:
    """Search a frame, leaving its unfiltered reconstruction. `tallies` counts the bins of each context, on one thread.

    `qps` has the QP of each 16x16 luma block, for a plan whose QP varies.
    """
    assert (qps is not None) == plan.tools.varies_qp
    decisions = _load(plan, frame, qps)

    def new_worker() -> Search:
        search = new_search(plan, decisions)
        if tallies is not None:
            assert tallies.size == 2 * CONTEXT_COUNT and threads == 1
            search.coder.is_tallying, search.coder.tallies = True, pointer(tallies)
        return search

    run_pass(plan, decisions.picture, threads, Pass(new_worker, search_ctus, SEARCH_RUN))
    return decisions


def encode_picture(
    plan: Plan, frame: Frame, with_hash: bool, threads: int = 1, qps: np.ndarray | None = None
) -> CodedFrame:
    """Only a plan with wavefronts can use more threads than one."""
    threads = threads if plan.tools.wavefronts else 1
    decisions = decide_picture(plan, frame, threads, qps=qps)
    tools = replace(plan.tools, deblock_offsets=deblock(plan, decisions, threads)) if plan.tools.deblock else plan.tools
    if plan.tools.sao:
        _choose_sao(plan, decisions, threads)
    jobs: list[Callable[[], Any]] = [  # the writer reads no samples
        partial(_finish_samples, plan, decisions, with_hash),
        partial(_write, plan, decisions, threads),
    ]
    (recon, errors, checksum), (writers, data) = ordered_map(lambda job: job(), jobs, threads)
    return CodedFrame(
        data=parameter_sets(plan.format, tools, plan.learned) + data + checksum,
        recon=recon,
        squared_error=errors,
        luma_blocks=sum(writer.luma_blocks for writer in writers),
        coded_blocks=sum(writer.coded_blocks for writer in writers),
        learned_blocks=sum(writer.learned_blocks for writer in writers),
        hash_bytes=len(checksum),
    )


def _load(plan: Plan, frame: Frame, qps: np.ndarray | None) -> Decisions:
    """The frame's edges are repeated out to the coded size."""
    format, tools = plan.format, plan.tools
    width, height = coded_size(format, tools.log2_min_cu)
    picture = new_picture(width, height, CHROMA_FORMATS.index(format.chroma), format.bit_depth, tools.log2_ctu)
    picture.strong_smoothing = tools.strong_smoothing
    picture.cb_qp_offset, picture.cr_qp_offset = tools.chroma_offsets
    ndarray(picture.qp)[:] = tools.qp
    ndarray(picture.ctus)["deblock"] = tools.deblock
    wanted = np.empty((-(-height >> LOG2_QP_GROUP), -(-width >> LOG2_QP_GROUP)), np.uint8)
    wanted[:] = tools.qp if qps is None else np.clip(qps, 0, highest_qp(format.bit_depth))
    decisions = new_decisions(picture, wanted)
    for target, plane in zip(plane_views(picture, ndarray(decisions.source)), frame.planes, strict=True):
        rows, columns = plane.shape
        target[:rows, :columns] = plane
        target[:rows, columns:] = plane[:, -1:]
        target[rows:] = target[rows - 1]
    return decisions


def _choose_sao(plan: Plan, decisions: Decisions, threads: int) -> None:
    picture = decisions.picture
    decisions.sao_luma, decisions.sao_chroma = True, picture.chroma_format > 0
    run_pass(plan, picture, threads, Pass(partial(new_writer, plan, decisions), search_sao_ctus, SAO_RUN))
    types = ndarray(picture.ctus)["sao_type"]
    decisions.sao_luma, decisions.sao_chroma = bool(types[:, 0].any()), bool(types[:, 1].any())


def _finish_samples(plan: Plan, decisions: Decisions, with_hash: bool) -> tuple[Frame, tuple[int, ...], bytes]:
    """The decoded frame, each plane's squared error, and the unit with the hash."""
    format, shapes = plan.format, plan.format.plane_shapes
    if plan.tools.sao:
        apply_sao(decisions.picture)
    planes = [plane.astype(format.dtype) for plane in plane_views(decisions.picture)]
    visible = tuple(plane[:rows, :columns] for plane, (rows, columns) in zip(planes, shapes, strict=True))
    errors = tuple(source_error(decisions, plane, *shape) for plane, shape in enumerate(shapes))
    return Frame(visible, format), errors, hash_unit(planes, format.bit_depth) if with_hash else b""


def _write(plan: Plan, decisions: Decisions, threads: int) -> tuple[list[Writer], bytes]:
    """The slice. It has one substream, or one for each row under wavefronts."""
    picture, wavefronts = decisions.picture, plan.tools.wavefronts
    room = (3 * picture.ctu_columns << 2 * picture.log2_ctu) * MAX_BYTES_PER_SAMPLE  # for a row
    substreams = [b""] * (picture.ctu_rows if wavefronts else 1)

    def new_worker() -> Writer:
        writer = new_writer(plan, decisions)
        size = room if wavefronts else ndarray(decisions.levels).size * MAX_BYTES_PER_SAMPLE
        writer.coder.writes, writer.coder.data = True, pointer(np.empty(size, np.uint8))  # untouched pages are free
        return writer

    def write_run(writer: Writer, row: int, first: int, end: int) -> None:
        write_ctus(writer, row, first, end)
        if end == picture.ctu_columns and (wavefronts or row == picture.ctu_rows - 1):
            substreams[row if wavefronts else 0] = ndarray(writer.coder.data)[: writer.coder.size].tobytes()
            writer.coder.size = 0

    writers = run_pass(plan, picture, threads, Pass(new_worker, write_run, reads_above=False))
    flags = plan.learned is not None, decisions.sao_luma, decisions.sao_chroma
    return writers, slice_unit(plan.format, plan.tools, substreams, *flags)
