"""The compiled entry points. Each takes a run of CTUs in one row, so that Python gets control back often."""

from saabcodec.hevc.picture import sample_offset
from saabcodec.native import cast, compiled, constant, inline, load, madd, splat, total, where
from saabcodec.vectors import counting
from saabenc.hevc.entropy.cabac import reset_prices, restart, write_terminate
from saabenc.hevc.entropy.sao import write_sao
from saabenc.hevc.entropy.tree import write_quadtree
from saabenc.hevc.levels import refresh_rates
from saabenc.hevc.search.chroma import search_chroma
from saabenc.hevc.search.sao import search_sao
from saabenc.hevc.search.tree import search_cu
from saabenc.hevc.state import Decisions, Search, Writer

LANES = 32


@inline
def _begin_run(writer: Writer, row: int, first: int) -> None:
    if first == 0 and (writer.settings.wavefronts or row == 0):
        restart(writer.coder)
        reset_prices(writer.coder)
        writer.qp = writer.settings.slice_qp


@compiled
def search_ctus(search: Search, row: int, first: int, end: int) -> None:
    """Decide and reconstruct. A dry run of each CTU's syntax then gives the next one its true CABAC states."""
    log2 = search.picture.log2_ctu
    _begin_run(search.writer, row, first)
    for column in range(first, end):
        x, y = column << log2, row << log2
        if x % search.settings.refresh_span == 0:
            refresh_rates(search.writer.level_coder)
        search_cu(search, x, y, log2)
        if search.picture.chroma_format:
            search_chroma(search, x, y, log2)
        write_quadtree(search.writer, x, y, log2)


@compiled
def search_sao_ctus(writer: Writer, row: int, first: int, end: int) -> None:
    _begin_run(writer, row, first)
    for column in range(first, end):
        search_sao(writer, row * writer.picture.ctu_columns + column)


@compiled
def write_ctus(writer: Writer, row: int, first: int, end: int) -> None:
    """7.3.8.1"""
    picture, coder = writer.picture, writer.coder
    _begin_run(writer, row, first)
    for column in range(first, end):
        write_sao(writer, row * picture.ctu_columns + column)
        write_quadtree(writer, column << picture.log2_ctu, row << picture.log2_ctu, picture.log2_ctu)
        ends_row = column == picture.ctu_columns - 1
        ends_slice = ends_row and row == picture.ctu_rows - 1
        write_terminate(coder, ends_slice)
        if writer.settings.wavefronts and ends_row and not ends_slice:
            write_terminate(coder, True)


@compiled
def source_error(decisions: Decisions, plane: int, rows: int, columns: int) -> int:
    """The squared error of a plane's visible samples."""
    picture, sums = decisions.picture, splat(0, "int64", LANES // 2)
    for y in range(rows):
        for x in range(0, columns, LANES):
            offset = sample_offset(picture, plane, x, y)
            difference = load(decisions.source + offset, LANES) - load(picture.samples + offset, LANES)
            difference = where(constant(counting(0, LANES, 1), "int16") < columns - x, difference, 0)
            sums += cast(madd(difference, difference), "int64")
    return total(sums)
