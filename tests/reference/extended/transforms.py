"""Transforms. All act on the canonical block, and a scan lists the spectrum's (u, v)."""

import functools
from dataclasses import dataclass

import numpy as np

from reference.extended.arithmetic import clip16, log2, rounded, rounded_sum
from reference.tables import DIAGONAL_SCAN, LEVEL_SCALE
from reference.transform import scan_positions

ONE = 4096


@dataclass
class Transform:
    """A direct matrix, or else a pair, which a secondary matrix may come before."""

    scan: list
    learned: int = 0
    direct: np.ndarray | None = None
    pair: tuple | None = None
    secondary: np.ndarray | None = None

    @property
    def length(self):
        return len(self.scan if self.direct is None else self.direct)


def step_size(qp):
    return LEVEL_SCALE[qp % 6] << qp // 6


def half_log_area(width, height):
    """H"""
    return (log2(width) + log2(height) + 1) >> 1


@functools.cache
def diagonal_scan(width, height):
    spectrum = [(u, v) for u in range(min(width, 32)) for v in range(min(height, 32))]
    return sorted(spectrum, key=lambda place: (place[0] + place[1], place[0]))


@functools.cache
def sinusoids(side, luma):
    k, n = np.indices((side, side))
    if luma and side == 4:
        rows = 2 / 3 * np.sin(np.pi * (2 * k + 1) * (n + 1) / 9)
    else:
        rows = np.sqrt(np.where(k, 2, 1) / side) * np.cos(np.pi * k * (2 * n + 1) / (2 * side))
    return np.rint(ONE * rows).astype(int)


def dct_pair(width, height, luma):
    return sinusoids(height, luma), sinusoids(width, luma)


def bank_pair(bank, entries, turned):
    columns, rows = np.split(entries.astype(int), [bank.height**2])
    pair = columns.reshape(bank.height, -1), rows.reshape(bank.size, -1)
    return pair[::-1] if turned else pair


def multiplied_out(pair, scan):
    columns, rows = pair
    return np.array([rounded(np.outer(columns[v], rows[u]), 12).ravel() for u, v in scan])


def choose_transform(block, kernel, skip, codec):
    """`kernel` is an offer and an index in its bank, or None."""
    width, height, _ = block.canonical
    if skip:
        pair = ONE * np.eye(height, dtype=int), ONE * np.eye(width, dtype=int)
    elif not kernel:
        pair = dct_pair(width, height, block.channel == 0)
    else:
        offer, index = kernel
        bank, entries, turned = offer.bank, offer.bank.integer[index].astype(int), block.transposed != offer.mirrored
        if bank.kind == "full":
            return full_transform(bank, entries, turned)
        if bank.kind == "secondary":
            return secondary_transform(block, bank, entries, turned, codec)
        pair = bank_pair(bank, entries, turned)
    scan = diagonal_scan(width, height)
    return Transform(scan, direct=multiplied_out(pair, scan)) if block.small else Transform(scan, pair=pair)


def full_transform(bank, kernel, turned):
    rows = kernel[:1024].reshape(-1, bank.height, bank.size)
    rows = (rows.transpose(0, 2, 1) if turned else rows).reshape(len(rows), -1)
    direct = np.pad(rows, ((0, -len(rows) % 16), (0, 0)))
    return Transform([], len(direct), direct)


def secondary_transform(block, bank, kernel, turned, codec):
    width, height, _ = block.canonical
    count, support = kernel.shape
    if bank.primary is None:
        pair = dct_pair(width, height, bank.planes != "chroma")
    else:
        pair = bank_pair(bank, bank.primary, turned)
    own_scan = diagonal_scan(bank.size, bank.height)
    if codec == "hevc":
        own_scan = np.transpose(scan_positions(bank.size, DIAGONAL_SCAN)[::-1]).tolist()
    inputs = [(v, u) if turned else (u, v) for u, v in own_scan[:support]]
    scan = list(dict.fromkeys(inputs + diagonal_scan(width, height)))
    secondary = ONE * np.eye(support + -support % 16, dtype=int)
    secondary[:support, :support] = np.pad(kernel, ((0, support - count), (0, 0)))
    if not block.small:
        return Transform(scan, support, pair=pair, secondary=secondary)
    direct = multiplied_out(pair, scan)
    direct[: len(secondary)] = rounded(secondary @ direct[: len(secondary)], 12)
    return Transform(scan, support, direct)


def inverse_of_pair(pair, spectrum, depth):
    columns, rows = pair
    width, height = len(rows), len(columns)
    gain, early = 15 - depth - half_log_area(width, height), log2(width) >> 1
    across = rounded_sum(spectrum @ rows[: spectrum.shape[1]], 12 - early)
    return rounded_sum(columns[: len(spectrum)].T @ across, 12 + early + gain)


def canonical_residual(component, header):
    (width, height, _), transform = component.block.canonical, component.transform
    levels = np.pad(component.levels, (0, transform.length - len(component.levels)))
    shift = half_log_area(width, height)
    coefficients = clip16(rounded(levels * step_size(component.block.qp + header.trellis), shift))
    if transform.direct is not None:
        return rounded_sum(coefficients @ transform.direct, 12 + 15 - header.depth - shift).reshape(height, width)
    if transform.secondary is not None:
        count = len(transform.secondary)
        coefficients[:count] = rounded_sum(transform.secondary.T @ coefficients[:count], 12)
    spectrum, (u, v) = np.zeros((min(height, 32), min(width, 32)), int), np.transpose(transform.scan)
    spectrum[v, u] = coefficients
    return inverse_of_pair(transform.pair, spectrum, header.depth)
