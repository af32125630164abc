"""The neighbours of every block of a picture, against 6.4.1 and 8.4.4.2.2 sample by sample."""

from functools import partial

import numpy as np
from reference.picture import Block
from reference.predict import neighbours

from saabcodec.hevc.picture import ABOVE, ABOVE_LEFT, ABOVE_RIGHT, LEFT, Picture, new_picture, plane_views
from saabcodec.hevc.predict.references import CORNER, LINE, gather_references
from saabcodec.native import I16, compiled, unrolled
from twins.harness import Twin, samples

SIDES = {LEFT: (-1, 0), ABOVE: (0, -1), ABOVE_LEFT: (-1, -1), ABOVE_RIGHT: (1, -1)}


@compiled
def gather_all(picture: Picture, plane: int, log2: int, columns: int, rows: int, lines: I16, repeats: int) -> None:
    for size in unrolled(2, 6):
        for _ in range(repeats if log2 == size else 0):
            for block in range(columns * rows):
                x, y = (block % columns) << size, (block // columns) << size
                gather_references(size, picture, plane, x, y, lines + block * LINE)


def references_twin(log2, chroma_format, plane):
    """A picture of two slices, whose last CTUs are cut by its edges."""
    size, log2_ctu, second_slice = 1 << log2, min(log2 + 2, 6), 4
    picture = new_picture((5 << log2_ctu - 1) + 8, (5 << log2_ctu - 1) + 8, chroma_format, 10, log2_ctu)
    picture.samples[:] = samples(10, len(picture.samples))
    view = plane_views(picture)[plane]
    shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
    rows, columns = (side >> log2 for side in view.shape)
    for address in range(second_slice, len(picture.ctus)):
        for side, (dx, dy) in SIDES.items():
            if address + dy * picture.ctu_columns + dx < second_slice:
                picture.ctus["neighbours"][address] &= ~side
    lines = np.zeros((rows * columns, LINE), np.int16)

    def fast(repeats):
        gather_all(picture, plane, log2, columns, rows, lines, repeats)
        return lines[:, CORNER - 2 * size : CORNER + 2 * size + 1]

    def order(x, y):
        """The CTU of a sample, and the place of its 4x4 luma block there."""
        x, y = x << shift_x, y << shift_y
        inner = [2 * (y >> bit & 1) + (x >> bit & 1) for bit in range(log2_ctu - 1, 1, -1)]
        return (y >> log2_ctu) * picture.ctu_columns + (x >> log2_ctu), inner

    def is_available(here, x, y):
        if not (0 <= x < view.shape[1] and 0 <= y < view.shape[0]):
            return False
        return order(x, y) <= here and (order(x, y)[0] < second_slice) == (here[0] < second_slice)

    def plain():
        blocks = [Block(plane, x << log2, y << log2, log2, 0) for y, x in np.ndindex(rows, columns)]
        return [neighbours(view, block, partial(is_available, order(block.x, block.y)), 10) for block in blocks]

    return Twin(fast, plain)


TWINS = {
    f"references {1 << log2}x{1 << log2} {name}": partial(references_twin, log2, *case)
    for log2 in range(2, 6)
    for name, case in {"luma": (1, 0), "4:2:0": (1, 1), "4:2:2": (2, 2)}.items()
}
