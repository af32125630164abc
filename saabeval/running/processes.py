"""Running other programs, and what they cost."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from saabcodec.errors import SaabError

LAUNCHER = Path(__file__).with_name("launcher.py")
QUOTED_LETTERS = 200  # of a line that another program printed
# All-intra at a fixed QP, tuned for PSNR, on one thread, with no SEI.
X265_OPTIONS = "--keyint 1 --ipratio 1 --tune psnr --no-info --pools none --frame-threads 1 --no-wpp".split()


class Cost(NamedTuple):
    cpu: float  # seconds
    wall: float
    megabytes: float  # at the peak


def require(program: str) -> str:
    """The path of a peer program."""
    path = shutil.which(program)
    if path is None:
        raise SaabError(f"{program} is not on PATH; install it (on Debian: apt install {program})")
    return path


def own_command(package: str, *arguments: object, checkout: Path | None = None) -> list[str]:
    """What the installed script of saabenc or saabdec runs, with this interpreter, from this code or a checkout."""
    start = f"from {package}.cli import main; main(prog_name={package!r})"
    if checkout:
        start = f"import sys; sys.path.insert(0, {str(checkout.absolute())!r}); {start}"
    return [sys.executable, "-c", start, *map(str, arguments)]


def x265_command(source: Path, stream: Path, qp: int, *options: object) -> list[str]:
    files = ["--input", source, "--output", stream, "--log-level", "error", "--no-progress"]
    return [require("x265"), *map(str, [*files, *X265_OPTIONS, "--qp", qp, *options])]


def run_process(name: str, command: Sequence[str], environment: Mapping[str, str] | None = None) -> Cost:
    """Run a command to its end. `name` is for the error, if it fails."""
    return run_aloud(name, command, environment)[0]


def run_aloud(
    name: str, command: Sequence[str], environment: Mapping[str, str] | None = None, folder: str | None = None
) -> tuple[Cost, str]:
    """As `run_process`, but also gives what the command printed."""
    done = subprocess.run(
        [sys.executable, "-I", "-S", LAUNCHER, *command],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env={**os.environ, **(environment or {})},
        cwd=folder,
    )
    printed = done.stderr.decode(errors="replace")
    status, *costs = [done.returncode] if done.returncode else json.loads(done.stdout)
    if status:
        raise SaabError(f"{name} failed with status {status}: {last_output(printed)}")
    return Cost(*costs), printed


def last_output(printed: str) -> str:
    """The last line, after the first that speaks of an error."""
    lines = [" ".join(line.split())[:QUOTED_LETTERS] for line in printed.splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower()]
    return " ... ".join(dict.fromkeys(errors[:1] + lines[-1:])) or "it printed nothing"
