"""What the plots share: their sizes, labels and files."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

DPI = 100
PANEL_INCHES = (3.9, 3.0)
PLOT_INCHES = (7.5, 4.2)
COLUMN_PLOT_INCHES = (4.4, 3.3)  # set at one column's width, its text has 8 points
COLUMN_PLOT_DPI = 160
MARKERS = "os^dvP"
PALETTE_COLOURS = 256
TITLE_LETTERS = 44


def new_plot(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure, (axes,) = new_panels(1, 1, PLOT_INCHES)
    label_axes(axes, x_label, y_label)
    return figure, axes


def column_plot(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    """For one column of a paper."""
    figure, (axes,) = new_panels(1, 1, COLUMN_PLOT_INCHES)
    figure.set_dpi(COLUMN_PLOT_DPI)
    label_axes(axes, x_label, y_label)
    return figure, axes


def legend_below(figure: Figure, columns: int = 2) -> None:
    """Of the first panel's lines, where it covers nothing."""
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=columns, frameon=False)


def new_panels(count: int, columns: int, inches: tuple[float, float] = PANEL_INCHES) -> tuple[Figure, list[Axes]]:
    """`inches` is the size of one panel."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((inches[0] * columns, inches[1] * rows), DPI, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def label_axes(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(alpha=0.3)


def literal(text: str) -> str:
    """Text that is short enough for a panel, and that matplotlib does not read as mathematics."""
    if len(text) > TITLE_LETTERS:
        text = f"{text[: TITLE_LETTERS // 2 - 2]}...{text[-(TITLE_LETTERS // 2 - 1) :]}"
    return text.replace("$", r"\$")


def png(figure: Figure, photograph: bool = False) -> bytes:
    """A palette takes a third of the bytes, but would put bands in a photograph."""
    full, small = io.BytesIO(), io.BytesIO()
    with _missing_glyphs_allowed():
        figure.savefig(full, format="png")
    if photograph:
        return full.getvalue()
    picture = Image.open(full).convert("RGB")
    picture.quantize(PALETTE_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue()


def pdf(pages: Iterable[Figure]) -> bytes:
    """With TrueType fonts embedded, since publishers refuse Type 3, and with no date, so that it is repeatable."""
    file = io.BytesIO()
    with _missing_glyphs_allowed(), rc_context({"pdf.fonttype": 42}):
        with PdfPages(file, metadata={"CreationDate": None}) as document:
            for figure in pages:
                document.savefig(figure)
    return file.getvalue()


@contextmanager
def _missing_glyphs_allowed() -> Iterator[None]:
    """A clip's name may be in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
