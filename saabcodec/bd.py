"""Bjontegaard's delta between two curves, by piecewise cubic interpolation (PCHIP), as JVET's sheets compute it.

    delta = 1 / (high - low) * integral from low to high of (test(x) - anchor(x)) dx

For the BD-rate x is the quality in dB, and the curves give the logarithm of the rate. It needs only numpy, since
saabtrain uses it too.
"""

import numpy as np
from numpy.typing import ArrayLike

Span = tuple[float, float]


def bd_rate(anchor: ArrayLike, test: ArrayLike, span: Span | None = None) -> float:
    """In percent. A curve is a row of rates and a row of qualities, both rising."""
    curves = ((qualities, np.log(rates)) for rates, qualities in (np.asarray(each, float) for each in (anchor, test)))
    return float(100 * np.expm1(_mean_gap(*curves, span=span)))


def bd_quality(anchor: ArrayLike, test: ArrayLike, span: Span | None = None) -> float:
    """The BD-PSNR, or its like for another quality. `span` is of rates."""
    curves = ((np.log(rates), qualities) for rates, qualities in (np.asarray(each, float) for each in (anchor, test)))
    return _mean_gap(*curves, span=span and (np.log(span[0]), np.log(span[1])))


def rates_at(curve: ArrayLike, qualities: ArrayLike) -> np.ndarray:
    """On the interpolated curve, within its range."""
    rates, x = np.asarray(curve, float)
    piece = np.clip(np.searchsorted(x, qualities) - 1, 0, len(x) - 2)
    return np.exp(np.polyval(_cubics(x, np.log(rates))[:, piece], qualities - x[piece]))


def _mean_gap(*curves: tuple[np.ndarray, np.ndarray], span: Span | None) -> float:
    """Over `span`, or else over all of x that both curves cover."""
    low, high = span or (max(x[0] for x, _ in curves), min(x[-1] for x, _ in curves))
    anchor, test = (_integral(x, y, low, high) for x, y in curves)
    return float((test - anchor) / (high - low))


def _integral(x: np.ndarray, y: np.ndarray, low: float, high: float) -> float:
    cubic, square, slope, start = _cubics(x, y)

    def areas(end: float) -> np.ndarray:
        t = np.clip(end - x[:-1], 0, np.diff(x))
        return t * (start + t * (slope / 2 + t * (square / 3 + t * cubic / 4)))

    return float((areas(high) - areas(low)).sum())


def _cubics(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(4, pieces): the factors of t^3 to t^0, where t is the distance from a piece's start."""
    widths = np.diff(x)
    secants = np.diff(y) / widths
    slopes = _slopes(widths, secants)
    cubic = (slopes[:-1] + slopes[1:] - 2 * secants) / widths**2
    return np.array([cubic, (secants - slopes[:-1]) / widths - cubic * widths, slopes[:-1], y[:-1]])


def _slopes(widths: np.ndarray, secants: np.ndarray) -> np.ndarray:
    """Fritsch and Butland's, for a rising curve: a weighted harmonic mean inside, and three points at each end."""
    if len(widths) == 1:
        return np.repeat(secants, 2)
    before, after = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    inside = (before + after) / (before / secants[:-1] + after / secants[1:])
    first, last = (
        max(((2 * h[0] + h[1]) * d[0] - h[0] * d[1]) / (h[0] + h[1]), 0.0)
        for h, d in ((widths, secants), (widths[::-1], secants[::-1]))
    )
    return np.array([first, *inside, last])
