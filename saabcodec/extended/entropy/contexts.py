"""The contexts of each syntax element, and their distributions at the start of a picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saabcodec.extended.entropy import defaults
from saabcodec.extended.entropy.coder import CERTAIN, SYMBOLS
from saabcodec.extended.entropy.defaults import MAX_RUN, NEVER, SHADE_STARTS, VECTOR_CLASSES
from saabcodec.extended.picture import MAX_DENSITY, PRED_MODES, SPLIT_KINDS
from saabcodec.extended.shapes import ORIENTED_COUNT, SHAPE_COUNT, SIZE_CLASSES
from saabcodec.native import aligned_zeros

FAMILIES = 5  # of transforms: luma's fixed and learned, chroma's fixed and learned, and transform skip
SKIP_FAMILY = FAMILIES - 1
PLACES = 10  # classes of scan positions
ACTIVITIES = 16
QUANTISERS = 2
LEVEL_GROUPS = QUANTISERS * PLACES + 1  # of 16 contexts, for a family and a size. The last is for last levels.
DENSITIES = MAX_DENSITY + 1
COMPONENT_CLASSES = 4  # Y; Cb; Cr after a Cb without levels, and after one with some
OFFER_STATES = 3  # the block has no kernels; they compete with the DCT; they replace it
SPLIT_SETTINGS = 5
NEIGHBOURHOODS = 15  # of luma modes
COLOUR_SETTINGS = SYMBOLS + 2  # the upper bits of the colour before; the first colour; a ramp's last


@dataclass(frozen=True)
class Element:
    """A syntax element. A kernel set's model `priors.NAME` starts its contexts; without one, its `default_codes` do."""

    first: int  # of its contexts
    shape: tuple[int, ...]
    values: int
    default: Callable[[], np.ndarray] | None  # gives the codes of all its contexts

    def default_codes(self) -> np.ndarray:
        """(contexts, SYMBOLS). Without a `default`, its values start even."""
        return self.default() if self.default else even_codes([self.values] * math.prod(self.shape))

    @property
    def contexts(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))


ELEMENTS: dict[str, Element] = {}


def _allotted() -> int:
    return sum(math.prod(element.shape) for element in ELEMENTS.values())


def _allot(name: str, *shape: int, values: int = SYMBOLS, default: Callable[[], np.ndarray] | None = None) -> int:
    ELEMENTS[name] = Element(_allotted(), shape, values, default)
    return ELEMENTS[name].first


LEVEL = _allot("level", FAMILIES, SIZE_CLASSES, LEVEL_GROUPS, ACTIVITIES)
LEVEL_CONTEXTS = _allotted()
LAST_CLASS = _allot("last_class", FAMILIES, SHAPE_COUNT, DENSITIES)
LAST_OFFSET = _allot("last_offset", FAMILIES, SIZE_CLASSES, SYMBOLS)
TRANSFORM = _allot("transform", COMPONENT_CLASSES, SHAPE_COUNT, OFFER_STATES, DENSITIES)
SPLIT = _allot("split", 3, ORIENTED_COUNT, SPLIT_SETTINGS, 3, 3)
LUMA_MODE = _allot("luma_mode", SIZE_CLASSES, NEIGHBOURHOODS)
OTHER_MODE = _allot("other_mode", 3)
CHROMA_MODE = _allot("chroma_choice", SIZE_CLASSES, 2, 3)
SLOPE = _allot("slope", 2)
MIX = _allot("mix", 2)
QP_LISTED = _allot("qp_listed", 1)
QP_CHANGE = _allot("qp_change", 2)
JOINED_CONTEXTS = _allotted()  # the model `priors` has the elements above in one array, so they never change
PRED_MODE = _allot("pred_mode", 1 + PRED_MODES, SIZE_CLASSES, PRED_MODES, PRED_MODES, default=defaults.pred_mode)
MERGE = _allot("merge", SIZE_CLASSES, default=defaults.merge)
VECTOR_CLASS = _allot("vector_class", 3, default=defaults.vector_class)
VECTOR_SIGN = _allot("vector_sign", 3, VECTOR_CLASSES, default=defaults.vector_sign)
VECTOR_DIGIT = _allot("vector_digit", 3, VECTOR_CLASSES, SYMBOLS + 1, default=defaults.vector_digit)
COPY_CCLM = _allot("copy_cclm", SIZE_CLASSES, values=3)
COPY_TRANSFORM = _allot(
    "copy_transform", COMPONENT_CLASSES, SIZE_CLASSES, OFFER_STATES, default=defaults.copy_transform
)
PALETTE_SOURCE = _allot("palette_source", 2, default=defaults.palette_source)
COLOUR_COUNT = _allot("colour_count", 2, 2, 3, default=defaults.colour_count)
COLOUR_HIGH = _allot("colour_high", 3, COLOUR_SETTINGS)
COLOUR_LOW = _allot("colour_low", 3, SYMBOLS)
SHADE = _allot("shade", SHADE_STARTS[-1], default=defaults.shade)
SHADE_PLACE = _allot("shade_place", 4, MAX_RUN - 1, MAX_RUN, default=defaults.shade_place)
TERNARY_SPLIT = _allot("ternary_split", *ELEMENTS["split"].shape, values=SPLIT_KINDS)  # in place of "split"
KERNEL_INDEX = FIXED_CONTEXTS = _allotted()  # then come each bank's own

# The contexts that only blocks with kernels use: of each element, the axis and the indices along it
KERNEL_CONTEXTS = dict.fromkeys(("level", "last_class", "last_offset"), (0, [1, 3])) | {"transform": (2, [1, 2])}


def kernel_contexts(name: str) -> np.ndarray:
    """Their numbers, with the element's axes."""
    element, (axis, indices) = ELEMENTS[name], KERNEL_CONTEXTS[name]
    return np.arange(element.first, element.contexts.stop).reshape(element.shape).take(indices, axis)


PRIOR_QPS = (10, 22, 32, 44)  # a set has priors at these, and a picture blends the two nearest
STEPS_PER_OCTAVE = 16  # a prior's weight halves with so many steps of its code
_MANTISSAS = np.array([round(2 ** (20 - step / STEPS_PER_OCTAVE)) for step in range(STEPS_PER_OCTAVE)])
WEIGHTS = (_MANTISSAS >> np.arange(256 // STEPS_PER_OCTAVE)[:, None]).ravel()


def even_codes(counts: list[int]) -> np.ndarray:
    """Priors for contexts whose first so many symbols are equally likely."""
    return np.where(np.arange(SYMBOLS) < np.array(counts, int)[:, None], 0, NEVER).astype(np.uint8)


def blended_codes(priors: np.ndarray, qp: int) -> np.ndarray:
    """From (len(PRIOR_QPS), contexts, SYMBOLS) codes to those of one QP."""
    qp = min(max(qp, PRIOR_QPS[0]), PRIOR_QPS[-1])
    upper = max(next(band for band, anchor in enumerate(PRIOR_QPS) if anchor >= qp), 1)
    low, high = PRIOR_QPS[upper - 1], PRIOR_QPS[upper]
    mixed = priors[upper - 1].astype(np.uint16) * (high - qp) + priors[upper].astype(np.uint16) * (qp - low)
    return (mixed + (high - low) // 2) // (high - low)


def distributions_of(codes: np.ndarray) -> np.ndarray:
    """`Coder.distributions`, from (contexts, SYMBOLS) codes."""
    sums = WEIGHTS[codes].cumsum(1)
    both = aligned_zeros((len(codes), 2, SYMBOLS), np.int32)
    both[:] = (sums * CERTAIN // sums[:, -1:])[:, None]
    return both
