"""What more cores would give the extended codec, from a trace of its tasks on one.

A run is cut into stretches, each with its CPU time and the stretches that it must follow. These are then dealt to N
cores, the earliest ready one first. All time outside compiled code and MD5 counts as holding the GIL, though numpy
often lets go of it. Start-up, files, and what cores cost one another in caches and memory are left out.
"""

import gc
import heapq
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unittest import mock

import click

import saabdec
import saabenc
from saabcodec import read_video
from saabcodec.extended.header import picture_hash
from saabcodec.frames import Frame
from saabcodec.io.command import Command
from saabcodec.native.functions import Function
from saabcodec.runtime.tasks import Progress, Tasks
from saabcodec.runtime.team import this_thread
from saabeval.report.tables import Cell, Column, Table

CORES = (2, 16, 64)
CLIP_FRAMES = 128  # the traced frames are repeated to so many
PICTURE_SHARE = 16  # the threads that the trace of one picture cuts its filters for
COLUMNS = (
    Column("name", "run"),
    Column("milliseconds", "CPU a frame (ms)", ".0f"),
    Column("python", "in Python (%)", ".1f"),
    *(Column(str(cores), f"speed-up on {cores} cores", ".2f") for cores in CORES),
)


@dataclass(frozen=True)
class Stretch:
    python: float  # seconds
    compiled: float
    after: tuple[int, ...]  # places in its frame's list


Trace = list[Stretch]  # of one frame. The first stretch is the caller's, who reads frames and takes results.


class _Tracer:
    """Stands in for `ordered_map` and its `Team`, and runs everything on this thread."""

    is_stopped = False

    def __init__(self, share: int) -> None:
        self.share = share
        self.frames: list[Trace] = []
        self._stretches: Trace = []
        self._after: tuple[int, ...] = ()
        self._start, self._compiled = time.thread_time(), 0.0

    def outside_python(self, entry: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start = time.thread_time()
            result = entry(*arguments)
            self._compiled += time.thread_time() - start
            return result

        return timed

    def _cut(self) -> int:
        """End a stretch. The next follows it, unless `_after` is changed."""
        self._stretches.append(Stretch(time.thread_time() - self._start - self._compiled, self._compiled, self._after))
        self._after, self._start, self._compiled = (len(self._stretches) - 1,), time.thread_time(), 0.0
        return self._after[0]

    def run(self, tasks: Tasks) -> None:
        before, ends = self._cut(), list[int]()
        for step, earlier in zip(tasks.steps, tasks.earlier, strict=True):
            self._after = tuple(ends[number] for number in earlier) or (before,)
            step()
            ends.append(self._cut())
        self._after = before, *ends

    def ordered_map(self, job: Callable[[Any], Any], items: Iterable[Any], *_: Any) -> Iterator[Any]:
        for item in items:
            self._cut()
            result = job(item)
            self._cut()
            self.frames.append(self._stretches)
            self._stretches, self._after = [], ()
            yield result


def trace(run: Callable[[], object], share: int) -> list[Trace]:
    """`run` must have run before, so that its code is loaded."""
    functions = [each for each in gc.get_objects() if type(each) is Function]
    tracer = _Tracer(share)
    with ExitStack() as stack:
        for function in functions:
            timed = {key: tracer.outside_python(entry) for key, entry in function._entries.items()}
            stack.enter_context(mock.patch.dict(function._entries, timed))
        for module in ("saabcodec.extended.header", "saabdec.extended.codec"):
            stack.enter_context(mock.patch(f"{module}.picture_hash", tracer.outside_python(picture_hash)))
        for module in ("saabenc.api", "saabdec.api"):
            stack.enter_context(mock.patch(f"{module}.ordered_map", tracer.ordered_map))
        stack.callback(setattr, this_thread, "team", this_thread.team)
        this_thread.team = tracer  # type: ignore[assignment]
        run()
    return tracer.frames


def _joined(frames: Sequence[Trace], cores: int) -> Trace:
    """The caller reads in order, and at most `cores + 1` frames ahead of the results."""
    joined: Trace = []
    starts: list[int] = []
    for number, (reading, *rest) in enumerate(frames):
        starts.append(start := len(joined))
        results = [starts[number - cores] - 1] if number > cores else []
        joined.append(replace(reading, after=(*starts[-2:-1], *results)))
        joined += [Stretch(each.python, each.compiled, tuple(start + one for one in each.after)) for each in rest]
    return joined


def speed_up(frames: Sequence[Trace], cores: int) -> float:
    stretches = _joined(frames, cores)
    progress, now, gil_free = Progress([each.after for each in stretches]), 0.0, 0.0
    running: list[tuple[float, int]] = []
    while not progress.is_over:
        while progress.ready and len(running) < cores:
            number = progress.start()
            gil_free = max(gil_free, now) + stretches[number].python
            heapq.heappush(running, (gil_free + stretches[number].compiled, number))
        now, number = heapq.heappop(running)
        progress.end(number)
    return sum(each.python + each.compiled for each in stretches) / now


def _row(name: str, traced: Sequence[Trace], count: int) -> dict[str, Cell]:
    frames = [traced[number % len(traced)] for number in range(count)]
    python, compiled = (sum(getattr(each, kind) for one in frames for each in one) for kind in ("python", "compiled"))
    row: dict[str, Cell] = {"name": name, "milliseconds": 1000 * (python + compiled) / count}
    row["python"] = 100 * python / (python + compiled)
    return row | {str(cores): speed_up(frames, cores) for cores in CORES}


def foretell(frames: Sequence[Frame], preset: str = "medium", qp: int = 27) -> list[dict[str, Cell]]:
    """Each trace has one frame more, at its start, which pays for what is made once."""
    options = saabenc.Options(codec="extended", preset=preset, qp=qp, threads=max(CORES))
    units = [coded.data for coded in saabenc.encode_frames(frames, replace(options, threads=1))]

    def encode(count: int) -> None:
        for _ in saabenc.encode_frames([frames[0], *frames[:count]], options):
            pass

    def decode(count: int) -> None:
        for _ in saabdec.decode(b"".join([units[0], *units[:count]]), threads=max(CORES)):
            pass

    decode(1)
    rows = []
    for name, run in (("encoding", encode), ("decoding", decode)):
        rows.append(_row(f"{name} {CLIP_FRAMES} frames", trace(partial(run, len(frames)), 1)[1:], CLIP_FRAMES))
        rows.append(_row(f"{name} one picture", trace(partial(run, 1), PICTURE_SHARE)[1:], 1))
    return rows


@click.command("python -m saabeval.bench.cores", cls=Command, help=__doc__)
@click.argument("clip")
@click.option("--frames", type=click.IntRange(1), default=2, help="How many to trace.")
@click.option("--preset", default="medium")
@click.option("--qp", type=int, default=27)
def main(clip: str, frames: int, preset: str, qp: int) -> None:
    rows = foretell(list(read_video(clip, frames=frames)), preset, qp)
    click.echo(Table("cores", f"Foretold from a trace: {preset} at QP {qp}.", COLUMNS, rows).markdown())


if __name__ == "__main__":
    main()
