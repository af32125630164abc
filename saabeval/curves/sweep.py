"""Every clip at every setting with every coder."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from saabeval import QPS
from saabeval.clips import Clip
from saabeval.coders.external import External
from saabeval.coders.parse import X265, Coder, Own
from saabeval.curves.points import Curves, Point, Setting
from saabeval.recorded.points import Recorded
from saabeval.report.tables import Column, Row, Table
from saabeval.running.jobs import Result
from saabeval.running.runner import Runner

Live = Own | X265 | External
POINT_COLUMNS = (
    "config options clip qp frames bytes kbps psnr_y psnr_u psnr_v psnr_yuv "
    "encode_seconds decode_seconds luma_blocks coded_blocks learned_blocks bpp"
).split()


@dataclass(frozen=True)
class Ladder:
    """The settings of a curve. Sizes take the place of the QPs for saabenc alone, since only it can meet them."""

    qps: Sequence[int] = QPS
    bpps: Sequence[float] = ()

    def __str__(self) -> str:
        qps = f"QP {', '.join(map(str, sorted(self.qps)))}"
        return f"{', '.join(f'{bpp:g}' for bpp in sorted(self.bpps))} bpp (other coders at {qps})" if self.bpps else qps

    def settings(self, coder: Live) -> list[Setting]:
        if isinstance(coder, Own) and coder.has_size:
            return [Setting()]
        if isinstance(coder, Own) and self.bpps:
            return [Setting(bpp=bpp) for bpp in sorted(self.bpps, reverse=True)]
        return [Setting(qp) for qp in sorted(self.qps)]


@dataclass(frozen=True)
class PointJob:
    clip: Clip
    coder: Live
    setting: Setting

    def identity(self) -> object:
        return self.clip.digest, self.coder.identity(), self.setting

    def run(self) -> Result:
        if isinstance(self.coder, Own):
            return self.coder.measure(self.clip, *self.setting)
        return self.coder.measure(self.clip, int(self.setting.qp or 0))


def sweep(
    clips: Sequence[Clip], coders: Mapping[str, Coder], runner: Runner, ladder: Ladder | None = None
) -> dict[str, Curves]:
    """The coders take turns at each point, so that a change in the machine's load falls on all alike."""
    curves = {
        name: {clip: coder.curve(clip) if isinstance(coder, Recorded) else [] for clip in clips}
        for name, coder in coders.items()
    }
    live = {name: coder for name, coder in coders.items() if not isinstance(coder, Recorded)}
    turns = [
        (turn, name, setting)
        for name, coder in live.items()
        for turn, setting in enumerate((ladder or Ladder()).settings(coder))
    ]
    turns.sort(key=lambda entry: entry[0])
    for _, name, setting in turns:
        if isinstance(coder := live[name], Own):
            coder.options_at(*setting)  # a QP that it lacks fails now, rather than last
    jobs = [(name, PointJob(clip, live[name], setting)) for clip in clips for _, name, setting in turns]
    for (name, job), result in zip(jobs, runner.run([job for _, job in jobs], "points"), strict=True):
        curves[name][job.clip].append(Point(**result))
    return curves


def points_table(curves: Mapping[str, Curves], coders: Mapping[str, Coder]) -> Table:
    rows: list[Row] = [
        asdict(point)
        | {"config": name, "options": coders[name].label, "clip": clip.name}
        | {"kbps": point.kbps(clip), "psnr_yuv": point.psnr_yuv}
        for name, by_clip in curves.items()
        for clip, points in by_clip.items()
        for point in points
    ]
    return Table("points", "Every RD point.", [Column(name, name) for name in POINT_COLUMNS], rows)
