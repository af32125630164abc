"""`bench`: time and memory."""

from pathlib import Path
from typing import Any

import click

from saabcodec.io.command import Command, option
from saabeval.bench import CODECS, FOUR_QPS, SECTIONS
from saabeval.commands.common import output_folder, output_option, require_extra, results_option


@click.command("bench", cls=Command)
@click.argument("clips", metavar="[CLIP]...", nargs=-1)
@output_option
@option(
    "--section",
    "sections",
    type=click.Choice((*SECTIONS, FOUR_QPS)),
    multiple=True,
    help="Run only this. May be repeated.",
)
@option("--codec", "codecs", type=click.Choice(CODECS), multiple=True, help="Run only this one's part of them.")
@option("--frames", type=click.IntRange(1), default=6, show_default=True, metavar="N", help="Frames to encode.")
@option("--decode-frames", type=click.IntRange(1), default=120, show_default=True, metavar="N", help="At least.")
@option("--repeats", type=click.IntRange(1), metavar="N", help="Runs of each command, at least.")
@option(
    "--baseline", type=Path, metavar="DIR", help="A checkout of an earlier version, to time hevc's presets against."
)
@option("--screenshot", metavar="FILE", help="Screen content, of 1080p or more.  [default: drawn text]")
@results_option
@option("--bd-clips", multiple=True, metavar="CLIP", group="BD-rate", help="Measure it, on this file or folder.")
@option("--bd-frames", type=click.IntRange(1), default=1, show_default=True, metavar="N", group="BD-rate")
@option("--anchor", metavar="FILE.csv[:CONFIG]", group="BD-rate", help="Points to measure against.  [default: x265]")
def bench_command(clips: tuple[str, ...], output: str, sections: tuple[str, ...], **given: Any) -> None:
    """Time and memory of whole processes, beside x265 and ffmpeg.

    CLIP should be 1080p colour video. Without one, a clip is made of scikit-image's photographs.
    BD-rates come from --results. With --bd-clips or --anchor, or without that folder, they are measured.
    """
    require_extra()
    from saabeval.bench.run import run_bench
    from saabeval.bench.setup import Settings

    codecs = given.pop("codecs") or CODECS
    click.echo(
        run_bench(Settings(clips, output_folder(output), **given), sections or SECTIONS, codecs), err=True, nl=False
    )
