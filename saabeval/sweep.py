"""Every clip at every QP with every coder."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from saabeval import QPS
from saabeval.clips import Clip
from saabeval.coders import X265, Coder, Own
from saabeval.jobs import Result, Runner
from saabeval.measure import Point
from saabeval.recorded import Recorded
from saabeval.tables import Column, Row, Table

Curves = dict[Clip, list[Point]]  # by rising QP


@dataclass(frozen=True)
class PointJob:
    clip: Clip
    coder: Own | X265
    qp: int

    def identity(self) -> object:
        return self.clip.digest, self.coder.identity(), self.qp

    def run(self) -> Result:
        return self.coder.measure(self.clip, self.qp)


def sweep(clips: Sequence[Clip], coders: Mapping[str, Coder], runner: Runner) -> dict[str, Curves]:
    """The coders take turns at each point, so that a change in the machine's load falls on all alike."""
    curves = {
        name: {clip: coder.curve(clip) if isinstance(coder, Recorded) else [] for clip in clips}
        for name, coder in coders.items()
    }
    live = {name: coder for name, coder in coders.items() if not isinstance(coder, Recorded)}
    jobs = [(name, PointJob(clip, coder, qp)) for clip in clips for qp in QPS for name, coder in live.items()]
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
    names = (
        "config options clip qp frames bytes kbps psnr_y psnr_u psnr_v psnr_yuv "
        "encode_seconds decode_seconds luma_blocks coded_blocks learned_blocks"
    )
    return Table("points", "Every RD point.", [Column(name, name) for name in names.split()], rows)
