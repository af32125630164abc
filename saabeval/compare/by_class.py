"""The table of JVET's common test conditions: a row for each class, and the overall mean without D and F."""

from collections.abc import Sequence
from statistics import geometric_mean

from saabeval.classes import JCT_VC_ONLY, JVET, OUTSIDE_OVERALL
from saabeval.clips import Clip
from saabeval.compare.by_clip import ENDS, INTERVAL, RATE_FORMAT, range_remark, spread_of
from saabeval.compare.comparison import ANCHOR, Comparison, Entry
from saabeval.curves.bd import time_ratios
from saabeval.report.page import Report
from saabeval.report.tables import Cell, Column, Row, Table, mean_row, summary_row

_TIMES = {"enc_time": ("EncT", "encode_seconds"), "dec_time": ("DecT", "decode_seconds")}


def add_class_tables(comparison: Comparison, report: Report) -> list[Table]:
    if not comparison.figures or not any(clip.sequence[0] for clip in comparison.plan.clips):
        return []
    report.section("By class")
    tables = [_table(comparison, test) for test in comparison.figures]
    for table in tables:
        report.table(table)
    return tables


def _table(comparison: Comparison, test: Entry) -> Table:
    plan = comparison.plan
    classes: dict[str, list[Clip]] = {}
    for clip in (clip for clip in plan.clips if clip.sequence[0]):
        classes.setdefault(clip.sequence[0], []).append(clip)
    rows = {letter: _row(comparison, test, f"Class {letter}", clips) for letter, clips in classes.items()}
    counted = [clip for letter, clips in classes.items() if letter not in OUTSIDE_OVERALL for clip in clips]
    ordered = [row for letter, row in rows.items() if letter not in OUTSIDE_OVERALL]
    ordered += [summary_row(_row(comparison, test, "Overall", counted))] if counted else []
    ordered += [row for letter, row in rows.items() if letter in OUTSIDE_OVERALL]
    rates = [Column(m.bd_rate, plan.heading(m), RATE_FORMAT, "BD-rate (%)") for m in plan.shown_metrics]
    columns = [
        Column("class", ""),
        Column("clips", "clips", "d"),
        *rates,
        *(Column(key, heading, ".0f", "time (%)") for key, (heading, _) in _TIMES.items()),
        *(Column(f"{rate.key}_{end}", "", only="data") for rate in rates for end in ENDS),
    ]
    footer = [
        {"class": f"Overall, {INTERVAL}, {end}", "clips": "", **dict.fromkeys(_TIMES, "")}
        | {rate.key: row.get(f"{rate.key}_{end}") for rate in rates}
        for row in ordered
        if row["class"] == "Overall" and len(counted) > 1
        for end in ENDS
    ]
    caption = (
        f"{test.name} against {plan.anchor.name}, as in JVET's common test conditions. Overall is the mean over the "
        f"clips outside classes D and F, and times are geometric means.{_differences(plan.clips)}{range_remark(plan)}"
    )
    name = "classes" if len(plan.tests) == 1 else f"classes-{test.config}"
    return Table(name, caption, columns, ordered, [summary_row(row) for row in footer])


def _row(comparison: Comparison, test: Entry, title: str, clips: Sequence[Clip]) -> Row:
    figures = [comparison.figures[test][clip] for clip in clips]
    row: dict[str, Cell] = {"class": title, "clips": len(clips), **spread_of(figures)}
    row |= {key: mean for key, mean in mean_row(figures).items() if key in figures[0]}
    for key, (_, field) in _TIMES.items():
        ratios = [time_ratios(comparison.curves[ANCHOR][c], comparison.curves[test.config][c], field) for c in clips]
        row[key] = geometric_mean([ratio for by_qp in ratios for ratio in by_qp]) if all(ratios) else None
    return row


def _differences(clips: Sequence[Clip]) -> str:
    """How the clips differ from JVET's set, since the figures then do not compare with JVET's."""
    held = {clip.sequence for clip in clips}
    wanted = [(letter, name) for letter, names in JVET.items() for name in names]
    older = [name for letter, names in JCT_VC_ONLY.items() for name in names if (letter, name) in held]
    remarks = {
        f"These are {len(held.intersection(wanted))} of JVET's {len(wanted)} sequences.": not held.issuperset(wanted),
        f"Of JCT-VC's set alone, but counted: {', '.join(older)}.": older,
        f"{sum(not clip.sequence[0] for clip in clips)} clip(s) have no class, and are left out.": ("", "") in held,
    }
    return "".join(f" {remark}" for remark, applies in remarks.items() if applies)
