"""The loop filters in order: deblocking, then ALF with the set's fixed filters and a picture's signalled changes.

Each writes a new copy of the plane, so any number of threads can share its rows. A second fixed filter on ALF's output
would add only 0.01 dB to the signalled changes, for a sixth more decoding time.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from saabcodec.common.edge_filter import GRID, SIDE
from saabcodec.extended.filters.alf import STRIPE, TAPS, Filtering, filter_rows
from saabcodec.extended.filters.alf_classes import CLASSES, STRENGTH_SHIFT, STRENGTHS
from saabcodec.extended.filters.deblock import deblock_bands
from saabcodec.extended.header import PlaneFilter
from saabcodec.extended.picture import CHROMA, LUMA_DOWN, Picture, sample_offset
from saabcodec.native import I16, aligned_zeros, compiled, copy, inline, load, ndarray, pointer, splat, store
from saabcodec.runtime.pool import shared_map, thread_share

TUNING_SHIFT = 3  # a picture's changes to the weights are this much coarser than the weights
BORDER = 4  # samples that the filters read beyond a plane
NO_WEIGHTS = np.zeros((CLASSES, TAPS), np.int16)
COPY, DEBLOCK, ALF = 1, 2, 4  # steps. Deblocking works on the copy.
_JOB_SAMPLES = 1 << 22  # some milliseconds, after which Python sees signals again


@inline
def _fill_border(picture: Picture, channel: int, samples: I16, first: int, end: int) -> None:
    """Repeat the outermost samples of these rows of a plane."""
    width, height, stride = picture.width[channel], picture.height[channel], picture.stride[channel]
    for y in range(first, end):
        row = samples + y * stride
        store(row - BORDER, splat(row[0], "int16", BORDER))
        store(row + width, splat(row[width - 1], "int16", BORDER))
    for step in range(1, BORDER + 1):
        if first == 0:
            copy(samples - (step * stride + BORDER), samples - BORDER, width + 2 * BORDER)
        if end == height:
            last = samples + ((height - 1) * stride - BORDER)
            copy(last + step * stride, last, width + 2 * BORDER)


@compiled
def _deblock_rows(picture: Picture, plane: int, filters: bool, first: int, end: int, target: I16) -> None:
    """The bands around these rows, and at the bottom the one after them. LUMA_DOWN gets its border with Cb."""
    channel = min(plane, CHROMA)
    height = picture.height[channel]
    deblock_bands(picture, plane, filters, first, end + GRID * int(end == height), target)
    first, end = max(first - SIDE, 0), end - SIDE * int(end < height)
    _fill_border(picture, channel, target + sample_offset(picture, plane, 0, 0), first, end)
    for each in range(plane, LUMA_DOWN + 1 if plane == CHROMA else plane + 1, LUMA_DOWN - CHROMA):
        _fill_border(picture, channel, picture.samples + sample_offset(picture, each, 0, 0), first, end)


@compiled
def _run_filters(filtering: Filtering, plane: int, steps: int, first: int, end: int) -> None:
    """With both COPY and ALF, the rows above `first` must be done. Each stripe is then filtered while it is cached."""
    picture, height = filtering.picture, filtering.picture.height[filtering.channel]
    lead = GRID * int(steps & ALF != 0)  # ALF reads into the next band
    for top in range(first, end, STRIPE):
        bottom = min(top + STRIPE, end)
        if steps & COPY and (top == 0 or top + lead < height):
            start, stop = top + lead * int(top > 0), min(bottom + lead, height)
            _deblock_rows(picture, plane, steps & DEBLOCK != 0, start, stop, filtering.deblocked)
        if steps & ALF:
            filter_rows(filtering, top, bottom)


@compiled
def _tune(fixed: I16, changes: I16, groups: int, weights: I16) -> None:
    """Fixed weights plus a picture's changes, each group of which serves an equal run of the strengths."""
    for number in range(CLASSES):
        taps = load(fixed + number * TAPS, TAPS)
        if groups:
            group = (number >> STRENGTH_SHIFT) % STRENGTHS * groups // STRENGTHS
            taps += load(changes + group * TAPS, TAPS) << TUNING_SHIFT
        store(weights + number * TAPS, taps)


class Chain:
    """The filters of one picture at a time, with room for what each of them gives."""

    def __init__(self, picture: Picture, threads: int) -> None:
        self.picture, self.threads = picture, threads
        self.deblocked, self.filtered = (aligned_zeros(ndarray(picture.samples).size, np.int16) for _ in range(2))
        self._weights = aligned_zeros((CLASSES, TAPS), np.int16)
        self._planes = [self.filtering(plane, self._weights) for plane in range(2 * picture.channels - 1)]

    def _set_weights(self, fixed: np.ndarray, chosen: PlaneFilter) -> None:
        start, changes = fixed if chosen.is_fixed else NO_WEIGHTS, np.ascontiguousarray(chosen.changes, np.int16)
        _tune(pointer(start), pointer(changes), len(changes), pointer(self._weights))

    def _runs(self, channel: int, shares: int) -> list[tuple[int, int]]:
        width, height = self.picture.width[channel], self.picture.height[channel]
        rows = min(-(-height // shares), _JOB_SAMPLES // width)
        rows += -rows % STRIPE
        return [(first, min(first + rows, height)) for first in range(0, height, rows)]

    def each_run(self, channel: int, job: Callable[[int, int], object]) -> list:
        """Share a plane's rows among the threads."""
        return shared_map(lambda run: job(*run), self._runs(channel, thread_share(self.threads)), self.threads)

    def deblock(self, plane: int, filters: bool) -> None:
        """Cb must come before Cr."""
        self._run(plane, COPY | DEBLOCK * filters)

    def _run(self, plane: int, steps: int) -> None:
        self.each_run(min(plane, CHROMA), partial(_run_filters, self._planes[plane], plane, steps))

    def filtering(self, plane: int, weights: np.ndarray = NO_WEIGHTS) -> Filtering:
        place = {"picture": self.picture, "channel": min(plane, CHROMA), "origin": self.picture.origin[plane]}
        return Filtering(**place, deblocked=self.deblocked, target=self.filtered, weights=weights)

    def apply(self, plane: int, fixed: np.ndarray, chosen: PlaneFilter) -> np.ndarray:
        """ALF, on a deblocked plane. Returns the array that holds the result."""
        if not (chosen.is_fixed or len(chosen.changes)):
            return self.deblocked
        self._set_weights(fixed, chosen)
        self._run(plane, ALF)
        return self.filtered

    def deblock_and_apply(self, plane: int, filters: bool, fixed: np.ndarray, chosen: PlaneFilter) -> np.ndarray:
        """A thread on its own does both in one pass."""
        if thread_share(self.threads) > 1 or not (chosen.is_fixed or len(chosen.changes)):
            self.deblock(plane, filters)
            return self.apply(plane, fixed, chosen)
        self._set_weights(fixed, chosen)
        for first, end in self._runs(min(plane, CHROMA), 1):
            _run_filters(self._planes[plane], plane, COPY | DEBLOCK * filters | ALF, first, end)
        return self.filtered
