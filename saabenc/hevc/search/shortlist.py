"""The few pairs of mode and transform that get a full trial, cheapest estimate first."""

from saabcodec.native import F64, U8, U16, Struct, array, inline
from saabenc.search.estimate import NO_COST
from saabenc.tools import MAX_TRIALS

# `python -m saabtrain.tuning.search` fits these. A preset's `margin_scale` widens the margin.
TRIAL_SHARE, TRIAL_BITS = 0.05, 4.0  # how far a candidate may be behind the best, and still get a trial


class Shortlist(Struct):
    trials: int  # these two are the preset's
    margin_scale: float
    count: int
    estimates: F64 = array(MAX_TRIALS + 1)
    slots: U8 = array(MAX_TRIALS + 1)  # which of the block's predictions
    transforms: U16 = array(MAX_TRIALS + 1)


@inline
def within(shortlist: Shortlist, best: float, share: float, bits: float) -> float:
    return best + (best * share + bits) * shortlist.margin_scale


@inline
def entry_bar(shortlist: Shortlist) -> float:
    """An estimate must be under this to join the shortlist."""
    if shortlist.count == 0:
        return NO_COST / 2
    margin = within(shortlist, shortlist.estimates[0], TRIAL_SHARE, TRIAL_BITS)
    is_full = shortlist.count == shortlist.trials
    return min(margin, shortlist.estimates[shortlist.count - 1]) if is_full else margin


@inline
def nominate(shortlist: Shortlist, estimate: float, slot: int, transform: int) -> None:
    place, estimates, slots, transforms = shortlist.count, shortlist.estimates, shortlist.slots, shortlist.transforms
    if estimate >= entry_bar(shortlist):
        return
    shortlist.count = min(place + 1, shortlist.trials)
    while place and estimates[place - 1] > estimate:
        estimates[place], slots[place], transforms[place] = (
            estimates[place - 1],
            slots[place - 1],
            transforms[place - 1],
        )
        place -= 1
    estimates[place], slots[place], transforms[place] = estimate, slot, transform


@inline
def drop_stragglers(shortlist: Shortlist) -> None:
    """Remove those that later and better candidates have left behind."""
    while shortlist.count > 1 and shortlist.estimates[shortlist.count - 1] > entry_bar(shortlist):
        shortlist.count -= 1
