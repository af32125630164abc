"""The cheap cost that ranks transforms, in bits. The trainer fits kernels to the same cost.

A coefficient of u quantiser steps is dropped, at the cost of its distortion, or coded, at a cost that grows with
log u and with its place in the scan: whichever is less.
"""

import numpy as np

from saabcodec.native import F32, I16, Vec, cast, inline, load, reinterpret, splat, table, total
from saabcodec.scans import GROUP
from saabenc.forward import kernel_sums

DROPPED_BITS = 11.0  # of u = 1: step^2 / lambda
BITS_PER_OCTAVE = 2.0
CODED_BITS = table(np.round(3.6 + 0.75 * np.log2(1 + np.arange(1024)), 3), "float32")  # of u = 1, by place
FLOAT_ONE, FLOAT_OCTAVE = 127 << 23, 1 << 23  # the bits of a float32 are a piecewise linear logarithm
SMALLEST_CODED = 0.25  # of u^2: the coded cost falls no further


@inline
def _costs(values: Vec, per_step: float, coded_bits: F32) -> Vec:
    steps = cast(values, "float32") * per_step
    squares = steps * steps
    logarithm = cast(reinterpret(max(squares, SMALLEST_CODED), "int32") - FLOAT_ONE, "float32")
    return min(squares * DROPPED_BITS, logarithm * (BITS_PER_OCTAVE / 2 / FLOAT_OCTAVE) + load(coded_bits, GROUP))


@inline
def estimate_bits(coefficients: I16, start: int, end: int, per_step: float) -> float:
    """Of a run of whole groups. `per_step` is 1 over the quantiser step."""
    costs = splat(0.0, "float32", GROUP)
    for place in range(start, end, GROUP):
        costs += _costs(load(coefficients + place, GROUP), per_step, CODED_BITS + place)
    return total(costs)


@inline
def estimate_kernel(columns: I16, inputs: I16, support: int, per_step: float) -> float:
    """`per_step` applies to the kernel's sums."""
    costs = splat(0.0, "float32", GROUP)
    for row in range(0, support, GROUP):
        costs += _costs(kernel_sums(columns + row * support, inputs, support), per_step, CODED_BITS + row)
    return total(costs)
