"""An RD point, and the settings at which a curve's points are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from saabeval import QPS
from saabeval.clips import Clip
from saabeval.metrics.table import Scores


class Setting(NamedTuple):
    """What places a point on its curve: a QP, or else a size in bits a pixel."""

    qp: float | None = None
    bpp: float | None = None


@dataclass(frozen=True)
class Ladder:
    """The settings of a curve. Sizes take the place of the QPs for saabenc alone, since only it can meet them."""

    qps: Sequence[int] = QPS
    bpps: Sequence[float] = ()

    def __str__(self) -> str:
        qps = f"QP {', '.join(map(str, sorted(self.qps)))}"
        return f"{', '.join(f'{bpp:g}' for bpp in sorted(self.bpps))} bpp (other coders at {qps})" if self.bpps else qps


@dataclass(frozen=True)
class Point:
    """`None` stands for what is unknown, and for the PSNR of a plane that is absent or exact."""

    qp: float | None
    frames: int
    bytes: float  # without picture hashes
    scores: Scores
    encode_seconds: float | None = None
    decode_seconds: float | None = None
    luma_blocks: int | None = None
    coded_blocks: int | None = None
    learned_blocks: int | None = None
    bpp: float | None = None  # the size that was asked for in place of a QP
    frames_left_out: int | None = None  # of its PSNRs, since some point of the sweep codes them exactly
    multiplications: float | None = None  # a sample, in the inverse transform
    dct_multiplications: float | None = None  # the same, if every learned block had the DCT

    @property
    def setting(self) -> Setting:
        return Setting(self.qp, self.bpp)

    def kbps(self, clip: Clip) -> float:
        return 8 * self.bytes * float(clip.format.fps) / self.frames / 1000

    def bits_per_pixel(self, clip: Clip) -> float:
        return 8 * self.bytes / (self.frames * clip.format.width * clip.format.height)


Curves = dict[Clip, list[Point]]  # from the finest setting to the coarsest
