import os
import socket
from dataclasses import dataclass

import pytest
from distributed import LocalCluster

from saabcodec import SaabError
from saabeval import jobs
from saabeval.clips import open_clips
from saabeval.coders import parse_coder
from saabeval.jobs import Runner
from saabeval.sweep import sweep


@dataclass
class Square:
    number: int
    log: list

    def identity(self):
        return self.number

    def run(self):
        if self.number < 0:
            raise SaabError("stopped")
        self.log.append(self.number)
        return {"square": self.number**2}


def test_a_stopped_sweep_resumes(tmp_path):
    runner, log = Runner(tmp_path, threads=1), []
    with pytest.raises(SaabError):
        runner.run([Square(number, log) for number in (1, 2, -1, 3)], "squares")
    results = runner.run([Square(number, log) for number in (3, 2, 1, 3)], "squares")
    assert [result["square"] for result in results] == [9, 4, 1, 9]
    assert log == [1, 2, 3]


def test_a_damaged_entry_or_a_new_codec_runs_again(tmp_path, monkeypatch):
    runner, log = Runner(tmp_path), []
    runner.run([Square(2, log)], "squares")
    next(tmp_path.iterdir()).write_text("{")
    runner.run([Square(2, log)], "squares")
    monkeypatch.setattr(jobs, "codec_version", lambda: "newer")
    runner.run([Square(2, log)], "squares")
    assert log == [2, 2, 2]


@pytest.fixture(scope="module")
def scheduler():
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_local_points(scheduler, colour_clip, tmp_path):
    clips, coders = open_clips([colour_clip]), {"test": parse_coder("--preset paper")}
    runners = Runner(tmp_path / "here"), Runner(tmp_path / "there", scheduler=scheduler)
    here, there = ([(p.bytes, p.psnr_y) for p in sweep(clips, coders, runner)["test"][clips[0]]] for runner in runners)
    assert here == there


def test_a_lost_worker_loses_nothing(scheduler, tmp_path):
    marker = tmp_path / "died"

    class DiesOnce:  # local, so that it travels by value
        def __init__(self, number):
            self.number = number

        def identity(self):
            return self.number

        def run(self):
            if self.number == 2 and not marker.exists():
                marker.touch()
                os._exit(1)
            return {"number": self.number}

    results = Runner(tmp_path / "cache", scheduler=scheduler).run([DiesOnce(n) for n in range(6)], "numbers")
    assert marker.exists() and [result["number"] for result in results] == list(range(6))


def test_a_worker_with_another_codec_is_refused(scheduler, colour_clip, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "codec_version", lambda: "newer")
    with pytest.raises(SaabError, match="another version"):
        sweep(open_clips([colour_clip]), {"test": parse_coder("")}, Runner(tmp_path, scheduler=scheduler))


def test_a_malformed_address(tmp_path):
    with pytest.raises(SaabError, match="no Dask scheduler answers"):
        Runner(tmp_path, scheduler="foo://127.0.0.1").run([Square(1, [])], "squares")


def test_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(SaabError, match="no Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        Runner(tmp_path, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}").run([Square(1, [])], "squares")
