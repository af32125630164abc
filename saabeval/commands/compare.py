"""`compare`: coders against an anchor."""

import re
from pathlib import Path
from typing import Any

import click

from saabcodec.io.command import Command, option
from saabcodec.io.video.options import reading_options
from saabeval import FULL_CURVE, QPS
from saabeval.commands.common import (
    job_options,
    output_option,
    take_runner,
)

_LISTS = ("--qp", "--bpp")
_NUMBERS = re.compile(r"[\d.,]*\d[\d.,]*")


class _ListsCommand(Command):
    """Takes `--qp 22 27` and `--qp 22,27` as `--qp 22 --qp 27`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        flag = None
        for word in args:
            name, _, value = word.partition("=")
            if name in _LISTS and _NUMBERS.fullmatch(value):
                spelled.append(name)
                flag, word = name, value
            if flag and _NUMBERS.fullmatch(word):
                spelled = spelled[:-1] if spelled[-1] == flag else spelled
                spelled += [f"{flag}={number}" for number in word.split(",") if number]
            else:
                spelled.append(word)
                flag = word if word in _LISTS else None
        return super().parse_args(ctx, spelled)


def _full_curve(_context: click.Context, _parameter: click.Parameter, values: tuple[float, ...]) -> tuple[float, ...]:
    distinct = tuple(dict.fromkeys(values))
    if 0 < len(distinct) < FULL_CURVE:
        raise click.BadParameter(f"a BD figure needs {FULL_CURVE} or more different points, not {len(distinct)}")
    return distinct


@click.command("compare", cls=_ListsCommand)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@option(
    "--anchor",
    required=True,
    metavar='"OPTIONS"',
    help='Of saabenc; or "x265 OPTIONS", FILE.csv[:CONFIG], or "cmd: PROGRAM {input} {width} {height} {fps} {frames} '
    '{depth} {qp} {stream} {recon}".',
)
@option(
    "--test",
    "tests",
    required=True,
    multiple=True,
    metavar='"OPTIONS"',
    help="What is measured against it, in the same forms. May be repeated.",
)
@option(
    "--qp",
    "qps",
    type=click.IntRange(0),
    multiple=True,
    callback=_full_curve,
    metavar="N...",
    help="Four or more.  [default: 22 27 32 37]",
)
@option(
    "--bpp",
    "bpps",
    type=click.FloatRange(0, min_open=True),
    multiple=True,
    callback=_full_curve,
    metavar="B...",
    help="Four or more sizes, at which saabenc codes in place of the QPs.",
)
@output_option
@reading_options
@job_options
def compare_command(clips: tuple[str, ...], anchor: str, tests: tuple[str, ...], output: str, **given: Any) -> None:
    """BD figures and times of coders against an anchor.

    Each CLIP is a file, or a folder of them. PSNR is taken at the clip's own bit depth.

    \b
    python -m saabeval compare clips/ --anchor "--strategy dct" --test "--strategy III" -o out
    """
    runner = take_runner(output, given)
    from saabeval.clips import open_clips
    from saabeval.coders.parse import parse_coder
    from saabeval.compare.run import compare
    from saabeval.curves.sweep import Ladder

    ladder = Ladder(given.pop("qps") or QPS, given.pop("bpps"))
    first, *others = map(parse_coder, (anchor, *tests))
    tables = compare(open_clips(clips, **given), first, others, Path(output), runner, ladder)
    click.echo("\n".join(table.markdown() for table in tables), err=True, nl=False)
