"""The neighbouring samples that intra prediction starts from (8.4.4.2.2, 8.4.4.2.3).

They lie on one line: the corner at CORNER, the row above after it, and the left column before it, running backwards.
"""

from saabcodec.hevc.picture import ABOVE, ABOVE_LEFT, ABOVE_RIGHT, CHROMA_444, LEFT, Picture, ctu_at, sample_offset
from saabcodec.hevc.predict.modes import DC, HORIZONTAL_MODE, MODE_COUNT, VERTICAL_MODE
from saabcodec.native import I16, Const, cast, constant, inline, load, splat, store, table
from saabcodec.vectors import counting

CORNER = 96
LINE = 2 * CORNER + 32  # room for whole vectors at both ends

Z_ORDER = table(  # of the 4x4 blocks in a CTU, by [y][x]
    [[sum(((x >> b & 1) + 2 * (y >> b & 1)) << 2 * b for b in range(4)) for x in range(16)] for y in range(16)], "uint8"
)


def _smoothed_modes(threshold: int) -> int:
    distances = {m: min(abs(m - VERTICAL_MODE), abs(m - HORIZONTAL_MODE)) for m in range(MODE_COUNT) if m != DC}
    return sum(1 << mode for mode, distance in distances.items() if distance > threshold)


_SMOOTHED_MODES = table([0, _smoothed_modes(7), _smoothed_modes(1), _smoothed_modes(0)], "int64")


@inline
def smoothed_modes(picture: Picture, plane: int, log2: int) -> int:
    """filterFlag, as a bit for each mode."""
    return _SMOOTHED_MODES[log2 - 2] if plane == 0 or picture.chroma_format == CHROMA_444 else 0


@inline
def _availability(picture: Picture, x: int, y: int, width: int, height: int) -> tuple[int, int, int]:
    """For a block in luma samples: its neighbours as in `Ctu.neighbours`, and how far they reach below and right."""
    size, around = 1 << picture.log2_ctu, ctu_at(picture, x, y).neighbours
    inner_x, inner_y = x & (size - 1), y & (size - 1)
    sides = (LEFT if inner_x else around & LEFT) | (ABOVE if inner_y else around & ABOVE)
    if inner_x and inner_y:
        sides |= ABOVE_LEFT
    elif around & (ABOVE if inner_x else LEFT if inner_y else ABOVE_LEFT):
        sides |= ABOVE_LEFT
    order = Z_ORDER[inner_y >> 2][inner_x >> 2]
    below, right = False, False
    if inner_y + height < size:
        below = Z_ORDER[(inner_y + height) >> 2][(inner_x - 1) >> 2] < order if inner_x else (around & LEFT) != 0
    if inner_y == 0:
        right = (around & (ABOVE if inner_x + width < size else ABOVE_RIGHT)) != 0
    elif inner_x + width < size:
        right = Z_ORDER[(inner_y - 1) >> 2][(inner_x + width) >> 2] < order
    rows = min(height, picture.height - y - height) if below else 0
    columns = min(width, picture.width - x - width) if right else 0
    return sides, rows, columns


@inline
def gather_references(log2: Const, picture: Picture, plane: int, x: int, y: int, line: I16) -> None:
    """Fill the line for a block at (x, y) in its plane, with substitutes for the samples that are not available."""
    size = 1 << log2
    shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
    sides, rows, columns = _availability(picture, x << shift_x, y << shift_y, size << shift_x, size << shift_y)
    rows, columns = rows >> shift_y, columns >> shift_x
    stride = picture.stride[plane]
    block = picture.samples + sample_offset(picture, plane, x, y)
    above, corner = block - stride, line + CORNER
    if sides & LEFT:
        store(corner - 2 * size, splat(block[(size + rows - 1) * stride - 1], "int16", size))
        for row in range(size + rows):
            corner[-1 - row] = block[row * stride - 1]
        start = block[-1]
    else:
        start = 1 << (picture.bit_depth - 1)
        if sides or columns:
            start = above[-1 if sides & ABOVE_LEFT else 0 if sides & ABOVE else size]
        store(corner - 2 * size, splat(start, "int16", 2 * size))
    start = above[-1] if sides & ABOVE_LEFT else start
    corner[0] = start
    store(corner + 1, load(above, size) if sides & ABOVE else splat(start, "int16", size))
    if columns:
        store(corner + 1 + size, load(above + size, size))
    if columns < size:
        store(corner + 1 + size + columns, splat(corner[size + columns], "int16", size))


@inline
def smooth_references(log2: Const, picture: Picture, plane: int, line: I16, smooth: I16) -> None:
    reach = 2 << log2
    start, target = line + (CORNER - reach), smooth + (CORNER - reach)
    bottom, corner, right = start[0], start[reach], start[2 * reach]
    if log2 == 5 and plane == 0 and picture.strong_smoothing:
        bend = max(abs(bottom + corner - 2 * start[reach // 2]), abs(corner + right - 2 * start[3 * reach // 2]))
        if bend < 1 << (picture.bit_depth - 5):
            steps = constant(counting(0, reach, 1), "int32")
            store(target, cast((steps * (corner - bottom) + (64 * bottom + 32)) >> 6, "int16"))
            store(target + reach, cast((steps * (right - corner) + (64 * corner + 32)) >> 6, "int16"))
            target[2 * reach] = right
            return
    lanes = 2 * reach
    store(target, (load(start - 1, lanes) + (load(start, lanes) << 1) + load(start + 1, lanes) + 2) >> 2)
    target[0], target[2 * reach] = bottom, right
