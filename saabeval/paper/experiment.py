"""All eleven items in one report."""

import itertools
import shlex
from dataclasses import replace
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.kernels import KernelSet, load_kernels, save_kernels
from saabenc.api import encode
from saabeval.blocks import BlockView, block_figure, draw_choice_map, inspect_frame
from saabeval.clips import Clip
from saabeval.coders.own import Own, parse_own
from saabeval.compare.remarks import describe_run
from saabeval.curves.points import Ladder
from saabeval.curves.sweep import points_table, sweep
from saabeval.kernels.sheets import overview_sheets
from saabeval.metrics.scoring import Conditions
from saabeval.paper import coding, statistics
from saabeval.paper.residuals import SIZE, sample_residuals
from saabeval.paper.transforms import add_transform_analyses
from saabeval.report.page import Report, write_text
from saabeval.report.plots import literal, new_panels
from saabeval.running.runner import Runner
from saabtrain.data.groups import PAPER_GROUPS

MAP_QP = 37
MAP_INCHES = (5.5, 3.5)


def run_paper(clips: list[Clip], kernel_name: str, folder: Path, runner: Runner) -> None:
    kernels = load_kernels(kernel_name)
    _check_groups(kernels, kernel_name)
    coders = _coders(kernels, kernel_name, folder)
    report = Report(
        folder,
        "Saab transforms in HEVC intra coding",
        "The evaluation of Li, Zhang and Kuo, \u201cExplainable Machine Learning based Transform Coding for High "
        "Efficiency Intra Prediction\u201d, repeated with --preset paper. Its figures stand beside ours, but its "
        "frames, training data and encoder differ. A negative BD-rate is a saving.",
        f"{describe_run(clips, Ladder(), Conditions())} Kernels: {kernels.name} ({kernels.digest.hex()}).",
    )
    if rgb := [clip.name for clip in clips if clip.is_rgb]:
        report.warn(f"{', '.join(rgb)}: the planes are G, B and R, so what is called luma here is green")
    samples = sample_residuals(clips, runner)
    curves = sweep(clips, coders, runner, warn=report.warn)
    write_text(folder / "points.csv", points_table(curves, coders).csv())
    add_transform_analyses(report, samples)
    statistics.add_mode_shares(report, samples)
    statistics.add_histograms(report, samples, kernels)
    statistics.add_kappa(report, samples, kernels)
    statistics.add_variance(report, samples, kernels)
    coding.add_single_kernels(report, curves, kernels)
    coding.add_strategies(report, curves)
    coding.add_precision(report, curves)
    coding.add_sbt_share(report, curves)
    _add_maps(report, clips, coders["III"])
    report.section("The kernels")
    for name, figure in overview_sheets(kernels):
        report.plot(name, "The leading basis pictures of each kernel.", figure)
    report.finish()


def _check_groups(kernels: KernelSet, name: str) -> None:
    layout = [(bank.size, bank.count, bank.modes) for bank in kernels.banks]
    if layout != [(SIZE, 1, group.used_for) for group in PAPER_GROUPS]:
        raise SaabError(
            f"the kernel set {name} is not the paper's {len(PAPER_GROUPS)} 8x8 kernels; "
            "train one with saabtrain --method saab, or measure this one with `compare`"
        )


def _coders(kernels: KernelSet, name: str, folder: Path) -> dict[str, Own]:
    """Writes the rounded kernel sets too."""
    learned = f"--kernels {shlex.quote(name)}"
    options = {coding.ANCHOR: "--strategy dct"}
    options |= {strategy: f"{learned} --strategy {strategy}" for strategy in coding.STRATEGIES}
    options |= {coding.single_name(k): f"{learned} --only-kernel {k}" for k in range(len(kernels.banks))}
    for digits in coding.DIGITS:
        rounded = folder / "kernels" / coding.digits_name(digits)
        save_kernels(kernels.rounded(digits), rounded)
        options[coding.digits_name(digits)] = f"--kernels {shlex.quote(str(rounded))} --strategy III"
    return {key: parse_own(f"--preset paper {text}") for key, text in options.items()}


def _add_maps(report: Report, clips: list[Clip], coder: Own) -> None:
    report.section("11. Map of SBT and DCT blocks", f"The first frame of each clip, under strategy III at QP {MAP_QP}.")
    figure, panels = new_panels(len(clips), 2, MAP_INCHES)
    for axes, clip in zip(panels, clips, strict=True):
        draw_choice_map(axes, _first_frame(clip, coder))
        axes.set_title(literal(clip.name), fontsize=10)
    report.plot("sbt-map", "White is SBT, black is the DCT, and grey has no coefficients.", figure)
    smallest = min(clips, key=lambda clip: clip.format.width * clip.format.height)
    report.plot(
        "blocks",
        f"The choices over the frame of {smallest.name}.",
        block_figure(_first_frame(smallest, coder)),
        photograph=True,
    )


def _first_frame(clip: Clip, coder: Own) -> BlockView:
    kernels = coder.kernels()
    stream = encode(itertools.islice(clip.frames(), 1), replace(coder.options, qp=MAP_QP, kernels=kernels))
    return inspect_frame(stream, 0, kernels)
