"""ALF: a deblocked sample plus 32 weighted taps, with the weights of its cell's class. See "Loop filters".

Taps come in pairs. The first twelve are a 7x7 diamond of symmetric differences, each plain and clipped. Two look at
the plane before deblocking. The last two look across the edges of a luma block, or for chroma at the
downsampled luma, as CC-ALF does. VVC's ALF has 25 classes of 4x4 cells, and ours 2048 of 2x2.
"""

from saabcodec.extended.filters.alf_classes import (
    CELLS,
    LANES,
    TENSOR,
    WINDOW_RADIUS,
    cell_entries,
    classify,
    row_tensor,
)
from saabcodec.extended.picture import (
    CHROMA,
    HEIGHT_FIELD,
    LUMA_DOWN,
    STEP_DEPTH,
    STEP_FIELD,
    WIDTH_FIELD,
    X_PHASE_FIELD,
    Y_PHASE_FIELD,
    Picture,
    field,
    map_at,
)
from saabcodec.native import (
    I16,
    I32,
    Const,
    Struct,
    Vec,
    compiled,
    concat,
    constant,
    has_feature,
    inline,
    load,
    local,
    local_struct,
    madd,
    prefetch,
    reinterpret,
    saturate,
    shuffle,
    splat,
    store,
    table,
    unrolled,
    view,
    where,
)
from saabcodec.vectors import counting

DIAMOND = ((1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2), (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3))  # (x, y)
PAIRS = len(DIAMOND) + 4
TAPS = 2 * PAIRS
WEIGHT_SHIFT = 10
CLIP = 14  # in 64ths of the quantiser step
STRIPE = 32  # rows that are classified together
_DIAMOND = table(DIAMOND, "int8")


class Filtering(Struct):
    """The arrays are laid out as the picture's samples. Those that are read have their borders filled."""

    picture: Picture
    channel: int
    origin: int  # of the plane
    deblocked: I16
    target: I16
    weights: I16  # [class][tap]


class Site(Struct):
    """Where 32 samples of a row have their taps."""

    x: int
    y: int
    channel: int
    main: I16
    unfiltered: I16
    luma_down: I16
    stride: int


@inline
def visit(site: Site, filtering: Filtering, x: int, y: int) -> None:
    picture = filtering.picture
    site.x, site.y, site.channel, site.stride = x, y, filtering.channel, picture.stride[filtering.channel]
    offset = y * site.stride + x
    site.main = filtering.deblocked + (filtering.origin + offset)
    site.unfiltered = picture.samples + (filtering.origin + offset)
    site.luma_down = picture.samples + (picture.origin[LUMA_DOWN] + offset)


@inline
def _by_sample(cells: Vec) -> Vec:
    return reinterpret(cells | cells << 16, "int16")


@inline
def clip_levels(filtering: Filtering, entries: Vec) -> Vec:
    return _by_sample(max((field(entries, STEP_FIELD) * CLIP) >> (STEP_DEPTH + 6 - filtering.picture.bit_depth), 1))


@inline
def _limited(values: Vec, clip: Vec) -> Vec:
    return min(max(values, -clip), clip)


@inline
def diamond_pair(site: Site, index: int, clip: Vec) -> tuple[Vec, Vec]:
    offset, centre = _DIAMOND[index][1] * site.stride + _DIAMOND[index][0], load(site.main, LANES)
    ahead, behind = load(site.main + offset, LANES) - centre, load(site.main - offset, LANES) - centre
    return ahead + behind, _limited(ahead, clip) + _limited(behind, clip)


@inline
def _bend(samples: I16, offset: int, centre: Vec) -> Vec:
    return load(samples + offset, LANES) + load(samples - offset, LANES) - 2 * centre


@inline
def _edge_pair(samples: I16, step: int, places: Vec, log2_sides: Vec, phases: Vec) -> tuple[Vec, Vec]:
    """In a block's first and last line, the differences to the samples outward and inward. Elsewhere they are 0."""
    last, centre = _by_sample((splat(1, "int32", CELLS) << log2_sides) - 1), load(samples, LANES)
    before, after = load(samples - step, LANES) - centre, load(samples + step, LANES) - centre
    inward = (places + _by_sample(phases << (log2_sides - 1))) & last
    is_first, is_last = inward == 0, inward == last
    return where(is_first, before, where(is_last, after, 0)), where(is_first, after, where(is_last, before, 0))


@inline
def side_pair(index: Const, site: Site, entries: Vec, clip: Vec) -> tuple[Vec, Vec]:
    centre = load(site.main, LANES)
    if index == 0:
        change = load(site.unfiltered, LANES) - centre
        return change, _limited(change, clip)
    if index == 1:
        return _bend(site.unfiltered, 1, centre), _bend(site.unfiltered, site.stride, centre)
    if site.channel == CHROMA:
        first, second = (1, site.stride) if index == 2 else (site.stride + 1, site.stride - 1)
        return _bend(site.luma_down, first, load(site.luma_down, LANES)), _bend(
            site.luma_down, second, load(site.luma_down, LANES)
        )
    if index == 2:
        columns = constant(counting(0, LANES, 1), "int16") + site.x
        return _edge_pair(site.main, 1, columns, field(entries, WIDTH_FIELD), field(entries, X_PHASE_FIELD))
    rows = splat(site.y, "int16", LANES)
    return _edge_pair(site.main, site.stride, rows, field(entries, HEIGHT_FIELD), field(entries, Y_PHASE_FIELD))


@compiled
def classify_stripe(filtering: Filtering, x: int, first: int, end: int, classes: I32) -> None:
    """Of 16 cells across, and the rows from `first` to `end`: at most a stripe."""
    picture = filtering.picture
    tensors, stride = (
        local("int32", (STRIPE + 2 * WINDOW_RADIUS) * TENSOR) + WINDOW_RADIUS * TENSOR,
        picture.stride[filtering.channel],
    )
    for y in range(first - WINDOW_RADIUS, end + WINDOW_RADIUS):
        ahead = filtering.origin + y * stride + x + 2 * LANES  # a walk down columns defeats the CPU's own prefetching
        prefetch(filtering.deblocked + ahead)
        prefetch(picture.samples + ahead)
        prefetch(filtering.target + ahead)
        if filtering.channel == CHROMA:
            prefetch(picture.samples + (ahead + picture.origin[LUMA_DOWN] - filtering.origin))
        row_tensor(
            filtering.deblocked + (filtering.origin + y * stride + x),
            stride,
            picture.bit_depth,
            tensors + (y - first) * TENSOR,
        )
    for y in range(first, end, 2):
        entries = cell_entries(map_at(picture, filtering.channel, x, y))
        found = classify(tensors + (y - first) * TENSOR, entries, picture.bit_depth)
        store(classes + (y - first) * (CELLS // 2), found)


def _zipped(run: int, half: int) -> tuple[int, ...]:
    """x86's unpacking: of each four words of two vectors, one half, in turns of `run` words."""
    words = (0, CELLS, 1, CELLS + 1) if run == 1 else (0, 1, CELLS, CELLS + 1)
    return tuple(four + 2 * half + word for four in range(0, CELLS, 4) for word in words)


def _sample_order() -> tuple[int, ...]:
    """The order that x86 pairs 16-bit lanes in: the low four of every eight, then the high four."""
    return tuple(eight + half + lane for half in (0, 4) for eight in range(0, LANES, 8) for lane in range(4))


def _tap_order() -> tuple[int, ...]:
    return tuple(sample + tap for sample in _sample_order() for tap in (0, LANES))


def _cell_order() -> tuple[int, ...]:
    return tuple(sample // 2 for sample in _sample_order())


def _row_order() -> tuple[int, ...]:
    return tuple(_sample_order().index(sample) for sample in range(LANES))


@inline
def _four_pairs(weights: I32, classes: I32) -> Vec:
    """Of every fourth cell."""
    low = concat(load(weights + classes[0] * PAIRS, 4), load(weights + classes[4] * PAIRS, 4))
    return concat(low, concat(load(weights + classes[8] * PAIRS, 4), load(weights + classes[12] * PAIRS, 4)))


def _woven(half: int) -> tuple[int, ...]:
    return tuple(lane % 2 * CELLS + half * CELLS // 2 + lane // 2 for lane in range(CELLS))


@inline
def _weave_rows(source: I32, target: I32) -> None:
    """Four of these transpose 16x16 words."""
    for row in range(CELLS // 2):
        both = concat(load(source + row * CELLS, CELLS), load(source + (row + CELLS // 2) * CELLS, CELLS))
        store(target + 2 * row * CELLS, shuffle(both, _woven(0)))
        store(target + (2 * row + 1) * CELLS, shuffle(both, _woven(1)))


@inline
def _gather_weights(weights: I32, classes: I32, by_pair: I32) -> None:
    """A transposition. Without AVX-512 it goes by 4x4 words, since only shuffles within 128 bits are cheap."""
    if has_feature("avx512bw"):
        spare = local("int32", PAIRS * CELLS)
        for cell in range(CELLS):
            store(by_pair + cell * PAIRS, load(weights + classes[cell] * PAIRS, PAIRS))
        for _ in range(2):
            _weave_rows(by_pair, spare)
            _weave_rows(spare, by_pair)
        return
    for first in unrolled(0, PAIRS, 4):
        near = concat(_four_pairs(weights + first, classes), _four_pairs(weights + first, classes + 1))
        far = concat(_four_pairs(weights + first, classes + 2), _four_pairs(weights + first, classes + 3))
        for half in unrolled(2):
            both = concat(shuffle(near, _zipped(1, half)), shuffle(far, _zipped(1, half)))
            for pair in unrolled(2):
                store(by_pair + (first + 2 * half + pair) * CELLS, shuffle(both, _zipped(2, pair)))


@inline
def _weighted(taps: tuple, by_pair: I32, index: int) -> Vec:
    weights = reinterpret(shuffle(load(by_pair + index * CELLS, CELLS), _cell_order()), "int16")
    return madd(shuffle(concat(taps[0], taps[1]), _tap_order()), weights)


@inline
def _finish(filtering: Filtering, site: Site, sums: Vec, target: I16) -> None:
    peak = (1 << filtering.picture.bit_depth) - 1
    change = shuffle(saturate(sums >> WEIGHT_SHIFT, "int16"), _row_order())
    store(target, min(max(load(site.main, LANES) + min(change, peak), 0), peak))


@inline
def _filter_cells(filtering: Filtering, x: int, y: int, classes: I32) -> None:
    by_pair, site = local("int32", PAIRS * CELLS), local_struct(Site)
    _gather_weights(view(filtering.weights, "int32"), classes, by_pair)
    entries = cell_entries(map_at(filtering.picture, filtering.channel, x, y))
    clip = clip_levels(filtering, entries)
    for row in range(y, y + 2):
        visit(site, filtering, x, row)
        sums = splat(1 << (WEIGHT_SHIFT - 1), "int32", LANES)
        for index in unrolled(len(DIAMOND)):
            sums += _weighted(diamond_pair(site, index, clip), by_pair, index)
        for side in unrolled(PAIRS - len(DIAMOND)):
            sums += _weighted(side_pair(side, site, entries, clip), by_pair, len(DIAMOND) + side)
        _finish(filtering, site, sums, filtering.target + (filtering.origin + row * site.stride + x))


@compiled
def filter_rows(filtering: Filtering, first: int, end: int) -> None:
    """`first` and `end` are even."""
    classes = local("int32", STRIPE // 2 * CELLS)
    for top in range(first, end, STRIPE):
        bottom = min(top + STRIPE, end)
        for x in range(0, filtering.picture.width[filtering.channel], LANES):
            classify_stripe(filtering, x, top, bottom, classes)
            for y in range(top, bottom, 2):
                _filter_cells(filtering, x, y, classes + (y - top) * (CELLS // 2))
