"""The residuals of a coded picture: source minus the prediction that the encoder finally chose."""

from dataclasses import dataclass

import numpy as np

from saabcodec.native import I16, I64, Const, compiled, inline, load, local, pointer, store, unrolled
from saabcodec.picture import NOT_CODED, map_index, map_view
from saabcodec.transform.reconstruct import COEFFICIENT_BITS
from saabcodec.transform.scans import GROUP
from saabenc.hevc.pictures import new_search
from saabenc.hevc.plan import Plan
from saabenc.hevc.search.rough import open_block, predict_mode
from saabenc.hevc.state import Decisions, Search, unit_index
from saabenc.hevc.transform.forward import forward_dct, primary_inputs

# K for each TU size. On held-back blocks, kernels on 48 DCT coefficients did as well as those on 96 or 160.
SUPPORT = {4: 16, 8: 64, 16: 48, 32: 48}


@dataclass(frozen=True)
class Blocks:
    """Blocks of one size as their kernels see them: samples at 4x4 and 8x8, else the first DCT coefficients."""

    inputs: np.ndarray  # int16 (n, K)
    modes: np.ndarray
    is_coded: np.ndarray  # with coefficients
    step: float  # of the quantiser, on the scale of `inputs`


@inline
def _extract(log2: Const, search: Search, x: int, y: int, support: int, inputs: I16) -> None:
    area = 1 << (2 * log2)
    residual, spectrum = local("int16", area), local("int16", area)
    open_block(log2, search, 0, x, y)
    predict_mode(log2, search, search.picture.mode[map_index(search.picture, x, y)], residual)
    for start in range(0, area, GROUP):
        store(residual + start, load(search.target.source + start, GROUP) - load(residual + start, GROUP))
    if log2 > 3:
        forward_dct(log2, residual, True, search.picture.bit_depth, spectrum)
        primary_inputs(log2, spectrum, False, support, inputs)
    else:
        store(inputs, load(residual, area))


@compiled
def _extract_all(search: Search, log2: int, places: I64, count: int, support: int, inputs: I16, coded: I64) -> None:
    for block in range(count):
        y, x = places[2 * block], places[2 * block + 1]
        coded[block] = int(search.decisions.transforms[unit_index(search.decisions, x, y)] != NOT_CODED)
        for size in unrolled(2, 6):
            if log2 == size:
                _extract(size, search, x, y, support, inputs + block * support)


def extract_blocks(plan: Plan, decisions: Decisions, size: int, support: int) -> Blocks:
    """Every luma TU of one size, from a picture that the loop filters have not touched yet."""
    picture, log2, units = decisions.picture, size.bit_length() - 1, size // 4
    is_of_size = map_view(picture, "tu_log2")[::units, ::units] == log2
    places = np.ascontiguousarray(np.argwhere(is_of_size) * size)
    inputs, coded = np.zeros((len(places), support), np.int16), np.zeros(len(places), np.int64)
    _extract_all(
        new_search(plan, decisions), log2, pointer(places), len(places), support, pointer(inputs), pointer(coded)
    )
    scale = 1 if size <= 8 else 2.0 ** (COEFFICIENT_BITS - picture.bit_depth - log2)
    modes = map_view(picture, "mode")[::units, ::units][is_of_size]
    return Blocks(inputs, modes, coded > 0, float(plan.steps[0] * scale))
