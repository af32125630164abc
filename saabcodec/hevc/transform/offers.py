"""A kernel set under a strategy, as the table that compiled code reads: (plane class, size, mode) -> candidates."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from saabcodec.common.layout import joined, padded
from saabcodec.common.scans import DIAGONAL, GROUP
from saabcodec.common.strategies import AXIS_MODES
from saabcodec.errors import SaabError
from saabcodec.hevc.entropy.contexts import KERNEL_CHOICE, MODE_CLASSES, TREE_NODES
from saabcodec.hevc.picture import LEARNED
from saabcodec.hevc.predict.modes import MODE_COUNT
from saabcodec.hevc.transform.dct import pair_layout
from saabcodec.hevc.transform.scans import scan_of
from saabcodec.kernels.bank import KINDS, PLANE_CLASSES
from saabcodec.kernels.model import Bank, KernelSet
from saabcodec.native import I16, Ptr, Struct, inline, records

FULL, SEPARABLE, SECONDARY = map(KINDS.index, ("full", "separable", "secondary"))
NO_PAIR = -1
_SIZES = 4
_BLOCKS = 2 * _SIZES * MODE_COUNT  # the first offer of each has a fixed place


class Offer(Struct):
    """The kernels of one bank that a block may choose from. Places count in `KernelTable.integers`."""

    count: int
    first: int  # the block's kernels in earlier banks
    next: int  # its next bank in `KernelTable.offers`, or 0
    is_alone: bool  # it has no other bank
    index_bits: int
    optional: bool  # the DCT stays a candidate
    mirrored: bool
    context: int  # of learned_flag, the root of the block's tree. Those of bank_index follow it.
    index_context: int  # node k of kernel_index has this context + k,
    index_nodes: int  # up to k = index_nodes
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


def _lay_out(kernels: KernelSet | None) -> tuple[np.ndarray, list[tuple[int, ...]]]:
    """All the integers, and where each bank's matrices start, its pairs, and its pairs for mirrored modes.

    Banks share equal pairs, which then stay in the CPU's cache.
    """
    pieces: list[np.ndarray] = [np.zeros(0, np.int16)]  # stands for whatever a bank lacks
    known: dict[tuple[int, bytes, bytes], int] = {}

    def add(piece: np.ndarray) -> int:
        pieces.append(piece)
        return len(pieces) - 1

    def add_pairs(columns: np.ndarray, rows: np.ndarray) -> int:
        key = len(columns), columns.tobytes(), rows.tobytes()
        if key not in known:
            known[key] = add(pair_layout(columns, rows))
        return known[key]

    def add_bank(bank: Bank) -> tuple[int, int, int]:
        if bank.kind == "separable":
            return 0, add_pairs(bank.columns, bank.rows), add_pairs(bank.rows, bank.columns)
        matrices = add(padded(bank.integer, (1, 1, GROUP)))
        if bank.primary is None:
            return matrices, 0, 0
        columns, rows = bank.pair(bank.primary[None])
        return matrices, add_pairs(columns, rows), add_pairs(rows, columns)

    numbers = [add_bank(bank) for bank in (kernels.banks if kernels else ())]
    integers, starts = joined(pieces, "int16", kernels)
    return integers, [tuple(starts[number] for number in three) for three in numbers]


def _offer(bank: Bank, mirrored: bool, starts: Sequence[int]) -> dict[str, int]:
    """The fields that follow from the bank alone. `starts` are its own from `_lay_out`."""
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


@cache
def _share_tree(counts: tuple[int, ...]) -> list[int]:
    """The contexts for each bank's kernel_index. Those that the flag and bank_index leave are dealt out in turn."""
    wanted = [(1 << (count - 1).bit_length()) - 1 for count in counts]
    turns = [place for node in range(TREE_NODES) for place, nodes in enumerate(wanted) if node < nodes]
    return [turns[: TREE_NODES - len(counts)].count(place) for place in range(len(counts))]


def _served(banks: Sequence[Bank], strategy: str, only_kernel: int | None) -> dict[tuple[bool, int, int], list[int]]:
    """The numbers of the banks for each (chroma, log2 - 2, mode)."""
    served: dict[tuple[bool, int, int], list[int]] = {}
    excluded = AXIS_MODES if only_kernel is None and strategy != "III" else ()
    for number, bank in enumerate(banks):
        for mode in (*bank.modes, *bank.mirrored) if only_kernel in (None, number) else ():
            for plane in PLANE_CLASSES[bank.planes] if mode not in excluded else ():
                served.setdefault((plane == "chroma", bank.size.bit_length() - 3, mode), []).append(number)
    return served


def kernel_table(
    kernels: KernelSet | None = None, strategy: str = "dct", only_kernel: int | None = None
) -> KernelTable:
    """With `only_kernel`, that bank replaces the DCT for its own modes, and no other bank is used."""
    if kernels and only_kernel is not None and not 0 <= only_kernel < len(kernels.banks):
        raise SaabError(f"the kernel set has no kernel {only_kernel}: choose one from 0 to {len(kernels.banks) - 1}")
    banks = kernels.banks if kernels and strategy != "dct" else ()
    integers, starts = _lay_out(kernels if banks else None)
    served, optional = _served(banks, strategy, only_kernel), only_kernel is None and strategy != "I"
    offers, free = records(Offer, _BLOCKS + sum(len(numbers) - 1 for numbers in served.values())), _BLOCKS
    for (chroma, size, mode), numbers in served.items():
        tree = size * (MODE_CLASSES + 1) + (MODE_CLASSES if chroma else mode_class(mode))
        context, counts = KERNEL_CHOICE + tree * TREE_NODES, tuple(banks[number].count for number in numbers)
        places = (_SIZES * chroma + size) * MODE_COUNT + mode, *range(free, free + len(numbers) - 1), 0
        nodes, free = _share_tree(counts), free + len(numbers) - 1
        for rank, number in enumerate(numbers):
            fields = _offer(banks[number], mode in banks[number].mirrored, starts[number]) | {
                "first": sum(counts[:rank]),
                "next": places[rank + 1],
                "is_alone": len(numbers) == 1,
                "optional": optional,
                "context": context,
                "index_context": context + len(numbers) - 1 + sum(nodes[:rank]),
                "index_nodes": nodes[rank],
                "bank": number,
            }
            offers[places[rank]] = tuple(fields[name] for name in Offer.fields)
    own_contexts = bool(banks and kernels and kernels.contexts is not None)
    return KernelTable(own_contexts=own_contexts, offers=offers, integers=integers)


@inline
def offer_for(kernels: KernelTable, chroma: bool, log2: int, mode: int) -> Offer:
    """The one place where a prediction decides a block's kernels. It gives those of the first bank."""
    return kernels.offers[(_SIZES * int(chroma) + log2 - 2) * MODE_COUNT + mode]


@inline
def offer_with(kernels: KernelTable, offer: Offer, transform: int) -> Offer:
    """From a block's first offer, the one that holds a transform: LEARNED plus a count through all its banks."""
    while offer.next and transform >= LEARNED + offer.first + offer.count:
        offer = kernels.offers[offer.next]
    return offer


@inline
def kernel_at(kernels: KernelTable, offer: Offer, index: int) -> I16:
    return kernels.integers + (offer.start + index * offer.kernel_size)


@inline
def scan_for(kernels: KernelTable, log2: int, mode: int, full_size: bool, transform: int) -> tuple[int, bool]:
    """The one place where it decides the scan. Also returns whether the levels have the kernel set's own contexts."""
    own_contexts = (transform >= LEARNED) & kernels.own_contexts
    return (DIAGONAL if own_contexts else scan_of(log2, mode, full_size)), own_contexts
