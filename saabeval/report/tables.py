"""Tables as CSV, LaTeX, Markdown and HTML. Text stays text in each."""

import csv
import html
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Literal

from saabeval.report.latex import CLOSING, OPENING, latex_text

Cell = str | float | None
Row = Mapping[str, Cell]
SUMMARY = "is_summary"  # a row that has this key is set apart
MISSING = "-"
CSV_DECIMALS = 6
_NUMBERS = re.compile(r"[-+\d.,\[\] ]+")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Column:
    key: str  # in the rows, and the heading in CSV
    heading: str
    format: str = ""  # of its numbers; a column without one is text
    group: str = ""  # a heading over neighbouring columns
    only: Literal["data", "display"] | None = None  # in CSV and JSON alone, or in the other forms alone

    @property
    def title(self) -> str:
        return f"{self.group}: {self.heading}" if self.group else self.heading

    def spell(self, cell: Cell) -> str:
        if cell is None:
            return MISSING if self.format else ""
        if isinstance(cell, str):
            return one_line(cell)
        return format(cell, self.format if cell else self.format.lstrip("+"))


CLASS, CLIP = Column("class", "class"), Column("clip", "clip")


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    footer: Sequence[Row] = ()  # rows that are displayed last, and are no data

    def records(self) -> list[dict[str, Cell]]:
        """The rows as data."""
        return [{column.key: row.get(column.key) for column in self._data} for row in self.rows]

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(column.key for column in self._data)
        writer.writerows(map(_csv_cell, record.values()) for record in self.records())
        return text.getvalue()

    def latex(self) -> str:
        """A tabular that needs no package. It can be input, or compiled alone."""
        spans = [rf"\multicolumn{{{count}}}{{c}}{{{latex_text(one_line(group))}}}" for group, count in self._groups()]
        headings = [latex_text(one_line(column.heading)) for column in self._shown]
        head = [" & ".join(cells) + r" \\" for cells in (spans, headings) if cells]
        body, was_summary = [], None
        for row in self._all_rows:
            body += [r"\hline"] * (was_summary is not (SUMMARY in row))
            body.append(" & ".join(_latex_cell(column, row.get(column.key)) for column in self._shown) + r" \\")
            was_summary = SUMMARY in row
        alignment = "".join("r" if column.format else "l" for column in self._shown)
        begin = [f"% {one_line(self.caption)}", OPENING, rf"\begin{{tabular}}{{{alignment}}}"]
        return "\n".join([*begin, r"\hline", *head, *body, r"\hline", r"\end{tabular}%", CLOSING, ""])

    def markdown(self) -> str:
        lines = [
            [_markdown_text(column.title) for column in self._shown],
            ["--:" if column.format else "---" for column in self._shown],
            *(
                [cell if _NUMBERS.fullmatch(cell) else _markdown_text(cell) for cell in self._cells(row)]
                for row in self._all_rows
            ),
        ]
        return f"{_markdown_text(self.caption)}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def html(self) -> str:
        spans = "".join(f'<th colspan="{count}">{html.escape(group)}</th>' for group, count in self._groups())
        head = self._html_row("th", [column.heading for column in self._shown], "")
        body = "".join(self._html_row("td", self._cells(row), "summary" * (SUMMARY in row)) for row in self._all_rows)
        return (
            f'<p class="caption">{html.escape(self.caption)}</p><div class="scroll"><table>'
            f'<thead><tr class="groups">{spans}</tr>{head}</thead><tbody>{body}</tbody></table></div>'
        )

    @property
    def _data(self) -> list[Column]:
        return [column for column in self.columns if column.only != "display"]

    @property
    def _shown(self) -> list[Column]:
        return [column for column in self.columns if column.only != "data"]

    @property
    def _all_rows(self) -> list[Row]:
        return [*self.rows, *self.footer]

    def _cells(self, row: Row) -> list[str]:
        return [column.spell(row.get(column.key)) for column in self._shown]

    def _groups(self) -> list[tuple[str, int]]:
        """Each group and its width in columns, or nothing if no column has one."""
        groups: list[tuple[str, int]] = []
        for column in self._shown:
            count = groups.pop()[1] if groups and groups[-1][0] == column.group else 0
            groups.append((column.group, count + 1))
        return groups if any(group for group, _ in groups) else []

    def _html_row(self, tag: str, cells: list[str], kind: str) -> str:
        kinds = ("number" if column.format else "text" for column in self._shown)
        spelled = (f'<{tag} class="{k}">{html.escape(cell)}</{tag}>' for k, cell in zip(kinds, cells, strict=True))
        return f'<tr class="{kind}">{"".join(spelled)}</tr>\n'


def mean_row(rows: Sequence[Row], **labels: Cell) -> Row:
    """Each column's mean, over the rows that have a number there."""
    return summary_row({key: fmean(values) for key, values in _numbers(rows).items()}, **labels)


def median_row(rows: Sequence[Row], **labels: Cell) -> Row:
    return summary_row({key: median(values) for key, values in _numbers(rows).items()}, **labels)


def _numbers(rows: Sequence[Row]) -> dict[str, list[float]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    numbers = {key: [cell for row in rows if isinstance(cell := row.get(key), int | float)] for key in keys}
    return {key: values for key, values in numbers.items() if values}


def summary_row(cells: Row, **labels: Cell) -> Row:
    return {**cells, **labels, SUMMARY: "yes"}


def one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def csv_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return csv_text(cell)
    return None if cell is None else round(cell, CSV_DECIMALS)


def _latex_cell(column: Column, cell: Cell) -> str:
    """Numbers are set as mathematics, for a true minus sign."""
    text = column.spell(cell)
    if not column.format:
        return latex_text(text)
    return "--" if cell is None else f"${text}$" if _NUMBERS.fullmatch(text) else latex_text(text)


def _markdown_text(text: str) -> str:
    """An underscore inside a word means nothing to Markdown, and stays."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))
