"""Threads that take a job each, and help with the tasks of other jobs when there is none left to take."""

import collections
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

from saabcodec.runtime.tasks import Progress, Tasks

R = TypeVar("R")


class _ThisThread(threading.local):
    team: "Team | None" = None


this_thread = _ThisThread()


class _Run(Progress):
    def __init__(self, tasks: Tasks, owner: threading.Condition) -> None:
        super().__init__(tasks.earlier)
        self.steps, self.owner = tasks.steps, owner
        self.failure: BaseException | None = None


class Team:
    """Its threads start when they are needed, and do not hold up the end of the process.

    Each sleeps on a condition of its own, and whoever takes work wakes one more if there is more. So a task costs the
    same with any number of threads.
    """

    def __init__(self, threads: int) -> None:
        self._threads = self._unstarted = threads
        self._parent, self._is_stopped, self._lock = this_thread.team, False, threading.Lock()
        self._jobs: collections.deque[tuple[Future[Any], Callable[[], Any]]] = collections.deque()  # not yet taken
        self._unfinished = 0  # jobs
        self._runs: list[_Run] = []
        self._idle: list[threading.Condition] = []
        self._waiting: list[threading.Condition] = []  # for their own tasks, which others have taken

    @property
    def is_stopped(self) -> bool:
        return self._is_stopped or (self._parent is not None and self._parent.is_stopped)

    @property
    def share(self) -> int:
        """The threads for each job."""
        return -(-self._threads // max(self._unfinished, 1))

    def submit(self, job: Callable[[], R]) -> "Future[R]":
        future: Future[R] = Future()
        with self._lock:
            self._jobs.append((future, job))
            self._unfinished += 1
            self._wake_one()
        return future

    def stop(self) -> None:
        """Nothing more starts."""
        with self._lock:
            self._is_stopped = True
            self._jobs.clear()
            while self._idle:
                self._idle.pop().notify()

    def run(self, tasks: Tasks) -> None:
        """On one of the team's threads. A failure is raised once the tasks that had started have ended."""
        run = _Run(tasks, threading.Condition(self._lock))
        with self._lock:
            self._runs.append(run)
            while not run.is_over:
                if not self._take_task(run if run.ready else self._open_run()):
                    self._waiting.append(run.owner)
                    run.owner.wait()
            self._runs.remove(run)
            self._wake_one()
        if run.failure:
            raise run.failure

    def _work(self) -> None:
        this_thread.team, bell = self, threading.Condition(self._lock)
        with self._lock:
            while not self._is_stopped:
                if self._jobs:
                    self._take_job()
                elif not self._take_task(self._open_run()):
                    self._idle.append(bell)
                    bell.wait()

    def _open_run(self) -> _Run | None:
        """The latest has the most left to do, or holds up a task of an earlier one."""
        return next((run for run in reversed(self._runs) if run.ready), None)

    def _wake_one(self) -> None:
        has_work = self._jobs or self._open_run()
        if has_work and self._idle:
            self._idle.pop().notify()
        elif has_work and self._unstarted:
            self._unstarted -= 1
            threading.Thread(target=self._work, daemon=True).start()
        elif self._waiting and self._open_run():
            self._waiting.pop().notify()

    def _take_job(self) -> None:
        future, job = self._jobs.popleft()
        result, failure = self._unlocked(job)
        self._unfinished -= 1
        if failure:
            future.set_exception(failure)
        else:
            future.set_result(result)

    def _take_task(self, run: _Run | None) -> bool:
        if run is None:
            return False
        number = run.start()
        failure = self._unlocked(run.steps[number])[1]
        if failure or self.is_stopped:
            run.failure = run.failure or failure or CancelledError()
            run.give_up()
        run.end(number)
        if run.is_over and run.owner in self._waiting:
            self._waiting.remove(run.owner)
            run.owner.notify()
        return True

    def _unlocked(self, step: Callable[[], R]) -> tuple[R | None, BaseException | None]:
        """Its result, or what it raised."""
        try:
            try:
                self._wake_one()
            finally:
                self._lock.release()
            return step(), None
        except BaseException as error:
            return None, error
        finally:
            self._lock.acquire()
