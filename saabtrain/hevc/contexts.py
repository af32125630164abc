"""The initial CABAC states of a set's own contexts, from the bins that the encoder coded with it."""

import numpy as np

from saabcodec.hevc.entropy import contexts
from saabcodec.limits import MAX_QP
from saabenc.hevc.entropy.cabac import ONE_PROBABILITY
from saabtrain.hevc.collect import Tallies

STATES = 126  # the last pair is reserved for the end of a slice
PRIOR_BINS = 4  # the state that a context had before counts as this many bins
POOLED_BINS = 16  # and, in one band of QPs, its state over all QPs as this many
BANDS = 9
BAND_QPS = tuple((2 * band + 1) * (MAX_QP + 1) // (2 * BANDS) for band in range(BANDS))  # the middle of each


def fit_contexts(tallies: Tallies, start: np.ndarray | None, colour: bool) -> np.ndarray:
    """The state that starts each learned context nearest to its share of 1s. Unless it was coded, chroma has luma's."""
    if not tallies:
        return np.zeros(contexts.LEARNED_CONTEXTS, np.uint8) if start is None else start
    return _nearest_states(np.sum(list(tallies.values()), axis=0), start, PRIOR_BINS, colour)


def fit_contexts_by_qp(tallies: Tallies, pooled: np.ndarray, colour: bool) -> np.ndarray:
    """A row for each band, from tallies at BAND_QPS."""
    return np.array([_nearest_states(tallies[qp], pooled, POOLED_BINS, colour) for qp in BAND_QPS])


def fit_choice_contexts(tallies: Tallies, start: np.ndarray) -> np.ndarray:
    """The trees alone. A context with few bins follows the same node in the other trees of its block size."""
    trees = slice(contexts.KERNEL_CHOICE, contexts.OWN_COEFFICIENTS)
    shape = -1, contexts.MODE_CLASSES + 1, contexts.TREE_NODES
    counts = np.sum(list(tallies.values()), axis=0)[trees].reshape(*shape, 2)
    before = ONE_PROBABILITY[start].reshape(shape)
    pooled = _share_of_ones(counts.sum(1, keepdims=True), before, PRIOR_BINS)
    return _nearest(_share_of_ones(counts, pooled, POOLED_BINS).ravel())


def _share_of_ones(counts: np.ndarray, prior: np.ndarray, prior_bins: int) -> np.ndarray:
    return (counts[..., 1] + prior_bins * prior) / (counts.sum(-1) + prior_bins)


def _nearest(ones: np.ndarray) -> np.ndarray:
    return np.abs(ones[:, None] - ONE_PROBABILITY[:STATES]).argmin(1).astype(np.uint8)


def _nearest_states(counts: np.ndarray, start: np.ndarray | None, prior_bins: int, colour: bool) -> np.ndarray:
    states = _nearest(_share_of_ones(counts, ONE_PROBABILITY[contexts.initial_states(0, start)], prior_bins))
    if not colour:
        luma, chroma = np.split(states[contexts.OWN_COEFFICIENTS :], 2)
        chroma[:] = luma
    return states[contexts.HEVC_CONTEXTS :]
