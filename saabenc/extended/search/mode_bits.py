"""What each mode of a luma block costs to signal, and which angles are the likeliest."""

from saabcodec.extended.entropy.coder import PRICE, price
from saabcodec.extended.entropy.dimd import LANES, ROW, ModeOdds, find_clues, weigh_modes
from saabcodec.extended.entropy.mpm import MPM_COUNT, code_luma_mode, derive_mpm
from saabcodec.extended.picture import Block, uses
from saabcodec.extended.shapes import FIRST_ANGLE, LAST_ANGLE
from saabcodec.native import (
    U8,
    cast,
    compiled,
    constant,
    inline,
    lane,
    load,
    local_struct,
    splat,
    store,
    unrolled,
    where,
)
from saabcodec.vectors import counting, smallest
from saabenc.extended.search.prices import log2
from saabenc.extended.search.state import Search

MOST_LIKELY = 8
OTHER_MODE_BITS = 5.7  # of a mode that is not listed, after the symbol that says so
_ANGLE_BITS = 6


@inline
def _by_mpm(search: Search, block: Block, angles: U8) -> int:
    mpm = search.mpm[0]
    derive_mpm(PRICE, search.picture, block, mpm)
    store(search.mode_bits, splat(price(search.coder, mpm.context, MPM_COUNT) + OTHER_MODE_BITS, "float32", ROW))
    for rank in range(MPM_COUNT):
        search.mode_bits[mpm.modes[rank]] = price(search.coder, mpm.context, rank)
    store(angles, load(mpm.modes + FIRST_ANGLE, MOST_LIKELY))
    return mpm.angles


@inline
def _by_clues(search: Search, block: Block, angles: U8) -> int:
    """The last angle lies along the first, so the likeliest are sought without it."""
    odds = local_struct(ModeOdds)
    find_clues(search.picture, block, search.recon.references[0], odds)
    weigh_modes(search.coder.mode_costs, odds)
    whole = lane(log2(splat(odds.total, "float32", 1)), 0)
    for start in unrolled(0, ROW, LANES):
        store(search.mode_bits + start, whole - log2(cast(max(load(odds.weights + start, LANES), 1), "float32")))
    count = LAST_ANGLE - FIRST_ANGLE
    keys = load(odds.costs + FIRST_ANGLE, count) << _ANGLE_BITS | constant(counting(0, count, 1), "int16")
    key = -1
    for rank in range(search.settings.likely_angles):
        key = smallest(where(keys > key, keys, 0x7FFF), count)
        angles[rank] = FIRST_ANGLE + (key & ((1 << _ANGLE_BITS) - 1))
    return search.settings.likely_angles


@compiled
def price_modes(search: Search, block: Block, angles: U8) -> int:
    """Once the references are gathered. Sets `Search.mode_bits`, and returns how many `angles` it lists."""
    if uses(search.picture, "derived_modes"):
        return _by_clues(search, block, angles)
    return _by_mpm(search, block, angles)


@inline
def exact_mode_bits(search: Search, mode: int) -> float:
    if uses(search.picture, "derived_modes"):
        return search.mode_bits[mode]
    search.coder.bits = 0.0
    code_luma_mode(PRICE, search.coder, search.mpm[0], mode)
    return search.coder.bits
