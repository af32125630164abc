"""Keeps one way of coding a block while another is tried."""

from saabcodec.hevc.picture import map_index, sample_offset
from saabcodec.native import I16, U8, U16, compiled, copy, inline, load, store, unrolled
from saabenc.hevc.state import UNIT, Search, unit_index

FOR_CU, FOR_MODE, FOR_TU = range(3)  # searches that nest at one size each have their own
SNAPSHOTS = 3 * 5


@inline
def _move_rows(restoring: bool, live: I16 | U8, stride: int, kept: I16 | U8, log2_width: int, rows: int) -> None:
    for log2 in unrolled(7):
        if log2_width == log2:
            target, source = (live, kept) if restoring else (kept, live)
            target_stride, source_stride = (stride, 1 << log2) if restoring else (1 << log2, stride)
            for row in range(rows):
                store(target + row * target_stride, load(source + row * source_stride, 1 << log2))


@inline
def _move_run(restoring: bool, live: I16 | U16, kept: I16 | U16, count: int) -> None:
    copy(live if restoring else kept, kept if restoring else live, count)


@compiled
def _move(restoring: bool, search: Search, purpose: int, x: int, y: int, log2: int) -> None:
    picture, decisions, snapshot = search.picture, search.decisions, search.snapshots[5 * purpose + log2 - 2]
    unit, units = unit_index(decisions, x, y), 1 << (2 * log2 - 4)
    _move_run(restoring, decisions.levels + unit * UNIT, snapshot.levels, units * UNIT)
    _move_run(restoring, decisions.transforms + unit, snapshot.transforms, units)
    for which in range(3):
        entries = picture.cu_log2 if which == 0 else picture.tu_log2 if which == 1 else picture.mode
        _move_rows(
            restoring,
            entries + map_index(picture, x, y),
            picture.map_stride,
            snapshot.maps[which],
            log2 - 2,
            1 << (log2 - 2),
        )
    for plane in range(3 if purpose == FOR_CU and search.settings.chroma_in_tree else 1):
        shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
        samples = picture.samples + sample_offset(picture, plane, x >> shift_x, y >> shift_y)
        _move_rows(
            restoring, samples, picture.stride[plane], snapshot.samples[plane], log2 - shift_x, 1 << (log2 - shift_y)
        )


@inline
def keep(search: Search, purpose: int, x: int, y: int, log2: int) -> None:
    _move(False, search, purpose, x, y, log2)


@inline
def restore(search: Search, purpose: int, x: int, y: int, log2: int) -> None:
    _move(True, search, purpose, x, y, log2)
