"""Chooses each CTU's sample adaptive offsets."""

from saabcodec.hevc.entropy.contexts import SAO_MERGE, SAO_TYPE
from saabcodec.hevc.filters.sao import BANDS, EDGE_STEP, LOG2_BANDS, OFFSETS, max_offset, merge_parameters
from saabcodec.hevc.picture import SAO_BAND, SAO_EDGE, SAO_OFF, Ctu, Picture, sample_offset
from saabcodec.native import (
    F64,
    I64,
    Ptr,
    Struct,
    Vec,
    array,
    compiled,
    concat,
    constant,
    fill,
    inline,
    load,
    local,
    local_struct,
    madd,
    part,
    splat,
    total,
    unrolled,
    where,
)
from saabcodec.vectors import counting
from saabenc.hevc.entropy.cabac import bin_bits
from saabenc.hevc.entropy.sao import MERGE_LEFT, MERGE_UP, NEW, can_merge, write_sao
from saabenc.hevc.state import Writer, wanted_qp
from saabenc.search.estimate import NO_COST

EDGE_CLASSES = len(EDGE_STEP)
EDGE_BINS = EDGE_CLASSES * OFFSETS
BINS = EDGE_BINS + BANDS  # the categories of each edge class, then the bands
LANES = 32
EDGE_SIGNS = (-2, -1, 1, 2)  # the sum of the two comparisons in each category


class Statistics(Struct):
    """For each plane and bin: how many samples it has, and the sum of their errors."""

    error_bits: F64  # of each plane, at the QP of the CTU's first block
    counts: Ptr[I64] = array(3, BINS)
    errors: Ptr[I64] = array(3, BINS)


@inline
def _extent(picture: Picture, plane: int, address: int) -> tuple[int, int, int, int, int, int]:
    """A CTU's left, top, right and bottom in a plane, and the plane's width and height."""
    shift_x, shift_y = (picture.shift_x, picture.shift_y) if plane else (0, 0)
    x, y = (address % picture.ctu_columns) << picture.log2_ctu, (address // picture.ctu_columns) << picture.log2_ctu
    right, bottom = min(x + (1 << picture.log2_ctu), picture.width), min(y + (1 << picture.log2_ctu), picture.height)
    return (
        x >> shift_x,
        y >> shift_y,
        right >> shift_x,
        bottom >> shift_y,
        picture.width >> shift_x,
        picture.height >> shift_y,
    )


@inline
def _sign(difference: Vec) -> Vec:
    return min(max(difference, -1), 1)


@inline
def _in_categories(signs: Vec, values: Vec) -> Vec:
    """The values of each category's samples, and zero elsewhere: four vectors end to end."""
    lower = concat(where(signs == EDGE_SIGNS[0], values, 0), where(signs == EDGE_SIGNS[1], values, 0))
    return concat(lower, concat(where(signs == EDGE_SIGNS[2], values, 0), where(signs == EDGE_SIGNS[3], values, 0)))


@inline
def _gather_edges(writer: Writer, plane: int, address: int, edge_class: int, statistics: Statistics) -> None:
    picture = writer.picture
    left, top, right, bottom, width, height = _extent(picture, plane, address)
    step_x, step_y = EDGE_STEP[edge_class][0], EDGE_STEP[edge_class][1]
    step = step_y * picture.stride[plane] + step_x
    counts, errors = splat(0, "int16", OFFSETS * LANES), splat(0, "int32", OFFSETS * LANES // 2)
    for x in range(left, right, LANES):
        columns = constant(counting(0, LANES, 1), "int16") + x
        inside = (columns >= abs(step_x)) & (columns < min(right, width - abs(step_x)))
        for y in range(max(top, step_y), min(bottom, height - step_y)):
            samples = picture.samples + sample_offset(picture, plane, x, y)
            centre = load(samples, LANES)
            signs = where(
                inside, _sign(centre - load(samples + step, LANES)) + _sign(centre - load(samples - step, LANES)), 0
            )
            error = load(writer.decisions.source + sample_offset(picture, plane, x, y), LANES) - centre
            counts += _in_categories(signs, splat(1, "int16", LANES))
            errors += madd(_in_categories(signs, error), splat(1, "int16", OFFSETS * LANES))
    for category in unrolled(OFFSETS):
        statistics.counts[plane][OFFSETS * edge_class + category] = total(part(counts, category * LANES, LANES))
        statistics.errors[plane][OFFSETS * edge_class + category] = total(
            part(errors, category * LANES // 2, LANES // 2)
        )


@compiled
def _gather(writer: Writer, plane: int, address: int, statistics: Statistics) -> None:
    picture = writer.picture
    for edge_class in range(EDGE_CLASSES):
        _gather_edges(writer, plane, address, edge_class, statistics)
    left, top, right, bottom, _, _ = _extent(picture, plane, address)
    sums = local("int64", 4 * BANDS)  # error << 16, plus count; four copies, as neighbours mostly share a band
    fill(sums, 0, 4 * BANDS)
    for y in range(top, bottom):
        samples = picture.samples + sample_offset(picture, plane, 0, y)
        source = writer.decisions.source + sample_offset(picture, plane, 0, y)
        for x in range(left, right):
            sums[4 * (samples[x] >> (picture.bit_depth - LOG2_BANDS)) + (x & 3)] += ((source[x] - samples[x]) << 16) + 1
    for band in range(BANDS):
        packed = total(load(sums + 4 * band, 4))
        statistics.counts[plane][EDGE_BINS + band], statistics.errors[plane][EDGE_BINS + band] = (
            packed & 0xFFFF,
            packed >> 16,
        )


@inline
def _error_change(statistics: Statistics, plane: int, index: int, offset: int) -> float:
    change = offset * (statistics.counts[plane][index] * offset - 2 * statistics.errors[plane][index])
    return change * statistics.error_bits[plane]


@inline
def _best_offset(writer: Writer, statistics: Statistics, plane: int, index: int) -> tuple[int, float]:
    count, error = statistics.counts[plane][index], statistics.errors[plane][index]
    sign = (-1 if error < 0 else 1) if index >= EDGE_BINS else (1 if index % OFFSETS < 2 else -1)
    best, best_cost, limit = 0, 1.0, max_offset(writer.picture)
    for size in range(1, min((sign * error + count // 2) // count, limit) + 1 if count else 0):
        cost = min(size + 1, limit) + int(index >= EDGE_BINS) + _error_change(statistics, plane, index, sign * size)
        if cost < best_cost:
            best, best_cost = sign * size, cost
    return best, best_cost


@inline
def _bin_of(kind: int, place: int, number: int) -> int:
    return OFFSETS * place + number if kind == SAO_EDGE else EDGE_BINS + ((place + number) & (BANDS - 1))


@inline
def _run_cost(costs: F64, kind: int, place: int) -> float:
    cost = 0.0
    for number in range(OFFSETS):
        cost += costs[_bin_of(kind, place, number)]
    return cost


@compiled
def _choose(writer: Writer, statistics: Statistics, ctu: Ctu, first: int, end: int) -> float:
    """New parameters for luma, or for both chroma planes, which share their type and edge class."""
    offsets, costs = local("int64", 3 * BINS), local("float64", 3 * BINS)
    signalled = bin_bits(writer.coder, SAO_TYPE, 1) + 1
    best, best_kind, best_class, bands = bin_bits(writer.coder, SAO_TYPE, 0), SAO_OFF, 0, signalled
    for plane in range(first, end):
        for index in range(BINS):
            offsets[plane * BINS + index], costs[plane * BINS + index] = _best_offset(writer, statistics, plane, index)
        least = NO_COST
        for band in range(BANDS):
            if _run_cost(costs + plane * BINS, SAO_BAND, band) < least:
                least, ctu.sao_class[plane] = _run_cost(costs + plane * BINS, SAO_BAND, band), band
        bands += least + 5
    if bands < best:
        best, best_kind = bands, SAO_BAND
    for edge_class in range(EDGE_CLASSES):
        cost = signalled + 2
        for plane in range(first, end):
            cost += _run_cost(costs + plane * BINS, SAO_EDGE, edge_class)
        if cost < best:
            best, best_kind, best_class = cost, SAO_EDGE, edge_class
    for plane in range(first, end):
        ctu.sao_type[plane] = best_kind
        ctu.sao_class[plane] = ctu.sao_class[plane] if best_kind == SAO_BAND else best_class
        for number in range(OFFSETS):
            index = plane * BINS + _bin_of(best_kind, ctu.sao_class[plane], number)
            ctu.sao_offsets[plane][number] = offsets[index] if best_kind != SAO_OFF else 0
    return best


@inline
def _merged_cost(statistics: Statistics, other: Ctu, planes: int) -> float:
    cost = 0.0
    for plane in range(planes):
        for number in range(OFFSETS):
            index = _bin_of(other.sao_type[plane], other.sao_class[plane], number)
            cost += _error_change(statistics, plane, index, other.sao_offsets[plane][number])
    return cost


@compiled
def search_sao(writer: Writer, address: int) -> None:
    """Decide one CTU of the deblocked picture, and move the SAO contexts on."""
    picture, coder, statistics = writer.picture, writer.coder, local_struct(Statistics)
    ctu, planes = picture.ctus[address], 3 if picture.chroma_format else 1
    x, y = _extent(picture, 0, address)[0], _extent(picture, 0, address)[1]
    statistics.error_bits = writer.settings.quantisers[wanted_qp(writer.decisions, x, y)].error_bits
    for plane in range(planes):
        _gather(writer, plane, address, statistics)
    new = _choose(writer, statistics, ctu, 0, 1) + (_choose(writer, statistics, ctu, 1, 3) if planes > 1 else 0.0)
    best, choice, chosen, refusals = NO_COST, NEW, ctu, 0.0
    for merge in range(MERGE_LEFT, MERGE_UP + 1):
        if can_merge(picture, address, merge):
            other = picture.ctus[address - (1 if merge == MERGE_LEFT else picture.ctu_columns)]
            cost = refusals + bin_bits(coder, SAO_MERGE, 1) + _merged_cost(statistics, other, planes)
            refusals += bin_bits(coder, SAO_MERGE, 0)
            if cost < best:
                best, choice, chosen = cost, merge, other
    if new + refusals < best:
        choice = NEW
    else:
        merge_parameters(ctu, chosen)
    writer.decisions.sao_merges[address] = choice
    write_sao(writer, address)
