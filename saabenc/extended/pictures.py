"""Codes one picture: the search in wavefronts, then the loop filters and the data."""

from dataclasses import dataclass, replace

import numpy as np

from saabcodec.common.nal import NalType, pack_unit
from saabcodec.extended.entropy.coder import SYMBOLS, WRITE, Coder, begin, end_writing
from saabcodec.extended.entropy.contexts import LEVEL_CONTEXTS
from saabcodec.extended.entropy.trees import Syntax, code_ctu
from saabcodec.extended.filters.chain import Chain
from saabcodec.extended.header import HASH_BYTES, PlaneFilter, pack_picture
from saabcodec.extended.models import picture_for
from saabcodec.extended.output import output_plane
from saabcodec.extended.picture import CHROMA, LEARNED, LUMA, NO_SPLIT, NOT_CODED, Picture, Row, new_row, plane_views
from saabcodec.extended.reconstruct import Reconstructor
from saabcodec.frames import Frame
from saabcodec.native import aligned_zeros, compiled, ndarray, pointer
from saabcodec.runtime.pool import check_cancelled, in_background
from saabcodec.runtime.wavefront import Runs, Spares, wavefront
from saabenc.encoder import CodedFrame
from saabenc.extended.alf import choose_filter
from saabenc.extended.plan import Plan
from saabenc.extended.search.hashes import HashIndex, build_index
from saabenc.extended.search.prices import STALE_RUN
from saabenc.extended.search.state import Search
from saabenc.extended.search.tree import search_ctu
from saabenc.search.shortlist import Shortlist

HANDOVER = 2  # CTUs: a row's prices start from those of the row above after so many
MAX_BYTES_PER_SAMPLE = 8  # a level takes at most 33 bits, and a block of 16 at most 120 more


@dataclass(frozen=True)
class Decisions:
    """A searched picture, before its loop filters."""

    picture: Picture
    source: np.ndarray  # laid out as the picture's samples
    rows: list[Row]
    index: HashIndex  # of the source, for block copy


def load_picture(plan: Plan, frame: Frame, offsets: np.ndarray | None) -> Decisions:
    """The frame's edges are repeated out to the coded size, and one sample beyond on the left and above."""
    picture, shift = picture_for(plan.header), plan.header.bit_depth - frame.format.bit_depth
    source = aligned_zeros(ndarray(picture.samples).size, np.int16)
    for number, (target, plane) in enumerate(zip(plane_views(picture, source), frame.planes, strict=True)):
        rows, columns = plane.shape
        np.left_shift(plane, shift, out=target[:rows, :columns], dtype=np.int16, casting="unsafe")
        target[:rows, columns:] = target[:rows, columns - 1 : columns]
        target[rows:] = target[rows - 1]
        origin, stride = picture.origin[number], picture.stride[min(number, CHROMA)]
        source[origin - stride :][: target.shape[1]] = target[0]
        source[origin - 1 :: stride][: len(target)] = target[:, 0]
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
    level_prices = aligned_zeros((LEVEL_CONTEXTS, SYMBOLS), np.float32)
    return Search(
        settings=plan.settings,
        recon=recon,
        syntax=Syntax(**shared),
        shortlist=Shortlist(trials=plan.settings.trials, margin_scale=plan.settings.margin_scale),
        source=decisions.source,
        index=decisions.index,
        level_prices=level_prices,
        **shared,
    )


def decide_picture(plan: Plan, decisions: Decisions, threads: int, search: Search | None = None) -> None:
    """One thread may bring its own `search`."""
    picture, searches = decisions.picture, Spares(lambda: search or new_search(plan, decisions))
    handed_down = {0: plan.models.first_distributions(plan.header.qp)}

    def search_row(row: int, runs: Runs) -> None:
        with searches.lend() as search:
            search.row = search.syntax.row = decisions.rows[row]
            distributions = ndarray(search.coder.distributions)
            for column, end in runs:
                if column == 0:
                    distributions[:], ndarray(search.coder.stale)[: len(distributions)] = handed_down.pop(row), 1
                search_ctu(search, column, row, len(distributions))
                if end == min(HANDOVER, picture.columns):
                    handed_down[row + 1] = distributions.copy()

    wavefront(picture.rows, picture.columns, 1, threads, search_row)


@compiled
def _write_row(syntax: Syntax, row: int) -> None:
    if row == 0:
        begin(WRITE, syntax.coder)
    for column in range(syntax.picture.columns):
        code_ctu(WRITE, syntax, column, row)
    if row == syntax.picture.rows - 1:
        end_writing(syntax.coder)


def write_data(plan: Plan, decisions: Decisions, tallies: np.ndarray | None = None) -> bytes:
    """`tallies` counts the symbols of each context."""
    coder: Coder = plan.models.new_coder(plan.header)
    data = np.empty(decisions.source.size * MAX_BYTES_PER_SAMPLE, np.uint8)  # untouched pages cost nothing
    coder.writes, coder.data = True, pointer(data)
    if tallies is not None:
        assert tallies.shape == (len(ndarray(coder.distributions)), SYMBOLS)
        coder.is_tallying, coder.tallies = True, pointer(tallies)
    syntax = Syntax(coder=coder, picture=decisions.picture, transforms=plan.models.table.transforms)
    for number, row in enumerate(decisions.rows):
        check_cancelled()
        syntax.row = row
        _write_row(syntax, number)
    return data[: coder.size].tobytes()


def _shortest_data(plan: Plan, decisions: Decisions) -> tuple[tuple[int, int], bytes]:
    """A picture unlike the priors does better with quicker adaptation. Returns the rates too."""
    plans = (replace(plan, header=replace(plan.header, shifts=shifts)) for shifts in plan.rates)
    return min(((each.header.shifts, write_data(each, decisions)) for each in plans), key=lambda both: len(both[1]))


def _filter(plan: Plan, decisions: Decisions, threads: int) -> tuple[list[PlaneFilter], list[np.ndarray]]:
    """Each plane's filter, and its output."""
    header, picture = plan.header, decisions.picture
    chain, filters, planes = Chain(picture, threads), [], []
    for plane in range(len(header.format.plane_shapes)):
        channel = min(plane, CHROMA)
        fixed = plan.models.filters(channel) if "learned_filters" in header.tools else None
        error_bits = ndarray(plan.settings.error_bits)[header.qp + channel * header.chroma_qp_offset]
        chain.deblock(plane, "deblock" in header.tools)
        chosen, samples = choose_filter(chain, plane, decisions.source, fixed, plan.tunes_filters, error_bits)
        filters.append(chosen)
        planes.append(output_plane(picture, plane, samples, header.format))
    return filters, planes


def _squared_error(first: np.ndarray, second: np.ndarray) -> int:
    strips = (first[top : top + 64].astype(np.int32) - second[top : top + 64] for top in range(0, len(first), 64))
    return sum(int(np.square(strip, out=strip).sum(dtype=np.int64)) for strip in strips)


def leaves(decisions: Decisions) -> np.ndarray:
    """The records of all the picture's blocks."""
    nodes = np.concatenate([ndarray(row.blocks)[: row.count] for row in decisions.rows])
    return nodes[nodes["split"] == NO_SPLIT]


def encode_picture(plan: Plan, frame: Frame, offsets: np.ndarray | None = None, threads: int = 1) -> CodedFrame:
    decisions = load_picture(plan, frame, offsets)
    decide_picture(plan, decisions, threads)
    writing = in_background(_shortest_data, plan, decisions) if threads > 1 else None
    filters, planes = _filter(plan, decisions, threads)
    shifts, data = writing.result() if writing else _shortest_data(plan, decisions)
    header = replace(plan.header, shifts=shifts, filters=tuple(filters))
    blocks = leaves(decisions)
    transforms = blocks["transform"][blocks["channel"] == LUMA, 0]
    return CodedFrame(
        data=pack_unit(NalType.EXTENDED_PICTURE, pack_picture(header, data, planes)),
        recon=Frame(tuple(planes), frame.format),
        squared_error=tuple(map(_squared_error, frame.planes, planes)),
        luma_blocks=len(transforms),
        coded_blocks=int(np.count_nonzero(transforms != NOT_CODED)),
        learned_blocks=int(np.count_nonzero(transforms >= LEARNED)),
        hash_bytes=HASH_BYTES * ("hash" in plan.header.tools),
    )
