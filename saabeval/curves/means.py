"""The mean curve of a set of pictures: at each setting, the mean rate and the mean of each metric."""

from collections.abc import Sequence

import numpy as np

from saabeval.clips import Clip
from saabeval.curves.bd import Curve, Span, curve_of, deltas
from saabeval.curves.intervals import MIN_CLIPS, Interval, percentile_interval, resamples
from saabeval.curves.points import Curves, Point
from saabeval.metrics.table import Metric

RESAMPLES = 1000  # each needs a BD-rate of its own


def aligned(curves: Curves) -> Curves | None:
    """Each picture's points in one order of settings, or by rate if they have no QPs. None if the pictures differ."""
    if all(point.qp is None for points in curves.values() for point in points):
        ordered = {clip: sorted(points, key=lambda point: -point.bytes) for clip, points in curves.items()}
        return ordered if len({len(points) for points in ordered.values()}) == 1 else None
    ordered = {clip: sorted(points, key=lambda point: point.qp or 0) for clip, points in curves.items()}
    return ordered if len({tuple(point.qp for point in points) for points in ordered.values()}) == 1 else None


def has_metric(points: Sequence[Point], metric: Metric) -> bool:
    return all(point.scores.get(metric.column) is not None for point in points)


def samples_of(curves: Curves, pictures: Sequence[Clip], metric: Metric) -> np.ndarray:
    """Bits a pixel and the metric, as (picture, setting, 2), from aligned curves that have it."""
    return np.array([[(p.bits_per_pixel(clip), p.scores[metric.column]) for p in curves[clip]] for clip in pictures])


def mean_curve(samples: np.ndarray, metric: Metric) -> Curve:
    """As in CompressAI, the mean is taken of the metric itself, and only then put on its scale."""
    return curve_of(((rate, {metric.column: value}) for rate, value in samples.mean(0).tolist()), metric)


def curve_interval(anchor: np.ndarray, test: np.ndarray, metric: Metric, span: Span | None) -> Interval | None:
    """Of the BD-rate between two mean curves. Both sides draw the same pictures.

    A resample whose curves do not cover `span` is measured over the part that they do cover.
    """
    if len(anchor) < MIN_CLIPS:
        return None
    rates = []
    for drawn in resamples(len(anchor), RESAMPLES):
        curves = mean_curve(anchor[drawn], metric), mean_curve(test[drawn], metric)
        rate = deltas(*curves, span and _covered(curves, span)).rate
        if rate is None:
            return None
        rates.append(rate)
    return percentile_interval(rates, len(anchor))


def _covered(curves: Sequence[Curve], span: Span) -> Span:
    qualities = [[quality or 0 for _, quality in curve] for curve in curves]
    return max(span[0], *map(min, qualities)), min(span[1], *map(max, qualities))
