import itertools
import threading
from concurrent.futures import CancelledError

import pytest

from saabcodec.runtime.pool import check_cancelled, ordered_map


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_order_and_before_a_failure_of_the_input(threads):
    def items():
        yield from range(20)
        raise OSError("cut")

    found = []
    with pytest.raises(OSError, match="cut"):
        found.extend(ordered_map(lambda n: n * n, items(), threads))
    assert found == [n * n for n in range(20)]


def test_it_reads_only_a_little_ahead():
    items = itertools.count()
    assert next(ordered_map(abs, items, 2)) == 0
    assert next(items) <= 3


def test_a_failure_cancels_the_other_jobs():
    started, cancelled = threading.Event(), threading.Event()

    def job(number):
        if number == 0:
            started.wait(60)
            raise ValueError("first")
        started.set()
        with pytest.raises(CancelledError):
            for _ in range(6000):
                check_cancelled()
                cancelled.wait(0.01)
        cancelled.set()

    with pytest.raises(ValueError, match="first"):
        list(ordered_map(job, range(2), 2))
    assert cancelled.wait(60)
