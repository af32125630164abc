"""A palette block: some palettes by an estimate from its histogram, then the indices of the best few by RD cost.

The palettes are the recent ones, the block's weightiest colours, and ramps between its two ends.
"""

from saabcodec.extended.entropy import contexts
from saabcodec.extended.entropy.coder import PRICE, price
from saabcodec.extended.entropy.palette import (
    FIRST_RECENT,
    LISTED,
    MAX_RECENT,
    RAMP,
    RecentPalettes,
    Site,
    code_colours,
    code_index,
    list_recent_palettes,
    look_around,
)
from saabcodec.extended.entropy.pred_modes import code_pred_mode
from saabcodec.extended.picture import NOT_CODED, PALETTE, Block, sample_offset
from saabcodec.extended.predict.palette import MAX_COLOURS, colour_depth, paint, ramp_value
from saabcodec.extended.reconstruct import area_of
from saabcodec.extended.shapes import DC, MAX_AREA
from saabcodec.native import (
    I16,
    I32,
    U8,
    Ptr,
    Struct,
    Vec,
    array,
    bitmask,
    cast,
    compiled,
    constant,
    copy,
    fill,
    inline,
    load,
    local,
    local_struct,
    splat,
    store,
    table,
    total,
    trailing_zeros,
    where,
)
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.prices import log2
from saabenc.extended.search.state import Outcome, Search
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` measures these on screenshots.
MAX_DISTINCT = 192  # a block of more colours gets no palette
LEAST_RUNS = 0.2  # nor does one in which a smaller share of the samples repeat the one before
DITHER_COLOURS = 6  # unless it has as few as a dither
COLOUR_BITS = 7.0  # about what one more listed colour takes, for each component
INDEX_SHARE = 0.7  # of the entropy of the indices that start a run: about what all indices take
RAMP_STEPS = table([1.1, 1.55], "float64")  # between the colours of the ramps that are tried, in quantiser steps
RAMP_FLOOR = 0.35  # the share of that which is left where errors weigh most
NEW_PALETTE_SHARE = 0.5  # of its bits, that a block pays: later ones will use it too
PALETTE_SHARE, PALETTE_BITS = 0.1, 6.0  # how far an estimate may be behind the best cost, times margin_scale

_CANDIDATES = MAX_RECENT + 1 + len(RAMP_STEPS)
_RUN = 64
_INDEX_BITS = MAX_COLOURS.bit_length() - 1


class _Histogram(Struct):
    count: int
    colours: I32 = array(MAX_DISTINCT)  # the first component, then 16 bits of the second
    samples: I32 = array(MAX_DISTINCT)  # how many have it
    starts: I32 = array(MAX_DISTINCT)  # and how many of those differ from the samples to the left and above
    numbers: U8 = array(MAX_AREA)  # of each sample's colour


class _Candidate(Struct):
    source: int
    colours: int
    place: int  # of a recent palette, in the row's levels
    bits: float
    estimate: float
    values: I16 = array(2 * MAX_COLOURS)
    nearest: U8 = array(MAX_DISTINCT)  # the index for each colour of the histogram


class _Candidates(Struct):
    count: int
    each: Ptr[_Candidate] = array(_CANDIDATES)


@inline
def _number_of(histogram: _Histogram, colour: int) -> int:
    """A new colour is appended, if there is room."""
    for first in range(0, histogram.count, _RUN):
        number = first + trailing_zeros(bitmask(load(histogram.colours + first, _RUN) == colour))
        if number < min(histogram.count, first + _RUN):
            return number
    number = histogram.count
    if number < MAX_DISTINCT:
        histogram.colours[number], histogram.samples[number], histogram.starts[number] = colour, 0, 0
        histogram.count += 1
    return number


@inline
def _count_colours(search: Search, block: Block, histogram: _Histogram) -> bool:
    """Returns whether a palette is worth a trial."""
    picture, channel, width = search.picture, block.channel, 1 << block.log2_width
    histogram.count, previous, number, repeats = 0, -1, 0, 0
    for y in range(1 << block.log2_height):
        first = search.source + sample_offset(picture, channel, block.x, block.y + y)
        second = search.source + sample_offset(picture, 2 * channel, block.x, block.y + y)
        for x in range(width):
            colour, here = (first[x] << 16) + second[x] * channel, histogram.numbers + (y * width + x)
            if colour == previous:
                repeats += 1
            else:
                previous, number = colour, _number_of(histogram, colour)
                if number == MAX_DISTINCT:
                    return False
                histogram.starts[number] += int(y == 0 or here[-width] != number)
            here[0] = number
            histogram.samples[number] += 1
    return repeats >= LEAST_RUNS * area_of(block) or histogram.count <= DITHER_COLOURS


@inline
def _distance(first: Vec, second: Vec, colour: int) -> Vec:
    """Squared, from one colour or a vector of them to one of the histogram."""
    one, other = first - (colour >> 16), second - (colour & 65535)
    return one * one + other * other


@compiled
def _estimate(search: Search, block: Block, histogram: _Histogram, candidate: _Candidate) -> None:
    """Once it has its source and colours."""
    block.palette_source, block.colours = candidate.source, candidate.colours
    search.coder.bits = price(search.coder, contexts.PALETTE_SOURCE + block.channel, candidate.source)
    if candidate.source < FIRST_RECENT:
        code_colours(PRICE, search.coder, search.picture, block, candidate.values)
        search.coder.bits *= NEW_PALETTE_SHARE
    candidate.bits, error, starts = search.coder.bits, 0, local("float32", MAX_COLOURS)
    first, lanes = cast(load(candidate.values, MAX_COLOURS), "int32"), constant(counting(0, MAX_COLOURS, 1), "int32")
    second = cast(load(candidate.values + MAX_COLOURS, MAX_COLOURS), "int32") * block.channel
    store(starts, splat(0.0, "float32", MAX_COLOURS))
    for number in range(histogram.count):
        keys = (_distance(first, second, histogram.colours[number]) << _INDEX_BITS) + lanes
        key = smallest(where(lanes < candidate.colours, keys, 0x7FFFFFFF), MAX_COLOURS)
        candidate.nearest[number] = key & (MAX_COLOURS - 1)
        starts[key & (MAX_COLOURS - 1)] += histogram.starts[number]
        error += (key >> _INDEX_BITS) * histogram.samples[number]
    counts = load(starts, MAX_COLOURS)
    shares = (counts + 0.5) / (total(counts) + 0.5 * candidate.colours)
    index_bits = total(counts * (int(candidate.colours > 1) - log2(shares)))
    candidate.estimate = candidate.bits + error * search.error_bits + INDEX_SHARE * index_bits


@inline
def _set_colour(search: Search, candidate: _Candidate, index: int, colour: int) -> None:
    """Rounded to the depth that a palette's colours have."""
    spare, peak = search.picture.bit_depth - colour_depth(search.picture), (1 << colour_depth(search.picture)) - 1
    for component in range(2):
        value = colour & 65535 if component else colour >> 16
        candidate.values[component * MAX_COLOURS + index] = min((value + (1 << spare >> 1)) >> spare, peak) << spare


@inline
def _list_colours(search: Search, block: Block, histogram: _Histogram, candidate: _Candidate) -> None:
    """Take the commonest colour, and then whichever has the most error to lose, while that pays."""
    distances, chosen = local("float32", MAX_DISTINCT), local("int32", MAX_COLOURS)
    best = count = 0
    for number in range(histogram.count):
        distances[number], best = NO_COST, number if histogram.samples[number] > histogram.samples[best] else best
    while best >= 0 and count < MAX_COLOURS:
        colour, rank = histogram.colours[best], count
        while rank and colour < chosen[rank - 1]:
            chosen[rank], rank = chosen[rank - 1], rank - 1
        chosen[rank], count, best, most = colour, count + 1, -1, COLOUR_BITS * (block.channel + 1)
        for number in range(histogram.count):
            distance = _distance(colour >> 16, colour & 65535, histogram.colours[number])
            distances[number] = min(distances[number], distance * search.error_bits)
            gain = distances[number] * histogram.samples[number] - histogram.starts[number]
            if gain > most:
                best, most = number, gain
    candidate.source, candidate.colours = LISTED, count
    for index in range(count):
        _set_colour(search, candidate, index, chosen[index])


@inline
def _ends(histogram: _Histogram) -> tuple[int, int]:
    """The colour farthest from the first, and the one farthest from that."""
    last = other = histogram.colours[0]
    for _ in range(2):
        other, most = last, 0
        for number in range(histogram.count):
            distance = _distance(other >> 16, other & 65535, histogram.colours[number])
            if distance > most:
                last, most = histogram.colours[number], distance
    return min(last, other), max(last, other)


@inline
def _set_ramp(search: Search, candidate: _Candidate, first: int, last: int, step: float) -> None:
    """Its colours are at most so many quantiser steps apart."""
    span, count = _distance(first >> 16, first & 65535, last), 3
    while count < MAX_COLOURS and (count - 0.5) * (count - 0.5) * step * step < span:
        count += 1
    candidate.source, candidate.colours = RAMP, count
    _set_colour(search, candidate, 0, first)
    _set_colour(search, candidate, count - 1, last)
    for component in range(2):
        values = candidate.values + component * MAX_COLOURS
        for index in range(1, count - 1):
            values[index] = ramp_value(values[0], values[count - 1], index, count)


@inline
def _list_candidates(search: Search, block: Block, histogram: _Histogram, candidates: _Candidates) -> None:
    recent = local_struct(RecentPalettes)
    list_recent_palettes(search.row, search.row.count, block.channel, recent)
    for rank in range(recent.count):
        candidate = candidates.each[rank]
        candidate.source, candidate.colours = FIRST_RECENT + rank, recent.colours[rank]
        candidate.place = recent.places[rank]
        copy(candidate.values, search.row.levels + candidate.place, MAX_COLOURS << block.channel)
    _list_colours(search, block, histogram, candidates.each[recent.count])
    candidates.count = recent.count + 1
    if histogram.count > 2:
        first, last = _ends(histogram)
        weight = search.error_bits / search.settings.error_bits[block.qp]
        for rank in range(len(RAMP_STEPS)):
            step = RAMP_STEPS[rank] / search.settings.per_step[block.qp] * (RAMP_FLOOR + (1 - RAMP_FLOOR) / weight)
            _set_ramp(search, candidates.each[candidates.count], first, last, step)
            candidates.count += 1
    for rank in range(candidates.count):
        _estimate(search, block, histogram, candidates.each[rank])


@inline
def _error_of(search: Search, block: Block, candidate: _Candidate, index: int, colour: int) -> float:
    second = candidate.values[MAX_COLOURS + index] * block.channel
    return _distance(candidate.values[index], second, colour) * search.error_bits


@compiled
def _choose_indices(
    search: Search, block: Block, histogram: _Histogram, candidate: _Candidate, limit: float, indices: I16
) -> tuple[float, float]:
    """Each in turn, by its own cost. Returns that of all, and of their error. Gives up at the limit."""
    site, width, count = local_struct(Site), 1 << block.log2_width, candidate.colours
    cost = distortion = 0.0
    if count == 1:
        fill(indices, 0, area_of(block))
        for number in range(histogram.count):
            cost += _error_of(search, block, candidate, 0, histogram.colours[number]) * histogram.samples[number]
        return cost, cost
    for y in range(1 << block.log2_height):
        for x in range(width):
            here, number = indices + (y * width + x), histogram.numbers[y * width + x]
            look_around(site, count, here, width, x, y)
            nearest, colour, least, least_error = candidate.nearest[number], histogram.colours[number], NO_COST, 0.0
            others = 0 if site.left == nearest == site.above else (7 << nearest >> 1) & ((1 << count) - 1)
            others = (others | 2 << site.left >> 1 | 2 << site.above >> 1 if x or y else others) & ~(1 << nearest)
            index = nearest
            while index < count:
                error = _error_of(search, block, candidate, index, colour)
                if error < least:
                    search.coder.bits = error
                    code_index(PRICE, search.coder, site, count, index)
                    if search.coder.bits < least:
                        here[0], least, least_error = index, search.coder.bits, error
                index = trailing_zeros(others)
                others &= others - 1
            cost, distortion = cost + least, distortion + least_error
        if cost >= limit:
            return NO_COST, 0.0
    return cost, distortion


@compiled
def search_palette(search: Search, outcome: Outcome, limit: float) -> float:
    """NO_COST unless a palette stays under the limit. The block's indices and colours go to `search.palette_levels`."""
    block, histogram, candidates = outcome.block[0], local_struct(_Histogram), local_struct(_Candidates)
    if not _count_colours(search, block, histogram):
        return NO_COST
    _list_candidates(search, block, histogram, candidates)
    search.coder.bits, indices, area = 0.0, local("int16", MAX_AREA), area_of(block)
    code_pred_mode(PRICE, search.coder, search.picture, block, PALETTE)
    flag, winner = search.coder.bits, -1
    for _ in range(min(search.settings.palettes, candidates.count)):
        rank = 0
        for each in range(1, candidates.count):
            rank = each if candidates.each[each].estimate < candidates.each[rank].estimate else rank
        candidate = candidates.each[rank]
        if candidate.estimate > limit + (limit * PALETTE_SHARE + PALETTE_BITS) * search.settings.margin_scale:
            break
        candidate.estimate, bits = NO_COST, flag + candidate.bits
        cost, distortion = _choose_indices(search, block, histogram, candidate, limit - bits, indices)
        if bits + cost < limit:
            limit, winner, outcome.distortion = bits + cost, rank, distortion
            copy(search.palette_levels, indices, area)
    if winner < 0:
        return NO_COST
    candidate = candidates.each[winner]
    block.pred_mode, block.mode, block.choice, block.mix = PALETTE, DC, 0, 0
    block.palette_source, block.colours = candidate.source, candidate.colours
    block.palette = search.row.used + area if candidate.source < FIRST_RECENT else candidate.place
    copy(search.palette_levels + area, candidate.values, 2 * MAX_COLOURS)
    for component in range(block.channel + 1):
        block.transform[component] = NOT_CODED
        paint(block, candidate.values + component * MAX_COLOURS, search.palette_levels, outcome.samples[component])
    return limit
