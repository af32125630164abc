"""The shipped set `mts`, from formulas: `python -m saabtrain.mts DIR`."""

import itertools
import sys
from dataclasses import replace

import numpy as np

from saabcodec.kernels import Bank, KernelSet, save_kernels
from saabcodec.limits import INTRA_MODES
from saabtrain.bases import dct_ii, dct_viii, dst_vii
from saabtrain.methods import SIZES


def mts_kernels() -> KernelSet:
    """The four pairs of DST-VII and DCT-VIII that H.266 offers a luma block beside the DCT-II."""
    banks = []
    for size in SIZES:
        pairs = list(itertools.product((dst_vii(size), dct_viii(size)), repeat=2))
        if size == 4:  # HEVC's own transform is the first pair there, so the five choices lack the DCT-II
            pairs[0] = dct_ii(size), dct_ii(size)
        columns, rows = np.swapaxes(pairs, 0, 1)
        banks.append(replace(Bank.separable(size, range(INTRA_MODES), columns, rows), floats=None))
    return KernelSet(tuple(banks), info={"made_by": "python -m saabtrain.mts"})


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    save_kernels(mts_kernels(), sys.argv[1])
