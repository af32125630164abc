"""Secondary kernels, like LFNST: a non-separable matrix B on the lowest K coefficients of a primary transform.

    coefficients[:R] = B @ primary(block)[:K]

VVC's are 16x16 or 16x48 on the DCT, and every other coefficient is zero. Ours have any R, K and primary, and the
coefficients from K on stay as they are.
"""

import numpy as np

from saabcodec.common.scans import GROUP
from saabcodec.errors import SaabError
from saabcodec.extended.shapes import LOG2_SMALL
from saabcodec.extended.transform.recipes import Recipe, multiplied_out, rounded
from saabcodec.extended.transform.scans import coded_shape, diagonal
from saabcodec.extended.transform.sinusoids import dct_pair
from saabcodec.kernels.model import KERNEL_ONE, Bank


def secondary_recipe(bank: Bank, turned: bool, scan: np.ndarray | None) -> Recipe:
    """`scan` replaces the diagonal one."""
    log2_width, log2_height = bank.width.bit_length() - 1, bank.height.bit_length() - 1
    pair = dct_pair(log2_width, log2_height, bank.planes != "chroma")
    if bank.primary is not None:
        columns, rows = bank.pair(bank.primary[None])
        pair = columns[0], rows[0]
    head = _head(bank, coded_shape(log2_width, log2_height), turned, scan)
    pair, matrices, is_reduced = pair[::-1] if turned else pair, _squared(bank), bank.kept < bank.length
    if log2_width + log2_height > LOG2_SMALL:
        on_dct = bank.primary is None and not head
        return Recipe(bank.count, matrices, (pair,), head, bank.length, is_reduced, on_dct)
    whole, support = np.repeat(multiplied_out(pair, head)[None], bank.count, 0), matrices.shape[2]
    whole[:, :support] = rounded(matrices.astype(np.int64) @ whole[0, :support])
    return Recipe(bank.count, whole, (), head, bank.length, is_reduced)


def _head(bank: Bank, coded: tuple[int, int], turned: bool, scan: np.ndarray | None) -> tuple[int, ...]:
    """The canonical raster indices of a secondary kernel's inputs."""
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
