"""A decoded picture's partitions, intra modes and transforms, drawn over it."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from saabcodec.errors import SaabError
from saabcodec.kernels import KernelSet
from saabdec.api import Source, decode_pictures
from saabeval.report.plots import DPI, new_panels

UNIT = 4  # luma samples across the smallest block
PLANAR, DC, FIRST_ANGLE = 0, 1, 2
# For each codec, in 32nds of a sample for each row, by a mode's distance from its axis. The diagonal has 32.
SLOPES = {
    "hevc": (0, 2, 5, 9, 13, 17, 21, 26, 32),
    "extended": (0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32, 35, 39, 45, 51, 57, 64, 73, 86, 102, 128),
}
DIAGONAL_SLOPE = 32
WIDE_MODES = {1: 0, 2: 6, 4: 10}  # by a block's aspect: so many of the first angles move past the last
PANEL_PIXELS = 1000  # smaller pictures are enlarged to about this width
MAX_PANEL_PIXELS = 3840
LEGEND_INCHES = 0.5
TINT = 0.45
Legend = dict[str, str]  # label -> colour
CU_COLOUR, TU_COLOUR, DIRECTION_COLOUR, PLANAR_COLOUR, DC_COLOUR = "#ffd400", "#00c8ff", "#ffd400", "#00a0ff", "#ff4070"
CHROMA_COLOUR, OTHER_COLOUR = "#ff4070", "#ffd400"
PRED_MODE_COLOURS = {"copy": "#00d060", "palette": "#d040ff"}
TRANSFORM_COLOURS = {"dct": "#0072ff", "dst": "#00c8ff", "skip": "#00d060", "bypass": "#d040ff", "learned": "#ff7000"}
TRANSFORM_LABELS = {"dct": "DCT", "dst": "DST", "pcm": "PCM", "skip": "transform skip", "bypass": "lossless"}


@dataclass(frozen=True)
class BlockView:
    """A frame's luma from 0 to 1, and its rows of the block listing."""

    luma: np.ndarray
    codec: str
    origin: tuple[int, int]  # of the frame in the coded picture
    blocks: np.ndarray  # of luma
    chroma: np.ndarray  # (x, y, width, height) of the chroma blocks, in luma samples
    coding_units: np.ndarray | None  # likewise, in a codec whose CUs are not its transform blocks

    def block_at(self) -> np.ndarray:
        """For each UNIT x UNIT samples, the number of their block."""
        units = _rectangles(self.blocks) // UNIT
        columns, rows = (units[:, :2] + units[:, 2:]).max(0)
        numbers = np.zeros((rows, columns), int)
        for number, (x, y, width, height) in enumerate(units.tolist()):
            numbers[y : y + height, x : x + width] = number
        return numbers


def inspect_frame(stream: Source, number: int = 0, kernels: str | KernelSet | None = None) -> BlockView:
    count = 0
    for count, picture in enumerate(decode_pictures(stream, kernels, threads=1, inspect=True), 1):
        if count > number:
            assert picture.blocks
            table, format = picture.blocks.table, picture.frame.format
            chroma = _rectangles(table[table["plane"] == "u"]) << np.tile(format.chroma_shift, 2)
            units = _squares(picture.maps["cu_log2"]) if "cu_log2" in picture.maps else None
            luma, blocks = picture.frame.planes[0] / format.max_sample, table[table["plane"] == "y"]
            return BlockView(luma, picture.coded.codec, picture.coded.origin, blocks, chroma, units)
    raise SaabError(f"the stream has {count} frame(s), counted from 0, so there is no frame {number}")


def block_figure(view: BlockView) -> Figure:
    """Three panels, one above the other."""
    height, width = view.luma.shape
    left, top = view.origin
    right, bottom = left + width, top + height
    scale = min(max(1, round(PANEL_PIXELS / max(width, height))), MAX_PANEL_PIXELS / max(width, height))
    inches = max(width * scale, PANEL_PIXELS / 2) / DPI, height * scale / DPI + LEGEND_INCHES
    figure, panels = new_panels(3, 1, inches)
    drawings = {"partitions": _draw_partitions, "intra modes": _draw_modes, "luma transforms": _draw_transforms}
    for axes, (title, draw) in zip(panels, drawings.items(), strict=True):
        axes.imshow(view.luma, "gray", vmin=0, vmax=1, extent=(left, right, bottom, top))
        patches = [Patch(color=colour, label=label) for label, colour in draw(axes, view).items()]
        axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
        axes.set_title(title, loc="left", fontsize=11)
        axes.legend(handles=patches, ncols=5, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    return figure


def draw_choice_map(axes: Axes, view: BlockView) -> None:
    """White for a learned kernel, black for a fixed transform, and grey for a block without coefficients."""
    transforms = view.blocks["transform"]
    shades = np.where(transforms == "none", 0.5, transforms == "learned")[view.block_at()]
    axes.imshow(colormaps["gray"](shades), interpolation="nearest")
    axes.set(xticks=[], yticks=[])


def mode_direction(mode: int, codec: str = "hevc", width: int = UNIT, height: int = UNIT) -> tuple[float, float]:
    """The unit vector (x, y) along which an angular mode carries samples. y points down."""
    slopes = SLOPES[codec]
    eighth = slopes.index(DIAGONAL_SLOPE)  # the modes in an eighth of a turn
    horizontal, diagonal, vertical, last = (FIRST_ANGLE + eighth * count for count in (1, 2, 3, 4))
    if height > width:
        return mode_direction(FIRST_ANGLE + last - mode, codec, height, width)[::-1]
    if mode < FIRST_ANGLE + WIDE_MODES[width // height]:
        mode += last - 1
    distance = mode - vertical if mode >= diagonal else horizontal - mode
    slope = math.copysign(slopes[abs(distance)], distance) / DIAGONAL_SLOPE
    x, y = (slope, -1.0) if mode >= diagonal else (-1.0, slope)
    return x / math.hypot(x, y), y / math.hypot(x, y)


def _draw_partitions(axes: Axes, view: BlockView) -> Legend:
    if view.coding_units is not None:
        _outline(axes, _rectangles(view.blocks), TU_COLOUR, 0.4)
        _outline(axes, view.coding_units, CU_COLOUR, 0.7)
        return {"CU": CU_COLOUR, "TU": TU_COLOUR}
    _outline(axes, view.chroma, CHROMA_COLOUR, 1.2)
    _outline(axes, _rectangles(view.blocks), TU_COLOUR, 0.4)
    return {"luma": TU_COLOUR} | ({"chroma": CHROMA_COLOUR} if len(view.chroma) else {})


def _draw_modes(axes: Axes, view: BlockView) -> Legend:
    modes = view.blocks["mode"][view.block_at()]
    _tint(axes, [(modes == PLANAR, PLANAR_COLOUR), (modes == DC, DC_COLOUR)])
    angular, strokes = view.blocks[view.blocks["mode"] >= FIRST_ANGLE], []
    for (x, y, width, height), mode in zip(_rectangles(angular).tolist(), angular["mode"].tolist(), strict=True):
        centre = np.array([x + width / 2, y + height / 2])
        reach = np.multiply(mode_direction(mode, view.codec, width, height), 0.42 * min(width, height))
        strokes.append(np.array([centre - reach, centre + reach]))
    axes.add_collection(LineCollection(strokes, colors=DIRECTION_COLOUR, linewidths=0.8))
    return {"planar": PLANAR_COLOUR, "DC": DC_COLOUR, "direction": DIRECTION_COLOUR} | _draw_screen_modes(axes, view)


def _draw_screen_modes(axes: Axes, view: BlockView) -> Legend:
    names = view.blocks["pred_mode"][view.block_at()]
    colours = {name: colour for name, colour in PRED_MODE_COLOURS.items() if name in names}
    _tint(axes, [(names == name, colour) for name, colour in colours.items()])
    return {f"{name} {np.mean(names == name):.1%}": colour for name, colour in colours.items()}


def _draw_transforms(axes: Axes, view: BlockView) -> Legend:
    names = view.blocks["transform"][view.block_at()]
    colours = {name: TRANSFORM_COLOURS.get(name, OTHER_COLOUR) for name in np.unique(names) if name != "none"}
    _tint(axes, [(names == name, colour) for name, colour in colours.items()])
    _outline(axes, _rectangles(view.blocks), "black", 0.2)
    return {f"{TRANSFORM_LABELS.get(name, name)} {np.mean(names == name):.1%}": colours[name] for name in colours}


def _rectangles(blocks: np.ndarray) -> np.ndarray:
    return np.stack([blocks[name] for name in ("x", "y", "width", "height")], axis=1)


def _squares(log2_map: np.ndarray) -> np.ndarray:
    """The rectangles of a quadtree, from the size of the block at each unit."""
    sizes = 1 << log2_map.astype(int)
    y, x = np.indices(sizes.shape) * UNIT
    return np.stack([x, y, sizes, sizes], axis=-1)[(x % sizes == 0) & (y % sizes == 0)]


def _outline(axes: Axes, rectangles: np.ndarray, colour: str, width: float) -> None:
    left_and_top = rectangles[:, None, :2] + rectangles[:, None, 2:] * np.array([(0, 1), (0, 0), (1, 0)])
    axes.add_collection(LineCollection(list(left_and_top), colors=colour, linewidths=width))


def _tint(axes: Axes, areas: list[tuple[np.ndarray, str]]) -> None:
    if not areas:
        return
    rows, columns = areas[0][0].shape
    layer = np.zeros((rows, columns, 4))
    for mask, colour in areas:
        layer[mask] = (*to_rgb(colour), TINT)
    axes.imshow(layer, extent=(0, columns * UNIT, rows * UNIT, 0), interpolation="nearest")
