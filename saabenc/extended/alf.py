"""Chooses a plane's ALF: whether the set's fixed filters help, and what signalled changes are worth their bits."""

import numpy as np

from saabcodec.extended.filters.alf import TAPS, WEIGHT_SHIFT
from saabcodec.extended.filters.alf_classes import STRENGTH_SHIFT
from saabcodec.extended.filters.chain import NO_WEIGHTS, TUNING_SHIFT, Chain
from saabcodec.extended.header import MAX_CHANGE, TUNED_GROUPS, PlaneFilter
from saabcodec.extended.picture import CHROMA, Picture, sample_offset
from saabcodec.native import (
    F64,
    I16,
    bit_length,
    cast,
    compiled,
    constant,
    inline,
    load,
    local,
    madd,
    ndarray,
    pointer,
    splat,
    store,
    total,
    where,
)
from saabcodec.vectors import counting
from saabenc.extended.alf_statistics import Tally, add_moments, new_moments

MOST_CELLS = 100_000  # of a plane, that its fit looks at
_UNIT = 1 / (1 << (WEIGHT_SHIFT - TUNING_SHIFT))  # of a change
_SWEEPS, _WHOLE_SWEEPS = 60, 12
_LANES = 32


@compiled
def _squared_error(picture: Picture, plane: int, source: I16, samples: I16, first: int, end: int) -> int:
    sums, width = splat(0, "int64", _LANES // 2), picture.width[min(plane, CHROMA)]
    for y in range(first, end):
        for x in range(0, width, _LANES):
            offset = sample_offset(picture, plane, x, y)
            error = load(source + offset, _LANES) - load(samples + offset, _LANES)
            error = where(constant(counting(0, _LANES, 1), "int16") < width - x, error, 0)
            sums += cast(madd(error, error), "int64")
    return total(sums)


@inline
def _change_bits(change: float) -> float:
    return 2 * bit_length(int(abs(change))) + 1


@inline
def _move(products: F64, tap: int, step: float, changes: F64, slopes: F64) -> None:
    changes[tap] += step
    store(slopes, load(slopes, TAPS) - load(products + tap * TAPS, TAPS) * step)


@compiled
def _descend(products: F64, ridge: float, changes: F64) -> float:
    """Whole changes for the least error and bits. Returns that cost, against no change and no bits.

    `products` are a group's moments in bits. Gauss-Seidel finds real changes under a ridge, and these are rounded one
    by one while the others adjust. Unlike a library's solver, it gives the same result on every CPU.
    """
    slopes, target = local("float64", TAPS), products + TAPS * TAPS
    store(changes, splat(0.0, "float64", TAPS))
    store(slopes, load(target, TAPS))
    for fixed in range(TAPS):
        for _ in range(_SWEEPS if fixed == 0 else _SWEEPS // 20):
            for tap in range(TAPS - fixed):
                _move(
                    products,
                    tap,
                    (slopes[tap] - ridge * changes[tap]) / (products[tap * (TAPS + 1)] + ridge),
                    changes,
                    slopes,
                )
        tap = TAPS - 1 - fixed
        whole = min(int(abs(changes[tap]) + 0.4), MAX_CHANGE - _WHOLE_SWEEPS) * (1 if changes[tap] > 0 else -1)
        _move(products, tap, whole - changes[tap], changes, slopes)
        changes[tap] = whole
    for _ in range(_WHOLE_SWEEPS):
        for tap in range(TAPS):
            best, least = 0.0, 0.0
            for choice in range(3):
                step = -changes[tap] if choice == 2 else 2.0 * choice - 1
                cost = step * (step * products[tap * (TAPS + 1)] - 2 * slopes[tap])
                cost += _change_bits(changes[tap] + step) - _change_bits(changes[tap])
                best, least = (step, cost) if cost < least else (best, least)
            _move(products, tap, best, changes, slopes)
    cost = 0.0
    for tap in range(TAPS):
        cost += _change_bits(changes[tap]) - changes[tap] * (target[tap] + slopes[tap])
    return cost


def _fit_group(moments: np.ndarray, error_bits: float) -> tuple[float, np.ndarray]:
    products = moments * (error_bits * _UNIT * _UNIT)
    products[TAPS] /= _UNIT
    fits = []
    for ridge in (0.01, 0.1, 1.0):
        changes = np.zeros(TAPS)
        fits.append((_descend(pointer(products), ridge, pointer(changes)), changes))
    return min(fits, key=lambda fit: fit[0])


def _best_changes(moments: np.ndarray, error_bits: float) -> np.ndarray:
    best, least = np.zeros((0, TAPS)), 0.0
    for groups in TUNED_GROUPS[1:]:
        fits = [_fit_group(group, error_bits) for group in moments.reshape(groups, -1, *moments.shape[1:]).sum(1)]
        if (cost := sum(cost for cost, _ in fits)) < least:
            best, least = np.array([changes for _, changes in fits]), cost
    return best.astype(np.int16)


def choose_filter(
    chain: Chain, plane: int, source: np.ndarray, fixed: np.ndarray | None, tunes: bool, error_bits: float
) -> tuple[PlaneFilter, np.ndarray]:
    """For a deblocked plane. Also returns what `Chain.apply` makes of it."""
    picture, channel, groups = chain.picture, min(plane, CHROMA), TUNED_GROUPS[-1]

    def error_of(samples: np.ndarray) -> int:
        both = pointer(source), pointer(samples)
        return sum(chain.each_run(channel, lambda first, end: _squared_error(picture, plane, *both, first, end)))

    is_fixed = fixed is not None and error_of(chain.apply(plane, fixed, PlaneFilter(True))) < error_of(chain.deblocked)
    reached = chain.filtered if is_fixed else chain.deblocked
    if not tunes:
        return PlaneFilter(is_fixed), reached
    spacing = picture.width[channel] * picture.height[channel] // (4 * MOST_CELLS) + 1 | 1

    def measure(first: int, end: int) -> np.ndarray:
        tally = Tally(source=source, reached=reached, spacing=spacing, moments=new_moments(groups))
        tally.group_shift, tally.groups = STRENGTH_SHIFT + 1, groups
        add_moments(chain.filtering(plane), tally, first, end)
        return ndarray(tally.moments)

    chosen = PlaneFilter(is_fixed, _best_changes(np.sum(chain.each_run(channel, measure), 0), error_bits * spacing))
    return chosen, chain.apply(plane, NO_WEIGHTS if fixed is None else fixed, chosen) if len(
        chosen.changes
    ) else reached
