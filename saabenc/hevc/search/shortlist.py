"""The few pairs of mode and transform that get a full trial, cheapest estimate first."""

from saabcodec.native import inline
from saabenc.hevc.state import Search
from saabenc.search.estimate import NO_COST

# `python -m saabtrain.tuning.search` fits these. A preset's `leeway` widens the margin.
TRIAL_SHARE, TRIAL_BITS = 0.05, 4.0  # how far a candidate may be behind the best, and still get a trial


@inline
def within(search: Search, best: float, share: float, bits: float) -> float:
    return best + (best * share + bits) * search.settings.leeway


@inline
def entry_bar(search: Search) -> float:
    """An estimate must be under this to join the shortlist."""
    shortlist = search.shortlist
    if shortlist.count == 0:
        return NO_COST / 2
    margin = within(search, shortlist.estimates[0], TRIAL_SHARE, TRIAL_BITS)
    is_full = shortlist.count == search.settings.trials
    return min(margin, shortlist.estimates[shortlist.count - 1]) if is_full else margin


@inline
def nominate(search: Search, estimate: float, slot: int, transform: int) -> None:
    shortlist = search.shortlist
    place, estimates, slots, transforms = shortlist.count, shortlist.estimates, shortlist.slots, shortlist.transforms
    if estimate >= entry_bar(search):
        return
    shortlist.count = min(place + 1, search.settings.trials)
    while place and estimates[place - 1] > estimate:
        estimates[place], slots[place], transforms[place] = (
            estimates[place - 1],
            slots[place - 1],
            transforms[place - 1],
        )
        place -= 1
    estimates[place], slots[place], transforms[place] = estimate, slot, transform


@inline
def drop_stragglers(search: Search) -> None:
    """Remove those that later and better candidates have left behind."""
    shortlist = search.shortlist
    while shortlist.count > 1 and shortlist.estimates[shortlist.count - 1] > entry_bar(search):
        shortlist.count -= 1
