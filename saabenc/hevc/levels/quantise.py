"""Quantisation with a dead zone, and the error that levels leave."""

from saabcodec.common.scans import GROUP
from saabcodec.native import I16, Struct, Vec, array, cast, compiled, inline, load, splat, store, total, where
from saabenc.hevc.levels.syntax import last_position
from saabenc.search.estimate import energy_of

INTRA_ROUNDING = 171 / 512  # as in HM
MAX_LEVEL = 32767
MAX_BLOCK = 32 * 32


class Trial(Struct):
    """One block's coefficients, in scan order, on their way to levels."""

    kind: int
    scan: int
    count: int
    lost: float  # the energy that a reduced kernel left out
    per_step: float  # 1 over the quantiser step, on the coefficients' scale
    step_bits: float  # the cost of an error of one step
    last: int  # the position of the last level that is not zero, or -1. Later groups hold no valid levels.
    coefficients: I16 = array(MAX_BLOCK)
    levels: I16 = array(MAX_BLOCK)


@inline
def steps_of(trial: Trial, start: int) -> Vec:
    """A group's magnitudes, in quantiser steps."""
    return min(abs(cast(load(trial.coefficients + start, GROUP), "float32")) * trial.per_step, MAX_LEVEL - 1)


@compiled
def quantise(trial: Trial) -> None:
    for start in range(0, trial.count, GROUP):
        levels = cast(cast(steps_of(trial, start) + INTRA_ROUNDING, "int32"), "int16")
        store(trial.levels + start, where(load(trial.coefficients + start, GROUP) < 0, -levels, levels))
    trial.last = last_position(trial.levels, trial.count)


@inline
def zero_error(trial: Trial) -> float:
    """The cost of the error if no level were coded.

    It is taken from the coefficients, not the samples: an integer transform changes a block's energy by about 0.1%,
    which can be more than all the error that is left after coding.
    """
    energy = energy_of(trial.coefficients, trial.count) + trial.lost
    return energy * trial.per_step * trial.per_step * trial.step_bits


@inline
def distortion_change(trial: Trial) -> float:
    """What the levels change in the cost of the error, against coding none. It is negative."""
    changes = splat(0.0, "float32", GROUP)
    for start in range(0, trial.last + 1, GROUP):
        levels = cast(abs(load(trial.levels + start, GROUP)), "float32")
        changes += levels * (levels - steps_of(trial, start) * 2.0)
    return total(changes) * trial.step_bits
