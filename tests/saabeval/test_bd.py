import pytest

from saabeval.curves.bd import deltas, time_ratio
from saabeval.curves.points import Point


def curve(scale=1.0, shift=0.0, psnrs=(42, 39, 36, 33), seconds=(1, 1, 1, 1)):
    """The rate halves with every 3 dB."""
    cases = zip((22, 27, 32, 37), (8000, 4000, 2000, 1000), psnrs, seconds, strict=True)
    return [Point(qp, 1, scale * size, psnr + shift, encode_seconds=time) for qp, size, psnr, time in cases]


def test_known_deltas():
    assert deltas(curve(), curve(scale=0.9), "y")[0] == pytest.approx(-10)
    assert deltas(curve(), curve(shift=0.5), "y")[1:] == (pytest.approx(0.5), None)


def test_doubtful_curves_are_named():
    rate, _, problem = deltas(curve(), curve(shift=6), "y")
    assert rate == pytest.approx(-75) and "only 20%" in problem
    assert deltas(curve(), curve(shift=10), "y") == (None, None, "the curves do not overlap, so there is no BD figure")
    assert "not monotonic" in deltas(curve(), curve(psnrs=(42, 36, 39, 33)), "y")[2]
    assert deltas(curve(), curve(), "u") == (None, None, None)


def test_a_time_ratio_is_the_mean_of_ratios():
    assert time_ratio(curve(seconds=(4, 1, 1, 1)), curve(seconds=(4, 2, 2, 3)), "encode_seconds") == 200
    assert time_ratio(curve(), curve(), "decode_seconds") is None
