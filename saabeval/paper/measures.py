"""The paper's measures of a transform. Each takes coefficients of shape (blocks, K), without Saab's bias."""

import math
from dataclasses import dataclass

import numpy as np

LAMBDA_FACTOR = 0.57
LEAST_VARIANCE = 1e-12


def energy_compaction(coefficients: np.ndarray) -> np.ndarray:
    """The share of all energy that the first 1, 2, ... K coefficients hold."""
    running = np.square(coefficients).sum(0).cumsum()
    return running / running[-1]


def decorrelation_cost(coefficients: np.ndarray) -> float:
    """C(y): the sum of |E[y_i y_j]| over i != j. The paper takes the means as zero."""
    moments = np.abs(coefficients.T @ coefficients) / len(coefficients)
    np.fill_diagonal(moments, 0)
    return float(moments.sum())


def kappa(variance: float, qp: int) -> float:
    """The paper's RD cost of a Laplacian coefficient, with its rate in bits."""
    step, multiplier = 2 ** ((qp - 4) / 6), LAMBDA_FACTOR * 2 ** ((qp - 12) / 3)
    bits = math.log2(max(math.sqrt(2 * variance) * math.e / step, 1))
    return variance * step**2 / (12 * variance + step**2) + multiplier * bits


def coding_gain(coefficients: np.ndarray) -> float:
    """The arithmetic over the geometric mean of the coefficients' variances, in dB."""
    variances = np.maximum(coefficients.var(0), LEAST_VARIANCE)
    return float(10 * (np.log10(variances.mean()) - np.log10(variances).mean()))


@dataclass(frozen=True)
class Fits:
    """The Laplace and Gauss densities of greatest likelihood."""

    median: float
    spread: float  # the mean distance from the median
    mean: float
    deviation: float

    @classmethod
    def of(cls, values: np.ndarray) -> "Fits":
        median, least = float(np.median(values)), math.sqrt(LEAST_VARIANCE)
        spread = max(float(np.abs(values - median).mean()), least)
        return cls(median, spread, float(values.mean()), max(float(values.std()), least))

    def laplace(self, values: np.ndarray) -> np.ndarray:
        return np.exp(-np.abs(values - self.median) / self.spread) / (2 * self.spread)

    def gauss(self, values: np.ndarray) -> np.ndarray:
        return np.exp(-np.square((values - self.mean) / self.deviation) / 2) / (self.deviation * math.sqrt(math.tau))

    @property
    def laplace_bits(self) -> float:
        """The mean negative log-likelihood of the fitted values."""
        return math.log2(2 * math.e * self.spread)

    @property
    def gauss_bits(self) -> float:
        return math.log2(math.sqrt(math.tau * math.e) * self.deviation)
