"""What the kernels of one size and plane class act on: samples, or the first coefficients of a primary transform."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saabcodec.common.matrices import COEFFICIENT_BITS, dct_matrix
from saabcodec.common.scans import MIRRORED, block_scan
from saabcodec.hevc.transform.dct import DST_MATRIX
from saabcodec.kernels.model import KERNEL_ONE, Bank, to_integer
from saabcodec.vectors import transposed
from saabtrain.bases import as_kernel, diagonal_scan, line_graph, nearest_orthonormal
from saabtrain.hevc.extract import Blocks
from saabtrain.methods.price import run_costs, to_inputs
from saabtrain.methods.task import Sample

SUPPORT = 48  # K of a secondary kernel. On held-back blocks, 96 and 160 did no better.
TIES = {8: 1.0, 16: 0.8, 32: 0.25}  # of the primary `graph` at each size; `python -m saabtrain.tuning.rdot` fits them


@dataclass(frozen=True)
class Domain:
    size: int
    chroma: bool
    support: int  # K. With N*N, the inputs are samples.
    tie: float = 0.0  # the primary is `line_graph(size, tie)` both ways; with 0 it is HEVC's own

    @property
    def is_secondary(self) -> bool:
        return self.support < self.size**2

    @property
    def row_type(self) -> np.dtype:
        """Of a kept block. Under another primary, the DCT's cost cannot be had from the inputs, so it is kept too."""
        rival = [("rival", "<f4")] if self.tie else []
        return np.dtype([("inputs", "<i2", (self.support,)), ("step", "<f4"), ("rank", "<f4"), *rival])

    @cached_property
    def fixed_line(self) -> np.ndarray:
        return hevc_line(self.size, self.chroma)

    @cached_property
    def line(self) -> np.ndarray:
        """The primary transform of a column or a row."""
        return line_graph(self.size, self.tie) if self.tie else self.fixed_line

    @property
    def primary(self) -> np.ndarray | None:
        """As a bank has it."""
        return np.tile(to_integer(self.line).ravel(), 2) if self.tie else None

    @property
    def mirror_order(self) -> np.ndarray:
        """The order of a block's inputs that gives those of its transpose."""
        if not self.is_secondary:
            return np.array(transposed(self.size))
        turned = block_scan(self.size.bit_length() - 1, MIRRORED)[: self.support]
        return np.argsort(diagonal_scan(self.size))[list(turned)]

    def rows(self, blocks: Blocks, chosen: np.ndarray, bit_depth: int) -> np.ndarray:
        """Some blocks as they are kept, but for their rank. Coefficients have the scale of HEVC's."""
        samples = blocks.inputs[chosen]
        rows = np.empty(len(samples), self.row_type)
        if not self.is_secondary:
            rows["inputs"], rows["step"] = samples, blocks.step
            return rows
        scale = 2.0 ** (COEFFICIENT_BITS - bit_depth) / self.size
        coefficients = _spectra(samples, self.line, scale)
        rows["inputs"], rows["step"] = coefficients[:, : self.support], blocks.step * scale
        if self.tie:
            per_step = 1 / rows["step"]
            _, head_last_cost = run_costs(coefficients, per_step, 0, self.support)
            tail, tail_last_cost = run_costs(coefficients, per_step, self.support)
            whole_dct = run_costs(_spectra(samples, self.fixed_line, scale), per_step).sum(0)
            rows["rival"] = whole_dct - tail - np.maximum(tail_last_cost - head_last_cost, 0)
        return rows

    def sample(self, rows: np.ndarray) -> Sample:
        """Kept blocks, as a method takes them."""
        return Sample(np.ascontiguousarray(rows["inputs"]), 1 / rows["step"], rows["rival"] if self.tie else None)

    def holds(self, bank: Bank) -> bool:
        """Whether a bank's kernels are square matrices on these very inputs."""
        kind = "secondary" if self.is_secondary else "full"
        if (bank.kind, bank.kept, bank.length) != (kind, self.support, self.support):
            return False
        ours, theirs = self.primary, bank.primary
        return ours is theirs if ours is None or theirs is None else np.array_equal(ours, theirs)

    def adopt(self, bank: Bank) -> np.ndarray:
        """The (K, K) kernels on these inputs whose leading rows are nearest to those of a bank of any kind."""
        if self.holds(bank):
            return bank.basis
        forward = as_kernel(self.line, self.line, self.support) if self.is_secondary else np.eye(self.support)
        wanted = [np.vstack([rows @ forward.T, np.eye(self.support)]) for rows in _on_samples(bank, self.fixed_line)]
        return np.array([np.linalg.qr(rows[: self.support].T)[0].T for rows in wanted])


def hevc_line(size: int, chroma: bool) -> np.ndarray:
    return nearest_orthonormal((DST_MATRIX if size == 4 and not chroma else dct_matrix(size)).astype(float))


def _spectra(samples: np.ndarray, line: np.ndarray, scale: float) -> np.ndarray:
    size, matrix = len(line), line.astype(np.float32)
    across = samples.reshape(-1, size).astype(np.float32) @ (matrix.T * np.float32(scale))
    spectra = to_inputs(matrix @ across.reshape(-1, size, size)).reshape(-1, size * size)
    return spectra.take(diagonal_scan(size), axis=1)


def _on_samples(bank: Bank, fixed_line: np.ndarray) -> list[np.ndarray]:
    """Each kernel's rows, on raster samples."""
    if bank.kind == "separable":
        return [as_kernel(*pair) for pair in zip(*bank.pair(bank.basis), strict=True)]
    if bank.kind == "full":
        return list(bank.basis)
    pair = (fixed_line, fixed_line) if bank.primary is None else bank.pair(bank.primary / KERNEL_ONE)
    return list(bank.basis @ as_kernel(*pair, bank.length))
