"""What an encoding cost and how close it came, for people and as JSON."""

import math
import time
from collections import Counter
from typing import TYPE_CHECKING, Any

from saabenc.options import Options

if TYPE_CHECKING:
    from saabcodec.frames import VideoFormat
    from saabenc.encoder import CodedFrame

PLANE_NAMES = ("y", "u", "v")
MAX_PSNR = 100.0  # stands for an exact plane, so that means and JSON stay finite
_BLOCK_COUNTS = ("luma_blocks", "coded_blocks", "learned_blocks")


def psnr(squared_error: int, samples: int, peak: int) -> float:
    """The peak signal-to-noise ratio in dB, at most MAX_PSNR."""
    return min(10 * math.log10(peak * peak * samples / squared_error), MAX_PSNR) if squared_error else MAX_PSNR


class Summary:
    """Totals over the frames of one encoding, in flat memory unless `per_frame`. The clocks start when it is made."""

    def __init__(self, format: "VideoFormat", options: Options, per_frame: bool) -> None:
        self._format = self._decoded_format = format
        self._options = options
        self._started, self._cpu_started = time.perf_counter(), time.process_time()
        self._frames: list[dict[str, Any]] | None = [] if per_frame else None
        self._counts: Counter[str] = Counter()
        self._psnr_sums = dict.fromkeys(PLANE_NAMES[: len(format.plane_shapes)], 0.0)
        self._qp_sum = 0.0

    def add(self, coded: "CodedFrame") -> None:
        """Count one more frame. At a deeper internal depth the peak is the input's, shifted as its samples were."""
        self._decoded_format = coded.recon.format
        peak = self._format.max_sample << (coded.recon.format.bit_depth - self._format.bit_depth)
        planes = zip(PLANE_NAMES, coded.squared_error, self._format.plane_shapes, strict=False)
        ratios = {name: psnr(int(error), math.prod(shape), peak) for name, error, shape in planes}
        for name, ratio in ratios.items():
            self._psnr_sums[name] += ratio
        self._qp_sum += coded.qp
        self._counts.update(frames=1, bytes=len(coded.data), missed_size=int(coded.missed_size))
        self._counts.update({name: int(getattr(coded, name)) for name in ("hash_bytes", *_BLOCK_COUNTS)})
        if self._frames is not None:
            self._frames.append({"bits": 8 * len(coded.data), "qp": coded.qp, "psnr": ratios})

    def report(self) -> dict[str, Any]:
        """The totals so far, of at least one frame. PSNR is the mean of the frames' PSNRs, as HM takes it."""
        format, counts = self._format, self._counts
        frames, bits = counts["frames"], 8 * counts["bytes"]
        return {
            "width": format.width,
            "height": format.height,
            "chroma": format.chroma,
            "bit_depth": format.bit_depth,
            "fps": float(format.fps),
            "frames": frames,
            "bytes": counts["bytes"],
            "bits": bits,
            "hash_bits": 8 * counts["hash_bytes"],
            "kbps": float(bits * format.fps / frames / 1000),
            "bpp": bits / (frames * format.width * format.height),
            "mean_qp": self._qp_sum / frames,
            "missed_size": counts["missed_size"],
            **self._level(),
            "psnr": {name: total / frames for name, total in self._psnr_sums.items()},
            "psnr_depth": self._decoded_format.bit_depth,
            "seconds": time.perf_counter() - self._started,
            "cpu_seconds": time.process_time() - self._cpu_started,
            **{name: counts[name] for name in _BLOCK_COUNTS},
            "sbt_share": counts["learned_blocks"] / max(counts["luma_blocks"], 1),
            "sbt_share_of_coded": counts["learned_blocks"] / max(counts["coded_blocks"], 1),
            "per_frame": self._frames,
        }

    def _level(self) -> dict[str, float | None]:
        """The level that a plain HEVC stream signals, and its limit. Other streams claim to be no HEVC."""
        if (self._options.codec, self._options.strategy) != ("hevc", "dct"):
            return {"level": None, "level_kbps": None}
        from saabcodec.hevc.headers.levels import choose_level, max_bit_rate
        from saabcodec.hevc.headers.writer import coded_size

        format, log2_min_cu = self._decoded_format, self._options.resolved_preset().min_cu.bit_length() - 1
        level = choose_level(*coded_size(format, log2_min_cu), format.fps)
        limit = max_bit_rate(format, level)
        return {"level": level / 30, "level_kbps": limit and limit / 1000}

    def text(self) -> str:
        """The report as a few lines."""
        from saabcodec.io.video.colour import is_rgb

        report, options = self.report(), self._options
        labels, as_rgb = ("GBR", " RGB") if is_rgb(self._format) else ("YUV", "")
        ratios = "  ".join(f"{name} {ratio:.3f}" for name, ratio in zip(labels, report["psnr"].values(), strict=False))
        lines = [
            f"frames  {report['frames']} of {self._format}{as_rgb} at {report['fps']:.5g} fps",
            f"size    {report['bits']} bits, {report['kbps']:.2f} kbit/s, {report['bpp']:.4f} bpp",
        ]
        if report["kbps"] > (report["level_kbps"] or math.inf):
            lines.append(
                f"level   {report['level']:g} is signalled, but the stream exceeds its limit of "
                f"{report['level_kbps']:.7g} kbit/s; hardware decoders may need that as --bitrate"
            )
        if options.bpp or options.bitrate or options.qp_map:
            missed = f"; {report['missed_size']} of the frames missed their size" * bool(report["missed_size"])
            lines.append(f"QP      {report['mean_qp']:.2f} on average{missed}")
        lines += [
            f"PSNR    {ratios} dB, at {report['psnr_depth']} bits",
            f"SBT     {report['sbt_share']:.1%} of luma TUs, "
            f"{report['sbt_share_of_coded']:.1%} of those with coefficients",
            f"time    {report['seconds']:.2f} s, {report['cpu_seconds']:.2f} s of CPU",
        ]
        return "\n".join(lines)
