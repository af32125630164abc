"""The DCT, the DST and the kernel products, both ways, against matrix products in 64 bits."""

from functools import partial

import numpy as np

from saabcodec import KernelSet
from saabcodec.common.matrices import dct_matrix
from saabcodec.common.scans import DIAGONAL, MIRRORED, block_scan
from saabcodec.hevc.picture import DCT, LEARNED
from saabcodec.hevc.transform.dct import DST_MATRIX, pair_layout
from saabcodec.hevc.transform.offers import FULL, SECONDARY, Offer
from saabcodec.hevc.transform.reconstruct import Block, add_residual
from saabcodec.kernels import Bank, to_integer
from saabcodec.native import I16, compiled, copy, unrolled
from saabenc.hevc.transform.forward import Matrices, apply_kernel, forward_dct, forward_pair, kernel_shift, new_matrices
from twins.harness import Twin, at_all_sizes, samples


def descale(values, shift):
    return np.clip((values + (1 << shift - 1)) >> shift, -32768, 32767)


def basis(log2):
    return DST_MATRIX if log2 == 2 else dct_matrix(1 << log2)


def random_kernels(log2, count=1):
    support = min(1 << 2 * log2, 64) if log2 < 4 else 48 * (log2 - 3)
    return to_integer(np.linalg.qr(np.random.default_rng(log2).normal(size=(count, support, support)))[0])


def offer_of(log2, kernel):
    rows, support = kernel.shape
    return Offer(kind=FULL if log2 <= 3 else SECONDARY, rows=rows, support=support, stride=support, mirrored=True)


@compiled
def forward(log2: int, residual: I16, bit_depth: int, out: I16, repeats: int) -> None:
    for size in unrolled(2, 6):
        for _ in range(repeats if log2 == size else 0):
            forward_dct(size, residual, True, bit_depth, out)


def forward_twin(log2, bit_depth):
    residual = samples(bit_depth, 1 << log2, 1 << log2) - samples(bit_depth, 1 << log2, 1 << log2, seed=1)
    out = np.zeros_like(residual)

    def fast(repeats):
        forward(log2, residual, bit_depth, out, repeats)
        return [out]

    return Twin(
        fast, lambda: [descale(basis(log2) @ descale(residual @ basis(log2).T, log2 + bit_depth - 9), log2 + 6)]
    )


@compiled
def separable(log2: int, pair: I16, residual: I16, bit_depth: int, out: I16, repeats: int) -> None:
    for size in unrolled(2, 6):
        for _ in range(repeats if log2 == size else 0):
            forward_pair(size, pair, residual, bit_depth, out)


def pair_twin(log2, bit_depth):
    size = 1 << log2
    residual = samples(bit_depth, size, size) - samples(bit_depth, size, size, seed=1)
    columns, rows = to_integer(np.linalg.qr(np.random.default_rng(log2).normal(size=(2, size, size)))[0])
    pair, out = np.ascontiguousarray(pair_layout(columns[None], rows[None])), np.zeros_like(residual)

    def fast(repeats):
        separable(log2, pair, residual, bit_depth, out, repeats)
        return [out]

    return Twin(fast, lambda: [descale(columns @ descale(residual.astype(int) @ rows.T, bit_depth + log2 - 3), 12)])


@compiled
def product(matrices: Matrices, offer: Offer, log2: int, inputs: I16, bit_depth: int, out: I16, repeats: int) -> None:
    for _ in range(repeats):
        apply_kernel(matrices, offer, 1, inputs, kernel_shift(offer, log2, bit_depth), out)


def product_twin(log2, bit_depth):
    kernels = random_kernels(log2, 2)
    inputs = samples(bit_depth, kernels.shape[1]) - (1 << bit_depth - 1)
    matrices = new_matrices(KernelSet([Bank(1 << log2, (0,), (), kernels)]))
    offer, out = offer_of(log2, kernels[0]), np.zeros_like(inputs)

    def fast(repeats):
        product(matrices, offer, log2, inputs, bit_depth, out, repeats)
        return [out]

    return Twin(fast, lambda: [descale(kernels[1].astype(int) @ inputs, 12 if log2 > 3 else bit_depth + log2 - 3)])


@compiled
def inverse(block: Block, levels: I16, prediction: I16, bit_depth: int, out: I16, repeats: int) -> None:
    for size in unrolled(2, 6):
        for _ in range(repeats if block.log2 == size else 0):
            copy(block.levels, levels, block.count)
            copy(out, prediction, 1 << (2 * size))
            add_residual(size, block, True, bit_depth, out, 1 << size)


def plain_inverse(log2, bit_depth, positions, levels, kernel):
    """qP is 22. A kernel is used on the transposed block."""
    size, scanned = 1 << log2, np.zeros(1 << 2 * log2, int)
    scanned[positions] = descale(levels.astype(int) * 16 * (64 << 3), bit_depth + log2 - 5)
    if kernel is not None and log2 <= 3:
        return descale(scanned @ kernel, 27 - bit_depth - log2).reshape(size, size).T
    if kernel is not None:
        scanned[: len(kernel)] = descale(scanned[: len(kernel)] @ kernel, 12)
    spectrum = scanned[np.argsort(block_scan(log2, DIAGONAL if kernel is None else MIRRORED))].reshape(size, size)
    return descale(descale(basis(log2).T @ spectrum, 7) @ basis(log2), 20 - bit_depth)


def inverse_twin(is_learned, is_sparse, log2, bit_depth):
    """The dense case has levels so large that every stage clips."""
    random, area = np.random.default_rng(log2), 1 << 2 * log2
    positions = random.permutation(min(area, 60))[:5] if is_sparse else random.permutation(area)
    levels = (random.integers(-9, 10, len(positions)) * (1 if is_sparse else 300)).astype(np.int16)
    kernel, prediction = random_kernels(log2)[0], samples(bit_depth, 1 << log2, 1 << log2)
    block = Block(log2=log2, qp=22, count=len(levels), kernel=kernel, offer=offer_of(log2, kernel))
    block.transform, block.positions[: len(levels)], out = LEARNED if is_learned else DCT, positions, prediction.copy()

    def fast(repeats):
        inverse(block, levels, prediction, bit_depth, out, repeats)
        return [out]

    def plain():
        residual = plain_inverse(log2, bit_depth, positions, levels, kernel if is_learned else None)
        return [np.clip(prediction + residual, 0, (1 << bit_depth) - 1)]

    return Twin(fast, plain)


TWINS = at_all_sizes("forward DCT", forward_twin) | at_all_sizes("kernel product", product_twin)
TWINS |= at_all_sizes("forward pair", pair_twin)
for is_learned, is_sparse in np.ndindex(2, 2):
    name = f"{('dense', 'sparse')[is_sparse]} inverse {('DCT', 'kernel')[is_learned]}"
    TWINS |= at_all_sizes(name, partial(inverse_twin, is_learned, is_sparse))
