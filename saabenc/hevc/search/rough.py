"""The first look at a block: its references, and the few modes that deserve more, by SATD and mode bits."""

from saabcodec.hevc.entropy.contexts import PREV_INTRA_LUMA_PRED
from saabcodec.hevc.picture import sample_offset
from saabcodec.hevc.predict.intra import angular_block, angular_rows, by_lookup, predict
from saabcodec.hevc.predict.modes import (
    DC,
    DIAGONAL_MODE,
    HORIZONTAL_MODE,
    MODE_COUNT,
    PLANAR,
    VERTICAL_MODE,
    most_probable_modes,
)
from saabcodec.hevc.predict.references import gather_references, smooth_references, smoothed_modes
from saabcodec.native import (
    I16,
    I32,
    Const,
    compiled,
    inline,
    load,
    local,
    splat,
    store,
    trailing_zeros,
    unrolled,
    where,
)
from saabcodec.vectors import copy_block, smallest, transpose_block
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.state import Search
from saabenc.search.distortion import satd, satd_small

FILTERED_MODES = (1 << PLANAR) | (1 << DC) | (1 << HORIZONTAL_MODE) | (1 << VERTICAL_MODE)  # not plain angular
ANGULAR_MODES = (1 << MODE_COUNT) - 4
MODE_BITS = 6  # a key is a cost, then a mode
KEYS = 1 << MODE_BITS
UNTRIED = 0x7FFFFFFF


def _every(step: int) -> int:
    return sum(1 << mode for mode in range(2, MODE_COUNT, step))


@compiled
def open_block(log2: Const, search: Search, plane: int, x: int, y: int) -> None:
    """Make this block the target. x and y count the plane's own samples."""
    size = 1 << log2
    picture, target = search.picture, search.target
    target.plane, target.x, target.y = plane, x, y
    gather_references(log2, picture, plane, x, y, target.line)
    if log2 > 2 and smoothed_modes(picture, plane, log2):
        smooth_references(log2, picture, plane, target.line, target.smooth)
    source = search.decisions.source + sample_offset(picture, plane, x, y)
    copy_block(size, target.source, size, source, picture.stride[plane])


@inline
def line_for(log2: Const, search: Search, mode: int) -> I16:
    target = search.target
    return target.smooth if (smoothed_modes(search.picture, target.plane, log2) >> mode) & 1 else target.line


@inline
def predict_mode(log2: Const, search: Search, mode: int, prediction: I16) -> None:
    line, is_luma = line_for(log2, search, mode), search.target.plane == 0
    predict(log2, line, mode, is_luma, search.picture.bit_depth, prediction, 1 << log2)


@inline
def mode_satd(log2: Const, search: Search, mode: int) -> int:
    prediction = local("int16", 1 << (2 * log2))
    predict_mode(log2, search, mode, prediction)
    return satd(log2, search.target.source, prediction, search.picture.bit_depth)


@inline
def price_modes(search: Search, x: int, y: int) -> int:
    """Set `mode_bits` for a PU. Returns a bit for each most probable mode."""
    first, second, third = most_probable_modes(search.picture, x, y)
    probable = bin_bits(search.coder, PREV_INTRA_LUMA_PRED, 1)
    bits = search.target.mode_bits
    store(bits, splat(bin_bits(search.coder, PREV_INTRA_LUMA_PRED, 0) + 5.0, "float64", MODE_COUNT))
    bits[first], bits[second], bits[third] = probable + 1, probable + 2, probable + 2
    return (1 << first) | (1 << second) | (1 << third)


@compiled
def _measure(log2: Const, search: Search, modes: int, turned: I16, keys: I32) -> None:
    """Give each mode of a mask its key. SATD is the same for a transposed block, so no prediction is turned back."""
    size = 1 << log2
    prediction, bit_depth = local("int16", size * size), search.picture.bit_depth
    while modes:
        mode = trailing_zeros(modes)
        modes &= modes - 1
        if (FILTERED_MODES >> mode) & 1:
            cost = mode_satd(log2, search, mode)
        elif by_lookup(log2):
            difference = load(search.target.source, size * size) - angular_block(
                log2, line_for(log2, search, mode), mode
            )
            cost = satd_small(log2, difference, bit_depth)
        else:
            angular_rows(log2, line_for(log2, search, mode), mode, prediction, size)
            cost = satd(log2, search.target.source if mode >= DIAGONAL_MODE else turned, prediction, bit_depth)
        cost += int(search.target.mode_bits[mode] * search.quantiser.satd_per_bit)
        keys[mode] = (cost << MODE_BITS) + mode


@inline
def _next_best(keys: I32, after: int) -> int:
    values = load(keys, KEYS)
    return smallest(where(values > after, values, UNTRIED), KEYS)


@compiled
def choose_modes(log2: Const, search: Search, probable: int, sketched: int) -> None:
    """Fill `modes` with the best by SATD, and the most probable. Coarse angles come first, then finer ones.

    `probable` and `sketched` have a bit for each mode. If a sketch has chosen some, no others are looked for.
    """
    size = 1 << log2
    keys, turned = local("int32", KEYS), local("int16", size * size)
    store(keys, splat(UNTRIED, "int32", KEYS))
    if not by_lookup(log2):
        transpose_block(size, turned, size, search.target.source, size)
    step, tried = search.settings.mode_step, probable | (1 << PLANAR) | (1 << DC)
    for power in unrolled(4):
        tried |= _every(1 << power) if step == 1 << power else 0
    if sketched:
        step, tried = 1, probable | sketched | (1 << PLANAR)
    _measure(log2, search, tried, turned, keys)
    while step > 1:
        step >>= 1
        key, nearby = -1, 0
        for _ in range(search.settings.refined_modes):
            key = _next_best(keys, key)
            angular = (1 << (key & (KEYS - 1))) & ANGULAR_MODES
            nearby |= (angular << step) | (angular >> step)
        _measure(log2, search, nearby & ANGULAR_MODES & ~tried, turned, keys)
        tried |= nearby
    key, search.target.mode_count = -1, 0
    probable = probable if search.settings.probable_modes else 0
    for _ in range(search.settings.rd_modes):
        key = _next_best(keys, key)
        if key != UNTRIED:
            probable &= ~(1 << (key & (KEYS - 1)))
            search.target.modes[search.target.mode_count] = key & (KEYS - 1)
            search.target.mode_count += 1
    while probable:
        search.target.modes[search.target.mode_count] = trailing_zeros(probable)
        search.target.mode_count += 1
        probable &= probable - 1
