"""The codes that every context starts from, gathered from kernel sets. See "The range coder" in the format."""

from collections.abc import Mapping, Sequence

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import (
    ELEMENTS,
    JOINED_CONTEXTS,
    KERNEL_CONTEXTS,
    NEVER,
    PRIOR_QPS,
    STEPS_PER_OCTAVE,
    even_codes,
    kernel_contexts,
)
from saabcodec.extended.layouts import INDEX_PRIORS, PRIORS, check_model
from saabcodec.extended.picture import DCT, LEARNED, NOT_CODED, SKIP
from saabcodec.kernels.model import KernelSet
from saabcodec.limits import KERNEL_PRIORS

Arrays = Mapping[str, np.ndarray]
DCT_SHARE = 3  # in derived priors, the DCT is as likely as so many kernels


def index_symbols(kernels: KernelSet) -> list[int]:
    """How many values each context of the kernel indices can take."""
    return [count for bank in kernels.banks for count in (-(-bank.count // SYMBOLS), *range(bank.count, 0, -SYMBOLS))]


def _even(counts: list[int]) -> np.ndarray:
    return np.broadcast_to(even_codes(counts), (len(PRIOR_QPS), len(counts), SYMBOLS))


def _element_codes(name: str, sources: Sequence[Arrays]) -> np.ndarray:
    element = ELEMENTS[name]
    for models in sources:
        if f"{PRIORS}.{name}" in models:
            return models[f"{PRIORS}.{name}"].reshape(len(PRIOR_QPS), -1, SYMBOLS)
        if PRIORS in models and element.first < JOINED_CONTEXTS:
            return models[PRIORS][:, element.contexts]
    return np.tile(element.default_codes(), (len(PRIOR_QPS), 1, 1))


def fixed_codes(*sources: Arrays) -> np.ndarray:
    """(bands, FIXED_CONTEXTS, SYMBOLS): each element's from the first of some sets' models that has it."""
    return np.concatenate([_element_codes(name, sources) for name in ELEMENTS], axis=1)


def index_codes(kernels: KernelSet) -> np.ndarray:
    """Those of the kernel indices are never lent."""
    even = _even(index_symbols(kernels))
    return check_model(kernels.models, INDEX_PRIORS, "uint8", even.shape) if INDEX_PRIORS in kernels.models else even


def derive_kernel_priors(codes: np.ndarray, counts: np.ndarray) -> None:
    """Start the contexts of kernels as the DCT's do, and share the DCT's probability out by the numbers of kernels.

    `codes` are `fixed_codes`, and `counts` is `Table.counts`.
    """
    for name in ("level", "last_class", "last_offset"):
        families = _view(codes, name)
        families[:, [1, 3]] = families[:, [0, 2]]
    choices = _view(codes, "transform")  # [band][component class][shape][offer state][density][symbol]
    for state, dct_share in (1, DCT_SHARE), (2, 0):
        shares = np.zeros((*counts.shape[:2], SYMBOLS), int)
        shares[..., DCT], shares[..., LEARNED : LEARNED + counts.shape[2]] = dct_share, counts
        steps = np.where(shares, _steps(shares.sum(2, keepdims=True)) - _steps(shares), NEVER)
        derived = choices[:, :, :, 0, :, DCT, None] + steps[[0, 1, 1, 1], :, None]
        derived[..., [NOT_CODED, SKIP]] = choices[:, :, :, 0][..., [NOT_CODED, SKIP]]
        choices[:, :, :, state] = np.minimum(derived, NEVER)


def _view(codes: np.ndarray, name: str) -> np.ndarray:
    return codes[:, ELEMENTS[name].contexts].reshape(len(codes), *ELEMENTS[name].shape, SYMBOLS)


def _steps(weights: np.ndarray) -> np.ndarray:
    """No whole number up to the most kernels of an offer is within 0.0007 of a rounding boundary."""
    return np.rint(STEPS_PER_OCTAVE * np.log2(np.maximum(weights, 1))).astype(int)


def take_kernel_priors(codes: np.ndarray, kernels: KernelSet) -> None:
    """Those that were fitted to the set's own kernels come before any others."""
    for name in KERNEL_CONTEXTS:
        if (fitted := kernels.models.get(f"{KERNEL_PRIORS}.{name}")) is not None:
            codes[:, kernel_contexts(name)] = fitted


def as_models(codes: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `fixed_codes`."""
    later = {name: element for name, element in ELEMENTS.items() if element.first >= JOINED_CONTEXTS}
    return {PRIORS: codes[:, :JOINED_CONTEXTS]} | {
        f"{PRIORS}.{name}": codes[:, each.contexts].reshape(len(codes), *each.shape, SYMBOLS)
        for name, each in later.items()
    }
