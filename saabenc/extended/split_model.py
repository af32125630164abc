"""The weights of `search/splits.py`, as a kernel set holds them."""

from collections.abc import Mapping

import numpy as np

from saabcodec.extended.layouts import SPLITS, check_model
from saabcodec.extended.picture import BT_HOR, SPLIT_KINDS, TT_HOR
from saabcodec.extended.shapes import ORIENTED_COUNT
from saabenc.extended.search.split_features import SPLIT_FEATURES, at

SPLIT_ONE = 1 << 10
SPLITS_SHAPE = (2, ORIENTED_COUNT, SPLIT_KINDS, SPLIT_FEATURES)
FIRST_SHAPE = (2, ORIENTED_COUNT, TT_HOR, at("middle_rows"))  # that of extended-1
TERNARY_OCTAVES = 1  # under a model of that shape, a ternary split promises so much less than the binary one


def split_weights(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """In SPLITS_SHAPE. Without a model they are 0."""
    weights = np.zeros(SPLITS_SHAPE, np.float32)
    if SPLITS in arrays and arrays[SPLITS].shape == FIRST_SHAPE:
        weights[:, :, :TT_HOR, : FIRST_SHAPE[-1]] = check_model(arrays, SPLITS, "int16", FIRST_SHAPE) / SPLIT_ONE
        weights[:, :, TT_HOR:] = weights[:, :, BT_HOR:TT_HOR]
        weights[:, :, TT_HOR:, at("constant")] -= TERNARY_OCTAVES
    elif SPLITS in arrays:
        weights[:] = check_model(arrays, SPLITS, "int16", SPLITS_SHAPE) / SPLIT_ONE
    return weights
