"""The extended codec's shortlist, whose keys have a short range."""

import pytest

from saabcodec.native import compiled
from saabenc.extended.search.shortlist import Shortlist, bring_in_range, clear, cost_in, count_under, flush, nominate


@compiled
def listed_under(shortlist: Shortlist, cost: float, bar: float, moves: bool) -> int:
    clear(shortlist)
    if moves:
        bring_in_range(shortlist, cost)
    nominate(shortlist, cost, 0, 1)
    flush(shortlist)
    return count_under(shortlist, bar)


@pytest.mark.parametrize(("cost", "bar", "count"), [(10, 11, 1), (10, 9, 0), (9000, 100, 0), (9000, 9500, 1)])
def test_a_candidate_far_worse_than_the_dct_still_counts_under_a_higher_bar(cost, bar, count):
    assert listed_under(Shortlist(), cost, bar, False) == count


@pytest.mark.parametrize("cost", [-9000.5, 10.5, 9000.5])
def test_the_origin_follows_a_far_cost(cost):
    listed_under(shortlist := Shortlist(), cost, 0, True)
    assert cost_in(shortlist, shortlist.keys[0]) == cost
