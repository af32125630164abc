"""What the plots share, and the RD plot."""

import io
import itertools
import math
import warnings
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from saabeval.clips import Clip
from saabeval.curves.points import Point

DPI = 100
PANEL_INCHES = (3.9, 3.0)
PLOT_INCHES = (7.5, 4.2)
MARKERS = "os^dvP"
PALETTE_COLOURS = 256
TITLE_LETTERS = 44


def new_plot(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure, (axes,) = new_panels(1, 1, PLOT_INCHES)
    label_axes(axes, x_label, y_label)
    return figure, axes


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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a clip's name in a script that the font lacks
        figure.savefig(full, format="png")
    if photograph:
        return full.getvalue()
    picture = Image.open(full).convert("RGB")
    picture.quantize(PALETTE_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(small, "png")
    return small.getvalue()


def rd_plot(curves: Mapping[str, Mapping[Clip, list[Point]]], clips: list[Clip]) -> Figure:
    """Luma PSNR against rate: a panel for each clip, and in it a line for each label."""
    figure, panels = new_panels(len(clips), 3, PLOT_INCHES if len(clips) == 1 else PANEL_INCHES)
    for axes, clip in zip(panels, clips, strict=True):
        for (label, by_clip), marker in zip(curves.items(), itertools.cycle(MARKERS)):
            rates = [point.kbps(clip) for point in by_clip[clip]]
            ratios = [point.psnr_y or math.nan for point in by_clip[clip]]
            axes.plot(rates, ratios, marker=marker, markersize=4, linewidth=1, label=literal(label))
        axes.set_title(literal(clip.name), fontsize=10)
        axes.locator_params(axis="x", nbins=5)
        label_axes(axes, "kbit/s", "Y PSNR (dB)")
        axes.legend(fontsize=8, loc="lower right")
    return figure
