"""What an encoding cost and how close it came, for people and as JSON."""

import math
import time
from statistics import fmean
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from saabcodec.frames import VideoFormat
    from saabenc.codecs import CodedFrame

PLANE_NAMES = ("y", "u", "v")
MAX_PSNR = 100.0  # stands for an exact plane, so that means and JSON stay finite


def psnr(squared_error: int, samples: int, peak: int) -> float:
    """The peak signal-to-noise ratio in dB, at most MAX_PSNR."""
    return min(10 * math.log10(peak * peak * samples / squared_error), MAX_PSNR) if squared_error else MAX_PSNR


class Summary:
    """Totals over the frames of one encoding. The clocks start when it is made."""

    def __init__(self, format: "VideoFormat") -> None:
        self._format = self._decoded_format = format
        self._started, self._cpu_started = time.perf_counter(), time.process_time()
        self._frames: list[dict[str, Any]] = []
        self._hash_bytes = self._luma_blocks = self._coded_blocks = self._learned_blocks = 0

    def add(self, coded: "CodedFrame") -> None:
        """Count one more frame."""
        self._decoded_format = coded.recon.format
        peak = self._format.max_sample << (coded.recon.format.bit_depth - self._format.bit_depth)
        planes = zip(PLANE_NAMES, coded.squared_error, self._format.plane_shapes, strict=False)
        ratios = {name: psnr(int(error), math.prod(shape), peak) for name, error, shape in planes}
        self._frames.append({"bits": 8 * len(coded.data), "qp": coded.qp, "psnr": ratios})
        self._hash_bytes += int(coded.hash_bytes)
        self._luma_blocks += int(coded.luma_blocks)
        self._coded_blocks += int(coded.coded_blocks)
        self._learned_blocks += int(coded.learned_blocks)

    def report(self) -> dict[str, Any]:
        """The totals so far, of at least one frame. PSNR is the mean of the frames' PSNRs, as HM takes it."""
        format, frames = self._format, self._frames
        bits = sum(frame["bits"] for frame in frames)
        return {
            "width": format.width,
            "height": format.height,
            "chroma": format.chroma,
            "bit_depth": format.bit_depth,
            "fps": float(format.fps),
            "frames": len(frames),
            "bytes": bits // 8,
            "bits": bits,
            "hash_bits": 8 * self._hash_bytes,
            "kbps": float(bits * format.fps / len(frames) / 1000),
            "psnr": {name: fmean(frame["psnr"][name] for frame in frames) for name in frames[0]["psnr"]},
            "psnr_depth": self._decoded_format.bit_depth,
            "seconds": time.perf_counter() - self._started,
            "cpu_seconds": time.process_time() - self._cpu_started,
            "luma_blocks": self._luma_blocks,
            "coded_blocks": self._coded_blocks,
            "learned_blocks": self._learned_blocks,
            "sbt_share": self._learned_blocks / max(self._luma_blocks, 1),
            "sbt_share_of_coded": self._learned_blocks / max(self._coded_blocks, 1),
            "per_frame": frames,
        }

    def text(self) -> str:
        """The report as a few lines."""
        report = self.report()
        ratios = "  ".join(f"{name.upper()} {value:.3f}" for name, value in report["psnr"].items())
        return (
            f"frames  {report['frames']} of {self._format} at {report['fps']:.5g} fps\n"
            f"size    {report['bits']} bits, {report['kbps']:.2f} kbit/s\n"
            f"PSNR    {ratios} dB, at {report['psnr_depth']} bits\n"
            f"SBT     {report['sbt_share']:.1%} of luma TUs, "
            f"{report['sbt_share_of_coded']:.1%} of those with coefficients\n"
            f"time    {report['seconds']:.2f} s, {report['cpu_seconds']:.2f} s of CPU"
        )
