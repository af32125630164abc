"""Finding the QPs at which a picture is just within its size."""

import math

import numpy as np

from saabcodec.frames import Frame
from saabenc.encoder import CodedFrame
from saabenc.rate.guess import Code, guess_trend, header_bytes
from saabenc.rate.model import Ladder, Trend, block_costs, total_cost
from saabenc.rate.sizes import SLACK, is_within

_TRIMMABLE = 0.08  # the largest miss that is mended at the picture's end: most of a QP's step
_MOST_TRIMS = 3  # in a row
_TRUSTED_RUNGS = 4  # that follow the trend; of the later ones, every other halves the interval
_PATIENCE = 1 << 14  # blocks to code in all, once a coding fits: small pictures get more tries
_FEWEST_TRIES, _MOST_TRIES = 8, 64


def code_to_size(frame: Frame, offsets: np.ndarray, allowed: int, code: Code, draft: Code | None = None) -> CodedFrame:
    """The first coding that `is_within` its size. Failing that, the largest that fits, or else the smallest."""
    ladder, headers = Ladder(block_costs(frame), offsets), header_bytes(frame.format, code)
    aim = max((1 - SLACK / 2) * allowed - headers, 1)
    search = _Search(ladder, guess_trend(frame, ladder, aim, headers, code, draft), aim)
    patience = min(max(_PATIENCE // ladder.blocks, _FEWEST_TRIES), _MOST_TRIES)
    nearest = None
    while (qps := search.next_qps()) is not None:
        coded = code(frame, qps)
        size, patience = len(coded.data), patience - 1
        nearest = min(coded, nearest or coded, key=lambda c: (len(c.data) > allowed, abs(len(c.data) - allowed)))
        if is_within(size, allowed) or (patience <= 0 and len(nearest.data) <= allowed):
            break
        search.add(qps, size - headers, size > allowed)
    assert nearest
    return nearest


class _Search:
    """The tries that missed, and what to try next: a rung of the ladder, or a trim. Sizes are without headers."""

    def __init__(self, ladder: Ladder, trend: Trend, aim: float) -> None:
        self._ladder, self._trend, self._aim = ladder, trend, aim
        self._over, self._under = -1, ladder.last + 1  # the rungs between these are still open
        self._tried: list[int] = []  # rungs
        self._near_miss: np.ndarray | None = None  # the latest QPs, if trimming may mend them
        self._trims = 0  # since the latest rung
        self._overshot = False  # the latest try was a trim that went right across the size

    def next_qps(self) -> np.ndarray | None:
        cost = self._trend.cost_for(self._aim)
        if self._overshot:
            cost = (cost + self._trend.cost) / 2
        if self._near_miss is not None and (qps := self._ladder.trimmed(self._near_miss, cost)) is not None:
            self._trims += 1
            return qps
        rung = self._next_rung(cost)
        if rung is None:
            return None
        self._tried.append(rung)
        self._trims = 0
        return self._ladder.qps(rung)

    def add(self, qps: np.ndarray, size: int, is_over: bool) -> None:
        rung, is_first = self._tried[-1], len(self._tried) == 1 and not self._trims
        if not self._trims and self._over < rung < self._under:
            self._over, self._under = (rung, self._under) if is_over else (self._over, rung)
        self._overshot = self._trims > 0 and is_over != (self._trend.size > self._aim)
        self._trend = self._trend.through(total_cost(self._ladder.costs, qps), size, math.inf if is_first else 0.05)
        is_near = abs(size - self._aim) <= _TRIMMABLE * self._aim
        self._near_miss = qps if is_near and self._trims < _MOST_TRIMS else None

    def _next_rung(self, cost: float) -> int | None:
        over, under, last = self._over, self._under, self._ladder.last
        is_enclosed = over >= 0 and under <= last
        if under - over == 1:
            return self._neighbour() if is_enclosed else None
        if len(self._tried) >= _TRUSTED_RUNGS and len(self._tried) % 2 == 0:
            return (over + under) // 2 if is_enclosed else 0 if over < 0 else last
        return min(max(self._ladder.rung_for(cost), over + 1), under - 1)

    def _neighbour(self) -> int | None:
        """A small picture's size jumps about from rung to rung, so one beside the gap may still hit."""
        near = range(max(self._under - _MOST_TRIES, 0), min(self._under + _MOST_TRIES, self._ladder.last + 1))
        return min((rung for rung in near if rung not in self._tried), key=lambda r: abs(r - self._under), default=None)
