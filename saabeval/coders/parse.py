"""What can stand on either side of a comparison: saabenc's options, x265, any command, or points from a file."""

import functools
import os
import re
import shlex
import subprocess
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from saabcodec.errors import SaabError
from saabcodec.io.video.options import READING_OPTIONS
from saabcodec.kernels import KernelSet, load_kernels
from saabenc.cli import main as saabenc_command
from saabenc.options import TOOLS, Options
from saabeval.clips import Clip
from saabeval.coders.external import PREFIX, External, parse_external
from saabeval.coders.measure import measure_own, measure_x265
from saabeval.recorded.points import Recorded, read_recorded
from saabeval.running.jobs import Result
from saabeval.running.processes import require

_SET_BY_THE_SWEEP = {"qp": "--qp", "recon": "--recon", "report": "--json"} | {
    name: f"--{name.replace('_', '-')}" for name in READING_OPTIONS
}
_X265_SET_BY_THE_SWEEP = ("--qp", "-q", "--crf", "--bitrate", "--hash", "--frames", "-f", "--seek", "--output", "-o")
_RECORDED = re.compile(r"(?!-|x265 )(?P<path>.*\.(?:csv|tsv|txt))(?::(?P<config>.*))?", re.IGNORECASE)
_KERNEL_SETS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Own:
    label: str
    options: Options
    digest: str | None  # of the kernels

    @property
    def has_size(self) -> bool:
        """Whether the options fix the pictures' size, and so give one point."""
        return bool(self.options.bpp or self.options.bitrate)

    def identity(self) -> object:
        return asdict(replace(self.options, kernels=self.digest, hash="none", threads=1))

    def kernels(self) -> KernelSet | None:
        return _load(str(self.options.kernels), self.digest) if self.digest else None

    def options_at(self, qp: float | None, bpp: float | None = None) -> Options:
        changes: dict[str, Any] = {"qp": qp, "bpp": bpp}
        return replace(self.options, **{name: value for name, value in changes.items() if value is not None})

    def measure(self, clip: Clip, qp: float | None, bpp: float | None = None) -> Result:
        options = self.options_at(qp, bpp)
        return {"qp": qp, "bpp": options.bpp, **measure_own(clip, options, self.kernels())}


@dataclass(frozen=True)
class X265:
    label: str
    options: tuple[str, ...]
    version: str

    def identity(self) -> object:
        return self.version, self.options

    def measure(self, clip: Clip, qp: int) -> Result:
        return measure_x265(clip, qp, self.options)


Coder = Own | X265 | External | Recorded


def parse_coder(text: str) -> Coder:
    """Read "OPTIONS" of saabenc, "x265 OPTIONS", "cmd: PROGRAM WORDS", FILE.csv or FILE.csv:CONFIG."""
    if text.lstrip().startswith(PREFIX):
        return parse_external(text.strip(), _split(text.lstrip().removeprefix(PREFIX)))
    if found := _RECORDED.fullmatch(text):
        return read_recorded(Path(found["path"]), found["config"])
    words = _split(text)
    return _parse_x265(text, words[1:]) if words[:1] == ["x265"] else parse_own(text)


def parse_own(text: str) -> Own:
    """saabenc's own parser reads the options, and the kernels are checked now rather than in the first job."""
    try:
        context = saabenc_command.make_context("saabenc", ["-", "-o", "-", *_split(text)])
    except click.UsageError as error:
        raise click.UsageError(f'in "{text}": {error.format_message()}') from None
    given = context.params
    for name, flag in _SET_BY_THE_SWEEP.items():
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f'saabeval sets {flag} itself; take it out of "{text}"')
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


def _parse_x265(text: str, options: list[str]) -> X265:
    for word in options:
        if word.partition("=")[0] in _X265_SET_BY_THE_SWEEP:
            raise click.UsageError(f'saabeval sets the rate, frames and outputs itself; take {word} out of "{text}"')
    done = subprocess.run([require("x265"), "--version"], capture_output=True, text=True)
    return X265(text, tuple(options), (done.stderr + done.stdout).partition("\n")[0])


def _split(text: str) -> list[str]:
    """As a POSIX shell would, but on Windows a backslash is part of a path."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if os.name == "nt" else "\\"
    try:
        return list(lexer)
    except ValueError as error:
        raise click.UsageError(f'cannot split "{text}" into options: {str(error).lower()}') from None


@functools.lru_cache(_KERNEL_SETS_KEPT)
def _load(name: str, digest: str) -> KernelSet:
    kernels = load_kernels(name)
    if kernels.digest.hex() != digest:
        raise SaabError(f"the kernel set {name} is not the one that the sweep began with; run it again")
    return kernels
