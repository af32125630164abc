"""Sheets of the learned predictors, beside the conventional modes.

The weights are measured on the codec's own prediction, by moving one reference at a time. So they include the base that
is taken off the features, and in a large block the conventional prediction under the correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from saabcodec.extended.predict.mip import (
    LOG2_CORRECTION,
    Predictors,
    model_name,
    predict,
    predictor_table,
    set_mip_inputs,
)
from saabcodec.extended.predict.references import BEFORE, LINE, LINES, References
from saabcodec.extended.shapes import (
    DC,
    LOG2_SMALL,
    MAX_AREA,
    ORIENTED_SHAPES,
    PLANAR,
    SHAPE_COUNT,
    SHAPES,
    is_transposed,
)
from saabcodec.kernels import KernelSet
from saabcodec.native import interpreted, ndarray, pointer
from saabeval.extended.weights import BAR_INCHES, COLOURS, add_colour_bar, own_model, root_scale
from saabeval.report.plots import DPI

CANONICAL_SIZES = [(1 << width, 1 << height) for width, height in SHAPES]
SIZES = [(1 << width, 1 << height) for width, height in ORIENTED_SHAPES]
SQUARE_MODES = (PLANAR, DC, 34, 42, 50, 58, 66)  # the other angles are mirror images of these
RECTANGLE_MODES = (PLANAR, DC, 2, 18, 26, 34, 42, 50, 58, 66)
DEPTH, LEVEL, PROBE = 12, 2048, 512  # a reference moves so far up and down: weights up to 4 are not clipped
PEAK = 1.0
CELL_INCHES, LABEL_INCHES, TITLE_INCHES = 1.3, 0.8, 0.85
GAP = 0.12  # between cells, in their longer side
COLUMNS = (*("conventional", "learned") * 3, "difference")
HEADINGS = {0: "weights for a near sample", 2: "weights for the last sample", 4: "the block's response to a reference"}
Box = tuple[int, int, int, int]  # x, y, width and height, from the block's first sample


def references(width: int, height: int) -> list[Box]:
    """What a matrix has one input for: each sample of the two lines, or for a large block each run of them."""
    is_small = width * height <= 1 << LOG2_SMALL
    across, down = (1, 1) if is_small else (width >> LOG2_CORRECTION, height >> LOG2_CORRECTION)
    outside = range(-1, -1 - LINES, -1)
    top = [(x, y, across, 1) for y in outside for x in range(0, 2 * width, across)]
    left = [(x, y, 1, down) for x in outside for y in range(0, 2 * height, down)]
    return top + left + [(x, y, 1, 1) for y in outside for x in outside]


def responses(predictors: Predictors, width: int, height: int, mode: int) -> np.ndarray:
    """(reference, row, column): the weight of each of `references` in each sample of the upright block."""
    sides = width.bit_length() - 1, height.bit_length() - 1
    around, target, transposed = (
        References(),
        np.zeros(2 * MAX_AREA, np.int16),
        interpreted(is_transposed)(*sides, mode),
    )
    lines = ndarray(around.lines).reshape(2, LINES, LINE)

    def predicted(reference: Box, change: int) -> np.ndarray:
        x, y, across, down = reference
        lines[:] = LEVEL
        for side, depth, start, count, length in (0, y, x, across, width), (1, x, y, down, height):
            if depth < 0:  # a corner sample lies in a line of each side, and a line's last sample is repeated
                end = LINE if start + count == 2 * length else BEFORE + start + count
                lines[side, -1 - depth, BEFORE + start : end] += change
        set_mip_inputs(around, transposed, max(sides), min(sides))
        predict(predictors, around, *sides, mode, DEPTH, pointer(target))
        canonical = target[: width * height].reshape(min(width, height), -1).astype(float)
        return canonical.T if transposed else canonical

    swings = [predicted(each, PROBE) - predicted(each, -PROBE) for each in references(width, height)]
    return np.array(swings) / (2 * PROBE)


def learned_predictors(kernels: KernelSet) -> Predictors:
    return predictor_table({name: own_model(kernels, name) for name in map(model_name, range(SHAPE_COUNT))})


@dataclass(frozen=True)
class _Cells:
    """Draws a block with its references, on a grid whose unit is a sample."""

    axes: Axes
    width: int
    height: int

    @property
    def thickness(self) -> int:
        """Of a line of references: a large block's would be too thin to see."""
        return 1 if self.width * self.height <= 1 << LOG2_SMALL else max(self.width, self.height) >> LOG2_CORRECTION

    @property
    def pitch(self) -> np.ndarray:
        sides = 2 * np.array([self.width, self.height]) + LINES * self.thickness
        return sides + GAP * sides.max()

    def corner(self, column: int, row: int) -> np.ndarray:
        """Where the block begins."""
        return self.pitch * (column, row) + LINES * self.thickness

    def draw_weights(self, column: int, row: int, weights: np.ndarray, sample: tuple[int, int]) -> None:
        corner = self.corner(column, row)
        self._draw_frame(corner, weights)
        self.axes.plot(*(corner + sample + 0.5), "ko", markersize=3)

    def draw_response(self, column: int, row: int, response: np.ndarray, moved: int) -> None:
        left, top = corner = self.corner(column, row)
        place = left, left + self.width, top + self.height, top
        self.axes.imshow(response, COLOURS, root_scale(PEAK), extent=place, aspect="auto", interpolation="nearest")
        self._draw_frame(corner, PEAK * (np.arange(len(references(self.width, self.height))) == moved))

    def _draw_frame(self, corner: np.ndarray, weights: np.ndarray) -> None:
        patches = []
        for x, y, across, down in references(self.width, self.height):
            wide, tall = (self.thickness if place < 0 else 1 for place in (x, y))
            patches.append(Rectangle((corner[0] + x * wide, corner[1] + y * tall), across * wide, down * tall))
        colours = COLOURS(root_scale(PEAK)(weights))
        self.axes.add_collection(PatchCollection(patches, facecolors=colours, edgecolors="0.8", linewidths=0.2))
        self.axes.add_patch(Rectangle(tuple(corner), self.width, self.height, fill=False, linewidth=0.6, zorder=3))


def predictor_sheet(learned: Predictors, width: int, height: int, modes: Sequence[int] = ()) -> Figure:
    """A row for each mode."""
    modes = modes or (SQUARE_MODES if width == height else RECTANGLE_MODES)
    figure, cells = _new_sheet(width, height, len(modes))
    for row, mode in enumerate(modes):
        conventional, by_matrix = (responses(each, width, height, mode) for each in (predictor_table(None), learned))
        for first, (x, y) in (0, (width // 4, height // 4)), (2, (width - 1, height - 1)):
            for column, weights in enumerate((conventional, by_matrix), first):
                cells.draw_weights(column, row, weights[:, y, x], (x, y))
        moved = int(conventional[:, height // 2, width // 2].argmax())
        for column, weights in enumerate((conventional, by_matrix, by_matrix - conventional), 4):
            cells.draw_response(column, row, weights[moved], moved)
        label, middle = {PLANAR: "planar", DC: "DC"}.get(mode, f"mode {mode}"), cells.corner(0, row)[1] + height / 2
        cells.axes.text(-0.08 * cells.pitch[0], middle, label, ha="right", va="center", fontsize=8)
    return figure


def _new_sheet(width: int, height: int, rows: int) -> tuple[Figure, _Cells]:
    figure = Figure(dpi=DPI)
    cells = _Cells(figure.add_axes((0, 0, 1, 1)), width, height)
    across, down = cells.pitch * (len(COLUMNS), rows)
    per_inch = cells.pitch[0] / CELL_INCHES
    left, top, bottom = -LABEL_INCHES * per_inch, -TITLE_INCHES * per_inch, down + BAR_INCHES * per_inch
    figure.set_size_inches((across - left) / per_inch, (bottom - top) / per_inch)
    cells.axes.set(xlim=(left, across), ylim=(bottom, top), autoscale_on=False)
    cells.axes.set_axis_off()
    runs = " A reference is a run of samples, and lines are drawn thick." * (cells.thickness > 1)
    title = f"{width}x{height} predictors, from two lines above and two to the left.{runs}"
    cells.axes.text(0, 0.72 * top, title, fontsize=9)
    for column, name in enumerate(COLUMNS):
        cells.axes.text(column * cells.pitch[0], 0.36 * top, HEADINGS.get(column, ""), fontsize=9)
        cells.axes.text(column * cells.pitch[0], 0.1 * top, name, fontsize=8)
    add_colour_bar(figure, PEAK)
    return figure, cells
