"""One coder against another."""

from pathlib import Path

from saabcodec.io.output import refuse_overwrite
from saabeval import QPS
from saabeval.bd import PLANES, clip_figures, rows_with_means
from saabeval.clips import Clip
from saabeval.coders import Coder
from saabeval.jobs import Runner, codec_version
from saabeval.plots import rd_plot
from saabeval.recorded import Recorded
from saabeval.report import Report, write_text
from saabeval.sweep import Curves, points_table, sweep
from saabeval.tables import CLASS, CLIP, Column, Table

BD_COLUMNS = (
    CLASS,
    CLIP,
    *(Column(f"bd_rate_{plane}", plane.upper(), "+.2f", "BD-rate (%)") for plane in PLANES),
    *(Column(f"bd_psnr_{plane}", plane.upper(), "+.3f", "BD-PSNR (dB)") for plane in PLANES),
    Column("enc_ratio", "EncR", ".0f", "time (%)"),
    Column("dec_ratio", "DecR", ".0f", "time (%)"),
)


def compare(clips: list[Clip], anchor: Coder, test: Coder, folder: Path, runner: Runner) -> Table:
    """Write the points, the BD figures, the plots and the report. Returns the BD figures."""
    coders = {"anchor": anchor, "test": test}
    files = [coder.path for coder in coders.values() if isinstance(coder, Recorded)]
    refuse_overwrite(files, [folder / "points.csv", folder / "bd.csv"])
    curves = sweep(clips, coders, runner)
    write_text(folder / "points.csv", points_table(curves, coders).csv())

    report = Report(folder, "Comparison", f"Anchor: {anchor.label}", f"Test: {test.label}", describe_run(clips))
    rows = rows_with_means(clip_figures(curves["anchor"], curves["test"], report.warn))
    table = Table("bd", "The test against the anchor. A negative BD-rate is a saving.", BD_COLUMNS, rows)
    write_text(folder / "bd.csv", table.csv())
    report.section("BD figures", "YUV weighs the PSNRs 6:1:1. A clip with flat chroma has figures for Y alone.")
    report.table(table)
    report.section("RD curves")
    add_rd_plots(report, {f"{name}: {coder.label}": curves[name] for name, coder in coders.items()}, clips)
    report.finish()
    return table


def describe_run(clips: list[Clip]) -> str:
    return (
        f"{len(clips)} clip(s), {sum(clip.count for clip in clips)} frame(s) in all, at QP {', '.join(map(str, QPS))}. "
        f"Every stream coded here was decoded and matched its encoder's frames. Codec version {codec_version()}."
    )


def add_rd_plots(report: Report, curves: dict[str, Curves], clips: list[Clip]) -> None:
    report.plot("rd", "Luma PSNR against rate.", rd_plot(curves, clips))
