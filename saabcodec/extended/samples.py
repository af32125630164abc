"""Moving rectangles of samples whose sides are powers of two, from 4 to 64."""

from saabcodec.extended.shapes import LOG2_CTU, LOG2_UNIT
from saabcodec.native import I16, Const, compiled, inline, load, shuffle, store, unrolled
from saabcodec.vectors import load_block, store_block, transposed

LANES = 16  # every block has a multiple of this many samples


@compiled
def copy_samples(target: I16, target_stride: int, source: I16, stride: int, log2_width: int, rows: int) -> None:
    for log2 in unrolled(LOG2_UNIT, LOG2_CTU + 1):
        if log2_width == log2:
            for row in range(rows):
                store(target + row * target_stride, load(source + row * stride, 1 << log2))


@inline
def _transpose_tiles(
    tile: Const, target: I16, target_stride: int, source: I16, stride: int, width: int, rows: int
) -> None:
    for y in range(0, rows, tile):
        for x in range(0, width, tile):
            turned = shuffle(load_block(source + y * stride + x, stride, tile, tile), transposed(tile))
            store_block(target + x * target_stride + y, target_stride, turned, tile, tile)


@compiled
def transpose_samples(target: I16, target_stride: int, source: I16, stride: int, log2_width: int, rows: int) -> None:
    """Transpose. The sides are those of the source."""
    if log2_width == LOG2_UNIT or rows == 1 << LOG2_UNIT:
        _transpose_tiles(4, target, target_stride, source, stride, 1 << log2_width, rows)
    else:
        _transpose_tiles(8, target, target_stride, source, stride, 1 << log2_width, rows)


@inline
def add_clipped(target: I16, first: I16, second: I16, count: int, bit_depth: int) -> None:
    """Samples plus changes of any size. Limiting the change first keeps the sum in 16 bits."""
    peak = (1 << bit_depth) - 1
    for start in range(0, count, LANES):
        sums = load(first + start, LANES) + min(load(second + start, LANES), peak)
        store(target + start, min(max(sums, 0), peak))
