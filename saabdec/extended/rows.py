"""The compiled entry points: parsing a row of CTUs into block records, and rebuilding a run of them."""

from saabcodec.extended.entropy.coder import PARSE, begin, bytes_parsed
from saabcodec.extended.entropy.trees import Syntax, code_ctu
from saabcodec.extended.picture import CHROMA, WHOLE, Row
from saabcodec.extended.predict.cclm import draw_guide
from saabcodec.extended.reconstruct import Workshop, expect_part, predict_part, rebuild_part
from saabcodec.native import compiled
from saabdec.blocks import BlockLog
from saabdec.extended.listing import list_part


@compiled
def parse_row(syntax: Syntax, row: int) -> int:
    """Returns how many bytes of the data the picture has taken so far. It stops early at damage, or past their end."""
    coder = syntax.coder
    if row == 0:
        begin(PARSE, coder)
    syntax.row.used = 0
    for column in range(syntax.picture.columns):
        if coder.is_damaged or bytes_parsed(coder) > coder.size:
            break
        code_ctu(PARSE, syntax, column, row)
    return bytes_parsed(coder)


@compiled
def rebuild_ctus(shop: Workshop, row: Row, first: int, end: int, lists: bool, log: BlockLog) -> None:
    for tree in range(2 * first, 2 * end):
        if tree & 1 == CHROMA and shop.picture.layers > 1:
            draw_guide(shop.picture, row.blocks[row.ends[tree]])
        for index in range(row.ends[tree], row.ends[tree + 1]):
            block = row.blocks[index]
            for part in range(block.layer + 1 if block.split == WHOLE else 0):
                expect_part(shop, block, part, row.levels)
                predict_part(shop, block, part)
                if lists:
                    list_part(shop, block, part, row.levels, log)
                rebuild_part(shop, block, part, row.levels)
