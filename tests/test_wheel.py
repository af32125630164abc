import os
import shutil
import subprocess
import sys
from pathlib import Path

from content import photograph

from saabcodec import write_video
from saabcodec.kernels import shipped_sets

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("saabcodec", "saabenc", "saabdec", "saabtrain", "saabeval", "kernels")


def test_an_installed_copy_runs_all_three_commands_on_its_own_kernels(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name)
    for name in "pyproject.toml", "setup.py", "README.md":
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, source], check=True)
    write_video(tmp_path / "in.png", [photograph(size=64)])

    def run(*command):
        settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, **settings).stdout

    listing = "from saabcodec.kernels import shipped_sets; print(*shipped_sets().values(), sep='\\n')"
    assert run(sys.executable, "-c", listing).splitlines() == [
        str(site / "saabcodec/kernel_sets" / name) for name in shipped_sets()
    ]
    run(site / "bin/saabtrain", "in.png", "-o", "mine")
    run(site / "bin/saabenc", "in.png", "-o", "out.saab", "--recon", "recon.yuv")
    run(site / "bin/saabdec", "out.saab", "-o", "out.yuv")
    assert (tmp_path / "out.yuv").read_bytes() == (tmp_path / "recon.yuv").read_bytes()
