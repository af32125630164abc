"""A kernel set under a strategy, as the table that compiled code reads: (plane class, size, mode) -> candidates."""

from collections.abc import Sequence

import numpy as np

from saabcodec.entropy.contexts import KERNEL_CHOICE, MODE_CLASSES, TREE_NODES
from saabcodec.errors import SaabError
from saabcodec.kernels.bank import KINDS, PLANE_CLASSES
from saabcodec.kernels.model import Bank, KernelSet
from saabcodec.native import I16, Ptr, Struct, inline, records
from saabcodec.picture import LEARNED
from saabcodec.predict.modes import MODE_COUNT
from saabcodec.transform.dct import pair_layout
from saabcodec.transform.layout import joined, padded
from saabcodec.transform.scans import DIAGONAL, GROUP, scan_of

AXIS_MODES = (*range(8, 13), *range(24, 29))  # near horizontal and vertical: strategies I and II keep the DCT here
FULL, SEPARABLE, SECONDARY = map(KINDS.index, ("full", "separable", "secondary"))
NO_PAIR = -1
_SIZES = 4


class Offer(Struct):
    """The kernels that a block may choose from. Places count in `KernelTable.integers`."""

    count: int
    index_bits: int
    optional: bool  # the DCT stays a candidate
    mirrored: bool
    context: int  # the root of its tree
    bank: int
    kind: int  # FULL, SEPARABLE or SECONDARY
    rows: int  # R
    support: int  # K
    stride: int  # of a matrix's rows: K, rounded up to whole groups
    start: int  # of the first kernel: a matrix, or a separable kernel's `pair_layout`
    kernel_size: int
    primary: int  # the `pair_layout` under secondary kernels, or NO_PAIR for the DCT


class KernelTable(Struct):
    own_contexts: bool
    offers: Ptr[Offer]
    integers: I16


def mode_class(mode: int) -> int:
    """A mode, or the mode of its transposed block, whichever is lower."""
    return mode if mode < MODE_CLASSES else 36 - mode


def _both_ways(bank: Bank, pairs: np.ndarray) -> list[np.ndarray]:
    columns, rows = bank.pair(pairs)
    return [pair_layout(columns, rows), pair_layout(rows, columns)]


def _pieces(bank: Bank) -> list[np.ndarray]:
    """A bank's matrices, then its pairs for plain modes and for mirrored ones. What it lacks is empty."""
    nothing = np.zeros(0, np.int16)
    if bank.kind == "separable":
        return [nothing, *_both_ways(bank, bank.integer)]
    pairs = [nothing, nothing] if bank.primary is None else _both_ways(bank, bank.primary[None])
    return [padded(bank.integer, (1, 1, GROUP)), *pairs]


def _offer(bank: Bank, mirrored: bool, starts: Sequence[int]) -> dict[str, int]:
    """The fields that follow from the bank alone. `starts` are those of its `_pieces`."""
    stride, pairs, is_separable = bank.length + -bank.length % GROUP, starts[1 + mirrored], bank.kind == "separable"
    return {
        "count": bank.count,
        "index_bits": (bank.count - 1).bit_length(),
        "mirrored": mirrored,
        "kind": KINDS.index(bank.kind),
        "rows": bank.kept,
        "support": bank.length,
        "stride": stride,
        "start": pairs if is_separable else starts[0],
        "kernel_size": 4 * stride if is_separable else bank.kept * stride,
        "primary": NO_PAIR if bank.primary is None else pairs,
    }


def kernel_table(
    kernels: KernelSet | None = None, strategy: str = "dct", only_kernel: int | None = None
) -> KernelTable:
    """With `only_kernel`, that bank replaces the DCT for its own modes, and no other bank is used."""
    if kernels and only_kernel is not None and not 0 <= only_kernel < len(kernels.banks):
        raise SaabError(f"the kernel set has no kernel {only_kernel}: choose one from 0 to {len(kernels.banks) - 1}")
    banks = kernels.banks if kernels and strategy != "dct" else ()
    integers, starts = joined([piece for bank in banks for piece in _pieces(bank)], "int16", kernels if banks else None)
    offers, optional = records(Offer, 2 * _SIZES * MODE_COUNT), only_kernel is None and strategy != "I"
    excluded = AXIS_MODES if only_kernel is None and strategy != "III" else ()
    for number, bank in enumerate(banks):
        size = bank.size.bit_length() - 3
        for mode in (*bank.modes, *bank.mirrored) if only_kernel in (None, number) else ():
            fields = _offer(bank, mode in bank.mirrored, starts[3 * number : 3 * number + 3])
            for chroma in (plane == "chroma" for plane in PLANE_CLASSES[bank.planes] if mode not in excluded):
                tree = size * (MODE_CLASSES + 1) + (MODE_CLASSES if chroma else mode_class(mode))
                fields |= {"optional": optional, "bank": number, "context": KERNEL_CHOICE + tree * TREE_NODES}
                offers[(_SIZES * chroma + size) * MODE_COUNT + mode] = tuple(fields[name] for name in Offer.fields)
    own_contexts = bool(banks and kernels and kernels.contexts is not None)
    return KernelTable(own_contexts=own_contexts, offers=offers, integers=integers)


@inline
def offer_for(kernels: KernelTable, chroma: bool, log2: int, mode: int) -> Offer:
    """The one place where a prediction decides a block's kernels."""
    return kernels.offers[(_SIZES * int(chroma) + log2 - 2) * MODE_COUNT + mode]


@inline
def kernel_at(kernels: KernelTable, offer: Offer, index: int) -> I16:
    return kernels.integers + (offer.start + index * offer.kernel_size)


@inline
def scan_for(kernels: KernelTable, log2: int, mode: int, full_size: bool, transform: int) -> tuple[int, bool]:
    """The one place where it decides the scan. Also returns whether the levels have the kernel set's own contexts."""
    own_contexts = (transform >= LEARNED) & kernels.own_contexts
    return (DIAGONAL if own_contexts else scan_of(log2, mode, full_size)), own_contexts
