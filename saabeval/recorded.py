"""Someone else's RD points, from a CSV file."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from saabcodec.errors import SaabError
from saabenc.summary import MAX_PSNR
from saabeval.clips import Clip
from saabeval.measure import Point
from saabeval.tables import csv_text

MIN_POINTS = 2
Row = dict[str, str]


@dataclass(frozen=True, eq=False)
class Recorded:
    label: str
    path: Path
    rows: list[Row]

    def curve(self, clip: Clip) -> list[Point]:
        """The rows that name the clip, with or without its extension."""
        names = {clip.name, Path(clip.name).stem}
        rows = [row for row in self.rows if row["clip"] in names | set(map(csv_text, names))]
        if len(rows) < MIN_POINTS:
            raise SaabError(
                f"{self.label} has {len(rows)} point(s) for {clip.name}; add its rows or leave the clip out"
            )
        try:
            points = sorted((self._point(row, clip) for row in rows), key=lambda point: point.qp)
        except (ValueError, OverflowError) as error:
            raise SaabError(f"{self.label}: a row of {clip.name} has a bad number ({error}); correct it") from None
        if len({point.qp for point in points}) < len(points):
            raise SaabError(f"{self.label} has a QP twice for {clip.name}; tell the runs apart in a column `config`")
        return points

    def _point(self, row: Row, clip: Clip) -> Point:
        if row.get("frames") and int(row["frames"]) != clip.count:
            raise SaabError(f"{self.label} has {row['frames']} frame(s) of {clip.name}; give --frames {row['frames']}")
        if not row.get("frames") and clip.count > 1 and not clip.reading.get("frames"):
            raise SaabError(f"{self.label} does not say how many frames of {clip.name} it covers; give --frames N")
        bytes_per_kbps = 1000 / 8 * clip.count / float(clip.format.fps)
        size = float(row["bytes"]) if row.get("bytes") else float(row.get("kbps", "")) * bytes_per_kbps
        if not 0 < size < math.inf:
            raise ValueError("a rate must be positive")
        y, u, v = (_psnr(row.get(f"psnr_{plane}")) for plane in "yuv")
        encoding, decoding = (float(row.get(f"{step}_seconds") or 0) or None for step in ("encode", "decode"))
        return Point(int(row["qp"]), clip.count, size, y, u, v, encoding, decoding)


def read_recorded(path: Path, config: str | None) -> Recorded:
    """`config` picks rows by the column of that name."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.DictReader(file, restval="", skipinitialspace=True)
            columns, rows = set(reader.fieldnames or ()), list(reader)
    except (UnicodeDecodeError, csv.Error):
        raise SaabError(f"{path} is not CSV text; save it as UTF-8 with commas") from None
    if not {"clip", "qp", "psnr_y"} <= columns or not {"bytes", "kbps"} & columns:
        raise SaabError(f"{path} needs a header with the columns clip, qp, psnr_y, and bytes or kbps")
    configs = sorted({row["config"] for row in rows}) if "config" in columns else []
    if config is not None and not configs:
        raise SaabError(f"{path} has no column `config`; leave out :{config}")
    if config not in configs and (config is not None or len(configs) > 1):
        raise SaabError(f"{path} holds the configs {', '.join(configs)}; choose one, as in {path}:{configs[0]}")
    if config is None:
        return Recorded(path.name, path, rows)
    return Recorded(f"{path.name}:{config}", path, [row for row in rows if row["config"] == config])


def _psnr(text: str | None) -> float | None:
    """HM writes 999.99 for an exact plane."""
    return float(text) if text and float(text) < MAX_PSNR else None
