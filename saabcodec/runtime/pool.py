"""Threads for compiled code: results in order, memory bounded, and a prompt stop."""

import collections
import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any, TypeVar

from saabcodec.runtime.tasks import Tasks
from saabcodec.runtime.team import Team, this_thread

T = TypeVar("T")
R = TypeVar("R")


def check_cancelled() -> None:
    """Call between steps of a long job: it ends the job if nobody waits for its result any more."""
    if this_thread.team and this_thread.team.is_stopped:
        raise CancelledError


def in_background(job: Callable[..., R], *arguments: Any) -> "Future[R]":
    """Run a job on a new thread that does not hold up the end of the process."""
    future: Future[R] = Future()

    def run() -> None:
        try:
            future.set_result(job(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def ordered_map(
    job: Callable[[T], R], items: Iterable[T], threads: int, room: Callable[[T], int] | None = None, ahead: int = 1
) -> Generator[R, None, None]:
    """`map` on `threads` threads, reading at most `threads + ahead` items ahead. Jobs start in order.

    `room` says how many items like this one may be in hand at once, if that can be fewer. Threads without a job help
    with the others' `run_tasks`. If `items` raises, the results before that point come first.
    """
    if threads <= 1:
        yield from map(job, items)
        return
    team, remaining, failure = Team(threads), iter(items), None
    pending: collections.deque[Future[R]] = collections.deque()
    try:
        while True:
            try:
                item = next(remaining)
            except StopIteration:
                break
            except Exception as error:
                failure = error
                break
            pending.append(team.submit(partial(job, item)))
            most = min(room(item), threads + ahead) if room else threads + ahead
            while pending and (len(pending) >= most or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        team.stop()
    if failure:
        raise failure


def run_tasks(tasks: Tasks, threads: int) -> None:
    """With one thread, in order. With more, a job of `ordered_map` shares them with that map's spare threads."""
    if threads <= 1:
        for step in tasks.steps:
            check_cancelled()
            step()
    elif this_thread.team:
        this_thread.team.run(tasks)
    else:
        list(ordered_map(partial(run_tasks, threads=threads), [tasks], threads))


def shared_map(step: Callable[[T], R], items: Iterable[T], threads: int) -> list[R]:
    """`map`, as tasks."""
    tasks, results = Tasks(), {}

    def keep(number: int, item: T) -> None:
        results[number] = step(item)

    numbers = [tasks.add(keep, number, item) for number, item in enumerate(items)]
    run_tasks(tasks, min(threads, len(numbers)))
    return [results[number] for number in numbers]


def thread_share(threads: int) -> int:
    """Into how many tasks to cut work that can be cut anywhere: other jobs keep the rest of the threads busy."""
    return min(threads, this_thread.team.share) if this_thread.team else threads


def default_threads() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
