"""Finding the rung at which a picture is just within its size."""

import math

import numpy as np

from saabcodec.frames import Frame
from saabenc.codecs import CodedFrame
from saabenc.rate.model import Ladder, Trend, block_costs
from saabenc.rate.sample import Code, header_bytes, sampled_trend
from saabenc.rate.sizes import SLACK, is_within

_TRUSTING_TRIES = 4  # that follow the trend; later ones halve the interval
_MOST_TRIES = 12  # once one fits


def code_to_size(frame: Frame, offsets: np.ndarray, allowed: int, code: Code) -> CodedFrame:
    """The first coding that `is_within` its size. Failing that, the largest that fits, or else the smallest."""
    ladder, headers = Ladder(block_costs(frame), offsets), header_bytes(frame.format, code)
    search = _Search(ladder, allowed, headers)
    search.trend = sampled_trend(frame, ladder, search.aim, headers, code)
    nearest = None
    while (rung := search.next_rung()) is not None:
        coded = code(frame, ladder.qps(rung))
        if is_within(len(coded.data), allowed):
            return coded
        search.add(rung, len(coded.data))
        nearest = min(coded, nearest or coded, key=lambda c: (len(c.data) > allowed, abs(len(c.data) - allowed)))
    assert nearest
    return nearest


class _Search:
    """The rungs that missed, and which one to try next."""

    def __init__(self, ladder: Ladder, allowed: int, headers: int) -> None:
        self._ladder, self._allowed, self._headers = ladder, allowed, headers
        self.aim = (1 - SLACK / 2) * allowed - headers
        self.trend = Trend()
        self._sizes: dict[int, int] = {}  # without headers, by rung
        self._over, self._under = -1, ladder.last + 1  # the rungs between these are still open

    def add(self, rung: int, size: int) -> None:
        if self._over < rung < self._under:
            self._over, self._under = (rung, self._under) if size > self._allowed else (self._over, rung)
        self.trend = self.trend.through(
            self._ladder.cost(rung), size - self._headers, 0.03 if self._sizes else math.inf
        )
        self._sizes[rung] = size - self._headers

    def next_rung(self) -> int | None:
        over, under, tries = self._over, self._under, len(self._sizes)
        is_enclosed = over in self._sizes and under in self._sizes
        if under in self._sizes and tries >= _MOST_TRIES:
            return None
        if under - over == 1:
            return self._neighbour() if is_enclosed else None
        if tries >= _TRUSTING_TRIES:
            return (over + under) // 2 if is_enclosed else 0 if over < 0 else self._ladder.last
        cost = self._cost_between(over, under) if is_enclosed else self.trend.cost_for(self.aim)
        return min(max(self._ladder.rung_for(cost), over + 1), under - 1)

    def _cost_between(self, over: int, under: int) -> float:
        share = (self.aim - self._sizes[under]) / (self._sizes[over] - self._sizes[under])
        return share * self._ladder.cost(over) + (1 - share) * self._ladder.cost(under)

    def _neighbour(self) -> int | None:
        """A small picture's size jumps about from rung to rung, so one beside the gap may still hit."""
        near = range(max(self._under - _MOST_TRIES, 0), min(self._under + _MOST_TRIES, self._ladder.last + 1))
        return min((rung for rung in near if rung not in self._sizes), key=lambda r: abs(r - self._under), default=None)
