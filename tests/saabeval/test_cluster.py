import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
from dataclasses import replace

import cloudpickle
import pytest
from distributed import LocalCluster

from saabcodec import SaabError
from saabeval.clips import open_clips
from saabeval.coders.parse import parse_coder
from saabeval.curves.sweep import sweep
from saabeval.running import cluster
from saabeval.running.runner import Runner

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


def job(number, action=lambda: None):
    class Job:  # local, so that it travels by value
        def identity(self):
            return number

        def check(self):
            pass

        def run(self):
            action()
            return {"number": number}

    return Job()


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local:
        yield local.scheduler_address


def test_a_cluster_gives_the_local_points(scheduler, colour_clip, tmp_path):
    clips, coders = open_clips([colour_clip]), {"test": parse_coder("--preset paper")}
    runners = Runner(tmp_path / "here"), Runner(tmp_path / "there", scheduler=scheduler)
    here, there = ([(p.bytes, p.scores) for p in sweep(clips, coders, runner)["test"][clips[0]]] for runner in runners)
    assert here == there


def test_a_lost_worker_loses_nothing(scheduler, tmp_path):
    marker = tmp_path / "died"

    def die_once():
        if not marker.exists():
            marker.touch()
            os._exit(1)

    jobs = [job(0), job(1), job(2, die_once), job(3)]
    results = Runner(tmp_path / "cache", scheduler=scheduler).run(jobs, "numbers")
    assert marker.exists() and [result["number"] for result in results] == [0, 1, 2, 3]


def test_a_worker_with_another_codec_is_refused(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "codec_version", lambda: "newer")
    with pytest.raises(SaabError, match="another version"):
        Runner(tmp_path, scheduler=scheduler).run([job(1)], "numbers")


def test_a_workers_stale_copy_of_a_clip_is_refused_and_not_cached(scheduler, colour_clip, tmp_path):
    copy = shutil.copy(colour_clip, tmp_path / "copy.y4m")
    clips = open_clips([copy])
    copy.write_bytes(copy.read_bytes()[:-1] + b"\0")
    with pytest.raises(SaabError, match=r"on the worker .*copy.y4m is not the clip that the sweep began with"):
        sweep(clips, {"test": parse_coder("--preset paper")}, Runner(tmp_path / "cache", scheduler=scheduler))
    assert not list((tmp_path / "cache").iterdir())


def test_a_worker_with_another_program_is_refused(scheduler, colour_clip, tmp_path):
    (script := tmp_path / "coder.py").write_text("one")
    coder = parse_coder(f"cmd: '{sys.executable}' '{script}' {{input}} {{qp}} {{stream}} {{recon}}")
    script.write_text("two")
    with pytest.raises(SaabError, match=r"on the worker .*coder.py is not the file that the sweep began with"):
        sweep(open_clips([colour_clip]), {"test": coder}, Runner(tmp_path, scheduler=scheduler))


def test_a_worker_with_another_x265_is_refused(peers, scheduler, colour_clip, tmp_path):
    coder = replace(parse_coder("x265"), version="x265 [info]: HEVC encoder version 0.1")
    with pytest.raises(SaabError, match=r"x265 is version \d.*, but the sweep began with 0.1"):
        sweep(open_clips([colour_clip]), {"test": coder}, Runner(tmp_path, scheduler=scheduler))


def test_a_machine_without_the_package_can_open_a_job_and_say_so():
    task = cloudpickle.dumps((cluster._unpacker(), pickle.dumps(cluster._on_worker)))
    program = (
        "import pickle, sys; sys.modules['saabeval'] = sys.modules['saabcodec'] = None;"
        "unpack, parcel = pickle.load(sys.stdin.buffer); print(unpack(parcel)['error'])"
    )
    done = subprocess.run([sys.executable, "-c", program], input=task, capture_output=True, check=True)
    assert done.stdout.startswith(b"a Dask worker lacks saabeval")


def test_a_lost_scheduler_is_named(tmp_path, monkeypatch):
    """It is stopped while the sweep waits for a worker."""
    start = (
        "import asyncio, distributed\n"
        "async def serve():\n"
        "    async with distributed.Scheduler(host='127.0.0.1', port=0, dashboard_address='127.0.0.1:0') as it:\n"
        "        print(it.address, flush=True)\n"
        "        await it.finished()\n"
        "asyncio.run(serve())"
    )
    with subprocess.Popen([sys.executable, "-c", start], stdout=subprocess.PIPE, text=True) as process:
        try:
            monkeypatch.setattr(cluster, "note", lambda _: threading.Timer(0.2, process.kill).start())
            with pytest.raises(SaabError, match=r"scheduler at \S+ was lost"):
                Runner(tmp_path, scheduler=process.stdout.readline().strip()).run([job(1)], "numbers")
        finally:
            process.kill()


def test_a_malformed_address(tmp_path):
    with pytest.raises(SaabError, match="no Dask scheduler answers"):
        Runner(tmp_path, scheduler="foo://127.0.0.1").run([job(1)], "numbers")


def test_no_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(SaabError, match="no Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        Runner(tmp_path, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}").run([job(1)], "numbers")
