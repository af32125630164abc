"""What the commands share: options, and checks that come before any work."""

import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import option

if TYPE_CHECKING:
    from saabeval.running.runner import Runner

EXTRA_MODULES = ("matplotlib", "scipy")
output_option = option("-o", "--output", required=True, metavar="DIR", help="The folder for the results.")
results_option = option(
    "--results", type=Path, default="results", metavar="DIR", help="The recorded results.  [default: results]"
)
_JOB_OPTIONS = (
    option("--threads", type=click.IntRange(1), metavar="N", group="Jobs", help="Jobs at once.  [default: all cores]"),
    option("--scheduler", metavar="ADDRESS", group="Jobs", help="Run the jobs on this Dask cluster."),
    option("--cache", metavar="DIR", group="Jobs", help="Where finished points are kept.  [default: DIR/cache]"),
)


def job_options(command: Callable[..., None]) -> Callable[..., None]:
    for add in reversed(_JOB_OPTIONS):
        command = add(command)
    return command


def require_extra(*more: str) -> None:
    missing = [name for name in (*EXTRA_MODULES, *more) if importlib.util.find_spec(name) is None]
    if missing:
        raise SaabError(f"saabeval needs {' and '.join(missing)}; in a clone, run pip install '.[eval]'")


def output_folder(name: str) -> Path:
    if Path(name).exists() and not Path(name).is_dir():
        raise SaabError(f"the output {name} is a file, but the results need a folder; choose another name")
    return Path(name)


def take_runner(output: str, given: dict[str, Any]) -> "Runner":
    """Takes the job options out of `given`."""
    cache, threads, scheduler = (given.pop(name) for name in ("cache", "threads", "scheduler"))
    require_extra(*["distributed"] * bool(scheduler))
    from saabeval.running.runner import Runner

    folder = output_folder(output)
    return Runner(output_folder(cache) if cache else folder / "cache", threads, scheduler)
