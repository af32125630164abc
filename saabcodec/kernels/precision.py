"""Kernels at the precision of a codec in hardware: signed integers of 6 to 12 bits, under a power of two."""

import math
from dataclasses import replace

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.kernels.arrays import KERNEL_ONE, KERNEL_SHIFT, MAX_ROUNDING_STEP
from saabcodec.kernels.bank import Bank

BITS = range(6, 13)


def fixed_point(matrices: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
    """Integers, and the shift of their scale: the largest, up to the codec's own, at which the largest entry fits.

    An entry that is one step too large is clipped, unless half the scale errs less.
    """
    if bits not in BITS:
        raise SaabError(f"kernels round to {BITS[0]} to {BITS[-1]} bits, not {bits!r}")
    most = 1 << (bits - 1)
    largest = min(math.floor(math.log2((most + 0.49) / np.abs(matrices).max())), KERNEL_SHIFT)
    choices = [(np.rint(matrices * (1 << shift)).clip(-most, most - 1), shift) for shift in (largest, largest - 1)]
    entries, shift = min(choices, key=lambda choice: np.square(choice[0] / (1 << choice[1]) - matrices).sum())
    return entries.astype(np.int16), shift


def at_bits(bank: Bank, bits: int) -> tuple[Bank, int | None]:
    """The bank with only such entries, and the decimals that they are good to, where `KernelSet` must be told."""
    integer, shift = fixed_point(bank.basis, bits)
    changes, shifts = {"integer": integer << (KERNEL_SHIFT - shift)}, [shift]
    if bank.primary is not None:
        primary, shift = fixed_point(bank.primary / KERNEL_ONE, bits)
        changes["primary"], shifts = primary << (KERNEL_SHIFT - shift), [*shifts, shift]
    step = 2.0 ** -min(shifts)
    decimals = math.floor(-math.log10(step)) if step > MAX_ROUNDING_STEP / KERNEL_ONE else None
    return replace(bank, floats=None, **changes), decimals  # type: ignore[arg-type]
