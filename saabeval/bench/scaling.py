"""Threads, memory, long clips and large pictures."""

import itertools

from saabcodec.frames import Frame
from saabeval.bench.coders import options
from saabeval.bench.setup import TIMED_QPS, Bench, Rows, limit_row, resized, same_bytes_row

MIN_FRAMES = 4  # two threads hold no more at once
LONGER = 5
WIDER = 4  # makes 8K of 1080p
MIN_SPEED_UP, MIN_PICTURE_SPEED_UP = 1.8, 1.7
MAX_MEGABYTES = 400
MAX_GROWTH = 1.1  # none, and a tenth for noise
SHARING_A_PICTURE = {"hevc": ["--wavefronts"], "extended": []}


def measure_threads(bench: Bench, codec: str) -> Rows:
    """By the wall clock, less that of a run on a tiny clip."""
    name, sharing = f"{codec}-medium", SHARING_A_PICTURE[codec]
    even = _repeated(bench, len(bench.frames) + len(bench.frames) % 2)
    cases = {
        " ".join(["one picture", *sharing]): (bench.write("picture", bench.frames[:1]), sharing, MIN_PICTURE_SPEED_UP),
        f"{len(even)} frames": (bench.write("even", even), [], MIN_SPEED_UP),
    }
    rows = []
    for case, (source, more, limit) in cases.items():
        chosen = "--qp", TIMED_QPS[0], *options(name), *more, "--threads"
        start = bench.start_up({name: bench.encoder(bench.tiny, "tiny.saab", *chosen, 1)})[name].wall
        commands = {f"{name}, {count}": bench.encoder(source, f"{count}.saab", *chosen, count) for count in (1, 2)}
        one, two = (cost.wall - start for cost in bench.in_turn(commands).values())
        rows.append(limit_row(f"{name}, {case}: speed-up by two threads", _ratio(one, two), limit, at_least=True))
        rows.append(same_bytes_row(f"{name}, {case}", bench.scratch / "1.saab", bench.scratch / "2.saab"))
    return rows


def measure_scaling(bench: Bench, codec: str) -> Rows:
    """On two threads. The large picture repeats the first frame, and is set against that frame."""
    name, first = f"{codec}-fast", bench.frames[0]
    few = _repeated(bench, max(len(bench.frames), MIN_FRAMES))
    width, height = WIDER * first.format.width, WIDER * first.format.height
    chosen = *options(name), "--qp", TIMED_QPS[0], "--threads", 2
    start = bench.start_up({name: bench.encoder(bench.tiny, "tiny.saab", *chosen)})[name]
    clips = {"short": few, "long": few * LONGER, "single": [first], "large": [resized(first, width, height)]}
    commands = {key: bench.encoder(bench.write(key, frames), "grown.saab", *chosen) for key, frames in clips.items()}
    short, long, single, large = bench.in_turn(commands, repeats=1).values()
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
        limit_row(f"{larger}: peak memory (MB)", large.megabytes),
        *(limit_row(measure, ratio, MAX_GROWTH) for measure, ratio in growth.items()),
    ]


def _repeated(bench: Bench, count: int) -> list[Frame]:
    return list(itertools.islice(itertools.cycle(bench.frames), count))


def _ratio(first: float, second: float) -> float | None:
    """None if the clip is too small for its costs to stand out from start-up."""
    return first / second if min(first, second) > 0 else None
