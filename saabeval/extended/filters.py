"""Sheets of the learned loop filters: a diamond of weights for each direction and strength."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from saabcodec.extended.filters.alf import DIAMOND, TAPS, WEIGHT_SHIFT
from saabcodec.extended.filters.alf_classes import COHERENCES, DENSITIES, DIRECTIONS, STRENGTHS
from saabcodec.extended.layouts import FILTERS
from saabcodec.kernels import KernelSet
from saabeval.extended.weights import BAR_INCHES, COLOURS, add_colour_bar, own_model, root_scale
from saabeval.report.plots import DPI

CHANNELS = ("luma", "chroma")
RADIUS = 3
SIDE = 2 * RADIUS + 1
TILE = SIDE + 4, SIDE + 1  # rows and columns: the diamond, the strip of other taps below it, and gaps
WEIGHT_INCHES = 0.05
LABEL, HEADING, FOOT = 16, 14, 5  # in weights
PEAK = 0.25
OTHER_TAPS = {
    "luma": "outside and inside the block's upright edge; the same at its level edge",
    "chroma": "luma's curvature across, down and along both diagonals",
}


def edge_angles() -> dict[int, float]:
    """For each direction, in their order around the circle: how its edges run, from x towards y, which points down."""
    angles = {}
    for sector in range(DIRECTIONS):
        angle = math.pi * (sector + 0.5) / DIRECTIONS
        cosine, sine = -math.cos(2 * angle), -math.sin(2 * angle)  # of twice the gradient's angle
        smaller, larger = sorted((abs(cosine), abs(sine)))
        angles[8 * (sine < 0) + 4 * (cosine < 0) + 2 * (abs(cosine) > abs(sine)) + (5 * smaller > 2 * larger)] = angle
    return angles


def filter_tile(weights: np.ndarray, within_limit: bool) -> np.ndarray:
    """One class's weights as the slope that a difference meets: beyond the limit, its clipped tap no longer grows."""
    paired = len(DIAMOND) + 1  # the last pair is the sample before deblocking
    slopes = weights[0 : 2 * paired : 2] + within_limit * weights[1 : 2 * paired : 2]
    tile = np.full(TILE, np.nan)
    for (x, y), slope in zip(DIAMOND, slopes[:-1], strict=True):
        tile[RADIUS + y, RADIUS + x] = tile[RADIUS - y, RADIUS - x] = slope
    tile[SIDE + 1, :SIDE] = slopes[-1], *weights[2 * paired :]
    return tile


def filter_sheet(kernels: KernelSet, channel: str, coherence: int, density: int) -> Figure:
    """Two panels, one above the other, with a row for each strength and a column for each direction."""
    model = own_model(kernels, FILTERS[CHANNELS.index(channel)]) / (1 << WEIGHT_SHIFT)
    classes = model.reshape(DENSITIES, STRENGTHS, COHERENCES, DIRECTIONS, TAPS)[density, :, coherence]
    panel_height, across = HEADING + STRENGTHS * TILE[0], DIRECTIONS * TILE[1]
    bottom = 2 * panel_height + FOOT + BAR_INCHES / WEIGHT_INCHES
    figure = Figure(((LABEL + across) * WEIGHT_INCHES, bottom * WEIGHT_INCHES), DPI)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-LABEL, across), ylim=(bottom, 0), autoscale_on=False)
    axes.set_axis_off()
    titles = {True: "Small differences: plain + clipped weights", False: "Large differences: plain weights"}
    for number, (within_limit, title) in enumerate(titles.items()):
        top = number * panel_height
        axes.text(0, top + 4, f"{title}. {channel.title()}, coherence {coherence}, density {density}.", fontsize=9)
        _draw_panel(axes, top + HEADING, classes, within_limit)
    strips = f"Strips: before deblocking, the sample and its neighbours across and down;\n{OTHER_TAPS[channel]}."
    axes.text(0, 2 * panel_height, strips, fontsize=8, va="top")
    add_colour_bar(figure, PEAK)
    return figure


def _draw_panel(axes: Axes, top: int, classes: np.ndarray, within_limit: bool) -> None:
    angles = edge_angles()
    tiles = np.block([[filter_tile(row[direction], within_limit) for direction in angles] for row in classes])
    place = 0, tiles.shape[1], top + len(tiles), top
    axes.imshow(COLOURS(root_scale(PEAK)(np.ma.masked_invalid(tiles))), extent=place, interpolation="nearest")
    for column, angle in enumerate(angles.values()):
        reach = np.array([-RADIUS, RADIUS])
        middle = column * TILE[1] + SIDE / 2, top - RADIUS - 1.5
        axes.plot(middle[0] + reach * math.cos(angle), middle[1] + reach * math.sin(angle), "k", linewidth=1)
    labels = {-RADIUS - 1.5: "edge"} | {row * TILE[0] + SIDE / 2: f"strength {row}" for row in range(STRENGTHS)}
    for down, label in labels.items():
        axes.text(-2, top + down, label, ha="right", va="center", fontsize=8)
