"""Threads, memory, long clips and large pictures; and how soon the commands start."""

import os

from saabeval.bench.setup import TIMED_QPS, Bench, Rows, resized, verdict
from saabeval.processes import own_command, run_process
from saabeval.tables import Cell, Column

SCALING_OPTIONS = ("--preset", "fast", "--qp", TIMED_QPS[0])
LONGER = 10
WIDER = 4  # makes 8K of 1080p
MIN_SPEED_UP = 1.8
MAX_MEGABYTES = 600
MAX_HELP_SECONDS = 0.2
MAX_WARM_SECONDS = 1.5
MAX_FIRST_SECONDS = {"saabenc": 90, "saabdec": 40}
QUICK_REPEATS = 5
COLUMNS = (Column("name", "measure"), Column("value", "value", ".2f"), Column("limit", "limit"), Column("met", "met"))


def measure_scaling(bench: Bench) -> Rows:
    bench.in_turn({"saabenc": bench.encoder(bench.tiny, "tiny.saab", *SCALING_OPTIONS)}, repeats=1)
    return _threads(bench) + _growth(bench)


def measure_startup(bench: Bench) -> Rows:
    """All by the wall clock."""
    tiny = {
        "saabenc": bench.encoder(bench.tiny, "tiny.saab"),
        "saabdec": own_command("saabdec", bench.scratch / "tiny.saab", "-o", os.devnull, "--quiet"),
    }
    helps = bench.in_turn({name: own_command(name, "--help") for name in (*tiny, "saabtrain")}, QUICK_REPEATS)
    rows = [_row(f"{name} --help (s)", cost.wall, MAX_HELP_SECONDS) for name, cost in helps.items()]
    for name, cost in bench.in_turn(tiny, QUICK_REPEATS).items():
        rows.append(_row(f"{name}, warm, on a tiny clip (s)", cost.wall, MAX_WARM_SECONDS))
    for name, command in tiny.items():
        cost = run_process(name, command, {"SAAB_CACHE_DIR": str(bench.scratch / f"cache-{name}")})
        rows.append(_row(f"{name}, first run with an empty cache (s)", cost.wall, MAX_FIRST_SECONDS[name]))
    return rows


def _threads(bench: Bench) -> Rows:
    cases = {
        f"{len(bench.frames)} frames": (bench.clip, (), MIN_SPEED_UP),
        "one picture, --wavefronts": (bench.write("picture", bench.frames[:1]), ("--wavefronts",), None),
    }
    rows = []
    for case, (source, more, limit) in cases.items():
        options = "--qp", TIMED_QPS[0], *more, "--threads"
        streams = {f"--threads {count}": count for count in (1, 2)}
        commands = {name: bench.encoder(source, f"{count}.saab", *options, count) for name, count in streams.items()}
        one, two = bench.in_turn(commands).values()
        is_same = (bench.scratch / "1.saab").read_bytes() == (bench.scratch / "2.saab").read_bytes()
        answer = "yes" if is_same else "no"
        rows.append(_row(f"medium, {case}: speed-up by two threads", one.wall / two.wall, limit, at_least=True))
        rows.append({"name": f"medium, {case}: identical bytes", "value": answer, "limit": "yes", "met": answer})
    return rows


def _growth(bench: Bench) -> Rows:
    first, count = bench.frames[0], len(bench.frames)
    width, height = WIDER * first.format.width, WIDER * first.format.height
    sources = {
        "short": bench.clip,
        "long": bench.write("long", bench.frames * LONGER),
        "large": bench.write("large", [resized(first, width, height)]),
    }
    commands = {
        name: bench.encoder(path, "grown.saab", *SCALING_OPTIONS, "--threads", 2) for name, path in sources.items()
    }
    short, long, large = bench.in_turn(commands, repeats=1).values()
    per_frame = short.cpu / count
    return [
        _row(f"fast, two threads, {count} frames: peak memory (MB)", short.megabytes, MAX_MEGABYTES),
        _row(f"fast, two threads, {LONGER * count} frames: peak memory (MB)", long.megabytes, MAX_MEGABYTES),
        _row(f"fast, one {width}x{height} picture: peak memory (MB)", large.megabytes),
        _row(f"fast, {LONGER * count} frames over {count}: CPU time a pixel", long.cpu / (LONGER * count) / per_frame),
        _row(f"fast, {width}x{height} over the {count} frames: CPU time a pixel", large.cpu / WIDER**2 / per_frame),
    ]


def _row(name: str, value: float, limit: float | None = None, at_least: bool = False) -> dict[str, Cell]:
    row: dict[str, Cell] = {"name": name, "value": value}
    return row if limit is None else row | verdict(value, limit, at_least)
