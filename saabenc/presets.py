"""The presets, as rows of one table, and the tools that a user can switch one by one."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Preset:
    """`TOOLS` describes the fields that have no comment."""

    max_cu: int
    min_cu: int
    max_tu: int
    min_tu: int
    tu_depth: int
    nxn: bool
    rdoq: bool
    transform_skip: bool
    sign_hiding: bool
    strong_smoothing: bool
    deblock: bool
    sao: bool
    mode_step: int  # between the angles that the rough search starts with
    rd_modes: int
    kernel_modes: int
    trials: int
    leeway: float  # scales the margins within which candidates stay in the running
    chroma_modes: int  # of the five, how many get a full trial
    chroma_in_tree: bool  # chroma's cost counts when the coding tree is chosen
    split_floor: int  # a block that costs fewer bits is not split
    trusts_prediction: bool  # nor is a CU without coefficients
    kernels: str


# The search efforts were chosen on crops of the training pictures, for BD-rate at each preset's time budget.
PRESET_NAMES = ("paper", "fast", "medium", "slow")
# fmt: off
_TABLE: dict[str, tuple[Any, ...]] = {
    #                     paper    fast       medium     slow
    "max_cu":            (16,      64,        64,        64),
    "min_cu":            (16,      8,         8,         8),
    "max_tu":            (8,       32,        32,        32),
    "min_tu":            (8,       4,         4,         4),
    "tu_depth":          (0,       0,         1,         3),
    "nxn":               (True,    True,      True,      True),
    "rdoq":              (False,   True,      True,      True),
    "transform_skip":    (False,   False,     True,      True),
    "sign_hiding":       (True,    True,      True,      True),
    "strong_smoothing":  (True,    True,      True,      True),
    "deblock":           (True,    True,      True,      True),
    "sao":               (True,    True,      True,      True),
    "mode_step":         (1,       4,         2,         1),
    "rd_modes":          (4,       2,         5,         10),
    "kernel_modes":      (8,       2,         5,         8),
    "trials":            (6,       3,         6,         16),
    "leeway":            (2.0,     0.6,       1.0,       1.6),
    "chroma_modes":      (3,       2,         4,         5),
    "chroma_in_tree":    (False,   False,     False,     True),
    "split_floor":       (0,       45,        35,        20),
    "trusts_prediction": (False,   True,      True,      False),
    "kernels":           ("paper", "default", "default", "default"),
}
# fmt: on
PRESETS = {name: Preset(**{key: row[i] for key, row in _TABLE.items()}) for i, name in enumerate(PRESET_NAMES)}


@dataclass(frozen=True)
class Tool:
    """A field of `Preset` that a user may set: a switch, or one of some numbers."""

    help: str
    choices: tuple[int, ...] | None = None


TOOLS = {
    "max_cu": Tool("Size of the largest CU.", (16, 32, 64)),
    "min_cu": Tool("Size of the smallest CU.", (8, 16)),
    "max_tu": Tool("Size of the largest TU.", (8, 16, 32)),
    "min_tu": Tool("Size of the smallest TU.", (4, 8)),
    "tu_depth": Tool("How often a PU's transform may be split by choice.", (0, 1, 2, 3)),
    "nxn": Tool("Four PUs in the smallest CU."),
    "rdoq": Tool("Rate-distortion optimised quantisation."),
    "transform_skip": Tool("Transform skip for 4x4 blocks."),
    "sign_hiding": Tool("Sign data hiding."),
    "strong_smoothing": Tool("Strong intra smoothing."),
    "deblock": Tool("The deblocking filter."),
    "sao": Tool("Sample adaptive offsets."),
    "rd_modes": Tool(
        "Modes of a PU that are transformed, beside the most probable.", (1, 2, 3, 4, 5, 6, 8, 10, 12, 16)
    ),
    "kernel_modes": Tool("Of those, how many try the learned kernels.", (1, 2, 3, 4, 5, 6, 8, 10, 12, 16)),
    "trials": Tool("Pairs of mode and transform that get a full RD trial.", (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)),
}
