"""Ranking 16 kernels at once in 8 bits, which halves both the arithmetic and the memory that it reads.

A kernel's entries and a block's inputs are rounded to bytes, and the outputs add up in 16 bits. The rounding is about
35 dB below the block, far less than an estimate's own error. A reduced kernel stays at 16 bits: what it drops is
inferred from its outputs' energy, which must be exact.
"""

import math

import numpy as np

from saabcodec.common.layout import padded
from saabcodec.common.scans import GROUP
from saabcodec.kernels.model import KERNEL_SHIFT
from saabcodec.native import (
    I16,
    I32,
    Vec,
    bitmask,
    cast,
    inline,
    load,
    madd,
    madd_bytes,
    mulhrs,
    reinterpret,
    shuffle,
    splat,
    store,
    total,
    unrolled,
    view,
)
from saabcodec.vectors import smallest
from saabenc.extended.search.state import MAX_KEPT_ROWS, KeptSheet
from saabenc.search.estimate import DROPPED_BITS, add_rows
from saabenc.search.sheets import SHEET, SHEET_ROWS, step_squares

BYTE_SHIFT = 7  # a unit row has the length 2**this
MAX_INPUT = 90  # inputs are offset by this much, and two products must fit 16 bits: 2 * 90 * 128 * sqrt(2) does
MAX_LENGTH = 245.0  # of the inputs, so that no output leaves 16 bits
# `python -m saabtrain.tuning.search` measures this.
MAX_QUIET_ENERGY = 32.0  # in steps^2. Beyond it, the energy that the rows so far leave is too unsure to stop on.
_LANES = SHEET * SHEET_ROWS


def byte_sheets(stack: np.ndarray) -> np.ndarray:
    """Kernels (n, R, K) as int16: [sheet][4 rows][the offset's correction, then each pair of inputs][row][kernel]."""
    drop = KERNEL_SHIFT - BYTE_SHIFT
    entries = padded(np.minimum((stack + (1 << (drop - 1))) >> drop, 127).astype(np.int8), (SHEET, SHEET_ROWS, GROUP))
    corrections = np.einsum("krs->kr", entries, dtype=np.int16)[..., None] * -MAX_INPUT
    words = np.concatenate([corrections, entries.view(np.int16)], axis=2)
    _, rows, width = words.shape
    return words.reshape(-1, SHEET, rows // SHEET_ROWS, SHEET_ROWS, width).transpose(0, 2, 4, 3, 1).ravel()


@inline
def sheet_words(rows: int, support: int) -> int:
    return SHEET * rows * (1 + (support >> 1))


def _pairs_twice() -> tuple[int, ...]:
    return tuple(lane // 4 * 2 + lane % 2 for lane in range(2 * GROUP))


@inline
def round_inputs(inputs: I16, support: int, energy: int, pairs: I32) -> tuple[float, int]:
    """Each word of `pairs` gets two neighbouring inputs, twice. Returns the outputs' gain, and their whole energy."""
    largest, squares = splat(-1, "int16", GROUP), splat(0, "int32", GROUP // 2)
    for start in range(0, support, GROUP):
        largest = min(largest, -abs(load(inputs + start, GROUP)))
    gain = min(MAX_INPUT / abs(smallest(largest, GROUP)), MAX_LENGTH / math.sqrt(energy + 1.0))
    for start in range(0, support, GROUP):
        offset = cast(cast(load(inputs + start, GROUP), "float32") * gain + (MAX_INPUT + 0.5), "int32")
        store(pairs + (start >> 1), reinterpret(shuffle(cast(offset, "uint8"), _pairs_twice()), "int32"))
        squares += madd(cast(offset, "int16") - MAX_INPUT, cast(offset, "int16") - MAX_INPUT)
    return gain * (1 << BYTE_SHIFT), total(squares) << (2 * BYTE_SHIFT)


@inline
def byte_outputs(rows: I16, pairs: I32, support: int) -> Vec:
    """Of four rows of each kernel. The sums may wrap around on the way."""
    sums = load(rows, _LANES)
    for start in range(0, support >> 1, 4):
        for pair in unrolled(4):
            inputs = reinterpret(splat(pairs[start + pair], "int32", _LANES // 2), "uint8")
            sums += madd_bytes(inputs, load(view(rows + (start + pair + 1) * _LANES, "int8"), 2 * _LANES))
    return sums


@inline
def estimate_bytes(
    sheet: I16, pairs: I32, support: int, scales: tuple, energy: float, last_cost: float, quiet: float, kept: KeptSheet
) -> Vec:
    """As `estimate_rows`, of square kernels. `scales` take an output to steps, and to its size in `kept`."""
    sums, last_costs = splat(0.0, "float32", SHEET), splat(last_cost, "float32", SHEET)
    left, (per_step, to_size) = splat(energy, "float32", SHEET), scales
    for first in range(0, support, SHEET_ROWS):
        outputs = byte_outputs(sheet + sheet_words(first, support), pairs, support)
        store(kept.sizes + (first & (MAX_KEPT_ROWS - 1)) * SHEET, mulhrs(abs(outputs), to_size))
        sums, last_costs, left = add_rows(step_squares(outputs, per_step), first, support, (sums, last_costs, left))
        rest = support - SHEET_ROWS - first
        if first & SHEET_ROWS and rest and energy < MAX_QUIET_ENERGY and bitmask(left < quiet * rest):
            kept.rows = first + SHEET_ROWS
            store(kept.bits, left * DROPPED_BITS)
            return sums + last_costs + left * DROPPED_BITS
    kept.rows = support
    store(kept.bits, splat(0.0, "float32", SHEET))
    return sums + last_costs
