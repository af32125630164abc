"""Rows of a picture as tasks, each a little behind the row above."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from saabcodec.runtime.tasks import Tasks

T = TypeVar("T")


class Spares(Generic[T]):
    """Working spaces that are taken in turn, so that there are never more than are in use at once."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    def take(self) -> T:
        try:
            return self._idle.pop()
        except IndexError:
            return self._make()

    def give_back(self, space: T) -> None:
        self._idle.append(space)


def add_wavefront(
    tasks: Tasks, columns: int, run: int, step: Callable[[int, int, int], None], gates: Sequence[Sequence[int]]
) -> list[int]:
    """Add `step(row, first, end)` for each `run` of columns, to follow the row above as far as column `end`.

    `gates` has, for each row, the tasks that it follows too. Returns each row's last task.
    """
    above: list[int] = []
    ends = []
    for row, gate in enumerate(gates):
        own: list[int] = []
        for number, first in enumerate(range(0, columns, run)):
            after = *(own[-1:] or gate), *above[number : number + 2][-1:]
            own.append(tasks.add(step, row, first, min(first + run, columns), after=after))
        above = own
        ends.append(own[-1])
    return ends
