"""The encoder's model of which splits are worth a trial, from searches that try far more of them.

It is a negative binomial regression of a trial's gain in bits, by iterated least squares. Unlike Poisson's, it minds
the many small gains, among which the decision falls, more than the few large ones.
"""

import numpy as np

from saabcodec.extended.picture import SPLIT_KINDS
from saabenc.extended.search.split_features import SPLIT_FEATURES, at
from saabenc.extended.split_model import SPLIT_ONE, SPLITS_SHAPE

MAX_SAMPLES = 1_500_000  # the newest are kept
MOST_OF_A_MODEL = 60_000
DISPERSION = 2.0  # in bits: larger expected gains count no more than this one
RIDGE = 5.0
ITERATIONS = 8
FEW_SAMPLES = 50


def _regress(samples: np.ndarray, prior: np.ndarray | None) -> np.ndarray:
    """Weights whose product with the features is the natural logarithm of the expected gain."""
    features, gains = samples[:, :SPLIT_FEATURES].astype(float), samples[:, -1].astype(float)
    prior = np.zeros(SPLIT_FEATURES) if prior is None else prior
    logarithms = np.log((gains + gains.mean() + 0.01) / 2)
    for _ in range(ITERATIONS):
        means = np.exp(logarithms)
        weighted = features.T * (means / (1 + means / DISPERSION))
        targets = logarithms + np.minimum(gains / means - 1, 100)
        weights = np.linalg.solve(
            weighted @ features + RIDGE * np.eye(SPLIT_FEATURES), weighted @ targets + RIDGE * prior
        )
        logarithms = np.clip(features @ weights, -12, 12)
    return weights


def fit_splits(samples: np.ndarray) -> np.ndarray:
    """Each shape's model leans on that of all shapes. One that has too few samples always says yes."""
    models, fitted = samples[:, SPLIT_FEATURES].astype(int), np.zeros((np.prod(SPLITS_SHAPE[:-1]), SPLIT_FEATURES))
    fitted[:, at("constant")] = 16
    for split in range(SPLIT_KINDS):
        of_split = np.flatnonzero(models % SPLIT_KINDS == split)
        if len(of_split) < FEW_SAMPLES:
            continue
        overall = _regress(samples[of_split[:: len(of_split) // MOST_OF_A_MODEL + 1]], None)
        for model in range(split, len(fitted), SPLIT_KINDS):
            own = of_split[models[of_split] == model][:MOST_OF_A_MODEL]
            if len(own) >= FEW_SAMPLES:
                fitted[model] = _regress(samples[own], overall)
    return np.clip(np.rint(fitted / np.log(2) * SPLIT_ONE), -32767, 32767).astype(np.int16).reshape(SPLITS_SHAPE)
