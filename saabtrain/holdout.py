"""What a kernel set gains on the frames that were held back."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from saabcodec.bd import bd_rate
from saabcodec.frames import Frame
from saabcodec.io.command import progress
from saabcodec.kernels import KernelSet
from saabcodec.runtime.pool import ordered_map
from saabenc.options import Options
from saabtrain.data.corpus import Corpus, tiles
from saabtrain.data.rounds import MAX_THREADS
from saabtrain.options import STANDARD_QPS, Recipe
from saabtrain.run import Run, record

MAX_FRAMES = 8  # of one clip


def rate_change(anchor: np.ndarray, test: np.ndarray) -> float | None:
    """The BD-rate in percent, from rows of (bytes, squared error) by rising QP. None if it is undefined."""
    if not all(np.all(each > 0) and np.all(np.diff(each, axis=0) * (-1, 1) > 0) for each in (anchor, test)):
        return None
    if max(anchor[0, 1], test[0, 1]) >= min(anchor[-1, 1], test[-1, 1]):
        return None
    first, second = ((each[::-1, 0], -10 * np.log10(each[::-1, 1])) for each in (anchor, test))
    return bd_rate(first, second)


def with_record(run: Run, kernels: KernelSet) -> KernelSet:
    """The set with the run's account, and with what it gains."""
    with progress(len(run.corpus.held_back), "input", "held back", hidden=run.quiet) as advance:
        gain = held_back_gain(run.corpus, kernels, run.recipe, run.threads, advance)
    return replace(kernels, info=record(run, gain))


def held_back_gain(
    corpus: Corpus, kernels: KernelSet, recipe: Recipe, threads: int, advance: Callable[[], None]
) -> float | None:
    """The luma BD-rate of strategy III against the DCT, averaged over the held-back parts."""
    if not corpus.held_back:
        return None
    options = Options(codec=recipe.codec, preset=recipe.preset, kernels=kernels, hash="none")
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
    gains = [gain for curves in points if (gain := rate_change(*curves)) is not None]
    return round(float(np.mean(gains)), 2) if gains else None
