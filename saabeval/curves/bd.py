"""BD figures and time ratios of one curve against another, with what is doubtful about them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from saabcodec.bd import bd_quality, bd_rate, rates_at
from saabeval.clips import Clip
from saabeval.curves.points import Curves, Point
from saabeval.metrics.scoring import plane_name
from saabeval.metrics.table import ALWAYS, METRICS, Metric, Scores, Y
from saabeval.report.tables import Row, mean_row, median_row

MIN_OVERLAP = 0.75  # of the range of quality that the two curves span together
PLANES = tuple(metric.key for metric in ALWAYS)
Warn = Callable[[str], None]
Figures = dict[str, float | None]
Span = tuple[float, float]  # of quality, on a metric's scale
Curve = Sequence[tuple[float, float | None]]  # rates, in any unit, and their qualities


class Deltas(NamedTuple):
    rate: float | None = None  # in percent
    quality: float | None = None
    problem: str | None = None  # with the curves
    span: Span | None = None  # of the integral


def clip_figures(
    anchor: Curves,
    test: Curves,
    warn: Warn,
    planes: Sequence[str] = PLANES,
    spans: Mapping[str, Span] | None = None,
) -> dict[Clip, Figures]:
    """For each clip, both BD figures of each metric that `planes` names, and enc_ratio and dec_ratio in percent."""
    figures: dict[Clip, Figures] = {}
    for clip, points in test.items():
        figures[clip] = row = {}
        problems: dict[str, list[str]] = {}
        for metric in (METRICS[key] for key in planes):
            first, second = (curve_of(((p.bytes, p.scores) for p in side), metric) for side in (anchor[clip], points))
            is_flat = metric is not Y and all(quality is None for _, quality in (*first, *second))
            is_taken = all(any(metric.column in point.scores for point in side) for side in (anchor[clip], points))
            found = deltas(first, second, (spans or {}).get(metric.key)) if is_taken and not is_flat else Deltas()
            row[metric.bd_rate], row[metric.bd_quality] = found.rate, found.quality
            if found.problem:
                problems.setdefault(found.problem, []).append(plane_name(metric, clip))
        for problem, names in problems.items():
            warn(f"{clip.name}, {', '.join(dict.fromkeys(names))}: {problem}")
        for key, field in (("enc_ratio", "encode_seconds"), ("dec_ratio", "decode_seconds")):
            ratios = time_ratios(anchor[clip], points, field)
            row[key] = fmean(ratios) if ratios else None
    return figures


def curve_of(points: Iterable[tuple[float, Scores]], metric: Metric) -> Curve:
    """From rates and their scores."""
    values = ((rate, scores.get(metric.column)) for rate, scores in points)
    return [(rate, None if value is None else metric.scale(value)) for rate, value in values]


def deltas(anchor: Curve, test: Curve, span: Span | None = None) -> Deltas:
    """Over `span`, which both curves must cover, or else over all the quality that they share."""
    if min(len(anchor), len(test)) < 2:
        return Deltas(problem="one point is no curve, so there is no BD figure; see points.csv")
    if any(quality is None for _, quality in (*anchor, *test)):
        return Deltas(problem="a point is exact or lacks this metric, so there is no BD figure")
    curves = [np.array(sorted(set(curve))).T for curve in (anchor, test)]
    if not all(curve.shape[1] > 1 and (np.diff(curve) > 0).all() for curve in curves):
        return Deltas(problem="a curve is not monotonic, so there is no BD figure")
    rates, qualities = [curve[0] for curve in curves], [curve[1] for curve in curves]
    low, high = _shared(qualities)
    if low >= high:
        return Deltas(problem="the curves do not overlap, so there is no BD figure")
    if span and not low <= span[0] < span[1] <= high:
        wanted = f"{span[0]:g} to {span[1]:g}"
        return Deltas(
            problem=f"the curves share {low:.2f} to {high:.2f}, not all of {wanted}, so there is no BD figure"
        )
    overlap, used = (high - low) / np.ptp(np.concatenate(qualities)), span or (low, high)
    rate_span = _shared([rates_at(curve, span) for curve in curves] if span else rates)
    return Deltas(
        bd_rate(curves[0], curves[1], used),
        bd_quality(curves[0], curves[1], rate_span) if rate_span[0] < rate_span[1] else None,
        f"the curves share only {overlap:.0%} of their range" if overlap < MIN_OVERLAP and not span else None,
        used,
    )


def time_ratios(anchor: list[Point], test: list[Point], field: str) -> list[float]:
    """Test time over anchor time at each setting, in percent; or none, unless every setting has both."""
    base = {point.setting: getattr(point, field) for point in anchor}
    pairs = [(getattr(point, field), base.get(point.setting)) for point in test]
    ratios = [100 * ours / theirs for ours, theirs in pairs if ours and theirs]
    return ratios if len(ratios) == len(pairs) else []


def rows_with_means(figures: Mapping[Clip, Row]) -> list[Row]:
    """A row for each clip, then the mean of each class, then the median and the mean of all clips."""
    rows: list[Row] = [{"class": clip.sequence[0], "clip": clip.name, **row} for clip, row in figures.items()]
    classes = sorted({str(row["class"]) for row in rows} - {""})
    means = [mean_row([row for row in rows if row["class"] == name], clip=f"class {name} mean") for name in classes]
    return [*rows, *means, median_row(rows, clip="median"), mean_row(rows, clip="mean")]


def _shared(rising: Sequence[np.ndarray]) -> Span:
    return float(max(values[0] for values in rising)), float(min(values[-1] for values in rising))
