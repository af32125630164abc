import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
HANG_SECONDS = 900  # far beyond a first run's compilation

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The clips and streams that cannot be committed."""
    path = ROOT.parent / "shared" / "data"
    if not path.is_dir():
        pytest.skip("../shared/data is absent")
    return path


@pytest.fixture(scope="session")
def ffmpeg():
    """The path of an ffmpeg program."""
    import imageio_ffmpeg

    return imageio_ffmpeg.get_ffmpeg_exe()


@pytest.fixture(scope="session")
def run():
    """run("saabenc", clip, "-o", stream, status=0, input=b"") runs a command and asserts its exit status.

    The result's stdout is bytes and its stderr is text. `status=None` takes any status.
    Other keywords go to subprocess.run.
    """

    def run_command(command, *arguments, status=0, **settings):
        start = f"from {command}.cli import main; main(prog_name={command!r})"
        program = ["-m", command] if command == "saabeval" else ["-c", start]
        if "input" not in settings:
            settings.setdefault("stdin", subprocess.DEVNULL)
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": HANG_SECONDS} | settings
        result = subprocess.run([sys.executable, *program, *map(str, arguments)], **settings)
        result.stderr = result.stderr.decode(errors="replace")
        assert "Traceback" not in result.stderr, result.stderr
        assert status in (None, result.returncode), f"exit status {result.returncode}: {result.stderr}"
        return result

    return run_command
