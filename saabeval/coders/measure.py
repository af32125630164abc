"""One RD point: a clip coded at one QP, decoded, verified and timed."""

import re
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import TypeVar

import numpy as np

from saabcodec.depths import at_depth
from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.io.command import note
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import unlabelled
from saabcodec.kernels import KernelSet
from saabcodec.psnr import peak_value, psnr
from saabdec.api import decode
from saabenc.api import encode, encode_frames
from saabenc.options import Options
from saabenc.summary import PLANE_NAMES
from saabeval.clips import Clip, frame_digest
from saabeval.running.jobs import Result
from saabeval.running.processes import run_process, x265_command

T = TypeVar("T")
WARM_UP_SIDE = 64
DECODING_PASSES = 3  # the first also warms up; the quickest of the others counts
X265_MIN_SIDE = 64
_SUFFIX_SEI = re.compile(rb"\x00\x00\x01\x50\x01.*?(?=\x00{2,3}\x01|\Z)", re.DOTALL)  # where a picture's hash goes


def measure_own(clip: Clip, options: Options, kernels: KernelSet | None) -> Result:
    """The clock starts when the encoder asks for its first frame, and stops while frames are read."""
    plain = replace(options, kernels=kernels, hash="none", threads=1)
    _warm_up(clip, plain)
    reading: list[float] = []
    coding: list[float] = []
    asked: list[float] = []

    def frames() -> Iterator[Frame]:
        asked.append(time.thread_time())
        yield from _timed(clip.frames(), reading)

    pieces, digests = [], []
    counts = dict.fromkeys(("luma_blocks", "coded_blocks", "learned_blocks"), 0)
    started = time.thread_time()
    for coded in _timed(encode_frames(frames(), plain, note=lambda text: note(f"{clip.name}: {text}")), coding):
        pieces.append(coded.data)
        digests.append(frame_digest(coded.recon))
        for name in counts:
            counts[name] += int(getattr(coded, name))
    stream = b"".join(pieces)
    return {
        "bytes": len(stream),
        "encode_seconds": sum(coding) - sum(reading) - (asked[0] - started),
        **counts,
        **verify(clip, stream, kernels, digests),
    }


def measure_x265(clip: Clip, qp: int, options: Iterable[str]) -> Result:
    """The encoding time is that of the whole x265 process. Our decoder checks its hashes, which are then taken out."""
    if min(clip.format.width, clip.format.height) < X265_MIN_SIDE:
        raise SaabError(f"x265 needs {X265_MIN_SIDE} samples a side, and {clip.name} is {clip.format}; leave it out")
    with tempfile.TemporaryDirectory(prefix="saabeval-") as folder:
        source, stream = Path(folder, "source.y4m"), Path(folder, "stream.hevc")
        write_video(source, map(unlabelled, clip.frames()))
        command = x265_command(source, stream, qp, "--output-depth", clip.format.bit_depth, "--hash", 1, *options)
        cost = run_process(f"x265 on {clip.name}", command)
        hashed = stream.read_bytes()
    digests, data = [frame_digest(frame) for frame in decode(hashed, threads=1)], _SUFFIX_SEI.sub(b"", hashed)
    return {"qp": qp, "bytes": len(data), "encode_seconds": cost.cpu, **verify(clip, data, None, digests)}


def verify(clip: Clip, stream: bytes, kernels: KernelSet | None, digests: list[bytes]) -> Result:
    """Decode, check each frame against the encoder's own, and give the PSNRs and the decoding time."""
    laps: list[float] = []
    decoded = _timed(decode(stream * DECODING_PASSES, kernels, threads=1), laps)
    ratios: list[list[float | None]] = []
    for source, digest, frame in zip(clip.frames(), digests, decoded, strict=False):
        if frame.format.plane_shapes != clip.format.plane_shapes or frame.format.bit_depth < clip.format.bit_depth:
            raise SaabError(f"{clip.name} is {clip.format} but was coded as {frame.format}; check the coder's options")
        if frame_digest(frame) != digest:
            raise SaabError(f"{clip.name}: decoded frame {len(ratios)} is not the encoder's; report this as a bug")
        ratios.append(frame_psnrs(source, frame))
    if len(ratios) + sum(1 for _ in decoded) != DECODING_PASSES * clip.count:
        raise SaabError(f"{clip.name}: the stream does not hold its {clip.count} frames; check the coder's options")
    seconds = float(np.reshape(laps, (DECODING_PASSES, -1))[1:].sum(1).min())
    return {"frames": clip.count, "decode_seconds": seconds, **mean_psnrs(ratios)}


def frame_psnrs(source: Frame, decoded: Frame) -> list[float | None]:
    """At the source's depth: deeper samples are first rounded back to it."""
    peak, rounded = peak_value(source.format.bit_depth), at_depth(decoded, source.format.bit_depth)
    errors = (np.subtract(a, b, dtype=np.int32) for a, b in zip(source.planes, rounded.planes, strict=True))
    return [psnr(float(np.square(error).mean()), peak) for error in errors]


def mean_psnrs(by_frame: list[list[float | None]]) -> Result:
    planes = ([ratio for ratio in plane if ratio is not None] for plane in zip(*by_frame, strict=True))
    return {f"psnr_{name}": fmean(plane) if plane else None for name, plane in zip(PLANE_NAMES, planes, strict=False)}


def _warm_up(clip: Clip, options: Options) -> None:
    """A corner of the first frame takes the compiling and loading on itself."""
    encode([_corner(next(clip.frames()))], replace(options, embed_kernels=False, qp_map=None, bpp=None, bitrate=None))


def _corner(frame: Frame) -> Frame:
    width, height = (min(side, WARM_UP_SIDE) for side in (frame.format.width, frame.format.height))
    format = replace(frame.format, width=width, height=height)
    planes = zip(frame.planes, format.plane_shapes, strict=True)
    return Frame(tuple(plane[:rows, :columns] for plane, (rows, columns) in planes), format)


def _timed(items: Iterable[T], laps: list[float]) -> Iterator[T]:
    """Notes the CPU time that this thread spends on making each item."""
    started = time.thread_time()
    for item in items:
        laps.append(time.thread_time() - started)
        yield item
        started = time.thread_time()
