"""`paper`: the paper's whole evaluation."""

from pathlib import Path
from typing import Any

import click

from saabcodec.io.command import Command, option
from saabcodec.io.video.options import reading_options
from saabeval.commands.common import (
    job_options,
    output_option,
    take_runner,
)


@click.command("paper", cls=Command)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@output_option
@option("--kernels", default="paper", show_default=True, metavar="NAME|DIR", help="A set with the paper's 24 groups.")
@reading_options
@job_options
def paper_command(clips: tuple[str, ...], output: str, kernels: str, **given: Any) -> None:
    """The paper's whole evaluation, on your clips."""
    runner = take_runner(output, given)
    from saabeval.clips import open_clips
    from saabeval.paper.experiment import run_paper

    run_paper(open_clips(clips, **given), kernels, Path(output), runner)
