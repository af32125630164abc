"""CPU time of our encoder and decoder, each against its peer."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from saabeval import QPS
from saabeval.bench.coders import is_ours, length, options, presets, with_peers
from saabeval.bench.limits import DCT_DECODER, FFMPEG, LIMITS, X265_VERYSLOW
from saabeval.bench.screenshot import screenshot
from saabeval.bench.setup import TIMED_QPS, Bench, Rows, verdict
from saabeval.report.tables import Cell, Column
from saabeval.running.processes import require, x265_command

ULTRAFAST = "hevc-ultrafast"
ULTRAFAST_LONGER = 4  # times the frames, or start-up would be most of its time
DECODED = {"hevc": ("hevc-medium",), "extended": ("extended-medium", "extended-slow")}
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
FOUR_QPS_COLUMNS = (
    COLUMNS[0],
    Column("per_frame", "CPU seconds a frame", ".3f"),
    Column("ratio", "over x265 veryslow", ".2f"),
)
Commands = Callable[[Path, int], Mapping[str, list[str]]]  # of a source and a QP
Limits = Mapping[str, Mapping[str, float | None]]


def time_encoders(bench: Bench, codec: str) -> Rows:
    return _against_peers(bench, codec, [name for name in presets(codec) if name != ULTRAFAST], bench.clip, 1)


def time_ultrafast(bench: Bench, codec: str) -> Rows:
    longer = bench.write("longer", bench.frames * ULTRAFAST_LONGER)
    return _against_peers(bench, codec, [ULTRAFAST], longer, ULTRAFAST_LONGER)


def _against_peers(bench: Bench, codec: str, ours: list[str], clip: Path, copies: int) -> Rows:
    """With a baseline, each of hevc's presets is also timed there."""
    baseline = bench.settings.baseline if codec == "hevc" else None
    earlier = {name: f"{name}, baseline" for name in ours if baseline}

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        found = {name: _encoder(bench, name, source, qp) for name in with_peers(ours)}
        return found | {label: _encoder(bench, name, source, qp, baseline) for name, label in earlier.items()}

    bound = LIMITS["an hevc preset"]["baseline"]
    limits = LIMITS | {name: LIMITS.get(name, {}) | {label: bound} for name, label in earlier.items()}
    return _time(bench, commands, clip, copies * len(bench.frames), limits)


def time_at_four_qps(bench: Bench, codec: str) -> Rows:
    """As the peers of results/peers.csv were timed, if the clip is `tune`."""
    ours = [name for name in presets(codec) if name.startswith(codec)]

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        return {name: _encoder(bench, name, source, qp) for name in with_peers(ours)}

    limits = {name: {X265_VERYSLOW: None} for name in with_peers(ours)}
    return _time(bench, commands, bench.clip, len(bench.frames), limits, QPS)


def time_screenshot(bench: Bench, codec: str) -> Rows:
    """As many frames of it as the clip has, in the clip's format."""
    screen = bench.write("screen", [screenshot(bench.settings.screenshot, bench.frames[0].format)] * len(bench.frames))
    labels = {name: f"{name}, screenshot" for name in presets(codec)}

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        other = source if source == bench.tiny else screen
        for name, label in labels.items():
            found |= {name: _encoder(bench, name, source, qp), label: _encoder(bench, name, other, qp)}
        return found

    bound = LIMITS["an extended preset on a screenshot"]["camera video"]
    limits = {label: {name: bound} for name, label in labels.items()}
    return _time(bench, commands, bench.clip, len(bench.frames), limits)


def time_decoders(bench: Bench, codec: str) -> Rows:
    """The streams are joined end to end until they are long enough. ffmpeg's is that of hevc's medium with the DCT."""
    copies = math.ceil(bench.settings.decode_frames / len(bench.frames))

    def stream(source: Path, name: str, *chosen: object) -> Path:
        path = bench.scratch / name
        bench.in_turn({"saabenc": bench.encoder(source, name, *chosen)}, repeats=1)
        path.write_bytes(path.read_bytes() * (1 if source == bench.tiny else copies))
        return path

    def commands(source: Path, qp: int) -> dict[str, list[str]]:
        dct = stream(source, "dct.hevc", "--qp", qp, *options("hevc-medium"), "--strategy", "dct")
        streams = {DCT_DECODER: dct} if codec == "hevc" else {}
        for name in DECODED[codec]:
            streams[f"saabdec, {name} stream"] = stream(source, f"{name}.saab", "--qp", qp, *options(name))
        ffmpeg = [require("ffmpeg"), "-v", "error", "-threads", "1", "-i", str(dct), "-f", "null", "-"]
        return {name: bench.decoder(path) for name, path in streams.items()} | {FFMPEG: ffmpeg}

    return _time(bench, commands, bench.clip, copies * len(bench.frames), LIMITS)


def _encoder(bench: Bench, name: str, source: Path, qp: int, checkout: Path | None = None) -> list[str]:
    if is_ours(name):
        return bench.encoder(source, os.devnull, "--qp", qp, "--threads", 1, *options(name), checkout=checkout)
    return x265_command(source, Path(os.devnull), qp, *options(name))


def _time(
    bench: Bench, commands: Commands, source: Path, frames: int, limits: Limits, qps: Sequence[int] = TIMED_QPS
) -> Rows:
    """A ratio is that of the whole processes' times, summed over the QPs. It is what a limit applies to."""
    starts = bench.start_up(commands(bench.tiny, qps[0]))
    costs = {qp: bench.in_slices(commands(source, qp), {name: length(name) for name in starts}) for qp in qps}
    whole = {name: sum(costs[qp][name].cpu for qp in qps) / len(qps) for name in starts}
    net = {name: whole[name] - starts[name].cpu for name in starts}
    rows: Rows = []
    for name in starts:
        row: dict[str, Cell] = {"name": name, "frames": frames, "start": starts[name].cpu}
        row |= {f"qp{qp}": costs[qp][name].cpu for qp in qps} | {"per_frame": whole[name] / frames}
        for peer, limit in limits.get(name, {}).items():
            ratio, net_ratio = whole[name] / whole[peer], net[name] / net[peer] if net[peer] > 0 else None
            rows.append({**row, "peer": peer, "ratio": ratio, "net_ratio": net_ratio, **verdict(ratio, limit)})
        rows += [] if name in limits else [row]
    return rows
