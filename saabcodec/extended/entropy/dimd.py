"""Derived modes, like DIMD: the references' gradients say which luma modes are likely. See "Derived modes".

    cost[mode] = the sum over a block's clues of  mode_costs[clue][mode]        P(mode) ~ 2 ** (-cost[mode] / 16)

A clue is a row of that matrix: a neighbour's mode, the block's shape, or the direction of a structure tensor. ECM's
DIMD adds a mode of its own from a histogram of gradients. Ours replaces the MPM list with a probability for every mode.
A parser must therefore rebuild each luma block before it reads the next.
"""

import itertools
import math

import numpy as np

from saabcodec.extended.entropy.coder import PARSE, Coder, code_share, scaled_value
from saabcodec.extended.entropy.contexts import STEPS_PER_OCTAVE
from saabcodec.extended.picture import LUMA, MODE_FIELD, STEP_DEPTH, STEPS, Block, Picture, field, map_at
from saabcodec.extended.predict.references import LINE, References, top_line
from saabcodec.extended.shapes import (
    DC,
    LOG2_UNIT,
    MODE_COUNT,
    ORIENTED_COUNT,
    ORIENTED_SHAPE,
    PLANAR,
    SHAPE,
    SIZE_CLASS,
    SIZE_CLASSES,
)
from saabcodec.native import (
    I16,
    I32,
    U8,
    Const,
    Struct,
    Vec,
    aligned_zeros,
    array,
    bit_length,
    bitmask,
    cast,
    compiled,
    concat,
    constant,
    inline,
    load,
    local,
    madd,
    part,
    pick,
    popcount,
    shuffle,
    splat,
    store,
    table,
    total,
    unrolled,
    where,
)
from saabcodec.vectors import counting, smallest

LANES = 16
ROW = MODE_COUNT + -MODE_COUNT % LANES
DIRECTIONS, COHERENCES, STRENGTHS, ASPECTS, QP_CLASSES = 64, 4, 12, 3, 7
NO_MODE = MODE_COUNT  # of a neighbour that is not there, or of two that differ
# Each clue's rows, by what they depend on. The first four are the neighbours at the ends of the block's sides.
CLUES = {
    **dict.fromkeys(("left_top", "above_left", "left_bottom", "above_right"), (MODE_COUNT, ASPECTS)),
    **dict.fromkeys(("far_left", "far_above", "below", "beyond", "corner", "agreed"), (MODE_COUNT + 1,)),
    "flat_neighbours": (5, 5, SIZE_CLASSES),
    "shape": (ORIENTED_COUNT, QP_CLASSES),
    "strength": (STRENGTHS, SIZE_CLASSES),
    **dict.fromkeys(("left_tensor", "top_tensor", "both_tensors"), (DIRECTIONS, COHERENCES)),
}
CLUE_COUNT = len(CLUES)
_STARTS = (0, *itertools.accumulate(map(math.prod, CLUES.values())))
FIRST_ROWS, ROW_COUNT = dict(zip(CLUES, _STARTS, strict=False)), _STARTS[-1]
MAX_COST = 14 * STEPS_PER_OCTAVE  # above the likeliest mode's

_RATIOS = 64  # a tensor's angle and length come from the ratio of its two components, in so many steps
_ANGLES = np.arctan((np.arange(_RATIOS + 1) + 0.5) / _RATIOS)
_DIRECTION = table(np.rint(_ANGLES / (2 * np.pi) * DIRECTIONS), "uint8")
_SECANT = table(np.rint(128 / np.cos(_ANGLES)), "uint8")
_COHERENCE_STEPS = (64, 102, 119)  # in 128ths of the trace
_MANTISSAS = tuple(round(255 * 2 ** (-step / STEPS_PER_OCTAVE)) for step in range(STEPS_PER_OCTAVE))
_WEIGHT_SHIFT = 6


class ModeOdds(Struct):
    costs: I16 = array(ROW)  # above the least, up to MAX_COST
    weights: I32 = array(ROW)
    total: int
    clues: I16 = array(CLUE_COUNT)


def padded_costs(model: np.ndarray) -> np.ndarray:
    """As `Coder.mode_costs`."""
    rows = aligned_zeros((ROW_COUNT, ROW), np.uint8)
    rows[:, :MODE_COUNT], rows[:, MODE_COUNT:] = model, 255
    return rows


def _place(name: str) -> int:
    return list(CLUES).index(name)


@inline
def _set(odds: ModeOdds, name: Const, row: int) -> None:
    odds.clues[_place(name)] = FIRST_ROWS[name] + row


@inline
def _side_tensor(line: I16, log2_side: int) -> tuple[int, int, int]:
    """The squares of the gradients along and across a side's two lines, and their product, as if it were 64 long."""
    along = across = both = splat(0, "int32", LANES // 2)
    for start in range(0, 1 << log2_side, LANES):
        near, far = line + start, line + (LINE + start)
        falling, rising = load(near, LANES) - load(far - 1, LANES), load(far, LANES) - load(near - 1, LANES)
        is_inside = constant(counting(0, LANES, 1), "int16") < 1 << log2_side
        forward, inward = where(is_inside, falling + rising, 0), where(is_inside, falling - rising, 0)
        along, across, both = (
            along + madd(forward, forward),
            across + madd(inward, inward),
            both + madd(forward, inward),
        )
    shift = 6 - log2_side
    return _wide_total(along) << shift, _wide_total(across) << shift, _wide_total(both) << shift


@inline
def _wide_total(sums: Vec) -> int:
    return total(cast(sums, "int64"))


@compiled
def _tensor_class(xx: int, yy: int, xy: int, floor: int) -> int:
    """Its direction, and how much of it lies there. `floor` keeps a faint one from seeming coherent."""
    cosine, sine = xx - yy, 2 * xy  # of twice the gradient's angle
    larger, smaller = max(abs(cosine), abs(sine), 1), min(abs(cosine), abs(sine))
    ratio = smaller * _RATIOS // larger
    direction = _DIRECTION[ratio] if abs(cosine) >= abs(sine) else DIRECTIONS // 4 - _DIRECTION[ratio]
    direction = DIRECTIONS // 2 - direction if cosine < 0 else direction
    direction, coherence = (-direction if sine < 0 else direction) & (DIRECTIONS - 1), 0
    for grade in unrolled(COHERENCES - 1):
        coherence += int(larger * _SECANT[ratio] > (xx + yy + floor) * _COHERENCE_STEPS[grade])
    return direction * COHERENCES + coherence


@inline
def _set_gradients(picture: Picture, block: Block, references: References, size: int, odds: ModeOdds) -> None:
    top_xx, top_yy, top_xy = _side_tensor(top_line(references, False), block.log2_width)
    left_yy, left_xx, left_xy = _side_tensor(top_line(references, True), block.log2_height)
    step = (STEPS[block.qp] << picture.bit_depth) >> STEP_DEPTH
    floor = 2 * step * step + 1
    _set(odds, "left_tensor", _tensor_class(left_xx, left_yy, left_xy, floor))
    _set(odds, "top_tensor", _tensor_class(top_xx, top_yy, top_xy, floor))
    xx, yy = top_xx + left_xx, top_yy + left_yy
    _set(odds, "both_tensors", _tensor_class(xx, yy, top_xy + left_xy, floor))
    _set(odds, "strength", min(max(bit_length(xx + yy) - bit_length(floor), 0), STRENGTHS - 1) * SIZE_CLASSES + size)


@inline
def _set_neighbours(picture: Picture, block: Block, size: int, odds: ModeOdds) -> None:
    own, stride = map_at(picture, LUMA, block.x, block.y), picture.map_stride[LUMA]
    columns, rows = 1 << (block.log2_width - LOG2_UNIT), 1 << (block.log2_height - LOG2_UNIT)
    aspect = int(columns >= rows) + int(columns > rows)
    ends = own[-1], own[-stride], own[(rows - 1) * stride - 1], own[columns - 1 - stride]
    planar = dc = 0
    for end in unrolled(4):
        mode = field(ends[end], MODE_FIELD)
        odds.clues[end] = _STARTS[end] + mode * ASPECTS + aspect
        planar, dc = planar + int(mode == PLANAR), dc + int(mode == DC)
    left, above = field(ends[2], MODE_FIELD), field(ends[3], MODE_FIELD)
    has_below, has_beyond = block.left_available > rows << LOG2_UNIT, block.top_available > columns << LOG2_UNIT
    _set(odds, "far_left", field(own[(rows >> 1) * stride - 2], MODE_FIELD))
    _set(odds, "far_above", field(own[(columns >> 1) - 2 * stride], MODE_FIELD))
    _set(odds, "below", field(own[rows * stride - 1], MODE_FIELD) if has_below else NO_MODE)
    _set(odds, "beyond", field(own[columns - stride], MODE_FIELD) if has_beyond else NO_MODE)
    _set(odds, "corner", field(own[-1 - stride], MODE_FIELD) if block.x and block.y else NO_MODE)
    _set(odds, "agreed", left if left == above else NO_MODE)
    _set(odds, "flat_neighbours", (5 * planar + dc) * SIZE_CLASSES + size)


@compiled
def find_clues(picture: Picture, block: Block, references: References, odds: ModeOdds) -> None:
    """From the block's gathered references, and the map."""
    size = SIZE_CLASS[SHAPE[block.log2_width][block.log2_height]]
    _set_neighbours(picture, block, size, odds)
    _set_gradients(picture, block, references, size, odds)
    _set(odds, "shape", ORIENTED_SHAPE[block.log2_width][block.log2_height] * QP_CLASSES + (block.qp >> 3))


@compiled
def weigh_modes(mode_costs: U8, odds: ModeOdds) -> None:
    """From the clues."""
    low, high = splat(0, "int16", ROW - LANES), splat(0, "int16", LANES)
    for clue in range(CLUE_COUNT):
        row = mode_costs + odds.clues[clue] * ROW
        low, high = low + cast(load(row, ROW - LANES), "int16"), high + cast(load(row + (ROW - LANES), LANES), "int16")
    least = smallest(
        min(
            min(part(low, 0, LANES), part(low, LANES, LANES), high),
            min(part(low, 2 * LANES, LANES), part(low, 3 * LANES, LANES)),
        ),
        LANES,
    )
    store(odds.costs, min(low - least, MAX_COST))
    store(odds.costs + (ROW - LANES), min(high - least, MAX_COST))
    sums = splat(0, "int32", LANES)
    for start in unrolled(0, ROW, LANES):
        costs = load(odds.costs + start, LANES)
        mantissas = cast(pick(constant(_MANTISSAS, "uint8"), cast(costs & 15, "uint8")), "int32")
        weights = (mantissas << _WEIGHT_SHIFT >> cast(costs >> 4, "int32")) + 1
        weights = where(constant(counting(start, start + LANES, 1), "int32") < MODE_COUNT, weights, 0)
        store(odds.weights + start, weights)
        sums += weights
    odds.total = total(sums)


def _earlier(step: int) -> tuple[int, ...]:
    return tuple(lane - step if lane >= step else LANES for lane in range(LANES))


@inline
def _running_sums(values: Vec) -> Vec:
    for power in unrolled(LANES.bit_length() - 1):
        values += shuffle(concat(values, splat(0, "int32", LANES)), _earlier(1 << power))
    return values


@inline
def code_derived_mode(action: Const, coder: Coder, odds: ModeOdds, mode: int) -> int:
    """To write or to parse. Each mode has its weight's share of the range, in the order of their numbers."""
    ends, value, passed = local("int32", ROW), scaled_value(coder, odds.total) if action == PARSE else 0, 0
    before = splat(0, "int32", LANES)
    for start in unrolled(0, ROW, LANES):
        sums = _running_sums(load(odds.weights + start, LANES)) + before
        store(ends + start, sums)
        before, passed = shuffle(sums, (LANES - 1,) * LANES), passed + popcount(bitmask(sums <= value))
    mode = passed if action == PARSE else mode
    code_share(action, coder, ends[mode] - odds.weights[mode], odds.weights[mode], odds.total)
    return mode
