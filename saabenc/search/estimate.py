"""The estimated RD cost, in bits, which ranks transforms. The trainer sorts its blocks by the same cost.

A coefficient of u quantiser steps is dropped, at the cost of its distortion, or coded, at a cost that grows with
log u and with its place in the scan: whichever is less. The block also pays once for its last position: `last_cost` is
that of the zeros before its farthest coefficient, or the loss of dropping that coefficient if that is less.
"""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.kernels.model import KERNEL_ONE
from saabcodec.native import (
    I16,
    Vec,
    bitmask,
    cast,
    inline,
    load,
    madd,
    part,
    reinterpret,
    splat,
    table,
    total,
    unrolled,
)
from saabcodec.vectors import smallest
from saabenc.search.sheets import SHEET, SHEET_ROWS, coarse_squares, sheet_squares, step_squares

NO_COST = 1e30  # of something that cannot be chosen

# `python -m saabtrain.tuning.estimate` fits these, by least squares, to the cost after RDOQ of blocks' candidates.
DROPPED_BITS = 10.6  # of u = 1
BITS_PER_OCTAVE = 0.82  # of u^2
SMALLEST_CODED = 1.3  # of u^2: the coded cost falls no further
_PLACES = np.arange(1024)
_OCTAVES = np.log2(1 + _PLACES)
# By place, for 4x4 blocks and for larger ones
CODED_BITS = table(np.round([1.73 + 0.53 * _OCTAVES, 1.32 + 0.41 * _OCTAVES], 3), "float32")
LAST_BITS = table(np.round([0.52 * _PLACES - 0.26 * _OCTAVES, 0.26 * _PLACES + 0.35 * _OCTAVES], 3), "float32")

FLOAT_ONE, FLOAT_OCTAVE = 127 << 23, 1 << 23  # the bits of a float32 are a piecewise linear logarithm
MAX_INFERRED_ENERGY = 300.0  # in steps^2. Beyond it, rounded kernels keep energy too loosely to infer a remainder.
ROUNDING_GAIN = 2 / KERNEL_ONE  # the share of energy that rounding a kernel may add to its outputs, or take from them


@inline
def _costs(squares: Vec, coded_bits: Vec, last_bits: Vec) -> tuple[Vec, Vec]:
    """Each coefficient's own cost, and what it would cost as the last."""
    logarithm = cast(reinterpret(max(squares, SMALLEST_CODED), "int32") - FLOAT_ONE, "float32")
    dropped = squares * DROPPED_BITS
    costs = min(dropped, logarithm * (BITS_PER_OCTAVE / FLOAT_OCTAVE) + coded_bits)
    return costs, min(dropped - costs, last_bits)


@inline
def estimate_run(coefficients: I16, start: int, end: int, per_step: float, is_large: bool) -> tuple[float, float]:
    """The cost of some whole groups, and of their last position. `per_step` is 1 over the quantiser step."""
    sums, last_cost = splat(0.0, "float32", GROUP), splat(0.0, "float32", GROUP)
    for place in range(start, end, GROUP):
        coded_bits, last_bits = CODED_BITS[int(is_large)] + place, LAST_BITS[int(is_large)] + place
        squares = step_squares(load(coefficients + place, GROUP), per_step)
        costs, last_costs = _costs(squares, load(coded_bits, GROUP), load(last_bits, GROUP))
        sums, last_cost = sums + costs, max(last_cost, last_costs)
    return total(sums), -smallest(-last_cost, GROUP)


@inline
def energy_of(inputs: I16, count: int) -> int:
    sums = splat(0, "int64", GROUP // 2)
    for start in range(0, count, GROUP):
        values = load(inputs + start, GROUP)
        sums += cast(reinterpret(madd(values, values), "uint32"), "int64")
    return total(sums)


@inline
def hidden_bits(energy: float) -> float:
    """The cost of what a reduced kernel may drop unseen, from inputs of so many steps^2. Its rounding masks that."""
    return max(energy - MAX_INFERRED_ENERGY, 0.0) * (ROUNDING_GAIN * DROPPED_BITS)


@inline
def add_rows(squares: Vec, first: int, support: int, so_far: tuple) -> tuple:
    """Each kernel's cost, `last_cost` and energy left, with four more rows taken in."""
    (sums, last_costs, left), is_large = so_far, int(support > GROUP)
    for row in unrolled(SHEET_ROWS):
        these = part(squares, row * SHEET, SHEET)
        coded_bits, last_bits = CODED_BITS[is_large][first + row], LAST_BITS[is_large][first + row]
        costs, farther = _costs(these, splat(coded_bits, "float32", SHEET), splat(last_bits, "float32", SHEET))
        sums, last_costs, left = sums + costs, max(last_costs, farther), left - these
    return sums, last_costs, left


@inline
def estimate_rows(
    sheets: tuple,
    inputs: I16,
    rows: int,
    support: int,
    is_reduced: bool,
    per_step: float,
    energy: float,
    last_cost: float,
    quiet: float,
) -> Vec:
    """The cost under each of 16 kernels. `per_step` applies to a kernel's sums, and `energy` is in steps^2.

    `sheets` holds the kernels, their `coarsened` form, and the first row that is taken from that form. `last_cost` is
    that of the block's other coefficients. The rows stop once some kernel has left less energy than `quiet` for each of
    the rest, which are then taken as dropped. So is what a reduced kernel leaves, though padding may hide it in `rows`.
    """
    sums, last_costs = splat(0.0, "float32", SHEET), splat(last_cost, "float32", SHEET)
    left, (sheet, coarse, exact_rows) = splat(energy, "float32", SHEET), sheets
    for first in range(0, rows, SHEET_ROWS):
        if first < exact_rows:
            squares = sheet_squares(sheet, inputs, first, support, per_step)
        else:
            squares = coarse_squares(coarse, inputs, first, support, per_step)
        sums, last_costs, left = add_rows(squares, first, support, (sums, last_costs, left))
        rest = support - SHEET_ROWS - first
        if first & SHEET_ROWS and rest and energy < MAX_INFERRED_ENERGY and bitmask(left < quiet * rest):
            return sums + last_costs + left * DROPPED_BITS
    return sums + last_costs + max(left, 0.0) * DROPPED_BITS + hidden_bits(energy) if is_reduced else sums + last_costs
