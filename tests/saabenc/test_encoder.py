"""What the encoder decides, beyond being decodable."""

import os
from dataclasses import replace

import numpy as np
import pytest
from content import mixed_frames, photograph

from saabcodec import Frame, SaabError, VideoFormat, load_kernels, write_video
from saabcodec.common.strategies import AXIS_MODES
from saabcodec.hevc.picture import DCT, LEARNED, SKIP
from saabdec.api import decode_pictures
from saabenc import Options, encode, encode_frames
from saabenc.hevc.presets import PRESETS
from saabtrain.holdout import rate_change


def curve(name="camera", **options):
    coded = [next(encode_frames([photograph(name)], Options(qp=qp, hash="none", **options))) for qp in (22, 27, 32, 37)]
    return np.array([(len(frame.data), frame.squared_error[0]) for frame in coded], float)


def maps(size=256, **options):
    return next(decode_pictures(encode([photograph(size=size)], Options(qp=27, **options)), inspect=True)).maps


@pytest.mark.parametrize(
    ("anchor", "test", "saving"),
    [
        ({"preset": "paper", "strategy": "dct"}, {"preset": "paper"}, 0.5),
        ({"preset": "paper"}, {"preset": "paper", "kernels": "default"}, 3),
        ({"preset": "paper", "strategy": "dct"}, {"preset": "fast", "strategy": "dct"}, 10),
        ({"strategy": "dct", "tools": {"rdoq": False}}, {"strategy": "dct"}, 1),
        ({"strategy": "dct"}, {}, 3),
        ({"preset": "ultrafast", "strategy": "dct"}, {"preset": "ultrafast"}, 2),
        ({"preset": "ultrafast"}, {"preset": "fast"}, 1),
        ({"preset": "fast"}, {"preset": "slow"}, 1),
    ],
)
def test_tools_save_bits(anchor, test, saving):
    assert rate_change(curve("astronaut", **anchor), curve("astronaut", **test)) < -saving


def test_the_paper_preset_has_one_block_size():
    found = maps(preset="paper")
    assert (set(found["cu_log2"].ravel()), set(found["tu_log2"].ravel())) == ({4}, {3})


def test_the_full_presets_use_every_size_and_transform():
    found = maps(512, preset="slow")
    assert set(found["tu_log2"][found["transform"] >= LEARNED]) == {2, 3, 4, 5}
    assert {DCT, SKIP} <= set(found["transform"].ravel())


@pytest.mark.parametrize(
    ("strategy", "on_axis", "elsewhere"),
    [("I", {DCT}, {LEARNED}), ("II", {DCT}, {DCT, LEARNED}), ("III", {DCT, LEARNED}, {DCT, LEARNED})],
)
def test_strategies(strategy, on_axis, elsewhere):
    found = maps(preset="paper", strategy=strategy)
    is_axis = np.isin(found["mode"], AXIS_MODES)
    assert (set(found["transform"][is_axis]) - {0}, set(found["transform"][~is_axis]) - {0}) == (on_axis, elsewhere)


def test_only_kernel_replaces_the_dct_for_its_own_modes():
    found = maps(preset="paper", only_kernel=18)
    is_own = found["mode"] == 26
    assert (set(found["transform"][is_own]) - {0}, set(found["transform"][~is_own]) - {0}) == ({LEARNED}, {DCT})


def test_coarse_kernels_cost_little_because_trials_see_their_error():
    rounded = load_kernels("paper").rounded(1)
    assert rate_change(curve(preset="paper", strategy="dct"), curve(preset="paper", kernels=rounded)) < 2


def test_deblocking_offsets_are_chosen_for_a_smaller_error(monkeypatch):
    options = Options(preset="slow", strategy="dct", qp=30, tools={"sao": False})
    [chosen] = encode_frames([photograph("astronaut")], options)
    monkeypatch.setitem(PRESETS, "slow", replace(PRESETS["slow"], deblock_offsets=((0, 0),)))
    [plain] = encode_frames([photograph("astronaut")], options)
    assert chosen.squared_error < plain.squared_error


@pytest.mark.parametrize(("preset", "wavefronts"), [("fast", False), ("ultrafast", True), ("slow", True)])
def test_threads_do_not_change_the_bytes(preset, wavefronts):
    frames = mixed_frames(VideoFormat(328, 136) if preset == "slow" else VideoFormat(720, 200), 3)
    assert len({encode(frames, Options(preset=preset, wavefronts=wavefronts, threads=n)) for n in (1, 2, 5)}) == 1


def test_the_squared_error_counts_visible_samples():
    [frame] = mixed_frames(VideoFormat(45, 37, "420", 12))
    coded = next(encode_frames([frame]))
    errors = [((a.astype(int) - b) ** 2).sum() for a, b in zip(frame.planes, coded.recon.planes, strict=True)]
    assert list(coded.squared_error) == errors


def test_a_cpu_without_avx_gives_the_same_bytes_within_bounds(run, tmp_path):
    """One extra compilation serves both: plain x86-64 code, and every access checked."""
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1"}
    cases = [("420", 8, "slow", 22), ("422", 10, "fast", 37), ("444", 12, "medium", 4), ("400", 8, "paper", 30)]
    cases += [("420", 8, "ultrafast", 25)]
    for chroma, bit_depth, preset, qp in cases:
        write_video(tmp_path / "in.y4m", mixed_frames(VideoFormat(134, 70, chroma, bit_depth)))
        command = "saabenc", tmp_path / "in.y4m", "-o", "-", "--preset", preset, "--qp", qp
        stream = run(*command).stdout
        assert run(*command, env=plain).stdout == stream
        assert run("saabdec", "-", "-o", "-", input=stream, env=plain).stdout.startswith(b"YUV4MPEG2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"qp": 52}, "0 to 51"),
        ({"qp": 1.5}, "whole number"),
        ({"preset": "quick"}, "paper, ultrafast, fast"),
        ({"threads": 0}, "1 or more"),
        ({"strategy": "dct", "only_kernel": 1}, "uses no kernels"),
        ({"tools": {"lmcs": True}}, "rdoq"),
        ({"tools": {"palette": True}}, "belongs to --codec extended"),
        ({"tools": {"min_tu": 8}}, "--min-cu 16"),
        ({"preset": "paper", "only_kernel": 24}, "0 to 23"),
    ],
)
def test_bad_options_name_the_mend(options, message):
    with pytest.raises(SaabError, match=message):
        encode([photograph()], Options(**options))


def test_bad_frames_are_refused():
    with pytest.raises(SaabError, match="wrap its planes"):
        encode([np.zeros((8, 8), np.uint8)])
    with pytest.raises(SaabError, match="above the 1023"):
        encode([Frame([np.full((8, 8), 1024, np.uint16)], VideoFormat(8, 8, "400", 10))])
