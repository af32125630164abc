"""Which splits of a node are worth a trial.

For each shape and split, a log-linear model of `split_features` predicts the bits that a trial will gain. The kernel
set holds the weights, which `saabtrain/extended/splits.py` fits. NO_SPLIT stands for all trials but that of QT.
"""

from saabcodec.extended.entropy.residuals import density_around
from saabcodec.extended.picture import (
    BT_HOR,
    HEIGHT_FIELD,
    LEARNED,
    LUMA,
    NO_SPLIT,
    NOT_CODED,
    QT,
    SPLIT_KINDS,
    TT_HOR,
    WIDTH_FIELD,
    Block,
    field,
    luma_beneath,
    map_at,
    sample_offset,
)
from saabcodec.extended.reconstruct import area_of, is_coded_transposed
from saabcodec.extended.samples import LANES
from saabcodec.extended.shapes import DIAGONAL, FIRST_ANGLE, LOG2_UNIT, ORIENTED_COUNT, ORIENTED_SHAPE
from saabcodec.native import (
    F32,
    I16,
    Vec,
    cast,
    compiled,
    constant,
    copy,
    inline,
    load,
    local,
    madd,
    shuffle,
    splat,
    store,
    total,
    where,
)
from saabcodec.vectors import counting
from saabenc.extended.search.prices import log2
from saabenc.extended.search.split_features import SPLIT_FEATURES, at
from saabenc.extended.search.state import UNITS, Outcome, Search

SAMPLE_WORDS = SPLIT_FEATURES + 2
UNSPLIT_DISCOUNT = 2.7  # in octaves of its work: a block that does well unsplit saves the trial of its quarters
_TOP, _BOTTOM, _LEFT, _RIGHT = range(4)  # the halves of a block
_ACROSS, _DOWN, _BOTH, _SUMS = 0, 4, 8, 12  # gradient energies: of the halves for each axis and both, then their sums
_OVERHEAD = 32  # a block takes as long as if it had so many more samples
SAMPLING_OCTAVES, SAMPLED_ANYWAY = 2.5, 13  # the trainer's search wants less promise, and of one split in so many none
DEFICIT_BITS, DEFICIT_SHARE = 2.0, 0.03  # the bits to make up, and the share of the node's cost, that halve a promise
_FLOOR = 0.5  # in bits, added before a logarithm


@inline
def _unit_energies(samples: I16, back: int, stride: int) -> Vec:
    """Of the differences to the samples `back` before, in four units side by side."""
    sums = splat(0, "int32", LANES // 2)
    for row in range(1 << LOG2_UNIT):
        change = load(samples + row * stride, LANES) - load(samples + (row * stride - back), LANES)
        sums += madd(change, change)
    return cast(shuffle(sums, counting(0, 8, 2)) + shuffle(sums, counting(1, 8, 2)), "float32")


@compiled
def measure_source(search: Search, root: Block) -> None:
    stride = search.picture.stride[root.channel]
    for y in range(0, 1 << root.log2_height, 1 << LOG2_UNIT):
        for x in range(0, 1 << root.log2_width, LANES):
            for axis in range(2):
                energies = splat(0.0, "float32", 4)
                for plane in range(root.channel, 2 * root.channel + 1):
                    samples = search.source + sample_offset(search.picture, plane, root.x + x, root.y + y)
                    energies += _unit_energies(samples, stride if axis else 1, stride)
                store(search.gradients[axis] + ((y * UNITS + x) >> LOG2_UNIT), energies)


@inline
def unit_of_node(search: Search, node: Block) -> int:
    """The index of its first unit in its CTU."""
    across, down = search.picture.shift_x * node.channel, search.picture.shift_y * node.channel
    return ((node.y >> LOG2_UNIT) & ((UNITS >> down) - 1)) * UNITS + ((node.x >> LOG2_UNIT) & ((UNITS >> across) - 1))


@inline
def _quarter_sums(search: Search, node: Block, sums: F32) -> None:
    """The gradient energies of the top, bottom, left and right halves, across and then down."""
    columns, rows = 1 << (node.log2_width - LOG2_UNIT), 1 << (node.log2_height - LOG2_UNIT)
    first, lanes = unit_of_node(search, node), constant(counting(0, UNITS, 1), "int32")
    for axis in range(2):
        top = bottom = splat(0.0, "float32", UNITS)
        for row in range(max(rows >> 1, 1)):
            top += load(search.gradients[axis] + (first + row * UNITS), UNITS)
            bottom += load(search.gradients[axis] + (first + (row + (rows >> 1)) * UNITS), UNITS)
        inside = lanes < columns
        sums[4 * axis], sums[4 * axis + 1] = total(where(inside, top, 0.0)), total(where(inside, bottom, 0.0))
        sums[4 * axis + 2] = total(where(lanes < max(columns >> 1, 1), top + bottom, 0.0))
        sums[4 * axis + 3] = total(where(inside & (lanes >= columns >> 1), top + bottom, 0.0))


@inline
def _describe_middles(search: Search, node: Block, features: F32) -> None:
    """For ternary splits. In `logs`, the middle half and the rest stand where `_quarter_sums` has the two halves."""
    columns, rows = 1 << (node.log2_width - LOG2_UNIT), 1 << (node.log2_height - LOG2_UNIT)
    first, lanes = unit_of_node(search, node), constant(counting(0, UNITS, 1), "int32")
    logs, inside = local("float32", 16), lanes < columns
    is_middle = (lanes >= columns >> 2) & (lanes < columns - (columns >> 2))
    store(logs, splat(0.0, "float32", 16))
    for axis in range(2):
        middle = rest = splat(0.0, "float32", UNITS)
        for row in range(rows):
            energies = where(inside, load(search.gradients[axis] + (first + row * UNITS), UNITS), 0.0)
            if rows >> 2 <= row < rows - (rows >> 2):
                middle += energies
            else:
                rest += energies
        logs[4 * axis + _TOP], logs[4 * axis + _BOTTOM] = total(middle), total(rest)
        logs[4 * axis + _LEFT] = total(where(is_middle, middle + rest, 0.0))
        logs[4 * axis + _RIGHT] = total(where(is_middle, 0.0, middle + rest))
    store(logs + _BOTH, load(logs + _ACROSS, 4) + load(logs + _DOWN, 4))
    _take_logarithms(logs, search.settings.error_bits[node.qp])
    across, down, both = logs + _ACROSS, logs + _DOWN, logs + _BOTH
    if rows > 2:
        features[at("middle_rows")] = both[_TOP] - both[_BOTTOM]
        features[at("middle_rows_contrast")] = abs(both[_TOP] - both[_BOTTOM])
        features[at("middle_rows_turn")] = abs(across[_TOP] - down[_TOP] - across[_BOTTOM] + down[_BOTTOM])
    if columns > 2:
        features[at("middle_columns")] = both[_LEFT] - both[_RIGHT]
        features[at("middle_columns_contrast")] = abs(both[_LEFT] - both[_RIGHT])
        features[at("middle_columns_turn")] = abs(across[_LEFT] - down[_LEFT] - across[_RIGHT] + down[_RIGHT])


@compiled
def _take_logarithms(values: F32, scale: float) -> None:
    store(values, log2(load(values, 16) * scale + _FLOOR))


@compiled
def describe_node(search: Search, node: Block, features: F32) -> None:
    """The features that are known before any trial. The others become 0."""
    picture, logs = search.picture, local("float32", 16)
    store(features, splat(0.0, "float32", SPLIT_FEATURES))
    store(logs, splat(0.0, "float32", 16))
    _quarter_sums(search, node, logs)
    store(logs + _BOTH, load(logs + _ACROSS, 4) + load(logs + _DOWN, 4))
    for group in range(3):
        logs[_SUMS + group] = logs[4 * group + _TOP] + logs[4 * group + _BOTTOM]
    _take_logarithms(logs, search.settings.error_bits[node.qp])
    across, down = logs + _ACROSS, logs + _DOWN
    both, activity = logs + _BOTH, logs[_SUMS + 2] - (node.log2_width + node.log2_height)
    features[at("constant")] = 1.0
    features[at("activity")] = activity
    features[at("activity_squared")] = activity * activity / 8
    features[at("direction")] = logs[_SUMS] - logs[_SUMS + 1]
    features[at("directionality")] = abs(logs[_SUMS] - logs[_SUMS + 1])
    features[at("top_bottom_contrast")] = abs(both[_TOP] - both[_BOTTOM])
    features[at("left_right_contrast")] = abs(both[_LEFT] - both[_RIGHT])
    features[at("top_bottom_turn")] = abs(across[_TOP] - down[_TOP] - across[_BOTTOM] + down[_BOTTOM])
    features[at("left_right_turn")] = abs(across[_LEFT] - down[_LEFT] - across[_RIGHT] + down[_RIGHT])
    above = map_at(picture, node.channel, node.x, node.y - 1)[0]
    left = map_at(picture, node.channel, node.x - 1, node.y)[0]
    features[at("above_width")] = min(max(field(above, WIDTH_FIELD) - node.log2_width, -2), 1)
    features[at("left_height")] = min(max(field(left, HEIGHT_FIELD) - node.log2_height, -2), 1)
    features[at("splits_left")] = min(picture.binary_depth[node.channel] - node.depth, 2)
    features[at("is_below_binary")] = int(node.depth > 0)
    features[at("qp")] = node.qp / 16 - 2
    features[at("density_around")] = density_around(picture, node) / 2
    if max(node.log2_width, node.log2_height) > LOG2_UNIT + 1:
        _describe_middles(search, node, features)
    if node.channel != LUMA:
        luma = luma_beneath(picture, node)
        features[at("luma_side")] = (field(luma, WIDTH_FIELD) + field(luma, HEIGHT_FIELD)) / 2 - 4


@inline
def _residual_halves(block: Block, residual: I16, is_middle: int, sums: F32) -> None:
    """The energies of the upright block's top, bottom, left and right halves, from its canonical residual.

    If `is_middle`, the halves are moved by a quarter: the outer rows, the middle ones, and likewise the columns.
    """
    area, half = area_of(block), 1 << (max(block.log2_width, block.log2_height) - 1)
    upper = left = whole = splat(0.0, "float32", LANES // 2)
    for start in range(0, area, LANES):
        squares = cast(madd(load(residual + start, LANES), load(residual + start, LANES)), "float32")
        places = constant(counting(0, LANES, 2), "int32") + start
        whole += squares
        upper += where((places + is_middle * (area >> 2) & (area >> 1)) == 0, squares, 0.0)
        left += where((places + is_middle * (half >> 1) & half) == 0, squares, 0.0)
    first = 2 * int(is_coded_transposed(block))
    sums[first], sums[first + 1] = total(upper), total(whole - upper)
    sums[2 - first], sums[3 - first] = total(left), total(whole - left)


@compiled
def describe_unsplit(search: Search, outcome: Outcome, cost: float, features: F32) -> None:
    """Add what coding the node unsplit has shown."""
    block, logs, last = outcome.block[0], local("float32", 16), 0
    store(logs, splat(0.0, "float32", 16))
    middles = logs + 8
    _residual_halves(block, search.slots[outcome.slot].residual, 0, logs)
    if max(block.log2_width, block.log2_height) > LOG2_UNIT + 1:
        _residual_halves(block, search.slots[outcome.slot].residual, 1, middles)
    store(logs, max(load(logs, 16), 0.0) * search.error_bits)
    for component in range(block.channel + 1):
        last += block.last[component] + 1 if block.transform[component] != NOT_CODED else 0
    logs[4], logs[5], logs[6], logs[7] = logs[_TOP] + logs[_BOTTOM], cost, max(cost - outcome.distortion, 0.0), last
    _take_logarithms(logs, 1.0)
    log_residual, log_cost, log_rate, log_last = logs[4], logs[5], logs[6], logs[7]
    features[at("residual_over_cost")] = log_residual - log_cost
    features[at("cost")] = log_cost
    features[at("cost_squared")] = log_cost * log_cost / 8
    features[at("rate")] = log_rate
    features[at("rate_squared")] = log_rate * log_rate / 8
    features[at("last_position")] = log_last
    features[at("is_uncoded")] = int(last == 0)
    features[at("residual_top_bottom")] = abs(logs[_TOP] - logs[_BOTTOM])
    features[at("residual_left_right")] = abs(logs[_LEFT] - logs[_RIGHT])
    features[at("residual_lower")] = logs[_BOTTOM] - logs[_TOP]
    features[at("residual_right")] = logs[_RIGHT] - logs[_LEFT]
    features[at("residual_middle_rows")] = middles[_BOTTOM] - middles[_TOP]
    features[at("residual_middle_rows_contrast")] = abs(middles[_BOTTOM] - middles[_TOP])
    features[at("residual_middle_columns")] = middles[_RIGHT] - middles[_LEFT]
    features[at("residual_middle_columns_contrast")] = abs(middles[_RIGHT] - middles[_LEFT])
    features[at("mode_bits")] = search.slots[outcome.slot].bits / 4
    features[at("is_dct")] = int(NOT_CODED < block.transform[0] < LEARNED)
    features[at("is_planar_or_dc")] = int(block.mode < FIRST_ANGLE)
    features[at("mode_axis")] = 0 if block.mode < FIRST_ANGLE else 1 if block.mode >= DIAGONAL else -1


@compiled
def describe_best(search: Search, first: int, saved: float, features: F32) -> None:
    """Add what the best split so far has shown. Its nodes start at `first`, and it saved that share of the cost."""
    logs, leaves, lean = local("float32", 16), 0, 0
    for index in range(first, search.row.count):
        node = search.row.blocks[index]
        leaves, lean = leaves + int(node.split == NO_SPLIT), lean + node.log2_width - node.log2_height
    store(logs, splat(leaves, "float32", 16))
    _take_logarithms(logs, 1.0)
    features[at("has_split")] = 1.0
    features[at("split_saving")] = min(saved * 16, 4.0)
    features[at("split_leaves")] = logs[0]
    features[at("split_aspect")] = lean / leaves
    split = search.row.blocks[first].split
    features[at("split_is_binary")] = int(split > QT)
    features[at("split_is_horizontal")] = 0 if split == QT else 1 if split == BT_HOR or split == TT_HOR else -1
    features[at("split_is_ternary")] = int(split >= TT_HOR)


@inline
def model_of(node: Block, split: int) -> int:
    return (node.channel * ORIENTED_COUNT + ORIENTED_SHAPE[node.log2_width][node.log2_height]) * SPLIT_KINDS + split


@compiled
def is_promising(search: Search, node: Block, split: int, features: F32, best: float, limit: float) -> bool:
    """A node whose `best` cost is over its `limit` is of no use unless a split gains more than the difference."""
    if search.is_sampling and ((node.x >> LOG2_UNIT) * 3 + (node.y >> LOG2_UNIT) * 5 + split) % SAMPLED_ANYWAY == 0:
        return True
    if split == NO_SPLIT and features[at("activity")] < 0:  # a flat area gains little, but at no cost
        return True
    weights, sums = search.settings.split_weights + model_of(node, split) * SPLIT_FEATURES, splat(0.0, "float32", 16)
    for start in range(0, SPLIT_FEATURES, 16):
        sums += load(weights + start, 16) * load(features + start, 16)
    work = total(log2(splat(area_of(node) + _OVERHEAD, "float32", 1))) - UNSPLIT_DISCOUNT * int(split == NO_SPLIT)
    deficit = max(best - limit, 0.0) / (DEFICIT_BITS + DEFICIT_SHARE * best)
    return total(sums) - deficit + SAMPLING_OCTAVES * int(search.is_sampling) > search.settings.least_gain + work


@compiled
def note_gain(search: Search, node: Block, split: int, features: F32, gain: float) -> None:
    """For the trainer."""
    if search.is_sampling and search.sample_count < search.sample_room:
        sample = search.samples + search.sample_count * SAMPLE_WORDS
        copy(sample, features, SPLIT_FEATURES)
        sample[SPLIT_FEATURES], sample[SPLIT_FEATURES + 1] = model_of(node, split), max(gain, 0.0)
        search.sample_count += 1
