"""Where the contexts of block copy and palettes start under a set without priors for them. See "Default codes".

Each function gives (contexts, SYMBOLS) costs in 16ths of a bit. They are rules of thumb, not fits: saabtrain starts
from them.
"""

import itertools

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.picture import COPIED, PALETTE, PRED_MODES
from saabcodec.extended.shapes import SIZE_CLASSES

NEVER = 255  # the code of the least weight
VECTOR_CLASSES = 15  # the bit lengths that a vector's component can have
MAX_SHADES, MAX_RUN = 5, 10  # of a palette, and the most colours of one shade
TEMPLATE_SIZES = (0, 0, 6, 6, 4, 4)  # by the number of shades: the neighbours that make a context
_SHADE_CONTEXTS = [(1 + 2 * n * n + n**size) * (n > 1) for n, size in enumerate(TEMPLATE_SIZES)]
SHADE_STARTS = (0, *itertools.accumulate(_SHADE_CONTEXTS))
_VALUES = np.arange(SYMBOLS)
_PULLS = np.array([36, 36, -18, 16, 4, 4])  # of the left, above, above left, above right, second left and second above
_EDGE_PULLS = np.array([36, 12])


def _codes(costs: np.ndarray, counts: np.ndarray | int) -> np.ndarray:
    """Only the first so many values of each context are possible."""
    is_possible = np.asarray(counts)[..., None] > _VALUES
    costs = np.where(is_possible, costs, 1 << 20)
    return np.minimum(costs - costs.min(-1, keepdims=True), NEVER).astype(np.uint8).reshape(-1, SYMBOLS)


def pred_mode() -> np.ndarray:
    """A block is like its neighbours. Chroma is seldom copied unless its luma is, and seldom has a palette."""
    kind, _, left, above, value = np.indices((1 + PRED_MODES, SIZE_CLASSES, PRED_MODES, PRED_MODES, SYMBOLS))
    of_chroma = 48 * (value == PALETTE) + 48 * ((value == COPIED) & (kind != 1 + COPIED))
    return _codes(16 * (value != left) + 16 * (value != above) + of_chroma * (kind > 0), PRED_MODES)


def merge() -> np.ndarray:
    return _codes(
        np.tile(np.where(_VALUES == SYMBOLS - 1, 0, np.minimum(16 + 16 * _VALUES, 56 + 4 * _VALUES)), (4, 1)), SYMBOLS
    )


def vector_class() -> np.ndarray:
    costs = np.tile(12 * abs(_VALUES - 7), (3, 1))
    costs[:2, 0] = 0, 24
    return _codes(costs, VECTOR_CLASSES)


def vector_sign() -> np.ndarray:
    kind, _, value = np.indices((3, VECTOR_CLASSES, SYMBOLS))
    return _codes(np.array([56, 8, 128])[kind] * (value == 0), 2)


def vector_digit() -> np.ndarray:
    _, length, place = np.indices((3, VECTOR_CLASSES, SYMBOLS + 1))
    return _codes(0 * _VALUES, 1 << np.clip(length - 1 - 4 * (place > 0), 0, 4))


def copy_transform() -> np.ndarray:
    return _codes(np.tile(np.where(_VALUES < 4, 40 * (_VALUES > 0), 16 + 16 * _VALUES), (4 * 4 * 3, 1)), SYMBOLS)


def palette_source() -> np.ndarray:
    return _codes(np.tile(np.where(_VALUES < 2, 16, 8 * (_VALUES - 2)), (2, 1)), SYMBOLS)


def colour_count() -> np.ndarray:
    _, _, place, value = np.indices((2, 2, 3, SYMBOLS))
    return _codes(np.where(place == 0, 48, 3) * value, np.where(place[..., 0] == 0, 2, SYMBOLS))


def _shade_costs(shades: int, pulls: np.ndarray) -> np.ndarray:
    """For each template: a neighbour draws to its own shade, and less to those near it. The two ends draw too."""
    around = np.indices((shades,) * len(pulls)).reshape(len(pulls), shades ** len(pulls), 1)
    apart = np.minimum(abs(around - _VALUES), 3)
    costs = (pulls[:, None, None] * np.array([0, 4, 6, 7])[apart]).sum(0) // 4
    return costs + 12 * ((_VALUES > 0) & (shades - 1 > _VALUES))


def shade() -> np.ndarray:
    parts = []
    for shades in range(2, MAX_SHADES + 1):
        for pulls in (_PULLS[:0], _EDGE_PULLS, _EDGE_PULLS, _PULLS[: TEMPLATE_SIZES[shades]]):
            parts.append(_codes(_shade_costs(shades, pulls), shades))
    return np.concatenate(parts)


def shade_place() -> np.ndarray:
    trust, run, near, value = np.indices((4, MAX_RUN - 1, MAX_RUN, SYMBOLS))
    return _codes(np.array([12, 8, 40, 0])[trust] * (value != near) + 2 * abs(value - near), run[..., 0] + 2)
