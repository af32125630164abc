"""An RD point."""

from dataclasses import dataclass
from typing import NamedTuple

from saabeval.clips import Clip


class Setting(NamedTuple):
    """What places a point on its curve: a QP, or else a size in bits a pixel."""

    qp: float | None = None
    bpp: float | None = None


@dataclass(frozen=True)
class Point:
    """`None` stands for what is unknown, and for the PSNR of a plane that is absent or exact."""

    qp: float | None
    frames: int
    bytes: float  # without picture hashes
    psnr_y: float | None
    psnr_u: float | None = None
    psnr_v: float | None = None
    encode_seconds: float | None = None
    decode_seconds: float | None = None
    luma_blocks: int | None = None
    coded_blocks: int | None = None
    learned_blocks: int | None = None
    bpp: float | None = None  # the size that was asked for in place of a QP

    @property
    def setting(self) -> Setting:
        return Setting(self.qp, self.bpp)

    @property
    def psnr_yuv(self) -> float | None:
        """Weighted 6:1:1."""
        if self.psnr_y is None or self.psnr_u is None or self.psnr_v is None:
            return None
        return (6 * self.psnr_y + self.psnr_u + self.psnr_v) / 8

    def kbps(self, clip: Clip) -> float:
        return 8 * self.bytes * float(clip.format.fps) / self.frames / 1000


Curves = dict[Clip, list[Point]]  # from the finest setting to the coarsest
