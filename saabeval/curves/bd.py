"""Bjontegaard deltas and time ratios of one curve against another."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

import bjontegaard
import numpy as np

from saabeval.clips import Clip
from saabeval.curves.points import Curves, Point
from saabeval.report.tables import Row, mean_row, median_row

PLANES = ("y", "u", "v", "yuv")
MIN_OVERLAP = 0.75  # of the PSNR range that the two curves span together
Warn = Callable[[str], None]
Figures = dict[str, float | None]


def clip_figures(anchor: Curves, test: Curves, warn: Warn, planes: Sequence[str] = PLANES) -> dict[Clip, Figures]:
    """For each clip: bd_rate_PLANE in percent, bd_psnr_PLANE in dB, and enc_ratio and dec_ratio in percent."""
    figures: dict[Clip, Figures] = {}
    for clip, points in test.items():
        figures[clip] = row = {}
        for plane in planes:
            row[f"bd_rate_{plane}"], row[f"bd_psnr_{plane}"], problem = deltas(anchor[clip], points, plane)
            if problem:
                warn(f"{clip.name}, {plane.upper()}: {problem}")
        row["enc_ratio"] = time_ratio(anchor[clip], points, "encode_seconds")
        row["dec_ratio"] = time_ratio(anchor[clip], points, "decode_seconds")
    return figures


def deltas(anchor: list[Point], test: list[Point], plane: str) -> tuple[float | None, float | None, str | None]:
    """BD-rate and BD-PSNR by piecewise cubic interpolation, and what is wrong with the curves, if anything."""
    if min(len(anchor), len(test)) < 2:
        return None, None, "one point is no curve, so there is no BD figure; see points.csv" if plane == "y" else None
    first, second = (_rates_and_psnrs(points, plane) for points in (anchor, test))
    exact = np.isnan(np.concatenate([first[1], second[1]]))
    if exact.any():
        is_flat_chroma = exact.all() and plane != "y"
        return None, None, None if is_flat_chroma else "a point is exact or has no PSNR, so there is no BD figure"
    if not all((np.diff(curve) > 0).all() for curve in (first, second)):
        return None, None, "a curve is not monotonic, so there is no BD figure"
    overlap = _overlap(first[1], second[1])
    if overlap <= 0:
        return None, None, "the curves do not overlap, so there is no BD figure"
    settings = {"method": "pchip", "require_matching_points": False, "min_overlap": 0}
    rate = float(bjontegaard.bd_rate(*first, *second, **settings))
    psnr = float(bjontegaard.bd_psnr(*first, *second, **settings)) if _overlap(first[0], second[0]) > 0 else None
    return rate, psnr, f"the curves share only {overlap:.0%} of their PSNR range" if overlap < MIN_OVERLAP else None


def time_ratio(anchor: list[Point], test: list[Point], field: str) -> float | None:
    """The mean over the QPs of test time over anchor time, in percent."""
    base = {point.setting: getattr(point, field) for point in anchor}
    pairs = [(getattr(point, field), base.get(point.setting)) for point in test]
    ratios = [100 * ours / theirs for ours, theirs in pairs if ours and theirs]
    return fmean(ratios) if len(ratios) == len(pairs) else None


def rows_with_means(figures: Mapping[Clip, Row]) -> list[Row]:
    """A row for each clip, then the mean of each JCT-VC class, then the median and the mean of all clips."""
    rows: list[Row] = [{"class": clip.sequence[0], "clip": clip.name, **row} for clip, row in figures.items()]
    classes = sorted({str(row["class"]) for row in rows} - {""})
    means = [mean_row([row for row in rows if row["class"] == name], clip=f"class {name} mean") for name in classes]
    return [*rows, *means, median_row(rows, clip="median"), mean_row(rows, clip="mean")]


def _rates_and_psnrs(points: list[Point], plane: str) -> np.ndarray:
    """Two rows, by rising rate. A missing PSNR is NaN."""
    rising = sorted(points, key=lambda point: point.bytes)
    return np.array([(point.bytes, getattr(point, f"psnr_{plane}")) for point in rising], float).T


def _overlap(first: np.ndarray, second: np.ndarray) -> float:
    return (min(first[-1], second[-1]) - max(first[0], second[0])) / np.ptp(np.concatenate([first, second]))
