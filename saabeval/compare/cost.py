"""The cost beside the gain: each of our coders' bytes of kernels, and its multiplications in the inverse transform."""

from dataclasses import replace
from statistics import fmean

from saabeval.coders.own import Own
from saabeval.compare.by_clip import RATE_FORMAT, bd_table
from saabeval.compare.comparison import Comparison, Entry
from saabeval.kernels.cost_table import ADDED, BYTES, MULTIPLICATIONS, WORST
from saabeval.kernels.costs import DEFINITION
from saabeval.report.page import Report
from saabeval.report.tables import Cell, Column, Row, Table

_MEANS = (
    Column("multiplications", "mean", ".1f", MULTIPLICATIONS),
    Column("dct_multiplications", "mean with the DCT", ".1f", MULTIPLICATIONS),
)
_CAPTION = (
    f"The cost of the kernels. {DEFINITION} A mean is over all samples of each stream, and then over the streams; "
    "the last column gives the same blocks the DCT."
)


def add_cost_table(comparison: Comparison, report: Report) -> list[Table]:
    plan = comparison.plan
    rows = [_row(comparison, entry, entry.coder) for entry in plan.entries if isinstance(entry.coder, Own)]
    if not any(row[WORST.key] for row in rows):
        return []
    gain = Column("bd_rate", f"{plan.heading(plan.main_psnr)} mean", RATE_FORMAT, "BD-rate (%)")
    if all(row.get(gain.key) is None for row in rows):
        gain = replace(gain, only="data")
    columns = Column("config", "", only="data"), Column("name", "coder"), gain, BYTES, WORST, ADDED, *_MEANS
    table = Table("cost", _CAPTION, columns, rows)
    report.section("Cost against BD-rate")
    report.table(table)
    return [table]


def _row(comparison: Comparison, entry: Entry, coder: Own) -> Row:
    points = [point for curve in comparison.curves[entry.config].values() for point in curve]
    row: dict[str, Cell] = {"config": entry.config, "name": entry.name, **coder.cost()._asdict()}
    if entry in comparison.figures:
        row["bd_rate"] = bd_table(comparison, entry).rows[-1].get(comparison.plan.main_psnr.bd_rate)
    return row | {column.key: fmean(getattr(point, column.key) for point in points) for column in _MEANS}
