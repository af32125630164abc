import re
import signal
import subprocess
import sys

import pytest
from peers import raw
from synthetic import Options, synthesize

from saabcodec import read_video
from saabdec import decode

PICTURES = [synthesize(Options(), seed) for seed in range(3)]
STREAM = b"".join(PICTURES)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ü ストリーム.265").write_bytes(STREAM)
    return tmp_path / "ü ストリーム.265"


def test_files_and_pipes(run, path, tmp_path):
    assert "3 frames of 136x104" in run("saabdec", path, "-o", tmp_path / "out.y4m").stderr
    assert raw(read_video(tmp_path / "out.y4m")) == raw(decode(STREAM))
    piped = run("saabdec", "-", "-o", "-", "-q", input=STREAM)
    assert (piped.stdout, piped.stderr) == ((tmp_path / "out.y4m").read_bytes(), "")


def test_a_cut_stream_keeps_its_intact_frames(run, tmp_path):
    result = run("saabdec", "-", "-o", tmp_path / "out.yuv", input=STREAM[:-100], status=1)
    assert re.fullmatch(
        r"saabdec: error: standard input: frame 2 at byte \d+: .*2 intact frames written\)\n", result.stderr
    )
    assert (tmp_path / "out.yuv").read_bytes() == raw(decode(b"".join(PICTURES[:2])))


def test_a_stream_without_a_frame_leaves_the_output_alone(run, path):
    run("saabdec", "-", "-o", path, input=STREAM[:200], status=1)
    assert path.read_bytes() == STREAM


def test_bad_arguments(run, path):
    assert "--info" in run("saabdec", path, status=2).stderr
    assert "is the input" in run("saabdec", path, "-o", path, status=1).stderr
    assert "No such file" in run("saabdec", path.with_name("absent"), "--info", status=1).stderr


def test_info_accounts_for_every_bit(run, path):
    report = run("saabdec", path, "--info").stdout.decode()
    assert "136x104 4:2:0 8-bit" in report and "Main profile" in report
    bits = dict(re.findall(r"^  (\S.*?) +(\d+) +[\d.]+%$", report, re.MULTILINE))
    assert int(bits["total"]) == 8 * len(STREAM) and int(bits["significance"]) > int(bits["SAO"]) > 0


def test_help_does_not_load_numpy():
    check = "import sys, saabdec.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_an_interrupt_leaves_no_output(tmp_path):
    command = [sys.executable, "-c", "from saabdec.cli import main; main()", "-", "-o", tmp_path / "out.yuv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(STREAM * 100)  # more than a pipe holds, so decoding has begun when this returns
        process.send_signal(signal.SIGINT)
        assert process.wait() == 128 + signal.SIGINT
    assert not list(tmp_path.iterdir())
