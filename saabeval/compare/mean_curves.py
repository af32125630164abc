"""The section for pictures: each coder's mean curve, and the BD-rates between those curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np

from saabeval.compare.by_clip import ENDS, INTERVAL, RATE_FORMAT, interval_text, spread_of
from saabeval.compare.comparison import Comparison, Entry
from saabeval.curves.bd import Curve, Deltas, Span, curve_of, deltas
from saabeval.curves.means import aligned, curve_interval, has_metric, mean_curve, samples_of
from saabeval.metrics.table import Metric, Y
from saabeval.recorded.columns import some
from saabeval.recorded.published import Published
from saabeval.report.page import Report
from saabeval.report.rd_plots import Line, mean_plot
from saabeval.report.tables import Cell, Column, Row, Table

OF_THE_CURVE = "BD-rate of the mean curve (%)"
OF_THE_PICTURES = "mean of the pictures' BD-rates (%)"
DEFINITION = (
    "A mean curve has, at each setting, the mean bits per pixel and the mean quality of the pictures. Papers on "
    "picture coding give its BD-rate. The mean of each picture's own BD-rate is another figure."
)


@dataclass(frozen=True)
class MeanCurves:
    """Of one metric."""

    metric: Metric
    span: Span | None
    curves: dict[Entry, Curve]  # of the coders that have it
    samples: dict[Entry, np.ndarray]  # what each was averaged from, unless it is published

    def between(self, anchor: Entry, test: Entry) -> Deltas:
        return (
            deltas(self.curves[anchor], self.curves[test], self.span)
            if {anchor, test} <= self.curves.keys()
            else Deltas()
        )


def add_mean_curves(comparison: Comparison, report: Report) -> list[Table]:
    plan, found = comparison.plan, mean_curves(comparison)
    if not found:
        return []
    published = [entry.coder for entry in plan.entries if isinstance(entry.coder, Published)]
    credits = "; ".join(f"{coder.name} from {coder.source or coder.path.name}" for coder in published)
    remark = f"These curves are others' figures, and compare only if they are of these very pictures: {credits}."
    report.section("Mean curves", DEFINITION, *[remark] * bool(published))
    tables = [_table(comparison, found), *_against_published(comparison, found)]
    for table in tables:
        report.table(table)
    by_look = sorted(plan.entries, key=lambda entry: isinstance(entry.coder, Published))
    for means in found:
        ranked = sorted(means.curves, key=lambda entry: _rank(means, plan.anchor, entry))
        lines = [Line(e.name, means.curves[e], by_look.index(e), isinstance(e.coder, Published)) for e in ranked]
        caption = f"Mean {_name(comparison, means.metric)} against mean rate, over {len(plan.clips)} picture(s)."
        report.plot(f"mean-{means.metric.option}", caption, mean_plot(lines, means.metric, means.span))
    return tables


@cache
def mean_curves(comparison: Comparison) -> list[MeanCurves]:
    """For each metric that a coder has. Luma has one only where a coder lacks RGB PSNR."""
    plan = comparison.plan
    if not plan.is_of_pictures:
        return []
    found = {metric: _of_metric(comparison, metric) for metric in plan.leading_metrics}
    if len(found[plan.main_psnr].curves) == len(plan.entries) and Y.key not in plan.spans:
        del found[Y]
    return [means for means in found.values() if means.curves]


@cache
def curve_figures(comparison: Comparison, test: Entry) -> Row:
    """For each metric: curve_KEY, its interval's ends, the range of its integral, and the difference in quality."""
    anchor = comparison.plan.anchor
    row: dict[str, Cell] = {}
    for means in mean_curves(comparison):
        key, found = f"curve_{means.metric.key}", means.between(anchor, test)
        if found.problem:
            comparison.warn(f"{test.name}, mean curve of {_name(comparison, means.metric)}: {found.problem}")
        row |= {key: found.rate, f"{key}_quality": found.quality}
        if found.span:
            row |= {f"{key}_from": found.span[0], f"{key}_to": found.span[1]}
            row[f"{key}_range"] = "{:.1f}\N{EN DASH}{:.1f}".format(*found.span)
        if found.rate is not None and {anchor, test} <= means.samples.keys():
            interval = curve_interval(means.samples[anchor], means.samples[test], means.metric, means.span)
            row |= {f"{key}_{end}": bound for end, bound in zip(ENDS, interval or (), strict=False)}
            row[f"{key}_interval"] = interval_text(row, key)
    return row


def curve_points(comparison: Comparison) -> Table | None:
    """The measured mean curves, in a form that serves as a published anchor."""
    found = mean_curves(comparison)
    rows: dict[tuple[Entry, float], dict[str, Cell]] = {}
    for means in found:
        for entry, samples in means.samples.items():
            for rate, value in samples.mean(0).tolist():
                first: dict[str, Cell] = {"config": entry.config, "name": entry.name, "bits_per_pixel": rate}
                rows.setdefault((entry, rate), first)[means.metric.column] = value
    keys = ["config", "name", "bits_per_pixel", *(means.metric.column for means in found)]
    return Table("mean-curves", "", [Column(key, key) for key in keys], list(rows.values())) if rows else None


def _of_metric(comparison: Comparison, metric: Metric) -> MeanCurves:
    """A picture that one coder lacks the metric of is left out for all."""
    plan, sides = comparison.plan, {}
    for entry in plan.entries:
        curves = comparison.curves.get(entry.config)
        if curves and any(has_metric(points, metric) for points in curves.values()):
            if ordered := aligned(curves):
                sides[entry] = ordered
            else:
                comparison.warn(f"{entry.name} has other settings for each picture, and so no mean curve")
    pictures = [clip for clip in plan.clips if all(has_metric(curves[clip], metric) for curves in sides.values())]
    samples = {entry: samples_of(curves, pictures, metric) for entry, curves in sides.items() if pictures}
    found: dict[Entry, Curve] = {entry: mean_curve(values, metric) for entry, values in samples.items()}
    if lacking := some(clip.name for clip in plan.clips if clip not in pictures):
        comparison.warn(
            f"the mean curves of {_name(comparison, metric)} leave out {lacking}, "
            "where a point is exact or lacks it, and so they are not compared with published ones"
        )
    elif not (metric is Y and any(clip.is_rgb for clip in plan.clips)):
        for entry in plan.entries:
            if isinstance(entry.coder, Published) and (points := entry.coder.points_with(metric)):
                found[entry] = curve_of(points, metric)
    return MeanCurves(metric, plan.spans.get(metric.key), found, samples)


def _table(comparison: Comparison, found: list[MeanCurves]) -> Table:
    """From the worst coder to the best, the anchor among them."""
    plan = comparison.plan
    rows = [_row(comparison, test, found) for test in plan.tests]
    filled = {key for row in rows for key, cell in row.items() if cell is not None}
    columns = [Column("config", "config", only="data"), Column("name", "Coder")]
    for prefix, group in (("curve", OF_THE_CURVE), ("mean", OF_THE_PICTURES)):
        for means in found:
            key, unit = f"{prefix}_{means.metric.key}", means.metric.unit
            shown = [
                Column(key, _name(comparison, means.metric), RATE_FORMAT, group, "display"),
                Column(f"{key}_interval", INTERVAL, "s", group, "display"),
                *[Column(f"{key}_range", f"over ({unit})" if unit else "over", "s", group, "display")]
                * (not means.span),
            ]
            parts = (*ENDS, "from", "to", "quality") if prefix == "curve" else ENDS
            columns += [column for column in shown if column.key in filled]
            columns += [Column(name, "", only="data") for name in (key, *(f"{key}_{part}" for part in parts))]
    zeros = {column.key: 0.0 for column in columns if column.format == RATE_FORMAT}
    rows.append({"config": plan.anchor.config, "name": f"{plan.anchor.name} (anchor)", **zeros})
    rows.sort(key=lambda row: -rate if isinstance(rate := row.get(next(iter(zeros), "")), float) else -np.inf)
    caption = f"Against {plan.anchor.name}, on {len(plan.clips)} picture(s). A negative BD-rate is a saving."
    return Table("mean-curve", caption + _ranges(comparison, found), columns, rows)


def _row(comparison: Comparison, test: Entry, found: list[MeanCurves]) -> Row:
    row: dict[str, Cell] = {"config": test.config, "name": test.name, **curve_figures(comparison, test)}
    if figures := list(comparison.figures.get(test, {}).values()):
        spread = spread_of(figures)
        for metric in (means.metric for means in found):
            key, rates = f"mean_{metric.key}", [x for of in figures if (x := of[metric.bd_rate]) is not None]
            row |= {key: fmean(rates) if rates else None, f"{key}_interval": interval_text(spread, metric.bd_rate)}
            row |= {f"{key}_{end}": spread.get(f"{metric.bd_rate}_{end}") for end in ENDS}
    return row


def _against_published(comparison: Comparison, found: list[MeanCurves]) -> Iterator[Table]:
    """BD-rates do not chain, so each measured coder is also set against each published curve."""
    entries = comparison.plan.entries
    published = [entry for entry in entries if isinstance(entry.coder, Published)]
    found = [means for means in found if means.curves.keys() & set(published)]
    pairs = [(entry, means) for means in found for entry in means.samples]
    if not pairs or published == entries[:1]:
        return
    columns = [Column(f"{e.config}_{m.metric.key}", e.name, RATE_FORMAT, _name(comparison, m.metric)) for e, m in pairs]
    rows = [
        {"against": theirs.name}
        | {column.key: means.between(theirs, ours).rate for column, (ours, means) in zip(columns, pairs, strict=True)}
        for theirs in published
    ]
    caption = f"{OF_THE_CURVE} of each measured coder, with each published curve as the anchor."
    yield Table(
        "against-published", caption + _ranges(comparison, found), [Column("against", "Anchor"), *columns], rows
    )


def _ranges(comparison: Comparison, found: list[MeanCurves]) -> str:
    """For a caption."""
    found = [means for means in found if len(means.curves) > 1]
    parts = [
        f"{_name(comparison, means.metric)} "
        + (
            f"from {means.span[0]:g} to {means.span[1]:g} {means.metric.unit}".strip()
            if means.span
            else "as far as both reach"
        )
        for means in found
    ]
    return f" Mean curves are integrated over {', and '.join(parts)}." * bool(parts)


def _rank(means: MeanCurves, anchor: Entry, entry: Entry) -> float:
    """Legends run from the best curve to the worst, as the curves do from the top."""
    rate = means.between(anchor, entry).rate
    return np.inf if rate is None else rate


def _name(comparison: Comparison, metric: Metric) -> str:
    return metric.name.replace(metric.heading, comparison.plan.heading(metric))
