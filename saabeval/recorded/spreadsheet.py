"""Tables of text and numbers, as spreadsheets and people save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from saabcodec.errors import SaabError

SEPARATORS = ",;\t| "
LEGACY_ENCODING = "cp1252"  # of text that is not Unicode
_MARKS = (  # UTF-32's first, since UTF-16's is the start of it
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "none"}
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?P<fraction>(?!\1)[.,]\d*)?")


class Line(NamedTuple):
    number: int  # in the file, from 1
    cells: dict[str, str]  # by column; blank ones are left out


class Sheet(NamedTuple):
    headings: dict[str, str]  # each column's, as the file spells it
    lines: list[Line]


def read_sheet(path: Path, column_of: Callable[[str], str], is_header: Callable[[set[str]], bool]) -> Sheet | None:
    """The rows below the first line whose columns `is_header` accepts, or None if there is none.

    `column_of` gives a heading's column. What stands above the header is a title.
    """
    text = read_text(path)
    for separator in SEPARATORS:
        rows = _rows(text, separator, path)
        for _, cells in rows:
            if is_header(set(map(column_of, cells))):
                return _below_header(path, cells, rows, column_of)
    return None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The one mark in cells whose numbers are under a thousand, if they agree."""
    marks = {mark for cell in cells for mark in ".," if mark in cell}
    return marks.pop() if len(marks) == 1 else None


def read_number(cell: str, decimal: str | None) -> float:
    """`decimal` is the file's decimal mark, which settles what 1,234 is. A ValueError says what is wrong."""
    text = _SPACE_IN_NUMBER.sub("", unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-"))
    if grouped := _THOUSANDS.fullmatch(text):
        mark = grouped[1]
        could_be_decimal = text.count(mark) == 1 and not grouped["fraction"]
        if could_be_decimal and decimal is None:
            raise ValueError("could have thousands or decimals; write it without a thousands mark")
        if not could_be_decimal or mark != decimal:
            text = text.replace(mark, "")
    text = text.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError("is not a number; correct it")
    return float(text)


def read_text(path: Path) -> str:
    """In whatever encoding, without invisible marks."""
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise SaabError(f"{path} is a workbook, not text; save the sheet as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise SaabError(f"{path} is not whole {encoding.upper()} text; save it again as CSV") from None
        text = data.decode(LEGACY_ENCODING, errors="replace")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\0", ""))


def _rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(
        map(str.strip, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield reader.line_num, [_unwrapped(cell.strip()) for cell in cells]
    except csv.Error as error:
        raise SaabError(f"{path}, line {reader.line_num}: {error}; save it again as CSV") from None


def _unwrapped(cell: str) -> str:
    """Spreadsheets keep text as text with ="..." or a leading apostrophe."""
    wrapped = re.fullmatch(r"""="(.*)"|'(.*)'|'(.*)""", cell, re.DOTALL)
    return wrapped[wrapped.lastindex or 0].strip() if wrapped else cell


def _below_header(
    path: Path, header: list[str], rows: Iterable[tuple[int, list[str]]], column_of: Callable[[str], str]
) -> Sheet:
    columns = [column_of(heading) for heading in header]
    headings: dict[str, str] = {}
    for column, heading in zip(columns, header, strict=True):
        if column and column in headings:
            raise SaabError(f'{path}: the columns "{headings[column]}" and "{heading}" mean the same; remove one')
        headings[column] = heading
    headings.pop("", None)
    lines = []
    for number, cells in rows:
        if not any(cells) or cells == header:  # files that were joined repeat the header
            continue
        unheaded = [cell for index, cell in enumerate(cells) if cell and not any(header[index:])]
        if unheaded:
            raise SaabError(
                f"{path}, line {number} has more cells than the header; quote any cell that holds the separator"
            )
        found = {column: cell for column, cell in zip(columns, cells, strict=False) if cell.lower() not in _BLANKS}
        lines.append(Line(number, found))
    return Sheet(headings, lines)
