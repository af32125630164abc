"""Ranks the shortlist again, by the trellis's estimate. That is near enough to leave few candidates for a trial."""

from saabcodec.common.scans import GROUP
from saabcodec.extended.entropy.levels import LevelContexts
from saabcodec.extended.entropy.residuals import set_level_contexts
from saabcodec.extended.picture import LEARNED, Block
from saabcodec.extended.transform.offers import kernel_index, offer_of
from saabcodec.native import (
    I16,
    I32,
    bitmask,
    cast,
    compiled,
    constant,
    inline,
    lane,
    load,
    local,
    local_struct,
    popcount,
    splat,
    store,
    trailing_zeros,
    unrolled,
    where,
)
from saabcodec.vectors import counting
from saabenc.extended.search.forward import coefficient_bits, primary_of, transform, unit_of
from saabenc.extended.search.ranking import transform_bits
from saabenc.extended.search.shortlist import (
    MOST_FINALISTS,
    NAME_MASK,
    NO_KEY,
    bring_in_range,
    clear,
    cost_in,
    count_under,
    keys_of,
    merge,
    slot_in,
    transform_in,
)
from saabenc.extended.search.state import MAX_KEPT, Search, Spectrum
from saabenc.extended.search.tcq_estimate import SIZE_ONE, estimate_trellis
from saabenc.search.estimate import energy_of, hidden_bits
from saabenc.search.sheets import SHEET

# `python -m saabtrain.tuning.search` measures these. A preset's `margin_scale` widens the margin.
FINALIST_SHARE, FINALIST_BITS = 0.07, 12.0  # how far a candidate's first estimate may be behind the best
HEAD_START = 2.0  # in bits, for a candidate that is estimated with the contexts of another kind of transform
FEWEST_FINALISTS = 3  # fewer go straight to their trials


@inline
def _take_spectrum(search: Search, block: Block, spectrum: Spectrum, start: int, column: I16) -> float:
    """Its sizes from `start` on. Returns the cost of dropping what lies beyond them."""
    scale, sizes = SIZE_ONE / unit_of(search, block), local("int32", GROUP)
    for first in range(start, spectrum.count, GROUP):
        scaled = abs(cast(load(spectrum.coefficients + first, GROUP), "float32")) * scale
        store(sizes, cast(min(scaled + 0.5, 0x7FFE), "int32"))
        for row in unrolled(GROUP):
            column[(first + row) * SHEET] = sizes[row]
    return max(spectrum.total - energy_of(spectrum.coefficients, spectrum.count), 0.0) * coefficient_bits(search, block)


@inline
def _take_candidate(search: Search, block: Block, component: int, density: int, key: int, column: I16) -> tuple:
    """Write its sizes down a column. Returns how many, and its cost beside theirs."""
    slot, choice = search.slots[slot_in(key)], transform_in(key)
    offer, place = offer_of(search.transforms, block, slot.kind, choice), kernel_index(choice) & (SHEET - 1)
    number = trailing_zeros(bitmask(load(search.kept_names, MAX_KEPT) == (key & NAME_MASK) - place))
    if number >= search.kept_count:
        spectrum = transform(search, block, slot, choice, local_struct(Spectrum))
        bits = slot.bits + transform_bits(search, block, component, slot, density, choice)
        bits += hidden_bits(spectrum.total * search.per_step * search.per_step) if offer.is_reduced else 0.0
        return spectrum.count, bits + _take_spectrum(search, block, spectrum, 0, column)
    kept = search.kept[number]
    for first in range(0, kept.rows * SHEET, 8 * SHEET):
        for row in unrolled(0, 8 * SHEET, SHEET):
            column[first + row] = kept.sizes[first + row + place]
    if offer.is_direct:
        return kept.rows, kept.bits[place]
    primary = primary_of(search, block, offer, slot)
    return primary.count, kept.bits[place] + _take_spectrum(search, block, primary, offer.support, column)


@inline
def _rank_again(search: Search, block: Block, component: int, density: int, keys: I32, count: int) -> None:
    """All take the contexts of the first that is of the commoner kind: learned, or fixed."""
    lanes, bits, rows = constant(counting(0, SHEET, 1), "int32"), local("float32", SHEET), 0
    store(bits, splat(0.0, "float32", SHEET))
    learned = 0
    for rank in range(count):
        length, bits[rank] = _take_candidate(search, block, component, density, keys[rank], search.sizes + rank)
        rows, learned = max(rows, length), learned | int(transform_in(keys[rank]) >= LEARNED) << rank
    alike = learned if 2 * popcount(learned) >= count else ~learned
    leader, chosen = keys[trailing_zeros(alike)], local_struct(LevelContexts)
    offer = offer_of(search.transforms, block, search.slots[slot_in(leader)].kind, transform_in(leader))
    set_level_contexts(chosen, search.picture, search.transforms, block, offer, transform_in(leader), density)
    unit = unit_of(search, block)
    costs = estimate_trellis(search, chosen, rows, unit * unit * coefficient_bits(search, block)) + load(bits, SHEET)
    costs -= where((splat(alike, "int32", SHEET) >> lanes) & 1 == 0, splat(HEAD_START, "float32", SHEET), 0.0)
    if search.shortlist[0].keys[0] == NO_KEY:
        bring_in_range(search.shortlist[0], lane(costs, 0))
    found = keys_of(search.shortlist[0], costs, load(keys, SHEET) & NAME_MASK)
    merge(search.shortlist[0], where(lanes < count, found, NO_KEY))


@compiled
def rank_finalists(search: Search, block: Block, component: int, density: int, bar: float) -> bool:
    """Of the candidates under `bar`. Returns whether the shortlist now has the trellis's estimates."""
    shortlist, keys = search.shortlist[0], local("int32", MOST_FINALISTS)
    best = cost_in(shortlist, shortlist.keys[0])
    bar = min(bar, best + (best * FINALIST_SHARE + FINALIST_BITS) * search.settings.margin_scale)
    count, ranks = count_under(shortlist, bar), constant(counting(0, MOST_FINALISTS, 1), "int32")
    store(keys, where(ranks < count, load(shortlist.keys, MOST_FINALISTS), NO_KEY))
    if count < FEWEST_FINALISTS:
        store(shortlist.keys, load(keys, MOST_FINALISTS))
        return False
    clear(shortlist)
    for first in range(0, count - FEWEST_FINALISTS + 1, SHEET):
        _rank_again(search, block, component, density, keys + first, min(count - first, SHEET))
    return True
