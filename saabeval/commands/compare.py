"""`compare`: coders against an anchor."""

import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from saabcodec.io.command import Command, note, option
from saabcodec.io.video.options import reading_options
from saabcodec.psnr import DEFAULT_PEAK, PEAK_HELP, PEAKS
from saabeval import FULL_CURVE, QPS
from saabeval.commands.common import job_options, output_option, take_runner
from saabeval.metrics.table import ALWAYS, BY_OPTION, METRICS
from saabeval.report.tables import one_line

if TYPE_CHECKING:
    from saabeval.compare.comparison import Entry

MAX_SECONDS = 2_000_000  # the longest wait that the system takes is 2^31 ms
_RANGE = re.compile(r"(?:(?P<metric>[a-z_-]+)[=:])?(?P<low>\d+\.?\d*)[:,-](?P<high>\d+\.?\d*)")
_METRICS = [metric.option for metric in METRICS.values() if metric not in ALWAYS]
_LISTS = ("--qp", "--bpp")
_NUMBERS = re.compile(r"[\d.,]*\d[\d.,]*")


class _ListsCommand(Command):
    """Takes `--qp 22 27` and `--qp 22,27` as `--qp 22 --qp 27`, and `--range 30 37` as `--range 30:37`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        flag = None
        for word in args:
            name, _, value = word.partition("=")
            if spelled[-2:-1] == ["--range"] and _NUMBERS.fullmatch(word) and not _RANGE.fullmatch(spelled[-1]):
                word = f"{spelled.pop()}:{word}"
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


def _ranges(
    _context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]
) -> dict[str, tuple[float, float]]:
    """By the metric's key, or by an empty one."""
    ranges = {}
    for text in texts:
        found = _RANGE.fullmatch(text.lower())
        if not found or float(found["low"]) >= float(found["high"]):
            raise click.BadParameter(f"{text} is no range; write LOW:HIGH, as 30:37 or vmaf=60:90")
        name = (found["metric"] or "").replace("_", "-")
        if name and name not in BY_OPTION:
            raise click.BadParameter(f"there is no metric {name}; choose from {', '.join(BY_OPTION)}")
        ranges[name and BY_OPTION[name].key] = float(found["low"]), float(found["high"])
    return ranges


def _entries(texts: tuple[str, ...], names: tuple[str, ...]) -> list["Entry"]:
    """The anchor, then the tests. A file of several curves gives all that are not there already."""
    from saabeval.coders.parse import parse_coder, parse_coders
    from saabeval.compare.comparison import entries_of

    if len(names) > len(texts):
        raise click.UsageError(
            f"{len(names)} names for {len(texts)} coders; give the anchor's, then one for each --test"
        )
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise click.UsageError(f'two coders are named "{twice[0]}"; give each its own --name')
    groups = [[parse_coder(texts[0])], *map(parse_coders, texts[1:])]
    alone = {group[0].label.casefold() for group in groups if len(group) == 1}
    named = []
    for text, group, name in itertools.zip_longest(texts, groups, names):
        if len(group) > 1 and name:
            raise click.UsageError(f'{text} holds several curves, so "{name}" cannot name it; give --name "" there')
        named += [(c, one_line(name or "")) for c in group if len(group) == 1 or c.label.casefold() not in alone]
    return entries_of([coder for coder, _ in named], [name for _, name in named])


@click.command("compare", cls=_ListsCommand)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@option(
    "--anchor",
    required=True,
    metavar='"OPTIONS"',
    help='Of saabenc; or "x265 OPTIONS", FILE.csv[:CONFIG], FILE.json, or "cmd: PROGRAM {input} {width} {height} '
    '{fps} {frames} {depth} {chroma} {qp} {stream} {recon}".',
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
    "--name", "names", multiple=True, metavar="TEXT", help="For tables and legends: the anchor's, then each test's."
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
@option(
    "--metric",
    "metrics",
    type=click.Choice(_METRICS, case_sensitive=False),
    multiple=True,
    group="Figures",
    help="Take this too. May be repeated.",
)
@option(
    "--range",
    "ranges",
    multiple=True,
    callback=_ranges,
    metavar="[METRIC=]LOW:HIGH",
    group="Figures",
    help="Of the BD integral: in dB of RGB PSNR for pictures, and of luma for video. May be repeated.",
)
@option(
    "--psnr-peak", type=click.Choice(PEAKS), default=DEFAULT_PEAK, show_default=True, group="Figures", help=PEAK_HELP
)
@reading_options
@job_options
@option(
    "--time-limit",
    type=click.FloatRange(0, MAX_SECONDS, min_open=True),
    metavar="SECONDS",
    group="Jobs",
    help="For an outside encoder at one point.  [default: by the clip's size]",
)
def compare_command(clips: tuple[str, ...], anchor: str, tests: tuple[str, ...], output: str, **given: Any) -> None:
    """BD figures and times of coders against an anchor.

    Each CLIP is a file, or a folder of them. PSNR is taken at the clip's own bit depth.

    \b
    python -m saabeval compare clips/ --anchor "--strategy dct" --test "--strategy III" -o out
    python -m saabeval compare kodak/ --anchor vtm.json --test "--codec extended" -o out
    """
    runner = take_runner(output, given)
    from saabeval.clips import open_clips
    from saabeval.compare.comparison import Plan
    from saabeval.compare.run import compare
    from saabeval.curves.points import Ladder
    from saabeval.metrics.scoring import Conditions

    ladder, ranges = Ladder(given.pop("qps") or QPS, given.pop("bpps")), given.pop("ranges")
    asked = tuple(BY_OPTION[name].key for name in dict.fromkeys(given.pop("metrics")))
    conditions = Conditions(asked, given.pop("psnr_peak"), given.pop("time_limit"))
    entries, remarks = _entries((anchor, *tests), given.pop("names")), []

    def remark(text: str) -> None:
        note(text)
        remarks.append(text.removeprefix("warning: "))

    plan = Plan(open_clips(clips, remark, **given), entries, ladder, conditions, ranges)
    click.echo(compare(plan, Path(output), runner, remarks), err=True, nl=False)
