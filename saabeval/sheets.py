"""Sheets of a kernel set's basis pictures."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from saabcodec.kernels import Bank, KernelSet
from saabcodec.transform.scans import DIAGONAL, block_scan
from saabeval.plots import DPI
from saabtrain.methods.saab import float_dct

LARGEST_DIRECT_SIZE = 8  # larger kernels act on DCT coefficients
LEADING = 16  # basis pictures of each kernel on an overview
CELL_INCHES = 0.52
LABEL_INCHES = 1.9
TITLE_INCHES = 0.4
CELL_HEIGHT = 1.4  # in cell widths: a picture, and its energy below it
PICTURE_WIDTH = 0.9
HEADROOM = 1.2  # keeps a flat picture from vanishing into the white page
ROWS_A_SHEET = 24


def dct_rows(size: int) -> np.ndarray:
    """The orthonormal DCT of raster-ordered blocks, with its coefficients in HEVC's diagonal scan."""
    return float_dct(size)[list(block_scan(size.bit_length() - 1, DIAGONAL))]


def basis_pictures(bank: Bank) -> np.ndarray:
    """(kernel, coefficient, row, column): the residual that each coefficient stands for."""
    rows = bank.basis if bank.size <= LARGEST_DIRECT_SIZE else bank.basis @ dct_rows(bank.size)[: bank.length]
    return rows.reshape(bank.count, bank.length, bank.size, bank.size)


def overview_sheets(kernels: KernelSet) -> dict[str, Figure]:
    """For each block size, a row for each bank: the leading pictures of its first kernel."""
    sheets = {}
    for size in sorted({bank.size for bank in kernels.banks}):
        banks = [(number, bank) for number, bank in enumerate(kernels.banks) if bank.size == size]
        for page, start in enumerate(range(0, len(banks), ROWS_A_SHEET)):
            shown = banks[start : start + ROWS_A_SHEET]
            figure, axes = _new_sheet(len(shown), f"{size}x{size}: the first kernel of each bank")
            for row, (number, bank) in enumerate(shown):
                label = f"bank {number}, {_modes(bank)}" + f"\n1 of {bank.count} kernels" * (bank.count > 1)
                _draw_kernel(axes, row, label, basis_pictures(bank)[0, :LEADING], _energy_shares(bank, 0))
            sheets[f"kernels-{size}x{size}" + f"-{page + 1}" * bool(page)] = figure
    return sheets


def bank_sheet(kernels: KernelSet, number: int) -> Figure:
    """Every kernel of a bank. A lone kernel is shown whole, and several by their leading pictures."""
    bank = kernels.banks[number]
    shown = bank.length if bank.count == 1 else LEADING
    rows = math.ceil(shown / LEADING)
    figure, axes = _new_sheet(rows * bank.count, f"bank {number}: {bank.size}x{bank.size}, {_modes(bank)}")
    for kernel, pictures in enumerate(basis_pictures(bank)):
        _draw_kernel(axes, kernel * rows, f"kernel {kernel}", pictures[:shown], _energy_shares(bank, kernel))
    return figure


def _modes(bank: Bank) -> str:
    return f"mode{'s' * (len(bank.modes) > 1)} {', '.join(map(str, bank.modes or bank.mirrored))}"


def _energy_shares(bank: Bank, kernel: int) -> np.ndarray | None:
    if bank.energy is None or not bank.energy[kernel].any():
        return None
    return bank.energy[kernel] / bank.energy[kernel].sum()


def _new_sheet(rows: int, title: str) -> tuple[Figure, Axes]:
    width, height = LABEL_INCHES + LEADING * CELL_INCHES, TITLE_INCHES + rows * CELL_HEIGHT * CELL_INCHES
    figure = Figure((width, height), DPI)
    axes = figure.add_axes((LABEL_INCHES / width, 0, 1 - LABEL_INCHES / width, 1 - TITLE_INCHES / height))
    axes.set(xlim=(0, LEADING), ylim=(rows * CELL_HEIGHT, 0), autoscale_on=False)
    axes.set_axis_off()
    axes.set_title(f"{title}. Below each picture: its share of the energy in training.", fontsize=9, loc="left")
    return figure, axes


def _draw_kernel(axes: Axes, first_row: int, label: str, pictures: np.ndarray, shares: np.ndarray | None) -> None:
    """Each picture is scaled to its own peak, with zero as mid grey."""
    axes.text(-0.2, first_row * CELL_HEIGHT + PICTURE_WIDTH / 2, label, ha="right", va="center", fontsize=9)
    for index, picture in enumerate(pictures):
        left, top = index % LEADING, (first_row + index // LEADING) * CELL_HEIGHT
        peak, place = HEADROOM * np.abs(picture).max() or 1, (left, left + PICTURE_WIDTH, top + PICTURE_WIDTH, top)
        axes.imshow(picture, "gray", vmin=-peak, vmax=peak, extent=place, aspect="auto", interpolation="nearest")
        if shares is not None:
            middle, below = left + PICTURE_WIDTH / 2, top + PICTURE_WIDTH + 0.05
            axes.text(middle, below, f"{shares[index]:.1%}", ha="center", va="top", fontsize=7)
