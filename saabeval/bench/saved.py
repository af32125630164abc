"""The sections, and their results as files. Those of separate runs add up."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from saabeval.bench import CODECS, FOUR_QPS, avx2, curve, scaling, speed, startup
from saabeval.bench.curve import Results
from saabeval.bench.setup import LIMIT_COLUMNS, Bench, Rows
from saabeval.report.page import write_bytes, write_text
from saabeval.report.plots import png
from saabeval.report.tables import Column, Table
from saabeval.results.store import Store


class Section(NamedTuple):
    measure: Callable[[Bench, str], Rows]
    caption: str
    columns: Sequence[Column] = LIMIT_COLUMNS
    peers: tuple[str, ...] = ()
    codecs: tuple[str, ...] = CODECS


SECTION_TABLE = {
    "encode": Section(speed.time_encoders, "Encoding on one thread", speed.COLUMNS, ("x265",)),
    "ultrafast": Section(speed.time_ultrafast, "The quickest presets", speed.COLUMNS, ("x265",), ("hevc",)),
    FOUR_QPS: Section(speed.time_at_four_qps, "Encoding at four QPs", speed.FOUR_QPS_COLUMNS, ("x265",)),
    "screen": Section(speed.time_screenshot, "A screenshot against the clip", speed.COLUMNS, codecs=("extended",)),
    "decode": Section(speed.time_decoders, "Decoding on one thread", speed.COLUMNS, ("ffmpeg",)),
    "threads": Section(scaling.measure_threads, "Two threads against one, start-up aside"),
    "scaling": Section(
        scaling.measure_scaling, "Memory and size on two threads, with start-up aside in figures a pixel"
    ),
    "startup": Section(startup.measure_startup, "Start-up"),
    "first-run": Section(startup.measure_first_runs, "First runs"),
    "avx2": Section(avx2.measure_avx2, "Without AVX-512, start-up aside", avx2.COLUMNS),
    "curve": Section(curve.measure_curve, "Compression at four QPs", curve.COLUMNS),
}
_KEYS = [f"{name} {codec}" for name in SECTION_TABLE for codec in CODECS]


def read_results(folder: Path) -> Results:
    with suppress(OSError, ValueError, TypeError):
        found = json.loads((folder / "bench.json").read_bytes())
        return {key: found[key] for key in _KEYS if key in found}
    return {}


def add_result(folder: Path, key: str, result: dict[str, Any], store: Store | None) -> None:
    """With a store, the plot has its BD-rates as they are now."""
    results = read_results(folder) | {key: result}
    write_text(folder / "bench.json", json.dumps(results, indent=1) + "\n")
    if key.split()[0] in (*curve.TIMING_SECTIONS, FOUR_QPS, "curve"):
        measured = [row for codec in CODECS for row in results.get(f"curve {codec}", {}).get("rows", ())]
        alike = [row for row in measured if row["anchor"] == measured[-1]["anchor"]]
        if figure := curve.curve_plot(results, curve.recorded_rates(store) if store else alike, store):
            write_bytes(folder / curve.PLOT, png(figure))
    link = f"\n![Time against BD-rate]({curve.PLOT})\n" if (folder / curve.PLOT).exists() else ""
    write_text(folder / "bench.md", markdown(results) + link)


def markdown(results: Results, only: str | None = None) -> str:
    """The tables of all sections, or of one."""
    tables = []
    for key in (key for key in _KEYS if key in results):
        (name, codec), result = key.split(), results[key]
        if only in (None, name):
            caption = f"{SECTION_TABLE[name].caption}, {codec}. {result['conditions']}"
            tables.append(Table(name, caption, SECTION_TABLE[name].columns, result["rows"]).markdown())
    return "\n".join(tables)


def overview(results: Results, codec: str) -> str:
    """One table of a codec's figures of time and memory that have a limit."""
    rows: Rows = []
    for name in SECTION_TABLE:
        for row in results.get(f"{name} {codec}", {}).get("rows", ()):
            label, has_limit = row["name"], str(row.get("limit", "")).startswith("at ")
            if not has_limit or name == "curve" or "--help" in label:
                continue
            if name == "avx2":
                label += ": AVX2 over this CPU"
            elif "peer" in row:
                label += f": over {row['peer']}"
            rows.append(row | {"name": label, "value": row.get("ratio", row.get("value"))})
    return Table(codec, "", LIMIT_COLUMNS, rows).markdown().lstrip()
