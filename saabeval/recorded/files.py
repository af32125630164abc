"""Opening a file of points: which kind it is, which of its rows are points, and which belong to a config."""

import re
from collections.abc import Iterator
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.command import note
from saabeval.recorded.columns import NUMBERS, PIXEL_RATES, QUALITIES, SIZES, column_of, is_known, read_records
from saabeval.recorded.points import Recorded, recorded_points
from saabeval.recorded.published import Published, published_curve, read_json
from saabeval.recorded.spreadsheet import Line, Sheet, read_sheet

# Headings that stand for a column only in a file that lacks it. Those for `config` hold for mean curves alone.
_STAND_INS = {"clip": ("image", "picture", "img"), "qp": ("quality", "q")}
_CURVE_NAMES = ("codec", "method", "model", "coder", "name")
_BARE_PSNRS = {"psnr", "psnrdb"}


def read_recorded(path: Path, config: str | None, several: bool = False) -> list[Recorded] | list[Published]:
    """`config` picks rows by the column of that name. Without it, `several` allows many mean curves."""
    if path.suffix.lower() == ".json":
        if config is not None:
            raise SaabError(f"{path} holds one curve; leave out :{config}")
        return [read_json(path)]
    sheet = _read(path)
    groups = _by_config(path, sheet.lines)
    if config is not None or not several or "clip" in sheet.headings:
        groups = _chosen(path, groups, config)
    label = path.name if config is None else f"{path.name}:{config}"
    if "clip" in sheet.headings:
        return [_recorded(label, path, sheet, lines) for lines in groups.values()]
    return [
        published_curve(f"{path.name}:{name}" if name else path.name, path, read_records(str(path), lines))
        for name, lines in groups.items()
    ]


def read_configs(path: Path) -> dict[str, Recorded]:
    """Every config of a file that has points for single clips."""
    sheet = _read(path)
    groups = _by_config(path, sheet.lines)
    return {name: _recorded(f"{path.name}:{name}", path, sheet, lines) for name, lines in groups.items()}


def _recorded(label: str, path: Path, sheet: Sheet, lines: list[Line]) -> Recorded:
    """Our own points.csv named no peak while that was 2^depth - 1."""
    has_full_peak = {"options", "luma_blocks"} <= sheet.headings.keys() and "psnr_peak" not in sheet.headings
    return recorded_points(label, path, read_records(str(path), lines), "full" if has_full_peak else None)


def _read(path: Path) -> Sheet:
    sheet = read_sheet(path, column_of, _is_header)
    if sheet is not None:
        sheet = _with_stand_ins(sheet, _STAND_INS)
        sheet = sheet if "clip" in sheet.headings else _with_stand_ins(sheet, {"config": _CURVE_NAMES})
    columns = set(sheet.headings if sheet else ())
    if columns & _BARE_PSNRS and not columns & set(QUALITIES):
        raise SaabError(f"{path} does not say what its PSNR is of; head that column psnr_rgb or psnr_y")
    if sheet is None or not columns & set(QUALITIES) or not columns & {*SIZES, *PIXEL_RATES}:
        found = f"; it has {', '.join(sheet.headings.values())}" if sheet else ""
        raise SaabError(
            f"{path} needs a header with the columns clip, qp, psnr_y, and bytes or kbps, "
            f"or for a mean curve bpp and psnr_rgb{found}"
        )
    if unknown := [heading for column, heading in sheet.headings.items() if not is_known(column)]:
        note(f"warning: {path}: these columns are not read: {', '.join(unknown)}")
    return Sheet(sheet.headings, list(_points_only(path, sheet.lines)))


def _is_header(columns: set[str]) -> bool:
    has_clip, has_qp = (bool(columns & {column, *others}) for column, others in _STAND_INS.items())
    return (has_clip and has_qp) or bool(columns & set(PIXEL_RATES) and columns & {*QUALITIES, *_BARE_PSNRS})


def _with_stand_ins(sheet: Sheet, stand_ins: dict[str, tuple[str, ...]]) -> Sheet:
    found = {
        next((column for column in (wanted, *others) if column in sheet.headings), wanted): wanted
        for wanted, others in stand_ins.items()
    }

    def renamed(cells: dict[str, str]) -> dict[str, str]:
        return {found.get(column, column): cell for column, cell in cells.items()}

    return Sheet(renamed(sheet.headings), [Line(number, renamed(cells)) for number, cells in sheet.lines])


def _points_only(path: Path, lines: list[Line]) -> Iterator[Line]:
    """A clip or config that is left blank is that of the row above, as under a merged cell."""
    above: dict[str, str] = {}
    inherited = []
    for number, cells in lines:
        is_comment = next(iter(cells.values()), "").startswith("#") and not cells.keys() & set(QUALITIES)
        title = cells.get("clip") or cells.get("config", "")
        is_total = title.casefold().rstrip(":") in ("total", "sum", "mean", "average")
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


def _by_config(path: Path, lines: list[Line]) -> dict[str, list[Line]]:
    """Letter case does not tell configs apart."""
    spelled: dict[str, str] = {}
    groups: dict[str, list[Line]] = {}
    for line in lines:
        name = line.cells.get("config", "")
        groups.setdefault(spelled.setdefault(name.casefold(), name), []).append(line)
    if "" in groups and len(groups) > 1:
        raise SaabError(f"{path}, line {groups[''][0].number} has no config; fill it in")
    return groups or {"": []}


def _chosen(path: Path, groups: dict[str, list[Line]], config: str | None) -> dict[str, list[Line]]:
    if config is None and len(groups) == 1:
        return groups
    if "" in groups:
        raise SaabError(f"{path} has no column `config`; leave out :{config}")
    chosen = {name: lines for name, lines in groups.items() if name.casefold() == (config or "").strip().casefold()}
    if not chosen:
        names = sorted(groups)
        raise SaabError(f"{path} holds the configs {', '.join(names)}; choose one, as in {path}:{names[0]}")
    return chosen
