"""`points` and `results`: the project's own figures."""

from pathlib import Path
from typing import Any

import click

from saabcodec.io.command import Command, option
from saabeval.commands.common import job_options, require_extra, results_option, take_runner


@click.command("points", cls=Command)
@click.argument("clips", metavar="DIR", type=Path)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@option("--set", "sets", multiple=True, metavar="SET", help="Only on this set of clips, such as tune.")
@option("-o", "--output", default="out/points", show_default=True, metavar="DIR", help="The folder for the cache.")
@results_option
@job_options
def points_command(
    clips: Path, names: tuple[str, ...], sets: tuple[str, ...], output: str, results: Path, **given: Any
) -> None:
    """Measure the project's own RD points again.

    The clips of results/clips.csv lie anywhere below DIR. A NAME is one of results/configurations.csv, or a pattern
    such as 'extended-*'. Without any, those are measured that have no points, or points of other options or kernels.
    """
    runner = take_runner(output, given)
    from saabeval.results.measuring import measure_points
    from saabeval.results.store import Store

    measure_points(Store(results), clips, names, sets, runner)


@click.command("results", cls=Command)
@results_option
def results_command(results: Path) -> None:
    """Make the docs' tables and plots from the recorded points."""
    require_extra()
    from saabeval.results.publish import publish
    from saabeval.results.store import Store

    publish(Store(results))
