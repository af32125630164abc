"""Coders against an anchor."""

from collections.abc import Sequence
from pathlib import Path

from saabcodec.io.output import refuse_overwrite
from saabeval.clips import Clip
from saabeval.coders.parse import Coder
from saabeval.curves.bd import PLANES, clip_figures, rows_with_means
from saabeval.curves.points import Curves
from saabeval.curves.sweep import Ladder, points_table, sweep
from saabeval.recorded.points import Recorded
from saabeval.report.page import Report, write_text
from saabeval.report.plots import rd_plot
from saabeval.report.tables import CLASS, CLIP, Cell, Column, Row, Table
from saabeval.running.jobs import codec_version
from saabeval.running.runner import Runner

BD_COLUMNS = (
    CLASS,
    CLIP,
    *(Column(f"bd_rate_{plane}", plane.upper(), "+.2f", "BD-rate (%)") for plane in PLANES),
    *(Column(f"bd_psnr_{plane}", plane.upper(), "+.3f", "BD-PSNR (dB)") for plane in PLANES),
    Column("enc_ratio", "EncR", ".0f", "time (%)"),
    Column("dec_ratio", "DecR", ".0f", "time (%)"),
)
SUMMARY_COLUMNS = (
    Column("config", "config"),
    Column("options", "coder"),
    *(
        Column(f"{statistic}_{plane}", f"{plane.upper()} {statistic}", "+.2f", "BD-rate (%)")
        for plane in ("y", "yuv")
        for statistic in ("mean", "median")
    ),
    Column("encode_seconds", "encoding", ".3f", "CPU seconds a frame"),
    Column("decode_seconds", "decoding", ".3f", "CPU seconds a frame"),
    *BD_COLUMNS[-2:],
)


def compare(
    clips: list[Clip], anchor: Coder, tests: Sequence[Coder], folder: Path, runner: Runner, ladder: Ladder
) -> list[Table]:
    """Write the points, the BD figures, the plots and the report. Returns the report's tables."""
    names = ["test"] if len(tests) == 1 else [f"test{number}" for number in range(1, len(tests) + 1)]
    coders = {"anchor": anchor, **dict(zip(names, tests, strict=True))}
    recorded = [coder for coder in coders.values() if isinstance(coder, Recorded)]
    refuse_overwrite([coder.path for coder in recorded], [folder / "points.csv", folder / "bd.csv"])
    doubts = [doubt for coder in recorded for doubt in coder.doubts(clips)]
    curves = sweep(clips, coders, runner, ladder)
    write_text(folder / "points.csv", points_table(curves, coders).csv())

    labels = {name: f"{name}: {coder.label}" for name, coder in coders.items()}
    report = Report(folder, "Comparison", *labels.values(), describe_run(clips, ladder))
    for doubt in doubts:
        report.warn(doubt)
    tables = {name: _bd_table(name, labels[name], curves, report) for name in names}
    rows = [{**row, "config": name} for name, table in tables.items() for row in table.rows]
    write_text(folder / "bd.csv", Table("bd", "", [*BD_COLUMNS, Column("config", "config")], rows).csv())

    summary = _summary(coders, curves, tables)
    report.section("Time against BD-rate")
    report.table(summary)
    report.section("BD figures", "YUV weighs the PSNRs 6:1:1. A clip with flat chroma has figures for Y alone.")
    for table in tables.values():
        report.table(table)
    report.section("RD curves")
    add_rd_plots(report, {labels[name]: curves[name] for name in coders}, clips)
    report.finish()
    return [*tables.values(), summary]


def _bd_table(name: str, label: str, curves: dict[str, Curves], report: Report) -> Table:
    is_alone = name == "test"
    figures = clip_figures(curves["anchor"], curves[name], lambda text: report.warn(f"{name}, {text}"))
    caption = f"{label}, against the anchor. A negative BD-rate is a saving."
    return Table("bd" if is_alone else f"bd-{name}", caption, BD_COLUMNS, rows_with_means(figures))


def _summary(coders: dict[str, Coder], curves: dict[str, Curves], tables: dict[str, Table]) -> Table:
    rows: list[Row] = []
    for name, coder in coders.items():
        row: dict[str, Cell] = {"config": name, "options": coder.label}
        points = [point for curve in curves[name].values() for point in curve]
        for field in ("encode_seconds", "decode_seconds"):
            times = [getattr(point, field) for point in points]
            row[field] = None if None in times else sum(times) / sum(point.frames for point in points)
        if name in tables:
            *_, median, mean = tables[name].rows
            for statistic, figures in {"mean": mean, "median": median}.items():
                row |= {f"{statistic}_{plane}": figures.get(f"bd_rate_{plane}") for plane in ("y", "yuv")}
            row |= {key: mean.get(key) for key in ("enc_ratio", "dec_ratio")}
        rows.append(row)
    depth = "PSNR is taken at each clip's own bit depth."
    return Table("summary", f"Time against BD-rate, over all clips. {depth}", SUMMARY_COLUMNS, rows)


def describe_run(clips: list[Clip], ladder: Ladder) -> str:
    depths = " and ".join(map(str, sorted({clip.format.bit_depth for clip in clips})))
    return (
        f"{len(clips)} clip(s), {sum(clip.count for clip in clips)} frame(s) in all, at {ladder}. "
        f"PSNR is taken at each clip's own depth, {depths} bits; frames that were coded deeper are rounded back first. "
        "Every stream of saabenc or x265 was decoded and matched its encoder's frames. "
        f"Codec version {codec_version()}."
    )


def add_rd_plots(report: Report, curves: dict[str, Curves], clips: list[Clip]) -> None:
    report.plot("rd", "Luma PSNR against rate.", rd_plot(curves, clips))
