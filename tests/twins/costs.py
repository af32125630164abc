"""SATD, the squared error, the quantiser and the estimated RD cost."""

import numpy as np

from saabcodec.native import F32, I16, I64, compiled, store, unrolled
from saabenc.hevc.levels.quantise import Trial, quantise
from saabenc.search import estimate
from saabenc.search.distortion import satd, squared_error
from saabenc.search.estimate import estimate_rows, estimate_run
from saabenc.search.sheets import coarse_squares, coarsened, kernel_sheets
from twins.harness import Twin, at_all_sizes, samples
from twins.transforms import random_kernels


@compiled
def distortions(log2: int, first: I16, second: I16, bit_depth: int, out: I64, repeats: int) -> None:
    for size in unrolled(2, 6):
        for _ in range(repeats if log2 == size else 0):
            out[0], out[1] = satd(size, first, second, bit_depth), squared_error(size, first, second, 1 << size)


def distortion_twin(log2, bit_depth):
    size, tile, out = 1 << log2, min(1 << log2, 8), np.zeros(2, np.int64)
    first, second = samples(bit_depth, size, size), samples(bit_depth, size, size, seed=1)

    def fast(repeats):
        distortions(log2, first, second, bit_depth, out, repeats)
        return out

    def plain():
        hadamard = np.array([[(-1) ** (i & j).bit_count() for j in range(tile)] for i in range(tile)])
        tiles, difference = np.kron(np.eye(size // tile, dtype=int), hadamard), first.astype(int) - second
        return np.abs(tiles @ (difference >> bit_depth - 8) @ tiles).sum() // (tile // 2), (difference**2).sum()

    return Twin(fast, plain)


@compiled
def quantise_often(trial: Trial, repeats: int) -> None:
    for _ in range(repeats):
        quantise(trial)


def quantiser_twin(log2, bit_depth):
    values = samples(bit_depth, 1 << 2 * log2) - samples(bit_depth, 1 << 2 * log2, seed=1)
    trial = Trial(count=len(values), per_step=1 / 64)
    trial.coefficients[: len(values)] = values

    def fast(repeats):
        quantise_often(trial, repeats)
        return trial.levels[: len(values)], trial.last

    def plain():
        levels = np.sign(values) * ((8 * np.abs(values.astype(int)) + 171) >> 9)
        return levels, np.flatnonzero(levels)[-1]

    return Twin(fast, plain)


@compiled
def estimates(sheet: I16, inputs: I16, support: int, per_step: float, out: F32, repeats: int) -> None:
    for _ in range(repeats):
        store(
            out, estimate_rows((sheet, sheet, support), inputs, support, support, False, per_step / 4096, 1e9, 0.0, 0.0)
        )
        bits, last_cost = estimate_run(inputs, 0, support, per_step, support > 16)
        out[16] = bits + last_cost


def plain_estimate(steps):
    squares, is_large = steps**2, int(len(steps) > 16)
    fraction, exponent = np.frexp(np.maximum(squares, estimate.SMALLEST_CODED))
    coded = estimate.CODED_BITS[is_large, : len(steps)] + estimate.BITS_PER_OCTAVE * (exponent + 2 * fraction - 2)
    dropped = estimate.DROPPED_BITS * squares
    costs = np.minimum(dropped, coded)
    return costs.sum() + np.minimum(dropped - costs, estimate.LAST_BITS[is_large, : len(steps)]).max()


def estimate_twin(log2, bit_depth):
    kernels, per_step, out = random_kernels(log2, 16), 2.0 ** (2 - bit_depth), np.zeros(17, np.float32)
    inputs, sheet = samples(bit_depth, kernels.shape[1]) - (1 << bit_depth - 1), kernel_sheets(kernels)

    def fast(repeats):
        estimates(sheet, inputs, len(inputs), per_step, out, repeats)
        return out

    return Twin(fast, lambda: [plain_estimate(row * per_step) for row in (*(kernels / 4096 @ inputs), inputs)], 1e-5)


@compiled
def coarse_outputs(sheet: I16, inputs: I16, support: int, out: F32, repeats: int) -> None:
    for _ in range(repeats):
        for first in range(0, support, 4):
            store(out + 16 * first, coarse_squares(sheet, inputs, first, support, 1 / 4096))


def coarse_twin(log2, bit_depth):
    kernels = random_kernels(log2, 16)
    inputs, sheet = samples(bit_depth, kernels.shape[1]) - (1 << bit_depth - 1), coarsened(kernel_sheets(kernels))
    out = np.zeros((len(inputs), 16), np.float32)
    low = np.floor(kernels / 32 + 0.5).clip(-128, 127)  # the second pair of every four inputs
    byte = np.roll(low, -2, axis=2) % 256 / 256
    high = np.floor(kernels / 32 - byte + 0.5).clip(-128, 127) + byte
    coarse = np.where(np.arange(len(inputs)) & 2, low, high) * 32
    assert np.abs(coarse - kernels).max() <= 16

    def fast(repeats):
        coarse_outputs(sheet, inputs, len(inputs), out, repeats)
        return out

    return Twin(fast, lambda: (coarse / 4096 @ inputs).T ** 2, 1e-5)


TWINS = (
    at_all_sizes("SATD and squared error", distortion_twin)
    | at_all_sizes("quantiser", quantiser_twin, (10,))
    | at_all_sizes("estimated RD cost of 16 kernels", estimate_twin, (8,))
    | at_all_sizes("16 coarse kernels", coarse_twin, (8,))
)
