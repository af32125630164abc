"""The extended codec's presets, as rows of one table, and the tools that a user can switch one by one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from saabcodec.extended.tools import PRESET_NAMES
from saabcodec.extended.tools import TOOLS as SWITCHES
from saabenc.tools import SEARCH_LIMITS, Tool


@dataclass(frozen=True)
class Preset:
    """`TOOLS` describes the fields that have no comment."""

    binary_depth: int
    chroma_depth: int
    likely_angles: int  # that the rough search starts with, under derived modes
    mode_step: int  # between the angles that the rough search starts with
    refined: int  # how many of the best angles have their neighbours tried
    rd_modes: int
    kernel_modes: int
    finalists: int  # pairs of mode and transform that get the trellis's estimate: 16 or 32
    trials: int
    chroma_modes: int  # how many choices get a full trial
    vectors: int  # how many candidates the hash search of block copy measures
    copies: int  # and how many get a full trial
    palettes: int  # likewise
    margin_scale: float  # scales the margins within which candidates stay in the running
    split_threshold: float  # what a split must promise, as a share of the picture's bits for its area
    tools: frozenset[str]  # the rows of `saabcodec.extended.tools` that are on
    max_block: int = 64
    kernels: str = "extended-2"


# `python -m saabtrain.tuning.search` measured the efforts, for BD-rate at each preset's time budget.
# fmt: off
_TABLE: dict[str, tuple[Any, ...]] = {
    #                   fast    medium  slow
    "binary_depth":    (2,      2,      3),
    "chroma_depth":    (1,      1,      2),
    "likely_angles":   (6,      7,      8),
    "mode_step":       (16,     16,     16),
    "refined":         (1,      1,      2),
    "rd_modes":        (4,      6,      14),
    "kernel_modes":    (4,      6,      12),
    "finalists":       (16,     16,     32),
    "trials":          (4,      8,      12),
    "chroma_modes":    (3,      3,      4),
    "vectors":         (48,     96,     256),
    "copies":          (1,      2,      4),
    "palettes":        (2,      3,      5),
    "margin_scale":    (1.0,    1.3,    1.8),
    "split_threshold": (0.064,  0.021,  0.005),
}
# fmt: on
PRESETS = {
    name: Preset(
        tools=frozenset(key for key, tool in SWITCHES.items() if name in tool.presets),
        **{key: row[column] for key, row in _TABLE.items()},
    )
    for column, name in enumerate(PRESET_NAMES)
}

TOOLS = {
    **{name: Tool(tool.help) for name, tool in SWITCHES.items()},
    "max_block": Tool("Side of the largest block and transform.", (8, 16, 32, 64)),
    "binary_depth": Tool("How often a luma block may be halved. 0 leaves only squares.", (0, 1, 2, 3, 4)),
    "chroma_depth": Tool("The same for chroma.", (0, 1, 2, 3, 4)),
    **SEARCH_LIMITS,
}


def adjusted(row: Preset, changes: Mapping[str, Any]) -> Preset:
    tools = frozenset(name for name in SWITCHES if changes.get(name, name in row.tools))
    return replace(row, tools=tools, **{name: value for name, value in changes.items() if name not in SWITCHES})
