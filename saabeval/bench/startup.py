"""How soon the commands start, by the wall clock."""

import os

from saabeval.bench.coders import options
from saabeval.bench.limits import LIMITS
from saabeval.bench.setup import Bench, Rows, limit_row
from saabeval.running.processes import own_command, run_process

SECONDS = LIMITS["seconds"]
QUICK_REPEATS = 15


def measure_startup(bench: Bench, codec: str) -> Rows:
    commands = ("saabenc", "saabdec", "saabtrain") if codec == "hevc" else ()
    helps = bench.in_turn({name: own_command(name, "--help") for name in commands}, QUICK_REPEATS)
    rows = [limit_row(f"{name} --help (s)", cost.wall, SECONDS["--help"]) for name, cost in helps.items()]
    for name, cost in bench.in_turn(_tiny_runs(bench, codec), QUICK_REPEATS).items():
        rows.append(limit_row(f"{name}, {codec}, warm, on a tiny clip (s)", cost.wall, SECONDS["warm start"]))
    return rows


def measure_first_runs(bench: Bench, codec: str) -> Rows:
    rows = []
    for name, command in _tiny_runs(bench, codec).items():
        cost = run_process(name, command, {"SAAB_CACHE_DIR": str(bench.scratch / f"cache-{codec}-{name}")})
        rows.append(limit_row(f"{name}, {codec}, with an empty cache (s)", cost.wall, SECONDS["first run"]))
    return rows


def _tiny_runs(bench: Bench, codec: str) -> dict[str, list[str]]:
    return {
        "saabenc": bench.encoder(bench.tiny, "tiny.saab", *options(f"{codec}-medium")),
        "saabdec": own_command("saabdec", bench.scratch / "tiny.saab", "-o", os.devnull, "--quiet"),
    }
