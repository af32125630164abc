"""The extended encoder, as a user drives it. Nothing here depends on what the shipped set has learned."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from content import extreme_frame, mixed_frames, photograph
from peers import raw
from scipy.fft import dct
from skimage import data

from saabcodec import (
    Bank,
    Frame,
    KernelSet,
    SaabError,
    VideoFormat,
    load_kernels,
    read_video,
    save_kernels,
    write_video,
)
from saabcodec.extended.layouts import LAYOUTS
from saabdec import decode, decode_blocks
from saabenc import Options, encode, encode_frames
from saabenc.extended.presets import PRESETS, TOOLS

CHROMAS = ("400", "420", "422", "444")
MODES = range(67)
DCT = dct(np.eye(8), axis=0, norm="ortho")
DST = np.sqrt(4 / 17) * np.sin(np.pi * np.outer(2 * np.arange(8) + 1, np.arange(8) + 1) / 17)
BY_FREQUENCY = np.argsort(np.add.outer(range(8), range(8)), axis=None, kind="stable")


def options(**settings):
    return Options(codec="extended", **{"threads": 1} | settings)


def round_trip(frames, **settings):
    """The coded frames, once the decoder has given the encoder's reconstruction."""
    coded = list(encode_frames(frames, options(**settings)))
    decoded = list(decode(b"".join(each.data for each in coded), settings.get("kernels")))
    assert [frame.format for frame in decoded] == [frame.format for frame in frames]
    assert raw(decoded) == raw(each.recon for each in coded)
    return coded


def table_of(coded, kernels=None):
    return next(decode_blocks(coded.data, kernels))[1].table


def errors(frame, coded):
    return [ours.astype(int) - theirs for ours, theirs in zip(coded.recon.planes, frame.planes, strict=True)]


def colour_photograph(size):
    planes = np.moveaxis(data.astronaut()[90 : 90 + size, 170 : 170 + size], 2, 0)
    return Frame([plane.copy() for plane in planes], VideoFormat(size, size, "444"))


@pytest.mark.parametrize("chroma", CHROMAS)
def test_every_small_size_and_depth(chroma):
    sizes = [*itertools.product((1, 2, 3, 8, 9), repeat=2), (63, 5), (64, 17), (65, 1), (7, 65), (33, 25)]
    formats = [VideoFormat(*size, chroma, depth) for size, depth in zip(sizes, itertools.cycle(range(8, 13)))]
    frames = [extreme_frame(format) for format in formats]
    for frame, coded in zip(frames, round_trip(frames, qp=10, preset="fast"), strict=True):
        planes = errors(frame, coded)
        assert coded.squared_error == tuple(np.sum(plane**2) for plane in planes)
        assert max(np.abs(plane).max() for plane in planes) < 0.05 * frame.format.max_sample


@pytest.mark.parametrize("preset", PRESETS)
def test_quality_and_size_fall_with_the_qp(preset):
    frame = colour_photograph(40)
    points = [round_trip([frame], qp=qp, preset=preset)[0] for qp in (0, 17, 34, 51)]
    assert np.all(np.diff([len(each.data) for each in points]) < 0)
    assert np.all(np.diff([each.squared_error for each in points], axis=0) > 0)
    assert max(np.abs(plane).max() for plane in errors(frame, points[0])) <= 2


def test_the_largest_levels_survive():
    frames = [
        extreme_frame(VideoFormat(24, 24, "444", 12)),
        Frame([np.full((64, 64), 255, "u1")], VideoFormat(64, 64, "400")),
    ]
    for frame, coded in zip(frames, round_trip(frames, qp=0, preset="fast"), strict=True):
        assert max(np.abs(plane).max() for plane in errors(frame, coded)) <= frame.format.max_sample / 100


def test_the_display_format_is_kept():
    round_trip(mixed_frames(VideoFormat(18, 10, "420", 10, Fraction(24000, 1001), Fraction(4, 3), True, 3, 9, 9, 16)))


@pytest.mark.parametrize("tool", [name for name, tool in TOOLS.items() if not tool.choices])
def test_each_tool_can_be_switched_off(tool):
    frames = [colour_photograph(64), extreme_frame(VideoFormat(64, 64, "400"))]
    frames.append(Frame.from_rgb(data.astronaut()[:16, :16], "gbrp"))
    hiding = {"block_copy": False, "palette": False}
    preset = "slow" if tool == "ternary_splits" else "fast"  # which passes over most splits
    with_tool, without = (round_trip(frames, qp=24, preset=preset, tools=hiding | {tool: on}) for on in (True, False))
    assert raw(each.recon for each in with_tool) != raw(each.recon for each in without)
    assert sum(without[0].squared_error) < 1.5 * sum(with_tool[0].squared_error)
    assert ("skip" in table_of(without[1])["transform"]) <= (tool != "transform_skip")


def test_the_limits_on_blocks_hold():
    flat = Frame([np.full((64, 64), 128, np.uint8)], VideoFormat(64, 64, "400"))
    models = {name: load_kernels("extended-1").models[name] for name in LAYOUTS}
    tries_all = KernelSet((), codec="extended", models=models)  # it has no model of which splits to pass over
    for side in TOOLS["max_block"].choices:
        [coded] = round_trip([flat], kernels=tries_all, tools={"max_block": side})
        assert set(table_of(coded, tries_all)["width"]) == {side}
    for luma, chroma in (0, 4), (4, 0):
        table = table_of(
            *round_trip([colour_photograph(64)], qp=20, tools={"binary_depth": luma, "chroma_depth": chroma})
        )
        halved = set(table["plane"][table["width"] != table["height"]])
        assert halved == ({"y"} if luma else {"u", "v"})


@pytest.fixture(scope="module")
def own_set():
    """It has no models, so it borrows them."""
    return KernelSet((Bank.separable(8, MODES, [DST, DCT], [DST, DST]),), codec="extended")


@pytest.mark.parametrize("strategy", ["dct", "I", "II", "III"])
def test_each_strategy_offers_what_it_says(strategy, own_set):
    table = table_of(*round_trip([photograph(size=128)], qp=24, strategy=strategy, kernels=own_set), own_set)
    served = table[(table["width"] == 8) & (table["height"] == 8)]
    on_axes = np.isin(served["mode"], [*range(14, 24), *range(45, 55)])
    assert ("learned" in table["transform"]) == (strategy != "dct")
    assert ("dct" in served["transform"][~on_axes]) == (strategy != "I")
    assert ("learned" in served["transform"][on_axes]) == (strategy == "III")


@pytest.mark.parametrize(
    "bank",
    [
        Bank.from_floats(8, MODES, np.kron(DST, DST)[BY_FREQUENCY]),
        Bank.from_floats(8, MODES, np.kron(DST, DST)[BY_FREQUENCY[:10]]),
        Bank.separable(8, MODES, DST, DST),
        Bank.separable(16, MODES, DST, dct(np.eye(16), axis=0, norm="ortho"), height=8, mirrored=MODES),
    ],
    ids=["full", "reduced", "separable", "rectangle"],
)
def test_a_users_kernels_are_chosen_and_make_the_residual(bank):
    kernels = KernelSet((bank,), codec="extended")
    [coded] = round_trip([photograph("astronaut", 96)], qp=30, kernels=kernels)
    [(_, blocks)] = decode_blocks(coded.data, kernels)
    learned = blocks.table[blocks.table["transform"] == "learned"]
    assert len(learned) == coded.learned_blocks > 0 and np.all(learned["width"] * learned["height"] == 8 * bank.width)
    basis = np.kron(*bank.pair(bank.basis[0])) if bank.kind == "separable" else bank.basis[0]
    fits = []
    for x, y, width, height, nonzero in learned[["x", "y", "width", "height", "nonzero"]].tolist():
        residual = blocks.residual[0][y : y + height, x : x + width]
        energies = np.sort((basis @ (residual.T if height > width else residual).ravel()) ** 2)
        fits.append(energies[-nonzero:].sum() / np.sum(residual.astype(int) ** 2))
    assert np.median(fits) > 0.99  # a residual that was clipped fits less well


def test_a_set_for_hevc_serves_too():
    [coded] = round_trip([photograph(size=96)], qp=24, kernels="paper", only_kernel=0)
    assert set(table_of(coded)["bank"]) == {-1, 0}
    with pytest.raises(SaabError, match="extended"):
        encode([photograph(size=8)], Options(kernels="extended-1"))


def test_threads_change_no_byte():
    frames = mixed_frames(VideoFormat(200, 136), 2)
    offsets = np.random.default_rng(0).integers(-4, 5, (9, 13))
    for settings in {}, {"qp_map": offsets}:
        assert len({encode(frames, options(preset="fast", threads=count, **settings)) for count in (1, 2, 3)}) == 1


@pytest.mark.parametrize("depth", [8, 9, 12])
def test_the_internal_depth_is_hidden_unless_asked_for(depth):
    frame = photograph(size=40)
    [coded] = round_trip([frame], qp=12, internal_depth=depth)
    [deep] = decode(coded.data, output_depth=12)
    assert (deep.planes[0] % (1 << 12 - depth) == 0).all() and (deep.planes[0] % (2 << 12 - depth)).any()
    assert np.array_equal(np.minimum((deep.planes[0] + 8) >> 4, 255), coded.recon.planes[0])


def test_blocks_have_the_qps_of_the_map():
    offsets = np.random.default_rng(1).integers(-40, 41, (5, 6))
    table = table_of(*round_trip(mixed_frames(VideoFormat(90, 70, "444")), qp=25, qp_map=offsets, preset="fast"))
    wanted, is_luma = np.clip(25 + offsets, 0, 51)[table["y"] // 16, table["x"] // 16], table["plane"] == "y"
    assert np.array_equal(table["qp"][is_luma], wanted[is_luma])
    assert np.abs(table["qp"] - wanted).max() <= 2  # chroma has its own offset


def test_a_region_gets_its_own_quality():
    frame, offsets = photograph(size=128), np.zeros((8, 8), int)
    offsets[1:4, 3:8] = -18
    [error] = errors(frame, *round_trip([frame], qp=36, qp_map=offsets, preset="fast"))
    inside = np.kron(offsets, np.ones((16, 16))) < 0
    assert 5 * np.mean(error[inside] ** 2) < np.mean(error[~inside] ** 2)


@pytest.mark.parametrize("bpp", [0.4, 1.5])
def test_a_size_is_met(bpp):
    [coded] = round_trip([photograph("astronaut", 192)], bpp=bpp, preset="fast")
    assert 0.98 * bpp <= 8 * len(coded.data) / 192**2 <= bpp and not coded.missed_size


def test_the_commands_agree_with_the_calls(run, tmp_path):
    frames = mixed_frames(VideoFormat(35, 21, "422", 10), 2)
    write_video(tmp_path / "in.y4m", frames)
    flags = "--codec", "extended", "--qp", 27, "--no-trellis", "--max-block", 16, "--internal-depth", 12
    run("saabenc", "in.y4m", "-o", "out", *flags, "--recon", "recon.yuv", "--json", "report", cwd=tmp_path)
    run("saabdec", "out", "-o", "back.y4m", cwd=tmp_path)
    settings = options(qp=27, tools={"trellis": False, "max_block": 16}, internal_depth=12)
    assert (tmp_path / "out").read_bytes() == encode(read_video(tmp_path / "in.y4m"), settings)
    decoded = list(read_video(tmp_path / "back.y4m"))
    assert raw(decoded) == (tmp_path / "recon.yuv").read_bytes()
    squares = [np.mean((a.planes[0] - b.planes[0].astype(int)) ** 2) for a, b in zip(frames, decoded, strict=True)]
    report = json.loads((tmp_path / "report").read_text())
    assert report["psnr_depth"] == 10
    assert report["psnr"]["y"] == pytest.approx(np.mean(10 * np.log10(1020**2 / np.array(squares))), abs=1e-6)


def test_an_embedded_set_leaves_out_what_it_borrows(run, own_set, tmp_path):
    save_kernels(own_set, tmp_path / "set")
    write_video(tmp_path / "in.y4m", [photograph(size=48)] * 2)
    flags = "--codec", "extended", "--kernels", "set", "--embed-kernels", "--recon", "recon.yuv"
    stream = run("saabenc", "in.y4m", "-o", "-", *flags, cwd=tmp_path).stdout
    assert raw(decode(stream)) == (tmp_path / "recon.yuv").read_bytes()
    assert 0 < len(stream) - len(encode(read_video(tmp_path / "in.y4m"), options(kernels=own_set))) < 1000


def test_a_model_of_the_wrong_shape_is_named():
    models = load_kernels("extended-1").models | {"filters.luma": np.zeros((4, 32), np.int16)}
    with pytest.raises(SaabError, match=r"filters.luma is int16 \(4, 32\), not int16 \(2048, 32\)"):
        encode([photograph(size=8)], options(kernels=KernelSet((), codec="extended", models=models)))
