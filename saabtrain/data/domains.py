"""What the kernels of one shape and plane class act on: samples, or the first coefficients of a primary transform."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saabcodec.common.matrices import COEFFICIENT_BITS
from saabcodec.kernels.model import KERNEL_ONE, Bank, KernelSet, to_integer
from saabtrain.bases import Pair, as_kernel, line_graph
from saabtrain.data.blocks import Blocks, BlockSource
from saabtrain.data.groups import Group
from saabtrain.methods.price import run_costs, to_inputs
from saabtrain.methods.task import Sample
from saabtrain.options import Recipe, Shape

SUPPORT = 48  # K of a secondary kernel. On held-back blocks, 96 and 160 did no better.
# Of the primary `graph` along each side; `python -m saabtrain.tuning.rdot` fits them
TIES = {8: 1.0, 16: 0.8, 32: 0.25, 64: 0.1}


class Geometry(ABC):
    """What the trainer must know of a codec's blocks."""

    codec: str
    modes: int  # that a bank can serve
    last_angle: int
    depth: int | None = None  # at which it codes residuals; None for the input's
    least_blocks_per_row = 0  # a group with fewer keeps the DCT

    @abstractmethod
    def line(self, side: int, chroma: bool) -> np.ndarray:
        """Its own transform of a column or a row."""

    @abstractmethod
    def scan(self, shape: Shape) -> np.ndarray:
        """The raster index of each coefficient that is coded."""

    @abstractmethod
    def step(self, qp: int) -> float:
        """Of the quantiser, in 8-bit sample values."""

    @abstractmethod
    def domains(self, recipe: Recipe, start: KernelSet | None) -> list["Domain"]:
        """Luma's, then chroma's."""

    @abstractmethod
    def groups(self, recipe: Recipe, domain: "Domain") -> tuple[Group, ...]:
        """The method's own."""

    def blocks_for(self, domain: "Domain", source: BlockSource) -> Blocks:
        return source(domain.shape, domain.chroma)


@dataclass(frozen=True)
class Domain:
    geometry: Geometry
    shape: Shape
    chroma: bool
    support: int  # K. With H*W, the inputs are samples.
    ties: tuple[float, ...] = ()  # of `line_graph`, down and across; without them the primary is the codec's own
    is_folded: bool = False  # it also holds, transposed, the blocks that its banks serve as mirrored
    keeps_origin: bool = False  # of each block, for people to look at

    @classmethod
    def whole(cls, geometry: Geometry, shape: Shape, chroma: bool = False) -> "Domain":
        return cls(geometry, shape, chroma, math.prod(shape))

    def secondary(self, support: int, is_graph: bool) -> "Domain":
        return replace(self, support=support, ties=tuple(TIES[side] for side in self.shape[::-1] if is_graph))

    @property
    def served_shapes(self) -> tuple[Shape, ...]:
        width, height = self.shape
        return (self.shape, (height, width)) if self.is_folded and width != height else (self.shape,)

    @property
    def is_secondary(self) -> bool:
        return self.support < math.prod(self.shape)

    @property
    def row_type(self) -> np.dtype:
        """Of a kept block. Under another primary, the DCT's cost cannot be had from the inputs, so it is kept too."""
        rival = [("rival", "<f4")] if self.ties else []
        origin = [("qp", "u1"), ("bit_depth", "u1"), ("coded", "?")] if self.keeps_origin else []
        return np.dtype([("inputs", "<i2", (self.support,)), ("step", "<f4"), ("rank", "<f4"), *rival, *origin])

    @cached_property
    def scan(self) -> np.ndarray:
        return self.geometry.scan(self.shape)

    @property
    def frequencies(self) -> np.ndarray:
        """The row and the column of each input of a secondary kernel."""
        return np.array(np.divmod(self.scan[: self.support], self.shape[0]))

    @cached_property
    def fixed_pair(self) -> Pair:
        width, height = self.shape
        return self.geometry.line(height, self.chroma), self.geometry.line(width, self.chroma)

    @cached_property
    def pair(self) -> Pair:
        """The primary transform."""
        if not self.ties:
            return self.fixed_pair
        return line_graph(self.shape[1], self.ties[0]), line_graph(self.shape[0], self.ties[1])

    @property
    def primary(self) -> np.ndarray | None:
        """As a bank has it."""
        return np.concatenate([to_integer(matrix).ravel() for matrix in self.pair]) if self.ties else None

    @property
    def mirror_order(self) -> np.ndarray:
        """The order of a square block's inputs that gives those of its transpose."""
        side = self.shape[0]
        if not self.is_secondary:
            return np.arange(self.support).reshape(side, side).T.ravel()
        y, x = self.frequencies
        return np.argsort(self.scan)[x * side + y]

    def rows(self, blocks: Blocks, chosen: np.ndarray) -> np.ndarray:
        """Some blocks as they are kept, but for their rank and origin. Coefficients have the scale of HEVC's."""
        samples = blocks.inputs[chosen]
        rows = np.zeros(len(samples), self.row_type)
        if not self.is_secondary:
            rows["inputs"], rows["step"] = samples, blocks.step
            return rows
        scale = 2.0 ** (COEFFICIENT_BITS - blocks.bit_depth) / math.sqrt(math.prod(self.shape))
        coefficients = self._spectra(samples, self.pair, scale)
        rows["inputs"], rows["step"] = coefficients[:, : self.support], blocks.step * scale
        if self.ties:
            per_step = 1 / rows["step"]
            _, head_last_cost = run_costs(coefficients, per_step, 0, self.support)
            tail, tail_last_cost = run_costs(coefficients, per_step, self.support)
            whole_dct = run_costs(self._spectra(samples, self.fixed_pair, scale), per_step).sum(0)
            rows["rival"] = whole_dct - tail - np.maximum(tail_last_cost - head_last_cost, 0)
        return rows

    def _spectra(self, samples: np.ndarray, pair: Pair, scale: float) -> np.ndarray:
        (width, height), (columns, rows) = self.shape, (matrix.astype(np.float32) for matrix in pair)
        across = samples.reshape(-1, width).astype(np.float32) @ (rows.T * np.float32(scale))
        return (
            to_inputs(columns @ across.reshape(-1, height, width)).reshape(-1, width * height).take(self.scan, axis=1)
        )

    def sample(self, rows: np.ndarray) -> Sample:
        """Kept blocks, as a method takes them."""
        return Sample(np.ascontiguousarray(rows["inputs"]), 1 / rows["step"], rows["rival"] if self.ties else None)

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
        forward = as_kernel(*self.pair, self.scan[: self.support]) if self.is_secondary else np.eye(self.support)
        wanted = [np.vstack([rows @ forward.T, np.eye(self.support)]) for rows in self._on_samples(bank)]
        return np.array([np.linalg.qr(rows[: self.support].T)[0].T for rows in wanted])

    def _on_samples(self, bank: Bank) -> list[np.ndarray]:
        """Each kernel's rows, on raster samples."""
        if bank.kind == "separable":
            return [as_kernel(*pair, self.scan) for pair in zip(*bank.pair(bank.basis), strict=True)]
        if bank.kind == "full":
            return list(bank.basis)
        pair = self.fixed_pair if bank.primary is None else bank.pair(bank.primary / KERNEL_ONE)
        return list(bank.basis @ as_kernel(*pair, self.scan[: bank.length]))
