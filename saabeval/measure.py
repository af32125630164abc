"""One RD point: a clip coded at one QP, decoded, verified and timed."""

import itertools
import math
import re
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import TypeVar

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.headers.writer import kernel_unit
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import unlabelled
from saabcodec.kernels import KernelSet, pack_kernels
from saabdec.api import decode
from saabenc.api import encode_frames
from saabenc.options import Options
from saabenc.summary import MAX_PSNR, PLANE_NAMES, psnr
from saabeval.clips import Clip, frame_digest
from saabeval.jobs import Result
from saabeval.processes import run_process, x265_command

T = TypeVar("T")
WARM_UP_SIDE = 64
DECODING_PASSES = 3  # the first also warms up; the quickest of the others counts
X265_MIN_SIDE = 64
_SUFFIX_SEI = re.compile(rb"\x00\x00\x01\x50\x01.*?(?=\x00{2,3}\x01|\Z)", re.DOTALL)  # where a picture's hash goes


@dataclass(frozen=True)
class Point:
    """`None` stands for what is unknown, and for the PSNR of a plane that is absent or exact."""

    qp: int
    frames: int
    bytes: float  # without picture hashes
    psnr_y: float | None
    psnr_u: float | None = None
    psnr_v: float | None = None
    encode_seconds: float | None = None
    decode_seconds: float | None = None
    luma_blocks: int | None = None
    coded_blocks: int | None = None
    learned_blocks: int | None = None

    @property
    def psnr_yuv(self) -> float | None:
        """Weighted 6:1:1."""
        if self.psnr_y is None or self.psnr_u is None or self.psnr_v is None:
            return None
        return (6 * self.psnr_y + self.psnr_u + self.psnr_v) / 8

    def kbps(self, clip: Clip) -> float:
        return 8 * self.bytes * float(clip.format.fps) / self.frames / 1000


def measure_own(clip: Clip, options: Options, kernels: KernelSet | None) -> Result:
    """A corner of the first frame goes ahead of the clip, untimed, and takes the compiling and loading on itself."""
    reading: list[float] = []
    coding: list[float] = []
    frames = itertools.chain([_corner(next(clip.frames()))], clip.frames())
    plain = replace(options, kernels=kernels, embed_kernels=False, hash="none", threads=1)
    pieces, digests = [], []
    counts = dict.fromkeys(("luma_blocks", "coded_blocks", "learned_blocks"), 0)
    for coded in itertools.islice(_timed(encode_frames(_timed(frames, reading), plain), coding), 1, None):
        pieces.append(coded.data)
        digests.append(frame_digest(coded.recon))
        for name in counts:
            counts[name] += int(getattr(coded, name))
    stream = b"".join(pieces)
    embedded = kernel_unit(pack_kernels(kernels)) if kernels and options.embed_kernels else b""
    return {
        "qp": options.qp,
        "bytes": len(embedded) + len(stream),
        "encode_seconds": sum(coding[1:]) - sum(reading[1:]),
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
    ratios: list[list[float]] = []
    for source, digest, frame in zip(clip.frames(), digests, decoded, strict=False):
        if (frame.format.plane_shapes, frame.format.bit_depth) != (clip.format.plane_shapes, clip.format.bit_depth):
            raise SaabError(f"{clip.name} is {clip.format} but was coded as {frame.format}; check the coder's options")
        if frame_digest(frame) != digest:
            raise SaabError(f"{clip.name}: decoded frame {len(ratios)} is not the encoder's; report this as a bug")
        ratios.append(_plane_psnrs(source, frame))
    if len(ratios) + sum(1 for _ in decoded) != DECODING_PASSES * clip.count:
        raise SaabError(f"{clip.name}: the stream does not hold its {clip.count} frames; check the coder's options")
    means = [fmean(plane) for plane in zip(*ratios, strict=True)]
    return {
        "frames": clip.count,
        "decode_seconds": float(np.reshape(laps, (DECODING_PASSES, -1))[1:].sum(1).min()),
        **{f"psnr_{name}": mean if mean < MAX_PSNR else None for name, mean in zip(PLANE_NAMES, means, strict=False)},
    }


def _plane_psnrs(source: Frame, decoded: Frame) -> list[float]:
    errors = (np.subtract(a, b, dtype=np.int32) for a, b in zip(source.planes, decoded.planes, strict=True))
    peak = source.format.max_sample
    return [psnr(int(np.square(error).sum(dtype=np.int64)), math.prod(error.shape), peak) for error in errors]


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
