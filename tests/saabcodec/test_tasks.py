import random
import threading
import time
from concurrent.futures import CancelledError

import pytest

from saabcodec.runtime.pool import ordered_map, run_tasks, shared_map
from saabcodec.runtime.tasks import Tasks
from saabcodec.runtime.wavefront import add_wavefront

PATIENCE = 60


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_nested_tasks_keep_their_order_and_the_number_of_threads(threads):
    seen = set()

    def job(seed):
        rng, tasks, done = random.Random(seed), Tasks(), []

        def step(number):
            seen.add(threading.current_thread())
            assert set(tasks.earlier[number]) <= set(done)
            if number % 7 == 0:
                assert shared_map(lambda n: time.sleep(0) or -n, range(4), threads) == [0, -1, -2, -3]
            done.append(number)

        for number in range(40):
            tasks.add(step, number, after=rng.sample(range(number), min(number, rng.randrange(3))))
        run_tasks(tasks, threads)
        return sorted(done)

    assert list(ordered_map(job, range(30), threads)) == [list(range(40))] * 30
    assert len(seen) <= threads


def test_jobs_run_side_by_side_and_the_last_is_shared():
    both = threading.Barrier(2, timeout=PATIENCE)

    def job(number):
        return [both.wait()] if number < 2 else shared_map(lambda _: both.wait(), range(2), 2)

    first, second, last = ordered_map(job, range(3), 2)
    assert sorted(first + second) == sorted(last) == [0, 1]


@pytest.mark.parametrize("run", [1, 3])
def test_a_wavefront_waits_for_the_ctu_above_right(run):
    tasks, done = Tasks(), [0] * 6

    def step(row, first, end):
        assert done[row] == first and (row == 0 or done[row - 1] >= min(end + 1, 10))
        time.sleep(0.002 * (row % 2 == 0))
        done[row] = end

    add_wavefront(tasks, 10, run, step, [()] * 6)
    run_tasks(tasks, 6)
    assert done == [10] * 6


def test_a_failure_waits_for_running_tasks_and_starts_no_more():
    tasks, both, ended = Tasks(), threading.Barrier(2, timeout=PATIENCE), []

    def fail():
        both.wait()
        raise ValueError("first")

    failing = tasks.add(fail)
    tasks.add(lambda: (both.wait(), time.sleep(0.05), ended.append("beside")))
    tasks.add(ended.append, "after", after=[failing])
    with pytest.raises(ValueError, match="first"):
        run_tasks(tasks, 2)
    assert ended == ["beside"]


def test_closing_the_map_ends_its_tasks_and_threads():
    before, started, cancelled = set(threading.enumerate()), threading.Event(), threading.Event()

    def job(number):
        if number == 0:
            return started.wait(PATIENCE)
        with pytest.raises(CancelledError):
            shared_map(lambda _: (started.set(), time.sleep(0.01)), range(10_000), 3)
        return cancelled.set()

    results = ordered_map(job, range(2), 3)
    assert next(results)
    results.close()
    assert cancelled.wait(PATIENCE)
    for thread in set(threading.enumerate()) - before:
        thread.join(PATIENCE)
        assert not thread.is_alive()


def test_large_items_are_held_a_few_at_a_time():
    items = iter(range(100))
    assert next(ordered_map(lambda n: time.sleep(0.05) or n, items, 16, lambda _: 3)) == 0
    assert next(items) <= 3
