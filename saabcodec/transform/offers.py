"""A kernel set under a strategy, as the table that compiled code reads: (plane class, size, mode) -> candidates.

In residual_coding(), after transform_skip_flag, a block that is neither skipped nor lossless looks up its `Offer`
(chroma by IntraPredModeC). If the offer has kernels:

    learned_flag   if the offer is optional, else it is 1; context `offer.context`
    kernel_index   if learned_flag: `offer.index_bits` bins, the highest first. With `node` starting at 1 and becoming
                   2 * node + bin, each has context `offer.context + node`. A bin is left out, and is 0, if a 1 would
                   make the index `offer.count` or more.

The coefficients follow with HEVC's syntax. With a learned kernel from a set that has its own contexts, the scan is
diagonal and `block_kind` is told so.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from saabcodec.entropy.contexts import KERNEL_CHOICE, LEARNED_CONTEXTS, MAX_CANDIDATES, MODE_CLASSES
from saabcodec.errors import SaabError
from saabcodec.kernels.model import Bank, KernelSet
from saabcodec.native import I16, Ptr, Struct, aligned_zeros, inline, records
from saabcodec.picture import LEARNED
from saabcodec.predict.modes import MODE_COUNT
from saabcodec.transform.reconstruct import Block

AXIS_MODES = (*range(8, 13), *range(24, 29))  # near horizontal and vertical: strategies I and II keep the DCT here
BANK_PADDING = 16  # a bank has room for a multiple of this many kernels, as the encoder ranks them
OFFERS = 2 * 4 * MODE_COUNT


class Offer(Struct):
    count: int
    index_bits: int
    optional: bool  # the DCT stays a candidate
    mirrored: bool
    support: int  # K
    start: int  # of the first kernel in `KernelTable.rows`
    context: int


class KernelTable(Struct):
    own_contexts: bool
    offers: Ptr[Offer]
    rows: I16


def mode_class(mode: int) -> int:
    """A mode, or the mode of its transposed block, whichever is lower."""
    return mode if mode < MODE_CLASSES else 36 - mode


def _starts(banks: Sequence[Bank]) -> list[int]:
    """Where each bank starts, and where the last ends."""
    sizes = ((bank.count + -bank.count % BANK_PADDING) * bank.length**2 for bank in banks)
    return [0, *itertools.accumulate(sizes)]


def laid_out(banks: Sequence[Bank], arrange: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """All the integers in one array, each bank at its `Offer.start`, in the order that `arrange` gives."""
    starts = _starts(banks)
    integers = aligned_zeros(starts[-1], np.int16)
    for bank, start in zip(banks, starts, strict=False):
        arranged = arrange(bank.integer)
        integers[start : start + arranged.size] = arranged
    return integers


def kernel_table(
    kernels: KernelSet | None = None, strategy: str = "dct", only_kernel: int | None = None
) -> KernelTable:
    """With `only_kernel`, that bank replaces the DCT for its own modes, and no other bank is used."""
    banks = kernels.banks if kernels and strategy != "dct" else ()
    _check(kernels, only_kernel)
    offers = records(Offer, OFFERS)
    rows = laid_out(banks, np.ravel)
    for number, (bank, start) in enumerate(zip(banks, _starts(banks), strict=False)):
        count, support, _ = bank.integer.shape
        size = bank.size.bit_length() - 3
        if only_kernel is None:
            modes = [m for m in (*bank.modes, *bank.mirrored) if strategy == "III" or m not in AXIS_MODES]
        else:
            modes = [*bank.modes, *bank.mirrored] if number == only_kernel else []
        optional = only_kernel is None and strategy != "I"
        for chroma in {"luma": (0,), "chroma": (1,), "both": (0, 1)}[bank.planes]:
            for mode in modes:
                tree = size * (MODE_CLASSES + 1) + (MODE_CLASSES if chroma else mode_class(mode))
                context, bits = KERNEL_CHOICE + tree * MAX_CANDIDATES, (count - 1).bit_length()
                entry = count, bits, optional, mode in bank.mirrored, support, start, context
                offers[(4 * chroma + size) * MODE_COUNT + mode] = entry
    return KernelTable(own_contexts=bool(banks and kernels and kernels.contexts is not None), offers=offers, rows=rows)


def _check(kernels: KernelSet | None, only_kernel: int | None) -> None:
    if kernels is None:
        return
    if kernels.version > 1:
        raise SaabError("this codec takes only the kernels of format 1")
    if only_kernel is not None and not 0 <= only_kernel < len(kernels.banks):
        raise SaabError(f"the kernel set has no kernel {only_kernel}: choose one from 0 to {len(kernels.banks) - 1}")
    if kernels.contexts is not None and len(kernels.contexts) != LEARNED_CONTEXTS:
        raise SaabError(f"the kernel set has {len(kernels.contexts)} contexts, not {LEARNED_CONTEXTS}: train it again")


@inline
def offer_for(kernels: KernelTable, chroma: bool, log2: int, mode: int) -> Offer:
    return kernels.offers[(4 * int(chroma) + log2 - 2) * MODE_COUNT + mode]


@inline
def select_kernel(block: Block, kernels: KernelTable, offer: Offer, index: int) -> None:
    """Make the block use one of the offer's kernels."""
    block.transform, block.support, block.mirrored = LEARNED + index, offer.support, offer.mirrored
    block.kernel = kernels.rows + offer.start + index * offer.support * offer.support
