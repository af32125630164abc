"""Block copy and palettes in the encoder: when they are on, and that they work with all else."""

import functools

import numpy as np
import pytest
import screenshots
from content import photograph
from peers import raw
from PIL import Image
from skimage import data

from saabcodec import Bank, Frame, KernelSet, VideoFormat
from saabdec import decode, decode_blocks
from saabdec.api import decode_pictures
from saabdec.info import StreamInfo
from saabenc import Options, encode, encode_frames
from saabenc.extended.plan import Planner
from saabtrain.bases import dst_vii
from saabtrain.tuning.curves import mean_bd_rates, rd_point

SCREEN_TOOLS = {"block_copy", "palette"}
PRED_MODES = {"intra", "copy", "palette"}


def options(**settings):
    return Options(**{"codec": "extended", "preset": "fast"} | settings)


@functools.cache
def terminal(chroma="420", depth=8):
    """At 4:4:4, and then thinned out, so that every format has the same picture."""
    format = VideoFormat(203, 133, chroma, depth)
    full = Frame.from_rgb(
        screenshots.with_mosaic(screenshots.terminal(format.width, format.height), 16), "yuv444p"
    ).planes
    across, down = format.chroma_shift
    planes = [full[0], *(plane[:: 1 << down, :: 1 << across] for plane in full[1:])][: len(format.plane_shapes)]
    return Frame([(plane.astype(int) * format.max_sample // 255).astype(format.dtype) for plane in planes], format)


def round_trip(frame, **settings):
    """The coded frame and its blocks. Three threads must decode what the encoder rebuilt."""
    (coded,) = encode_frames([frame], options(**settings))
    kernels = settings.get("kernels")
    assert raw(decode(coded.data, kernels, threads=3)) == raw([coded.recon])
    ((_, blocks),) = decode_blocks(coded.data, kernels)
    return coded, blocks


def tools_for(frame, **settings):
    return Planner(options(**settings)).plan(frame, 30).header.tools


def page_with_photograph(side):
    page = screenshots.table(384, 288)
    page.paste(Image.fromarray(data.astronaut()[:side, 100 : 100 + side]))
    return Frame.from_rgb(page, "yuv420p")


@pytest.mark.parametrize("draw", [screenshots.terminal, screenshots.table, screenshots.dialogs])
def test_a_screenshot_switches_them_on_and_halves(draw):
    frame, off = Frame.from_rgb(draw(320, 192), "yuv420p"), dict.fromkeys(SCREEN_TOOLS, False)
    assert tools_for(frame) >= SCREEN_TOOLS and not tools_for(frame, tools=off) & SCREEN_TOOLS
    curves = [
        np.array([[rd_point(next(encode_frames(frame, options(qp=qp, tools=tools)))) for qp in qps]])
        for tools, qps in ((off, (17, 22, 28, 34)), ({}, (22, 28, 34, 40)))
    ]
    assert max(mean_bd_rates(*curves)) < -50


def test_camera_video_leaves_them_off_even_between_black_bars():
    luma = np.pad(photograph().planes[0], ((26, 26), (58, 74)))
    for frame in photograph(), Frame([luma], VideoFormat(*luma.shape[::-1], "400")):
        assert not tools_for(frame) & SCREEN_TOOLS
    assert tools_for(photograph(), tools={"palette": True}) & SCREEN_TOOLS == {"palette"}


@pytest.mark.parametrize("side", [100, 280])
def test_a_photograph_in_a_screenshot_keeps_the_learned_predictors(side):
    frame = page_with_photograph(side)
    assert tools_for(frame) >= {"learned_prediction", *SCREEN_TOOLS}
    assert "learned_prediction" not in tools_for(page_with_photograph(1))
    table = round_trip(frame, qp=27)[1].table
    luma = table[table["plane"] == "y"]
    inside = np.maximum(luma["x"], luma["y"]) < side - 8
    assert np.mean(luma["pred_mode"][inside] == "intra") > 0.7 > 0.4 > np.mean(luma["pred_mode"][~inside] == "intra")


@pytest.mark.parametrize(
    ("chroma", "depth", "internal"), [("400", 9, 9), ("420", 8, 8), ("420", 10, 12), ("422", 11, 12), ("444", 12, 12)]
)
def test_every_format(chroma, depth, internal):
    frame = terminal(chroma, depth)
    coded, blocks = round_trip(frame, qp=22, internal_depth=internal)
    for name, plane, error in zip("yuv", frame.planes, coded.squared_error, strict=False):
        assert set(blocks.table["pred_mode"][blocks.table["plane"] == name]) == PRED_MODES
        assert error / plane.size < (frame.format.max_sample / 80) ** 2


def test_flat_colours_come_back_exactly_from_rgb():
    colours = np.random.default_rng(0).integers(0, 256, (4, 3), np.uint8)
    frame = Frame.from_rgb(colours[np.random.default_rng(0).integers(0, 4, (32, 32)).repeat(3, 0).repeat(3, 1)], "gbrp")
    coded, _ = round_trip(frame, qp=22, tools={"palette": True, "colour_transform": True})
    assert np.all(np.equal(coded.recon.planes, frame.planes), axis=0).mean() > 0.9


def test_a_qp_map_steers_them():
    offsets = np.zeros((9, 13), int)
    offsets[:, :4] = -20
    coded, blocks = round_trip(terminal(), qp=40, qp_map=offsets)
    errors = (coded.recon.planes[0].astype(int) - terminal().planes[0]) ** 2
    assert set(blocks.table["pred_mode"]) == PRED_MODES
    assert 5 * errors[:, :64].mean() < errors[:, 64:].mean()


def test_a_size_is_met():
    coded, blocks = round_trip(terminal(), bpp=0.7)
    assert 8 * len(coded.data) / terminal().planes[0].size == pytest.approx(0.7, rel=0.05)
    assert set(blocks.table["pred_mode"]) == PRED_MODES


@pytest.mark.parametrize("kernels", ["shipped", "own", "for hevc", "none"])
def test_a_copied_block_takes_any_transform(kernels):
    """The right half is the left one, and a smooth change."""
    left = np.random.default_rng(0).integers(60, 196, (64, 64))
    luma = np.hstack([left, left + photograph(size=64).planes[0] // 4 - 30]).astype(np.uint8)
    banks = [Bank.separable(side, range(68), dst_vii(side), dst_vii(side)) for side in (4, 8, 16)]
    settings = {"own": {"kernels": KernelSet(banks, codec="extended")}, "for hevc": {"kernels": "rdot-1"}}
    settings = (settings | {"none": {"strategy": "dct"}}).get(kernels, {})
    frame = Frame([luma], VideoFormat(128, 64, "400"))
    table = round_trip(frame, qp=12, tools={"block_copy": True}, **settings)[1].table
    transforms = set(table["transform"][table["pred_mode"] == "copy"])
    assert "dct" in transforms and ("learned" in transforms) == (kernels != "none")


def test_the_dct_anchor_keeps_them():
    assert set(round_trip(terminal(), strategy="dct")[1].table["pred_mode"]) == PRED_MODES


def test_threads_change_no_byte():
    frames = [Frame.from_rgb(screenshots.terminal(330, 260, seed=seed), "yuv420p") for seed in range(2)]
    for settings in {}, {"qp_map": np.random.default_rng(0).integers(-4, 5, (17, 21))}:
        assert len({encode(frames, options(threads=count, **settings)) for count in (1, 2, 5)}) == 1


def test_a_periodic_picture_costs_little_more_than_its_period():
    tile = Frame.from_rgb(screenshots.terminal(50, 34)).planes[0]
    small, large = (
        len(round_trip(Frame([luma], VideoFormat(*luma.shape[::-1], "400")), hash="none")[0].data)
        for luma in (np.tile(tile, (3, 3)), np.tile(tile, (12, 12)))
    )
    assert large < 1.8 * small  # for 16 times the area


def test_the_listing_says_where_a_prediction_came_from():
    coded, blocks = round_trip(terminal(), qp=27)
    luma, rebuilt = blocks.table[blocks.table["plane"] == "y"], blocks.prediction[0] + blocks.residual[0]
    for block in luma:
        x, y, width, height, across, down = block[["x", "y", "width", "height", "vector_x", "vector_y"]].tolist()
        prediction, kind = blocks.prediction[0][y : y + height, x : x + width], block["pred_mode"]
        assert (block["mode"] >= 0, (across, down) != (0, 0), block["colours"] > 0) == tuple(
            kind == name for name in ("intra", "copy", "palette")
        )
        assert kind != "copy" or np.array_equal(prediction, rebuilt[y + down :, x + across :][:height, :width])
        assert kind != "palette" or len(np.unique(prediction)) <= block["colours"]
    report = StreamInfo()
    report.add(*decode_pictures(coded.data, None, 1, True))
    share = np.average(luma["pred_mode"] == "copy", weights=luma["width"] * luma["height"])
    assert all(words in report.describe() for words in (f"copy {share:.1%}", "block copy, palettes", "block vectors"))
