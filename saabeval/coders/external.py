"""Any encoder as a coder: a user's command, run once for each point."""

import itertools
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from PIL import Image

from saabcodec.errors import SaabError
from saabcodec.io.pictures.picture import WHITE_8, WHITE_16, Picture
from saabcodec.io.pictures.png import deep_png
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import unlabelled
from saabeval.clips import Clip
from saabeval.coders.live import Live, NamedFiles, split_words, time_limit
from saabeval.coders.placeholders import check_placeholders, filled, own_settings, scratch_files, used_in
from saabeval.coders.recon import read_pairs, wrong_length
from saabeval.curves.points import Ladder, Setting
from saabeval.metrics.scoring import Conditions, score_frames
from saabeval.running.jobs import Result
from saabeval.running.processes import last_output, run_aloud, scratch_folder

PREFIX = "cmd:"
THEN = "&&"  # between the steps of a command
SECONDS_A_MEGAPIXEL = 2000  # of each step's time limit: VTM needs a few hundred
_SHELL_WORDS = re.compile(r"\|\|?|&|;|[12]?>>?.*|<")
_LAYOUT_WORDS = {"400": "400|gray|mono", "422": "422", "444": "444|gbr|rgb"}  # that may state a chroma format


@dataclass(frozen=True)
class External(Live):
    label: str
    steps: tuple[tuple[str, ...], ...]  # the words of each; the first is a program's path
    files: NamedFiles

    @property
    def words(self) -> list[str]:
        return [word for step in self.steps for word in step]

    def identity(self) -> object:
        return PREFIX, self.steps, self.files.digests

    def settings(self, ladder: Ladder) -> list[Setting]:
        return [Setting(qp) for qp in own_settings(self.words)] or super().settings(ladder)

    def doubts(self, clip: Clip) -> Iterator[str]:
        """Raw video does not say what it holds, and an encoder that misreads it may still write it back well."""
        used, program = used_in(self.words), Path(self.steps[0][0]).name
        if used & {"png", "recon_png"} and not clip.is_picture:
            raise SaabError(
                f"{clip.name} is video, and PNG is for still pictures; give {program} {{input}} and {{recon}}"
            )
        if "input" not in used or "pix_fmt" in used:
            return
        format, options = clip.format, " ".join(word for step in self.steps for word in step[1:])
        untold = []
        if format.chroma != "420" and "chroma" not in used and not re.search(_LAYOUT_WORDS[format.chroma], options):
            untold.append("{chroma}")
        if format.bit_depth > 8 and "depth" not in used and not re.search(rf"(?<!\d){format.bit_depth}(?!\d)", options):
            untold.append("{depth}")
        if untold:
            yield (
                f"{clip.name} is {format}, which {program} is not told; if it takes {{input}} for 8-bit 4:2:0, "
                f"its figures are wrong, so pass it {' and '.join(untold)}"
            )

    def check(self) -> None:
        self.files.check()

    def measure(self, clip: Clip, setting: Setting, conditions: Conditions) -> Result:
        """The command sees only files of our naming, so a clip's name cannot pass for an option."""
        limit, seconds = time_limit(clip, conditions, SECONDS_A_MEGAPIXEL), [0.0, 0.0]
        with scratch_folder() as folder:
            files = scratch_files(self.words, folder)
            _write_inputs(clip, files)
            for step in self.steps:
                name = f"{Path(step[0]).name} on {clip.name} at QP {setting.qp}"
                is_decoding = files["stream"].exists()
                command = filled(step, files, clip, setting.qp)
                cost, printed = run_aloud(name, command, folder=self.files.folder, time_limit=limit)
                seconds[is_decoding] += cost.cpu
            if problem := _problem(clip, files):
                raise SaabError(f"{name} {problem}. Its last output: {last_output(printed)}")
            scores = score_frames(clip, read_pairs(clip, files.get("recon") or files["recon_png"], name), conditions)
            size = files["stream"].stat().st_size
        times = {"encode_seconds": seconds[0], "decode_seconds": seconds[1] or None}
        return {"qp": setting.qp, "bytes": size, **times, "scores": scores}


def parse_external(text: str) -> External:
    words = split_words(text.removeprefix(PREFIX))
    check_placeholders(text, words)
    own_settings(words)
    if operator := next((word for word in words if _SHELL_WORDS.fullmatch(word)), None):
        raise click.UsageError(f"cmd: runs without a shell, so {operator} means nothing; put the steps in a script")
    parts = [list(part) for is_mark, part in itertools.groupby(words, lambda word: word == THEN) if not is_mark]
    steps = tuple((_program(first), *rest) for first, *rest in parts)
    return External(text, steps, NamedFiles.among(word for step in steps for word in step))


def _program(word: str) -> str:
    path = shutil.which(os.path.expanduser(word))
    if path is None:
        raise SaabError(f"{word} is neither on PATH nor an executable file; give the program's path after cmd:")
    return os.path.abspath(path)


def _write_inputs(clip: Clip, files: dict[str, Path]) -> None:
    for key in files.keys() & {"input", "y4m"}:
        write_video(files[key], map(unlabelled, clip.frames()))
    if "png" in files:
        _write_png(files["png"], clip.original())


def _write_png(path: Path, picture: Picture) -> None:
    """The pixels alone. A profile could make the coder convert them, and would count in its rate."""
    white = WHITE_8 if picture.white <= WHITE_8 else WHITE_16
    pixels = np.rint(picture.pixels * (white / picture.white)).astype(np.min_scalar_type(white))
    if white == WHITE_16 and pixels.ndim == 3:
        path.write_bytes(deep_png(pixels))
    else:
        Image.fromarray(pixels).save(path, compress_level=1)


def _problem(clip: Clip, files: dict[str, Path]) -> str | None:
    for key in ("stream", "recon", "recon_png"):
        if key in files and not (files[key].is_file() and files[key].stat().st_size):
            return f"wrote nothing to {{{key}}}"
    return wrong_length(clip, files["recon"]) if "recon" in files else None
