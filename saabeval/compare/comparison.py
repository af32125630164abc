"""What a comparison is asked to do, and what it has measured. Each section of the report is made from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from saabeval.clips import Clip
from saabeval.coders.own import Own
from saabeval.coders.parse import Coder
from saabeval.curves.bd import Figures, Span, Warn, clip_figures
from saabeval.curves.points import Curves, Ladder
from saabeval.metrics.scoring import Conditions, plane_name
from saabeval.metrics.table import ALWAYS, METRICS, RGB, YUV, Metric, Y
from saabeval.recorded.published import Published

ANCHOR = "anchor"
MAIN_PSNR = ""  # in place of a metric's key: RGB PSNR if all clips have it, else luma's


@dataclass(frozen=True, eq=False)
class Entry:
    """A coder in the comparison."""

    config: str  # anchor, and test or test1, test2...: the key in files
    name: str  # for people
    coder: Coder


def entries_of(coders: Sequence[Coder], names: Sequence[str]) -> list[Entry]:
    """The first is the anchor. A coder whose name is empty goes by its options, and equal names get their configs."""
    tests = ["test"] if len(coders) == 2 else [f"test{number}" for number in range(1, len(coders))]
    shown = [name or _default_name(coder) for coder, name in zip(coders, names, strict=True)]
    return [
        Entry(config, name if shown.count(name) == 1 else f"{config}: {name}", coder)
        for config, name, coder in zip([ANCHOR, *tests], shown, coders, strict=True)
    ]


@dataclass(frozen=True)
class Plan:
    clips: list[Clip]
    entries: list[Entry]
    ladder: Ladder = field(default_factory=Ladder)
    conditions: Conditions = field(default_factory=Conditions)
    ranges: Mapping[str, Span] = field(default_factory=dict)  # of the integral, by a metric's key or MAIN_PSNR

    @property
    def anchor(self) -> Entry:
        return self.entries[0]

    @property
    def tests(self) -> list[Entry]:
        return self.entries[1:]

    @property
    def is_of_pictures(self) -> bool:
        return all(clip.is_picture for clip in self.clips)

    @property
    def main_psnr(self) -> Metric:
        return Y if any(RGB.lacking(clip) for clip in self.clips) else RGB

    @cached_property
    def metrics(self) -> list[Metric]:
        """Those that have columns of BD figures."""
        taken = {metric.key for clip in self.clips for metric in self.conditions.metrics(clip)}
        return [m for m in METRICS.values() if m in ALWAYS or m.key in taken or m.key in self.conditions.asked]

    @cached_property
    def shown_metrics(self) -> list[Metric]:
        """Of RGB planes, the YUV columns only repeat the RGB ones."""
        return [m for m in self.metrics if m is not YUV or not all(clip.is_rgb for clip in self.clips)]

    @cached_property
    def leading_metrics(self) -> list[Metric]:
        """Those that are plotted and summarised: all but the chroma planes and their blend."""
        return [m for m in self.shown_metrics if m is Y or m not in ALWAYS]

    @cached_property
    def spans(self) -> dict[str, Span]:
        """The stated ranges, by the metric's key. For pictures they hold for the mean curves, else for each clip."""
        spans = {key or self.main_psnr.key: span for key, span in self.ranges.items()}
        is_rgb = all(clip.is_rgb for clip in self.clips)
        return spans | {YUV.key: spans[RGB.key]} if is_rgb and RGB.key in spans else spans

    def heading(self, metric: Metric) -> str:
        """Such as Y, or G if the planes are those of RGB."""
        return " or ".join(sorted({plane_name(metric, clip) for clip in self.clips}, reverse=True))


@dataclass(frozen=True, eq=False)
class Comparison:
    plan: Plan
    curves: dict[str, Curves]  # by config; a published mean curve has none
    warn: Warn

    @cached_property
    def figures(self) -> dict[Entry, dict[Clip, Figures]]:
        """Each clip's BD figures, for the tests that can have any."""
        plan = self.plan
        keys, spans = [metric.key for metric in plan.metrics], {} if plan.is_of_pictures else plan.spans

        def of(test: Entry) -> dict[Clip, Figures]:
            anchor, ours = self.curves[ANCHOR], self.curves[test.config]
            return clip_figures(anchor, ours, lambda text: self.warn(f"{test.name}, {text}"), keys, spans)

        return {test: of(test) for test in plan.tests if {ANCHOR, test.config} <= self.curves.keys()}


def _default_name(coder: Coder) -> str:
    if isinstance(coder, Published):
        return coder.name
    return f"saabenc {coder.label}" if isinstance(coder, Own) and coder.label.startswith("-") else coder.label
