"""saabenc as a coder."""

import functools
import os
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.io.command import note
from saabcodec.io.video.options import READING_OPTIONS
from saabcodec.kernels import KernelSet, load_kernels
from saabdec.api import decode_blocks
from saabenc.api import encode, encode_frames
from saabenc.cli import main as saabenc_command
from saabenc.options import TOOLS, Options
from saabeval.clips import Clip, frame_digest
from saabeval.coders.live import Live, split_words
from saabeval.coders.verify import timed, verify
from saabeval.curves.points import Ladder, Setting
from saabeval.kernels.costs import Cost, cost_of, stream_multiplications
from saabeval.metrics.scoring import Conditions
from saabeval.running.jobs import Result

WARM_UP_SIDE = 64
_SET_BY_THE_SWEEP = {"qp": "--qp", "recon": "--recon", "report": "--json", "psnr_peak": "--psnr-peak"} | {
    name: f"--{name.replace('_', '-')}" for name in READING_OPTIONS
}
_KERNEL_SETS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Own(Live):
    label: str
    options: Options
    digest: str | None  # of the kernels

    def identity(self) -> object:
        return asdict(replace(self.options, kernels=self.digest, hash="none", threads=1))

    def kernels(self) -> KernelSet | None:
        return _load(str(self.options.kernels), self.digest) if self.digest else None

    def cost(self) -> Cost:
        """Of the kernels that its options offer."""
        kernels, only = self.kernels(), self.options.only_kernel
        banks = kernels.banks if kernels and self.options.strategy != "dct" else ()
        return cost_of(banks if only is None else banks[only : only + 1])

    def options_at(self, qp: float | None, bpp: float | None = None) -> Options:
        changes: dict[str, Any] = {"qp": qp, "bpp": bpp}
        return replace(self.options, **{name: value for name, value in changes.items() if value is not None})

    def settings(self, ladder: Ladder) -> list[Setting]:
        """Options that fix the pictures' size give one point."""
        if self.options.bpp or self.options.bitrate:
            return [Setting()]
        settings = [Setting(bpp=bpp) for bpp in sorted(ladder.bpps, reverse=True)] or super().settings(ladder)
        for setting in settings:
            self.options_at(*setting)  # a QP that it lacks fails now, rather than last
        return settings

    def measure(self, clip: Clip, setting: Setting, conditions: Conditions) -> Result:
        options = self.options_at(*setting)
        return {"qp": setting.qp, "bpp": options.bpp, **_measure(clip, options, self.kernels(), conditions)}


def parse_own(text: str) -> Own:
    """saabenc's own parser reads the options, and the kernels are checked now rather than in the first job."""
    try:
        context = saabenc_command.make_context("saabenc", ["-", "-o", "-", *split_words(text)])
    except click.UsageError as error:
        raise click.UsageError(f'in "{text}": {error.format_message()}') from None
    given = context.params
    for name, flag in _SET_BY_THE_SWEEP.items():
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            mend = ", and give it to saabeval, for all coders alike" * (name not in ("recon", "report"))
            raise click.UsageError(f'saabeval sets {flag} itself; take it out of "{text}"{mend}')
    tools = {name: given[name] for name in TOOLS if given[name] is not None}
    options = Options(
        tools=tools, **{field.name: given[field.name] for field in fields(Options) if field.name in given}
    )
    label = text.strip() or "saabenc's defaults"
    if options.kernel_source() is None:
        return Own(label, options, None)
    name = str(options.kernel_source())
    kernels = load_kernels(name)
    is_folder = os.path.isdir(name) and load_kernels(Path(name)).digest == kernels.digest
    return Own(label, replace(options, kernels=os.path.abspath(name) if is_folder else name), kernels.digest.hex())


def _measure(clip: Clip, options: Options, kernels: KernelSet | None, conditions: Conditions) -> Result:
    """The clock starts when the encoder asks for its first frame, and stops while frames are read."""
    plain = replace(options, kernels=kernels, hash="none", threads=1)
    _warm_up(clip, plain)
    reading: list[float] = []
    coding: list[float] = []
    asked: list[float] = []

    def frames() -> Iterator[Frame]:
        asked.append(time.thread_time())
        yield from timed(clip.frames(), reading)

    pieces, digests = [], []
    counts = dict.fromkeys(("luma_blocks", "coded_blocks", "learned_blocks"), 0)
    started = time.thread_time()
    for coded in timed(encode_frames(frames(), plain, note=lambda text: note(f"{clip.name}: {text}")), coding):
        pieces.append(coded.data)
        digests.append(frame_digest(coded.recon))
        for name in counts:
            counts[name] += int(getattr(coded, name))
    stream = b"".join(pieces)
    checked = verify(clip, stream, kernels, digests, conditions)
    own, fixed = stream_multiplications((blocks for _, blocks in decode_blocks(stream, kernels, 1)), kernels)
    return {
        "bytes": len(stream),
        "encode_seconds": sum(coding) - sum(reading) - (asked[0] - started),
        **counts,
        **checked,
        "multiplications": own,
        "dct_multiplications": fixed,
    }


def _warm_up(clip: Clip, options: Options) -> None:
    """A corner of the first frame takes the compiling and loading on itself."""
    encode([_corner(next(clip.frames()))], replace(options, embed_kernels=False, qp_map=None, bpp=None, bitrate=None))


def _corner(frame: Frame) -> Frame:
    width, height = (min(side, WARM_UP_SIDE) for side in (frame.format.width, frame.format.height))
    format = replace(frame.format, width=width, height=height)
    planes = zip(frame.planes, format.plane_shapes, strict=True)
    return Frame(tuple(plane[:rows, :columns] for plane, (rows, columns) in planes), format)


@functools.lru_cache(_KERNEL_SETS_KEPT)
def _load(name: str, digest: str) -> KernelSet:
    kernels = load_kernels(name)
    if kernels.digest.hex() != digest:
        raise SaabError(f"the kernel set {name} is not the one that the sweep began with; run it again")
    return kernels
