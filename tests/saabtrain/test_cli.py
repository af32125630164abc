import json
import subprocess
import sys

import numpy as np
import pytest
from content import mixed_frames, photograph

from saabcodec import VideoFormat, load_kernels, write_video

QUICK_RDOT = "--method", "rdot", "--candidates", 2, "--iterations", 1


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Pictures of two sizes, and a 10-bit 4:2:2 clip one folder down."""
    folder = tmp_path_factory.mktemp("обучение 1")
    (folder / "clips").mkdir()
    for name, size in ("camera", 256), ("astronaut", 384), ("coffee", 256):
        write_video(folder / f"{name}.png", [photograph(name, size)])
    write_video(folder / "clips" / "clip.y4m", mixed_frames(VideoFormat(70, 50, "422", 10), 10))
    (folder / "notes.txt").write_text("not a picture")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_help_needs_no_heavy_import():
    program = "import sys, saabtrain.cli; print(sorted({'numpy', 'numba', 'imageio', 'tqdm'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_train_encode_decode(run, inputs, tmp_path):
    result = run("saabtrain", inputs, "-o", tmp_path / "set")
    assert sorted(contents(tmp_path / "set")) == ["manifest.json", *(f"sbt_{k:02}.npz" for k in range(24))]
    assert "luma BD-rate" in result.stderr
    info = json.loads((tmp_path / "set/manifest.json").read_text())["info"]
    assert [part["name"] for part in info["inputs"]] == ["astronaut.png", "camera.png", "coffee.png", "clip.y4m"]
    assert info["held_back"] == [{"name": "clip.y4m", "skip": 9, "frames": 1}]
    bank = load_kernels(tmp_path / "set").banks[0]
    assert (bank.integer[0, 0] == 512).all() and bank.bias > 0 and bank.blocks > 1000
    options = "--preset", "paper", "--kernels", tmp_path / "set", "--recon", tmp_path / "recon.yuv"
    stream = run("saabenc", inputs / "camera.png", "-o", "-", *options).stdout
    assert "--kernels" in run("saabdec", "-", "-o", tmp_path / "out.yuv", input=stream, status=1).stderr
    decoded = run("saabdec", "-", "-o", tmp_path / "out.yuv", "--kernels", tmp_path / "set", input=stream)
    assert (tmp_path / "out.yuv").read_bytes() == (tmp_path / "recon.yuv").read_bytes()
    assert "Compiling" not in decoded.stderr + run("saabtrain", inputs, "-o", tmp_path / "set").stderr


def test_a_seed_repeats_at_any_thread_count(run, inputs, tmp_path):
    for name, seed, threads in ("a", 1, 1), ("b", 1, 3), ("c", 2, 1):
        options = "--sizes", "4,16", "--augment", 1, "--qp", 27, "--seed", seed, "--threads", threads
        run("saabtrain", inputs, "-o", tmp_path / name, *QUICK_RDOT, *options)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert load_kernels(tmp_path / "a").digest != load_kernels(tmp_path / "c").digest


@pytest.mark.parametrize("method", ["saab", "klt", "rdot"])
def test_too_few_blocks_still_give_valid_kernels(run, tmp_path, method):
    grey = b"YUV4MPEG2 W16 H16 F25:1 Cmono\nFRAME\n" + bytes([128] * 256)
    result = run("saabtrain", "-", "-o", tmp_path / "set", "--method", method, input=grey)
    assert "too few blocks" in result.stderr and "not measured" in result.stderr
    assert all(bank.is_orthonormal() for bank in load_kernels(tmp_path / "set").banks)


def test_kept_residuals_give_the_same_kernels(run, inputs, tmp_path):
    options = "--method", "klt", "--candidates", 3, "--sizes", "4,32", "--preset", "fast", "--qp", 22, "--no-priors"
    run("saabtrain", inputs, "-o", tmp_path / "a", *options, "--keep-residuals", tmp_path / "kept.npz")
    run("saabtrain", "-o", tmp_path / "b", *options, "--residuals", tmp_path / "kept.npz")
    first, second = (load_kernels(tmp_path / name) for name in "ab")
    assert first.digest == second.digest and first.banks[0].count == 3
    assert (
        "no blocks of size 8"
        in run("saabtrain", "-o", tmp_path / "c", "--residuals", tmp_path / "kept.npz", status=1).stderr
    )


def test_starting_from_a_set_keeps_its_kernels_near(run, inputs, tmp_path):
    options = "--sizes", 8, "--init", "paper", "--rounds", 0, "--candidates", 1, "--chroma", "--compact"
    run("saabtrain", inputs / "camera.png", "-o", tmp_path / "set", *QUICK_RDOT, *options)
    bank, paper = load_kernels(tmp_path / "set").banks[0], load_kernels("paper").banks[0]
    assert np.abs(bank.basis[0, :4] @ paper.basis[0, 0]).max() > 0.7
    assert bank.planes == "both" and bank.floats is None and not (bank.integer % 8).any()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "name the clips"),
        (["camera.png", "--candidates", 2], 2, "--method klt or rdot"),
        (["camera.png", "--sizes", "8,x"], 2, "commas"),
        (["camera.png", "--method", "klt", "--sizes", "4"], 2, "--preset fast"),
        (["camera.png", "--groups", "0/x"], 2, "between groups"),
        (["camera.png", "--groups", "0-5/5"], 2, "mode 5 is in the groups twice"),
        (["camera.png", "--init", "paper"], 2, "--method rdot"),
        (["missing.png"], 1, "missing.png"),
        (["notes.txt"], 1, "--pix-fmt"),
        (["camera.png", "--keep-residuals", "camera.png"], 1, "is the input"),
        (["camera.png", "--keep-residuals", "missing/kept.npz"], 1, "no folder"),
        (["--residuals", "camera.png"], 1, "not a whole file of residuals"),
    ],
)
def test_bad_input_gets_a_clear_line(run, inputs, tmp_path, arguments, status, message):
    assert message in run("saabtrain", *arguments, "-o", tmp_path / "set", status=status, cwd=inputs).stderr
    assert not (tmp_path / "set").exists()
