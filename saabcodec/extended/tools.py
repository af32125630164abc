"""The tools of the extended codec, each declared once. docs/development.md has the recipe for one more.

From its row follow its switch and its key in `Options.tools`, its header flag, its value in each preset, the models
that it needs, its words in `saabdec --info`, and its row in the ablation table. `--help` reads this: import little.
"""

from dataclasses import dataclass

PRESET_NAMES = ("fast", "medium", "slow")


@dataclass(frozen=True)
class Tool:
    title: str
    help: str
    flag: int | None  # its place among the header's flags; None if the syntax needs none
    presets: tuple[str, ...] = PRESET_NAMES  # that switch it on
    models: str | None = None  # how the names of its models start. Under a set that lacks one, it is off.
    clips: str = "tune"  # the set of results/clips.csv on which its worth is measured


TOOLS = {
    "ternary_splits": Tool(
        "ternary splits", "Split blocks 1:2:1, as VVC's TT.", 15, ("slow",), "priors.ternary_split", "screen"
    ),
    "derived_modes": Tool(
        "derived modes", "Expect the luma modes that the references point to, like DIMD.", 16, models="mode_costs"
    ),
    "learned_prediction": Tool("learned prediction", "The kernel set's predictors, like MIP.", 2, models="predictors."),
    "from_luma": Tool("chroma from luma", "Predict chroma from luma, like CCLM.", 4),
    "mixing": Tool("Cr from Cb", "Predict Cr from Cb's residual.", 5),
    "trellis": Tool("trellis-coded quantisation", "Trellis-coded quantisation, TCQ.", 3),
    "transform_skip": Tool("transform skip", "Transform skip for the smallest blocks.", 6),
    "block_copy": Tool("block copy", "Intra block copy, IBC. By default only for screen content.", 12, clips="screen"),
    "palette": Tool("palettes", "Palette mode. By default only for screen content.", 13, clips="screen"),
    "deblock": Tool("deblocking", "The deblocking filter.", 0),
    "learned_filters": Tool("learned filters", "ALF with the kernel set's fixed filters.", 1, models="filters."),
    "tuned_filters": Tool("tuned filters", "ALF with filters signalled for each picture.", None),
    "colour_transform": Tool(
        "colour transform", "Code RGB through a Saab transform of its own colours.", 14, clips="rgb"
    ),
}
_OTHER_FLAGS = {"qp_offsets": 7, "hash": 8, "borrowed": 9, "shipped_models": 10, "derived_priors": 11}
_PLACES = _OTHER_FLAGS | {name: tool.flag for name, tool in TOOLS.items() if tool.flag is not None}
# A header has as many flags as it says, and the rest are 0. A new one takes the next place.
FLAGS = tuple(sorted(_PLACES, key=_PLACES.__getitem__))
assert sorted(_PLACES.values()) == list(range(len(FLAGS)))


def flag_bit(name: str) -> int:
    """In `Picture.flags`."""
    return 1 << FLAGS.index(name)
