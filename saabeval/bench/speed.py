"""CPU time of our encoder and decoder, each against its peer."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from saabeval.bench.coders import LIMITS, is_ours, options, presets, with_peers
from saabeval.bench.setup import TIMED_QPS, Bench, Rows, verdict
from saabeval.report.tables import Cell, Column
from saabeval.running.processes import own_command, require, x265_command

ULTRAFAST = "hevc-ultrafast"
ULTRAFAST_LONGER = 4  # times the frames, or start-up would be most of its time
MAX_OVER_BASELINE = 1.1
DCT, FFMPEG = "saabdec, dct stream", "ffmpeg -threads 1"
LEARNED = {"hevc": "saabdec, learned stream", "extended": "saabdec, extended stream"}
DECODER_LIMITS = {DCT: {FFMPEG: 1.5}, LEARNED["hevc"]: {DCT: 1.15}, LEARNED["extended"]: {FFMPEG: 1.5}}
COLUMNS = (
    Column("name", "coder"),
    *(Column(f"qp{qp}", f"QP {qp}", ".2f", "CPU seconds") for qp in TIMED_QPS),
    Column("start", "start-up", ".2f", "CPU seconds"),
    Column("peer", "peer"),
    Column("net_ratio", "ratio, start-up aside", ".2f"),
    Column("ratio", "ratio", ".2f"),
    Column("limit", "limit"),
    Column("met", "met"),
)
Commands = Callable[[Path, int], Mapping[str, list[str]]]  # of a source and a QP
Limits = Mapping[str, Mapping[str, float]]


def time_encoders(bench: Bench, codec: str) -> Rows:
    """With a baseline, each preset that it has is also timed there."""
    ours = [name for name in presets(codec) if name != ULTRAFAST]
    baseline = bench.settings.baseline if codec == "hevc" else None
    earlier = {name: f"{name}, baseline" for name in ours if baseline}

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        found = {name: _encoder(bench, name, source, qp) for name in with_peers(ours)}
        return found | {label: _encoder(bench, name, source, qp, baseline) for name, label in earlier.items()}

    limits = LIMITS | {name: LIMITS.get(name, {}) | {label: MAX_OVER_BASELINE} for name, label in earlier.items()}
    return _time(bench, commands, bench.clip, len(bench.frames), limits)


def time_ultrafast(bench: Bench, _codec: str) -> Rows:
    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        return {name: _encoder(bench, name, source, qp) for name in with_peers([ULTRAFAST])}

    frames = bench.frames * ULTRAFAST_LONGER
    return _time(bench, commands, bench.write("longer", frames), len(frames), LIMITS)


def time_decoders(bench: Bench, codec: str) -> Rows:
    """The streams are the medium preset's, joined end to end until they are long enough. ffmpeg's is hevc's dct."""
    copies = math.ceil(bench.settings.decode_frames / len(bench.frames))

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        dct, learned = bench.scratch / "dct.hevc", bench.scratch / "learned.saab"
        for path, chosen in {
            dct: [*options("hevc-medium"), "--strategy", "dct"],
            learned: options(f"{codec}-medium"),
        }.items():
            bench.in_turn({"saabenc": bench.encoder(source, path.name, "--qp", qp, *chosen)}, repeats=1)
            path.write_bytes(path.read_bytes() * (1 if source == bench.tiny else copies))
        streams = {DCT: dct, LEARNED[codec]: learned} if codec == "hevc" else {LEARNED[codec]: learned}
        quiet = "-o", os.devnull, "--threads", 1, "--quiet"
        ffmpeg = [require("ffmpeg"), "-v", "error", "-threads", "1", "-i", str(dct), "-f", "null", "-"]
        return {name: own_command("saabdec", path, *quiet) for name, path in streams.items()} | {FFMPEG: ffmpeg}

    return _time(bench, commands, bench.clip, copies * len(bench.frames), DECODER_LIMITS)


def _encoder(bench: Bench, name: str, source: Path, qp: int, checkout: Path | None = None) -> list[str]:
    if is_ours(name):
        return bench.encoder(source, "timed.saab", "--qp", qp, "--threads", 1, *options(name), checkout=checkout)
    return x265_command(source, bench.scratch / "timed.hevc", qp, *options(name))


def _time(bench: Bench, commands: Commands, source: Path, frames: int, limits: Limits) -> Rows:
    """A ratio is that of the whole processes' times, summed over the QPs. It is what a limit applies to."""
    starts = bench.start_up(commands(bench.tiny, TIMED_QPS[0]))
    costs = {qp: bench.in_turn(commands(source, qp)) for qp in TIMED_QPS}
    whole = {name: sum(costs[qp][name].cpu for qp in TIMED_QPS) / len(TIMED_QPS) for name in starts}
    net = {name: whole[name] - starts[name].cpu for name in starts}
    rows: Rows = []
    for name in starts:
        row: dict[str, Cell] = {"name": name, "frames": frames, "start": starts[name].cpu}
        row |= {f"qp{qp}": costs[qp][name].cpu for qp in TIMED_QPS} | {"per_frame": whole[name] / frames}
        for peer, limit in limits.get(name, {}).items():
            ratio, net_ratio = whole[name] / whole[peer], net[name] / net[peer] if net[peer] > 0 else None
            rows.append({**row, "peer": peer, "ratio": ratio, "net_ratio": net_ratio, **verdict(ratio, limit)})
        rows += [] if name in limits else [row]
    return rows
