"""The compiled entry points: parsing rows of CTUs into block records, and rebuilding runs of them."""

from saabcodec.extended.entropy.coder import PARSE, begin, bytes_parsed
from saabcodec.extended.entropy.trees import Syntax, code_ctu, is_rebuilt_by_parser
from saabcodec.extended.picture import CHROMA, NO_SPLIT, Row
from saabcodec.extended.predict.cclm import downsample_luma
from saabcodec.extended.reconstruct import Reconstructor, predict_component, prefetch_next_ctu, reconstruct_component
from saabcodec.native import Const, Ptr, compiled, inline, local_struct
from saabdec.blocks import BlockLog
from saabdec.extended.listing import list_component


@inline
def _rebuild_ctus(
    can_list: Const, recon: Reconstructor, row: Row, first: int, end: int, lists: bool, log: BlockLog
) -> None:
    """What the parser has rebuilt is rebuilt again only to be listed."""
    for tree in range(2 * first, 2 * end):
        if is_rebuilt_by_parser(recon.picture, tree & 1) and not lists:
            continue
        if tree & 1 == CHROMA and recon.picture.channels > 1:
            downsample_luma(recon.picture, row.blocks[row.ends[tree]])
        for index in range(row.ends[tree], row.ends[tree + 1]):
            block = row.blocks[index]
            for component in range(block.channel + 1 if block.split == NO_SPLIT else 0):
                prefetch_next_ctu(recon.picture, block, component)
                predict_component(recon, block, component, row.levels)
                if can_list:
                    if lists:
                        list_component(recon, block, component, row.levels, log)
                reconstruct_component(recon, block, component, row.levels)


@compiled
def parse_rows(syntax: Syntax, rows: Ptr[Row], top: int, bottom: int, rebuilds: bool) -> int:
    """Returns how many bytes of the data the picture has taken so far. It stops early at damage, or past their end.

    If it `rebuilds`, each CTU is finished while its luma is cached.
    """
    coder = syntax.coder
    if top == 0:
        begin(PARSE, coder)
    for row in range(top, bottom):
        syntax.row = rows[row]
        syntax.row.used = 0
        for column in range(syntax.picture.columns):
            if coder.is_damaged or bytes_parsed(coder) > coder.size:
                break
            code_ctu(PARSE, syntax, column, row)
            if rebuilds and not coder.is_damaged:
                _rebuild_ctus(False, syntax.recon, syntax.row, column, column + 1, False, local_struct(BlockLog))
    return bytes_parsed(coder)


@compiled
def rebuild_rows(
    recon: Reconstructor, rows: Ptr[Row], top: int, bottom: int, first: int, end: int, lists: bool, log: BlockLog
) -> None:
    """Their columns from `first` to `end`."""
    for row in range(top, bottom):
        _rebuild_ctus(True, recon, rows[row], first, end, lists, log)
