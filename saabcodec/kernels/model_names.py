"""The names of the models that the codecs know. A set's file may hold any, but a misspelt one would do nothing."""

from collections.abc import Iterable

from saabcodec.errors import SaabError
from saabcodec.limits import KERNEL_PRIORS

CONTEXTS_BY_QP = "contexts_by_qp"
CHOICE_CONTEXTS = "choice_contexts"
HEVC_MODELS = (CONTEXTS_BY_QP, CHOICE_CONTEXTS)


def is_kernel_prior(name: str) -> bool:
    return name in HEVC_MODELS or name.startswith(KERNEL_PRIORS)


def check_model_names(names: Iterable[str]) -> None:
    if not (others := sorted(set(names) - set(HEVC_MODELS))):
        return
    from saabcodec.extended.layouts import MODEL_NAMES  # only a set with its models waits for that codec's code

    if unknown := [name for name in others if name not in MODEL_NAMES]:
        raise SaabError(f"no codec has a model {unknown[0]}; the names are {', '.join((*HEVC_MODELS, *MODEL_NAMES))}")
