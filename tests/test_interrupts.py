"""Ctrl-C in the middle of a real encoding or training."""

import signal
import subprocess
import sys
import time

import pytest
from content import extreme_frame

from saabcodec import VideoFormat, write_video


@pytest.mark.parametrize(
    "command",
    [
        ["saabenc", "--preset", "slow", "--qp", "0", "--wavefronts", "-o"],
        ["saabtrain", "--method", "rdot", "--augment", "1000", "-o", "set", "--keep-residuals"],
    ],
)
def test_an_interrupt_keeps_the_old_file_and_leaves_no_other(tmp_path, command):
    write_video(tmp_path / "in.y4m", [extreme_frame(VideoFormat(1024, 1024))] * 8)
    (tmp_path / "old").write_text("precious")
    program = [sys.executable, "-c", f"from {command[0]}.cli import main; main()", "in.y4m", *command[1:], "old"]
    with subprocess.Popen(program, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not list(tmp_path.glob(".old*")) and process.poll() is None:
            time.sleep(0.05)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.y4m", "old"]
    assert (tmp_path / "old").read_text() == "precious"
