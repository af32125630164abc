"""The counts and errors from which the encoder chooses sample adaptive offsets."""

from functools import partial

import numpy as np

from saabcodec.hevc.picture import new_picture, plane_views
from saabcodec.native import compiled
from saabenc.hevc.search.sao import BINS, EDGE_BINS, Statistics, _gather
from saabenc.hevc.state import Decisions, Writer
from twins.harness import Twin, samples

DIRECTIONS = (1, 0), (0, 1), (1, 1), (-1, 1)  # of each edge class
CATEGORIES = {-2: 0, -1: 1, 1: 2, 2: 3}  # by the sum of the signs of the differences from both neighbours


@compiled
def gather_often(writer: Writer, address: int, statistics: Statistics, repeats: int) -> None:
    for _ in range(repeats):
        for plane in range(3):
            _gather(writer, plane, address, statistics)


def plain_statistics(picture, source):
    """By CTU: the counts and the errors, of each plane and bin."""
    found = np.zeros((len(picture.ctus), 2, 3, BINS), int)
    for index, (plane, wanted) in enumerate(zip(plane_views(picture), plane_views(picture, source), strict=True)):
        (height, width), rows = plane.shape, plane.tolist()
        ctu_width, ctu_height = (1 << picture.log2_ctu - bool(index) * s for s in (picture.shift_x, picture.shift_y))
        for y, x in np.ndindex(height, width):
            sample = rows[y][x]
            bins = [EDGE_BINS + (sample >> picture.bit_depth - 5)]
            for edge_class, (dx, dy) in enumerate(DIRECTIONS):
                if abs(dx) <= x < width - abs(dx) and dy <= y < height - dy:
                    signs = sum((sample > n) - (sample < n) for n in (rows[y - dy][x - dx], rows[y + dy][x + dx]))
                    bins += [4 * edge_class + CATEGORIES[signs]] if signs else []
            counts, errors = found[y // ctu_height * picture.ctu_columns + x // ctu_width, :, index]
            counts[bins] += 1
            errors[bins] += wanted[y, x] - sample
    return found


def statistics_twin(chroma_format, bit_depth, log2_ctu):
    picture, statistics = new_picture(72, 72, chroma_format, bit_depth, log2_ctu), Statistics()
    picture.samples[:], source = samples(bit_depth, 2, len(picture.samples))
    writer = Writer(picture=picture, decisions=Decisions(source=source))

    def fast(repeats):
        found = []
        for address in range(len(picture.ctus)):
            gather_often(writer, address, statistics, repeats)
            found.append(np.array([statistics.counts, statistics.errors]))
        return found

    return Twin(fast, lambda: plain_statistics(picture, source))


TWINS = {f"SAO statistics {case}": partial(statistics_twin, *case) for case in ((1, 8, 4), (2, 10, 5), (3, 12, 6))}
