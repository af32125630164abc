"""Takes a step over all CTUs of a picture, each with the CABAC states that it has in the stream.

Without wavefronts one worker takes the rows in turn. With them, rows run side by side, each behind the one above.
"""

import itertools
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from saabcodec.hevc.picture import Picture
from saabcodec.native import ndarray
from saabcodec.runtime.pool import check_cancelled, ordered_map
from saabenc.hevc.plan import Plan
from saabenc.hevc.state import Search, Writer

Worker = TypeVar("Worker", Search, Writer)

WAVEFRONT_LAG = 2  # CTUs: a row starts from the CABAC states after so many of the row above
RUN_SAMPLES = 1024  # the most width that compiled code gets at once, so that Python sees signals
WAIT_SECONDS = 0.2


@dataclass(frozen=True)
class Pass(Generic[Worker]):
    new_worker: Callable[[], Worker]
    step: Callable[[Worker, int, int, int], None]  # takes a row, and the first and end columns of a run of CTUs
    shared_run: int = RUN_SAMPLES  # the width of a run when threads wait for one another
    reads_above: bool = True  # a CTU needs those above it and above right, and not just the states


def _runs(picture: Picture, samples: int) -> list[tuple[int, int]]:
    """A row of CTUs, in pieces. The first ends where a wavefront takes its states."""
    edges = [0, *range(WAVEFRONT_LAG, picture.ctu_columns, samples >> picture.log2_ctu), picture.ctu_columns]
    return list(itertools.pairwise(edges))


def run_pass(plan: Plan, picture: Picture, threads: int, work: Pass[Worker]) -> list[Worker]:
    """Returns the workers that were used."""
    if plan.tools.wavefronts:
        return _in_wavefronts(plan, picture, threads, work)
    worker = work.new_worker()
    for row, (first, end) in itertools.product(range(picture.ctu_rows), _runs(picture, RUN_SAMPLES)):
        check_cancelled()
        work.step(worker, row, first, end)
    return [worker]


def _in_wavefronts(plan: Plan, picture: Picture, threads: int, work: Pass[Worker]) -> list[Worker]:
    columns, rows = picture.ctu_columns, picture.ctu_rows
    runs = _runs(picture, work.shared_run if threads > 1 else RUN_SAMPLES)
    done, handed_down, changed = [0] * rows, [plan.states] * (rows + 1), threading.Condition()
    idle: list[Worker] = []

    def wait_for(row: int, column: int) -> None:
        with changed:
            while row >= 0 and done[row] < min(column, columns):
                changed.wait(WAIT_SECONDS)
                check_cancelled()

    def take_row(row: int) -> None:
        worker = None
        with suppress(IndexError):
            worker = idle.pop()
        worker = worker or work.new_worker()
        states = ndarray(worker.coder.states)
        wait_for(row - 1, WAVEFRONT_LAG)
        states[:] = handed_down[row]
        for first, end in runs:
            check_cancelled()
            if work.reads_above:
                wait_for(row - 1, end + 1)
            work.step(worker, row, first, end)
            if end == WAVEFRONT_LAG:
                handed_down[row + 1] = states.copy()
            with changed:
                done[row] = end
                changed.notify_all()
        idle.append(worker)

    for _ in ordered_map(take_row, range(rows), threads):
        pass
    return idle
