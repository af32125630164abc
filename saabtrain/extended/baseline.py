"""Trains `mts-lfnst`, the baseline that reviewers expect: VVC's MTS pairs, and kernels with its LFNST's structure.

LFNST has four sets of two kernels at each of two sizes, 16x16 and 16x48, in 8 bits. All shapes share them.
"""

import itertools
from dataclasses import dataclass, replace

import click
import numpy as np

from saabcodec.extended.shapes import DIAGONAL, FROM_LUMA, LAST_ANGLE, mirror
from saabcodec.io.command import Command, note, progress
from saabcodec.io.output import check_kernel_folder
from saabcodec.kernels import Bank, KernelSet, save_kernels, to_integer
from saabcodec.kernels.precision import at_bits
from saabcodec.native import interpreted
from saabcodec.runtime.pool import default_threads, ordered_map
from saabenc.search.estimate import DROPPED_BITS
from saabtrain.bases import Pair, dct_ii, dct_viii, dst_vii
from saabtrain.blas import one_blas_thread
from saabtrain.data.corpus import find_files, open_corpus
from saabtrain.data.domains import Domain
from saabtrain.data.piles import Piles
from saabtrain.data.rounds import Round
from saabtrain.extended.geometry import EXTENDED
from saabtrain.extended.kernel_priors import fit_extended_priors
from saabtrain.extended.kernels import ExtendedTrainer
from saabtrain.methods.price import run_costs
from saabtrain.methods.rdot import STEPS, halves, sparsen
from saabtrain.methods.saab import principal_rows
from saabtrain.options import CODEC_SHAPES, Recipe, Shape
from saabtrain.run import Run, record

SETS, KERNELS, OUTPUTS, BITS = 4, 2, 16, 8
MAX_MTS_SIDE = 32
ITERATIONS, PRIOR_EFFORT = 30, 4
_PRECISION = 16  # coefficients are priced in these parts of a quantiser step
_WIDE_ANGLES = {2: range(2, 8), 4: range(2, 12)}  # by aspect: the modes of a wide block that lie beyond mode 66


def mts_pairs(shape: Shape) -> list[Pair]:
    """The codec's own transform at 4x4 is the first of VVC's pairs, so there the DCT-II takes its place."""
    pairs = [(down(shape[1]), across(shape[0])) for down, across in itertools.product((dst_vii, dct_viii), repeat=2)]
    return [] if max(shape) > MAX_MTS_SIDE else [(dct_ii(4), dct_ii(4)), *pairs[1:]] if shape == (4, 4) else pairs


def set_modes(shape: Shape, number: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The modes of a set (VVC's lfnstTrSetIdx) at this shape, and those that mirror them at the transposed one."""
    if number == 0:
        return (0, 1, FROM_LUMA), ()
    width, height = shape
    beyond, lost = _WIDE_ANGLES.get(width // height, ()), _WIDE_ANGLES.get(height // width, ())
    steep = {1: [*beyond, *range(56, LAST_ANGLE + 1)], 2: range(45, 56), 3: range(DIAGONAL + (width < height), 45)}
    modes = tuple(mode for mode in steep[number] if interpreted(mirror)(mode) not in lost)
    return modes, tuple(interpreted(mirror)(mode) for mode in modes if mode != DIAGONAL or width != height)


def input_places(shape: Shape) -> np.ndarray:
    """The scan positions of LFNST's inputs: the lowest 4x4 frequencies, or three quarters of the lowest 8x8."""
    y, x = np.divmod(EXTENDED.scan(shape), shape[0])
    return np.flatnonzero((np.maximum(y, x) < (4 if min(shape) == 4 else 8)) & (np.minimum(y, x) < 4))


def baseline_set(kernels: dict[tuple[int, int], np.ndarray]) -> KernelSet:
    """From the square kernels of each number of inputs and set. Without them, MTS alone."""
    banks, decimals = [], None
    for shape, number in itertools.product(CODEC_SHAPES["extended"], range(SETS)):
        (width, height), (modes, mirrored), places = shape, set_modes(shape, number), input_places(shape)
        if pairs := mts_pairs(shape):
            columns, rows = zip(*pairs, strict=True)
            bank = Bank.separable(width, modes, columns, rows, mirrored=mirrored, height=height)
            banks.append(replace(bank, floats=None))
        if kernels:
            floats = np.zeros((KERNELS, OUTPUTS, places[-1] + 1))
            floats[..., places] = kernels[len(places), number][:, :OUTPUTS]
            bank = Bank.from_floats(
                width, modes, floats, mirrored=mirrored, planes="both", kind="secondary", height=height
            )
            bank, decimals = at_bits(bank, BITS)
            primary = to_integer(np.concatenate([dct_ii(height).ravel(), dct_ii(width).ravel()]))
            banks.append(replace(bank, primary=primary if min(shape) == 4 else None))
    return KernelSet(tuple(banks), decimals=decimals, codec="extended")


@dataclass(frozen=True)
class _Examples:
    inputs: np.ndarray  # (n, 16 or 48), in quantiser steps
    rival_costs: np.ndarray  # of the cheapest other transform, less what LFNST loses outside its inputs


def _costs(coefficients: np.ndarray) -> np.ndarray:
    return run_costs(coefficients * _PRECISION, np.full(len(coefficients), 1 / _PRECISION)).sum(0)


def _examples(piles: Piles, shape: Shape, number: int) -> _Examples:
    (width, height), (modes, mirrored), scan = shape, set_modes(shape, number), EXTENDED.scan(shape)
    own = piles.rows(Domain.whole(EXTENDED, shape), modes)
    other = piles.rows(Domain.whole(EXTENDED, (height, width)), mirrored)
    turned = other["inputs"].reshape(-1, width, height).swapaxes(1, 2)
    blocks = np.concatenate([own["inputs"].reshape(-1, height, width), turned])
    blocks = blocks / np.concatenate([own["step"], other["step"]])[:, None, None]

    def coefficients(pair: Pair) -> np.ndarray:
        columns, rows = (matrix.astype(np.float32) for matrix in pair)
        return (columns @ blocks @ rows.T).reshape(len(blocks), width * height)[:, scan]

    spectra = coefficients((dct_ii(height), dct_ii(width)))
    inputs = spectra[:, input_places(shape)]
    rivals = [_costs(coefficients(Domain.whole(EXTENDED, shape).fixed_pair))]
    rivals += [_costs(coefficients(pair)) + 2 for pair in mts_pairs(shape)]  # bits, for which of the four
    return _Examples(inputs, np.min(rivals, 0) - DROPPED_BITS * (np.square(spectra).sum(1) - np.square(inputs).sum(1)))


def _fit_set(examples: list[_Examples], start: np.ndarray | None) -> np.ndarray:
    """As `rdot` does, but a block's cost under a kernel drops all but its first 16 outputs."""
    inputs, rival_costs = (np.concatenate([getattr(each, name) for each in examples]) for name in vars(examples[0]))
    is_near = rival_costs > 0
    inputs, rival_costs, identity = inputs[is_near], rival_costs[is_near], np.eye(inputs.shape[1])
    if start is None:
        levelled = inputs / np.maximum(np.linalg.norm(inputs, axis=1, keepdims=True), 1)
        start = np.array([principal_rows(half, identity) for half in halves(levelled)])
    kernels, energies = start.copy(), np.square(inputs).sum(1)
    for _ in range(ITERATIONS):
        outputs = [inputs @ kernel[:OUTPUTS].T.astype(np.float32) for kernel in kernels]
        costs = [_costs(each) + DROPPED_BITS * (energies - np.square(each).sum(1)) for each in outputs]
        labels = np.argmin([*costs, rival_costs], 0)
        for label, _ in itertools.product(range(KERNELS), range(STEPS)):
            kernels[label] = sparsen(kernels[label], inputs[labels == label])
    return kernels


@one_blas_thread()
def train_baseline(run: Run) -> KernelSet:
    """Luma's blocks teach the kernels, in closed loop."""
    shapes, trainer = CODEC_SHAPES["extended"], ExtendedTrainer(run)
    piles = Piles([Domain.whole(EXTENDED, shape) for shape in shapes], run.recipe.blocks)
    kernels: dict[tuple[int, int], np.ndarray] = {}

    def fit(key: tuple[int, int]) -> np.ndarray:
        sharing = (shape for shape in shapes if len(input_places(shape)) == key[0])
        return _fit_set([_examples(piles, shape, key[1]) for shape in sharing], kernels.get(key))

    for number in range(run.recipe.rounds + 1):
        piles.age()
        trainer.code_round(Round(run.corpus, run.recipe, baseline_set(kernels), number), piles)
        keys = list(itertools.product((16, 48), range(SETS)))
        with progress(len(keys), "set", f"round {number}: fitting", hidden=run.quiet) as advance:
            for key, fitted in zip(keys, ordered_map(fit, keys, run.threads), strict=True):
                kernels[key] = fitted
                advance()
    return replace(fit_extended_priors(run, baseline_set(kernels), PRIOR_EFFORT), info=record(run, None))


@click.command("python -m saabtrain.extended.baseline", cls=Command, help=__doc__)
@click.argument("inputs", metavar="PICTURES...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder of the kernel set.")
@click.option("--rounds", type=click.IntRange(0, 100), default=1, metavar="N", help="After the first.")
def main(inputs: tuple[str, ...], output: str, rounds: int) -> None:
    check_kernel_folder(output)
    recipe = Recipe.for_method("refine", codec="extended", rounds=rounds, blocks=20_000, holdout=0)
    corpus = open_corpus(find_files(inputs, note), 0, note, pix_fmt="yuv420p")
    save_kernels(train_baseline(Run(corpus, recipe, default_threads(), note)), output)


if __name__ == "__main__":
    main()
