"""Items 7 to 10: what the kernels save in the codec, and how often they are chosen."""

from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from saabcodec.kernels import KernelSet
from saabeval import QPS
from saabeval.clips import Clip
from saabeval.curves.bd import Figures, clip_figures, rows_with_means
from saabeval.curves.points import Curves
from saabeval.paper import published
from saabeval.report.page import Report
from saabeval.report.plots import MARKERS, column_plot, legend_below
from saabeval.report.rd_plots import rd_pages, rd_plot
from saabeval.report.tables import CLASS, CLIP, Cell, Column, Row, Table, mean_row, summary_row

ANCHOR = "dct"
STRATEGIES = ("I", "II", "III")
DIGITS = (1, 2, 3, 5, 20)
# In the order of the paper's table: key -> heading and format
STRATEGY_FIGURES = {
    "bd_rate_y": ("BD-rate (%)", "+.2f"),
    "bd_psnr_y": ("BD-PSNR (dB)", "+.3f"),
    "enc_ratio": ("EncR (%)", ".0f"),
    "dec_ratio": ("DecR (%)", ".0f"),
}
BAR_WIDTH = 0.4
Sweep = dict[str, Curves]


def single_name(kernel: int) -> str:
    return f"s_{kernel}"


def digits_name(digits: int) -> str:
    return f"digits_{digits}"


def add_single_kernels(report: Report, curves: Sweep, kernels: KernelSet) -> None:
    report.section(
        "7. Each kernel alone",
        "Under s_k, kernel k replaces the DCT for its own modes, with no flag. The rates include the header that names "
        "the kernels in each picture, which on small pictures can outweigh what one kernel saves.",
    )
    clips = list(curves[ANCHOR])
    shared, their_means, scope = _like_with_like(clips, published.SINGLE_KERNELS)
    summary, detail = [], []
    for number, (bank, their_mean) in enumerate(zip(kernels.banks, their_means, strict=True)):
        rates = _bd_rates(report, curves, single_name(number))
        labels = {"kernel": single_name(number), "modes": ", ".join(map(str, bank.modes))}
        cells: dict[str, Cell] = {}
        for clip in clips:
            theirs = published.for_clip(published.SINGLE_KERNELS, clip)
            cells |= {f"ours: {clip.name}": rates[clip], f"paper: {clip.name}": theirs[number] if theirs else None}
        summary.append({**labels, "ours": _mean(rates[clip] for clip in shared), "paper": their_mean})
        detail.append({**labels, **cells})
    figure, axes = column_plot("kernel", "luma BD-rate (%)")
    for key, shift, colour in (("ours", -BAR_WIDTH / 2, "#004C7A"), ("paper", BAR_WIDTH / 2, "#F0B04A")):  # dark, light
        heights = np.array([row[key] for row in summary], float)
        axes.bar(np.arange(len(summary)) + shift, heights, BAR_WIDTH, color=colour, label=key)
    axes.set_xticks(range(0, len(summary), 2))
    legend_below(figure)
    report.plot("single-kernels", f"Mean BD-rate of each kernel alone, {scope}.", figure)
    first = [Column("kernel", "kernel"), Column("modes", "modes")]
    means = [Column(key, key, "+.2f") for key in ("ours", "paper")]
    report.table(
        Table("single-kernels", f"Mean luma BD-rate of each kernel in percent, {scope}.", first + means, summary)
    )
    report.table(Table("single-kernels-by-clip", "The same for each clip.", first + _clip_columns(clips), detail))


def add_strategies(report: Report, curves: Sweep) -> None:
    report.section(
        "8. Strategies I, II and III",
        "Luma, against the DCT in the same set-up. EncR and DecR are CPU time of the coding alone, on one thread. "
        "The paper coded 100 frames of 23 sequences, and trained on four of them.",
    )
    figures = {name: _figures(report, curves, name) for name in STRATEGIES}
    keys = [f"{key}_{name}" for name in STRATEGIES for key in STRATEGY_FIGURES]
    ours = {
        clip: dict(
            zip(keys, (figures[name][clip][key] for name in STRATEGIES for key in STRATEGY_FIGURES), strict=True)
        )
        for clip in curves[ANCHOR]
    }
    rows = _beside_the_paper(ours, published.STRATEGIES, keys)
    columns = [
        Column(f"{key}_{name}", heading, format, name)
        for name in STRATEGIES
        for key, (heading, format) in STRATEGY_FIGURES.items()
    ]
    shared, their_means, scope = _like_with_like(list(ours), published.STRATEGIES)
    means = mean_row([ours[clip] for clip in shared]), dict(zip(keys, their_means, strict=True))
    report.table(_strategy_summary(*means, scope))
    report.table(Table("strategies-by-clip", "The strategies on each clip.", [CLASS, CLIP, *columns], rows))
    drawn = {name: curves[name] for name in (ANCHOR, *STRATEGIES)}
    report.plot("rd", "Luma PSNR against rate.", rd_plot(drawn, list(ours)), pages=rd_pages(drawn, list(ours)))


def add_precision(report: Report, curves: Sweep) -> None:
    report.section(
        "9. Kernel precision",
        "Strategy III with the float kernels rounded to so many decimal digits. The codec then makes integers of "
        "them in steps of 1/4096, so digits past the fourth change little.",
    )
    rates = {digits_name(digits): _bd_rates(report, curves, digits_name(digits)) for digits in DIGITS}
    rows = rows_with_means({clip: {key: rates[key][clip] for key in rates} for clip in curves[ANCHOR]})
    their_keys = list(map(digits_name, published.PRECISION_DIGITS))
    theirs = {
        f"the paper's {name}": dict(zip(their_keys, values, strict=True))
        for name, values in published.PRECISION.items()
    }
    figure, axes = column_plot("decimal digits", "luma BD-rate (%)")
    for (label, row), marker in zip({"our mean": rows[-1], **theirs}.items(), MARKERS, strict=False):
        axes.plot(list(map(str, DIGITS)), np.array([row.get(key) for key in rates], float), marker=marker, label=label)
    legend_below(figure)
    report.plot("precision", "BD-rate against kernel precision.", figure)
    rows += [summary_row(row, clip=label) for label, row in theirs.items()]
    columns = [CLASS, CLIP, *(Column(digits_name(digits), str(digits), "+.2f", "digits") for digits in DIGITS)]
    report.table(Table("precision", "Luma BD-rate against kernel precision, in percent.", columns, rows))


def add_sbt_share(report: Report, curves: Sweep) -> None:
    report.section(
        "10. Share of SBT blocks",
        "Under strategy III. Here a block without coefficients has no flag and is never an SBT block, while the paper "
        "flags every block. Its figures stand under the share of all blocks; compare them with both.",
    )
    cases = {**{f"qp{qp}": f"QP {qp}" for qp in QPS}, "mean": "mean"}
    groups = {"luma_blocks": "of all blocks", "coded_blocks": "of blocks with coefficients"}
    ours: dict[Clip, Figures] = {clip: {} for clip in curves[ANCHOR]}
    for clip, points in curves["III"].items():
        for total in groups:
            shares = [100 * (point.learned_blocks or 0) / max(getattr(point, total), 1) for point in points]
            ours[clip] |= {f"{case}_of_{total}": x for case, x in zip(cases, [*shares, fmean(shares)], strict=True)}
    rows = _beside_the_paper(ours, published.SBT_SHARE, [f"{case}_of_luma_blocks" for case in cases])
    columns = [Column(f"{case}_of_{total}", cases[case], ".1f", groups[total]) for total in groups for case in cases]
    report.table(Table("sbt-share", "8x8 luma blocks that took SBT, in percent.", [CLASS, CLIP, *columns], rows))


def _figures(report: Report, curves: Sweep, name: str) -> dict[Clip, Figures]:
    return clip_figures(curves[ANCHOR], curves[name], report.warn, planes=("y",))


def _bd_rates(report: Report, curves: Sweep, name: str) -> dict[Clip, float | None]:
    return {clip: figures["bd_rate_y"] for clip, figures in _figures(report, curves, name).items()}


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _clip_columns(clips: list[Clip]) -> list[Column]:
    return [
        Column(f"{side}: {clip.name}", side, "+.2f", clip.name)
        for clip in clips
        for side in ("ours", "paper")
        if side == "ours" or published.for_clip(published.SINGLE_KERNELS, clip)
    ]


def _like_with_like(clips: list[Clip], theirs: published.Figures) -> tuple[list[Clip], Sequence[float], str]:
    """The clips that the paper has too, its means over just those, and words that say so."""
    shared = [clip for clip in clips if published.for_clip(theirs, clip)]
    if not shared:
        return clips, theirs["mean"], "each over its own clips, as none is in both"
    means = np.mean([published.for_clip(theirs, clip) for clip in shared], axis=0).tolist()
    return shared, means, f"over the {len(shared)} clip(s) in both"


def _beside_the_paper(ours: dict[Clip, Figures], theirs: published.Figures, keys: Sequence[str]) -> list[Row]:
    """Our rows and means. The paper's row follows each clip that it has, and means over those clips come last."""
    rows: list[Row] = []
    own_rows = rows_with_means(ours)
    for clip, row in zip(ours, own_rows, strict=False):
        rows.append(row)
        if values := published.for_clip(theirs, clip):
            label = f"the paper's {clip.sequence[1]}"
            rows.append({"clip": label, **dict(zip(keys, values, strict=True))})
    rows += own_rows[len(ours) :]
    shared, means, scope = _like_with_like(list(ours), theirs)
    if published.for_clip(theirs, shared[0]):
        rows.append(mean_row([ours[clip] for clip in shared], clip=f"our mean {scope}"))
        rows.append(summary_row(dict(zip(keys, means, strict=True)), clip=f"the paper's mean {scope}"))
    return [
        *rows,
        summary_row(dict(zip(keys, theirs["mean"], strict=True)), clip="the paper's mean over all its clips"),
    ]


def _strategy_summary(ours: Row, theirs: Row, scope: str) -> Table:
    sides = {"ours": ours, "paper": theirs}
    rows = [
        {"strategy": name}
        | {f"{key}_{side}": sides[side].get(f"{key}_{name}") for key in STRATEGY_FIGURES for side in sides}
        for name in STRATEGIES
    ]
    columns = [
        Column(f"{key}_{side}", side, format, heading)
        for key, (heading, format) in STRATEGY_FIGURES.items()
        for side in sides
    ]
    return Table("strategies", f"Our means and the paper's, {scope}.", [Column("strategy", "strategy"), *columns], rows)
