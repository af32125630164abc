"""What both kinds of sheet share: a set's models, and one scale of colours for their weights."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure

from saabcodec.errors import SaabError
from saabcodec.extended.layouts import LAYOUTS, check_model
from saabcodec.extended.models import SHIPPED_SET
from saabcodec.kernels import KernelSet

COLOURS = colormaps["RdBu_r"].with_extremes(bad=(0, 0, 0, 0))
BAR_INCHES = 0.6  # at the foot of a sheet


def own_model(kernels: KernelSet, name: str) -> np.ndarray:
    if name not in kernels.models:
        raise SaabError(f"the kernel set has no {name} of its own; draw {SHIPPED_SET}, from which it borrows")
    return check_model(kernels.models, name, *LAYOUTS[name])


def root_scale(peak: float) -> FuncNorm:
    """By the square root, so that a few large weights leave the many small ones visible."""
    there_and_back = (lambda weight: np.sign(weight) * np.sqrt(np.abs(weight)), lambda shade: shade * np.abs(shade))
    return FuncNorm(there_and_back, -peak, peak)


def add_colour_bar(figure: Figure, peak: float) -> None:
    height = BAR_INCHES / figure.get_figheight()
    axes = figure.add_axes((0.3, 0.55 * height, 0.4, 0.2 * height))
    ticks = [peak * share for share in (-1, -0.4, -0.1, 0, 0.1, 0.4, 1)]
    figure.colorbar(ScalarMappable(root_scale(peak), COLOURS), axes, orientation="horizontal", ticks=ticks, format="%g")
    axes.tick_params(labelsize=8)
    axes.text(-0.02, 0.5, "weight", ha="right", va="center", fontsize=8, transform=axes.transAxes)
