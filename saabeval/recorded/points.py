"""Someone else's RD points, from a CSV file."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from pathlib import Path, PureWindowsPath

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval import FULL_CURVE
from saabeval.clips import Clip
from saabeval.curves.points import Point
from saabeval.recorded.spreadsheet import Line, decimal_mark, read_number, read_sheet

MIN_POINTS = 2
MAX_PSNR = 99.99
PSNRS = ("psnr_y", "psnr_u", "psnr_v")
TIMES = ("encode_seconds", "decode_seconds")
SETTINGS = ("qp", "bpp")
NUMBERS = (*SETTINGS, "frames", "fps", "bytes", "bits", "kbps", *PSNRS, *TIMES)
_DECIBELS = re.compile(r"\s*dB$", re.IGNORECASE)
_LISTED = 3  # names in a message
# A column's other headings, as their letters and digits
_SPELLINGS = {
    "clip": "sequence video file filename clipname",
    "config": "configuration",
    "frames": "framecount numframes",
    "fps": "framerate",
    "bytes": "sizebytes",
    "kbps": "kbits bitratekbps ratekbps bitratekbits ratekbits",
    **{f"psnr_{plane}": f"{plane}psnr psnr{plane}db {plane}psnrdb" for plane in "yuv"},
}
_OURS = ("config", "clip", "options", "kernels", "version", "psnr_yuv", *(field.name for field in fields(Point)))
_COLUMNS = {
    spelled: column
    for column in (*NUMBERS, *_OURS)
    for spelled in (column.replace("_", ""), *_SPELLINGS.get(column, "").split())
}


@dataclass(frozen=True)
class Record:
    """One row of the file."""

    place: str  # for messages
    clip: str
    numbers: dict[str, float]


@dataclass(frozen=True, eq=False)
class Recorded:
    label: str
    path: Path
    records: list[Record]

    def curve(self, clip: Clip) -> list[Point]:
        """The rows that name the clip, with or without its extension."""
        points = [_point(record, clip) for record in self.records if _names(record, clip)]
        if len(points) < MIN_POINTS:
            held = _some(record.clip for record in self.records if not _names(record, clip))
            raise SaabError(
                f"{self.label} has {len(points)} point(s) for {clip.name}{held and f', and others for {held}'}; "
                "add its rows or leave the clip out"
            )
        if len({point.setting for point in points}) < len(points):
            raise SaabError(f"{self.label} has a QP twice for {clip.name}; tell the runs apart in a column `config`")
        return sorted(points, key=lambda point: -point.bytes)

    def doubts(self, clips: list[Clip]) -> Iterator[str]:
        """What a report should warn of."""
        if unused := [record for record in self.records if not any(_names(record, clip) for clip in clips)]:
            yield f"{self.label}: {len(unused)} row(s) are not used, as they name {_some(row.clip for row in unused)}"
        for clip in clips:
            if (count := len(self.curve(clip))) < FULL_CURVE:
                yield f"{self.label} has only {count} points for {clip.name}, and a BD figure wants {FULL_CURVE}"


def read_recorded(path: Path, config: str | None) -> Recorded:
    """`config` picks rows by the column of that name."""
    return _recorded(path, config, _of_config(path, _read_lines(path), config))


def read_configs(path: Path) -> dict[str, Recorded]:
    """Every config of a file."""
    by_config: dict[str, list[Line]] = {}
    for line in _read_lines(path):
        by_config.setdefault(line.cells.get("config", ""), []).append(line)
    return {config: _recorded(path, config, lines) for config, lines in by_config.items()}


def _read_lines(path: Path) -> list[Line]:
    sheet = read_sheet(path, _column, {"clip", "qp"})
    if sheet is None or "psnr_y" not in sheet.headings or not {"bytes", "bits", "kbps"} & sheet.headings.keys():
        found = f"; it has {', '.join(sheet.headings.values())}" if sheet else ""
        raise SaabError(f"{path} needs a header with the columns clip, qp, psnr_y, and bytes or kbps{found}")
    if unknown := [heading for column, heading in sheet.headings.items() if column not in _COLUMNS.values()]:
        note(f"warning: {path}: these columns are not read: {', '.join(unknown)}")
    return list(_points_only(path, sheet.lines))


def _recorded(path: Path, config: str | None, lines: list[Line]) -> Recorded:
    decimal = decimal_mark(line.cells.get(column, "") for line in lines for column in PSNRS)
    records = [_record(f"{path}, line {line.number}", line.cells, decimal) for line in lines]
    return Recorded(path.name if config is None else f"{path.name}:{config}", path, records)


@functools.lru_cache
def _column(heading: str) -> str:
    letters = re.sub(r"[\W_]", "", heading.casefold())
    return _COLUMNS.get(letters, letters)


def _points_only(path: Path, lines: list[Line]) -> Iterator[Line]:
    """A clip or config that is left blank is that of the row above, as under a merged cell."""
    above: dict[str, str] = {}
    inherited = []
    for number, cells in lines:
        is_comment = next(iter(cells.values()), "").startswith("#") and "psnr_y" not in cells
        is_total = cells.get("clip", "").casefold().rstrip(":") in ("total", "sum", "mean", "average")
        has_digits = any(re.search(r"\d", cells.get(column, "")) for column in NUMBERS)
        if is_comment or is_total or not has_digits:
            note(f"warning: {path}, line {number} is not a point, and is passed over")
            continue
        inherited += [number] * bool(above.keys() - cells.keys())
        cells = above | cells
        above = {column: cells[column] for column in ("config", "clip") if column in cells}
        yield Line(number, cells)
    if inherited:
        note(f"warning: {path}: {len(inherited)} row(s) from line {inherited[0]} take the clip or config above them")


def _of_config(path: Path, lines: list[Line], config: str | None) -> list[Line]:
    configs = {name.casefold(): name for line in lines if (name := line.cells.get("config", ""))}
    if config is None and len(configs) <= 1:
        return lines
    if not configs:
        raise SaabError(f"{path} has no column `config`; leave out :{config}")
    if config is None or config.strip().casefold() not in configs:
        names = sorted(configs.values())
        raise SaabError(f"{path} holds the configs {', '.join(names)}; choose one, as in {path}:{names[0]}")
    if unnamed := [line.number for line in lines if "config" not in line.cells]:
        raise SaabError(f"{path}, line {unnamed[0]} has no config; fill it in")
    return [line for line in lines if line.cells["config"].casefold() == config.strip().casefold()]


def _record(place: str, cells: dict[str, str], decimal: str | None) -> Record:
    for needed in (("clip",), SETTINGS, ("bytes", "bits", "kbps")):
        if not cells.keys() & set(needed):
            raise SaabError(f"{place} has no {' or '.join(needed)}; fill it in, or remove the row")
    numbers = {}
    for column in (column for column in NUMBERS if column in cells):
        try:
            text = _DECIBELS.sub("", cells[column]) if column in PSNRS else cells[column]
            numbers[column] = number = read_number(text, decimal)
            _check(column, number)
        except ValueError as error:
            raise SaabError(f'{place}: {column} "{cells[column]}" {error}') from None
    return Record(place, cells["clip"], numbers)


def _check(column: str, number: float) -> None:
    if column in ("frames", "bytes", "bits") and not number.is_integer():
        raise ValueError("is not a whole number; correct it")
    if column in ("frames", "fps", "bytes", "bits", "kbps") and not 0 < number < math.inf:
        raise ValueError("must be positive; correct it")
    if column in (*PSNRS, *TIMES) and number < 0:
        raise ValueError("is negative; correct it")


def _names(record: Record, clip: Clip) -> bool:
    name = unicodedata.normalize("NFC", clip.name).casefold()
    return PureWindowsPath(record.clip).name.casefold() in (name, Path(name).stem)


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_LISTED]) + f" and {len(distinct) - _LISTED} more" * (len(distinct) > _LISTED)


def _point(record: Record, clip: Clip) -> Point:
    """HM writes 999.99 for an exact plane."""
    numbers = record.numbers
    _check_frames(record, clip)
    qp = numbers.get("qp")
    y, u, v = (psnr if (psnr := numbers.get(column, MAX_PSNR)) < MAX_PSNR else None for column in PSNRS)
    encoding, decoding = (numbers.get(column) or None for column in TIMES)
    whole_qp = int(qp) if qp is not None and qp.is_integer() else qp
    bpp = numbers["bpp"] if qp is None else None
    return Point(whole_qp, clip.count, _bytes(record, clip), y, u, v, encoding, decoding, bpp=bpp)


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
    if "fps" not in numbers and not clip.states_fps():
        raise SaabError(f"{record.place} is in kbps, and {clip.name} does not state its frame rate; give --fps R")
    return max(round(numbers["kbps"] * 1000 / 8 * clip.count / numbers.get("fps", float(clip.format.fps))), 1)
