"""A trained set does not depend on the threads of the trainer or of BLAS."""

import os

import numpy as np
import pytest
from content import photograph
from threadpoolctl import threadpool_info, threadpool_limits

import saabtrain
from saabcodec import load_kernels, write_video


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_function_runs_with_one_blas_thread_and_the_callers_count_comes_back():
    seen = set()

    def fit(blocks):
        seen.update(blas_threads())
        return np.eye(64)

    with threadpool_limits(3, "blas"):
        before = blas_threads()
        saabtrain.train(photograph(size=64), fit, qps=(27,), note=print)
        assert seen == {1} and blas_threads() == before


@pytest.mark.parametrize(
    "options",
    [
        {"method": "klt", "preset": "fast", "sizes": 16},
        {"method": "rdot", "sizes": 8, "candidates": 2, "rounds": 0},
        {"codec": "extended", "preset": "fast", "rounds": 1, "candidates": 1, "iterations": 1},
    ],
    ids=["klt", "rdot", "extended"],
)
def test_command_and_call_agree_whatever_the_environment_says(options, run, tmp_path):
    write_video(tmp_path / "camera.png", [photograph(size=192)])
    flags = [f"--{name}={value}" for name, value in options.items()]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "4", "OMP_NUM_THREADS": "4"}
    run("saabtrain", "camera.png", "-o", "set", "--threads=1", *flags, cwd=tmp_path, env=environment)
    with threadpool_limits(2, "blas"):
        called = saabtrain.train(tmp_path / "camera.png", threads=3, note=print, **options)
    saved = load_kernels(tmp_path / "set")
    assert called.digest == saved.digest
    assert all(np.array_equal(a.basis, b.basis) for a, b in zip(called.banks, saved.banks, strict=True))
