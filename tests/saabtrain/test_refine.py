"""The method `refine`, and the rounding of compact sets."""

from dataclasses import replace

import numpy as np
import pytest
from content import mixed_frames, photograph

import saabtrain
from saabcodec import Bank, KernelSet, VideoFormat
from saabcodec.kernels import to_integer
from saabtrain.bases import dst_vii
from saabtrain.compact import compacted
from saabtrain.hevc.geometry import HEVC
from saabtrain.methods import rdot, refine
from saabtrain.methods.price import cheapest, run_costs
from saabtrain.methods.task import Sample, Task

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few blocks|fewer than)")
BASES = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 16, 16)))[0]


def sparse_sample(seed, count, bases=BASES):
    random = np.random.default_rng(seed)
    coefficients = random.laplace(size=(count, 16)) * 60 / (1 + np.arange(16))
    blocks = np.einsum("br,bri->bi", coefficients, bases[random.integers(len(bases), size=count)])
    return Sample(blocks.round().astype(np.int16), np.full(count, 0.1, np.float32))


def task_for(sample, start, count=None, iterations=8):
    return Task(sample, (dst_vii(4),) * 2, HEVC.scan((4, 4)), False, count or len(start), iterations, start)


def test_the_trainers_cost_is_that_of_the_coefficients():
    """The count is no multiple of the blocks that are priced together."""
    sample = sparse_sample(1, 77)
    costs, labels = cheapest(sample, BASES, np.arange(4.0))
    each = [run_costs(sample.inputs @ basis.T * 8, sample.per_step / 8).sum(0) + k for k, basis in enumerate(BASES)]
    np.testing.assert_allclose(costs, np.min(each, axis=0), rtol=0.02)
    np.testing.assert_allclose(costs, np.choose(labels, each), rtol=0.02)


def test_refining_lowers_the_cost_of_other_blocks():
    start = np.linalg.qr(BASES.mT + np.random.default_rng(2).normal(0, 0.15, BASES.shape))[0].mT
    refined = refine.fit(task_for(sparse_sample(3, 40_000), start)).kernels
    before, after, best = (cheapest(sparse_sample(4, 5000), k, np.zeros(4))[0].mean() for k in (start, refined, BASES))
    assert after - best < 0.2 * (before - best)
    np.testing.assert_allclose(refined @ refined.mT, [np.eye(16)] * 4, atol=1e-9)


def test_steps_shrink_with_few_blocks_and_towards_the_end_of_the_run():
    start = rdot.sparsen(BASES[0], sparse_sample(5, 50).in_steps())[None]
    whole = task_for(sparse_sample(6, 4000, BASES[:1]), start, iterations=1)
    tasks = whole, replace(whole, span=(0.99, 1.0)), replace(whole, sample=whole.sample.head(10))
    overlaps = (np.abs(refine.fit(task).kernels[0] @ start[0].T).max(0) for task in tasks)  # in any order of rows
    full, late, starved = (np.arccos(overlap.min()) for overlap in overlaps)
    assert 0 < late < full / 10 and 0 < starved < full / 10


def test_a_bank_shrinks_to_its_most_used_kernels_and_grows_by_splitting():
    sample = sparse_sample(7, 8000, BASES[[1, 3]])
    kept = refine.fit(task_for(sample, BASES, 2, iterations=1)).kernels
    assert (np.abs(np.einsum("ki,ki->k", kept[:, 0], BASES[[1, 3], 0])) > 0.95).all()
    assert len(refine.fit(task_for(sample, BASES[:1], 8, iterations=1)).kernels) == 8


def test_a_run_is_the_same_on_any_threads_and_says_when_it_drops_kernels():
    frames, notes = [photograph(size=128), *mixed_frames(VideoFormat(96, 64))], []
    options = {"init": "rdot-1", "sizes": (4, 16), "rounds": 1, "iterations": 1, "qps": (20, 35), "holdout": 0}
    options |= {"chroma": True, "chroma_candidates": 2, "compact": True, "note": notes.append}
    first, second = (saabtrain.train(frames, "refine", threads=threads, **options) for threads in (1, 2))
    first.check_orthonormal()
    assert first.digest == second.digest and {bank.planes for bank in first.banks} >= {"luma", "chroma"}
    assert any("use --method rdot" in note for note in notes)


def test_a_run_needs_no_set_to_start_from():
    frames = [photograph(name) for name in ("camera", "coffee", "astronaut")]
    kernels = saabtrain.train(frames, "refine", sizes=4, groups=[range(35)], rounds=2, holdout=0.3)
    assert kernels.banks[0].count > 1 and kernels.info["held_back_bd_rate"] < 0


@pytest.mark.parametrize(("size", "rows"), [(4, 16), (8, 64), (8, 20)])
def test_compact_kernels_leak_far_less_than_plainly_rounded_ones(size, rows):
    floats = np.linalg.qr(np.random.default_rng(8).normal(size=(32, size * size, rows)))[0].mT
    energy = np.tile(100 / (1 + np.arange(rows, dtype=np.float32)) ** 1.5, (32, 1))
    bank = compacted(replace(Bank.from_floats(size, [0], floats), energy=energy))

    def leak(integers):
        kernels = integers / 4096
        return (np.square(kernels @ kernels.mT - np.eye(rows)).sum(1) * energy).sum()

    KernelSet([bank]).check_orthonormal()
    assert bank.floats is None and not (bank.integer % 8).any() and np.abs(bank.integer / 4096 - floats).max() < 0.01
    assert leak(bank.integer) < leak(to_integer(floats, 8)) / 3
