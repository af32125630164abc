"""x265 as a coder."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass

import click

from saabcodec.errors import SaabError
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import unlabelled
from saabdec.api import decode
from saabeval.clips import Clip, frame_digest
from saabeval.coders.live import Live, NamedFiles, split_words, time_limit
from saabeval.coders.verify import verify
from saabeval.curves.points import Ladder, Setting
from saabeval.metrics.scoring import Conditions
from saabeval.running.jobs import Result
from saabeval.running.processes import require, run_aloud, scratch_folder, x265_command

MIN_SIDE = 64
DEPTHS = (8, 10, 12)
MAX_QP = 51
FRAME_RATES = (1, 300)  # the least and the most that its Y4M reader takes
SECONDS_A_MEGAPIXEL = 100  # of the time limit
_SET_BY_THE_SWEEP = ("--qp", "-q", "--crf", "--bitrate", "--hash", "--frames", "-f", "--seek", "--output", "-o")
_SUFFIX_SEI = re.compile(rb"\x00\x00\x01\x50\x01.*?(?=\x00{2,3}\x01|\Z)", re.DOTALL)  # where a picture's hash goes


@dataclass(frozen=True)
class X265(Live):
    label: str
    options: tuple[str, ...]
    version: str
    files: NamedFiles

    def identity(self) -> object:
        return self.version, self.options, self.files.digests

    def settings(self, ladder: Ladder) -> list[Setting]:
        if max(ladder.qps) > MAX_QP:
            raise SaabError(f"x265's QP is from 0 to {MAX_QP}, not {max(ladder.qps)}; choose others with --qp")
        return super().settings(ladder)

    def doubts(self, clip: Clip) -> Iterator[str]:
        """x265 hangs on some of what it cannot code, so it is never asked to."""
        format, (shift_x, shift_y) = clip.format, clip.format.chroma_shift
        needs = {
            f"{MIN_SIDE} samples a side": min(format.width, format.height) >= MIN_SIDE,
            "an even size where chroma is halved": not (format.width & shift_x or format.height & shift_y),
            "8, 10 or 12 bits": format.bit_depth in DEPTHS,
            "from {} to {} fps".format(*FRAME_RATES): FRAME_RATES[0] <= format.fps <= FRAME_RATES[1],
        }
        if need := next((need for need, is_met in needs.items() if not is_met), None):
            found = f"{format} at {float(format.fps):g} fps"
            raise SaabError(f"x265 needs {need}, and {clip.name} is {found}; convert the clip or leave it out")
        return iter(())

    def check(self) -> None:
        if (found := _version()) != self.version:
            theirs, ours = (version.split()[-1] if version else "unknown" for version in (found, self.version))
            raise SaabError(f"x265 is version {theirs}, but the sweep began with {ours}; give every machine the same")
        self.files.check()

    def measure(self, clip: Clip, setting: Setting, conditions: Conditions) -> Result:
        """The encoding time is that of the whole process. Our decoder checks its hashes, which are then taken out."""
        with scratch_folder() as folder:
            source, stream = folder / "source.y4m", folder / "stream.hevc"
            write_video(source, map(unlabelled, clip.frames()))
            options = "--output-depth", clip.format.bit_depth, "--hash", 1, *self.options
            command = x265_command(source, stream, int(setting.qp or 0), *options)
            limit = time_limit(clip, conditions, SECONDS_A_MEGAPIXEL)
            cost, _ = run_aloud(f"x265 on {clip.name}", command, folder=self.files.folder, time_limit=limit)
            hashed = stream.read_bytes()
        digests, data = [frame_digest(frame) for frame in decode(hashed, threads=1)], _SUFFIX_SEI.sub(b"", hashed)
        decoded = verify(clip, data, None, digests, conditions)
        return {"qp": setting.qp, "bytes": len(data), "encode_seconds": cost.cpu, **decoded}


def parse_x265(text: str) -> X265:
    options = split_words(text)[1:]
    for word in options:
        if word.partition("=")[0] in _SET_BY_THE_SWEEP:
            raise click.UsageError(f'saabeval sets the rate, frames and outputs itself; take {word} out of "{text}"')
    return X265(text, tuple(options), _version(), NamedFiles.among(options))


def _version() -> str:
    done = subprocess.run([require("x265"), "--version"], capture_output=True, text=True)
    return (done.stderr + done.stdout).partition("\n")[0].strip()
