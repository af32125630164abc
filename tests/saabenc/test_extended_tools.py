"""Each tool of the extended codec saves bits on pictures that no shipped set was trained on."""

import functools
from pathlib import Path

import numpy as np
import pytest
import screenshots
from PIL import Image, ImageDraw
from skimage import data

from saabcodec import Frame
from saabcodec.extended.tools import TOOLS
from saabenc import Options, encode_frames
from saabtrain.tuning.curves import mean_bd_rates, rd_point

QPS = (22, 28, 34, 40)


@functools.cache
def picture(name):
    if name == "terminal":
        image, random = Image.new("L", (192, 128), 20), np.random.default_rng(0)
        draw = ImageDraw.Draw(image)
        draw.fontmode = "1"
        for y in range(0, 128, 11):
            draw.text((2, y), "".join(map(chr, random.integers(40, 122, 34))), 230)
        return Frame.from_rgb(image)
    if name == "smooth text":  # a palette codes the other without loss
        return Frame.from_rgb(screenshots.terminal(192, 128).convert("L"))
    if name == "blur":  # where block edges show
        return Frame.from_rgb(data.clock()[20:276, 60:316])
    if name == "dialogs":
        return Frame.from_rgb(screenshots.dialogs(256, 192).convert("L"))
    if name == "cat":
        return Frame.from_rgb(data.chelsea()[:256, 100:356], "yuv420p")
    if name == "rgb":
        return Frame.from_rgb(data.chelsea()[:192, 100:292], "gbrp")
    return Frame.from_rgb(data.astronaut()[160:416, 20:276], "yuv444p")


@functools.cache
def curve(name, tools=(), strategy="III", preset="fast"):
    settings = {"codec": "extended", "preset": preset, "hash": "none", "strategy": strategy, "tools": dict(tools)}
    return np.array([[rd_point(next(encode_frames(picture(name), Options(qp=qp, **settings)))) for qp in QPS]])


# The picture, the tools that would hide this one's gain, and the least saving in YUV: about half of what is measured
MARGINS = {
    "ternary_splits": ("dialogs", (), 0.5),
    "derived_modes": ("portrait", (), 1.0),
    "learned_prediction": ("portrait", (), 1.0),
    "from_luma": ("portrait", (), 2.5),
    "mixing": ("portrait", ("from_luma",), 0.45),
    "trellis": ("cat", (), 1.0),
    "transform_skip": ("terminal", ("block_copy", "palette"), 8.0),
    "block_copy": ("smooth text", ("palette",), 20.0),
    "palette": ("smooth text", (), 8.0),
    "deblock": ("blur", ("learned_filters", "tuned_filters"), 1.0),
    "learned_filters": ("portrait", ("tuned_filters",), 1.8),
    "tuned_filters": ("portrait", ("learned_filters",), 0.7),
    "colour_transform": ("rgb", (), 5.0),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_tool_saves_bits(tool):
    name, hiding, margin = MARGINS[tool]
    others = tuple((each, False) for each in hiding)
    off, on = (curve(name, tools, preset=TOOLS[tool].presets[0]) for tools in ((*others, (tool, False)), others))
    assert -mean_bd_rates(off, on)[1] > margin


def test_the_learned_transforms_and_the_rectangles_save_bits():
    squares = ("binary_depth", 0), ("chroma_depth", 0)
    assert mean_bd_rates(curve("portrait", strategy="dct"), curve("portrait"))[1] < -3
    assert mean_bd_rates(curve("portrait", squares, preset="medium"), curve("portrait", preset="medium"))[1] < -1.9


def test_the_manual_lists_every_tool():
    page = (Path(__file__).parents[2] / "docs/extended.md").read_text(encoding="utf-8")
    assert [name for name in TOOLS if f"`--no-{name.replace('_', '-')}`" not in page] == []
