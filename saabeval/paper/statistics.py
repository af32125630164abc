"""Items 3 to 6: the modes' shares, and the coefficients of the codec's own kernels beside the DCT's."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from saabcodec.common.scans import DIAGONAL, block_scan
from saabcodec.kernels import KernelSet
from saabeval import QPS
from saabeval.kernels.sheets import dct_rows
from saabeval.paper import published
from saabeval.paper.measures import Fits, coding_gain, kappa
from saabeval.paper.residuals import MODE_NAMES, PLANAR, SIZE, Samples
from saabeval.report.page import Report
from saabeval.report.plots import column_plot, label_axes, legend_below, new_panels
from saabeval.report.tables import CLIP, Cell, Column, Row, Table, mean_row, summary_row

PLACES = ((0, 2), (5, 2))  # row and column
HISTOGRAM_INCHES = (2.9, 2.3)  # of a panel
HISTOGRAM_BINS = 61
HISTOGRAM_DEVIATIONS = 4
MIN_BLOCKS = 8  # fewer say nothing of a variance
VARIANCE_QP = 37
NAMES = {"dct": "DCT", "saab": "Saab"}


def add_mode_shares(report: Report, samples: Samples) -> None:
    report.section(
        "3. Share of each intra mode",
        "Of the 8x8 luma blocks under the DCT, with each clip weighing the same. The paper has a plot without numbers, "
        "in which planar (0), DC (1), horizontal (10), vertical (26) and their neighbours lead.",
    )
    counts = np.array([[by_qp[qp].mode_counts for qp in QPS] for by_qp in samples.values()])
    shares = (100 * counts / counts.sum(2, keepdims=True)).mean(0).T
    figure, axes = column_plot("intra mode", "share of the blocks (%)")
    axes.bar(range(len(shares)), shares.mean(1))
    axes.set_xticks([0, *range(6, len(shares), 4)])
    report.plot("mode-shares", "The modes' shares, over all clips and QPs.", figure)
    keys = [f"qp{qp}" for qp in QPS]
    rows = [{"mode": mode, "mean": row.mean(), **dict(zip(keys, row, strict=True))} for mode, row in enumerate(shares)]
    by_qp = (Column(key, f"QP {qp}", ".2f") for key, qp in zip(keys, QPS, strict=True))
    columns = [Column("mode", "mode", "d"), *by_qp, Column("mean", "mean", ".2f")]
    report.table(Table("mode-shares", "The modes' shares, in percent.", columns, rows))


def add_histograms(report: Report, samples: Samples, kernels: KernelSet) -> None:
    report.section(
        "4. Coefficient histograms",
        "Planar blocks of all clips and QPs. A place is (row, column) of the coefficient block. "
        "The paper finds the Laplace density the better fit for both transforms.",
    )
    blocks = np.concatenate([sample.blocks[PLANAR] for by_qp in samples.values() for sample in by_qp.values()])
    if len(blocks) < MIN_BLOCKS or not blocks.any():
        report.warn("the clips have too few planar blocks with a residual for histograms")
        return
    coefficients, scan = _coefficients(blocks, kernels, PLANAR), block_scan(SIZE.bit_length() - 1, DIAGONAL)
    figure, panels = new_panels(len(NAMES) * len(PLACES), len(PLACES), HISTOGRAM_INCHES)
    rows: list[Row] = []
    for axes, (key, (row, column)) in zip(panels, itertools.product(NAMES, PLACES), strict=True):
        values, place = coefficients[key][:, scan.index(row * SIZE + column)], f"({row},{column})"
        fits = Fits.of(values)
        _draw_histogram(axes, values, fits, f"{NAMES[key]} at {place}")
        costs = {"deviation": fits.deviation, "laplace_bits": fits.laplace_bits, "gauss_bits": fits.gauss_bits}
        rows.append({"transform": NAMES[key], "place": place, **costs})
    legend_below(figure)
    report.plot("histograms", f"Coefficients of {len(blocks)} blocks, with maximum-likelihood fits.", figure)
    columns = [Column("transform", "transform"), Column("place", "place"), Column("deviation", "deviation", ".3f")]
    columns += [Column(f"{name.lower()}_bits", name, ".3f", "bits a value") for name in ("Laplace", "Gauss")]
    report.table(Table("histogram-fits", "The negative log-likelihood of each fit. Lower is better.", columns, rows))


def add_kappa(report: Report, samples: Samples, kernels: KernelSet) -> None:
    report.section(
        "5. Kappa by QP",
        "Kappa is the paper's model of RD cost, from the variance of all coefficients pooled. An orthonormal transform "
        "keeps the total energy, so kappa can hardly differ. The coding gain, the arithmetic over the geometric mean "
        "of the 64 variances, does tell transforms apart. It is overstated where there are few blocks.",
    )
    rows = []
    for clip, by_qp in samples.items():
        theirs = published.for_clip(published.KAPPA_CHANGE, clip)
        for qp, paper in itertools.zip_longest(QPS, theirs):
            measured = _measure(by_qp[qp].blocks[PLANAR], kernels, PLANAR, qp)
            rows.append({"clip": clip.name, "case": str(qp), "paper": paper, **measured})
    rows_and_means = _with_means(rows, [str(qp) for qp in QPS], published.KAPPA_CHANGE["mean"])
    columns = _columns("QP", "kappa", ".4f")
    report.table(Table("kappa", "Kappa and coding gain of planar blocks.", columns, rows_and_means))


def add_variance(report: Report, samples: Samples, kernels: KernelSet) -> None:
    report.section("6. Variance by mode", "The variance of all coefficients pooled, and the coding gain beside it.")
    rows = []
    for clip, by_qp in samples.items():
        theirs = published.for_clip(published.VARIANCE_CHANGE, clip)
        for mode, paper in itertools.zip_longest(MODE_NAMES, theirs):
            measured = _measure(by_qp[VARIANCE_QP].blocks[mode], kernels, mode, None)
            rows.append({"clip": clip.name, "case": MODE_NAMES[mode], "paper": paper, **measured})
    rows_and_means = _with_means(rows, list(MODE_NAMES.values()), published.VARIANCE_CHANGE["mean"])
    columns = _columns("mode", "variance", ".3f")
    report.table(Table("variance", f"Variance and coding gain at QP {VARIANCE_QP}.", columns, rows_and_means))


def _coefficients(blocks: np.ndarray, kernels: KernelSet, mode: int) -> dict[str, np.ndarray]:
    bank = next(bank for bank in kernels.banks if mode in bank.modes)
    return {"dct": blocks @ dct_rows(SIZE).T, "saab": blocks @ bank.basis[0].T}


def _measure(blocks: np.ndarray, kernels: KernelSet, mode: int, kappa_qp: int | None) -> dict[str, Cell]:
    """The variance, or kappa at `kappa_qp`, and the coding gain."""
    figures: dict[str, float] = {"blocks": len(blocks)}
    if len(blocks) >= MIN_BLOCKS:
        for key, values in _coefficients(blocks, kernels, mode).items():
            variance = float(values.var())
            figures[key] = variance if kappa_qp is None else kappa(variance, kappa_qp)
            figures[f"gain_{key}"] = coding_gain(values)
        figures["change"] = figures["saab"] - figures["dct"]
        figures["gain_change"] = figures["gain_saab"] - figures["gain_dct"]
    return dict(figures)


def _with_means(rows: Sequence[Row], cases: list[str], theirs: Sequence[float]) -> list[Row]:
    means = (mean_row([row for row in rows if row["case"] == case], case=case) for case in cases)
    beside = (summary_row(mean, clip="mean", blocks="", paper=paper) for mean, paper in zip(means, theirs, strict=True))
    return [*rows, *beside]


def _columns(case: str, quantity: str, format: str) -> list[Column]:
    gain = "coding gain (dB)"
    return [
        CLIP,
        Column("case", case),
        Column("blocks", "blocks", "d"),
        *(Column(key, name, format, quantity) for key, name in NAMES.items()),
        Column("change", "change", f"+{format}", quantity),
        Column("paper", "paper's change", f"+{format}", quantity),
        *(Column(f"gain_{key}", name, ".2f", gain) for key, name in NAMES.items()),
        Column("gain_change", "change", "+.2f", gain),
    ]


def _draw_histogram(axes: Axes, values: np.ndarray, fits: Fits, title: str) -> None:
    reach = HISTOGRAM_DEVIATIONS * fits.deviation
    counts, edges = np.histogram(values, HISTOGRAM_BINS, (fits.mean - reach, fits.mean + reach))
    axes.stairs(counts / len(values) / np.diff(edges), edges, fill=True, color="0.75")
    line = np.linspace(edges[0], edges[-1], 10 * HISTOGRAM_BINS)
    axes.plot(line, fits.laplace(line), label="Laplace")
    axes.plot(line, fits.gauss(line), "--", label="Gauss")
    axes.set_title(title, fontsize=10)
    label_axes(axes, "coefficient", "density")
