"""What a kernel set gives the extended codec: kernels, predictors, filters and priors, checked and laid out."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.extended.entropy.coder import SYMBOLS, Coder
from saabcodec.extended.entropy.contexts import FIXED_CONTEXTS, PRIOR_QPS, blended_codes, distributions_of, even_codes
from saabcodec.extended.filters.alf import TAPS
from saabcodec.extended.filters.alf_classes import CLASSES
from saabcodec.extended.header import Header
from saabcodec.extended.picture import Picture, new_picture
from saabcodec.extended.predict.mip import Predictors, model_name, model_shape, predictor_table
from saabcodec.extended.shapes import SHAPE_COUNT
from saabcodec.extended.transform.offers import Table, index_contexts, transform_table
from saabcodec.kernels.model import KernelSet
from saabcodec.native import aligned_zeros, pointer

SHIPPED_SET = "extended-1"
FILTERS = ("filters.luma", "filters.chroma")
PRIORS, INDEX_PRIORS = "priors", "priors.kernels"
# The type and shape of each model that a picture may need
LAYOUTS: dict[str, tuple[str, tuple[int, ...]]] = {
    **{model_name(shape): ("int16", model_shape(shape)) for shape in range(SHAPE_COUNT)},
    **dict.fromkeys(FILTERS, ("int16", (CLASSES, TAPS))),
    PRIORS: ("uint8", (len(PRIOR_QPS), FIXED_CONTEXTS, SYMBOLS)),
}


def must_borrow(kernels: KernelSet) -> bool:
    return not LAYOUTS.keys() <= kernels.models.keys()


def index_symbols(kernels: KernelSet) -> list[int]:
    """How many values each context of the kernel indices can take."""
    counts = []
    for bank in kernels.banks:
        counts += [index_contexts(bank.count) - 1, *range(bank.count, 0, -SYMBOLS)]
    return counts


def check_model(arrays: Mapping[str, np.ndarray], name: str, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in arrays:
        raise SaabError(f"the kernel set lacks the model {name}; train it with saabtrain --codec extended")
    model = arrays[name]
    if (model.dtype, model.shape) != (dtype, shape):
        raise SaabError(f"the model {name} is {model.dtype} {model.shape}, not {dtype} {shape}; train the set again")
    return model


@dataclass(frozen=True, eq=False)
class Models:
    """A set, and the one that it borrows from, as pictures of one strategy use them."""

    kernels: KernelSet
    lender: KernelSet | None
    strategy: str
    only_kernel: int | None

    def __post_init__(self) -> None:
        for name, layout in LAYOUTS.items():
            check_model(self.arrays, name, *layout)

    @functools.cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        """The priors of a set's kernel indices are never lent."""
        lent = (
            {name: model for name, model in self.lender.models.items() if name != INDEX_PRIORS} if self.lender else {}
        )
        return lent | dict(self.kernels.models)

    @functools.cached_property
    def table(self) -> Table:
        return transform_table(self.kernels, self.strategy, self.only_kernel)

    @functools.cached_property
    def _predictors(self) -> Predictors:
        return predictor_table(self.arrays)

    def predictors(self, header: Header) -> Predictors:
        return self._predictors if "learned_prediction" in header.tools else predictor_table(None)

    def filters(self, layer: int) -> np.ndarray:
        return self.arrays[FILTERS[layer]]

    @functools.cached_property
    def first_distributions(self) -> Callable[[int], np.ndarray]:
        """Those that a picture starts with, by its QP."""
        counts = index_symbols(self.kernels)
        indices = np.broadcast_to(even_codes(counts), (len(PRIOR_QPS), len(counts), SYMBOLS))
        if INDEX_PRIORS in self.arrays:
            indices = check_model(self.arrays, INDEX_PRIORS, "uint8", indices.shape)
        priors = np.concatenate([self.arrays[PRIORS], indices], axis=1)
        return functools.lru_cache(8)(lambda qp: distributions_of(blended_codes(priors, qp)))

    def new_coder(self, header: Header) -> Coder:
        """With its distributions as a picture starts."""
        start = self.first_distributions(header.qp)
        distributions = aligned_zeros(start.shape, np.int32)
        distributions[:] = start
        return Coder(distributions=pointer(distributions), fast_shift=header.shifts[0], slow_shift=header.shifts[1])


def use_header(picture: Picture, header: Header) -> None:
    picture.qp, picture.chroma_qp_offset = header.qp, header.chroma_qp_offset
    picture.log2_max_block, picture.binary_depth = header.log2_max_block, header.binary_depths  # type: ignore[assignment]
    picture.has_qp_offsets, picture.is_cosited = "qp_offsets" in header.tools, is_cosited(header)
    for tool in ("trellis", "from_luma", "mixing", "transform_skip"):
        setattr(picture, tool, tool in header.tools)


def is_cosited(header: Header) -> bool:
    return header.format.chroma != "420" or header.format.chroma_siting % 2 == 0


def picture_for(header: Header) -> Picture:
    picture = new_picture(header.format.width, header.format.height, header.format.chroma, header.bit_depth)
    use_header(picture, header)
    return picture
