"""The summary: a row for each coder, with its mean BD-rates, their intervals, and its times."""

from dataclasses import replace

from saabeval.compare.by_clip import ENDS, INTERVAL, RATE_FORMAT, TIME_COLUMNS, bd_table, interval_text, range_remark
from saabeval.compare.comparison import Comparison, Entry
from saabeval.compare.mean_curves import OF_THE_CURVE, curve_figures, mean_curves
from saabeval.metrics.table import YUV, Metric, Y
from saabeval.report.page import Report
from saabeval.report.tables import Cell, Column, Row, Table

_SECONDS = (
    Column("encode_seconds", "encoding", ".3f", "CPU seconds a frame"),
    Column("decode_seconds", "decoding", ".3f", "CPU seconds a frame"),
)
_STATISTICS = ("mean", "median")


def add_summary(comparison: Comparison, report: Report) -> list[Table]:
    plan = comparison.plan
    metrics = [Y, YUV, *(metric for metric in plan.leading_metrics if metric is not Y)]
    rows = [_row(comparison, entry, metrics) for entry in plan.entries]
    figures = [f"{statistic}_{metric.key}" for metric in metrics for statistic in _STATISTICS]
    curves = [f"curve_{means.metric.key}" for means in mean_curves(comparison)]
    times = [column.key for column in (*_SECONDS, *TIME_COLUMNS)]
    keys = ["config", "options", *figures[:4], *times, "name", *figures[4:], *curves]
    keys += [f"{key}_{end}" for key in (*figures[::2], *curves, *times[2:]) for end in ENDS]
    keys += [f"clips_{metric.key}" for metric in metrics]
    shown = [Column("name", "coder"), *_shown_figures(comparison, metrics, rows), *_SECONDS, *TIME_COLUMNS]
    columns = [Column(key, key, only="data") for key in keys]
    columns += [replace(c, only="display") for c in shown if any(row.get(c.key) is not None for row in rows)]
    caption = f"Time against BD-rate, over {len(plan.clips)} clip(s). The anchor is {plan.anchor.name}."
    table = Table("summary", caption + range_remark(plan) * bool(comparison.figures), columns, rows)
    report.section("Time against BD-rate")
    report.table(table)
    return [table]


def _shown_figures(comparison: Comparison, metrics: list[Metric], rows: list[Row]) -> list[Column]:
    plan, columns = comparison.plan, []
    group = "BD-rate of each picture (%)" if plan.is_of_pictures else "BD-rate (%)"
    for metric in (metric for metric in metrics if metric in plan.shown_metrics):
        key, heading = metric.key, plan.heading(metric)
        counts = {row.get(f"clips_{key}") for row in rows} - {None}
        columns += [
            Column(f"mean_{key}", f"{heading} mean", RATE_FORMAT, group),
            Column(f"mean_{key}_interval", f"{heading} {INTERVAL}", "s", group),
            Column(f"median_{key}", f"{heading} median", RATE_FORMAT, group),
            *[Column(f"clips_{key}", f"{heading} clips", "d", group)] * bool(counts - {0, len(plan.clips)}),
        ]
    for means in mean_curves(comparison):
        key, heading = f"curve_{means.metric.key}", plan.heading(means.metric)
        columns.append(Column(key, heading, RATE_FORMAT, OF_THE_CURVE))
        columns.append(Column(f"{key}_interval", f"{heading} {INTERVAL}", "s", OF_THE_CURVE))
    return columns


def _row(comparison: Comparison, entry: Entry, metrics: list[Metric]) -> Row:
    row: dict[str, Cell] = {"config": entry.config, "options": entry.coder.label, "name": entry.name}
    points = [point for curve in comparison.curves.get(entry.config, {}).values() for point in curve]
    for column in _SECONDS if points else ():
        times = [getattr(point, column.key) for point in points]
        row[column.key] = None if None in times else sum(times) / sum(point.frames for point in points)
    if entry in comparison.figures:
        *_, median, mean = bd_table(comparison, entry).rows
        for metric in metrics:
            key, rate = metric.key, metric.bd_rate
            row |= {f"mean_{key}": mean.get(rate), f"median_{key}": median.get(rate)}
            row |= {f"mean_{key}_{end}": mean.get(f"{rate}_{end}") for end in ENDS}
            row |= {f"mean_{key}_interval": interval_text(mean, rate), f"clips_{key}": mean[f"{rate}_clips"]}
        row |= {key: mean.get(key) for c in TIME_COLUMNS for key in (c.key, *(f"{c.key}_{end}" for end in ENDS))}
    return row if entry is comparison.plan.anchor else {**row, **curve_figures(comparison, entry)}
