"""The cost of a set's kernels, against figures worked out by hand."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from content import photograph

from saabcodec import Bank, KernelSet, load_kernels
from saabdec import decode_blocks
from saabenc import Options, encode
from saabeval.cli import main
from saabeval.kernels.costs import cost_of, pair_multiplications, stream_multiplications
from saabtrain.extended.baseline import baseline_set


def rotations(count, size, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(count, size, size)))[0]


def test_each_kind():
    full = Bank.from_floats(8, [0], rotations(3, 64)[:, :20])
    secondary = Bank.from_floats(16, [0], rotations(2, 48)[:, :16], kind="secondary", height=8)
    pair = Bank.separable(32, [0], rotations(1, 8), rotations(1, 32), height=8)
    costs = [cost_of(KernelSet([bank], codec="extended").rounded(bits=8).banks) for bank in (full, secondary, pair)]
    assert costs == [(3 * 20 * 64, 20, 4), (2 * 16 * 48, 24 + 6, 6), (64 + 1024, 40, 0)]
    assert pair_multiplications(64, 64) == (32 * 32 * 64 + 64 * 32 * 64) / 64**2


def test_bytes_follow_the_depth_and_count_a_matrix_once():
    bank = Bank.from_floats(8, [0], rotations(1, 64))
    for bits in (6, 11):
        [narrow] = KernelSet([bank]).rounded(bits=bits).banks
        assert cost_of([narrow, replace(narrow, modes=(1,))]).kernel_bytes == 64 * 64 * bits // 8


def test_lfnst_has_vvcs_8_kilobytes_whatever_the_shapes():
    kernels = {(size, number): rotations(2, size, number) for size in (16, 48) for number in range(4)}
    for matrices in kernels.values():
        matrices[0] = np.linalg.qr(np.eye(len(matrices[1])) + 0.5 * matrices[1])[0]  # large entries need all 8 bits
    secondary = [bank for bank in baseline_set(kernels).banks if bank.kind == "secondary"]
    assert cost_of(secondary) == (8192, 64 + 16 * 48 / 32**2, 16)


def test_the_mean_counts_coded_blocks_over_all_samples():
    kernels = load_kernels("paper")
    [(_, blocks)] = decode_blocks(encode([photograph(size=64)], Options(preset="paper", qp=37)))
    dct, learned = (np.sum(blocks.table["transform"] == name) for name in ("dct", "learned"))
    assert min(dct, learned) > 0 and dct + learned < 64
    assert stream_multiplications([blocks], kernels) == ((16 * dct + 64 * learned) / 64, 16 * (dct + learned) / 64)


def test_compare_sets_the_cost_beside_the_gain(compare_to, colour_clip):
    found = compare_to(colour_clip, "--preset paper --strategy dct", "--preset paper")
    dct, paper = found.table("cost")
    assert dct["kernel_bytes"] == 0 and 0 < dct["multiplications"] == dct["dct_multiplications"] <= 16
    assert (paper["worst_multiplications"], paper["added_multiplications"]) == (64, 48)
    assert 24 * 64 * 64 < paper["kernel_bytes"] <= 24 * 64 * 64 * 13 / 8
    assert paper["multiplications"] == pytest.approx(np.mean(found.numbers("points.csv", "multiplications")[4:]))
    assert paper["dct_multiplications"] < paper["multiplications"]
    assert paper["bd_rate"] == pytest.approx(found.numbers("bd.csv", "bd_rate_y")[-1])


def test_the_kernels_command_gives_it_by_shape(tmp_path):
    said = CliRunner().invoke(main, ["kernels", "mts", "-o", str(tmp_path), "--shape", "4x4"]).stderr
    rows = list(csv.DictReader((tmp_path / "cost.csv").read_text().splitlines()))
    assert [float(row["worst_multiplications"]) for row in rows] == [8, 16, 32, 64, 64] and "| all |" in said
