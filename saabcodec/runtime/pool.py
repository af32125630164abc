"""Threads for compiled code: results in order, memory bounded, and a prompt stop."""

import collections
import os
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_this_thread = threading.local()


def check_cancelled() -> None:
    """Call between steps of a long job: it ends the job if nobody waits for its result any more."""
    if any(event.is_set() for event in getattr(_this_thread, "stops", ())):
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


def ordered_map(job: Callable[[T], R], items: Iterable[T], threads: int) -> Generator[R, None, None]:
    """`map` on `threads` threads, reading at most `threads + 1` items ahead. Jobs start in order.

    If `items` raises, the results before that point come first.
    """
    if threads <= 1:
        yield from map(job, items)
        return
    stop, slots = threading.Event(), threading.Semaphore(threads)
    stops = (*getattr(_this_thread, "stops", ()), stop)
    pending: collections.deque[Future[R]] = collections.deque()

    def run(item: T) -> R:
        _this_thread.stops = stops
        try:
            return job(item)
        finally:
            slots.release()

    remaining, failure = iter(items), None
    try:
        while True:
            try:
                item = next(remaining)
            except StopIteration:
                break
            except Exception as error:
                failure = error
                break
            slots.acquire()
            pending.append(in_background(run, item))
            while pending and (len(pending) > threads or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
    if failure:
        raise failure


def default_threads() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
