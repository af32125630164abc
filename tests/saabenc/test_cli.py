import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from saabcodec import Frame, VideoFormat, read_video, write_video
from saabcodec.runtime.cache import cache_folder

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def clip(tmp_path):
    format, random = VideoFormat(24, 16, fps=50), np.random.default_rng(8)
    frames = [
        Frame([random.integers(256, size=shape, dtype=np.uint8) for shape in format.plane_shapes], format)
        for _ in range(3)
    ]
    write_video(tmp_path / "клип 1.y4m", frames)
    return tmp_path / "клип 1.y4m"


def test_help_is_grouped(run):
    text = run("saabenc", "--help").stdout.decode()
    assert text.index("Learned transforms:") < text.index("--only-kernel") < text.index("Input:")


def test_help_needs_no_heavy_import():
    program = "import sys, saabenc.cli; print(sorted({'numpy', 'numba', 'imageio', 'tqdm'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize("option", ["--qp=52", "--size=big", "--fps=0", "--pix-fmt=rgb9", "--frames=0"])
def test_bad_values_are_usage_errors(run, clip, option):
    assert option.split("=")[0] in run("saabenc", clip, "-o", clip.with_name("out"), option, status=2).stderr


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (["-o", "клип 1.y4m"], "is the input"),
        (["-o", "out", "--recon", "./клип 1.y4m"], "is the input"),
        (["-o", "out", "--json", "out"], "same file"),
        (["-o", "out.mp4"], "bare coded stream"),
        (["-o", "out", "--recon", "one.png"], "%04d"),
        (["-o", "out", "--json", "missing/report"], "no folder"),
        (["-o", "out", "--kernels", "missing"], "no kernel set"),
    ],
)
def test_bad_paths_get_one_line_and_touch_nothing(run, clip, outputs, message):
    before = clip.read_bytes()
    [line] = run("saabenc", clip, *outputs, status=1, cwd=clip.parent).stderr.splitlines()
    assert message in line
    assert [path.read_bytes() for path in clip.parent.iterdir()] == [before]


def test_the_summary_agrees_with_the_files(run, clip, tmp_path):
    stream, recon, report = (tmp_path / name for name in ("out.hevc", "recon.y4m", "report.json"))
    result = run("saabenc", clip, "-o", stream, "--strategy", "dct", "--skip", 1, "--recon", recon, "--json", report)
    summary = json.loads(report.read_text())
    pairs = zip(read_video(clip, skip=1), read_video(recon), strict=True)
    errors = [np.mean((source.planes[0] - coded.planes[0].astype(float)) ** 2) for source, coded in pairs]
    assert summary["psnr"]["y"] == pytest.approx(np.mean(10 * np.log10(255**2 / np.array(errors))))
    assert (summary["frames"], summary["bits"], summary["sbt_share"]) == (2, 8 * stream.stat().st_size, 0)
    assert summary["kbps"] == pytest.approx(summary["bits"] * 50 / 2 / 1000)
    assert f"{summary['bits']} bits" in result.stderr and not result.stdout


def test_pipes_give_the_same_stream_as_files(run, clip, tmp_path):
    run("saabenc", clip, "-o", tmp_path / "out", "--strategy", "dct")
    piped = run("saabenc", "-", "-o", "-", "--strategy", "dct", "--quiet", input=clip.read_bytes())
    assert piped.stdout == (tmp_path / "out").read_bytes()
    assert "PSNR" not in piped.stderr


def test_the_summary_names_the_planes_of_rgb(run, tmp_path):
    (tmp_path / "noise_16x8.rgb").write_bytes(np.random.default_rng(0).bytes(16 * 8 * 3))
    summary = run("saabenc", "noise_16x8.rgb", "-o", "out", "--strategy", "dct", cwd=tmp_path).stderr
    assert re.search(r"8-bit RGB at .*PSNR +G [\d.]+ +B [\d.]+ +R ", summary, re.DOTALL)


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
@pytest.mark.parametrize("flags", ["", "--kernels  mine --strategy I", "--kernels=mine", "--kernels paper"])
def test_the_manuals_makefile_makes_a_round_trip(clip, tmp_path, flags):
    shutil.copytree(ROOT / "tests/released/kernels-v1", tmp_path / "mine")
    [makefile] = re.findall(r"```make\n(.*?)```", (ROOT / "docs/encoder.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "Makefile").write_text(makefile)
    (tmp_path / "clips").mkdir()
    clip.rename(tmp_path / "clips/a.y4m")
    settings = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "SAAB_CACHE_DIR": str(cache_folder().parent),
    }
    make = ["make", "-j2", *[f"SAABFLAGS={flags}"] * bool(flags)]
    subprocess.run(make, cwd=tmp_path, env=os.environ | settings, check=True)
    assert len(read_video(tmp_path / "out/a.decoded.y4m")) == 3
    later = (tmp_path / "out/a.decoded.y4m").stat().st_mtime + 1
    os.utime(tmp_path / "mine/manifest.json", (later, later))
    is_stale = subprocess.run([*make, "--question"], cwd=tmp_path, capture_output=True).returncode == 1
    assert is_stale == ("mine" in flags)
