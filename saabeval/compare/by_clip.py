"""The sections about single clips: each test's BD figures, and the RD plots."""

from collections.abc import Sequence
from dataclasses import replace

from saabeval.compare.comparison import Comparison, Entry, Plan
from saabeval.curves.bd import Figures, rows_with_means
from saabeval.curves.intervals import LEVEL, mean_interval
from saabeval.metrics.table import ALWAYS, Metric, Y
from saabeval.report.page import Report
from saabeval.report.rd_plots import rd_pages, rd_plot
from saabeval.report.tables import CLASS, CLIP, Column, Row, Table, summary_row

RATE_FORMAT, QUALITY_FORMAT = "+z.2f", "+z.3f"
TIME_COLUMNS = (Column("enc_ratio", "EncR", ".0f", "time (%)"), Column("dec_ratio", "DecR", ".0f", "time (%)"))
ENDS = ("low", "high")
INTERVAL = f"{LEVEL:.0%} interval"


def add_bd_tables(comparison: Comparison, report: Report) -> list[Table]:
    tables = [bd_table(comparison, test) for test in comparison.figures]
    if tables:
        report.section("BD figures of each clip")
    for table in tables:
        report.table(table)
    return tables


def add_rd_plots(comparison: Comparison, report: Report) -> list[Table]:
    plan = comparison.plan
    curves = {
        entry.name: comparison.curves[entry.config] for entry in plan.entries if entry.config in comparison.curves
    }
    if curves:
        report.section("RD curves", "Each PDF has a page for each clip, as wide as one column of a paper.")
    for metric in plan.leading_metrics if curves else ():
        if clips := [clip for clip in plan.clips if not metric.lacking(clip)]:
            name = "rd" if metric is Y else f"rd-{metric.option}"
            caption = f"{metric.name.replace(metric.heading, plan.heading(metric))} against rate."
            report.plot(name, caption, rd_plot(curves, clips, metric), pages=rd_pages(curves, clips, metric))
    return []


def bd_table(comparison: Comparison, test: Entry) -> Table:
    """Its last row is the mean. As data, that row has the ends of its intervals in further columns."""
    plan, figures = comparison.plan, comparison.figures[test]
    *rows, mean = rows_with_means(figures)
    spread = spread_of(list(figures.values()))
    columns = [c for c in bd_columns(plan) if c.only != "display" or spread[f"{c.key}_clips"] or c.key == Y.bd_rate]
    keys = [column.key for column in columns if column.only == "display"]
    footer = [
        summary_row({key: spread.get(f"{key}_{end}") for key in keys}, clip=f"{INTERVAL}, {end}")
        for end in ENDS * (len(figures) > 1)
    ]
    if any(spread[f"{key}_clips"] != len(figures) for key in keys):
        footer.append(summary_row({key: str(spread[f"{key}_clips"]) for key in keys}, clip="clips in the mean"))
    caption = f"{test.name} against {plan.anchor.name}. A negative BD-rate is a saving.{range_remark(plan)}"
    name = "bd" if len(plan.tests) == 1 else f"bd-{test.config}"
    return Table(name, caption, columns, [*rows, {**mean, **spread}], footer)


def bd_columns(plan: Plan) -> list[Column]:
    """In each form's order: data keeps the places of the columns that every comparison has."""
    more = [metric for metric in plan.metrics if metric not in ALWAYS]
    data = [*_figure_columns(plan, ALWAYS), *TIME_COLUMNS, *_figure_columns(plan, more)]
    data += [Column(f"{column.key}_{end}", "") for column in data for end in ENDS]
    shown = [*_figure_columns(plan, plan.shown_metrics), *TIME_COLUMNS]
    first = [CLASS if any(clip.sequence[0] for clip in plan.clips) else replace(CLASS, only="data"), CLIP]
    return [*first, *(replace(c, only="data") for c in data), *(replace(c, only="display") for c in shown)]


def spread_of(rows: Sequence[Figures]) -> Row:
    """For each key: KEY_clips, the number of clips that have the figure, and its mean's KEY_low and KEY_high."""
    spread: Figures = {}
    for key in rows[0]:
        values = [value for row in rows if (value := row[key]) is not None]
        spread[f"{key}_clips"] = len(values)
        spread |= {f"{key}_{end}": bound for end, bound in zip(ENDS, mean_interval(values) or (), strict=False)}
    return spread


def interval_text(row: Row, key: str) -> str | None:
    low, high = (row.get(f"{key}_{end}") for end in ENDS)
    return None if low is None else f"[{low:{RATE_FORMAT}}, {high:{RATE_FORMAT}}]"


def range_remark(plan: Plan) -> str:
    """For a caption of figures that come from single clips."""
    if not plan.spans:
        return ""
    if plan.is_of_pictures:
        return " A picture's figures are over all that its two curves share; --range holds for the mean curves."
    stated = [(m, plan.spans[m.key]) for m in plan.shown_metrics if m.key in plan.spans]
    ranges = ", ".join(f"{plan.heading(m)} from {low:g} to {high:g} {m.unit}".strip() for m, (low, high) in stated)
    return f" The integral is over {ranges}, and for the rest over all that two curves share."


def _figure_columns(plan: Plan, metrics: Sequence[Metric]) -> list[Column]:
    rates = [Column(metric.bd_rate, plan.heading(metric), RATE_FORMAT, "BD-rate (%)") for metric in metrics]
    return rates + [
        Column(metric.bd_quality, plan.heading(metric), QUALITY_FORMAT, "BD-PSNR (dB)")
        if metric.column.startswith("psnr")
        else Column(metric.bd_quality, metric.axis, QUALITY_FORMAT, "BD-quality")
        for metric in metrics
    ]
