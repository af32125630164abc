"""Intra sample prediction (8.4.4.2.4 to 8.4.4.2.6)."""

import numpy as np

from saabcodec.hevc.picture import Picture, sample_offset
from saabcodec.hevc.predict.modes import DC, DIAGONAL_MODE, HORIZONTAL_MODE, MODE_COUNT, PLANAR, VERTICAL_MODE
from saabcodec.hevc.predict.references import CORNER, LINE, gather_references, smooth_references, smoothed_modes
from saabcodec.native import (
    I16,
    Const,
    Vec,
    cast,
    compiled,
    concat,
    constant,
    has_feature,
    inline,
    load,
    local,
    lookup,
    mulhrs,
    part,
    splat,
    store,
    table,
    total,
    unrolled,
)
from saabcodec.vectors import counting, reversed_lanes, store_block, transpose_block

_SLOPES = (0, 2, 5, 9, 13, 17, 21, 26, 32)
_HALF_TURN = (*_SLOPES[:0:-1], *(-slope for slope in _SLOPES))
ANGLE = table((0, 0, *_HALF_TURN, *_HALF_TURN[-2::-1]), "int8")  # intraPredAngle
INVERSE_ANGLE = table([round(8192 / -angle) if angle < 0 else 0 for angle in ANGLE.tolist()], "int16")  # -invAngle


def _lookup_tables(size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each mode: the start of a window of 32 references; and each sample's two places in it, and its weight."""
    windows, entries = np.zeros(MODE_COUNT, int), np.zeros((MODE_COUNT, 3, size, size), int)
    y, x = np.indices((size, size))
    for mode in range(2, MODE_COUNT):
        whole, fraction = np.divmod((y + 1) * int(ANGLE[mode]), 32)
        places = np.array([x + whole + 1, x + whole + 1 + (fraction > 0)])
        places = np.where(places < 0, -((-places * int(INVERSE_ANGLE[mode]) + 128) >> 8), places)
        if mode < DIAGONAL_MODE:
            places, fraction = -places.transpose(0, 2, 1), fraction.T
        windows[mode] = CORNER + places.min()
        entries[mode] = *(places - places.min()), fraction << 10
    return table(windows, "uint8"), table(entries.reshape(MODE_COUNT, -1), "int16")


_LOOKUP = {size: _lookup_tables(size) for size in (4, 8)}


def by_lookup(log2: int) -> bool:
    """Whether this CPU predicts a whole angular block with a few permutations."""
    return log2 <= 3 and has_feature("avx512bw")


@inline
def angular_block(log2: Const, line: I16, mode: int) -> Vec:
    """A whole angular prediction without its edge filter, where `by_lookup` holds."""
    size = 1 << log2
    window, entry = load(line + _LOOKUP[size][0][mode], 32), _LOOKUP[size][1][mode]
    if log2 == 2:
        both = lookup(window, load(entry, 32))
        near, far = part(both, 0, 16), part(both, 16, 16)
    else:
        near = concat(lookup(window, load(entry, 32)), lookup(window, load(entry + 32, 32)))
        far = concat(lookup(window, load(entry + 64, 32)), lookup(window, load(entry + 96, 32)))
    return near + mulhrs(far - near, load(entry + 2 * size * size, size * size))


@inline
def angular_rows(log2: Const, line: I16, mode: int, target: I16, stride: int) -> None:
    """An angular prediction without its edge filter. That of a horizontal mode comes out transposed."""
    size = 1 << log2
    angle, corner = ANGLE[mode], line + CORNER
    main = local("int16", 4 * size + 8) + size
    if mode >= DIAGONAL_MODE:
        store(main + 1, load(corner + 1, 2 * size))
    else:
        store(main + 1, reversed_lanes(load(corner - 2 * size, 2 * size), 2 * size))
    main[0], main[2 * size + 1] = corner[0], 0
    side = -1 if mode >= DIAGONAL_MODE else 1
    for back in range(1, -((size * angle) >> 5)):
        main[-back] = corner[side * ((back * INVERSE_ANGLE[mode] + 128) >> 8)]
    for row in range(size):
        offset = (row + 1) * angle
        near, far = load(main + 1 + (offset >> 5), size), load(main + 2 + (offset >> 5), size)
        store(target + row * stride, near + mulhrs(far - near, (offset & 31) << 10))


@inline
def _planar(log2: Const, corner: I16, target: I16, stride: int) -> None:
    size = 1 << log2
    above, x = cast(load(corner + 1, size), "int32"), constant(counting(0, size, 1), "int32")
    step = corner[-1 - size] - above
    level = (above << log2) + (x + 1) * corner[size + 1] + size
    for row in range(size):
        level += step
        store(target + row * stride, cast((level + (size - 1 - x) * corner[-1 - row]) >> (log2 + 1), "int16"))


@inline
def _dc(log2: Const, corner: I16, filters_edges: bool, target: I16, stride: int) -> None:
    size = 1 << log2
    mean = (total(load(corner + 1, size) + load(corner - size, size)) + size) >> (log2 + 1)
    for row in range(size):
        store(target + row * stride, splat(mean, "int16", size))
    if filters_edges:
        store(target, (load(corner + 1, size) + (3 * mean + 2)) >> 2)
        for row in range(1, size):
            target[row * stride] = (corner[-1 - row] + 3 * mean + 2) >> 2
        target[0] = (corner[-1] + 2 * mean + corner[1] + 2) >> 2


@compiled
def predict(log2: Const, line: I16, mode: int, is_luma: bool, bit_depth: int, target: I16, stride: int) -> None:
    """Predict a block from its references, smoothed already if the mode asks for that."""
    size = 1 << log2
    corner, filters_edges = line + CORNER, log2 < 5 and is_luma
    if mode == PLANAR:
        _planar(log2, corner, target, stride)
    elif mode == DC:
        _dc(log2, corner, filters_edges, target, stride)
    elif by_lookup(log2):
        store_block(target, stride, angular_block(log2, line, mode), size, size)
    elif mode >= DIAGONAL_MODE:
        angular_rows(log2, line, mode, target, stride)
    else:
        turned = local("int16", size * size)
        angular_rows(log2, line, mode, turned, size)
        transpose_block(size, target, stride, turned, size)
    if filters_edges and (mode == VERTICAL_MODE or mode == HORIZONTAL_MODE):
        side, step = (-1, stride) if mode == VERTICAL_MODE else (1, 1)
        for index in range(size):
            value = corner[-side] + ((corner[side * (index + 1)] - corner[0]) >> 1)
            target[index * step] = min(max(value, 0), (1 << bit_depth) - 1)


@compiled
def _predict_in_place(log2: Const, picture: Picture, plane: int, x: int, y: int, mode: int) -> None:
    line, smooth = local("int16", LINE), local("int16", LINE)
    gather_references(log2, picture, plane, x, y, line)
    if log2 > 2 and (smoothed_modes(picture, plane, log2) >> mode) & 1:
        smooth_references(log2, picture, plane, line, smooth)
        line = smooth
    target = picture.samples + sample_offset(picture, plane, x, y)
    predict(log2, line, mode, plane == 0, picture.bit_depth, target, picture.stride[plane])


@inline
def predict_block(picture: Picture, plane: int, x: int, y: int, log2: int, mode: int) -> None:
    """Write a block's prediction into the picture. x and y count the plane's own samples."""
    for size in unrolled(2, 6):
        if log2 == size:
            _predict_in_place(size, picture, plane, x, y, mode)
