"""A folder of results: report.html, which holds everything, and each table and plot as files of its own."""

import base64
import html
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from saabcodec.io.command import note
from saabcodec.io.output import atomic_output
from saabeval.report.plots import pdf, png
from saabeval.report.tables import Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: white; max-width: 76rem;
       margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d0d7de; }
p, li { max-width: 56rem; overflow-wrap: anywhere; }
nav ul { columns: 2; list-style: none; padding: 0; }
img { max-width: 100%; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 8px; white-space: nowrap; border-bottom: 1px solid #e4e8ec; }
thead { background: #f3f5f7; }
th { white-space: normal; vertical-align: bottom; }
.groups th { border-left: 2px solid white; }
.text { text-align: left; }
.number { text-align: right; }
.summary { font-weight: 600; background: #f8f9fb; }
.scroll { overflow-x: auto; }
.caption { color: #57606a; margin: 1.5rem 0 0.3rem; }
.warnings { background: #fff8e1; padding: 0.5rem 2rem; }
"""


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(path) as file:
        file.write(data)


def write_table(folder: Path, table: Table) -> None:
    for suffix, text in (("csv", table.csv()), ("tex", table.latex()), ("md", table.markdown())):
        write_text(folder / f"{table.name}.{suffix}", text)


class Report:
    """Tables and plots are written as they are added, and the page by `finish`."""

    def __init__(self, folder: Path, title: str, *introduction: str) -> None:
        self.folder, self._title = folder, html.escape(title)
        self._introduction = [f"<p>{html.escape(text)}</p>" for text in introduction]
        self._headings: list[str] = []
        self._parts: list[str] = []
        self.warnings: list[str] = []

    def section(self, heading: str, *paragraphs: str) -> None:
        self._parts.append(f'<h2 id="part-{len(self._headings)}">{html.escape(heading)}</h2>')
        self._headings.append(html.escape(heading))
        for text in paragraphs:
            self.paragraph(text)

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{html.escape(text)}</p>")

    def table(self, table: Table) -> None:
        self._parts.append(table.html())
        write_table(self.folder / "tables", table)

    def plot(
        self, name: str, caption: str, figure: Figure, photograph: bool = False, pages: Iterable[Figure] | None = None
    ) -> None:
        """`pages` take the figure's place in the PDF."""
        data, caption = png(figure, photograph), html.escape(caption)
        write_bytes(self.folder / "plots" / f"{name}.png", data)
        write_bytes(self.folder / "plots" / f"{name}.pdf", pdf([figure] if pages is None else pages))
        source = f"data:image/png;base64,{base64.b64encode(data).decode()}"
        self._parts.append(f'<p class="caption">{caption}</p><img alt="{caption}" src="{source}">')

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            note(f"warning: {message}")

    def finish(self) -> None:
        links = "".join(f'<li><a href="#part-{n}">{heading}</a></li>' for n, heading in enumerate(self._headings))
        warnings = "".join(f"<li>{html.escape(message)}</li>" for message in self.warnings)
        page = [
            '<!doctype html>\n<html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{self._title}</title><style>{_STYLE}</style><h1>{self._title}</h1>",
            *self._introduction,
            f"<nav><ul>{links}</ul></nav>",
            f'<ul class="warnings">{warnings}</ul>' if warnings else "",
            *self._parts,
            "</html>\n",
        ]
        write_text(self.folder / "report.html", "\n".join(page))
        note(f"wrote {self.folder / 'report.html'}")
