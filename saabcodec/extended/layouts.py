"""The models that a kernel set may hold for the extended codec: their names, types and shapes."""

from collections.abc import Mapping

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import ELEMENTS, JOINED_CONTEXTS, KERNEL_CONTEXTS, PRIOR_QPS, kernel_contexts
from saabcodec.extended.entropy.dimd import ROW_COUNT
from saabcodec.extended.filters.alf import TAPS
from saabcodec.extended.filters.alf_classes import CLASSES
from saabcodec.extended.predict.mip import model_name, model_shape
from saabcodec.extended.shapes import MODE_COUNT, SHAPE_COUNT
from saabcodec.limits import KERNEL_PRIORS

Layout = tuple[str, tuple[int, ...]]

FILTERS = ("filters.luma", "filters.chroma")
MODE_COSTS = "mode_costs"
PRIORS, INDEX_PRIORS, SPLITS = "priors", KERNEL_PRIORS, "splits"
# A set that lacks one of these borrows it.
LAYOUTS: dict[str, Layout] = {
    **{model_name(shape): ("int16", model_shape(shape)) for shape in range(SHAPE_COUNT)},
    **dict.fromkeys(FILTERS, ("int16", (CLASSES, TAPS))),
    PRIORS: ("uint8", (len(PRIOR_QPS), JOINED_CONTEXTS, SYMBOLS)),
}
# Without one of these, its tool is off, or its syntax element has its default.
OPTIONAL_LAYOUTS: dict[str, Layout] = {
    MODE_COSTS: ("uint8", (ROW_COUNT, MODE_COUNT)),
    **{f"{PRIORS}.{name}": ("uint8", (len(PRIOR_QPS), *each.shape, SYMBOLS)) for name, each in ELEMENTS.items()},
    **{
        f"{KERNEL_PRIORS}.{name}": ("uint8", (len(PRIOR_QPS), *kernel_contexts(name).shape, SYMBOLS))
        for name in KERNEL_CONTEXTS
    },
}
MODEL_NAMES = (*LAYOUTS, *OPTIONAL_LAYOUTS, INDEX_PRIORS, SPLITS)  # the last two are checked where they are used


def check_model(arrays: Mapping[str, np.ndarray], name: str, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in arrays:
        raise SaabError(f"the kernel set lacks the model {name}; train it with saabtrain --codec extended")
    model = arrays[name]
    if (model.dtype, model.shape) != (dtype, shape):
        raise SaabError(f"the model {name} is {model.dtype} {model.shape}, not {dtype} {shape}; train the set again")
    return model
