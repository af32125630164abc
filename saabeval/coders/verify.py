"""Decoding a stream of saabenc or x265: to check it, score it and time it."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.kernels import KernelSet
from saabdec.api import decode
from saabeval.clips import Clip, frame_digest
from saabeval.metrics.pairs import Pair
from saabeval.metrics.scoring import Conditions, score_frames
from saabeval.running.jobs import Result

T = TypeVar("T")
DECODING_PASSES = 3  # the first also warms up; the quickest of the others counts


def verify(
    clip: Clip, stream: bytes, kernels: KernelSet | None, digests: list[bytes], conditions: Conditions
) -> Result:
    """Decode, check each frame against the encoder's own, and give the frames' scores and the decoding time."""
    if len(digests) != clip.count:
        raise SaabError(f"{clip.name}: the stream does not hold its {clip.count} frames; check the coder's options")
    laps: list[float] = []
    decoded = timed(decode(stream * DECODING_PASSES, kernels, threads=1), laps)

    def pairs() -> Iterator[Pair]:
        for number, (source, digest, frame) in enumerate(zip(clip.frames(), digests, decoded, strict=False)):
            format = frame.format
            if format.plane_shapes != clip.format.plane_shapes or format.bit_depth < clip.format.bit_depth:
                raise SaabError(f"{clip.name} is {clip.format} but was coded as {format}; check the coder's options")
            if frame_digest(frame) != digest:
                raise SaabError(f"{clip.name}: decoded frame {number} is not the encoder's; report this as a bug")
            yield Pair(clip, source, frame)

    scores = score_frames(clip, pairs(), conditions)
    for _ in decoded:
        pass
    if len(laps) != DECODING_PASSES * clip.count:
        raise SaabError(f"{clip.name}: the stream decodes to other frames than its {clip.count}; report this as a bug")
    return {"decode_seconds": float(np.reshape(laps, (DECODING_PASSES, -1))[1:].sum(1).min()), "scores": scores}


def timed(items: Iterable[T], laps: list[float]) -> Iterator[T]:
    """Notes the CPU time that this thread spends on making each item."""
    started = time.thread_time()
    for item in items:
        laps.append(time.thread_time() - started)
        yield item
        started = time.thread_time()
