"""A mean curve over a set of pictures, as papers publish it: from a table, or from CompressAI's JSON."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval import FULL_CURVE
from saabeval.clips import Clip
from saabeval.metrics.table import RGB, Metric, Scores
from saabeval.recorded.columns import PIXEL_RATES, QUALITIES, Record, check_number, column_of, some
from saabeval.recorded.points import MIN_POINTS
from saabeval.recorded.spreadsheet import read_text

KODAK_PICTURES, KODAK_SIDES = 24, {512, 768}
_PASSED_OVER = ("encodingtime", "decodingtime", "name", "description", "meta")  # CompressAI's other keys


@dataclass(frozen=True, eq=False)
class Published:
    label: str
    name: str
    path: Path
    points: list[tuple[float, Scores]]  # by mean bits a pixel
    source: str  # whom to credit, if the file says

    def points_with(self, metric: Metric) -> list[tuple[float, Scores]]:
        return [(rate, scores) for rate, scores in self.points if scores.get(metric.column) is not None]

    def doubts(self, clips: Sequence[Clip]) -> Iterator[str]:
        """What a report should warn of. Raises if the clips are not pictures."""
        if video := [clip.name for clip in clips if not clip.is_picture]:
            raise SaabError(
                f"{self.label} has no column `clip`, and so is a mean curve over pictures, but {some(video)} is video; "
                "give points for each clip"
            )
        if len(self.points) < FULL_CURVE:
            yield f"{self.label} has only {len(self.points)} points, and a BD figure wants {FULL_CURVE}"
        if len({frozenset(key for key in scores if scores[key] is not None) for _, scores in self.points}) > 1:
            yield f"{self.label}: some points lack a metric, and are left out of its curve"
        sides = [{clip.format.width, clip.format.height} for clip in clips]
        if "kodak" in f"{self.path.name} {self.source}".lower() and sides != [KODAK_SIDES] * KODAK_PICTURES:
            yield (
                f"{self.path.name} seems to be of Kodak's {KODAK_PICTURES} pictures, and these {len(clips)} are not "
                "that set, so the figures against it mean nothing"
            )


def published_curve(label: str, path: Path, records: list[Record]) -> Published:
    if len(records) < MIN_POINTS:
        raise SaabError(f"{label} has {len(records)} point(s), which is no curve; add its rows")
    points = []
    for record in records:
        rate = next((record.numbers[column] for column in PIXEL_RATES if column in record.numbers), None)
        if rate is None or not record.scores():
            raise SaabError(f"{record.place} has no {'quality' if rate else 'bpp'}; fill it in, or remove the row")
        points.append((rate, record.scores()))
    name = records[0].texts.get("name") or records[0].texts.get("config") or path.stem
    source = "; ".join(dict.fromkeys(record.texts["source"] for record in records if "source" in record.texts))
    return Published(label, name, path, sorted(points, key=lambda point: point[0]), source)


def read_json(path: Path) -> Published:
    """{"name": ..., "results": {"bpp": [...], "psnr-rgb": [...], "ms-ssim-rgb": [...]}}. A bare "psnr" is of RGB."""
    try:
        whole = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise SaabError(f"{path} is not JSON ({error}); correct it") from None
    results = whole.get("results", whole) if isinstance(whole, dict) else None
    lists = _json_lists(path, results if isinstance(results, dict) else {})
    if not lists.keys() & set(PIXEL_RATES) or not lists.keys() & set(QUALITIES):
        raise SaabError(f'{path} needs "results" with the lists "bpp" and "psnr-rgb", as CompressAI publishes them')
    if len({len(numbers) for numbers in lists.values()}) > 1:
        lengths = ", ".join(f"{len(numbers)} of {column}" for column, numbers in lists.items())
        raise SaabError(f"{path} has {lengths}; give each point all of them")
    meta = whole["meta"] if isinstance(whole.get("meta"), dict) else {}
    texts = {"name": whole.get("name"), "source": ", ".join(str(meta[k]) for k in ("url", "dataset") if meta.get(k))}
    texts = {key: text for key, text in texts.items() if text and isinstance(text, str)}
    rows = zip(*lists.values(), strict=True)
    records = [Record(f"{path}, point {n}", texts, dict(zip(lists, row, strict=True))) for n, row in enumerate(rows, 1)]
    return published_curve(path.name, path, records)


def _json_lists(path: Path, results: dict[str, object]) -> dict[str, list[float]]:
    lists: dict[str, list[float]] = {}
    unread = []
    has_rgb = RGB.column in map(column_of, results)
    for key, values in results.items():
        column = RGB.column if column_of(key) == "psnr" and not has_rgb else column_of(key)
        if column not in (*PIXEL_RATES, *QUALITIES):
            unread += [key] * (column not in _PASSED_OVER)
        elif column in lists:
            raise SaabError(f"{path} has {column} twice, once as {key}; remove one")
        else:
            lists[column] = [
                _json_number(path, key, column, x) for x in (values if isinstance(values, list) else [values])
            ]
    if unread and lists:
        note(f"warning: {path}: these lists are not read: {', '.join(unread)}")
    return lists


def _json_number(path: Path, key: str, column: str, value: object) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise ValueError("is not a number; correct it")
        check_number(column, float(value))
    except (ValueError, OverflowError) as error:
        raise SaabError(f"{path}: {json.dumps(value)[:40]} in {key} {error}") from None
    return float(value)
