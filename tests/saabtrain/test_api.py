import threading

import numpy as np
import pytest
from content import mixed_frames, photograph
from threadpoolctl import threadpool_info, threadpool_limits

import saabdec
import saabenc
import saabtrain
from saabcodec import Bank, Frame, KernelSet, SaabError, VideoFormat, load_kernels, save_kernels, write_video
from saabtrain.bases import dst_vii
from saabtrain.mts import mts_kernels

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few blocks|fewer than)")
ALL_MODES = range(35)


def learned_blocks(kernels, frame, qp=32):
    """After a round trip."""
    [coded] = saabenc.encode_frames([frame], saabenc.Options(qp=qp, kernels=kernels))
    [decoded] = saabdec.decode(coded.data, kernels)
    assert all(map(np.array_equal, decoded.planes, coded.recon.planes))
    return coded.learned_blocks


def test_a_full_klt_a_reduced_one_and_a_separable_dst_are_chosen_and_round_trip(tmp_path):
    found = saabtrain.collect_residuals([photograph("camera", 512), photograph("coffee", 384)], size=16, qps=(27, 32))
    assert found.blocks.shape == (len(found.modes), 16, 16) and set(found.qps) == {27, 32}
    rows = saabtrain.klt(found.blocks)[None]
    for bank in (
        Bank.from_floats(16, ALL_MODES, rows),
        Bank.from_floats(16, ALL_MODES, rows[:, :32]),
        Bank.separable(32, ALL_MODES, dst_vii(32)[None], dst_vii(32)[None]),
    ):
        save_kernels(KernelSet([bank]), tmp_path)
        assert learned_blocks(load_kernels(tmp_path), photograph("astronaut", 384), qp=37) > 0


def test_frames_and_files_give_the_same_blocks_and_a_reused_buffer_does_no_harm(tmp_path):
    frames = [photograph("camera", 64), photograph("coffee", 64)]
    for number, frame in enumerate(frames):
        write_video(tmp_path / f"{number}.y4m", [frame])

    def through_one_buffer():
        buffer = np.empty((64, 64), np.uint8)
        for frame in frames:
            buffer[:] = frame.planes[0]
            yield Frame([buffer], frame.format)

    first, second = (saabtrain.collect_residuals(inputs, qps=30) for inputs in (tmp_path, through_one_buffer()))
    assert len(first.blocks) > 20 and np.array_equal(first.blocks, second.blocks)


def test_a_function_gets_each_groups_blocks_on_the_callers_thread():
    calls = []

    def fit(blocks):
        calls.append((len(blocks), blocks.shape[1:], threading.current_thread()))
        return saabtrain.klt(blocks)[None, :20]

    kernels = saabtrain.train(photograph(), fit, groups=[[0, 1], range(2, 18)], qps=[27], threads=2)
    modes = saabtrain.collect_residuals(photograph(), qps=[27]).modes
    counts = (modes < 2).sum(), ((modes >= 2) & (modes < 18)).sum()
    assert calls == [(count, (8, 8), threading.current_thread()) for count in counts]
    assert [bank.modes for bank in kernels.banks] == [(0, 1), tuple(range(2, 18))]
    assert kernels.info["settings"]["method"] == "fit" and learned_blocks(kernels, photograph()) > 0


def test_blas_has_one_thread_while_ours_train_and_gets_the_others_back():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    if not blas_threads():
        pytest.skip("this BLAS has no threads that can be set")
    during = []
    with threadpool_limits(2, "blas"):
        saabtrain.train(photograph(size=64), "klt", holdout=0, note=lambda _: during.append(blas_threads()))
        assert during[-1] == {1} and 2 in blas_threads()


def test_learned_separable_pairs_beat_the_dct_on_their_own_picture():
    frame = photograph("astronaut")
    kernels = saabtrain.train(frame, "separable", sizes=(8, 32), groups=[ALL_MODES], candidates=2, iterations=2)
    assert [(bank.kind, bank.size) for bank in kernels.banks] == [("separable", 8), ("separable", 32)]
    assert 0.01 < np.abs(kernels.banks[0].columns[0] / 4096 - dst_vii(8)).max()
    assert learned_blocks(kernels, frame) > 50


def test_chroma_kernels_a_primary_and_contexts_by_qp_carry_over_from_a_set():
    frames, quick = mixed_frames(VideoFormat(128, 96)), {"iterations": 1, "rounds": 0, "sizes": (8, 32), "qps": 22}
    build = {"primary": "graph", "contexts": "by-qp", "chroma_candidates": 1}
    first = saabtrain.train(frames, "rdot", groups=[ALL_MODES], candidates=1, chroma=True, **quick, **build)
    second = saabtrain.train(frames, "rdot", groups=[ALL_MODES], candidates=1, chroma=True, init=first, **quick)
    for kernels in first, second:
        described = [(bank.size, bank.planes, bank.length, bank.primary is None) for bank in kernels.banks]
        assert described == [(8, "luma", 48, False), (32, "both", 48, False), (8, "chroma", 48, True)]
        assert len(np.unique(kernels.models["contexts_by_qp"], axis=0)) > 4
    assert learned_blocks(second, frames[0], qp=22) > 0


def test_the_shipped_mts_is_what_its_formulas_give():
    assert mts_kernels().digest == load_kernels("mts").digest
    assert learned_blocks(load_kernels("mts"), photograph(size=64)) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "pca"}, "saab, klt, rdot, refine, separable, or a function"),
        ({"method": lambda blocks: np.ones((1, 64, 64))}, "blocks of 8x8 is no kernel: .* not orthonormal"),
        ({"method": lambda blocks: None}, "not NoneType"),
        ({"method": lambda blocks: np.eye(16)}, r"take \(n, R, 64\)"),
        ({"groups": [[0, 1], [1]]}, "mode 1 is in the groups twice"),
        ({"groups": [0, 1]}, "lists of intra modes"),
        ({"size": 16}, r"sizes=\(16,\)"),
        ({"candidate": 2}, "no option 'candidate'"),
        ({"rounds": 1.5}, "whole number"),
        ({"init": "paper"}, "--method rdot"),
        ({"method": "separable", "primary": "graph"}, "no secondary kernels"),
        ({"inputs": []}, "nothing to train on"),
        ({"inputs": np.zeros((8, 8))}, "not ndarray"),
    ],
)
def test_bad_arguments_get_a_clear_line(options, message):
    with pytest.raises(SaabError, match=message):
        saabtrain.train(**{"inputs": photograph(size=64)} | options)
