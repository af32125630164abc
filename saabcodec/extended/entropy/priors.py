"""The codes that every context starts from, gathered from kernel sets. See "The range coder" in the format."""

from collections.abc import Mapping, Sequence

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import ELEMENTS, JOINED_CONTEXTS, PRIOR_QPS, even_codes
from saabcodec.extended.layouts import INDEX_PRIORS, PRIORS, check_model
from saabcodec.kernels.model import KernelSet

Arrays = Mapping[str, np.ndarray]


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
    return _even([element.values] * (element.contexts.stop - element.first))


def fixed_codes(*sources: Arrays) -> np.ndarray:
    """(bands, FIXED_CONTEXTS, SYMBOLS): each element's from the first of some sets' models that has it."""
    return np.concatenate([_element_codes(name, sources) for name in ELEMENTS], axis=1)


def index_codes(kernels: KernelSet) -> np.ndarray:
    """Those of the kernel indices are never lent."""
    even = _even(index_symbols(kernels))
    return check_model(kernels.models, INDEX_PRIORS, "uint8", even.shape) if INDEX_PRIORS in kernels.models else even


def as_models(codes: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `fixed_codes`."""
    later = {name: element for name, element in ELEMENTS.items() if element.first >= JOINED_CONTEXTS}
    return {PRIORS: codes[:, :JOINED_CONTEXTS]} | {
        f"{PRIORS}.{name}": codes[:, each.contexts].reshape(len(codes), *each.shape, SYMBOLS)
        for name, each in later.items()
    }
