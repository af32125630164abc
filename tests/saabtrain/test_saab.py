import numpy as np
import pytest

from saabcodec import SaabError
from saabtrain import Saab, TwoStageSaab, klt

RANDOM = np.random.default_rng(0)
BLOCKS = RANDOM.normal(size=(4000, 8, 8)).cumsum(1).cumsum(2) + 3
FLAT = BLOCKS.reshape(-1, 64)


def test_the_ac_kernels_are_the_eigenvectors_of_the_blocks_without_their_means():
    saab = Saab.fit(BLOCKS)
    centred = FLAT - FLAT.mean(1, keepdims=True)
    moments = centred.T @ centred / len(centred)
    np.testing.assert_allclose(saab.kernel[0], 1 / 8)
    found = saab.kernel[1:] @ moments @ saab.kernel[1:].T
    np.testing.assert_allclose(found, np.diag(np.linalg.eigvalsh(moments)[:0:-1]), atol=1e-5)
    assert saab.bias == np.linalg.norm(FLAT, axis=1).max()


@pytest.mark.parametrize("kind", [Saab, TwoStageSaab])
@pytest.mark.parametrize("blocks", [BLOCKS, BLOCKS[:3], np.zeros((5, 64)), np.zeros((0, 64))])
def test_it_is_orthonormal_and_invertible_at_any_rank(kind, blocks):
    saab = kind.fit(blocks)
    np.testing.assert_allclose(saab.kernel @ saab.kernel.T, np.eye(64), atol=1e-9)
    np.testing.assert_allclose(saab.inverse(saab.forward(BLOCKS)), FLAT, atol=1e-8)
    assert (saab.forward(blocks)[:, 1:] >= 0).all()


def test_the_klt_decorrelates():
    coefficients = FLAT @ klt(BLOCKS).T
    moments = coefficients.T @ coefficients / len(FLAT)
    np.testing.assert_allclose(moments, np.diag(np.sort(np.diag(moments))[::-1]), atol=1e-4)


@pytest.mark.parametrize("blocks", [np.zeros(64), np.full((2, 64), np.nan)])
def test_bad_blocks_are_refused(blocks):
    with pytest.raises(SaabError):
        Saab.fit(blocks)
