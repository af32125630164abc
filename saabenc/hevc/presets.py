"""The presets, as rows of one table, and the tools that a user can switch one by one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from saabcodec.errors import SaabError
from saabenc.tools import SEARCH_LIMITS, Tool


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
    chroma_balance: bool
    mode_step: int  # between the angles that the rough search starts with
    refined_modes: int  # how many of the best modes have their neighbours tried
    sketches: bool  # the coding tree is chosen by estimated RD costs, and then coded once
    refresh_span: int  # the prices of levels are worked out anew after so many columns of samples
    rd_modes: int
    probable_modes: bool  # the three most probable modes join them
    kernel_modes: int
    max_kernels: int
    trials: int
    margin_scale: float  # scales the margins within which candidates stay in the running
    chroma_modes: int  # of the five, how many get a full trial; 0 takes luma's unseen
    chroma_in_tree: bool  # chroma's cost counts when the coding tree is chosen
    split_floor: int  # a block that costs fewer bits is not split
    trusts_prediction: bool  # nor is a CU without coefficients
    deblock_offsets: tuple[tuple[int, int], ...]  # of beta and tc, halved: each picture takes the best
    even_flags: bool  # under a set with no states, learned_flag starts even
    kernels: str


# The search efforts were chosen on training pictures and the tuning clips, for BD-rate at each preset's time budget.
PRESET_NAMES = ("paper", "ultrafast", "fast", "medium", "slow")
_PLAIN = ((0, 0),)  # no other fixed pair gains on all kinds of picture
_SIX = (0, 0), (3, -1), (6, 1), (6, 0), (6, -4), (6, -2)
# fmt: off
_TABLE: dict[str, tuple[Any, ...]] = {
    #                     paper    ultrafast  fast       medium     slow
    "max_cu":            (16,      64,        64,        64,        64),
    "min_cu":            (16,      8,         8,         8,         8),
    "max_tu":            (8,       32,        32,        32,        32),
    "min_tu":            (8,       4,         4,         4,         4),
    "tu_depth":          (0,       0,         0,         1,         1),
    "nxn":               (True,    True,      True,      True,      True),
    "rdoq":              (False,   True,      True,      True,      True),
    "transform_skip":    (False,   False,     False,     True,      True),
    "sign_hiding":       (True,    True,      True,      True,      True),
    "strong_smoothing":  (True,    True,      True,      True,      True),
    "deblock":           (True,    True,      True,      True,      True),
    "sao":               (True,    True,      True,      True,      True),
    "chroma_balance":    (False,   False,     False,     False,     True),
    "mode_step":         (1,       4,         4,         2,         1),
    "refined_modes":     (3,       1,         3,         3,         3),
    "sketches":          (False,   True,      False,     False,     False),
    "refresh_span":      (64,      512,       64,        64,        64),
    "rd_modes":          (4,       2,         2,         5,         10),
    "probable_modes":    (True,    False,     True,      True,      True),
    "kernel_modes":      (8,       1,         2,         5,         8),
    "max_kernels":       (256,     16,        32,        256,       256),
    "trials":            (6,       1,         3,         7,         16),
    "margin_scale":      (2.0,     0.4,       0.6,       1.0,       2.2),
    "chroma_modes":      (3,       0,         2,         4,         5),
    "chroma_in_tree":    (False,   False,     False,     False,     True),
    "split_floor":       (0,       70,        45,        35,        20),
    "trusts_prediction": (False,   True,      True,      True,      False),
    "deblock_offsets":   (_PLAIN,  _PLAIN,    _PLAIN,    _PLAIN,    _SIX),
    "even_flags":        (True,    False,     False,     False,     False),
    "kernels":           ("paper", "default", "default", "default", "default"),
}
# fmt: on
PRESETS = {name: Preset(**{key: row[i] for key, row in _TABLE.items()}) for i, name in enumerate(PRESET_NAMES)}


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
    "chroma_balance": Tool("Chroma QP offsets for each 4:2:0 picture, by where bits buy the most PSNR."),
    "max_kernels": Tool("How many kernels of a bank are tried, from its first on.", (16, 32, 64, 128, 256)),
    **SEARCH_LIMITS,
}


def adjusted(row: Preset, changes: Mapping[str, Any]) -> Preset:
    """Limits that HEVC ties to a changed one follow it."""
    row = replace(row, **changes)
    if row.min_tu >= row.min_cu:
        if "min_tu" in changes:
            raise SaabError(f"the smallest TU must be smaller than the smallest CU: add --min-cu {2 * row.min_tu}")
        row = replace(row, min_tu=row.min_cu // 2)
    return replace(
        row,
        max_tu=min(row.max_tu, row.max_cu),
        tu_depth=min(row.tu_depth, (row.max_cu // row.min_tu).bit_length() - 1),
    )
