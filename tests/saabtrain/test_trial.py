"""A fair trial of anyone's transform in the extended codec."""

import functools
import traceback

import numpy as np
import pytest
from content import photograph
from peers import raw

import saabtrain
from saabcodec import Bank, KernelSet, SaabError, load_kernels, save_kernels, write_video
from saabcodec.extended.entropy.contexts import FIXED_CONTEXTS, KERNEL_CONTEXTS, kernel_contexts
from saabcodec.extended.transform.scans import diagonal
from saabdec import decode_blocks
from saabenc import Options, encode, encode_frames
from saabenc.extended.plan import Planner
from saabtrain.bases import dct_ii, dst_vii
from saabtrain.extended import baseline
from saabtrain.methods import METHODS
from saabtrain.options import CODEC_SHAPES
from saabtrain.tuning.curves import mean_bd_rates, rd_point

pytestmark = pytest.mark.filterwarnings("ignore:.*(too few blocks|fewer than)")
ALL_MODES, SHAPES = [range(67)], (8, 16, (16, 8), (8, 16))
TRAINING = photograph("astronaut"), photograph("coffee")
train = functools.partial(saabtrain.train, codec="extended", holdout=0)


def gain(kernels):
    """In percent of rate against the DCT, on pictures that were not trained on."""

    def curves(**settings):
        options = [Options(codec="extended", hash="none", qp=qp, **settings) for qp in (22, 27, 32, 37)]
        frames = photograph("camera", 512), photograph("chelsea", 288)
        return np.array([list(map(rd_point, encode_frames(frames, each))) for each in options]).swapaxes(0, 1)

    return -mean_bd_rates(curves(strategy="dct"), curves(kernels=kernels))[0]


def used(kernels, qp=27):
    """The learned blocks of a round trip."""
    [coded] = encode_frames(photograph(size=256), Options(codec="extended", preset="medium", qp=qp, kernels=kernels))
    [(frame, blocks)] = decode_blocks(coded.data, kernels)
    assert raw([frame]) == raw([coded.recon])
    return blocks.table[blocks.table["transform"] == "learned"]


def placebo(blocks):
    _, height, width = blocks.shape
    return np.kron(dct_ii(height), dct_ii(width))[diagonal(width, height)]


def test_the_placebo_neither_gains_nor_loses_and_the_dst_gains():
    assert abs(gain(train(TRAINING, placebo, sizes=SHAPES, groups=ALL_MODES))) < 0.25
    sines = train(TRAINING, lambda blocks: tuple(map(dst_vii, blocks.shape[1:])), sizes=SHAPES, groups=ALL_MODES)
    assert [(bank.kind, bank.width, bank.height) for bank in sines.banks] == [
        ("separable", *shape) for shape in ((8, 8), (8, 16), (16, 8), (16, 16))
    ]
    assert gain(sines) > 0.35


@pytest.mark.parametrize("method", METHODS)
def test_every_method_trains_kernels_that_are_chosen_upright_and_transposed(method):
    quick = {"iterations": 1, "rounds": 1, "candidates": min(METHODS[method].max_candidates, 2), "priors": False}
    kernels = train([*TRAINING, photograph("brick")], method, sizes=(4, (8, 4), (4, 8), (16, 8)), qps=(22, 32), **quick)
    assert not kernels.models and {(4, 4), (8, 4), (4, 8)} <= set(used(kernels)[["width", "height"]].tolist())


def test_a_shared_bank_learns_from_transposed_blocks_as_from_upright_ones():
    blocks = np.random.default_rng(0).laplace(0, 8, (300, 1, 1)) * np.outer([1, 2, 3, 4], np.hanning(8))
    wide = saabtrain.Residuals(blocks, 50, 27, codec="extended")
    tall = saabtrain.Residuals(blocks.swapaxes(1, 2), 18, 27, codec="extended")
    first, second = (train(residuals=each, method="rdot", candidates=1, priors=False) for each in (wide, tall))
    [bank] = (bank for bank in first.banks if 50 in bank.modes)
    assert first.digest == second.digest and 18 in bank.mirrored and bank.blocks == 300


def test_rdot_goes_on_from_the_shipped_banks():
    kernels = train(TRAINING, "rdot", init="extended-1", sizes=(16,), rounds=0, iterations=1, qps=32, priors=False)
    shipped = next(bank for bank in load_kernels("extended-1").banks if (bank.width, bank.height) == (16, 16))
    assert not kernels.models and 0 < np.abs(kernels.banks[0].basis - shipped.basis).max() < 0.2


def test_a_function_runs_in_every_round_on_upright_blocks_and_its_exception_is_its_own():
    shapes = []

    def fit(blocks):
        shapes.append(blocks.shape[1:])
        return 1 / 0 if len(shapes) == 4 else placebo(blocks)

    with pytest.raises(ZeroDivisionError) as caught:
        train(TRAINING, fit, sizes=((16, 8), (8, 16)), groups=ALL_MODES, rounds=1, qps=32)
    assert shapes == [(16, 8), (8, 16)] * 2 and traceback.extract_tb(caught.tb)[-1].name == "fit"


@pytest.mark.parametrize("codec", ["hevc", "extended"])
def test_a_pair_stays_separable_and_two_full_kernels_are_no_pair(codec):
    results = {"separable": (dst_vii(8)[None], dct_ii(8)[None]), "full": (np.eye(64), np.eye(64)[::-1])}
    for kind, result in results.items():
        [bank] = train(photograph(size=64), lambda _, r=result: r, codec=codec, groups=[[0]], priors=False).banks
        assert (bank.kind, bank.count) == (kind, 1 + (kind == "full"))
    with pytest.raises(SaabError, match="8x8 is no kernel: `rows` has the shape"):
        train(photograph(size=64), lambda _: (np.eye(8), np.eye(4)), codec=codec)


@pytest.fixture(scope="module")
def sines():
    return KernelSet([Bank.separable(n, range(67), dst_vii(n), dst_vii(n)) for n in (8, 16)], codec="extended")


def test_priors_are_fitted_around_fixed_kernels_and_the_anchor_stays_the_same(sines, run, tmp_path):
    fitted = saabtrain.fit_priors(sines, TRAINING[0])
    assert all(np.array_equal(a.integer, b.integer) for a, b in zip(fitted.banks, sines.banks, strict=True))
    shipped, ours = (Planner(Options(codec="extended", kernels=each)).models.priors for each in (None, fitted))
    of_the_dct = np.setdiff1d(
        range(FIXED_CONTEXTS), np.concatenate([kernel_contexts(n).ravel() for n in KERNEL_CONTEXTS])
    )
    assert np.array_equal(ours[:, of_the_dct], shipped[:, of_the_dct])
    anchors = {encode(TRAINING[1], Options(codec="extended", strategy="dct", kernels=each)) for each in (None, fitted)}
    assert len(anchors) == 1
    sizes = [
        len(encode(TRAINING[0], Options(codec="extended", preset="fast", strategy="III", kernels=k)))
        for k in (sines, fitted)
    ]
    assert sizes[0] != sizes[1]
    save_kernels(sines, tmp_path / "bare")
    write_video(tmp_path / "in.y4m", TRAINING[:1])
    run("saabtrain", "in.y4m", "--fit-priors", "bare", "-o", "fitted", cwd=tmp_path)
    assert load_kernels(tmp_path / "fitted").digest == fitted.digest


def test_joined_sets_offer_a_block_every_kind(sines):
    full = train(TRAINING, "klt", sizes=(8, 16), groups=ALL_MODES, priors=False)
    joined = sines + full
    assert {joined.banks[bank].kind for bank in used(joined)["bank"]} == {"separable", "full", "secondary"}
    on_top = load_kernels("extended-1") + sines
    assert {len(on_top.banks) - 2, len(on_top.banks) - 1} & set(used(on_top)["bank"])
    with pytest.raises(SaabError, match="cannot be joined"):
        sines + load_kernels("mts")


@pytest.mark.parametrize("bits", [6, 8, 12])
def test_a_set_rounded_to_bits_is_saved_and_codes(bits, sines, tmp_path):
    save_kernels(sines.rounded(bits=bits), tmp_path)
    entries = load_kernels(tmp_path).banks[0].integer
    step = np.gcd.reduce(entries, axis=None)
    assert 1 << bits - 2 <= np.abs(entries).max() // step < 1 << bits - 1
    assert len(used(load_kernels(tmp_path))) > 10


def test_the_baseline_has_vvcs_budget_and_serves_every_mode_once(tmp_path):
    write_video(tmp_path / "in.png", [photograph(size=128)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(baseline, "PRIOR_EFFORT", 1)
        patch.setattr(baseline, "ITERATIONS", 2)
        baseline.main.callback((str(tmp_path / "in.png"),), str(tmp_path / "set"), 0)
    kernels = load_kernels(tmp_path / "set")
    secondary = [bank for bank in kernels.banks if bank.kind == "secondary"]
    distinct = {kernel[:, bank.integer.any((0, 1))].tobytes() for bank in secondary for kernel in bank.integer}
    assert sum(map(len, distinct)) // 2 <= 8192 and len(distinct) == 16
    assert not any((bank.integer % 32).any() for bank in secondary)
    for shape in CODEC_SHAPES["extended"]:
        modes = [mode for bank in secondary if (bank.width, bank.height) == shape for mode in bank.modes]
        modes += [mode for bank in secondary if (bank.height, bank.width) == shape for mode in bank.mirrored]
        assert sorted(modes) == list(range(68))
    assert {kernels.banks[bank].kind for bank in used(kernels)["bank"]} == {"separable", "secondary"}
