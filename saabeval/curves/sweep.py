"""Every clip at every setting with every coder."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabcodec.psnr import peak_value
from saabeval.clips import Clip
from saabeval.coders.external import External
from saabeval.coders.live import Live
from saabeval.coders.parse import Coder
from saabeval.curves.points import Curves, Ladder, Point, Setting
from saabeval.metrics.scoring import Conditions, clip_scores
from saabeval.metrics.table import METRICS, Y
from saabeval.recorded.points import Recorded
from saabeval.recorded.published import Published
from saabeval.report.tables import Column, Row, Table
from saabeval.running.jobs import Job, Result
from saabeval.running.runner import Runner

_FIRST_COLUMNS = (
    "config options clip qp frames bytes kbps psnr_y psnr_u psnr_v psnr_yuv "
    "encode_seconds decode_seconds luma_blocks coded_blocks learned_blocks bpp "
    "name bits_per_pixel pix_fmt psnr_peak frames_left_out multiplications dct_multiplications"
).split()
LEAST_SLOPE = 0.75  # in dB for twice the rate. Coders gain from 1.5 on noisy video to 6 on clean.


@dataclass(frozen=True)
class PointJob(Job):
    clip: Clip
    coder: Live
    setting: Setting
    conditions: Conditions
    metrics: dict[str, str]  # the key of each that is taken, and the version of the program that takes it

    def identity(self) -> object:
        return self.clip.digest, self.coder.identity(), self.setting, self.metrics

    def check(self) -> None:
        self.coder.check()
        for key, version in self.metrics.items():
            if (found := METRICS[key].version()) != version:
                raise SaabError(f"{key} is by {found}, but the sweep began with {version}; give every machine the same")

    def run(self) -> Result:
        return self.coder.measure(self.clip, self.setting, self.conditions)


def _warn(text: str) -> None:
    note(f"warning: {text}")


def sweep(
    clips: Sequence[Clip],
    coders: Mapping[str, Coder],
    runner: Runner,
    ladder: Ladder = Ladder(),  # noqa: B008
    conditions: Conditions = Conditions(),  # noqa: B008
    warn: Callable[[str], None] = _warn,
) -> dict[str, Curves]:
    """The curves of each coder that has points for single clips. All that can be refused is, before any job runs."""
    live = {name: coder for name, coder in coders.items() if isinstance(coder, Live)}
    recorded = {name: coder for name, coder in coders.items() if isinstance(coder, Recorded)}
    curves = {name: {clip: coder.curve(clip, conditions.peak) for clip in clips} for name, coder in recorded.items()}
    for doubt in _doubts(clips, coders):
        warn(doubt)
    jobs = _jobs(clips, live, ladder, conditions)
    results = runner.run([job for _, job in jobs], "points") if jobs else []
    curves |= {name: {clip: [] for clip in clips} for name in live}
    for clip in clips:
        own = [(name, result) for (name, job), result in zip(jobs, results, strict=True) if job.clip is clip]
        scores, left_out = clip_scores(clip, [result["scores"] for _, result in own], conditions, warn)
        for (name, result), means in zip(own, scores, strict=True):
            fields: Result = result | {"scores": means, "frames": clip.count, "frames_left_out": left_out}
            curves[name][clip].append(Point(**fields))
        for doubt in _doubts_of_curves(clip, coders, {name: by_clip[clip] for name, by_clip in curves.items()}):
            warn(doubt)
    return {name: curves[name] for name in coders if name in curves}


def points_table(
    curves: Mapping[str, Curves],
    coders: Mapping[str, Coder],
    conditions: Conditions = Conditions(),  # noqa: B008
    names: Mapping[str, str] | None = None,
) -> Table:
    rows: list[Row] = [
        asdict(point)
        | point.scores
        | {"config": config, "options": coders[config].label, "name": (names or {}).get(config), "clip": clip.name}
        | {"kbps": point.kbps(clip), "bits_per_pixel": point.bits_per_pixel(clip)}
        | {"pix_fmt": clip.pixel_format.planar_name, "psnr_peak": peak_value(clip.format.bit_depth, conditions.peak)}
        for config, by_clip in curves.items()
        for clip, points in by_clip.items()
        for point in points
    ]
    more = [m.column for m in METRICS.values() if m.key in conditions.asked or any(m.column in row for row in rows)]
    return Table("points", "Every RD point.", [Column(key, key) for key in dict.fromkeys(_FIRST_COLUMNS + more)], rows)


def _jobs(
    clips: Sequence[Clip], coders: Mapping[str, Live], ladder: Ladder, conditions: Conditions
) -> list[tuple[str, PointJob]]:
    """The coders take turns at each point, so that a change in the machine's load falls on all alike."""
    turns = [(n, name, setting) for name, coder in coders.items() for n, setting in enumerate(coder.settings(ladder))]
    turns.sort(key=lambda entry: entry[0])
    return [
        (
            name,
            PointJob(clip, coders[name], setting, conditions, {m.key: m.version() for m in conditions.metrics(clip)}),
        )
        for clip in clips
        for _, name, setting in turns
    ]


def _doubts(clips: Sequence[Clip], coders: Mapping[str, Coder]) -> Iterator[str]:
    for coder in coders.values():
        if isinstance(coder, Recorded | Published):
            yield from coder.doubts(clips)
        else:
            yield from (doubt for clip in clips for doubt in coder.doubts(clip))


def _doubts_of_curves(clip: Clip, coders: Mapping[str, Coder], curves: Mapping[str, list[Point]]) -> Iterator[str]:
    left_out = {name: points[0].frames_left_out or 0 for name, points in curves.items()}
    for name, points in curves.items():
        coder = coders[name]
        if isinstance(coder, Recorded) and len(set(left_out.values())) > 1:
            others = max(count for count in left_out.values() if count != left_out[name])
            yield (
                f"{clip.name}: other curves leave {others} exact frame(s) out of their PSNRs; unless {coder.label} "
                "leaves out the same, the BD figures against it are wrong"
            )
        if isinstance(coder, External) and _is_level(points):
            yield (
                f"{clip.name}: the PSNR of {name} hardly rises with its rate; check that its reconstruction has the "
                "input's range, colours and order of frames"
            )


def _is_level(points: list[Point]) -> bool:
    """Whether an error that is not the quantiser's holds the curve down."""
    low, high = (end(points, key=lambda point: point.bytes) for end in (min, max))
    doublings, worst, best = math.log2(high.bytes / low.bytes), low.scores[Y.column], high.scores[Y.column]
    return doublings >= 1 and worst is not None and best is not None and best - worst < LEAST_SLOPE * doublings
