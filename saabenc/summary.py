"""What an encoding cost and how close it came, for people and as JSON."""

import math
import time
from collections import Counter
from typing import TYPE_CHECKING, Any

from saabcodec.psnr import DEFAULT_PEAK, peak_value, psnr
from saabenc.options import Options

if TYPE_CHECKING:
    from saabcodec.frames import VideoFormat
    from saabenc.encoder import CodedFrame

PLANE_NAMES = ("y", "u", "v")
EXACT = 100.0  # stands in JSON for the PSNR of an exact plane, which has none
_BLOCK_COUNTS = ("luma_blocks", "coded_blocks", "learned_blocks")


class Summary:
    """Totals over the frames of one encoding, in flat memory unless `per_frame`. The clocks start when it is made."""

    def __init__(self, format: "VideoFormat", options: Options, per_frame: bool, peak: str = DEFAULT_PEAK) -> None:
        from saabcodec.io.colour import is_rgb

        self._format = self._decoded_format = format
        self._options, self._peak, self._is_rgb = options, peak, is_rgb(format)
        self._started, self._cpu_started = time.perf_counter(), time.process_time()
        self._frames: list[dict[str, Any]] | None = [] if per_frame else None
        self._counts: Counter[str] = Counter()
        self._planes = PLANE_NAMES[: len(format.plane_shapes)]
        self._psnr_sums = dict.fromkeys(self._planes + ("rgb",) * self._is_rgb, 0.0)
        self._exact_frames = dict.fromkeys(self._psnr_sums, 0)
        self._qp_sum = 0.0

    def add(self, coded: "CodedFrame") -> None:
        """Count one more frame. Its errors, and so the peak, are at the depth of its reconstruction."""
        self._decoded_format = coded.recon.format
        planes = zip(self._planes, coded.squared_error, self._format.plane_shapes, strict=False)
        errors = {name: int(error) / math.prod(shape) for name, error, shape in planes}
        if self._is_rgb:
            errors["rgb"] = sum(errors.values()) / len(errors)
        ratios = {name: psnr(error, self._peak_value()) for name, error in errors.items()}
        for name, ratio in ratios.items():
            self._psnr_sums[name] += ratio or 0
            self._exact_frames[name] += ratio is None
        self._qp_sum += coded.qp
        self._counts.update(frames=1, bytes=len(coded.data), missed_size=int(coded.missed_size))
        self._counts.update({name: int(getattr(coded, name)) for name in ("hash_bytes", *_BLOCK_COUNTS)})
        if self._frames is not None:
            exact = [name for name, ratio in ratios.items() if ratio is None]
            self._frames.append({"bits": 8 * len(coded.data), "qp": coded.qp, **self._fields(ratios), "exact": exact})

    def report(self) -> dict[str, Any]:
        """The totals so far, of at least one frame."""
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
            **self._fields(self._mean_psnrs()),
            "psnr_depth": self._decoded_format.bit_depth,
            "psnr_peak": self._peak_value(),
            "exact_frames": dict(self._exact_frames),
            "seconds": time.perf_counter() - self._started,
            "cpu_seconds": time.process_time() - self._cpu_started,
            **{name: counts[name] for name in _BLOCK_COUNTS},
            "sbt_share": counts["learned_blocks"] / max(counts["luma_blocks"], 1),
            "sbt_share_of_coded": counts["learned_blocks"] / max(counts["coded_blocks"], 1),
            "per_frame": self._frames,
        }

    def _peak_value(self) -> int:
        return peak_value(self._decoded_format.bit_depth, self._peak)

    def _mean_psnrs(self) -> dict[str, float | None]:
        """Over the frames that are not exact."""
        counted = {name: self._counts["frames"] - exact for name, exact in self._exact_frames.items()}
        return {name: self._psnr_sums[name] / count if count else None for name, count in counted.items()}

    def _fields(self, ratios: dict[str, float | None]) -> dict[str, Any]:
        finite = {name: EXACT if ratio is None else ratio for name, ratio in ratios.items()}
        return {"psnr": {name: finite[name] for name in self._planes}, "psnr_rgb": finite.get("rgb")}

    def _psnr_lines(self) -> list[str]:
        labels = dict(zip(self._psnr_sums, ("G", "B", "R", "RGB") if self._is_rgb else "YUV", strict=False))
        means = self._mean_psnrs()
        ratios = "  ".join(f"{labels[name]} {'exact' if x is None else f'{x:.3f}'}" for name, x in means.items())
        unit = " dB" * any(mean is not None for mean in means.values())
        lines = [f"PSNR    {ratios}{unit}, at {self._decoded_format.bit_depth} bits, peak {self._peak_value()}"]
        left_out = [f"{n} in {labels[name]}" for name, n in self._exact_frames.items() if n and means[name] is not None]
        return lines + [f"        exact frames are left out of these means: {', '.join(left_out)}"] * bool(left_out)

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
        report, options, as_rgb = self.report(), self._options, " RGB" * self._is_rgb
        hashes = f", with {report['hash_bits']} bits of picture hashes" * bool(report["hash_bits"])
        lines = [
            f"frames  {report['frames']} of {self._format}{as_rgb} at {report['fps']:.5g} fps",
            f"size    {report['bits']} bits, {report['kbps']:.2f} kbit/s, {report['bpp']:.4f} bpp{hashes}",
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
            *self._psnr_lines(),
            f"SBT     {report['sbt_share']:.1%} of luma TUs, "
            f"{report['sbt_share_of_coded']:.1%} of those with coefficients",
            f"time    {report['seconds']:.2f} s, {report['cpu_seconds']:.2f} s of CPU",
        ]
        return "\n".join(lines)
