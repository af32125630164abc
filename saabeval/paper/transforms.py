"""Items 1 and 2: energy compaction and decorrelation, with Saab transforms fitted to the clips' planar blocks."""

import numpy as np

from saabeval import QPS
from saabeval.clips import Clip
from saabeval.kernels.sheets import dct_rows
from saabeval.paper import published
from saabeval.paper.measures import decorrelation_cost, energy_compaction
from saabeval.paper.residuals import AREA, PLANAR, SIZE, Samples
from saabeval.report.page import Report
from saabeval.report.plots import column_plot, legend_below
from saabeval.report.tables import CLIP, Column, Row, Table, mean_row, summary_row
from saabtrain.methods.saab import Saab, TwoStageSaab, klt

MEASURED_BLOCKS = 500  # as in the paper
NAMES = {"dct": "DCT", "saab": "Saab 8x8", "saab2": "Saab 4x4, 2x2", "klt": "KLT"}
PUBLISHED = ("dct", "saab", "saab2")
LISTED_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
Kernels = dict[str, np.ndarray]


def add_transform_analyses(report: Report, samples: Samples) -> None:
    """Up to half of each clip's blocks at each QP are held back for measuring. The rest, pooled, train."""
    held, training = {}, []
    for clip, by_qp in samples.items():
        for qp, residuals in by_qp.items():
            blocks = residuals.blocks[PLANAR]
            held[clip, qp], rest = np.split(blocks, [min(MEASURED_BLOCKS, len(blocks) // 2)])
            training.append(rest)
    pooled = np.concatenate(training)
    fitted = {"dct": dct_rows(SIZE), "saab": Saab.fit(pooled).kernel, "saab2": TwoStageSaab.fit(pooled).kernel}
    kernels = {key: rows[np.argsort(-np.square(pooled @ rows.T).sum(0))] for key, rows in fitted.items()}
    report.section(
        "1. Energy compaction",
        f"Both Saab transforms are fitted to {len(pooled)} planar residual blocks of these clips, and measured on "
        "others. The KLT is that of the measured blocks themselves, so it is a bound. The other three have their "
        "coefficients in order of their energy in training. "
        "The paper has a plot without numbers, with the KLT first, the Saab transforms next and the DCT last.",
    )
    _add_compaction(report, np.concatenate(list(held.values())), kernels)
    report.section(
        "2. Decorrelation cost",
        "The sum of the magnitudes of all covariances between coefficients. It grows with the residuals' energy, "
        "so compare the transforms within a row, not our sizes with the paper's.",
    )
    report.table(_decorrelation_table(held, kernels))


def _coefficients(blocks: np.ndarray, kernels: Kernels) -> dict[str, np.ndarray]:
    return {key: blocks @ rows.T for key, rows in (kernels | {"klt": klt(blocks)}).items()}


def _add_compaction(report: Report, blocks: np.ndarray, kernels: Kernels) -> None:
    if not blocks.any():
        report.warn("the clips have no planar block with a residual, so there is no energy compaction to show")
        return
    shares = {key: 100 * energy_compaction(values) for key, values in _coefficients(blocks, kernels).items()}
    figure, axes = column_plot("coefficients", "share of the energy (%)")
    for (key, curve), style in zip(shares.items(), ("-", "-.", "--", ":"), strict=True):
        axes.plot(np.arange(1, AREA + 1), curve, style, label=NAMES[key])
    legend_below(figure)
    report.plot("energy-compaction", f"Energy compaction of {len(blocks)} held-back planar blocks.", figure)
    columns = [Column("count", "coefficients", "d"), *(Column(key, name, ".2f") for key, name in NAMES.items())]
    rows = [{"count": count} | {key: curve[count - 1] for key, curve in shares.items()} for count in LISTED_COUNTS]
    report.table(Table("energy-compaction", "The energy in the first coefficients, in percent.", columns, rows))


def _decorrelation_table(held: dict[tuple[Clip, int], np.ndarray], kernels: Kernels) -> Table:
    rows: list[Row] = []
    for (clip, qp), blocks in held.items():
        costs = {key: decorrelation_cost(y) for key, y in _coefficients(blocks, kernels).items() if len(y)}
        theirs = published.for_clip(published.DECORRELATION, clip)[len(PUBLISHED) * QPS.index(qp) :]
        beside = {f"paper_{key}": cost for key, cost in zip(PUBLISHED, theirs, strict=False)}
        rows.append({"clip": clip.name, "qp": qp, "blocks": len(blocks), **costs, **beside})
    their_mean = {f"paper_{key}": cost for key, cost in zip(PUBLISHED, published.DECORRELATION["mean"], strict=True)}
    rows.append(mean_row(rows, clip="mean", qp="", blocks="", **dict.fromkeys(their_mean)))
    rows.append(summary_row(their_mean, clip="the paper's mean", qp="", blocks=""))
    columns = [
        CLIP,
        Column("qp", "QP", "d"),
        Column("blocks", "blocks", "d"),
        *(Column(key, name, ".1f", "ours") for key, name in NAMES.items()),
        *(Column(f"paper_{key}", NAMES[key], ".1f", "paper") for key in PUBLISHED),
    ]
    return Table("decorrelation", "Decorrelation cost C(y) of planar blocks. Lower is better.", columns, rows)
