"""What a report says of its run: how each figure is defined, and what is doubtful before anything is measured."""

from collections.abc import Iterator, Sequence

from saabcodec.errors import SaabError
from saabcodec.psnr import peak_value
from saabeval.clips import Clip
from saabeval.compare.comparison import MAIN_PSNR, Plan
from saabeval.curves import intervals
from saabeval.curves.points import Ladder
from saabeval.metrics.scoring import Conditions
from saabeval.metrics.table import METRICS, YUV
from saabeval.recorded.columns import some
from saabeval.recorded.points import Recorded
from saabeval.recorded.published import Published
from saabeval.running.jobs import codec_version

_WHOSE_PEAK = {"hm": "as in HM, VTM and x265", "full": "as in ffmpeg"}


def describe_run(clips: Sequence[Clip], ladder: Ladder, conditions: Conditions) -> str:
    depths = sorted({clip.format.bit_depth for clip in clips})
    peaks = " and ".join(str(peak_value(depth, conditions.peak)) for depth in depths)
    return (
        f"{len(clips)} clip(s), {sum(clip.count for clip in clips)} frame(s) in all, at {ladder}. "
        f"PSNR is the mean over the frames at each clip's own depth, {' and '.join(map(str, depths))} bits, with a "
        f"peak of {peaks}, {_WHOSE_PEAK[conditions.peak]}; frames that were coded deeper are rounded back first. "
        "Every stream of saabenc or x265 was decoded and matched its encoder's frames. "
        f"Codec version {codec_version()}."
    )


def definitions(plan: Plan) -> list[str]:
    """A sentence or two for each thing that a reader must know to quote the figures."""
    texts = [describe_run(plan.clips, plan.ladder, plan.conditions)]
    if YUV in plan.shown_metrics:
        texts.append("YUV weighs the PSNRs 6:1:1. A clip with flat chroma has figures for Y alone.")
    for metric in plan.metrics:
        texts += [metric.definition + (f" It is by {metric.version()}." * bool(metric.version()))] * bool(
            metric.definition
        )
    if any(clip.format.bit_depth > 8 for clip in plan.clips):
        texts += [
            f"{coder.label} names no peak, and is taken to have the same; --psnr-peak chooses the other."
            for coder in (entry.coder for entry in plan.entries)
            if isinstance(coder, Recorded) and not coder.states_peak()
        ]
    return [*texts, intervals.DEFINITION]


def doubts(plan: Plan) -> Iterator[str]:
    """Raises if the plan can give no figure that it was asked for."""
    for metric in (METRICS[key] for key in plan.conditions.asked):
        metric.version()
        if lacking := [clip for clip in plan.clips if metric.lacking(clip)]:
            yield f"there is no {metric.option} of {some(clip.name for clip in lacking)}: {metric.lacking(lacking[0])}"
    for key in plan.ranges.keys() - {MAIN_PSNR}:
        if METRICS[key] not in (plan.leading_metrics if plan.is_of_pictures else plan.metrics):
            mend = f"add --metric {METRICS[key].option}" if METRICS[key].is_optional else "drop it"
            raise SaabError(f"--range names {METRICS[key].option}, which has no curve here to hold for; {mend}")
    for coder in (entry.coder for entry in plan.entries):
        if (
            isinstance(coder, Published)
            and plan.is_of_pictures
            and not any(map(coder.points_with, plan.leading_metrics))
        ):
            held = [metric for metric in METRICS.values() if metric.is_optional and coder.points_with(metric)]
            mend = f"add --metric {held[0].option}" if held else "give it a column psnr_rgb"
            raise SaabError(f"{coder.label} has none of the metrics that are measured; {mend}")
    for coder in (entry.coder for entry in plan.entries):
        if isinstance(coder, Recorded) and (absent := _absent_columns(plan, coder)):
            yield f"{coder.label} has no {', '.join(absent)}, so there are no such figures for it"
    if len({clip.is_rgb for clip in plan.clips}) > 1:
        yield "some clips are RGB and some YUV, so the means mix G with Y; compare the two kinds apart"
    if unstated := [clip.name for clip in plan.clips if not clip.is_picture and not clip.states_fps()]:
        yield f"{some(unstated)}: no frame rate is stated, so kbit/s are at 25 fps; BD figures do not depend on it"


def _absent_columns(plan: Plan, coder: Recorded) -> list[str]:
    """Those that are measured of some clip, and that its points lack."""
    absent = (
        metric.column
        for clip in plan.clips
        for metric in plan.conditions.metrics(clip)
        if not any(metric.column in point.scores for point in coder.curve(clip))
    )
    return list(dict.fromkeys(absent))
