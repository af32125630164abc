"""Sheets of a kernel set's basis pictures."""

import itertools
import math
import textwrap
from collections.abc import Collection, Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.fft import dct

from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.arrays import KERNEL_ONE
from saabeval.kernels.scans import diagonal_scan
from saabeval.report.plots import DPI

LEADING = 16  # basis pictures of each kernel on an overview
CELL_INCHES = 0.52
LABEL_INCHES = 1.9
TITLE_INCHES = 0.4
CELL_HEIGHT = 1.4  # in cell widths: a picture, and its energy below it
HEADROOM = 1.2  # keeps a flat picture from vanishing into the white page
ROWS_A_SHEET = 24
MODE_LETTERS = 12
MOST_SHOWN = 256  # of a lone kernel
PICTURE_PIXELS = 64  # along a picture's longer side; a multiple of every side
GAP_PIXELS = 8
PICTURE_WIDTH = PICTURE_PIXELS / (PICTURE_PIXELS + GAP_PIXELS)  # in cell widths


def dct_rows(size: int) -> np.ndarray:
    """The orthonormal DCT of raster-ordered blocks, with its coefficients in HEVC's diagonal scan."""
    return _separable(_dct_matrix(size), _dct_matrix(size), diagonal_scan("hevc", size, size)).reshape(size**2, -1)


def basis_pictures(bank: Bank, codec: str = "hevc", kernel: int = 0, count: int | None = None) -> np.ndarray:
    """(coefficient, row, column): the residuals that a kernel's first `count` coefficients stand for."""
    matrix = bank.integer[kernel] / KERNEL_ONE if bank.floats is None else bank.floats[kernel]
    if bank.kind == "full":
        return matrix[:count].reshape(-1, bank.height, bank.width)
    scan = diagonal_scan(codec, bank.width, bank.height)
    if bank.kind == "separable":
        return _separable(*bank.pair(matrix), scan[:count])
    fixed = _dct_matrix(bank.height), _dct_matrix(bank.width)
    primary = _separable(*fixed if bank.primary is None else bank.pair(bank.primary / KERNEL_ONE), scan[: bank.length])
    return np.tensordot(matrix[:count, : len(primary)], primary, 1)


def overview_sheets(kernels: KernelSet, shapes: Collection[tuple[int, int]] = ()) -> Iterator[tuple[str, Figure]]:
    """For each block shape, or each of `shapes`, a row for each bank: the leading pictures of its first kernel."""
    for width, height in sorted(shapes or {(bank.width, bank.height) for bank in kernels.banks}):
        banks = [(n, bank) for n, bank in enumerate(kernels.banks) if (bank.width, bank.height) == (width, height)]
        for page, start in enumerate(range(0, len(banks), ROWS_A_SHEET)):
            shown, title = banks[start : start + ROWS_A_SHEET], f"{width}x{height}: the first kernel of each bank"
            figure, axes = _new_sheet(len(shown), title, [bank for _, bank in shown])
            for row, (number, bank) in enumerate(shown):
                label = f"bank {number}, {_modes(bank)}\n{_kind(bank)}" + f"\n1 of {bank.count} kernels" * (
                    bank.count > 1
                )
                pictures = basis_pictures(bank, kernels.codec, 0, LEADING)
                _draw_kernel(axes, row, label, pictures, _energy_shares(bank, kernels.codec, 0))
            yield f"kernels-{width}x{height}" + f"-{page + 1}" * bool(page), figure


def bank_sheet(kernels: KernelSet, number: int) -> Figure:
    """Every kernel of a bank. A lone kernel is shown up to MOST_SHOWN pictures, and several by their leading ones."""
    bank = kernels.banks[number]
    shown = min(bank.kept, MOST_SHOWN) if bank.count == 1 else LEADING
    rows = math.ceil(shown / LEADING)
    title = f"bank {number}: {bank.width}x{bank.height}, {_kind(bank)}, {_modes(bank)}"
    figure, axes = _new_sheet(rows * bank.count, title, [bank])
    for kernel in range(bank.count):
        pictures = basis_pictures(bank, kernels.codec, kernel, shown)
        _draw_kernel(axes, kernel * rows, f"kernel {kernel}", pictures, _energy_shares(bank, kernels.codec, kernel))
    return figure


def _dct_matrix(size: int) -> np.ndarray:
    return dct(np.eye(size), axis=0, norm="ortho")


def _separable(columns: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The basis pictures of the coefficients at some raster indices."""
    y, x = np.divmod(places, len(rows))
    return columns[y, :, None] * rows[x, None, :]


def _kind(bank: Bank) -> str:
    reduced = f" {bank.kept} of {bank.length}" * (bank.kept < bank.length)
    kind = bank.kind if bank.primary is None else "on own primary"
    return f"{kind}{reduced}" + ", chroma" * (bank.planes == "chroma")


def _modes(bank: Bank) -> str:
    """Runs of three or more are written as ranges, and a long list is cut."""
    modes = sorted(bank.modes or bank.mirrored)
    groups = itertools.groupby(enumerate(modes), lambda pair: pair[1] - pair[0])
    runs = [[mode for _, mode in run] for _, run in groups]
    listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    return f"mode{'s' * (len(modes) > 1)} {textwrap.shorten(listed, MODE_LETTERS, placeholder=' ...')}"


def _energy_shares(bank: Bank, codec: str, kernel: int) -> np.ndarray | None:
    """In the order of the pictures. A separable kernel's energies are kept in raster order."""
    if bank.energy is None or not bank.energy[kernel].any():
        return None
    shares = bank.energy[kernel] / bank.energy[kernel].sum()
    return shares[diagonal_scan(codec, bank.width, bank.height)] if bank.kind == "separable" else shares


def _new_sheet(rows: int, title: str, banks: list[Bank]) -> tuple[Figure, Axes]:
    width, height = LABEL_INCHES + LEADING * CELL_INCHES, TITLE_INCHES + rows * CELL_HEIGHT * CELL_INCHES
    figure = Figure((width, height), DPI)
    axes = figure.add_axes((LABEL_INCHES / width, 0, 1 - LABEL_INCHES / width, 1 - TITLE_INCHES / height))
    axes.set(xlim=(0, LEADING), ylim=(rows * CELL_HEIGHT, 0), autoscale_on=False)
    axes.set_axis_off()
    shares = " Percentages are shares of the energy in training." * any(bank.energy is not None for bank in banks)
    axes.set_title(f"{title}.{shares}", fontsize=9, loc="left")
    return figure, axes


def _draw_kernel(axes: Axes, first_row: int, label: str, pictures: np.ndarray, shares: np.ndarray | None) -> None:
    axes.text(-0.2, first_row * CELL_HEIGHT + PICTURE_WIDTH / 2, label, ha="right", va="center", fontsize=8)
    for start in range(0, len(pictures), LEADING):
        tiles, top = list(map(_tile, pictures[start : start + LEADING])), (first_row + start // LEADING) * CELL_HEIGHT
        place = 0, len(tiles), top + PICTURE_WIDTH, top
        axes.imshow(np.hstack(tiles), "gray", vmin=-1, vmax=1, extent=place, aspect="auto", interpolation="nearest")
        for column, share in enumerate(() if shares is None else shares[start : start + len(tiles)]):
            middle, below = column + PICTURE_WIDTH / 2, top + PICTURE_WIDTH + 0.05
            axes.text(middle, below, f"{share:.1%}", ha="center", va="top", fontsize=7)


def _tile(picture: np.ndarray) -> np.ndarray:
    """A picture scaled to its own peak, with zero as mid grey, in the middle of a blank cell."""
    zoom = PICTURE_PIXELS // max(picture.shape)
    enlarged = np.kron(picture / (HEADROOM * np.abs(picture).max() or 1), np.ones((zoom, zoom)))
    above, left = ((PICTURE_PIXELS - side) // 2 for side in enlarged.shape)
    return np.pad(enlarged, ((above, above), (left, left + GAP_PIXELS)), constant_values=np.nan)
