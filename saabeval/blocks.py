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
from saabcodec.picture import BYPASS, DCT, LEARNED, NOT_CODED, SKIP
from saabdec.api import Source, decode_pictures
from saabdec.pictures import DecodedPicture
from saabeval.plots import DPI, new_panels

UNIT = 4  # the luma samples across one entry of a map
PLANAR, DC, HORIZONTAL, DIAGONAL_MODE, VERTICAL = 0, 1, 10, 18, 26
ANGLES = (0, 2, 5, 9, 13, 17, 21, 26, 32)  # intraPredAngle by distance from the axis, in 32nds (table 8-5)
PANEL_PIXELS = 1000  # smaller pictures are enlarged to about this width
MAX_PANEL_PIXELS = 3840
LEGEND_INCHES = 0.5
TINT = 0.45
Legend = dict[str, str]  # label -> colour
CU_COLOUR, TU_COLOUR, DIRECTION_COLOUR, PLANAR_COLOUR, DC_COLOUR = "#ffd400", "#00c8ff", "#ffd400", "#00a0ff", "#ff4070"
TRANSFORMS = {
    DCT: ("DCT or DST", "#0072ff"),
    SKIP: ("transform skip", "#00d060"),
    BYPASS: ("lossless", "#d040ff"),
    LEARNED: ("learned", "#ff7000"),
}


@dataclass(frozen=True)
class BlockView:
    """The luma from 0 to 1, the decoder's maps, and where the frame lies in the coded picture."""

    luma: np.ndarray
    maps: dict[str, np.ndarray]
    left: int
    top: int

    @classmethod
    def of(cls, picture: DecodedPicture) -> "BlockView":
        left, top = picture.coded.origin
        return cls(picture.frame.planes[0] / picture.frame.format.max_sample, picture.maps, left, top)

    def blocks(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The map row, map column and size in samples of each block of `cu_log2` or `tu_log2`."""
        sizes = 1 << self.maps[name].astype(int)
        rows, columns = np.indices(sizes.shape)
        is_corner = (rows * UNIT % sizes == 0) & (columns * UNIT % sizes == 0)
        return rows[is_corner], columns[is_corner], sizes[is_corner]


def inspect_frame(stream: Source, number: int = 0, kernels: str | None = None) -> BlockView:
    count = 0
    for count, picture in enumerate(decode_pictures(stream, kernels, threads=1, inspect=True), 1):
        if count > number:
            return BlockView.of(picture)
    raise SaabError(f"the stream has {count} frame(s), counted from 0, so there is no frame {number}")


def block_figure(view: BlockView) -> Figure:
    """Three panels, one above the other."""
    height, width = view.luma.shape
    scale = min(max(1, round(PANEL_PIXELS / max(width, height))), MAX_PANEL_PIXELS / max(width, height))
    inches = max(width * scale, PANEL_PIXELS / 2) / DPI, height * scale / DPI + LEGEND_INCHES
    figure, panels = new_panels(3, 1, inches)
    drawings = {"partitions": _draw_partitions, "intra modes": _draw_modes, "luma transforms": _draw_transforms}
    for axes, (title, draw) in zip(panels, drawings.items(), strict=True):
        right, bottom = view.left + width, view.top + height
        axes.imshow(view.luma, "gray", vmin=0, vmax=1, extent=(view.left, right, bottom, view.top))
        patches = [Patch(color=colour, label=label) for label, colour in draw(axes, view).items()]
        axes.set(xlim=(view.left, right), ylim=(bottom, view.top), xticks=[], yticks=[])
        axes.set_title(title, loc="left", fontsize=11)
        axes.legend(handles=patches, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    return figure


def draw_choice_map(axes: Axes, view: BlockView) -> None:
    """White for a learned kernel, black for a fixed transform, and grey for a block without coefficients."""
    transforms = view.maps["transform"]
    shades = np.where(transforms == NOT_CODED, 0.5, transforms >= LEARNED)
    axes.imshow(colormaps["gray"](shades), interpolation="nearest")
    axes.set(xticks=[], yticks=[])


def mode_direction(mode: int) -> tuple[float, float]:
    """The unit vector (x, y) along which an angular mode carries samples. y points down."""
    distance = mode - VERTICAL if mode >= DIAGONAL_MODE else HORIZONTAL - mode
    slope = math.copysign(ANGLES[abs(distance)], distance) / ANGLES[-1]
    x, y = (slope, -1.0) if mode >= DIAGONAL_MODE else (-1.0, slope)
    return x / math.hypot(x, y), y / math.hypot(x, y)


def _draw_partitions(axes: Axes, view: BlockView) -> Legend:
    _outline(axes, view, "tu_log2", TU_COLOUR, 0.4)
    _outline(axes, view, "cu_log2", CU_COLOUR, 0.7)
    return {"CU": CU_COLOUR, "TU": TU_COLOUR}


def _draw_modes(axes: Axes, view: BlockView) -> Legend:
    modes = view.maps["mode"]
    _tint(axes, [(modes == PLANAR, PLANAR_COLOUR), (modes == DC, DC_COLOUR)])
    rows, columns, sizes = view.blocks("tu_log2")
    strokes = []
    for row, column, size, mode in zip(rows, columns, sizes, modes[rows, columns].tolist(), strict=True):
        if mode > DC:
            centre, reach = np.array([column, row]) * UNIT + size / 2, np.multiply(mode_direction(mode), 0.42 * size)
            strokes.append(np.array([centre - reach, centre + reach]))
    axes.add_collection(LineCollection(strokes, colors=DIRECTION_COLOUR, linewidths=0.8))
    return {"planar": PLANAR_COLOUR, "DC": DC_COLOUR, "direction": DIRECTION_COLOUR}


def _draw_transforms(axes: Axes, view: BlockView) -> Legend:
    kinds = np.minimum(view.maps["transform"], LEARNED)
    _tint(axes, [(kinds == kind, colour) for kind, (_, colour) in TRANSFORMS.items()])
    _outline(axes, view, "tu_log2", "black", 0.2)
    shares = {kind: np.mean(kinds == kind) for kind in TRANSFORMS}
    return {f"{name} {shares[kind]:.1%}": colour for kind, (name, colour) in TRANSFORMS.items() if shares[kind]}


def _outline(axes: Axes, view: BlockView, name: str, colour: str, width: float) -> None:
    rows, columns, sizes = view.blocks(name)
    corners = np.stack([columns, rows], axis=1) * UNIT
    left_and_top = corners[:, None] + sizes[:, None, None] * np.array([(0, 1), (0, 0), (1, 0)])
    axes.add_collection(LineCollection(list(left_and_top), colors=colour, linewidths=width))


def _tint(axes: Axes, areas: list[tuple[np.ndarray, str]]) -> None:
    rows, columns = areas[0][0].shape
    layer = np.zeros((rows, columns, 4))
    for mask, colour in areas:
        layer[mask] = (*to_rgb(colour), TINT)
    axes.imshow(layer, extent=(0, columns * UNIT, rows * UNIT, 0), interpolation="nearest")
