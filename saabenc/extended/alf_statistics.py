"""The sums of products that a least-squares fit of ALF needs, for each of its classes. They are exact."""

import numpy as np

from saabcodec.extended.filters.alf import (
    DIAMOND,
    PAIRS,
    STRIPE,
    TAPS,
    Filtering,
    Site,
    classify_stripe,
    clip_levels,
    diamond_pair,
    side_pair,
    visit,
)
from saabcodec.extended.filters.alf_classes import CELLS, LANES, cell_entries
from saabcodec.extended.picture import map_at
from saabcodec.native import (
    I16,
    I32,
    I64,
    Const,
    Struct,
    Vec,
    cast,
    compiled,
    inline,
    load,
    local,
    local_struct,
    madd,
    reinterpret,
    splat,
    store,
    unrolled,
    view,
)

TERMS = TAPS + 1  # the taps, and the error to remove
_RUN = 8  # of taps, that are multiplied together


class Tally(Struct):
    source: I16
    reached: I16  # the error to remove is `source - reached`
    spacing: int  # one in so many cells counts
    group_shift: int  # a class's group is its bits from this one on
    groups: int
    scale: int  # products count 2**scale times
    moments: I64


def new_moments(groups: int) -> np.ndarray:
    """[group][term][tap]: the sum of each term times each tap."""
    return np.zeros((groups, TERMS, TAPS), np.int64)


@inline
def _store_pair(terms: I16, index: int, taps: tuple) -> None:
    store(terms + 2 * index * LANES, taps[0])
    store(terms + (2 * index + 1) * LANES, taps[1])


@compiled
def _row_terms(filtering: Filtering, x: int, y: int, source: I16, reached: I16, terms: I16) -> None:
    site, entries = local_struct(Site), cell_entries(map_at(filtering.picture, filtering.channel, x, y))
    clip = clip_levels(filtering, entries)
    visit(site, filtering, x, y)
    for index in range(len(DIAMOND)):
        _store_pair(terms, index, diamond_pair(site, index, clip))
    for side in unrolled(PAIRS - len(DIAMOND)):
        _store_pair(terms, len(DIAMOND) + side, side_pair(side, site, entries, clip))
    offset = filtering.origin + y * site.stride + x
    store(terms + TAPS * LANES, load(source + offset, LANES) - load(reached + offset, LANES))


@inline
def _add_term(first: Const, term: int, upper: I32, lower: I32, words: I32, scale: int, moments: I64) -> None:
    """Its products with the taps from `first` on."""
    for start in unrolled(first, TAPS, _RUN):
        products = _products(upper[term * CELLS], words + start) + _products(lower[term * CELLS], words + TAPS + start)
        sums = moments + (term * TAPS + start)
        store(sums, load(sums, _RUN) + (cast(products, "int64") << scale))


@inline
def _products(pair: int, words: I32) -> Vec:
    return madd(reinterpret(splat(pair, "int32", _RUN), "int16"), load(view(words, "int16"), 2 * _RUN))


@inline
def _add_cell(upper: I32, lower: I32, scale: int, moments: I64) -> None:
    """Each word holds a term for the cell's two samples in a row. Most of the lower triangle is left to `_mirror`."""
    words = local("int32", 2 * TAPS)
    for tap in range(TAPS):
        words[tap], words[TAPS + tap] = upper[tap * CELLS], lower[tap * CELLS]
    for first in unrolled(0, TAPS, _RUN):
        for term in range(first, first + _RUN):
            _add_term(first, term, upper, lower, words, scale, moments)
    _add_term(0, TAPS, upper, lower, words, scale, moments)


@inline
def _mirror(moments: I64) -> None:
    for term in range(_RUN, TAPS):
        for tap in range(term & -_RUN):
            moments[term * TAPS + tap] = moments[tap * TAPS + term]


@compiled
def add_moments(filtering: Filtering, tally: Tally, first: int, end: int) -> None:
    """From these rows."""
    source, reached, spacing = tally.source, tally.reached, tally.spacing
    classes, width = local("int32", STRIPE // 2 * CELLS), filtering.picture.width[filtering.channel]
    upper, lower = local("int16", TERMS * LANES), local("int16", TERMS * LANES)
    for top in range(first, end, STRIPE):
        bottom = min(top + STRIPE, end)
        for x in range(0, width, LANES):
            classify_stripe(filtering, x, top, bottom, classes)
            for y in range(top, bottom, 2):
                _row_terms(filtering, x, y, source, reached, upper)
                _row_terms(filtering, x, y + 1, source, reached, lower)
                for cell in range((x // 2 + y // 2 * 2) % spacing, min(CELLS, (width - x) // 2), spacing):
                    group = (classes[(y - top) * (CELLS // 2) + cell] >> tally.group_shift) & (tally.groups - 1)
                    _add_cell(
                        view(upper, "int32") + cell,
                        view(lower, "int32") + cell,
                        tally.scale,
                        tally.moments + group * TERMS * TAPS,
                    )
    for group in range(tally.groups):
        _mirror(tally.moments + group * TERMS * TAPS)
