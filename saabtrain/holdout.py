"""What a kernel set gains on the frames that were held back."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from saabcodec.frames import Frame
from saabcodec.kernels import KernelSet
from saabcodec.runtime.pool import ordered_map
from saabenc.options import Options
from saabtrain.data.corpus import Corpus, tiles
from saabtrain.hevc.collect import MAX_THREADS
from saabtrain.options import STANDARD_QPS

MAX_FRAMES = 8  # of one clip


def bd_rate(anchor: np.ndarray, test: np.ndarray) -> float | None:
    """Bjontegaard's cubic delta rate in percent, from rows of (bytes, squared error). None if it is undefined."""
    if not all(np.all(curve > 0) and np.all(np.diff(curve[:, 1]) > 0) for curve in (anchor, test)):
        return None
    errors = [np.log(curve[:, 1]) for curve in (anchor, test)]
    low, high = max(error[0] for error in errors), min(error[-1] for error in errors)
    if low >= high:
        return None
    fits = [np.polynomial.Polynomial.fit(e, np.log(c[:, 0]), 3) for e, c in zip(errors, (anchor, test), strict=True)]
    gaps = [fit.integ()(high) - fit.integ()(low) for fit in fits]
    return float(100 * np.expm1((gaps[1] - gaps[0]) / (high - low)))


def held_back_gain(
    corpus: Corpus, kernels: KernelSet, preset: str, threads: int, advance: Callable[[], None]
) -> float | None:
    """The luma BD-rate of strategy III against the DCT, averaged over the held-back parts."""
    options = Options(codec=kernels.codec, preset=preset, kernels=kernels, hash="none")
    encoders = [replace(options, strategy=strategy).new_encoder() for strategy in ("dct", "III")]
    points = np.zeros((len(corpus.held_back), len(encoders), len(STANDARD_QPS), 2))

    def jobs() -> Iterator[tuple[Frame, int, int, int]]:
        for number, part in enumerate(corpus.held_back):
            for frame in itertools.islice(corpus.read(part), MAX_FRAMES):
                yield from itertools.product(tiles(frame, colour=False), [number], *map(range, points.shape[1:3]))
            advance()

    def code(job: tuple[Frame, int, int, int]) -> tuple[tuple[int, ...], int, int]:
        frame, _, side, point = job
        coded = encoders[side].encode(frame, STANDARD_QPS[point], None, 1)
        return job[1:], len(coded.data), coded.squared_error[0]

    for place, size, error in ordered_map(code, jobs(), min(threads, MAX_THREADS)):
        points[place] += size, error
    gains = [gain for curves in points if (gain := bd_rate(*curves)) is not None]
    return round(float(np.mean(gains)), 2) if gains else None
