import numpy as np
import pytest
from content import mixed_frames, photograph

from saabcodec import Bank, Frame, VideoFormat
from saabcodec.common.matrices import dct_matrix
from saabcodec.common.scans import DIAGONAL, block_scan
from saabcodec.hevc.picture import plane_views
from saabenc import Options
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabtrain.bases import as_kernel, dst_vii
from saabtrain.data.augment import variant
from saabtrain.data.blocks import Blocks
from saabtrain.data.domains import Domain
from saabtrain.data.groups import PAPER_GROUPS
from saabtrain.data.piles import Piles
from saabtrain.hevc.extract import extract_blocks
from saabtrain.hevc.geometry import HEVC, MIRRORED_GROUPS
from saabtrain.holdout import rate_change
from saabtrain.methods import SIZES
from saabtrain.methods.rdot import Sample, fit_rdot

RIVAL = as_kernel(dst_vii(4), dst_vii(4), HEVC.scan((4, 4)))


def test_the_groups_are_the_papers_and_cover_every_mode_once():
    assert [(group.trained_on, group.used_for) for group in PAPER_GROUPS[4:7]] == [
        ((6, 7), (6, 7)),
        ((7, 8), (8,)),
        ((8, 9), (9,)),
    ]
    assert (len(PAPER_GROUPS), PAPER_GROUPS[15].trained_on, PAPER_GROUPS[20].used_for) == (24, (22, 23), (28,))
    for groups in PAPER_GROUPS, MIRRORED_GROUPS:
        assert sorted(mode for group in groups for mode in group.used_for + group.used_for_mirrored) == list(range(35))


def test_mirrored_coefficients_are_those_of_the_transposed_block():
    block, matrix, scan = np.random.default_rng(0).normal(size=(16, 16)), dct_matrix(16), list(block_scan(4, DIAGONAL))
    straight, turned = ((matrix @ each @ matrix.T).ravel()[scan[:48]] for each in (block, block.T))
    np.testing.assert_allclose(straight[Domain(HEVC, (16, 16), False, 48).mirror_order], turned)


def test_a_residual_is_the_source_minus_the_prediction():
    """The first block has no neighbours, so every mode predicts 128."""
    frame = photograph()
    plan = Planner(Options(preset="paper", strategy="dct")).plan(frame.format, 30)
    blocks = extract_blocks(plan, decide_picture(plan, frame), 8)
    assert len(blocks.inputs) == 32 * 32 and 0 < blocks.is_coded.mean() < 1 and blocks.step == 20
    np.testing.assert_array_equal(blocks.inputs[0], frame.planes[0][:8, :8].ravel().astype(int) - 128)


def test_blocks_at_the_edge_of_a_picture_are_all_found():
    frame = Frame([photograph().planes[0][:72, :104]], VideoFormat(104, 72, "400"))
    plan = Planner(Options(strategy="dct")).plan(frame.format, 30)
    decisions = decide_picture(plan, frame)
    assert sum(extract_blocks(plan, decisions, size).inputs.size for size in SIZES) == 104 * 72


@pytest.mark.parametrize("chroma", ["420", "422", "444"])
def test_chroma_blocks_without_coefficients_are_the_error_of_the_reconstruction(chroma):
    """That holds only if each block has its own place, mode and references."""
    [frame] = mixed_frames(VideoFormat(104, 72, chroma))
    plan = Planner(Options(strategy="dct")).plan(frame.format, 45)
    decisions = decide_picture(plan, frame)
    found = [extract_blocks(plan, decisions, size, chroma=True) for size in SIZES]
    assert sum(blocks.inputs.size for blocks in found) == 2 * frame.planes[1].size
    errors = [plane - recon for plane, recon in zip(frame.planes, plane_views(decisions.picture), strict=True)]
    for size, blocks in zip(SIZES, found, strict=True):
        squares = {tuple(square) for e in errors[1:] for square in squares_of(e, size)}
        assert all(tuple(block) in squares for block in blocks.inputs[~blocks.is_coded])
    assert sum(len(set(blocks.modes[~blocks.is_coded])) for blocks in found) > 4


def squares_of(plane, size):
    return np.lib.stride_tricks.sliding_window_view(plane, (size, size))[::size, ::size].reshape(-1, size * size)


@pytest.mark.parametrize("chroma", ["420", "422", "444"])
def test_a_variant_moves_chroma_with_luma(chroma):
    format = VideoFormat(261, 201, chroma)
    y, x = np.indices((201, 261))
    luma, (shift_x, shift_y) = (128 + 100 * np.sin(x / 25) * np.cos(y / 18)).astype(np.uint8), format.chroma_shift
    frame = Frame([luma, *[luma[:: 1 << shift_y, :: 1 << shift_x]] * 2], format)
    for seed in range(12):
        moved, cb, _ = variant(frame, np.random.default_rng(seed)).planes
        assert np.abs(moved[:: 1 << shift_y, :: 1 << shift_x] - cb.astype(int)).mean() < 4


def test_a_domain_adopts_the_leading_rows_of_any_kind_of_bank():
    domain, dst = Domain(HEVC, (16, 16), False, 48, (1.0, 1.0)), dst_vii(16)
    np.testing.assert_allclose(domain.pair, (dst, dst), atol=1e-9)
    for bank in Bank.separable(16, [0], dst, dst), Bank.from_floats(16, [0], as_kernel(dst, dst, domain.scan[:20])):
        np.testing.assert_allclose(np.abs(domain.adopt(bank)[0, :20]), np.eye(48)[:20], atol=1e-9)


def test_a_full_pile_is_drawn_evenly_over_inputs():
    domain = Domain.whole(HEVC, (4, 4))
    residuals, random = Piles([domain], 300), np.random.default_rng(0)
    for label, (count, frames) in enumerate([(20, 1), (5000, 1), (100, 10)]):
        for _ in range(frames):
            blocks = Blocks(np.full((count, 16), label, np.int16), np.zeros(count, int), np.ones(count, bool), 1.0)
            residuals.add(domain, domain.rows(blocks, blocks.is_coded), blocks.modes, frames, random)
    residuals.settle()
    assert np.bincount(residuals.rows(domain, [0])["inputs"][:, 0]) == pytest.approx([20, 140, 140], abs=5)


def test_rdot_finds_the_bases_that_make_its_blocks_sparse():
    random = np.random.default_rng(1)
    bases = [
        np.linalg.qr(random.normal(size=(16, 16)) * (np.arange(16) // 8 == k)[:, None] + 1e-3 * np.eye(16))[0].T
        for k in range(2)
    ]
    sparse = random.laplace(size=(2, 4000, 16)) * 60 / (1 + np.arange(16)) ** 1.5
    blocks = random.permutation(np.concatenate([c @ basis for c, basis in zip(sparse, bases, strict=True)]))
    kernels, energy = fit_rdot(Sample(blocks.round().astype(np.int16), np.full(8000, 0.1, np.float32)), RIVAL, 2, 10)
    for basis in bases:
        assert max(np.abs(np.diag(kernel[:3] @ basis[:3].T)).min() for kernel in kernels) > 0.95
    np.testing.assert_allclose(kernels @ kernels.transpose(0, 2, 1), [np.eye(16)] * 2, atol=1e-9)
    assert (energy[:, 0] > energy[:, 4]).all()


def test_bd_rate():
    curve = np.array([[800, 10], [400, 30], [200, 90], [100, 200]], float)
    assert rate_change(curve, curve * [0.9, 1]) == pytest.approx(-10)
    assert rate_change(curve, curve * [1, 0]) is None and rate_change(curve, curve * [1, 100]) is None


def test_anchors_keep_a_few_blocks_from_undoing_earlier_training():
    random = np.random.default_rng(2)
    start = np.linalg.qr(random.normal(size=(1, 16, 16)))[0]
    blocks = (random.laplace(size=(100, 16)) * 60 / (1 + np.arange(16))) @ start[0]
    sample = Sample(blocks.round().astype(np.int16), np.full(100, 0.1, np.float32))
    free, held = (fit_rdot(sample, RIVAL, 1, 10, start, anchors)[0] for anchors in (None, start))
    assert 0 < np.abs(held - start).max() < 0.05 < 0.3 < np.abs(free - start).max()
