import bjontegaard
import numpy as np
import pytest

from saabeval.curves.bd import Deltas, deltas, time_ratios
from saabeval.curves.intervals import mean_interval
from saabeval.curves.points import Point


def curve(scale=1.0, shift=0.0, psnrs=(42, 39, 36, 33)):
    """The rate halves with every 3 dB."""
    return [(scale * size, psnr + shift) for size, psnr in zip((8000, 4000, 2000, 1000), psnrs, strict=True)]


def test_known_deltas():
    assert deltas(curve(), curve(scale=0.9)).rate == pytest.approx(-10)
    assert deltas(curve(), curve(shift=0.5))[1:] == (pytest.approx(0.5), None, (33.5, 42))


def test_bent_curves_agree_with_the_bjontegaard_package():
    anchor, test = curve(psnrs=(41.2, 39.6, 36.1, 33)), [*curve(0.8, psnrs=(42.5, 38.7, 36.4, 32.2)), (400, 30)]
    columns = [column for side in (anchor, test) for column in np.array(sorted(side)).T]
    settings = {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    theirs = bjontegaard.bd_rate(*columns, **settings), bjontegaard.bd_psnr(*columns, **settings)
    assert deltas(anchor, test)[:2] == pytest.approx(theirs)


def test_a_stated_range_is_the_range_of_the_integral():
    """The test's saving grows evenly, from nothing at 33 dB to half at 42."""
    test = [(rate * 2 ** ((33 - psnr) / 9), psnr) for rate, psnr in curve()]
    assert deltas(curve(), test, (33, 36)).rate == pytest.approx(100 * (2 ** (-1.5 / 9) - 1))
    assert deltas(curve(), test, (39, 42)).rate == pytest.approx(100 * (2 ** (-7.5 / 9) - 1))
    found = deltas(curve(), test, (30, 37))
    assert found.rate is None and "share 33.00 to 42.00, not all of 30 to 37" in found.problem


def test_doubtful_curves_are_named():
    found = deltas(curve(), curve(shift=6))
    assert found.rate == pytest.approx(-75) and "only 20%" in found.problem
    assert deltas(curve(), curve(shift=10)) == Deltas(problem="the curves do not overlap, so there is no BD figure")
    assert "not monotonic" in deltas(curve(), curve(psnrs=(42, 36, 39, 33))).problem
    assert "is exact" in deltas(curve(), [*curve(), (9000, None)]).problem


def test_time_ratios_are_taken_at_each_qp():
    anchor, test = ([Point(qp, 1, 1, {}, time) for qp, time in enumerate(times)] for times in ((4, 1), (4, 3)))
    assert time_ratios(anchor, test[::-1], "encode_seconds") == [300, 100]
    assert time_ratios(anchor, test, "decode_seconds") == []


@pytest.mark.parametrize("count", [3, 6, 24])
def test_intervals_hold_the_true_mean_about_19_times_in_20(count):
    """The plain percentile interval holds it only 17 times with six clips."""
    intervals = map(mean_interval, np.random.default_rng(count).normal(-2, 1, (300, count)))
    assert 0.91 < np.mean([low < -2 < high for low, high in intervals]) < 0.98


def test_an_interval_is_repeatable_and_needs_two_clips():
    rates = [-0.9, 0.4, -0.6, 0.5, -0.7, 0.1]
    low, high = mean_interval(rates)
    assert low < -0.2 < 0 < high and mean_interval(rates[::-1]) == (low, high)
    assert mean_interval([1, 3]) == pytest.approx((2 - 12.706, 2 + 12.706), abs=1e-3)
    assert mean_interval([1]) is None
