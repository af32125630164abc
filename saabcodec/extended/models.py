"""What a kernel set gives the extended codec: kernels, predictors, filters and priors, checked and laid out."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from saabcodec.common.layout import laid_out
from saabcodec.errors import SaabError
from saabcodec.extended.entropy.coder import Coder
from saabcodec.extended.entropy.contexts import blended_codes, distributions_of
from saabcodec.extended.entropy.dimd import padded_costs
from saabcodec.extended.entropy.priors import derive_kernel_priors, fixed_codes, index_codes, take_kernel_priors
from saabcodec.extended.header import LENDERS, Header
from saabcodec.extended.layouts import FILTERS, LAYOUTS, MODE_COSTS, OPTIONAL_LAYOUTS, check_model
from saabcodec.extended.picture import Picture, new_picture
from saabcodec.extended.predict.mip import Predictors, model_name, predictor_table
from saabcodec.extended.shapes import SHAPE_COUNT
from saabcodec.extended.tools import TOOLS, flag_bit
from saabcodec.extended.transform.offers import Table, transform_table
from saabcodec.kernels.model import KernelSet
from saabcodec.native import aligned_zeros, pointer

SHIPPED_SET = LENDERS[-1]


def must_borrow(kernels: KernelSet) -> bool:
    return not LAYOUTS.keys() <= kernels.models.keys()


@dataclass(frozen=True, eq=False)
class Models:
    """A set, and the one that it borrows from, as pictures of one strategy use them."""

    kernels: KernelSet
    lender: KernelSet | None
    strategy: str
    only_kernel: int | None
    derives_priors: bool = False  # of its kernels, from the DCT's

    def __post_init__(self) -> None:
        for name, layout in LAYOUTS.items():
            check_model(self.arrays, name, *layout)
        for name in OPTIONAL_LAYOUTS.keys() & self.arrays.keys():
            check_model(self.arrays, name, *OPTIONAL_LAYOUTS[name])

    @functools.cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        return {**(self.lender.models if self.lender else {}), **self.kernels.models}

    def lacks(self, tool: str) -> list[str]:
        """The models of a tool that neither set has."""
        start = TOOLS[tool].models if tool in TOOLS else None
        return [name for name in OPTIONAL_LAYOUTS if start and name.startswith(start) and name not in self.arrays]

    def check_tools(self, tools: Iterable[str]) -> None:
        for tool in tools:
            if lacking := self.lacks(tool):
                raise SaabError(f"{TOOLS[tool].title} needs the model {lacking[0]}, which the kernel set lacks")

    @functools.cached_property
    def table(self) -> Table:
        return transform_table(self.kernels, self.strategy, self.only_kernel)

    @functools.cached_property
    def _predictors(self) -> Predictors:
        owners = (each for each in (self.kernels, self.lender) if each and self._has_all_predictors(each))
        return predictor_table(self.arrays, functools.partial(laid_out, next(owners, None)))

    def _has_all_predictors(self, kernels: KernelSet) -> bool:
        return all(kernels.models.get(name) is self.arrays[name] for name in map(model_name, range(SHAPE_COUNT)))

    def predictors(self, header: Header) -> Predictors:
        return self._predictors if "learned_prediction" in header.tools else predictor_table(None)

    def filters(self, channel: int) -> np.ndarray:
        return self.arrays[FILTERS[channel]]

    @functools.cached_property
    def _mode_costs(self) -> np.ndarray:
        return padded_costs(self.arrays[MODE_COSTS])

    @functools.cached_property
    def priors(self) -> np.ndarray:
        """(bands, contexts, SYMBOLS) codes."""
        codes = fixed_codes(*(each.models for each in (self.kernels, self.lender) if each))
        if self.derives_priors:
            derive_kernel_priors(codes, self.table.counts)
        take_kernel_priors(codes, self.kernels)
        return np.concatenate([codes, index_codes(self.kernels)], axis=1)

    @functools.cached_property
    def first_distributions(self) -> Callable[[int], np.ndarray]:
        """Those that a picture starts with, by its QP."""
        priors = self.priors
        return functools.lru_cache(8)(lambda qp: distributions_of(blended_codes(priors, qp)))

    def new_coder(self, header: Header, room: np.ndarray | None = None) -> Coder:
        """With its distributions as a picture starts. `room` is those of an earlier coder of these models."""
        start = self.first_distributions(header.qp)
        distributions = aligned_zeros(start.shape, np.int32) if room is None else room
        distributions[:] = start
        coder = Coder(distributions=pointer(distributions), fast_shift=header.shifts[0], slow_shift=header.shifts[1])
        if "derived_modes" in header.tools:
            coder.mode_costs = pointer(self._mode_costs)
        return coder


def use_header(picture: Picture, header: Header) -> None:
    picture.output_depth = header.format.bit_depth
    picture.qp, picture.chroma_qp_offset = header.qp, header.chroma_qp_offset
    picture.log2_max_block, picture.binary_depth = header.log2_max_block, header.binary_depths  # type: ignore[assignment]
    picture.flags, picture.is_cosited = sum(map(flag_bit, header.tools)), is_cosited(header)


def is_cosited(header: Header) -> bool:
    return header.format.chroma != "420" or header.format.chroma_siting % 2 == 0


def picture_for(header: Header) -> Picture:
    picture = new_picture(header.format.width, header.format.height, header.format.chroma, header.bit_depth)
    use_header(picture, header)
    return picture
