"""The extended codec's presets, as rows of one table, and the tools that a user can switch one by one."""

from dataclasses import dataclass
from typing import NamedTuple

from saabenc.presets import Tool


class Effort(NamedTuple):
    """How hard one block is searched."""

    mode_step: int  # between the angles that the rough search starts with
    binary_step: int  # the same after a binary split, where the parent's mode is known
    refined: int  # how many of the best angles have their neighbours tried
    learned_area: int  # the rough search of a larger block takes formulas for the learned predictors
    rd_modes: int  # modes that are transformed
    kernel_modes: int  # of those, how many try the kernels
    trials: int  # pairs of mode and transform that are quantised
    chroma_modes: int  # choices that get a full trial
    leeway: float  # scales the margins within which candidates stay in the running


@dataclass(frozen=True)
class Preset:
    """`TOOLS` describes the fields that have no comment."""

    scouting: Effort  # for each block that the search of a tree comes by
    final: Effort  # for the blocks of the tree that it chose
    binary_depth: int
    chroma_depth: int
    thrift: float  # a split is tried if it is expected to gain this many bits for each sample, at QP 32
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


PRESETS = {
    "fast": Preset(Effort(8, 16, 1, 32, 2, 1, 1, 1, 0.6), Effort(8, 8, 2, 64, 5, 4, 5, 2, 1.3), 1, 0, 0.004),
    "medium": Preset(Effort(4, 8, 2, 32, 4, 3, 3, 1, 0.9), Effort(4, 4, 3, 64, 10, 8, 0, 4, 2.0), 2, 1, 0.003),
    "slow": Preset(Effort(4, 4, 2, 64, 5, 4, 5, 2, 1.3), Effort(2, 2, 3, 64, 16, 16, 32, 8, 3.0), 3, 2, 0.0005),
}
PRESET_NAMES = tuple(PRESETS)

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
}
