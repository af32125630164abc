"""Any encoder as a coder: a user's command, run once for each point."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import unlabelled
from saabeval.clips import Clip
from saabeval.coders.measure import frame_psnrs, mean_psnrs
from saabeval.running.jobs import Result
from saabeval.running.processes import last_output, run_aloud

PREFIX = "cmd:"
FILES = {"input": "input.yuv", "y4m": "input.y4m", "stream": "stream.bin", "recon": "recon.yuv"}
PLACEHOLDERS = (*FILES, "width", "height", "fps", "frames", "depth", "chroma", "qp")
_NEEDED = (("input", "y4m"), ("qp",), ("stream",), ("recon",))  # one of each
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SHELL_WORDS = re.compile(r"\|\|?|&&?|;|[12]?>>?.*|<")


@dataclass(frozen=True)
class External:
    label: str
    words: tuple[str, ...]  # the first is the program's path
    folder: str  # where it runs, so that relative paths mean the same on a worker
    digest: str  # of the program, and of each file that the words name

    def identity(self) -> object:
        return PREFIX, self.words, self.digest

    def measure(self, clip: Clip, qp: int) -> Result:
        """The command sees only files of our naming, so a clip's name cannot pass for an option."""
        name = f"{Path(self.words[0]).name} on {clip.name} at QP {qp}"
        with tempfile.TemporaryDirectory(prefix="saabeval-") as scratch:
            files = {key: Path(scratch, file) for key, file in FILES.items()}
            for key in _placeholders(self.words) & {"input", "y4m"}:
                write_video(files[key], map(unlabelled, clip.frames()))
            values = files | _numbers(clip, qp)
            command = [_PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in self.words]
            cost, printed = run_aloud(name, command, folder=self.folder)
            if problem := _problem(clip, files["stream"], files["recon"]):
                raise SaabError(f"{name} {problem}. Its last output: {last_output(printed)}")
            frames = zip(clip.frames(), _raw_frames(files["recon"], clip.format, name), strict=True)
            ratios = mean_psnrs([frame_psnrs(source, recon) for source, recon in frames])
            size = files["stream"].stat().st_size
        return {"qp": qp, "frames": clip.count, "bytes": size, "encode_seconds": cost.cpu, **ratios}


def parse_external(label: str, words: Sequence[str]) -> External:
    """`words` are those after `cmd:`."""
    used = _placeholders(words)
    if unknown := sorted(used - set(PLACEHOLDERS)):
        raise click.UsageError(f"cmd: has no {{{unknown[0]}}}; it fills in {_braced(PLACEHOLDERS)}")
    if missing := [names[0] for names in _NEEDED if used.isdisjoint(names)]:
        raise click.UsageError(f'"{label}" needs {_braced(missing)} among its words')
    if operator := next((word for word in words if _SHELL_WORDS.fullmatch(word)), None):
        raise click.UsageError(f"cmd: runs without a shell, so {operator} means nothing; put the steps in a script")
    program = shutil.which(os.path.expanduser(words[0]))
    if program is None:
        raise SaabError(f"{words[0]} is neither on PATH nor an executable file; give the program's path after cmd:")
    sha = hashlib.sha256()
    for word in (program, *words[1:]):
        for path in filter(os.path.isfile, dict.fromkeys((word, word.partition("=")[2]))):
            with open(path, "rb") as file:
                sha.update(hashlib.file_digest(file, "sha256").digest())
    return External(label, (os.path.abspath(program), *words[1:]), os.getcwd(), sha.hexdigest())


def _placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for name in _PLACEHOLDER.findall(word)}


def _braced(names: Sequence[str]) -> str:
    return " ".join(f"{{{name}}}" for name in names)


def _numbers(clip: Clip, qp: int) -> dict[str, object]:
    format = clip.format
    sizes = {"width": format.width, "height": format.height, "depth": format.bit_depth, "chroma": format.chroma}
    return {**sizes, "fps": f"{float(format.fps):g}", "frames": clip.count, "qp": qp}


def _problem(clip: Clip, stream: Path, recon: Path) -> str | None:
    for key, path in (("stream", stream), ("recon", recon)):
        if not path.is_file() or not path.stat().st_size:
            return f"wrote nothing to {{{key}}}"
    count = recon.stat().st_size / clip.format.frame_bytes
    if count == clip.count:
        return None
    is_deeper = count == 2 * clip.count and clip.format.bit_depth == 8
    mend = "set its output depth to {depth}" if is_deeper else "it must be raw video, laid out as {input}"
    return f"wrote {count:.6g} frame(s) of {clip.format} to {{recon}}, not {clip.count}; {mend}"


def _raw_frames(path: Path, format: VideoFormat, name: str) -> Iterator[Frame]:
    with path.open("rb") as file:
        while file.peek(1):
            samples = (file.read(rows * columns * format.dtype.itemsize) for rows, columns in format.plane_shapes)
            planes = (np.frombuffer(data, format.dtype.newbyteorder("<")).astype(format.dtype) for data in samples)
            frame = Frame(tuple(map(np.ndarray.reshape, planes, format.plane_shapes)), format)
            frame.check_range(f"the reconstruction by {name}")
            yield frame
