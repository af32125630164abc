"""Quality against rate, drawn for one column of a paper, and so that it reads in grey too."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from saabcodec.bd import rates_at
from saabeval.clips import Clip
from saabeval.curves.bd import Curve, Span, curve_of
from saabeval.curves.points import Curves
from saabeval.metrics.scoring import plane_name
from saabeval.metrics.table import Metric, Y
from saabeval.report.plots import DPI, label_axes, literal

COLUMN_INCHES = 3.45  # IEEE's is 3.5
PANEL_INCHES = 2.6  # of height
# Around a panel's axes, in inches. A layout engine would take most of a report's time.
LEFT, BELOW, RIGHT, ABOVE = 0.5, 0.42, 0.2, 0.06
TITLE_INCHES = 0.17
FONT_POINTS = 8
LINE_INCHES = 1.45 * FONT_POINTS / 72  # of the legend
LEGEND_LETTERS = 48  # in a line of one column's width
KEY_LETTERS = 7  # the room that a line's sample takes there
PANELS_ACROSS = 3
SCREEN_SCALE = 1.25  # of the PNG over the page
MOST_MARKERS = 14  # on one curve
MARGIN = 0.06  # of the axes, around what they must show
BITS_A_PIXEL = "Rate (bits per pixel)"
# After black, which only the first line has. They are Okabe and Ito's, for readers with any colour vision.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_MARKERS = "os^DvP<X>*ph"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))


@dataclass(frozen=True)
class Line:
    name: str
    curve: Curve
    number: int  # picks its look, which then stays the same in every plot
    is_published: bool = False  # it is drawn thin and hollow, and may run out of view


def rd_plot(curves: Mapping[str, Curves], clips: Sequence[Clip], metric: Metric = Y) -> Figure:
    """A panel for each clip, and in it a line for each name."""
    across = min(len(clips), PANELS_ACROSS)
    down, names = math.ceil(len(clips) / across), list(curves)
    figure = _figure(across, down, [Line(name, (), number) for number, name in enumerate(names)])
    for place, clip in enumerate(clips):
        axes = _panel(figure, *divmod(place, across), TITLE_INCHES)
        for number, (name, by_clip) in enumerate(curves.items()):
            rates = ((p.bits_per_pixel(clip) if clip.is_picture else p.kbps(clip), p.scores) for p in by_clip[clip])
            _draw(axes, Line(name, curve_of(rates, metric), number))
        axes.set_title(literal(clip.name), fontsize=FONT_POINTS, y=1)
        quality = metric.axis.replace(metric.heading, plane_name(metric, clip))
        _label(axes, BITS_A_PIXEL if clip.is_picture else "Rate (kbit/s)", quality)
    return figure


def rd_pages(curves: Mapping[str, Curves], clips: Sequence[Clip], metric: Metric = Y) -> Iterator[Figure]:
    """The panels of `rd_plot`, each alone."""
    return (rd_plot(curves, [clip], metric) for clip in clips)


def mean_plot(lines: Sequence[Line], metric: Metric, span: Span | None) -> Figure:
    """Mean curves. The view is that of the measured ones, or of `span`, since published ones often reach far beyond."""
    figure = _figure(1, 1, lines)
    figure.set_dpi(2 * figure.dpi)
    axes = _panel(figure, 0, 0)
    for line in lines:
        _draw(axes, line)
    _label(axes, BITS_A_PIXEL, metric.axis)
    measured = [_known(line.curve) for line in lines if not line.is_published]
    if (span or any(line.is_published for line in lines)) and (points := [p for p in measured if p.shape[1] > 1]):
        low, high = span or (min(p[1].min() for p in points), max(p[1].max() for p in points))
        every = [p for line in lines if (p := _known(line.curve)).shape[1] > 1]
        left = min(np.interp(low, p[1], p[0]) for p in every)
        right = max(np.interp(high, p[1], p[0]) for p in points)
        if left < right:
            axes.set_xlim(max(left - MARGIN * (right - left), 0), right + 3 * MARGIN * (right - left))
            axes.set_ylim(low - MARGIN * (high - low), high + MARGIN * (high - low))
    return figure


def _figure(across: int, down: int, lines: Sequence[Line]) -> Figure:
    """With the legend below all axes, where it covers nothing, and room for it."""
    room = across * LEGEND_LETTERS + KEY_LETTERS
    names = [textwrap.wrap(line.name, room - KEY_LETTERS, max_lines=3, placeholder=" ...") or [""] for line in lines]
    widest = max(len(part) for name in names for part in name) + KEY_LETTERS
    columns = max(1, min(room // widest, len(lines)))
    rows = math.ceil(len(lines) / columns) * max(map(len, names)) if columns > 1 else sum(map(len, names))
    inches = across * COLUMN_INCHES, down * PANEL_INCHES + rows * LINE_INCHES + 0.1
    figure = Figure(inches, DPI * SCREEN_SCALE)
    legend = figure.legend(
        [Line2D([], [], **_style(line)) for line in lines],
        [str(number) for number in range(len(lines))],  # it would drop a name that starts with an underscore
        loc="lower center",
        ncols=columns,
        fontsize=FONT_POINTS,
        frameon=False,
        handlelength=2.6,
        handletextpad=0.5,
        columnspacing=1.0,
        labelspacing=0.35,
        borderpad=0,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text="\n".join(name), parse_math=False)
    return figure


def _panel(figure: Figure, row: int, column: int, title_inches: float = 0) -> Axes:
    across, down = figure.get_size_inches()
    left, bottom = column * COLUMN_INCHES + LEFT, down - (row + 1) * PANEL_INCHES + BELOW
    width, height = COLUMN_INCHES - LEFT - RIGHT, PANEL_INCHES - BELOW - ABOVE - title_inches
    return figure.add_axes((left / across, bottom / down, width / across, height / down))


def _draw(axes: Axes, line: Line) -> None:
    """Between its points, a curve is drawn as the BD-rate takes it."""
    points, style = _known(line.curve), _style(line)
    rates, qualities = points
    if len(rates) > 1 and (np.diff(points) > 0).all():
        qualities = np.linspace(qualities[0], qualities[-1], 200)
        rates = rates_at(points, qualities)
    axes.plot(rates, qualities, **style)[0].set_marker("")
    axes.plot(*points[:, :: math.ceil(points.shape[1] / MOST_MARKERS) or 1], **style)[0].set_linestyle("")


def _style(line: Line) -> dict[str, Any]:
    number = line.number
    colour = _COLOURS[(number - 1) % len(_COLOURS)] if number else "black"
    return {
        "color": colour,
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "linewidth": 0.8 if line.is_published else 1.2,
        "zorder": 2 if line.is_published else 3,
        "markersize": 3.8,
        "markeredgewidth": 0.7,
        "markerfacecolor": "white" if line.is_published else colour,
    }


def _known(curve: Curve) -> np.ndarray:
    """Rates and qualities, as two rows, by rising rate."""
    return np.array(sorted({point for point in curve if point[1] is not None}), float).reshape(-1, 2).T


def _label(axes: Axes, x_label: str, y_label: str) -> None:
    label_axes(axes, x_label, y_label)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=FONT_POINTS)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set_fontsize(FONT_POINTS)
