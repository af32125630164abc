"""The table of metrics. One more needs a function that scores a frame, and an entry in METRICS."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from saabcodec.psnr import peak_value
from saabeval.clips import Clip
from saabeval.metrics import ms_ssim, vmaf
from saabeval.metrics.pairs import Pair, Scorer, mean_squared_error


@dataclass(frozen=True)
class Metric:
    key: str  # as in bd_rate_KEY
    column: str  # of points.csv
    heading: str  # over its BD figures
    name: str
    scorer: Callable[[Clip, ExitStack], Scorer] | None  # None if it follows from other metrics
    lacking: Callable[[Clip], str | None] = lambda clip: None  # why a clip cannot have it
    peak: Callable[[Clip, str], int] | None = None  # of a PSNR, whose scorer gives mean squared errors
    scale: Callable[[float], float | None] = lambda value: value  # on which it is plotted and integrated
    unit: str = "dB"  # of that scale
    largest: float = float("inf")  # value that it can have
    is_optional: bool = False  # it costs time, and is taken only under --metric
    version: Callable[[], str] = lambda: ""  # of an outside program that takes it
    definition: str = ""  # for reports
    spellings: tuple[str, ...] = ()  # other headings of its column in recorded points, as letters and digits

    @property
    def option(self) -> str:
        """Its name in --metric and --range."""
        return self.column.replace("_", "-")

    @property
    def axis(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def bd_rate(self) -> str:
        """The column of its BD-rate."""
        return f"bd_rate_{self.key}"

    @property
    def bd_quality(self) -> str:
        """The column of its mean difference at equal rate, such as bd_psnr_y."""
        return f"bd_{self.column}"


class _EachFrame:
    def __init__(self, score: Callable[[Pair], float]) -> None:
        self._score = score
        self._scores: list[float] = []

    def add(self, pair: Pair) -> None:
        self._scores.append(self._score(pair))

    def finish(self) -> list[float]:
        return self._scores


def _each_frame(score: Callable[[Pair], float]) -> Callable[[Clip, ExitStack], Scorer]:
    return lambda _clip, _stack: _EachFrame(score)


def _plane_peak(clip: Clip, peak: str) -> int:
    return peak_value(clip.format.bit_depth, peak)


def _plane_psnr(index: int, letter: str) -> Metric:
    return Metric(
        letter,
        f"psnr_{letter}",
        letter.upper(),
        f"{letter.upper()} PSNR",
        _each_frame(lambda pair: mean_squared_error(pair.source.planes[index], pair.decoded.planes[index])),
        lacking=lambda clip: "it has no chroma" if index >= len(clip.format.plane_shapes) else None,
        peak=_plane_peak,
        spellings=(f"{letter}psnr", f"psnr{letter}db", f"{letter}psnrdb"),
    )


def _smaller_than(side: int) -> Callable[[Clip], str | None]:
    return lambda clip: f"a side is under {side} samples" if min(clip.format.width, clip.format.height) < side else None


Y, U, V = PLANES = tuple(_plane_psnr(index, letter) for index, letter in enumerate("yuv"))
YUV = Metric("yuv", "psnr_yuv", "YUV", "YUV PSNR", None, spellings=("yuvpsnr", "psnryuvdb", "yuvpsnrdb"))
RGB = Metric(
    "rgb",
    "psnr_rgb",
    "RGB",
    "RGB PSNR",
    _each_frame(lambda pair: mean_squared_error(pair.channels.source, pair.channels.decoded)),
    lacking=lambda clip: None if clip.is_picture or clip.is_rgb else "it is YUV video, with no RGB original",
    peak=lambda clip, peak: clip.white or _plane_peak(clip, peak),
    definition="RGB PSNR is from the mean squared error of all three channels. A picture's is taken against the "
    "original file at its own depth, with its white as the peak, as in CompressAI.",
    spellings=("rgbpsnr", "psnrrgbdb", "rgbpsnrdb"),
)
MS_SSIM = Metric(
    "ms_ssim",
    "ms_ssim",
    "MS-SSIM",
    "MS-SSIM",
    _each_frame(lambda pair: ms_ssim.ms_ssim(pair.channels)),
    lacking=_smaller_than(ms_ssim.MIN_SIDE),
    scale=ms_ssim.decibels,
    largest=1,
    is_optional=True,
    definition="MS-SSIM is CompressAI's: the mean over R, G and B of the original, or of luma for YUV video. "
    "Its mean is plotted and integrated as -10 log10(1 - MS-SSIM).",
    spellings=("msssimrgb",),
)
VMAF = Metric(
    "vmaf",
    "vmaf",
    "VMAF",
    "VMAF",
    vmaf.Vmaf,
    lacking=_smaller_than(vmaf.MIN_SIDE),
    unit="",
    largest=100,
    is_optional=True,
    version=lambda: vmaf.find_ffmpeg()[1],
    definition=f"VMAF is the mean over the frames under the model {vmaf.MODEL}, of luma; RGB is first converted to "
    "limited-range BT.601.",
)
METRICS = {metric.key: metric for metric in (Y, U, V, YUV, RGB, MS_SSIM, VMAF)}
ALWAYS = (Y, U, V, YUV)  # every report has their columns
BY_OPTION = {metric.option: metric for metric in METRICS.values()}

Scores = dict[str, float | None]  # by column


def with_yuv(scores: Scores, clip: Clip) -> Scores:
    """Adds psnr_yuv: the planes' PSNRs weighed 6:1:1, or the RGB PSNR if the planes are G, B and R."""
    if clip.is_rgb:
        return scores | {YUV.column: scores[RGB.column]} if RGB.column in scores else scores
    if any(plane.column not in scores for plane in PLANES):
        return scores
    y, u, v = (scores[plane.column] for plane in PLANES)
    return scores | {YUV.column: None if y is None or u is None or v is None else (6 * y + u + v) / 8}
