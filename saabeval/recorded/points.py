"""Someone else's RD points, for each clip."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from statistics import fmean

from saabcodec.errors import SaabError
from saabcodec.io.video.spelling import known_pixel_format
from saabcodec.psnr import DEFAULT_PEAK, peak_value, psnr
from saabeval import FULL_CURVE
from saabeval.clips import Clip
from saabeval.curves.points import Point
from saabeval.metrics.table import METRICS, PLANES, RGB, Scores, with_yuv
from saabeval.recorded.columns import GBR_PSNRS, PIXEL_RATES, SIZES, TIMES, Record, some

MIN_POINTS = 2


@dataclass(frozen=True, eq=False)
class Recorded:
    label: str
    path: Path
    records: list[Record]
    peak: str | None = None  # of its PSNRs, if the kind of file tells

    def curve(self, clip: Clip, peak: str = DEFAULT_PEAK) -> list[Point]:
        """The rows that name the clip, with or without its extension. PSNRs of a known peak are moved to `peak`."""
        points = [_point(record, clip, self._scores(record, clip, peak)) for record in self._of(clip)]
        if len(points) < MIN_POINTS:
            held = some(record.texts["clip"] for record in self.records if not _names(record, clip))
            raise SaabError(
                f"{self.label} has {len(points)} point(s) for {clip.name}{held and f', and others for {held}'}; "
                "add its rows or leave the clip out"
            )
        if len({point.setting for point in points}) < len(points):
            raise SaabError(f"{self.label} has a QP twice for {clip.name}; tell the runs apart in a column `config`")
        return sorted(points, key=lambda point: -point.bytes)

    def states_peak(self) -> bool:
        return bool(self.peak) or all("psnr_peak" in record.numbers for record in self.records)

    def doubts(self, clips: Sequence[Clip]) -> Iterator[str]:
        """What a report should warn of."""
        if unused := [row.texts["clip"] for row in self.records if not any(_names(row, clip) for clip in clips)]:
            yield f"{self.label}: {len(unused)} row(s) are not used, as they name {some(unused)}"
        for clip in clips:
            records = self._of(clip)
            if len(records) < FULL_CURVE:
                yield f"{self.label} has only {len(records)} points for {clip.name}, and a BD figure wants {FULL_CURVE}"
            if not all(_has_same_planes(record, clip) for record in records):
                yield (
                    f"{self.label} has the PSNRs of other planes than {clip.name}'s {clip.pixel_format.planar_name}, "
                    "and they are not used; give its --pix-fmt"
                )
            if clip.format.fps.denominator > 1 and any(_goes_by_clips_fps(record) for record in records):
                yield (
                    f"{self.label}: its kbps are taken to be at {clip.name}'s {float(clip.format.fps):g} fps; "
                    "if its encoder was given a whole rate, as HM is, state that in a column `fps`"
                )

    def _of(self, clip: Clip) -> list[Record]:
        return [record for record in self.records if _names(record, clip)]

    def _scores(self, record: Record, clip: Clip, peak: str) -> Scores:
        found, depth = record.scores(), clip.format.bit_depth
        found |= {plane.column: found[gbr] for plane, gbr in zip(PLANES, GBR_PSNRS, strict=True) if gbr in found}
        usable = [
            m for m in METRICS.values() if not m.lacking(clip) and (m not in PLANES or _has_same_planes(record, clip))
        ]
        scores = {metric.column: found[metric.column] for metric in usable if metric.column in found}
        ours = peak_value(depth, peak)
        theirs = record.numbers.get("psnr_peak") or peak_value(depth, self.peak or peak)
        moved = [metric.column for metric in (*PLANES, *[RGB] * (not clip.is_picture))]
        if abs(math.log2(ours / theirs)) < 0.5:  # else it is of another depth, and its errors were scaled as much
            shift = 20 * math.log10(ours / theirs)
            scores |= {column: value + shift for column in moved if (value := scores.get(column))}
        planes = [value for plane in PLANES if (value := scores.get(plane.column))]
        if clip.is_rgb and clip.count == 1 and clip.white in (None, ours) and len(planes) == len(PLANES):
            scores.setdefault(RGB.column, psnr(fmean(10 ** (-ratio / 10) for ratio in planes), 1))
        return with_yuv(scores, clip)


def recorded_points(label: str, path: Path, records: list[Record], peak: str | None) -> Recorded:
    for record in records:
        for needed in (("clip",), ("qp", *PIXEL_RATES), (*SIZES, *PIXEL_RATES)):
            if not {*record.texts, *record.numbers} & set(needed):
                raise SaabError(f"{record.place} has no {' or '.join(needed)}; fill it in, or remove the row")
    for column in SIZES:  # else a row that lost its size would go by `bpp`, which is then only the size asked for
        lacking = [record for record in records if not record.numbers.keys() & set(SIZES)]
        if lacking and any(column in record.numbers for record in records):
            raise SaabError(f"{lacking[0].place} has no {column}; fill it in, or remove the row")
    return Recorded(label, path, records, peak)


def _names(record: Record, clip: Clip) -> bool:
    name = unicodedata.normalize("NFC", clip.name).casefold()
    return PureWindowsPath(record.texts["clip"]).name.casefold() in (name, Path(name).stem)


def _has_same_planes(record: Record, clip: Clip) -> bool:
    """As far as the row tells. HM heads G, B and R as Y, U and V, so those headings tell nothing."""
    if stated := known_pixel_format(record.texts.get("pix_fmt", "").lower()):
        return (stated.is_rgb, stated.chroma) == (clip.is_rgb, clip.format.chroma)
    return clip.is_rgb or not record.numbers.keys() & set(GBR_PSNRS)


def _goes_by_clips_fps(record: Record) -> bool:
    return "kbps" in record.numbers and not record.numbers.keys() & {"bytes", "bits", "fps"}


def _point(record: Record, clip: Clip, scores: Scores) -> Point:
    numbers = record.numbers
    _check_frames(record, clip)
    qp, left_out = numbers.get("qp"), numbers.get("frames_left_out")
    encoding, decoding = (numbers.get(column) or None for column in TIMES)
    return Point(
        int(qp) if qp is not None and qp.is_integer() else qp,
        clip.count,
        _bytes(record, clip),
        scores,
        encoding,
        decoding,
        bpp=numbers.get("bpp", numbers.get("bits_per_pixel")) if qp is None else None,
        frames_left_out=None if left_out is None else int(left_out),
    )


def _check_frames(record: Record, clip: Clip) -> None:
    frames = int(record.numbers.get("frames", 0))
    if frames and frames != clip.count:
        raise SaabError(
            f"{record.place} covers {frames} frame(s) of {clip.name}, not {clip.count}; give --frames {frames}"
        )
    if not frames and clip.count > 1 and not clip.reading.get("frames"):
        raise SaabError(f"{record.place} does not say how many frames of {clip.name} it covers; give --frames N")


def _bytes(record: Record, clip: Clip) -> int:
    numbers = record.numbers
    if "bytes" in numbers or "bits" in numbers:
        return round(numbers.get("bytes") or numbers["bits"] / 8)
    if "kbps" not in numbers:
        return max(round((numbers.get("bits_per_pixel") or numbers["bpp"]) * clip.pixels / 8), 1)
    if "fps" not in numbers and not clip.states_fps():
        raise SaabError(f"{record.place} is in kbps, and {clip.name} does not state its frame rate; give --fps R")
    return max(round(numbers["kbps"] * 1000 / 8 * clip.count / numbers.get("fps", float(clip.format.fps))), 1)
