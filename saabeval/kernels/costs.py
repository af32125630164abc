"""What a set's kernels would cost a decoder: memory, and multiplications in the inverse transform.

Every transform counts as plain matrix products, with no fast algorithm and no skipping of zeros. A sample takes

    W + H              under the DCT, or any other pair, of a W x H block
    R                  under a full kernel with R rows
    W + H + R K / WH   under a secondary kernel with R rows and K columns that are not all zero
"""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from saabcodec.extended.shapes import LOG2_CODED_SIDE, MAX_COEFFICIENTS
from saabcodec.extended.transform.sinusoids import dct
from saabcodec.kernels import Bank, KernelSet

if TYPE_CHECKING:
    from saabdec.blocks import Blocks

_CODED_SIDE = 1 << LOG2_CODED_SIDE
_FIXED_PAIRS = ("dct", "dst")  # as `Blocks.table` names them
DEFINITION = (
    "Bytes are those of the distinct matrices, at the depth that their bank needs. Multiplications are those of the "
    "inverse transform as plain matrix products, with no fast algorithm and no skipping of zeros, so the DCT of a "
    "W x H block takes W + H a sample."
)


class Cost(NamedTuple):
    kernel_bytes: int = 0
    worst_multiplications: float | None = None  # a sample, under any kernel
    added_multiplications: float = 0.0  # the most that a kernel takes beyond the DCT of its shape


def cost_of(banks: Iterable[Bank]) -> Cost:
    bits: dict[tuple[tuple[int, ...], bytes], int] = {}
    counts = []
    for bank in banks:
        counts.append((bank_multiplications(bank), float(pair_multiplications(bank.width, bank.height))))
        for matrix, depth in _matrices(bank):
            key = matrix.shape, matrix.tobytes()
            bits[key] = min(matrix.size * depth, bits.get(key, matrix.size * depth))
    if not counts:
        return Cost()
    return Cost(-(-sum(bits.values()) // 8), max(own for own, _ in counts), max(own - fixed for own, fixed in counts))


def pair_multiplications(width: int | np.ndarray, height: int | np.ndarray) -> np.ndarray:
    """A sample. Only the lowest 32 frequencies of a longer side are coded."""
    columns, rows = np.minimum(width, _CODED_SIDE), np.minimum(height, _CODED_SIDE)
    return rows * columns / height + rows


def bank_multiplications(bank: Bank) -> float:
    """A sample, under one of its kernels."""
    if bank.kind == "full":
        return min(bank.kept, MAX_COEFFICIENTS)
    secondary = bank.kept * int(_used_columns(bank).sum()) if bank.kind == "secondary" else 0
    return float(pair_multiplications(bank.width, bank.height)) + secondary / (bank.width * bank.height)


def stream_multiplications(frames: "Iterable[Blocks]", kernels: KernelSet | None) -> tuple[float, float]:
    """The mean over all samples of all planes, and the same if each learned block had the DCT. No levels cost none."""
    of_banks = np.array([bank_multiplications(bank) for bank in (kernels.banks if kernels else ())])
    own = fixed = samples = 0.0
    for table in (blocks.table for blocks in frames):
        areas, is_learned = table["width"] * table["height"], table["transform"] == "learned"
        by_pair = areas * pair_multiplications(table["width"], table["height"])
        by_dct = by_pair[np.isin(table["transform"], _FIXED_PAIRS)].sum()
        own += by_dct + areas[is_learned] @ of_banks[table["bank"][is_learned]]
        fixed += by_dct + by_pair[is_learned].sum()
        samples += areas.sum()
    return float(own / samples), float(fixed / samples)


def _used_columns(bank: Bank) -> np.ndarray:
    return np.asarray(bank.integer.any((0, 1)))


def _matrices(bank: Bank) -> Iterator[tuple[np.ndarray, int]]:
    """Each with the bits of an entry. A column or a row matrix that is the DCT-II is there already."""
    pairs = [] if bank.primary is None else [bank.primary[None]]
    if bank.kind == "separable":
        pairs.append(bank.integer)
    else:
        depth = _depth(bank.integer)
        yield from ((kernel, depth) for kernel in bank.integer[..., _used_columns(bank) | (bank.kind == "full")])
    for joined in pairs:
        depth = _depth(joined)
        for matrix in (matrix for stack in bank.pair(joined) for matrix in stack):
            if not np.array_equal(matrix, dct(len(matrix).bit_length() - 1)):
                yield matrix, depth


def _depth(entries: np.ndarray) -> int:
    """The bits of a signed integer that holds each entry, without the low bits that are zero in all."""
    present = int(np.bitwise_or.reduce(entries, axis=None))
    spare = max((present & -present).bit_length() - 1, 0)
    return (max(int(entries.max()), ~int(entries.min())) >> spare).bit_length() + 1
