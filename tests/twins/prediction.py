"""All 35 intra modes against 8.4.4.2.3 to 8.4.4.2.6, sample by sample."""

import numpy as np

from saabcodec.hevc.picture import Picture, new_picture
from saabcodec.hevc.predict.intra import predict
from saabcodec.hevc.predict.references import CORNER, LINE, smooth_references, smoothed_modes
from saabcodec.native import I16, compiled, local, unrolled
from twins.harness import Twin, at_all_sizes, samples

ANGLES = [32, 26, 21, 17, 13, 9, 5, 2, 0, -2, -5, -9, -13, -17, -21, -26, -32]
ANGLES = [None, None, *ANGLES, *ANGLES[-2::-1]]
INVERSE = {-2: -4096, -5: -1638, -9: -910, -13: -630, -17: -482, -21: -390, -26: -315, -32: -256}


@compiled
def predict_all(picture: Picture, log2: int, line: I16, out: I16, repeats: int) -> None:
    smooth = local("int16", LINE)
    for size in unrolled(2, 6):
        for _ in range(repeats if log2 == size else 0):
            smooth_references(size, picture, 0, line, smooth)
            for mode in range(35):
                source = smooth if (smoothed_modes(picture, 0, size) >> mode) & 1 else line
                predict(size, source, mode, True, picture.bit_depth, out + (mode << (2 * size)), 1 << size)


def plain_prediction(line, n, mode, peak):
    line = line.astype(int)[CORNER - 2 * n : CORNER + 2 * n + 1]
    if mode != 1 and n > 4 and min(abs(mode - 26), abs(mode - 10)) > {8: 7, 16: 1, 32: 0}[n]:
        line[1:-1] = (line[:-2] + 2 * line[1:-1] + line[2:] + 2) >> 2
    above, left = line[2 * n :], line[2 * n :: -1]  # both start with the corner
    y, x = np.indices((n, n))
    if mode == 0:
        mixed = (n - 1 - x) * left[y + 1] + (x + 1) * above[n + 1] + (n - 1 - y) * above[x + 1] + (y + 1) * left[n + 1]
        return (mixed + n) // (2 * n)
    if mode == 1:
        mean = (above[1 : n + 1].sum() + left[1 : n + 1].sum() + n) // (2 * n)
        block = np.full((n, n), mean)
        if n < 32:
            block[0], block[:, 0] = (above[1 : n + 1] + 3 * mean + 2) >> 2, (left[1 : n + 1] + 3 * mean + 2) >> 2
            block[0, 0] = (left[1] + 2 * mean + above[1] + 2) >> 2
        return block
    main, side, angle = (above, left, ANGLES[mode]) if mode >= 18 else (left, above, ANGLES[mode])

    def reference(index):
        return main[index] if index >= 0 else side[(index * INVERSE[angle] + 128) >> 8]

    block = np.zeros((n, n), int)
    for row, column in np.ndindex(n, n):
        whole, fraction = divmod((row + 1) * angle, 32)
        far = reference(column + whole + 2) if fraction else 0
        block[row, column] = ((32 - fraction) * reference(column + whole + 1) + fraction * far + 16) >> 5
    if angle == 0 and n < 32:
        block[:, 0] = np.clip(main[1] + ((side[1 : n + 1] - side[0]) >> 1), 0, peak)
    return block if mode >= 18 else block.T


def prediction_twin(log2, bit_depth):
    line, out = samples(bit_depth, LINE), np.zeros((35, 1 << log2, 1 << log2), np.int16)
    picture = new_picture(8, 8, 0, bit_depth, 4)

    def fast(repeats):
        predict_all(picture, log2, line, out, repeats)
        return out

    return Twin(fast, lambda: [plain_prediction(line, 1 << log2, mode, (1 << bit_depth) - 1) for mode in range(35)])


TWINS = at_all_sizes("35 predictions", prediction_twin)
