"""Runs the chosen sections, and keeps their results beside those of earlier runs."""

import json
import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from saabcodec.io.command import note
from saabcodec.io.output import staging_folder
from saabcodec.runtime.pool import default_threads
from saabeval.bench import curve, scaling, speed
from saabeval.bench.setup import Bench, Rows, Settings
from saabeval.clips import open_clips
from saabeval.coders import parse_coder
from saabeval.jobs import codec_version
from saabeval.plots import png
from saabeval.processes import require
from saabeval.recorded import Recorded
from saabeval.report import write_bytes, write_text
from saabeval.tables import Column, Table

PLOT = "time-against-bd-rate.png"
Results = dict[str, dict[str, Any]]


class Section(NamedTuple):
    measure: Callable[[Bench], Rows]
    peers: tuple[str, ...]
    columns: Sequence[Column]
    caption: str


_SECTIONS = {
    "encode": Section(speed.time_encoders, ("x265",), speed.COLUMNS, "Encoding: whole processes on one thread."),
    "decode": Section(speed.time_decoders, ("ffmpeg",), speed.COLUMNS, "Decoding: whole processes on one thread."),
    "scaling": Section(scaling.measure_scaling, (), scaling.COLUMNS, "Threads, memory and size."),
    "startup": Section(scaling.measure_startup, (), scaling.COLUMNS, "Start-up."),
    "curve": Section(curve.measure_curve, ("x265",), curve.COLUMNS, "Compression at four QPs."),
}


def run_bench(settings: Settings, names: Sequence[str]) -> str:
    """Returns the Markdown. Each section is saved as soon as it ends."""
    _check(settings, names)
    settings.folder.mkdir(parents=True, exist_ok=True)
    results = _earlier_results(settings.folder / "bench.json")
    with staging_folder(settings.folder.absolute(), "scratch") as scratch:
        bench = Bench(settings, scratch)
        for name in dict.fromkeys(names):
            note(f"section {name}")
            rows = _SECTIONS[name].measure(bench)
            results[name] = {"conditions": _conditions(bench, name, rows), "rows": rows}
            _save(results, settings.folder)
    return _markdown(results)


def _check(settings: Settings, names: Sequence[str]) -> None:
    """Fail now, rather than minutes into the run."""
    for name in names:
        for program in _SECTIONS[name].peers:
            require(program)
    if "curve" in names:
        clips = open_clips(settings.bd_clips or settings.clips, frames=settings.bd_frames)
        anchor = parse_coder(settings.anchor or curve.DEFAULT_ANCHOR)
        if isinstance(anchor, Recorded):
            for clip in clips:
                anchor.curve(clip)


def _earlier_results(path: Path) -> Results:
    with suppress(OSError, ValueError, AttributeError):
        return {name: result for name, result in json.loads(path.read_bytes()).items() if name in _SECTIONS}
    return {}


def _conditions(bench: Bench, name: str, rows: Rows) -> str:
    settings, machine = bench.settings, f"{_processor()}, {default_threads()} core(s); codec {codec_version()}"
    if name == "curve":
        return f"At most {settings.bd_frames} frame(s) of each clip; codec {codec_version()}."
    if name == "startup":
        return f"Wall time; {machine}."
    source = ", ".join(Path(clip).name for clip in settings.clips) or "a mosaic of photographs"
    frames = rows[0].get("frames", settings.frames)
    return f"{frames} frames of {source}, {bench.frames[0].format}; best of {settings.repeats}; {machine}."


def _processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _save(results: Results, folder: Path) -> None:
    write_text(folder / "bench.json", json.dumps(results, indent=2) + "\n")
    text = _markdown(results)
    if {"encode", "curve"} <= results.keys():
        write_bytes(folder / PLOT, png(curve.curve_plot(results["encode"]["rows"], results["curve"]["rows"])))
        text += f"\n![Time against BD-rate]({PLOT})\n"
    write_text(folder / "bench.md", text)


def _markdown(results: Results) -> str:
    done = ((name, section, results[name]) for name, section in _SECTIONS.items() if name in results)
    return "\n".join(
        Table(name, f"{section.caption} {result['conditions']}", section.columns, result["rows"]).markdown()
        for name, section, result in done
    )
