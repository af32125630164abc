"""Coders against an anchor: the sweep, and the files of its report."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from saabcodec.io.output import refuse_overwrite
from saabeval.compare.by_class import add_class_tables
from saabeval.compare.by_clip import add_bd_tables, add_rd_plots, bd_columns, bd_table
from saabeval.compare.comparison import Comparison, Plan
from saabeval.compare.cost import add_cost_table
from saabeval.compare.mean_curves import add_mean_curves, curve_figures, curve_points, mean_curves
from saabeval.compare.remarks import definitions, doubts
from saabeval.compare.summary import add_summary
from saabeval.curves.sweep import points_table, sweep
from saabeval.recorded.points import Recorded
from saabeval.recorded.published import Published
from saabeval.report.page import Report, write_text
from saabeval.report.tables import Column, Row, Table
from saabeval.running.runner import Runner

# Each adds its part to the report, and returns its tables, which also go to the terminal and to summary.json.
SECTIONS: tuple[Callable[[Comparison, Report], list[Table]], ...] = (
    add_summary,
    add_cost_table,
    add_mean_curves,
    add_class_tables,
    add_bd_tables,
    add_rd_plots,
)
FILES = ("points.csv", "bd.csv", "mean-curves.csv", "summary.json")


def compare(plan: Plan, folder: Path, runner: Runner, remarks: Sequence[str] = ()) -> str:
    """Write the points, the figures, the plots and the report. Returns the tables and definitions as Markdown.

    `remarks` were made while the clips were opened.
    """
    coders = {entry.config: entry.coder for entry in plan.entries}
    read = [coder.path for coder in coders.values() if isinstance(coder, Recorded | Published)]
    refuse_overwrite(read, [folder / name for name in FILES])
    early = list(doubts(plan))
    listed = [f"{e.config}: {e.name}" + f" ({e.coder.label})" * (e.coder.label not in e.name) for e in plan.entries]
    report = Report(folder, "Comparison", *listed, *definitions(plan))
    report.warnings += remarks
    for doubt in early:
        report.warn(doubt)

    curves = sweep(plan.clips, coders, runner, plan.ladder, plan.conditions, report.warn)
    names = {entry.config: entry.name for entry in plan.entries}
    write_text(folder / "points.csv", points_table(curves, coders, plan.conditions, names).csv())
    comparison = Comparison(plan, curves, report.warn)
    write_text(folder / "bd.csv", _all_figures(comparison).csv())
    if points := curve_points(comparison):
        write_text(folder / "mean-curves.csv", points.csv())
    tables = [table for add in SECTIONS for table in add(comparison, report)]
    data = {"definitions": definitions(plan), "warnings": report.warnings}
    text = json.dumps(data | {"tables": {table.name: table.records() for table in tables}}, indent=1)
    write_text(folder / "summary.json", text + "\n")
    report.finish()
    return "\n".join([*(table.markdown() for table in reversed(tables)), *definitions(plan), ""])


def _all_figures(comparison: Comparison) -> Table:
    """The tests' tables as one. Where single clips have no figures, those of the mean curve stand in."""
    rows: list[Row] = []
    for test in comparison.plan.tests:
        if test in comparison.figures:
            own = bd_table(comparison, test).rows
        else:
            found, metrics = curve_figures(comparison, test), [means.metric for means in mean_curves(comparison)]
            rates = {metric.bd_rate: found[f"curve_{metric.key}"] for metric in metrics}
            own = [{"clip": "mean curve", **rates, **{m.bd_quality: found[f"curve_{m.key}_quality"] for m in metrics}}]
        rows += [{**row, "config": test.config, "name": test.name} for row in own]
    columns = [replace(column, only=None) for column in bd_columns(comparison.plan) if column.only != "display"]
    place = [column.key for column in columns].index("dec_ratio") + 1
    return Table("bd", "", [*columns[:place], Column("config", ""), Column("name", ""), *columns[place:]], rows)
