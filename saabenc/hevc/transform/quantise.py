"""Quantisation with a dead zone, and sign data hiding."""

from saabcodec.entropy.coefficient_contexts import (
    GREATER1_CONTEXT,
    GREATER2_CONTEXT,
    HIDING_DISTANCE,
    context_row,
    neighbour_pattern,
)
from saabcodec.native import (
    I16,
    Struct,
    Vec,
    array,
    bit_length,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    load,
    popcount,
    splat,
    store,
    total,
    trailing_zeros,
    where,
)
from saabcodec.transform.scans import GROUP, GROUP_PLACE
from saabcodec.vectors import smallest
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.residual import POSITIONS, last_position
from saabenc.hevc.state import MAX_BLOCK, NO_COST, Search
from saabenc.search.estimate import energy_of

INTRA_ROUNDING = 171 / 512  # as in HM
MAX_LEVEL = 32767


class Trial(Struct):
    """One block's coefficients, in scan order, on their way to levels."""

    kind: int
    scan: int
    count: int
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
    return energy_of(trial.coefficients, trial.count) * trial.per_step * trial.per_step * trial.step_bits


@inline
def distortion_change(trial: Trial) -> float:
    """What the levels change in the cost of the error, against coding none. It is negative."""
    changes = splat(0.0, "float32", GROUP)
    for start in range(0, trial.last + 1, GROUP):
        levels = cast(abs(load(trial.levels + start, GROUP)), "float32")
        changes += levels * (levels - steps_of(trial, start) * 2.0)
    return total(changes) * trial.step_bits


@inline
def _bits_to_raise(search: Search, row: int, levels: Vec, run: int) -> Vec:
    """About what each level costs to raise by one."""
    coder, greater1, greater2 = search.coder, GREATER1_CONTEXT[row][GROUP // 4] + run, GREATER2_CONTEXT[row]
    small, two = bin_bits(coder, greater1, 0), bin_bits(coder, greater2, 0)
    from_zero = load(search.rates.one[row], GROUP) - load(search.rates.zero[row], GROUP) + (1.0 + small)
    from_one = bin_bits(coder, greater1, 1) - small + (two if run else 1.0)
    return where(
        levels == 0, from_zero, where(levels == 1, from_one, where(levels < 5, splat(1.0, "float32", GROUP), 0.5))
    )


@inline
def _mend_parity(search: Search, trial: Trial, start: int, mask: int, row: int) -> None:
    """Move the one level of a group by one that costs least."""
    levels, positions = abs(load(trial.levels + start, GROUP)), constant(POSITIONS, "int16")
    negative, first = load(trial.coefficients + start, GROUP) < 0, trailing_zeros(mask)
    errors = (cast(levels, "float32") - steps_of(trial, start)) * (2.0 * trial.step_bits)
    run = 0 if bitmask(levels > 1) else 2
    up = trial.step_bits + errors + _bits_to_raise(search, row, levels, run)
    down = trial.step_bits - errors - _bits_to_raise(search, row, levels - 1, run)
    # A new first coefficient must have the sign that is hidden, and the first must not vanish.
    other_sign = cast(negative, "int16") != int(trial.levels[start + first] < 0)
    up = where(((positions < first) & other_sign) | (positions > trial.last - start), NO_COST, up)
    down = where((levels == 0) | ((positions == first) & (levels == 1)), NO_COST, down)
    best = min(up, down)
    chosen = positions == trailing_zeros(bitmask(best == smallest(best, GROUP)))
    moved = where(chosen, where(up < down, levels + 1, levels - 1), levels)
    store(trial.levels + start, where(negative, -moved, moved))


@compiled
def hide_signs(search: Search, trial: Trial) -> None:
    """Make each group's parity tell the sign of its first coefficient, where the standard hides that sign."""
    coded, previous = 0, -1 - (trial.last & 15)
    for group in range(trial.last >> 4, -1, -1):
        start, place = group * GROUP, GROUP_PLACE[trial.kind & 3][trial.scan][group]
        levels = load(trial.levels + start, GROUP)
        mask = bitmask(levels != 0)
        if bit_length(mask) - 1 - trailing_zeros(mask) >= HIDING_DISTANCE:
            parity = popcount(bitmask((levels & 1) != 0)) & 1
            if parity != int(trial.levels[start + trailing_zeros(mask)] < 0):
                row = context_row(trial.kind, trial.scan, group, neighbour_pattern(coded, place), previous)
                _mend_parity(search, trial, start, mask, row)
        coded |= int(mask != 0) << place
        previous = popcount(mask)
    trial.last = last_position(trial.levels, (trial.last | 15) + 1)
