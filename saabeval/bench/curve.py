"""BD-rate of each encoder, and the plot of it against time."""

import functools
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from saabcodec.io.command import note
from saabeval.bench import FOUR_QPS
from saabeval.bench.coders import ENCODERS, presets, with_peers
from saabeval.bench.limits import LIMITS, X265_VERYSLOW
from saabeval.bench.setup import Bench, Rows, verdict
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.curves.bd import clip_figures
from saabeval.curves.sweep import sweep
from saabeval.report.plots import MARKERS, literal, new_plot
from saabeval.report.tables import Cell, Column, mean_row
from saabeval.results.cells import Question, answer
from saabeval.results.store import Store
from saabeval.running.runner import Runner

Results = dict[str, dict[str, Any]]  # by section and codec, as "encode hevc": its conditions and its rows
PLOT = "time-against-bd-rate.png"
TIMING_SECTIONS = ("encode", "ultrafast")
DEFAULT_ANCHOR = ENCODERS[X265_VERYSLOW]
# By the start of their names. The paper preset lies far above the others, and is left out.
FAMILIES = {
    "extended": "saabenc --codec extended",
    "hevc": "saabenc",
    "x265": "x265",
    "vvenc": "VVenC",
    "hm": "HM",
    "vtm": "VTM",
}
COLUMNS = (
    Column("name", "coder"),
    Column("anchor", "anchor"),
    Column("clips", "clips", "d"),
    Column("bd_rate_y", "Y", "+.2f", "BD-rate (%)"),
    Column("bd_rate_yuv", "YUV", "+.2f", "BD-rate (%)"),
    Column("tune_y", "Y on tune", "+.2f", "BD-rate (%)"),
    Column("limit", "limit"),
    Column("met", "met"),
)


def measure_curve(bench: Bench, codec: str) -> Rows:
    """From results/, unless the user names clips or an anchor for it."""
    settings, names = bench.settings, with_peers(presets(codec))
    if store := bench.store:
        return [row for row in recorded_rates(store) if row["name"] in (*names, *store.peers)]
    clips = open_clips(settings.bd_clips or settings.clips or [str(bench.clip)], frames=settings.bd_frames)
    anchor = parse_coder(settings.anchor or DEFAULT_ANCHOR)
    coders = {name: parse_coder(ENCODERS[name]) for name in names}
    curves = sweep(clips, {"anchor": anchor, **coders}, Runner(settings.folder / "cache"))
    rows: Rows = []
    for name in names:
        figures = clip_figures(curves["anchor"], curves[name], lambda text: note(f"warning: {text}"), ("y", "yuv"))
        means = mean_row(list(figures.values()))
        rates = {key: means.get(key) for key in ("bd_rate_y", "bd_rate_yuv")}
        rows.append({"name": name, **rates, "anchor": anchor.label, "clips": len(clips)})
    return rows


@functools.lru_cache(1)
def recorded_rates(store: Store) -> Rows:
    """Against HM, for the encoders and the peers that have a recorded time."""
    rows: Rows = []
    for name in (*ENCODERS, *_recorded_times(store)):
        row: dict[str, Cell] = {"name": name, "anchor": store.label("hm"), "clips": len(store.sets["eval"])}
        row |= {f"bd_rate_{plane}": answer(store, Question(name, plane=plane)) for plane in ("y", "yuv")}
        row["tune_y"] = on_tune = answer(store, Question(name, clips="tune"))
        rows.append(row | verdict(on_tune, LIMITS["luma BD-rate against HM on tune, %"].get(name)))
    return rows


def relative_times(results: Results, store: Store | None) -> dict[str, float]:
    """Each encoder's CPU time over x265 veryslow's: that of its own run, if that had it.

    Times at four QPs come first, since the recorded peers were timed so.
    """
    sections = (FOUR_QPS,) if any(key.startswith(FOUR_QPS) for key in results) else TIMING_SECTIONS
    timed = [result["rows"] for key, result in results.items() if key.split()[0] in sections]
    runs = [{row["name"]: row["per_frame"] for row in rows} for rows in timed]
    times = _recorded_times(store) if store else {}
    if bridges := [run[X265_VERYSLOW] for run in runs if X265_VERYSLOW in run]:
        times |= {name: seconds / run.get(X265_VERYSLOW, bridges[0]) for run in runs for name, seconds in run.items()}
    return times


def curve_plot(results: Results, rates: Rows, store: Store | None) -> Figure | None:
    """None until some encoder has both a time and a BD-rate."""
    times = relative_times(results, store)
    known = [row for row in rates if row["name"] in times and row["bd_rate_y"] is not None]
    places = {str(row["name"]): (times[str(row["name"])], float(row["bd_rate_y"] or 0)) for row in known}
    if places.keys().isdisjoint(ENCODERS):
        return None
    figure, axes = new_plot("CPU time on one thread, x265 veryslow = 1", "luma BD-rate (%)")
    axes.set_title(f"Against {literal(str(rates[0]['anchor']))}. Down and left is better.", fontsize=10)
    for number, (family, label) in enumerate(FAMILIES.items()):
        members = sorted((place, name) for name, place in places.items() if name.partition("-")[0] == family)
        if not members:
            continue
        is_recorded = members[0][1] not in ENCODERS
        style: Mapping[str, Any] = {"linestyle": "--", "markerfacecolor": "none"} if is_recorded else {}
        line = zip(*(place for place, _ in members), strict=True)
        axes.plot(*line, marker=MARKERS[number], color=f"C{number}", label=label + " (recorded)" * is_recorded, **style)
        offset = (-5, -12) if family in ("extended", "hevc") else (5, 6)
        for place, name in members:
            text, align = name.partition("-")[2], "right" if offset[0] < 0 else "left"
            axes.annotate(text, place, offset, textcoords="offset points", ha=align, fontsize=8, color=f"C{number}")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(0.12)
    axes.legend(fontsize=9)
    return figure


def _recorded_times(store: Store) -> dict[str, float]:
    return {name: float(peer["time"]) for name, peer in store.peers.items() if peer["time"]}
