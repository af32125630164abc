"""Rows of a picture on several threads, each a little behind the row above."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from saabcodec.runtime.pool import check_cancelled, ordered_map

WAIT_SECONDS = 0.2  # between looks at whether the work was cancelled

Runs = Iterator[tuple[int, int]]
T = TypeVar("T")


class Spares(Generic[T]):
    """Working spaces that rows take in turn, so that there are never more than threads."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    @contextmanager
    def lend(self) -> Iterator[T]:
        try:
            space = self._idle.pop()
        except IndexError:
            space = self._make()
        yield space
        self._idle.append(space)


def wavefront(rows: int, columns: int, run: int, threads: int, job: Callable[[int, Runs], None]) -> None:
    """Call `job(row, runs)` for each row. `runs` yields (first, end) columns once the row above is one past `end`."""
    done, changed = [0] * rows, threading.Condition()

    def runs(row: int) -> Runs:
        for first in range(0, columns, run):
            end = min(first + run, columns)
            check_cancelled()
            with changed:
                while row and done[row - 1] < min(end + 1, columns):
                    changed.wait(WAIT_SECONDS)
                    check_cancelled()
            yield first, end
            with changed:
                done[row] = end
                changed.notify_all()

    for _ in ordered_map(lambda row: job(row, runs(row)), range(rows), min(threads, rows)):
        pass
