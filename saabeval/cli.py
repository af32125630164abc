"""The commands of `python -m saabeval`."""

import importlib.util
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from saabcodec.errors import SaabError
from saabcodec.io.command import Command, Group, note, option
from saabcodec.io.output import atomic_output, refuse_overwrite
from saabcodec.io.video.options import reading_options
from saabcodec.io.video.spelling import parse_size
from saabeval import FULL_CURVE, QPS
from saabeval.bench import CODECS, SECTIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from saabeval.jobs import Runner

EXTRA_MODULES = ("bjontegaard", "matplotlib")
_LISTS = ("--qp", "--bpp")
_NUMBERS = re.compile(r"[\d.,]*\d[\d.,]*")
_OUTPUT = option("-o", "--output", required=True, metavar="DIR", help="The folder for the results.")
_RESULTS = option(
    "--results", type=Path, default="results", metavar="DIR", help="The recorded results.  [default: results]"
)
_JOB_OPTIONS = (
    option("--threads", type=click.IntRange(1), metavar="N", group="Jobs", help="Jobs at once.  [default: all cores]"),
    option("--scheduler", metavar="ADDRESS", group="Jobs", help="Run the jobs on this Dask cluster."),
    option("--cache", metavar="DIR", group="Jobs", help="Where finished points are kept.  [default: DIR/cache]"),
)


def _job_options(command: Callable[..., None]) -> Callable[..., None]:
    for add in reversed(_JOB_OPTIONS):
        command = add(command)
    return command


def _require_extra(*more: str) -> None:
    missing = [name for name in (*EXTRA_MODULES, *more) if importlib.util.find_spec(name) is None]
    if missing:
        raise SaabError(f"saabeval needs {' and '.join(missing)}; in a clone, run pip install '.[eval]'")


def _folder(name: str) -> Path:
    if Path(name).exists() and not Path(name).is_dir():
        raise SaabError(f"the output {name} is a file, but the results need a folder; choose another name")
    return Path(name)


def _write_sheets(folder: Path, sheets: Iterable[tuple[str, "Figure"]]) -> None:
    from saabeval.plots import png
    from saabeval.report import write_bytes

    for stem, figure in sheets:
        write_bytes(folder / f"{stem}.png", png(figure))
        note(f"wrote {folder / stem}.png")


def _take_runner(output: str, given: dict[str, Any]) -> "Runner":
    """Takes the job options out of `given`."""
    cache, threads, scheduler = (given.pop(name) for name in ("cache", "threads", "scheduler"))
    _require_extra(*["distributed"] * bool(scheduler))
    from saabeval.jobs import Runner

    folder = _folder(output)
    return Runner(_folder(cache) if cache else folder / "cache", threads, scheduler)


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Measure and explain the codec."""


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


@main.command("compare", cls=_ListsCommand)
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
@_OUTPUT
@reading_options
@_job_options
def compare_command(clips: tuple[str, ...], anchor: str, tests: tuple[str, ...], output: str, **given: Any) -> None:
    """BD figures and times of coders against an anchor.

    Each CLIP is a file, or a folder of them. PSNR is taken at the clip's own bit depth.

    \b
    python -m saabeval compare clips/ --anchor "--strategy dct" --test "--strategy III" -o out
    """
    runner = _take_runner(output, given)
    from saabeval.clips import open_clips
    from saabeval.coders import parse_coder
    from saabeval.compare import compare
    from saabeval.sweep import Ladder

    ladder = Ladder(given.pop("qps") or QPS, given.pop("bpps"))
    first, *others = map(parse_coder, (anchor, *tests))
    tables = compare(open_clips(clips, **given), first, others, Path(output), runner, ladder)
    click.echo("\n".join(table.markdown() for table in tables), err=True, nl=False)


@main.command("paper", cls=Command)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@_OUTPUT
@option("--kernels", default="paper", show_default=True, metavar="NAME|DIR", help="A set with the paper's 24 groups.")
@reading_options
@_job_options
def paper_command(clips: tuple[str, ...], output: str, kernels: str, **given: Any) -> None:
    """The paper's whole evaluation, on your clips."""
    runner = _take_runner(output, given)
    from saabeval.clips import open_clips
    from saabeval.paper.experiment import run_paper

    run_paper(open_clips(clips, **given), kernels, Path(output), runner)


@main.command("kernels", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@_OUTPUT
@option("--bank", "banks", type=click.IntRange(0), multiple=True, metavar="N", help="Draw this bank. May be repeated.")
@option("--all-banks", is_flag=True, help="Draw every bank.")
@option("--shape", "sizes", multiple=True, metavar="WxH", help="Only the overview of these blocks. May be repeated.")
def kernels_command(name: str, output: str, banks: tuple[int, ...], all_banks: bool, sizes: tuple[str, ...]) -> None:
    """Sheets of a kernel set's basis pictures, with their energy.

    Without --bank or --all-banks, there is one overview for each block shape.
    """
    _require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.sheets import bank_sheet, overview_sheets

    folder, kernels = _folder(output), load_kernels(name)
    count = len(kernels.banks)
    if banks and max(banks) >= count:
        raise SaabError(f"the kernel set has no bank {max(banks)}; choose one from 0 to {count - 1}")
    shapes, held = set(map(parse_size, sizes)), sorted({(bank.width, bank.height) for bank in kernels.banks})
    if not shapes <= set(held):
        raise SaabError(
            f"the kernel set has banks only for {', '.join(f'{w}x{h}' for w, h in held)}; choose among them"
        )
    if not count:
        note("the kernel set has no banks to draw")
    numbers = range(count) if all_banks else banks
    chosen = ((f"bank-{number:02}", bank_sheet(kernels, number)) for number in numbers)
    _write_sheets(folder, chosen if numbers else overview_sheets(kernels, shapes))


@main.command("predictors", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@_OUTPUT
@option("--shape", "sizes", multiple=True, metavar="WxH", help="Only these blocks. May be repeated.")
@option("--mode", "modes", type=click.IntRange(0, 66), multiple=True, metavar="N", help="A row. May be repeated.")
def predictors_command(name: str, output: str, sizes: tuple[str, ...], modes: tuple[int, ...]) -> None:
    """Sheets of a set's predictors, beside the formulas.

    There is one for each block shape of the extended codec. Without --mode it shows planar, DC and some angles.
    """
    _require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.extended.predictors import LYING_SIZES, SIZES, learned_predictors, predictor_sheet

    folder, learned = _folder(output), learned_predictors(load_kernels(name))
    shapes = list(dict.fromkeys(map(parse_size, sizes))) or LYING_SIZES
    if not set(shapes) <= set(SIZES):
        raise SaabError(f"the extended codec's blocks are {', '.join(f'{w}x{h}' for w, h in SIZES)}; choose among them")
    _write_sheets(folder, ((f"predictors-{w}x{h}", predictor_sheet(learned, w, h, modes)) for w, h in shapes))


@main.command("filters", cls=Command)
@click.argument("name", metavar="NAME|DIR")
@_OUTPUT
@option("--coherence", type=click.IntRange(0, 3), default=3, metavar="N", help="3 is a clean edge.  [default: 3]")
@option("--density", type=click.IntRange(0, 3), default=1, metavar="N", help="Of the block's levels.  [default: 1]")
def filters_command(name: str, output: str, coherence: int, density: int) -> None:
    """Sheets of a set's loop filters, for luma and for chroma.

    Each shows the extended codec's filters of every direction and strength, at one coherence and density.
    """
    _require_extra()
    from saabcodec.kernels import load_kernels
    from saabeval.extended.filters import LAYERS, filter_sheet

    folder, kernels = _folder(output), load_kernels(name)
    _write_sheets(folder, [(f"filters-{layer}", filter_sheet(kernels, layer, coherence, density)) for layer in LAYERS])


@main.command("blocks", cls=Command)
@click.argument("stream")
@option("-o", "--output", required=True, metavar="FILE.png", help="The picture.")
@option("--frame", type=click.IntRange(0), default=0, metavar="N", help="Counted from 0.  [default: 0]")
@option("--kernels", metavar="DIR", help="The stream's kernel set, if it is neither shipped nor embedded.")
def blocks_command(stream: str, output: str, frame: int, kernels: str | None) -> None:
    """A stream's partitions, modes and transforms over one frame."""
    if not output.lower().endswith(".png"):
        raise click.UsageError(f"the picture is a PNG, which {output} would misname; end it in .png")
    _require_extra()
    from saabeval.blocks import block_figure, inspect_frame
    from saabeval.plots import png

    refuse_overwrite([stream], [output])
    with atomic_output(output) as file:
        file.write(png(block_figure(inspect_frame(stream, frame, kernels)), photograph=True))


@main.command("bench", cls=Command)
@click.argument("clips", metavar="[CLIP]...", nargs=-1)
@_OUTPUT
@option("--section", "sections", type=click.Choice(SECTIONS), multiple=True, help="Run only this. May be repeated.")
@option("--codec", "codecs", type=click.Choice(CODECS), multiple=True, help="Run only this one's part of them.")
@option("--frames", type=click.IntRange(1), default=6, show_default=True, metavar="N", help="Frames to encode.")
@option("--decode-frames", type=click.IntRange(1), default=120, show_default=True, metavar="N", help="At least.")
@option("--repeats", type=click.IntRange(1), default=2, show_default=True, metavar="N", help="The best run counts.")
@option(
    "--baseline", type=Path, metavar="DIR", help="A checkout of an earlier version, to time hevc's presets against."
)
@_RESULTS
@option("--bd-clips", multiple=True, metavar="CLIP", group="BD-rate", help="Measure it, on this file or folder.")
@option("--bd-frames", type=click.IntRange(1), default=1, show_default=True, metavar="N", group="BD-rate")
@option("--anchor", metavar="FILE.csv[:CONFIG]", group="BD-rate", help="Points to measure against.  [default: x265]")
def bench_command(clips: tuple[str, ...], output: str, sections: tuple[str, ...], **given: Any) -> None:
    """Time and memory of whole processes, beside x265 and ffmpeg.

    CLIP should be 1080p colour video. Without one, a clip is made of scikit-image's photographs.
    BD-rates come from --results. With --bd-clips or --anchor, or without that folder, they are measured.
    """
    _require_extra()
    from saabeval.bench.run import run_bench
    from saabeval.bench.setup import Settings

    codecs = given.pop("codecs") or CODECS
    click.echo(run_bench(Settings(clips, _folder(output), **given), sections or SECTIONS, codecs), err=True, nl=False)


@main.command("points", cls=Command)
@click.argument("clips", metavar="DIR", type=Path)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@option("--set", "sets", multiple=True, metavar="SET", help="Only on this set of clips, such as tune.")
@option("-o", "--output", default="out/points", show_default=True, metavar="DIR", help="The folder for the cache.")
@_RESULTS
@_job_options
def points_command(
    clips: Path, names: tuple[str, ...], sets: tuple[str, ...], output: str, results: Path, **given: Any
) -> None:
    """Measure the project's own RD points again.

    The clips of results/clips.csv lie anywhere below DIR. A NAME is one of results/configurations.csv, or a pattern
    such as 'extended-*'. Without any, those are measured that have no points, or points of other options or kernels.
    """
    runner = _take_runner(output, given)
    from saabeval.results.measuring import measure_points
    from saabeval.results.store import Store

    measure_points(Store(results), clips, names, sets, runner)


@main.command("results", cls=Command)
@_RESULTS
def results_command(results: Path) -> None:
    """Make the docs' tables and plots from the recorded points."""
    _require_extra()
    from saabeval.results.publish import publish
    from saabeval.results.store import Store

    publish(Store(results))
