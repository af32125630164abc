"""The distributions that a picture starts with, from counts of the symbols that the encoder wrote."""

from collections.abc import Sequence

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import ELEMENTS, FIXED_CONTEXTS, NEVER, PRIOR_QPS, STEPS_PER_OCTAVE, even_codes
from saabcodec.extended.picture import BT_HOR, SPLIT_KINDS, TT_HOR

PARENT_COUNT = 24.0  # what a coarser context's distribution counts for
INDEX_COUNT = 100.0  # and the even one, for a kernel's index
SCALING_COUNT, SCALING_STEPS = 8.0, 2  # see `adapt_priors`: a symbol that is rarer than this count hardly moves
MEMORY = 0.25  # what a round's counts count for in the next


def first_priors() -> np.ndarray:
    """Before anything is counted: an element's default, or else each symbol is half as likely as the one before."""
    codes = np.tile(np.arange(SYMBOLS) * STEPS_PER_OCTAVE // 2, (FIXED_CONTEXTS, 1))
    for element in ELEMENTS.values():
        if element.default:
            codes[element.contexts] = element.default()
    return np.broadcast_to(codes, (len(PRIOR_QPS), FIXED_CONTEXTS, SYMBOLS)).astype(np.uint8)


def with_ternary_splits(split: np.ndarray) -> np.ndarray:
    """Codes of the element "split", with each ternary split a little rarer than the binary one."""
    codes = split.copy()
    codes[..., TT_HOR:SPLIT_KINDS] = np.minimum(split[..., BT_HOR:TT_HOR].astype(int) + STEPS_PER_OCTAVE, NEVER)
    return codes


def band_shares(qp: int) -> np.ndarray:
    """How much a picture counts for each of PRIOR_QPS."""
    return np.array([np.interp(qp, PRIOR_QPS, row) for row in np.eye(len(PRIOR_QPS))])


def _shares(codes: np.ndarray) -> np.ndarray:
    weights = np.exp2(codes / -STEPS_PER_OCTAVE)
    return weights / weights.sum(-1, keepdims=True)


def _drawn_to(counts: np.ndarray, parent: np.ndarray, weight: float) -> np.ndarray:
    return (counts + weight * parent) / (counts.sum(-1, keepdims=True) + weight)


def _codes(shares: np.ndarray) -> np.ndarray:
    octaves = np.log2(shares.max(-1, keepdims=True) / np.maximum(shares, 1e-30))
    return np.minimum(np.rint(octaves * STEPS_PER_OCTAVE), NEVER).astype(np.uint8)


def fit_priors(counts: np.ndarray, start: np.ndarray | None) -> np.ndarray:
    """From (bands, FIXED_CONTEXTS, SYMBOLS) counts. A context leans on `start`, or on ever coarser contexts."""
    if start is not None:
        return _codes(_drawn_to(counts, _shares(start), 8 * PARENT_COUNT))
    fitted = []
    for element in ELEMENTS.values():
        own = counts[:, element.contexts].reshape(len(counts), *element.shape, SYMBOLS)
        shares = _shares(even_codes([element.values])[0])
        if element.default:  # it knows more of a context than the others of its element do
            shares = _shares(element.default()).reshape(own.shape[1:])
        for pooled in range(1 if element.default else len(element.shape) + 1, -1, -1):
            shares = _drawn_to(own.sum(tuple(range(pooled)), keepdims=True), shares, PARENT_COUNT)
        fitted.append(shares.reshape(len(counts), -1, SYMBOLS))
    return _codes(np.concatenate(fitted, axis=1))


def fit_index_priors(counts: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A band leans on all bands, and they on the codes `start`."""
    overall = _drawn_to(counts.sum(0), _shares(start), INDEX_COUNT)
    return _codes(_drawn_to(counts, overall, INDEX_COUNT))


def adapt_priors(counts: np.ndarray, start: np.ndarray, shared_axes: Sequence[int]) -> np.ndarray:
    """Codes `start` of one element, (bands, its indices..., SYMBOLS), moved as far as a few pictures' counts can say.

    Most contexts have no count, so all move together first: each symbol's share is scaled by how much more often it
    was counted than expected. That is done again in ever smaller groups, by freeing the `shared_axes` one by one.
    """
    shares, totals = _shares(start), counts.sum(-1, keepdims=True)
    for freed in range(len(shared_axes)):
        axes = tuple(shared_axes[freed:])
        for _ in range(SCALING_STEPS):
            counted, expected = (each.sum(axes, keepdims=True) for each in (counts, shares * totals))
            shares = shares * (counted + SCALING_COUNT) / (expected + SCALING_COUNT)
            shares /= shares.sum(-1, keepdims=True)
    return _codes(_drawn_to(counts, shares, 8 * PARENT_COUNT))
