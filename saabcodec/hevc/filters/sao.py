"""Sample adaptive offset (8.7.3), in place.

A CTB's result waits in a buffer until its right neighbour has read the old samples, and the last row of each row of
CTBs is set aside for the row below.
"""

from saabcodec.hevc.picture import MARGIN, MAX_CTU, SAO_BAND, SAO_EDGE, SAO_OFF, Ctu, Picture, map_index, sample_offset
from saabcodec.limits import MAX_SIDE
from saabcodec.native import (
    I16,
    Const,
    Struct,
    Vec,
    bitmask,
    compiled,
    copy,
    inline,
    load,
    local,
    local_struct,
    splat,
    store,
    table,
    where,
)

OFFSETS = 4  # of a plane in a CTU
BANDS = 32
LOG2_BANDS = 5
EDGE_STEP = table([(1, 0), (0, 1), (1, 1), (-1, 1)], "int8")  # by SaoEoClass: (x, y) of one neighbour; Table 8-13

_LANES = 32
_NARROW = 8  # the least width of a CTB
_LINE = MAX_SIDE + 2 * MARGIN


class _Ctb(Struct):
    """One plane of a CTU, cut to the picture."""

    plane: int
    column: int
    row: int
    width: int
    height: int
    stride: int
    samples: I16
    above: I16  # the row above it as it was before SAO
    result: I16  # rows of MAX_CTU


@inline
def _offset(samples: Vec, category: Vec, keys: Const, offsets: tuple, peak: int) -> Vec:
    """Add the offset whose key equals the category, if one does."""
    first, second, third, fourth = offsets
    change = where(category == keys[0], first, where(category == keys[1], second, splat(0, "int16", _LANES)))
    change = where(category == keys[2], third, where(category == keys[3], fourth, change))
    return min(max(samples + change, 0), peak)


@inline
def _spread_offsets(values: I16) -> tuple:
    first, second = splat(values[0], "int16", _LANES), splat(values[1], "int16", _LANES)
    return first, second, splat(values[2], "int16", _LANES), splat(values[3], "int16", _LANES)


@inline
def _sign(values: Vec) -> Vec:
    return min(max(values, -1), 1)


@inline
def _band_offset(ctb: _Ctb, ctu: Ctu, bit_depth: int) -> None:
    offsets, first_band = _spread_offsets(ctu.sao_offsets[ctb.plane]), ctu.sao_class[ctb.plane]
    for x in range(0, ctb.width, _LANES):
        for y in range(ctb.height):
            samples = load(ctb.samples + y * ctb.stride + x, _LANES)
            band = ((samples >> (bit_depth - LOG2_BANDS)) - first_band) & (BANDS - 1)
            store(ctb.result + y * MAX_CTU + x, _offset(samples, band, (0, 1, 2, 3), offsets, (1 << bit_depth) - 1))


@inline
def _edge_offset(ctb: _Ctb, ctu: Ctu, bit_depth: int) -> None:
    offsets, step = _spread_offsets(ctu.sao_offsets[ctb.plane]), EDGE_STEP[ctu.sao_class[ctb.plane]]
    ahead = step[1] * ctb.stride + step[0]
    for x in range(0, ctb.width, _LANES):
        row = ctb.samples + x
        behind = (ctb.above + x if step[1] else row) - step[0]
        for y in range(ctb.height):
            samples = load(row, _LANES)
            shape = _sign(samples - load(behind, _LANES)) + _sign(samples - load(row + ahead, _LANES))
            store(ctb.result + y * MAX_CTU + x, _offset(samples, shape, (-2, -1, 1, 2), offsets, (1 << bit_depth) - 1))
            row += ctb.stride
            behind = row - ahead


@inline
def _may_read(picture: Picture, ctu: Ctu, column: int, row: int) -> bool:
    """Whether `ctu` may compare its samples with those of another CTU."""
    if not (0 <= column < picture.ctu_columns and 0 <= row < picture.ctu_rows):
        return False
    other = picture.ctus[row * picture.ctu_columns + column]
    later = other if other.slice_index > ctu.slice_index else ctu
    same_slice, same_tile = other.slice_index == ctu.slice_index, other.tile == ctu.tile
    return (same_slice or later.filter_across_slices) and (same_tile or picture.filter_across_tiles)


@inline
def _restore(ctb: _Ctb, left: int, top: int, right: int, bottom: int) -> None:
    for y in range(top, bottom):
        for x in range(left, right):
            ctb.result[y * MAX_CTU + x] = ctb.samples[y * ctb.stride + x]


@inline
def _reaching(side: int, step: int, size: int) -> tuple[int, int]:
    """The span of positions from which `step` leads before the block (side -1), into it (0), or past it (1)."""
    return max(side * size - step, 0), min((side + 1) * size - step, size)


@inline
def _restore_borders(picture: Picture, ctb: _Ctb, ctu: Ctu) -> None:
    """Undo the edge offset of samples with a neighbour beyond the picture, or a closed slice or tile boundary."""
    step = EDGE_STEP[ctu.sao_class[ctb.plane]]
    for sign in range(-1, 2, 2):
        step_x, step_y = sign * step[0], sign * step[1]
        for side_y in range(min(step_y, 0), max(step_y, 0) + 1):
            for side_x in range(min(step_x, 0), max(step_x, 0) + 1):
                if not _may_read(picture, ctu, ctb.column + side_x, ctb.row + side_y):
                    left, right = _reaching(side_x, step_x, ctb.width)
                    top, bottom = _reaching(side_y, step_y, ctb.height)
                    _restore(ctb, left, top, right, bottom)


@inline
def _restore_unfiltered(picture: Picture, ctb: _Ctb, shift_x: int, shift_y: int) -> None:
    """Undo the offsets in lossless and PCM blocks."""
    entries = picture.unfiltered + map_index(picture, ctb.column << picture.log2_ctu, ctb.row << picture.log2_ctu)
    width, height = 4 >> shift_x, 4 >> shift_y
    for row in range(ctb.height >> (2 - shift_y)):
        marked = bitmask(load(entries + row * picture.map_stride, MAX_CTU // 4) != 0)
        for column in range(ctb.width >> (2 - shift_x) if marked else 0):
            if (marked >> column) & 1:
                _restore(ctb, column * width, row * height, (column + 1) * width, (row + 1) * height)


@inline
def _write_back(target: I16, stride: int, result: I16, width: int, height: int) -> None:
    wide = width & -_LANES
    for y in range(height):
        for x in range(0, wide, _LANES):
            store(target + y * stride + x, load(result + y * MAX_CTU + x, _LANES))
    for x in range(wide, width, _NARROW // 2):
        for y in range(height):
            store(target + y * stride + x, load(result + y * MAX_CTU + x, _NARROW // 2))


@inline
def _filter_row(picture: Picture, plane: int, row: int, above: I16, last_line: I16) -> None:
    shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
    log2_width, log2_height = picture.log2_ctu - shift_x, picture.log2_ctu - shift_y
    ctb = local_struct(_Ctb)
    ctb.plane, ctb.row, ctb.stride = plane, row, picture.stride[plane]
    ctb.height = min(1 << log2_height, (picture.height >> shift_y) - (row << log2_height))
    start = picture.samples + sample_offset(picture, plane, 0, row << log2_height)
    copy(last_line, start + (ctb.height - 1) * ctb.stride, picture.width >> shift_x)
    ctb.result, waiting = local("int16", MAX_CTU * MAX_CTU), local("int16", MAX_CTU * MAX_CTU)
    waiting_width, waiting_target = 0, start
    for column in range(picture.ctu_columns):
        ctu, x = picture.ctus[row * picture.ctu_columns + column], column << log2_width
        kind = ctu.sao_type[plane]
        ctb.column, ctb.samples, ctb.above = column, start + x, above + x
        ctb.width = min(1 << log2_width, (picture.width >> shift_x) - x)
        if kind == SAO_BAND:
            _band_offset(ctb, ctu, picture.bit_depth)
        elif kind == SAO_EDGE:
            _edge_offset(ctb, ctu, picture.bit_depth)
            _restore_borders(picture, ctb, ctu)
        if kind != SAO_OFF:
            _restore_unfiltered(picture, ctb, shift_x, shift_y)
        if waiting_width:
            _write_back(waiting_target, ctb.stride, waiting, waiting_width, ctb.height)
        waiting_width, waiting_target = ctb.width if kind != SAO_OFF else 0, ctb.samples
        ctb.result, waiting = waiting, ctb.result
    _write_back(waiting_target, ctb.stride, waiting, waiting_width, ctb.height)


@compiled
def apply_sao(picture: Picture) -> None:
    """Add each CTU's offsets to the deblocked picture, in place."""
    above, last_line = local("int16", _LINE) + MARGIN, local("int16", _LINE) + MARGIN
    for plane in range(3 if picture.chroma_format else 1):
        for row in range(picture.ctu_rows):
            _filter_row(picture, plane, row, above, last_line)
            above, last_line = last_line, above


@inline
def max_offset(picture: Picture) -> int:
    return (1 << (min(picture.bit_depth, 10) - 5)) - 1


@inline
def merge_parameters(ctu: Ctu, other: Ctu) -> None:
    """Give a CTU the SAO parameters of another."""
    copy(ctu.sao_type, other.sao_type, 3)
    copy(ctu.sao_class, other.sao_class, 3)
    copy(ctu.sao_offsets, other.sao_offsets, 3)
