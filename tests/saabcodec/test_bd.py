import bjontegaard
import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from saabcodec.bd import bd_quality, bd_rate, rates_at


def curve(random, points):
    return np.exp(5 + random.uniform(0.1, 1, points).cumsum()), 30 + random.uniform(0.3, 4, points).cumsum()


@pytest.mark.parametrize("points", [(2, 2), (3, 4), (4, 4), (9, 5)])
def test_the_deltas_are_the_public_librarys(points):
    random, settings = np.random.default_rng(0), {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    for _ in range(20):
        anchor, test = (curve(random, count) for count in points)
        if all(max(a[0], b[0]) < min(a[-1], b[-1]) for a, b in zip(anchor, test, strict=True)):
            assert bd_rate(anchor, test) == pytest.approx(bjontegaard.bd_rate(*anchor, *test, **settings))
            assert bd_quality(anchor, test) == pytest.approx(bjontegaard.bd_psnr(*anchor, *test, **settings))


def test_a_span_limits_the_integral():
    random = np.random.default_rng(1)
    anchor, test = curve(random, 8), curve(random, 8)
    areas = [PchipInterpolator(quality, np.log(rate)).integrate(35, 39) for rate, quality in (anchor, test)]
    assert bd_rate(anchor, test, (35, 39)) == pytest.approx(100 * np.expm1((areas[1] - areas[0]) / 4))


def test_the_curve_between_its_points_is_scipys():
    rates, qualities = points = curve(np.random.default_rng(2), 6)
    between = np.concatenate([qualities, np.linspace(qualities[0], qualities[-1], 50)])
    assert rates_at(points, between) == pytest.approx(np.exp(PchipInterpolator(qualities, np.log(rates))(between)))
