"""Running other programs, and what they cost."""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from typing import Any, BinaryIO, NamedTuple

from saabcodec.errors import SaabError
from saabcodec.io.output import discard_unfinished, staging_folder
from saabeval.running.launcher import IN_SLICES

LAUNCHER = Path(__file__).with_name("launcher.py")
QUOTED_LETTERS = 200  # of a line that another program printed
# All-intra at a fixed QP, tuned for PSNR, on one thread, with no SEI.
X265_OPTIONS = "--keyint 1 --ipratio 1 --tune psnr --no-info --pools none --frame-threads 1 --no-wpp".split()

# Each running launcher, and the pipe whose closing ends it
_running: "dict[subprocess.Popen[bytes], BinaryIO]" = {}
atexit.register(discard_unfinished)  # the scratch folders of jobs that were still running when another failed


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


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private temporary folder, which also goes if a signal ends the command while a job's thread is using it."""
    with staging_folder(Path(tempfile.gettempdir()), "saabeval") as folder:
        folder.chmod(0o700)
        yield folder


def own_command(package: str, *arguments: object, checkout: Path | None = None) -> list[str]:
    """What the installed script of saabenc or saabdec runs, with this interpreter, from this code or a checkout."""
    start = f"from {package}.cli import main; main(prog_name={package!r})"
    if checkout:
        start = f"import sys; sys.path.insert(0, {str(checkout.absolute())!r}); {start}"
    return [sys.executable, "-c", start, *map(str, arguments)]


def with_variables(command: Sequence[str], variables: Mapping[str, str]) -> list[str]:
    """An `own_command` that first sets these in its environment."""
    python, flag, start, *arguments = command
    return [python, flag, f"import os; os.environ.update({dict(variables)!r}); {start}", *arguments]


def x265_command(source: Path, stream: Path, qp: int, *options: object) -> list[str]:
    files = ["--input", source, "--output", stream, "--log-level", "error", "--no-progress"]
    return [require("x265"), *map(str, [*files, *X265_OPTIONS, "--qp", qp, *options])]


def run_process(name: str, command: Sequence[str], environment: Mapping[str, str] | None = None) -> Cost:
    """Run a command to its end. `name` is for the error, if it fails."""
    return run_aloud(name, command, environment)[0]


def run_aloud(
    name: str,
    command: Sequence[str],
    environment: Mapping[str, str] | None = None,
    folder: str | None = None,
    time_limit: float | None = None,
) -> tuple[Cost, str]:
    """As `run_process`, but also gives what the command printed. `time_limit` is in seconds of the wall clock."""
    with _launched(command, {**os.environ, **(environment or {})}, folder) as launcher:
        try:
            answer, output = launcher.communicate(timeout=time_limit)
        except subprocess.TimeoutExpired as late:
            raise SaabError(
                f"{name} was stopped after {time_limit:.0f} s; if it is slow and does not hang, raise --time-limit. "
                f"Its last output: {last_output((late.stderr or b'').decode(errors='replace'))}"
            ) from None
    printed = output.decode(errors="replace")
    status, *costs = [launcher.returncode] if launcher.returncode else json.loads(answer)
    if status:
        raise SaabError(f"{name} failed with status {status}: {last_output(printed)}")
    return Cost(*costs), printed


def run_in_slices(
    commands: Mapping[str, Sequence[str]], seconds: Mapping[str, float], runs: int, one_core: bool
) -> dict[str, Cost]:
    """The mean costs of commands that take turns of so many seconds: see `launcher.in_slices`. Not on Windows."""
    request = json.dumps([[(command, seconds[name]) for name, command in commands.items()], runs, one_core])
    with _launched([IN_SLICES, request], os.environ, None) as launcher:
        answer, output = launcher.communicate()
    reply: list[Any] = [launcher.returncode, 0] if launcher.returncode else json.loads(answer)
    status, *found = reply
    if status:
        name, printed = list(commands)[found[0]], output.decode(errors="replace")
        raise SaabError(f"{name} failed with status {status}: {last_output(printed)}")
    return {name: Cost(*map(fmean, zip(*own, strict=True))) for name, own in zip(commands, found, strict=True)}


def stop_programs() -> None:
    """Kill every program that any thread is running, and wait until they are gone."""
    for launcher, lifeline in list(_running.items()):
        lifeline.close()
        launcher.wait()


@contextmanager
def _launched(
    command: Sequence[str], environment: Mapping[str, str], folder: str | None
) -> Iterator["subprocess.Popen[bytes]"]:
    watched, held = os.pipe()
    with open(watched, "rb") as stdin, open(held, "wb") as lifeline:
        with subprocess.Popen(
            [sys.executable, "-I", "-S", LAUNCHER, *command],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            cwd=folder,
            start_new_session=True,
        ) as launcher:
            _running[launcher] = lifeline
            try:
                yield launcher
            finally:
                lifeline.close()
                del _running[launcher]


def last_output(printed: str) -> str:
    """The last line, after the first that speaks of an error."""
    lines = [" ".join(line.split())[:QUOTED_LETTERS] for line in printed.splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower()]
    return " ... ".join(dict.fromkeys(errors[:1] + lines[-1:])) or "it printed nothing"
