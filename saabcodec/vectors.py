"""Small blocks of samples as vectors."""

from saabcodec.native import (
    I16,
    U8,
    Const,
    Vec,
    concat,
    inline,
    lane,
    load,
    part,
    reinterpret,
    shuffle,
    splat,
    store,
    unrolled,
    view,
)


def transposed(size: int) -> tuple[int, ...]:
    """The lane order that transposes a square block."""
    return tuple(column * size + row for row in range(size) for column in range(size))


def counting(start: int, stop: int, step: int) -> tuple[int, ...]:
    return tuple(range(start, stop, step))


@inline
def load_block(source: I16, stride: int, width: Const, rows: Const) -> Vec:
    """A power of two of rows, end to end."""
    if rows == 1:
        return load(source, width)
    half = rows // 2
    return concat(load_block(source, stride, width, half), load_block(source + half * stride, stride, width, half))


@inline
def store_block(target: I16, stride: int, block: Vec, width: Const, rows: Const) -> None:
    for row in unrolled(rows):
        store(target + row * stride, part(block, row * width, width))


@inline
def spread_pair(source: I16, lanes: Const) -> Vec:
    """Two neighbouring values, repeated: one operand of `madd`."""
    return reinterpret(splat(view(source, "int32")[0], "int32", lanes // 2), "int16")


@inline
def reversed_lanes(vector: Vec, lanes: Const) -> Vec:
    return shuffle(vector, counting(lanes - 1, -1, -1))


@inline
def copy_block(size: Const, target: I16, target_stride: int, source: I16, source_stride: int) -> None:
    for row in range(size):
        store(target + row * target_stride, load(source + row * source_stride, size))


@inline
def transpose_block(size: Const, target: I16, target_stride: int, source: I16, source_stride: int) -> None:
    tile = min(size, 8)
    for y in range(0, size, tile):
        for x in range(0, size, tile):
            turned = shuffle(load_block(source + y * source_stride + x, source_stride, tile, tile), transposed(tile))
            store_block(target + x * target_stride + y, target_stride, turned, tile, tile)


@inline
def fill_square(target: U8, stride: int, log2_side: int, value: int) -> None:
    """Set a square of 1 to 16 bytes a side."""
    for log2 in unrolled(5):
        if log2_side == log2:
            for row in range(1 << log2):
                store(view(target + row * stride, "uint8"), splat(value, "uint8", 1 << log2))


@inline
def smallest(vector: Vec, lanes: Const) -> Vec:
    """The least of a power of two of lanes, as a scalar."""
    if lanes == 1:
        return lane(vector, 0)
    return smallest(min(part(vector, 0, lanes // 2), part(vector, lanes // 2, lanes // 2)), lanes // 2)
