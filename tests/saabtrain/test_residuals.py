"""Residuals from either codec and from other encoders, and their file."""

import numpy as np
import pytest
from content import photograph
from skimage import data

import saabtrain
from saabcodec import Frame, SaabError, VideoFormat, load_kernels, write_video
from saabdec import decode_blocks
from saabenc import Options, encode
from saabtrain import Residuals, load_residuals, save_residuals

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few blocks|fewer than|priors are fitted)")
BLOCKS = np.random.default_rng(0).laplace(0, 9, (400, 8, 8)).cumsum(1).round()
GOOD = {"blocks": BLOCKS, "modes": np.arange(400) % 35, "qps": 27}


@pytest.mark.parametrize(("size", "chroma"), [((16, 8), False), ((8, 16), False), ((8, 8), False), ((4, 8), True)])
def test_extended_residuals_are_upright_and_what_the_decoder_predicted_from(size, chroma):
    frame = Frame.from_rgb(data.astronaut()[:256, 100:356]) if chroma else photograph("astronaut", 512)
    found = saabtrain.collect_residuals(frame, size, qps=27, codec="extended", chroma=chroma)
    [(_, blocks)] = decode_blocks(encode(frame, Options(codec="extended", preset="fast", strategy="dct", qp=27)))
    wanted, (width, height) = set(), size
    for row in blocks.table[(blocks.table["width"] == width) & (blocks.table["height"] == height)]:
        if (plane := "yuv".index(row["plane"])) in ((1, 2) if chroma else (0,)):
            window = np.s_[row["y"] : row["y"] + height, row["x"] : row["x"] + width]
            residual = frame.planes[plane][window] - blocks.prediction[plane][window] / 16
            wanted.add((residual.astype(np.float32).tobytes(), max(row["mode"], chroma), row["transform"] != "none"))
    modes = np.where(found.modes == 67, 1, np.maximum(found.modes, chroma))  # 67 is planar or DC under CCLM
    assert found.blocks.shape[1:] == (height, width) and len(wanted) > 5 and set(found.qps) == {27}
    assert set(zip(map(np.ndarray.tobytes, found.blocks), modes, found.coded, strict=True)) == wanted


@pytest.mark.parametrize("codec", ["hevc", "extended"])
def test_deep_residuals_are_in_their_own_sample_values(codec):
    frame = photograph(size=128)
    deep = Frame([frame.planes[0].astype(np.uint16) * 4], VideoFormat(128, 128, "400", 10))
    plain, found = (saabtrain.collect_residuals(each, qps=27, codec=codec) for each in (frame, deep))
    assert set(found.bit_depth) == {10} and 3 < np.abs(found.blocks).mean() / np.abs(plain.blocks).mean() < 5


def test_a_file_gives_back_every_shape(tmp_path):
    wide = Residuals(BLOCKS[:, :4], np.full(400, 66), 22, coded=np.arange(400) % 2, bit_depth=10, codec="extended")
    given = [wide, Residuals(**GOOD, chroma=True, codec="extended"), wide]
    save_residuals(given, tmp_path / "all.npz")
    for ours, theirs in zip(load_residuals(tmp_path / "all.npz"), given, strict=True):
        assert all(np.array_equal(value, vars(theirs)[name]) for name, value in vars(ours).items())
    save_residuals(wide, tmp_path / "one.npz")
    assert np.array_equal(np.load(tmp_path / "one.npz")["blocks"], wide.blocks)


@pytest.mark.parametrize(
    ("stated", "codec", "mode", "served"),
    [(None, "hevc", 26, 26), ("hevc", "extended", 26, 50), ("extended", "hevc", 18, 10), (None, "extended", 40, 40)],
)
def test_a_dump_trains_by_command_and_by_call(stated, codec, mode, served, run, tmp_path):
    arrays = {"blocks": BLOCKS.astype(np.int16), "modes": np.full(400, mode), "qps": np.full(400, 27)}
    np.savez(tmp_path / "dump.npz", **arrays, **({"codec": stated} if stated else {}))
    flags = "--codec", codec, "--method", "klt", "--groups", served
    run("saabtrain", "--residuals", "dump.npz", "-o", "set", *flags, cwd=tmp_path)
    called = saabtrain.train(residuals=Residuals(**arrays, codec=stated), method="klt", codec=codec, groups=[[served]])
    [bank] = called.banks
    assert called.digest == load_kernels(tmp_path / "set").digest and bank.blocks == 400
    np.testing.assert_allclose(np.abs(bank.basis[0, :8] @ saabtrain.klt(BLOCKS)[:8].T), np.eye(8), atol=1e-6)


def test_kept_extended_residuals_train_the_same_kernels(run, tmp_path):
    write_video(tmp_path / "camera.png", [photograph(size=192)])
    flags = "--codec", "extended", "--method", "klt", "--groups", "0-66", "--no-priors"
    run("saabtrain", "camera.png", "-o", "first", *flags, "--sizes", "4,8x4", "--keep-residuals", "kept", cwd=tmp_path)
    run("saabtrain", "--residuals", "kept", "-o", "second", *flags, cwd=tmp_path)
    for first, second in zip(*(load_kernels(tmp_path / name).banks for name in ("first", "second")), strict=True):
        np.testing.assert_allclose(first.basis, second.basis, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"blocks": BLOCKS.reshape(400, 64)}, r"\(400, 64\); give \(n, height, width\)"),
        ({"blocks": BLOCKS[:, :6]}, "sides of 4 to 64"),
        ({"blocks": BLOCKS.astype(np.uint8)}, "has a sign"),
        ({"blocks": BLOCKS.astype(complex)}, "real numbers"),
        ({"blocks": BLOCKS * np.nan}, "holds nan"),
        ({"blocks": BLOCKS * 4}, "no residual of 8-bit samples; give `bit_depth`"),
        ({"blocks": BLOCKS[:, :4]}, "no luma blocks of 8x8 .* only 8x4"),
        ({"modes": np.zeros(399)}, r"`modes` has the shape \(399,\)"),
        ({"modes": 72}, "before any wide angle"),
        ({"modes": 2.5}, "holds 2.5"),
        ({"modes": 50}, "if they are VTM's"),
        ({"modes": 50, "codec": "hevc"}, "from 0 to 34"),
        ({"qps": 63}, "from 0 to 51"),
        ({"qps": None}, "no array `qps`"),
        ({"depth": 10}, "`depth` would be ignored"),
        ({"codec": "vvc"}, "hevc or extended"),
        ({"qps": np.array([{}])}, "holds objects"),
    ],
)
def test_a_wrong_file_is_told_what_is_wrong(change, message, tmp_path):
    np.savez(tmp_path / "dump.npz", **{name: value for name, value in (GOOD | change).items() if value is not None})
    with pytest.raises(SaabError, match=message):
        saabtrain.train(residuals=tmp_path / "dump.npz", method="klt")


def test_modes_that_could_be_either_codecs_are_not_guessed():
    with pytest.raises(SaabError, match="state `codec`"):
        saabtrain.train(residuals=Residuals(**GOOD), method="klt", codec="extended")


def test_blocks_that_no_bank_is_trained_on_are_named():
    given = [Residuals(**GOOD), Residuals(BLOCKS[:, :4], 0, 27)]
    saabtrain.train(residuals=given, method="klt", note=(notes := []).append)
    assert "residuals of 8x4 are not used" in notes[0]
