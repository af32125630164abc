"""Runs the chosen sections, and keeps their results beside those of earlier runs."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabcodec.io.output import staging_folder
from saabcodec.native.target import has_feature
from saabcodec.runtime.pool import default_threads
from saabeval.bench.curve import DEFAULT_ANCHOR
from saabeval.bench.saved import SECTION_TABLE, add_result, markdown, read_results
from saabeval.bench.setup import CAN_SLICE, Bench, Rows, Settings
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.recorded.points import Recorded
from saabeval.running.jobs import codec_version
from saabeval.running.processes import require


def run_bench(settings: Settings, names: Sequence[str], codecs: Sequence[str]) -> str:
    """Returns the Markdown. Each section of each codec is saved as soon as it ends."""
    _check(settings, names)
    settings.folder.mkdir(parents=True, exist_ok=True)
    with staging_folder(settings.folder.absolute(), "scratch") as scratch:
        bench = Bench(settings, scratch)
        for name in dict.fromkeys(names):
            for codec in (codec for codec in SECTION_TABLE[name].codecs if codec in codecs):
                note(f"section {name}, {codec}")
                rows = SECTION_TABLE[name].measure(bench, codec)
                result = {"conditions": _conditions(bench, name, rows), "rows": rows}
                add_result(settings.folder, f"{name} {codec}", result, bench.store)
    return markdown(read_results(settings.folder))


def _check(settings: Settings, names: Sequence[str]) -> None:
    """Fail now, rather than minutes into the run."""
    for name in names:
        for program in SECTION_TABLE[name].peers:
            require(program)
    if settings.baseline and not (settings.baseline / "saabenc").is_dir():
        raise SaabError(f"the baseline {settings.baseline} holds no saabenc; name a checkout of this project")
    if "screen" in names and settings.screenshot:
        open_clips([settings.screenshot], frames=1)
    if "curve" in names and not settings.has_recorded_rates:
        require("x265")
        clips = open_clips(settings.bd_clips or settings.clips, frames=settings.bd_frames)
        anchor = parse_coder(settings.anchor or DEFAULT_ANCHOR)
        for doubt in anchor.doubts(clips) if isinstance(anchor, Recorded) and clips else ():
            note(f"warning: {doubt}")


def _conditions(bench: Bench, name: str, rows: Rows) -> str:
    settings, machine = (
        bench.settings,
        f"{_processor()}{_vectors()}, {default_threads()} core(s); codec {codec_version()}",
    )
    if name == "curve" and bench.store:
        return "From the recorded points, on the first frames of the eval and tune clips."
    if name == "curve":
        return f"At most {settings.bd_frames} frame(s) of each clip; codec {codec_version()}."
    if name in ("startup", "first-run"):
        return f"Wall time; {machine}."
    source = ", ".join(Path(clip).name for clip in settings.clips) or "a mosaic of photographs"
    if name == "screen":
        source += f" and of {Path(settings.screenshot).name if settings.screenshot else 'drawn windows of text'}"
    frames = f"{rows[0]['frames']} frame(s) of" if rows and "frames" in rows[0] else "On"
    runs = "run in slices" if CAN_SLICE else f"best of {settings.whole_runs}"
    return f"{frames} {source}, {bench.frames[0].format}; {runs}; {machine}."


def _processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _vectors() -> str:
    return " with AVX-512" if has_feature("avx512bw") else " with AVX2" if has_feature("avx2") else ""
