"""The costs of derived modes, by multinomial logistic regression on each block's clues.

The fit is AdaGrad's, with one step for each block and one for its transpose. It goes on from round to round.
"""

import math

import numpy as np

from saabcodec.extended.entropy.contexts import NEVER, STEPS_PER_OCTAVE
from saabcodec.extended.entropy.dimd import CLUE_COUNT, CLUES, DIRECTIONS, FIRST_ROWS, LANES, ROW, ROW_COUNT
from saabcodec.extended.shapes import MODE_COUNT, ORIENTED_SHAPES, mirror
from saabcodec.native import (
    F32,
    I16,
    I64,
    Vec,
    cast,
    compiled,
    constant,
    inline,
    interpreted,
    load,
    local,
    pointer,
    reinterpret,
    splat,
    store,
    total,
    where,
)
from saabcodec.vectors import counting, smallest
from saabtrain.extended.ledger import Ledger

STEP = 0.17  # in bits
FIRST_SQUARES, GIVEN_SQUARES = 2.0, 100.0  # AdaGrad's sums at the start: from nothing, and from a set's costs
MEMORY = 0.6  # what they count for in the next round
FEWEST_BLOCKS = 100_000  # a fit to fewer does worse than the MPM list
_OPPOSITES = {
    "left_top": "above_left",
    "left_bottom": "above_right",
    "far_left": "far_above",
    "below": "beyond",
    "left_tensor": "top_tensor",
}
_OPPOSITES |= {other: name for name, other in _OPPOSITES.items()}
_MIRRORED_MODES = np.array([interpreted(mirror)(mode) for mode in range(MODE_COUNT + 1)])


def _mirrored_rows(name: str) -> np.ndarray:
    """For each row of a clue, the row that the transposed picture would have."""
    rows = FIRST_ROWS[_OPPOSITES.get(name, name)] + np.arange(math.prod(CLUES[name])).reshape(CLUES[name])
    if name == "shape":
        return rows[[ORIENTED_SHAPES.index(shape[::-1]) for shape in ORIENTED_SHAPES]]
    if "tensor" in name:
        return rows[(DIRECTIONS // 2 - np.arange(DIRECTIONS)) % DIRECTIONS]
    if len(rows) < MODE_COUNT:
        return rows
    rows = rows[_MIRRORED_MODES[: len(rows)]]
    return rows[:, ::-1] if rows.ndim == 2 else rows


MIRRORED_ROWS = np.concatenate([_mirrored_rows(name).ravel() for name in CLUES]).astype(np.int16)


@inline
def _exp2(values: Vec) -> Vec:
    """Of lanes from -30 to 0, within 0.3%."""
    whole = cast(values + 127.0, "int32")
    fraction = values + 127.0 - cast(whole, "float32")
    return reinterpret(whole << 23, "float32") * (1.0 + fraction * (0.66 + 0.34 * fraction))


@inline
def _rough_inverse_root(values: Vec) -> Vec:
    """Halving a float's bits halves its exponent."""
    return reinterpret((381 << 22) - (reinterpret(values, "int32") >> 1), "float32")


@compiled
def _descend(costs: F32, squares: F32, clues: I16, modes: I64, count: int) -> None:
    sums, lanes = local("float32", ROW), constant(counting(0, LANES, 1), "int32")
    for block in range(count):
        rows, least, whole = clues + block * CLUE_COUNT, splat(1e9, "float32", LANES), splat(0.0, "float32", LANES)
        for start in range(0, ROW, LANES):
            found = where(lanes < MODE_COUNT - start, splat(0.0, "float32", LANES), 1e6)
            for clue in range(CLUE_COUNT):
                found += load(costs + (rows[clue] * ROW + start), LANES)
            store(sums + start, found)
            least = min(least, found)
        for start in range(0, ROW, LANES):
            store(sums + start, _exp2(max(smallest(least, LANES) - load(sums + start, LANES), -30.0)))
            whole += load(sums + start, LANES)
        for start in range(0, ROW, LANES):
            slopes = load(sums + start, LANES) / total(whole) - cast(lanes == modes[block] - start, "float32")
            for clue in range(CLUE_COUNT):
                place = rows[clue] * ROW + start
                grown = load(squares + place, LANES) + slopes * slopes
                store(squares + place, grown)
                store(costs + place, load(costs + place, LANES) + slopes * STEP * _rough_inverse_root(grown))


def start_from(ledger: Ledger, model: np.ndarray) -> None:
    ledger["modes.costs"] = np.pad(model / STEPS_PER_OCTAVE, ((0, 0), (0, ROW - MODE_COUNT))).astype(np.float32)
    ledger["modes.squares"] = np.full((ROW_COUNT, ROW), GIVEN_SQUARES, np.float32)
    ledger["modes.blocks"] = np.array(FEWEST_BLOCKS)


def add_blocks(ledger: Ledger, clues: np.ndarray, modes: np.ndarray) -> None:
    """Shuffled luma blocks, with their upright modes."""
    costs = ledger.setdefault("modes.costs", np.zeros((ROW_COUNT, ROW), np.float32))
    squares = ledger.setdefault("modes.squares", np.full((ROW_COUNT, ROW), FIRST_SQUARES, np.float32))
    for rows, chosen in (clues, modes), (MIRRORED_ROWS[clues], _MIRRORED_MODES[modes]):
        rows, chosen = np.ascontiguousarray(rows), np.ascontiguousarray(chosen, np.int64)
        _descend(pointer(costs), pointer(squares), pointer(rows), pointer(chosen), len(chosen))
    ledger.add("modes.blocks", np.array(len(modes)))


def fitted_costs(ledger: Ledger) -> np.ndarray | None:
    """The model so far, if it has seen enough blocks. This ends a round."""
    if ledger.get("modes.blocks", 0) < FEWEST_BLOCKS:
        return None
    ledger["modes.squares"] = np.maximum(ledger["modes.squares"] * np.float32(MEMORY), np.float32(FIRST_SQUARES))
    costs = ledger["modes.costs"][:, :MODE_COUNT]
    return np.minimum(np.rint((costs - costs.min(1, keepdims=True)) * STEPS_PER_OCTAVE), NEVER).astype(np.uint8)
