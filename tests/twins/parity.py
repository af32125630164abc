"""The change of one level by which the encoder hides a sign."""

from functools import partial

import numpy as np

from saabcodec.hevc.entropy.coefficient_contexts import GREATER1_CONTEXT, GREATER2_CONTEXT
from saabcodec.native import F64, I16, bitmask, compiled, copy, load
from saabenc.hevc.entropy.cabac import Coder, bin_bits
from saabenc.hevc.levels import LevelCoder, Trial
from saabenc.hevc.levels.signs import _mend_parity
from twins.harness import Twin

ROW = 3  # of contexts; any will do
STEP = 64


@compiled
def mend_all(level_coder: LevelCoder, trial: Trial, levels: I16, prices: F64, repeats: int) -> None:
    """Also gives the prices of the bins: greater1 in two contexts, then greater2."""
    for _ in range(repeats):
        copy(trial.levels, levels, trial.count)
        for start in range(0, trial.count, 16):
            _mend_parity(level_coder, trial, start, bitmask(load(levels + start, 16) != 0), ROW)
    for index in range(4):
        prices[index] = bin_bits(level_coder.coder, GREATER1_CONTEXT[ROW][4] + (index & 2), index & 1)
    prices[4] = bin_bits(level_coder.coder, GREATER2_CONTEXT[ROW], 0)


def plain_mend(levels, coefficients, last, step_bits, significance, prices):
    """Tries every move of one group. `significance` is what it costs each position to be non-zero."""
    sizes, first = np.abs(levels), np.flatnonzero(levels)[0]
    only_ones = sizes.max() == 1
    stay_small, grow = prices[2:4] if only_ones else prices[:2]

    def bits_to_raise(n, size):
        if size == 0:
            return significance[n] + 1 + stay_small
        if size == 1:
            return grow - stay_small + (prices[4] if only_ones else 1)
        return 1 if size < 5 else 0.5

    moves = []
    for n, size in enumerate(sizes):
        steps, sign = abs(coefficients[n]) / STEP, -1 if coefficients[n] < 0 else 1
        options = []
        if size > (n == first):  # the first level must not vanish
            options.append((size - 1, -bits_to_raise(n, size - 1)))
        if n <= last and (n >= first or sign == np.sign(levels[first])):  # a new first one has the hidden sign
            options.append((size + 1, bits_to_raise(n, size)))
        moves += [
            (step_bits * ((new - steps) ** 2 - (size - steps) ** 2) + bits, n, sign * new) for new, bits in options
        ]
    _, n, level = min(moves)
    return [*levels[:n], level, *levels[n + 1 :]]


def parity_twin(spread):
    rng, prices = np.random.default_rng(spread), np.zeros(5)
    coefficients = rng.laplace(0, spread, (64, 16)).astype(np.int16)
    coefficients[:, 6] = rng.choice((-70, 90), 64)  # no group is empty
    coefficients[-1, 7:] = STEP * 0.6  # tempting, but after the last position
    levels = np.trunc(coefficients / STEP + np.sign(coefficients) / 3).astype(np.int16)
    trial = Trial(count=levels.size, last=levels.size - 10, per_step=1 / STEP, step_bits=6.0)
    level_coder = LevelCoder(coder=Coder())
    trial.coefficients[:] = coefficients.ravel()
    level_coder.coder.prices[:] = rng.uniform(0.1, 3, len(level_coder.coder.prices))
    level_coder.zero[ROW], level_coder.one[ROW] = rng.uniform(0.1, 3, (2, 16))

    def fast(repeats):
        mend_all(level_coder, trial, levels, prices, repeats)
        return trial.levels.reshape(levels.shape)

    def plain():
        costs = trial.step_bits, level_coder.one[ROW] - level_coder.zero[ROW], prices
        return [plain_mend(levels[g], coefficients[g], trial.last - 16 * g, *costs) for g in range(len(levels))]

    return Twin(fast, plain)


TWINS = {f"parity of 64 groups, spread {spread}": partial(parity_twin, spread) for spread in (12, 50, 300)}
