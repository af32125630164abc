"""The residuals of a coded picture: source minus the prediction that the encoder finally chose."""

import numpy as np

from saabcodec.hevc.picture import CHROMA_444, NOT_CODED, map_index, map_view, sample_offset
from saabcodec.hevc.predict.intra import predict
from saabcodec.hevc.predict.modes import chroma_mode
from saabcodec.hevc.predict.references import LINE, gather_references, smooth_references, smoothed_modes
from saabcodec.native import I16, I64, Const, compiled, inline, load, local, pointer, store, unrolled
from saabenc.hevc.plan import Plan
from saabenc.hevc.state import UNIT, Decisions, level_offset, unit_index
from saabtrain.data.blocks import Blocks


def extract_blocks(plan: Plan, decisions: Decisions, size: int, chroma: bool = False) -> Blocks:
    """From a picture that the loop filters have not touched yet. Chroma has the blocks of Cb, then those of Cr."""
    places = _chroma_places(decisions, size) if chroma else _luma_places(decisions, size)
    places, count = np.ascontiguousarray(places, np.int64), len(places)
    samples, (modes, coded) = np.zeros((count, size * size), np.int16), np.zeros((2, count), np.int64)
    log2 = size.bit_length() - 1
    _extract_all(decisions, log2, pointer(places), count, pointer(samples), pointer(modes), pointer(coded))
    return Blocks(samples, modes.astype(np.uint8), coded > 0, float(plan.steps[int(chroma)]), plan.format.bit_depth)


def _corners(is_wanted: np.ndarray, size: int) -> np.ndarray:
    """The (y, x) of each square of `size` luma samples whose first entry in a map is wanted."""
    return np.argwhere(is_wanted[:: size // 4, :: size // 4]) * size


def _luma_places(decisions: Decisions, size: int) -> np.ndarray:
    """Rows of (plane, part, y, x), where y and x count luma samples and 4:2:2 has two parts, one above the other."""
    corners = _corners(1 << map_view(decisions.picture, "tu_log2") == size, size)
    return np.column_stack([np.zeros((len(corners), 2), int), corners])


def _chroma_places(decisions: Decisions, size: int) -> np.ndarray:
    picture = decisions.picture
    luma_size, parts = size << picture.shift_x, 1 + picture.shift_x - picture.shift_y
    luma_sizes = np.maximum(1 << map_view(picture, "tu_log2"), 4 << picture.shift_x)  # no chroma block is under 4x4
    corners = _corners((luma_sizes == luma_size) & (picture.chroma_format > 0), luma_size)
    heads = [(plane, part) for plane in (1, 2) for part in range(parts)]
    return np.column_stack([np.repeat(heads, len(corners), axis=0), np.tile(corners, (len(heads), 1))])


@inline
def _mode(decisions: Decisions, plane: int, x: int, y: int) -> int:
    picture = decisions.picture
    if plane == 0:
        return int(picture.mode[map_index(picture, x, y)])
    log2 = int(picture.cu_log2[map_index(picture, x, y)])
    has_parts = decisions.quartered[unit_index(decisions, x & -(1 << log2), y & -(1 << log2))] != 0
    log2 -= int(has_parts and picture.chroma_format == CHROMA_444)
    x, y = x & -(1 << log2), y & -(1 << log2)
    choice = decisions.chroma_choices[unit_index(decisions, x, y)]
    return int(chroma_mode(picture, choice, picture.mode[map_index(picture, x, y)]))


@inline
def _extract(log2: Const, decisions: Decisions, plane: int, x: int, y: int, mode: int, residual: I16) -> None:
    """x and y count the plane's own samples."""
    size = 1 << log2
    picture = decisions.picture
    line, smooth = local("int16", LINE), local("int16", LINE)
    gather_references(log2, picture, plane, x, y, line)
    is_smoothed = (smoothed_modes(picture, plane, log2) >> mode) & 1
    if log2 > 2 and is_smoothed:
        smooth_references(log2, picture, plane, line, smooth)
    predict(log2, smooth if is_smoothed else line, mode, plane == 0, picture.bit_depth, residual, size)
    for row in range(size):
        source = load(decisions.source + sample_offset(picture, plane, x, y + row), size)
        store(residual + row * size, source - load(residual + row * size, size))


@compiled
def _extract_all(
    decisions: Decisions, log2: int, places: I64, count: int, samples: I16, modes: I64, coded: I64
) -> None:
    picture, area = decisions.picture, 1 << (2 * log2)
    for block in range(count):
        plane, part, y, x = places[4 * block], places[4 * block + 1], places[4 * block + 2], places[4 * block + 3]
        modes[block] = _mode(decisions, plane, x, y)
        coded[block] = int(
            decisions.transforms[(level_offset(decisions, plane, x, y) + part * area) // UNIT] != NOT_CODED
        )
        if plane:
            x, y = x >> picture.shift_x, (y >> picture.shift_y) + (part << log2)
        for size in unrolled(2, 6):
            if log2 == size:
                _extract(size, decisions, plane, x, y, modes[block], samples + block * area)
