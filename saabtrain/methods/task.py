"""What a method is given for one bank, and what it gives back: `fit(task: Task) -> Fitted`."""

from dataclasses import dataclass

import numpy as np

from saabtrain.bases import Pair, as_kernel


@dataclass(frozen=True)
class Sample:
    """Training blocks of one group, as its kernels see them."""

    inputs: np.ndarray  # int16 (n, K), in C order
    per_step: np.ndarray  # float32: 1 over each block's quantiser step
    rival_costs: np.ndarray | None = None  # what a kernel must beat, where the rival is no matrix on these inputs

    def __len__(self) -> int:
        return len(self.inputs)

    def head(self, count: int) -> "Sample":
        costs = None if self.rival_costs is None else self.rival_costs[:count]
        return Sample(self.inputs[:count], self.per_step[:count], costs)

    def in_steps(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Blocks in units of their quantiser step, in which all QPs pool."""
        return self.inputs[chosen] * self.per_step[chosen, None]


@dataclass(frozen=True)
class Task:
    sample: Sample
    fixed: Pair  # the codec's own transform of these blocks
    scan: np.ndarray  # the raster index of each of its coefficients
    secondary: bool  # the inputs are coefficients, not samples
    count: int  # of kernels
    iterations: int
    start: np.ndarray | None = None  # the kernels so far
    anchors: np.ndarray | None = None  # those that the user started from
    span: tuple[float, float] = (0.0, 1.0)  # how far the run has come before this fit, and after it
    unit: float = 1.0  # the sample value of an input of 1

    @property
    def blocks(self) -> np.ndarray:
        """(n, H, W) in sample values, if the inputs are samples."""
        return self.sample.inputs.reshape(-1, *map(len, self.fixed)) * self.unit

    @property
    def rival(self) -> np.ndarray:
        """The transform without a kernel, as a (K, K) kernel."""
        if self.secondary:
            return np.eye(self.sample.inputs.shape[1])
        return as_kernel(*self.fixed, self.scan)


@dataclass(frozen=True)
class Fitted:
    kernels: np.ndarray  # orthonormal floats (n, R, K), or (n, H*H + W*W) for separable pairs
    energy: np.ndarray | None = None  # (n, R)
    bias: float = 0.0


def mean_squares(blocks: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return np.square(blocks @ kernel.T).sum(0) / max(len(blocks), 1)
