"""From decoded frames to a number for each frame, and from those to a clip's figures."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import fmean

from saabcodec.psnr import DEFAULT_PEAK, psnr
from saabeval.clips import Clip
from saabeval.metrics.pairs import Pair
from saabeval.metrics.table import METRICS, Metric, Scores, with_yuv

FrameScores = dict[str, list[float]]  # by column, a number for each frame: for a PSNR, the mean squared error


@dataclass(frozen=True)
class Conditions:
    """How every point of a sweep is measured."""

    asked: tuple[str, ...] = ()  # the keys of the metrics that --metric names
    peak: str = DEFAULT_PEAK
    time_limit: float | None = None  # seconds for an outside program at one point; None is the coder's own

    def metrics(self, clip: Clip) -> list[Metric]:
        """Those that are taken of the clip."""
        wanted = (metric for metric in METRICS.values() if metric.key in self.asked or not metric.is_optional)
        return [metric for metric in wanted if metric.scorer and not metric.lacking(clip)]


def score_frames(clip: Clip, pairs: Iterable[Pair], conditions: Conditions) -> FrameScores:
    with ExitStack() as stack:
        scorers = {metric.column: metric.scorer(clip, stack) for metric in conditions.metrics(clip) if metric.scorer}
        for pair in pairs:
            for scorer in scorers.values():
                scorer.add(pair)
        return {column: scorer.finish() for column, scorer in scorers.items()}


def clip_scores(
    clip: Clip, points: Sequence[FrameScores], conditions: Conditions, warn: Callable[[str], None]
) -> tuple[list[Scores], int]:
    """The means over the frames for all points of a clip, and the most frames that any PSNR leaves out.

    An exact frame has no PSNR. So that curves compare, a frame that is exact at one point is left out at all.
    """
    scores: list[Scores] = [{} for _ in points]
    left_out: dict[str, int] = {}
    for metric in conditions.metrics(clip):
        by_point = [point[metric.column] for point in points]
        if metric.peak:
            exact, peak = _exact_frames(by_point, clip.count), metric.peak(clip, conditions.peak)
            means = [_mean([psnr(x, peak) for n, x in enumerate(errors) if n not in exact]) for errors in by_point]
            left_out |= {plane_name(metric, clip): len(exact)} if exact else {}
        else:
            means = [fmean(values) for values in by_point]
        for point, mean in zip(scores, means, strict=True):
            point[metric.column] = mean
    if left_out:
        counts = ", ".join(f"{count} in {name}" for name, count in left_out.items())
        warn(
            f"{clip.name}: of {clip.count} frames, every PSNR leaves out those that some point codes exactly: {counts}"
        )
    return [with_yuv(point, clip) for point in scores], max(left_out.values(), default=0)


def plane_name(metric: Metric, clip: Clip) -> str:
    """The metric's heading for this clip: the planes of RGB are not Y, U and V."""
    return (
        {"y": "G", "u": "B", "v": "R", "yuv": "RGB"}.get(metric.key, metric.heading) if clip.is_rgb else metric.heading
    )


def _exact_frames(errors_by_point: Sequence[Sequence[float]], count: int) -> set[int]:
    """Points that are exact throughout have no say, and nothing is left out if nothing would remain."""
    exact = {n for errors in errors_by_point if any(errors) for n, error in enumerate(errors) if not error}
    return exact if len(exact) < count else set()


def _mean(ratios: list[float | None]) -> float | None:
    known = [ratio for ratio in ratios if ratio is not None]
    return fmean(known) if len(known) == len(ratios) else None
