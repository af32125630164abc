"""The best pairs of mode and transform so far, as sorted keys. Sorting networks keep them, without a branch.

A key is an estimated cost, and below it a name: the mode's slot, and the transform.
"""

from saabcodec.extended.picture import LEARNED
from saabcodec.limits import MAX_BANKS_A_BLOCK, MAX_KERNELS_PER_BANK
from saabcodec.native import (
    I32,
    Const,
    Struct,
    Vec,
    array,
    bitmask,
    cast,
    compiled,
    concat,
    inline,
    load,
    popcount,
    shuffle,
    splat,
    store,
    where,
)
from saabcodec.vectors import reversed_lanes
from saabenc.search.sheets import SHEET

MAX_SLOTS, MOST_FINALISTS = 32, 2 * SHEET
NO_KEY = 0x7FFFFFFF
_TRANSFORM_BITS = (LEARNED + MAX_BANKS_A_BLOCK * MAX_KERNELS_PER_BANK).bit_length()
_NAME_BITS = _TRANSFORM_BITS + (MAX_SLOTS - 1).bit_length()
NAME_MASK = (1 << _NAME_BITS) - 1
_BIT, _REACH = 8, (1 << (31 - _NAME_BITS)) - 2  # a key counts eighths of a bit, to either side of the origin


class Shortlist(Struct):
    origin: float  # the cost of a key of 0: near the best, as keys have a short range
    is_long: bool  # if not, only the first 16 keys are kept
    waiting: int
    keys: I32 = array(MOST_FINALISTS)
    queue: I32 = array(SHEET)  # single keys, until they are merged


@inline
def name_of(slot: int, transform: int) -> int:
    return (slot << _TRANSFORM_BITS) + transform


@inline
def slot_in(key: int) -> int:
    return (key & NAME_MASK) >> _TRANSFORM_BITS


@inline
def transform_in(key: int) -> int:
    return key & ((1 << _TRANSFORM_BITS) - 1)


@inline
def cost_in(shortlist: Shortlist, key: int) -> float:
    return shortlist.origin + (key >> _NAME_BITS) / _BIT


@inline
def keys_of(shortlist: Shortlist, costs: Vec, names: Vec) -> Vec:
    return cast(min(max((costs - shortlist.origin) * _BIT, -_REACH), _REACH), "int32") << _NAME_BITS | names


@inline
def count_under(shortlist: Shortlist, bar: float) -> int:
    """How many keys are. If the bar is out of their range, all are."""
    beyond = keys_of(shortlist, splat(bar, "float32", MOST_FINALISTS), splat(0, "int32", MOST_FINALISTS))
    beyond = where(beyond == _REACH << _NAME_BITS, NO_KEY, beyond)
    return popcount(bitmask(load(shortlist.keys, MOST_FINALISTS) < beyond))


@inline
def bring_in_range(shortlist: Shortlist, cost: float) -> None:
    """For an empty shortlist."""
    if abs(cost - shortlist.origin) * _BIT > _REACH - _REACH // 8:
        shortlist.origin = cost


def _partners(flips: int) -> tuple[int, ...]:
    return tuple(lane ^ flips for lane in range(SHEET))


def _lower_first(flips: int) -> tuple[int, ...]:
    return tuple(lane + SHEET * (lane > lane ^ flips) for lane in range(SHEET))


@inline
def _exchanged(flips: Const, keys: Vec) -> Vec:
    others = shuffle(keys, _partners(flips))
    return shuffle(concat(min(keys, others), max(keys, others)), _lower_first(flips))


@inline
def _settled(distance: Const, keys: Vec) -> Vec:
    """Sorts each bitonic run of twice that distance."""
    if distance == 0:
        return keys
    return _settled(distance // 2, _exchanged(distance, keys))


@inline
def _sorted(run: Const, keys: Vec) -> Vec:
    if run == 1:
        return keys
    return _settled(run // 4, _exchanged(run - 1, _sorted(run // 2, keys)))


@compiled
def merge(shortlist: Shortlist, keys: Vec) -> None:
    """Of 16 keys in any order."""
    best, new = load(shortlist.keys, SHEET), reversed_lanes(_sorted(SHEET, keys), SHEET)
    store(shortlist.keys, _settled(SHEET // 2, min(best, new)))
    if shortlist.is_long:
        losers = reversed_lanes(_settled(SHEET // 2, max(best, new)), SHEET)
        store(shortlist.keys + SHEET, _settled(SHEET // 2, min(load(shortlist.keys + SHEET, SHEET), losers)))


@inline
def clear(shortlist: Shortlist) -> None:
    shortlist.waiting = 0
    store(shortlist.keys, splat(NO_KEY, "int32", MOST_FINALISTS))
    store(shortlist.queue, splat(NO_KEY, "int32", SHEET))


@inline
def flush(shortlist: Shortlist) -> None:
    if shortlist.waiting:
        merge(shortlist, load(shortlist.queue, SHEET))
        store(shortlist.queue, splat(NO_KEY, "int32", SHEET))
        shortlist.waiting = 0


@inline
def nominate(shortlist: Shortlist, cost: float, slot: int, transform: int) -> None:
    """It is listed after a `flush`."""
    key = keys_of(shortlist, splat(cost, "float32", 1), splat(name_of(slot, transform), "int32", 1))
    store(shortlist.queue + shortlist.waiting, key)
    shortlist.waiting += 1
    if shortlist.waiting == SHEET:
        flush(shortlist)
