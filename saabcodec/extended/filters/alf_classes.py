"""ALF's classes: which filter a cell of 2x2 samples takes.

The structure tensor around the cell gives a direction, how coherent it is, and a strength in quantiser steps. The
map adds how dense the levels of the cell's block are.
"""

from saabcodec.extended.picture import (
    DENSITY_FIELD,
    STEP_DEPTH,
    STEP_FIELD,
    field,
)
from saabcodec.native import I16, I32, Vec, cast, inline, load, madd, shuffle, store, unrolled

LANES = 32  # samples of a row that are filtered together
CELLS = LANES // 2
DIRECTIONS, COHERENCES, STRENGTHS, DENSITIES = 16, 4, 8, 4
CLASSES = DENSITIES * STRENGTHS * COHERENCES * DIRECTIONS
STRENGTH_SHIFT = (COHERENCES * DIRECTIONS).bit_length() - 1
TENSOR = 3 * CELLS  # the sums of gx^2, gy^2 and gx gy of each cell in a row
_STRENGTH_STEPS = (1, 4, 10, 32, 96, 256, 1024)  # of the trace, in quarters of the squared quantiser step
_COHERENCE_STEPS = (13, 22, 29)  # in 32nds of the trace
WINDOW_RADIUS = 2  # along each axis, the window weighs a cell twice and the cells beside it once


@inline
def _gradient_products(samples: I16, stride: int, shift: int) -> tuple[Vec, Vec, Vec]:
    across = (load(samples + 1, LANES) - load(samples - 1, LANES)) >> shift
    down = (load(samples + stride, LANES) - load(samples - stride, LANES)) >> shift
    return madd(across, across), madd(down, down), madd(across, down)


@inline
def row_tensor(samples: I16, stride: int, bit_depth: int, tensor: I32) -> None:
    """One row's part of the window, on the scale of at most 10 bits."""
    shift = max(bit_depth - STEP_DEPTH, 0)
    before, here = (
        _gradient_products(samples - WINDOW_RADIUS, stride, shift),
        _gradient_products(samples, stride, shift),
    )
    after = _gradient_products(samples + WINDOW_RADIUS, stride, shift)
    for term in unrolled(3):
        store(tensor + term * CELLS, before[term] + 2 * here[term] + after[term])


@inline
def _window(tensors: I32) -> Vec:
    before, after = tensors - WINDOW_RADIUS * TENSOR, tensors + WINDOW_RADIUS * TENSOR
    sides = load(before, CELLS) + load(before + TENSOR, CELLS) + load(after, CELLS) + load(after + TENSOR, CELLS)
    return sides + 2 * (load(tensors, CELLS) + load(tensors + TENSOR, CELLS))


@inline
def cell_entries(entries: I32) -> Vec:
    return shuffle(load(entries, CELLS // 2), _twice(CELLS))


def _twice(lanes: int) -> tuple[int, ...]:
    return tuple(lane // 2 for lane in range(lanes))


@inline
def classify(tensors: I32, entries: Vec, bit_depth: int) -> Vec:
    """The classes of 16 cells. `tensors` is the `row_tensor` of their upper row, among those of the rows around."""
    xx, yy, xy = _window(tensors), _window(tensors + CELLS), _window(tensors + 2 * CELLS)
    trace, cosine, sine = xx + yy, xx - yy, 2 * xy  # of twice the gradient's angle, times its strength
    larger, smaller = max(abs(cosine), abs(sine)), min(abs(cosine), abs(sine))
    classes = cast(sine < 0, "int32") << 3 | cast(cosine < 0, "int32") << 2
    classes |= cast(abs(cosine) > abs(sine), "int32") << 1 | cast(5 * smaller > 2 * larger, "int32")
    length, step = larger + ((3 * smaller) >> 3), field(entries, STEP_FIELD)
    for grade in unrolled(len(_COHERENCE_STEPS)):
        classes += cast(length > (trace >> 5) * _COHERENCE_STEPS[grade], "int32") * DIRECTIONS
    unit = (step * step) >> (2 + 2 * max(STEP_DEPTH - bit_depth, 0))
    for grade in unrolled(len(_STRENGTH_STEPS)):
        classes += cast(trace > unit * _STRENGTH_STEPS[grade], "int32") << STRENGTH_SHIFT
    return classes + min((field(entries, DENSITY_FIELD) + 1) >> 1, DENSITIES - 1) * (CLASSES // DENSITIES)
