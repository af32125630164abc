"""Fits the constants of `saabenc/search/estimate.py` to what the level coder really spends."""

from dataclasses import dataclass

import click
import numpy as np

from saabcodec.common.scans import DIAGONAL
from saabcodec.frames import Frame, VideoFormat
from saabcodec.hevc.entropy.coefficient_contexts import block_kind
from saabcodec.io.command import Command
from saabcodec.kernels import KernelSet, load_kernels
from saabcodec.native import F32, I16, compiled, copy, fill, local_struct, pointer
from saabenc.hevc.entropy.cabac import reset_prices
from saabenc.hevc.levels import LevelCoder, Trial, choose_levels, refresh_rates, zero_error
from saabenc.hevc.pictures import decide_picture, new_writer
from saabenc.hevc.plan import LAMBDA_FACTOR, Planner
from saabenc.options import Options
from saabenc.search import estimate
from saabenc.search.estimate import NO_COST
from saabtrain.data.piles import group_rows
from saabtrain.fit import bank_for
from saabtrain.hevc.geometry import HEVC, MIRRORED_GROUPS
from saabtrain.methods.price import to_inputs
from saabtrain.options import Recipe
from saabtrain.tuning.samples import coded_blocks, open_pictures, pictures_argument

QP = 28  # whose contexts price the levels. Its quantiser step is 16.
STEP = 16.0
STEP_BITS = STEP**2 / (LAMBDA_FACTOR * 2 ** ((QP - 12) / 3))  # the cost of an error of one step, at any QP
BLOCKS = 50  # of each size and group of modes
CONTENDERS = 12  # of a block's kernels, by the present estimated RD cost: how the others rank does not matter
NUDGE = 0.01  # for numerical slopes
STIFFNESS = 0.01  # of Levenberg and Marquardt's steps


@dataclass(frozen=True)
class Trials:
    """Blocks of one size under several kernels each."""

    steps: np.ndarray  # (blocks, kernels, K): coefficients in quantiser steps
    costs: np.ndarray  # (blocks, kernels): rate and distortion after RDOQ, in bits


@compiled
def _true_costs(coder: LevelCoder, log2: int, coefficients: I16, support: int, count: int, costs: F32) -> None:
    reset_prices(coder.coder)
    refresh_rates(coder)
    trial = local_struct(Trial)
    trial.kind, trial.scan = block_kind(log2, False, coder.own_contexts), DIAGONAL
    trial.count, trial.lost, trial.per_step, trial.step_bits = 1 << (2 * log2), 0.0, 1 / STEP, STEP_BITS
    for number in range(count):
        fill(trial.coefficients, 0, trial.count)
        copy(trial.coefficients, coefficients + number * support, support)
        costs[number] = zero_error(trial) + min(choose_levels(coder, trial, NO_COST), 0.0)


def gather_trials(inputs: tuple[str, ...], kernels: KernelSet) -> list[Trials]:
    domains = HEVC.domains(Recipe.for_method("rdot", kernels), kernels)
    residuals, found = coded_blocks(open_pictures(inputs).training, domains, kernels), []
    blank = Frame((np.zeros((8, 8), np.uint8),), VideoFormat(8, 8, "400"))
    plan = Planner(Options(kernels=kernels)).plan(blank.format, QP)
    writer = new_writer(plan, decide_picture(plan, blank))
    for domain in domains:
        for group in MIRRORED_GROUPS:
            rows, bank = group_rows(residuals, domain, group, BLOCKS), bank_for(kernels, domain, group)
            if bank is None or bank.count < 2 or not len(rows):
                continue
            steps = np.einsum("bi,kri->bkr", rows["inputs"] / rows["step"][:, None], domain.adopt(bank))
            contenders = np.argsort(estimated_costs(steps, present_constants()))[:, :CONTENDERS, None]
            scaled = to_inputs(np.take_along_axis(steps, contenders, 1) * STEP)
            costs = np.empty(scaled.shape[:2], np.float32)
            log2 = domain.shape[0].bit_length() - 1
            _true_costs(writer.level_coder, log2, pointer(scaled), domain.support, costs.size, pointer(costs))
            found.append(Trials(scaled / np.float32(STEP), costs))
    return found


def _terms(count: int) -> tuple[np.ndarray, np.ndarray]:
    """What the two factors of CODED_BITS multiply at each place, and those of LAST_BITS."""
    places = np.arange(count)
    return np.column_stack([np.ones(count), np.log2(1 + places)]), np.column_stack([places, np.log2(1 + places)])


def present_constants() -> np.ndarray:
    """Three numbers, and then two factors each for CODED_BITS of 4x4 and larger blocks, and for LAST_BITS."""
    tables = zip(_terms(64), (estimate.CODED_BITS, estimate.LAST_BITS), strict=True)
    factors = [np.linalg.lstsq(terms, row[:64], rcond=None)[0] for terms, table in tables for row in table]
    return np.concatenate([(estimate.DROPPED_BITS, estimate.BITS_PER_OCTAVE, estimate.SMALLEST_CODED), *factors])


def estimated_costs(steps: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """The cost of `estimate.py`, for any constants."""
    (dropped_bits, per_octave, smallest), count = constants[:3], steps.shape[-1]
    factors = constants[3:].reshape(2, 2, 2)[:, int(count > 16)]
    coded_bits, last_bits = (terms @ pair for terms, pair in zip(_terms(count), factors, strict=True))
    dropped = np.square(steps) * dropped_bits
    costs = np.minimum(dropped, per_octave * np.log2(np.maximum(np.square(steps), max(smallest, NUDGE))) + coded_bits)
    return costs.sum(-1) + np.minimum(dropped - costs, last_bits).max(-1)


def _errors(trials: list[Trials], constants: np.ndarray) -> np.ndarray:
    """Only the differences among a block's kernels decide a rank, and a costly block's are the noisier."""
    errors = [estimated_costs(each.steps, constants) - each.costs for each in trials]
    weights = [(1 + each.costs.min(1, keepdims=True)) ** -0.25 for each in trials]
    return np.concatenate([((e - e.mean(1, keepdims=True)) * w).ravel() for e, w in zip(errors, weights, strict=True)])


def fit_constants(trials: list[Trials], constants: np.ndarray, rounds: int) -> np.ndarray:
    """Least squares, by damped Gauss-Newton steps."""
    for _ in range(rounds):
        errors = _errors(trials, constants)
        slopes = (
            np.array([_errors(trials, constants + NUDGE * unit) - errors for unit in np.eye(len(constants))]) / NUDGE
        )
        curvature = slopes @ slopes.T
        damped = curvature + STIFFNESS * np.diag(np.diag(curvature) + 1)
        constants = constants - np.linalg.solve(damped, slopes @ errors)
    return constants


def regret(trials: list[Trials], constants: np.ndarray) -> float:
    """The bits that a block loses, on average, by taking the kernel that ranks first."""
    firsts = [estimated_costs(each.steps, constants).argmin(1) for each in trials]
    lost = [
        each.costs[np.arange(len(first)), first] - each.costs.min(1) for each, first in zip(trials, firsts, strict=True)
    ]
    return float(np.concatenate(lost).mean())


@click.command("python -m saabtrain.tuning.estimate", cls=Command, help=__doc__)
@pictures_argument
@click.option("--kernels", default="default", metavar="NAME|DIR", help="A set that rdot made.")
@click.option("--rounds", type=click.IntRange(1), default=8, metavar="N", help="Of least squares.")
def main(inputs: tuple[str, ...], kernels: str, rounds: int) -> None:
    trials = gather_trials(inputs, load_kernels(kernels).frozen())
    if not trials:
        raise click.UsageError("no block had several kernels to choose from; give other pictures or --kernels")
    for label, values in (
        ("present", present := present_constants()),
        ("fitted", fit_constants(trials, present, rounds)),
    ):
        dropped, per_octave, smallest, *factors = values.round(2).tolist()
        click.echo(f"{label}: the first in rank loses {regret(trials, values):.3f} bits a block")
        click.echo(f"  DROPPED_BITS {dropped}, BITS_PER_OCTAVE {per_octave}, SMALLEST_CODED {smallest}")
        click.echo(f"  CODED_BITS {factors[0:2]} {factors[2:4]}, LAST_BITS {factors[4:6]} {factors[6:8]}")


if __name__ == "__main__":
    main()
