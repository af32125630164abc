"""Threads, memory, long clips and large pictures."""

import itertools
import math

from saabcodec.frames import Frame
from saabeval.bench.coders import options
from saabeval.bench.limits import LIMITS, SPEED_UP
from saabeval.bench.setup import TIMED_QPS, Bench, Rows, limit_row, resized, same_bytes_row
from saabeval.report.tables import Cell

MIN_FRAMES = 4  # two threads hold no more at once
LONGER = 10
WIDER = 4  # makes 8K of 1080p
MAX_MEGABYTES, MAX_GROWTH = LIMITS["memory"]["MB"], LIMITS["memory"]["growth"]
SHARING_A_PICTURE = {"hevc": ["--wavefronts"], "extended": []}


def measure_threads(bench: Bench, codec: str) -> Rows:
    """By the wall clock, less that of a run on a tiny clip."""
    name, sharing = f"{codec}-medium", SHARING_A_PICTURE[codec]
    even = _repeated(bench, len(bench.frames) + len(bench.frames) % 2)
    cases = {
        "encoding one picture": (bench.write("picture", bench.frames[:1]), sharing, sharing),
        "encoding a clip": (bench.write("even", even), [], [f"of {len(even)} frames"]),
    }
    rows = []
    for case, (source, more, remarks) in cases.items():
        chosen, label = (
            ("--qp", TIMED_QPS[0], *options(name), *more, "--threads"),
            " ".join([f"{name},", case, *remarks]),
        )
        commands = [bench.encoder(source, f"{count}.saab", *chosen, count) for count in (1, 2)]
        tiny = [bench.encoder(bench.tiny, "tiny.saab", *chosen, count) for count in (1, 2)]
        rows.append(_speed_up(bench, label, case, tiny, commands))
        rows.append(same_bytes_row(label, bench.scratch / "1.saab", bench.scratch / "2.saab"))
    stream, copies = bench.scratch / "1.saab", math.ceil(bench.settings.decode_frames / len(even))
    stream.write_bytes(stream.read_bytes() * copies)
    case, commands = "decoding a clip", [bench.decoder(stream, count) for count in (1, 2)]
    label = f"{name}, {case} of {copies * len(even)} frames"
    tiny = [bench.decoder(bench.scratch / "tiny.saab", count) for count in (1, 2)]
    return [*rows, _speed_up(bench, label, case, tiny, commands)]


def _speed_up(bench: Bench, label: str, case: str, tiny: list[list[str]], commands: list[list[str]]) -> dict[str, Cell]:
    """Each list has a command on one thread and on two."""
    names = [f"{label}, one thread", f"{label}, two threads"]
    wholes, starts = (dict(zip(names, each, strict=True)) for each in (commands, tiny))
    costs = bench.net_costs(wholes, starts, dict(zip(names, (6, 3), strict=True)), one_core=False)
    one, two = (cost.wall for cost in costs.values())
    return limit_row(f"{label}: {SPEED_UP}", _ratio(one, two), LIMITS[SPEED_UP][case], at_least=True)


def measure_scaling(bench: Bench, codec: str) -> Rows:
    """On two threads. The large picture repeats the first frame, and is set against that frame."""
    name, first = f"{codec}-fast", bench.frames[0]
    few = _repeated(bench, max(len(bench.frames), MIN_FRAMES))
    width, height = WIDER * first.format.width, WIDER * first.format.height
    chosen = *options(name), "--qp", TIMED_QPS[0], "--threads", 2
    start = bench.start_up({name: bench.encoder(bench.tiny, "tiny.saab", *chosen)})[name]
    clips = {"short": few, "long": few * LONGER, "single": [first], "large": [resized(first, width, height)]}
    commands = {key: bench.encoder(bench.write(key, frames), f"{key}.saab", *chosen) for key, frames in clips.items()}
    commands["wide"] = bench.encoder(bench.write("wide", few * 2), "wide.saab", *chosen[:-1], 4)
    lengths = {"short": len(few), "long": LONGER * len(few), "single": 3, "large": WIDER**2, "wide": 2 * len(few)}
    short, long, single, large, wide = bench.in_slices(commands, lengths, one_core=False).values()
    longer, larger = f"{name}, {LONGER * len(few)} frames", f"{name}, one {width}x{height} picture"
    growth = {
        f"{longer} over {len(few)}: peak memory": long.megabytes / short.megabytes,
        f"{longer} over {len(few)}: CPU time a pixel": _ratio(long.cpu - start.cpu, LONGER * (short.cpu - start.cpu)),
        f"{larger} over one frame: memory a pixel": _ratio(
            large.megabytes - start.megabytes, WIDER**2 * (single.megabytes - start.megabytes)
        ),
        f"{larger} over one frame: CPU time a pixel": _ratio(
            large.cpu - start.cpu, WIDER**2 * (single.cpu - start.cpu)
        ),
    }
    return [
        limit_row(f"{name}, {len(few)} frames: peak memory (MB)", short.megabytes, MAX_MEGABYTES),
        limit_row(f"{longer}: peak memory (MB)", long.megabytes, MAX_MEGABYTES),
        limit_row(f"{name}: each further thread, from two to four (MB)", (wide.megabytes - short.megabytes) / 2),
        limit_row(f"{larger}: peak memory (MB)", large.megabytes),
        *(limit_row(measure, ratio, MAX_GROWTH) for measure, ratio in growth.items()),
    ]


def _repeated(bench: Bench, count: int) -> list[Frame]:
    return list(itertools.islice(itertools.cycle(bench.frames), count))


def _ratio(first: float, second: float) -> float | None:
    """None if the clip is too small for its costs to stand out from start-up."""
    return first / second if min(first, second) > 0 else None
