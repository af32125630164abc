"""Tables as CSV, LaTeX, Markdown and HTML. Text stays text in each."""

import csv
import html
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median

Cell = str | float | None
Row = Mapping[str, Cell]
SUMMARY = "is_summary"  # a row that has this key is set apart
MISSING = "-"
CSV_DECIMALS = 6
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
} | {letter: "\\" + letter for letter in "&%$#_{}"}


@dataclass(frozen=True)
class Column:
    key: str  # in the rows, and the heading in CSV
    heading: str
    format: str = ""  # of its numbers; a column without one is text
    group: str = ""  # a heading over neighbouring columns

    @property
    def title(self) -> str:
        return f"{self.group}: {self.heading}" if self.group else self.heading

    def spell(self, cell: Cell) -> str:
        if cell is None:
            return MISSING if self.format else ""
        return cell if isinstance(cell, str) else format(cell, self.format)


CLASS, CLIP = Column("class", "class"), Column("clip", "clip")


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(column.key for column in self.columns)
        writer.writerows([_csv_cell(row.get(column.key)) for column in self.columns] for row in self.rows)
        return text.getvalue()

    def latex(self) -> str:
        """A tabular that needs no package."""
        spans = [rf"\multicolumn{{{count}}}{{c}}{{{_latex_text(group)}}}" for group, count in self._groups()]
        headings = [_latex_text(column.heading) for column in self.columns]
        head = [" & ".join(cells) + r" \\" for cells in (spans, headings) if cells]
        body = [" & ".join(map(_latex_text, self._cells(row))) + r" \\" for row in self.rows]
        alignment = "".join("r" if column.format else "l" for column in self.columns)
        begin = [f"% {' '.join(self.caption.split())}", rf"\begin{{tabular}}{{{alignment}}}"]
        return "\n".join([*begin, r"\hline", *head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])

    def markdown(self) -> str:
        lines = [
            [_markdown_text(column.title) for column in self.columns],
            ["--:" if column.format else "---" for column in self.columns],
            *([_markdown_text(cell) for cell in self._cells(row)] for row in self.rows),
        ]
        return f"{_markdown_text(self.caption)}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)

    def html(self) -> str:
        spans = "".join(f'<th colspan="{count}">{html.escape(group)}</th>' for group, count in self._groups())
        head = self._html_row("th", [column.heading for column in self.columns], "")
        body = "".join(self._html_row("td", self._cells(row), "summary" * (SUMMARY in row)) for row in self.rows)
        return (
            f'<p class="caption">{html.escape(self.caption)}</p><div class="scroll"><table>'
            f'<thead><tr class="groups">{spans}</tr>{head}</thead><tbody>{body}</tbody></table></div>'
        )

    def _cells(self, row: Row) -> list[str]:
        return [column.spell(row.get(column.key)) for column in self.columns]

    def _groups(self) -> list[tuple[str, int]]:
        """Each group and its width in columns, or nothing if no column has one."""
        groups: list[tuple[str, int]] = []
        for column in self.columns:
            count = groups.pop()[1] if groups and groups[-1][0] == column.group else 0
            groups.append((column.group, count + 1))
        return groups if any(group for group, _ in groups) else []

    def _html_row(self, tag: str, cells: list[str], kind: str) -> str:
        kinds = ("number" if column.format else "text" for column in self.columns)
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


def csv_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return csv_text(cell)
    return None if cell is None else round(cell, CSV_DECIMALS)


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text).replace("--", "-{}-")


def _markdown_text(text: str) -> str:
    """An underscore inside a word means nothing to Markdown, and stays."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
