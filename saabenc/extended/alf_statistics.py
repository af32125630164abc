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
def _products(pair: int, taps: Vec) -> Vec:
    return madd(reinterpret(splat(pair, "int32", TAPS), "int16"), taps)


@inline
def _add_cell(upper: I32, lower: I32, scale: int, moments: I64) -> None:
    """Each word holds a term for the cell's two samples in a row."""
    words = local("int32", 2 * TAPS)
    for tap in range(TAPS):
        words[tap], words[TAPS + tap] = upper[tap * CELLS], lower[tap * CELLS]
    upper_taps, lower_taps = load(view(words, "int16"), 2 * TAPS), load(view(words + TAPS, "int16"), 2 * TAPS)
    for term in range(TERMS):
        products = _products(upper[term * CELLS], upper_taps) + _products(lower[term * CELLS], lower_taps)
        store(moments + term * TAPS, load(moments + term * TAPS, TAPS) + (cast(products, "int64") << scale))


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
