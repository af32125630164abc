"""CPU time of our encoder and decoder, each against its peer."""

import math
import os
from collections.abc import Callable, Mapping

from saabeval.bench.setup import TIMED_QPS, Bench, Rows, verdict
from saabeval.processes import own_command, require, x265_command
from saabeval.tables import Cell, Column

ENCODERS = {
    "fast": "--preset fast",
    "medium": "--preset medium",
    "slow": "--preset slow",
    "paper III": "--preset paper --strategy III",
    "paper dct": "--preset paper --strategy dct",
    "x265 medium": "x265 --preset medium",
    "x265 veryslow": "x265 --preset veryslow",
}
DCT_DECODER, LEARNED_DECODER, FFMPEG = "saabdec, dct stream", "saabdec, learned stream", "ffmpeg -threads 1"
# The project's aims: each row's peers, and how many times a peer's CPU time it may take.
LIMITS = {
    "fast": {"x265 medium": 0.75},
    "medium": {"x265 veryslow": 1.0},
    "slow": {"x265 veryslow": 3.0},
    "paper III": {"paper dct": 1.5, "x265 medium": 1.0},
    DCT_DECODER: {FFMPEG: 1.5},
    LEARNED_DECODER: {DCT_DECODER: 1.15},
}
COLUMNS = (
    Column("name", "coder"),
    *(Column(f"qp{qp}", f"QP {qp}", ".2f", "CPU seconds") for qp in TIMED_QPS),
    Column("per_frame", "a frame", ".3f", "CPU seconds"),
    Column("peer", "peer"),
    Column("ratio", "ratio", ".2f"),
    Column("limit", "limit"),
    Column("met", "met"),
)


def time_encoders(bench: Bench) -> Rows:
    def commands(qp: int, warming: bool = False) -> dict[str, list[str]]:
        source, found = bench.tiny if warming else bench.clip, {}
        for name, text in ENCODERS.items():
            if not text.startswith("x265"):
                found[name] = bench.encoder(source, "timed.saab", "--qp", qp, "--threads", 1, *text.split())
            elif not warming:
                found[name] = x265_command(source, bench.scratch / "timed.hevc", qp, *text.split()[1:])
        return found

    bench.in_turn(commands(TIMED_QPS[0], warming=True), repeats=1)
    return _time(bench, commands, len(bench.frames))


def time_decoders(bench: Bench) -> Rows:
    """The streams are the medium preset's, joined end to end until they are long enough."""
    copies = math.ceil(bench.settings.decode_frames / len(bench.frames))

    def commands(qp: int, warming: bool = False) -> dict[str, list[str]]:
        streams = {"dct": bench.scratch / "dct.hevc", "III": bench.scratch / "learned.saab"}
        for strategy, path in streams.items():
            options = "--preset", "medium", "--strategy", strategy, "--qp", qp
            bench.in_turn({"saabenc": bench.encoder(bench.tiny if warming else bench.clip, path.name, *options)}, 1)
            path.write_bytes(path.read_bytes() * copies)
        ours = "-o", os.devnull, "--threads", 1, "--quiet"
        return {
            DCT_DECODER: own_command("saabdec", streams["dct"], *ours),
            LEARNED_DECODER: own_command("saabdec", streams["III"], *ours),
            FFMPEG: [require("ffmpeg"), "-v", "error", "-threads", "1", "-i", str(streams["dct"]), "-f", "null", "-"],
        }

    bench.in_turn(commands(TIMED_QPS[0], warming=True), repeats=1)
    return _time(bench, commands, copies * len(bench.frames))


def _time(bench: Bench, commands: Callable[[int], Mapping[str, list[str]]], frames: int) -> Rows:
    """A ratio is that of the times summed over the QPs."""
    costs = {qp: bench.in_turn(commands(qp)) for qp in TIMED_QPS}
    totals = {name: sum(costs[qp][name].cpu for qp in TIMED_QPS) for name in costs[TIMED_QPS[0]]}
    rows: Rows = []
    for name, total in totals.items():
        row: dict[str, Cell] = {"name": name, "frames": frames, "per_frame": total / len(TIMED_QPS) / frames}
        row |= {f"qp{qp}": costs[qp][name].cpu for qp in TIMED_QPS}
        ratios = [(peer, total / totals[peer], limit) for peer, limit in LIMITS.get(name, {}).items()]
        rows += [{**row, "peer": peer, "ratio": ratio, **verdict(ratio, limit)} for peer, ratio, limit in ratios] or [
            row
        ]
    return rows
