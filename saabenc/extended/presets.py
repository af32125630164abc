"""The extended codec's presets, as rows of one table, and the tools that a user can switch one by one."""

from dataclasses import dataclass
from typing import Any

from saabenc.tools import SEARCH_LIMITS, Tool


@dataclass(frozen=True)
class Preset:
    """`TOOLS` describes the fields that have no comment."""

    binary_depth: int
    chroma_depth: int
    mode_step: int  # between the angles that the rough search starts with
    refined: int  # how many of the best angles have their neighbours tried
    rd_modes: int
    kernel_modes: int
    trials: int
    chroma_modes: int  # how many choices get a full trial
    leeway: float  # scales the margins within which candidates stay in the running
    thrift: float  # a split is tried if it is expected to gain about this share of the picture's bits for each sample
    max_block: int = 64
    trellis: bool = True
    learned_prediction: bool = True
    from_luma: bool = True
    mixing: bool = True
    transform_skip: bool = True
    deblock: bool = True
    learned_filters: bool = True
    tuned_filters: bool = True
    kernels: str = "extended-1"


# `python -m saabtrain.tuning.extended` measured the efforts, for BD-rate at each preset's time budget.
PRESET_NAMES = ("fast", "medium", "slow")
# fmt: off
_TABLE: dict[str, tuple[Any, ...]] = {
    #                fast    medium  slow
    "binary_depth": (2,      2,      3),
    "chroma_depth": (1,      1,      2),
    "mode_step":    (16,     16,     8),
    "refined":      (1,      1,      2),
    "rd_modes":     (8,      10,     16),
    "kernel_modes": (3,      4,      8),
    "trials":       (4,      6,      12),
    "chroma_modes": (1,      2,      4),
    "leeway":       (1.2,    1.6,    2.0),
    "thrift":       (0.05,   0.018,  0.005),
}
# fmt: on
PRESETS = {name: Preset(**{key: row[i] for key, row in _TABLE.items()}) for i, name in enumerate(PRESET_NAMES)}

TOOLS = {
    "learned_filters": Tool("The kernel set's loop filters."),
    "tuned_filters": Tool("Fit the last loop filter to each picture."),
    "deblock": Tool("The deblocking filter."),
    "trellis": Tool("Trellis-coded quantisation."),
    "learned_prediction": Tool("The kernel set's predictors, in place of formulas."),
    "from_luma": Tool("Predict chroma from luma."),
    "mixing": Tool("Predict Cr from Cb's residual."),
    "transform_skip": Tool("Transform skip for the smallest blocks."),
    "max_block": Tool("Side of the largest block and transform.", (8, 16, 32, 64)),
    "binary_depth": Tool("How often a luma block may be halved. 0 leaves only squares.", (0, 1, 2, 3, 4)),
    "chroma_depth": Tool("The same for chroma.", (0, 1, 2, 3, 4)),
    **SEARCH_LIMITS,
}
