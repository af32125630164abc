"""The steps of one picture, and which must end before which may start."""

import heapq
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any


class Tasks:
    """A task follows only earlier ones, so the order of adding is an order of running. It is also their priority."""

    def __init__(self) -> None:
        self.steps: list[Callable[[], object]] = []
        self.earlier: list[tuple[int, ...]] = []

    def add(self, step: Callable[..., object], *arguments: Any, after: Iterable[int] = ()) -> int:
        """Returns the task's number, for the `after` of later ones."""
        self.steps.append(partial(step, *arguments))
        self.earlier.append(tuple(after))
        return len(self.steps) - 1


class Progress:
    """Which tasks may start."""

    def __init__(self, earlier: list[tuple[int, ...]]) -> None:
        self.ready = [number for number, before in enumerate(earlier) if not before]
        self._unmet, self._running, self._is_given_up = list(map(len, earlier)), 0, False
        self._later: list[list[int]] = [[] for _ in earlier]
        for number, before in enumerate(earlier):
            for other in before:
                self._later[other].append(number)

    @property
    def is_over(self) -> bool:
        return not self.ready and not self._running

    def start(self) -> int:
        self._running += 1
        return heapq.heappop(self.ready)

    def end(self, number: int) -> None:
        self._running -= 1
        for other in self._later[number]:
            self._unmet[other] -= 1
            if not self._unmet[other] and not self._is_given_up:
                heapq.heappush(self.ready, other)

    def give_up(self) -> None:
        self._is_given_up = True
        self.ready.clear()
