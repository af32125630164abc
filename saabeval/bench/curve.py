"""BD-rate of each encoder, and the plot of it against time."""

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from saabcodec.io.command import note
from saabeval.bd import clip_figures
from saabeval.bench.setup import Bench, Rows
from saabeval.bench.speed import ENCODERS
from saabeval.clips import open_clips
from saabeval.coders import parse_coder
from saabeval.jobs import Runner
from saabeval.plots import MARKERS, literal, new_plot
from saabeval.sweep import sweep
from saabeval.tables import Column, mean_row

DEFAULT_ANCHOR = ENCODERS["x265 veryslow"]
FAMILIES = {"saabenc": ("fast", "medium", "slow"), "x265": ("x265 medium", "x265 veryslow")}
COLUMNS = (
    Column("name", "coder"),
    Column("bd_rate_y", "Y", "+.2f", "BD-rate (%)"),
    Column("bd_rate_yuv", "YUV", "+.2f", "BD-rate (%)"),
    Column("anchor", "anchor"),
    Column("clips", "clips", "d"),
)


def measure_curve(bench: Bench) -> Rows:
    settings = bench.settings
    clips = open_clips(settings.bd_clips or settings.clips or [str(bench.clip)], frames=settings.bd_frames)
    anchor = parse_coder(settings.anchor or DEFAULT_ANCHOR)
    coders = {name: parse_coder(text) for name, text in ENCODERS.items()}
    curves = sweep(clips, {"anchor": anchor, **coders}, Runner(settings.folder / "cache"))
    rows: Rows = []
    for name in ENCODERS:
        figures = clip_figures(curves["anchor"], curves[name], lambda text: note(f"warning: {text}"), ("y", "yuv"))
        means = mean_row(list(figures.values()))
        rates = {key: means.get(key) for key in ("bd_rate_y", "bd_rate_yuv")}
        rows.append({"name": name, **rates, "anchor": anchor.label, "clips": len(clips)})
    return rows


def curve_plot(times: Rows, rates: Rows) -> Figure:
    """From the rows of the sections encode and curve. The paper preset lies far above the others, and is left out."""
    seconds = {row["name"]: row["per_frame"] for row in times}
    savings = {row["name"]: row["bd_rate_y"] for row in rates}
    figure, axes = new_plot("CPU seconds a frame, one thread", "luma BD-rate (%)")
    axes.set_title(f"Against {literal(str(rates[0]['anchor']))}. Down and left is better.", fontsize=10)
    for (family, names), marker in zip(FAMILIES.items(), MARKERS, strict=False):
        places = {name: (float(seconds[name] or 0), float(y)) for name in names if (y := savings[name]) is not None}
        axes.plot([x for x, _ in places.values()], [y for _, y in places.values()], marker=marker, label=family)
        for name, place in places.items():
            axes.annotate(name.split()[-1], place, (6, 6), textcoords="offset points", fontsize=9)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.12)
    axes.legend()
    return figure
