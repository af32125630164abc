"""--refine gives extended-1 the models that it lacks. They are fitted to a few pictures, and tried on another."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from peers import raw
from skimage import data

import saabtrain
from saabcodec import Frame, SaabError, load_kernels
from saabcodec.extended.entropy.dimd import FIRST_ROWS
from saabcodec.extended.layouts import MODE_COSTS
from saabdec import decode
from saabenc import Options, encode_frames
from saabenc.extended.pictures import decide_picture, load_picture
from saabenc.extended.plan import Planner
from saabtrain.extended import dimd
from saabtrain.extended.extract import extract_examples
from saabtrain.tuning.curves import mean_bd_rates, rd_point

QPS = (22, 28, 34, 40)
LATER_TOOLS = "ternary_splits", "derived_modes"
UNSEEN = Frame.from_rgb(data.camera()[40:296, 130:386])


@functools.cache
def kernels():
    """extended-1, and what a short run adds to it."""
    pictures = data.astronaut(), data.coffee(), data.rocket(), data.brick()
    frames = [Frame.from_rgb(each if each.ndim == 2 else each[..., 1].copy()) for each in pictures]
    recipe = {"codec": "extended", "preset": "fast", "qps": QPS, "rounds": 1, "iterations": 1, "holdout": 0}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dimd, "FEWEST_BLOCKS", 1000)
        trained = saabtrain.train(frames, init="extended-1", refine=True, note=print, **recipe)
    shipped = load_kernels("extended-1")
    return replace(shipped, models={**trained.models, **shipped.models}).frozen()


def curve(chosen, tool, frame=UNSEEN):
    tools = dict.fromkeys(LATER_TOOLS, False) | {tool: True}
    options = Options(codec="extended", kernels=chosen, hash="none", tools=tools)
    coded = [next(encode_frames(frame, replace(options, qp=qp))) for qp in QPS]
    assert raw(decode(coded[1].data, chosen)) == raw([coded[1].recon])
    return np.array([list(map(rd_point, coded))])


def saving(without, with_it):
    return -mean_bd_rates(without, with_it)[0]


def test_the_gradients_save_bits_of_derived_modes():
    blind = kernels().models[MODE_COSTS].copy()
    blind[FIRST_ROWS["left_tensor"] :] = 0
    without = replace(kernels(), models=kernels().models | {MODE_COSTS: blind})
    frames = Frame.from_rgb(data.camera()), Frame.from_rgb(data.chelsea()[..., 1])
    curves = [np.vstack([curve(each, "derived_modes", frame) for frame in frames]) for each in (without, kernels())]
    assert saving(*curves) > 0.2


def test_a_transposed_picture_has_the_mirrored_clues():
    """Of the gradients, on a ramp that is coded so finely that the blocks' choices do not matter."""

    def commonest(plane):
        frame = Frame.from_rgb(np.ascontiguousarray(plane, np.uint8))
        plan = Planner(Options(codec="extended", tools={"max_block": 8})).plan(frame, 4)
        decide_picture(plan, decisions := load_picture(plan, frame, None), 1)
        return np.bincount(extract_examples(plan, decisions)["clues"][:, -1]).argmax()

    ramp = np.add.outer(np.arange(48), 4 * np.arange(48))
    assert dimd.MIRRORED_ROWS[commonest(ramp)] == commonest(ramp.T) != commonest(ramp)
    assert np.array_equal(dimd.MIRRORED_ROWS[dimd.MIRRORED_ROWS], np.arange(len(dimd.MIRRORED_ROWS)))


@pytest.mark.parametrize("tool", LATER_TOOLS)
def test_a_tool_that_is_asked_for_needs_its_model(tool):
    with pytest.raises(SaabError, match="needs the model"):
        next(encode_frames(UNSEEN, Options(codec="extended", kernels="extended-1", tools={tool: True})))


def test_refining_needs_a_set_to_start_from():
    with pytest.raises(SaabError, match="name it with --init"):
        saabtrain.train([UNSEEN], codec="extended", refine=True)
    with pytest.raises(SaabError, match="use --method refine"):
        saabtrain.train([UNSEEN], refine=True)
