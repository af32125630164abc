"""Every kind of bank, reduced to the two ways in which the extended codec transforms a lying block.

A *direct* transform is one matrix on the samples. Small blocks have no other, so their separable and secondary
kernels are multiplied out. Otherwise a pair comes first, and a square matrix may follow on the head of its scan.
"""

from dataclasses import dataclass

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.errors import SaabError
from saabcodec.extended.shapes import LOG2_SMALL, MAX_COEFFICIENTS, SHAPES
from saabcodec.extended.transform.scans import coded_shape, diagonal
from saabcodec.extended.transform.sinusoids import dct_pair
from saabcodec.kernels.model import KERNEL_ONE, KERNEL_SHIFT, Bank

Pair = tuple[np.ndarray, np.ndarray]  # the matrices for the columns and for the rows


@dataclass(frozen=True)
class Recipe:
    count: int
    matrices: np.ndarray | None  # (count, rows, support), both multiples of 16
    pairs: tuple[Pair, ...] = ()  # none if direct; else one for all kernels, or one each
    head: tuple[int, ...] = ()  # the start of the scan, where it is not the diagonal one's
    learned: int = 0  # leading coefficients that a learned matrix gives
    is_reduced: bool = False
    on_dct: bool = False  # the pair and the scan are the DCT's own


def _rounded(products: np.ndarray) -> np.ndarray:
    return ((products + KERNEL_ONE // 2) >> KERNEL_SHIFT).astype(np.int16)


def _multiplied_out(pair: Pair, head: tuple[int, ...] = ()) -> np.ndarray:
    columns, rows = pair
    order = [*head, *(place for place in diagonal(len(rows), len(columns)).tolist() if place not in head)]
    return _rounded(np.kron(columns.astype(np.int32), rows))[order]


def fixed_recipe(shape: int, is_luma: bool) -> Recipe:
    pair = dct_pair(*SHAPES[shape], is_luma)
    if sum(SHAPES[shape]) <= LOG2_SMALL:
        return Recipe(1, _multiplied_out(pair)[None])
    return Recipe(1, None, (pair,), on_dct=True)


def skip_recipe(shape: int) -> Recipe:
    """The samples themselves, of a small block."""
    log2_width, log2_height = SHAPES[shape]
    columns, rows = (KERNEL_ONE * np.eye(1 << log2, dtype=np.int16) for log2 in (log2_height, log2_width))
    return Recipe(1, _multiplied_out((columns, rows))[None])


def bank_recipe(bank: Bank, turned: bool, scan: np.ndarray | None) -> Recipe:
    """`turned` says that the bank acts on the transpose of the lying block. `scan` replaces the diagonal one."""
    if bank.kind == "full":
        return _full_recipe(bank, turned)
    log2_width, log2_height = bank.width.bit_length() - 1, bank.height.bit_length() - 1
    is_small = log2_width + log2_height <= LOG2_SMALL
    if bank.kind == "separable":
        pairs = tuple(
            (rows, columns) if turned else (columns, rows)
            for columns, rows in zip(bank.columns, bank.rows, strict=True)
        )
        if is_small:
            return Recipe(bank.count, np.array([_multiplied_out(pair) for pair in pairs]))
        return Recipe(bank.count, None, pairs)
    pair = dct_pair(log2_width, log2_height, bank.planes != "chroma")
    if bank.primary is not None:
        columns, rows = bank.pair(bank.primary[None])
        pair = columns[0], rows[0]
    head = _head(bank, coded_shape(log2_width, log2_height), turned, scan)
    pair, matrices, is_reduced = pair[::-1] if turned else pair, _squared(bank), bank.kept < bank.length
    if not is_small:
        on_dct = bank.primary is None and not head
        return Recipe(bank.count, matrices, (pair,), head, bank.length, is_reduced, on_dct)
    whole, support = np.repeat(_multiplied_out(pair, head)[None], bank.count, 0), matrices.shape[2]
    whole[:, :support] = _rounded(matrices.astype(np.int64) @ whole[0, :support])
    return Recipe(bank.count, whole, (), head, bank.length, is_reduced)


def _full_recipe(bank: Bank, turned: bool) -> Recipe:
    matrices = bank.integer[:, :MAX_COEFFICIENTS]
    count, rows, area = matrices.shape
    if turned:
        matrices = matrices.reshape(count, rows, bank.height, bank.width).swapaxes(2, 3).reshape(count, rows, area)
    if rows % GROUP:
        matrices = np.pad(matrices, ((0, 0), (0, -rows % GROUP), (0, 0)))
    return Recipe(count, matrices, learned=matrices.shape[1], is_reduced=rows < area)


def _head(bank: Bank, coded: tuple[int, int], turned: bool, scan: np.ndarray | None) -> tuple[int, ...]:
    """The lying raster indices of a secondary kernel's inputs."""
    columns, rows = coded
    if bank.length > columns * rows:
        raise SaabError(
            f"a secondary kernel has {bank.length} inputs, but only {columns * rows} coefficients are coded"
        )
    if scan is None and not turned:
        return ()
    y, x = np.divmod((diagonal(columns, rows) if scan is None else scan)[: bank.length], columns)
    return tuple((x * rows + y if turned else y * columns + x).tolist())


def _squared(bank: Bank) -> np.ndarray:
    """Secondary kernels with zeros for the rows that they lack, and the identity up to a whole group."""
    support = bank.length + -bank.length % GROUP
    if bank.kept == support:
        return bank.integer
    matrices = np.repeat(KERNEL_ONE * np.eye(support, dtype=np.int16)[None], bank.count, 0)
    matrices[:, : bank.length] = 0
    matrices[:, : bank.kept, : bank.length] = bank.integer
    return matrices
