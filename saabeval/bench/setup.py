"""What the sections share: the settings, the clip, and taking turns."""

import itertools
import operator
import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.command import note
from saabcodec.io.video import write_video
from saabcodec.io.video.colour import pixels_to_frame
from saabeval.clips import open_clips
from saabeval.report.tables import Cell, Column
from saabeval.results.store import OUR_POINTS, Store
from saabeval.running.processes import Cost, own_command, run_in_slices, run_process

TIMED_QPS = (27, 37)
MOSAIC = VideoFormat(1920, 1080, full_range=True)
MOSAIC_GRID = 4  # tiles across and down
PHOTOGRAPHS = ("astronaut", "coffee", "rocket", "stereo_motorcycle", "immunohistochemistry")  # none needs a download
TINY_SIDE = 64
CAN_SLICE = hasattr(signal, "SIGSTOP")
SLICE, LONGEST_SLICE = 0.03, 0.5  # in seconds. The shortest is still long beside refilling the caches.
LIMIT_COLUMNS = (
    Column("name", "measure"),
    Column("value", "value", ".2f"),
    Column("limit", "limit"),
    Column("met", "met"),
)
Rows = list[dict[str, Cell]]
Commands = Mapping[str, list[str]]


@dataclass(frozen=True)
class Settings:
    """The options of the bench command."""

    clips: tuple[str, ...]
    folder: Path
    frames: int
    decode_frames: int
    repeats: int | None
    bd_clips: tuple[str, ...]
    bd_frames: int
    anchor: str | None
    results: Path
    baseline: Path | None
    screenshot: str | None

    @property
    def whole_runs(self) -> int:
        """Of a command that does not run in slices."""
        return self.repeats or 2

    @property
    def has_recorded_rates(self) -> bool:
        return not self.bd_clips and not self.anchor and (self.results / OUR_POINTS).is_file()


class Bench:
    """The frames to time, as Y4M files in a scratch folder."""

    def __init__(self, settings: Settings, scratch: Path) -> None:
        self.settings, self.scratch = settings, scratch
        self.store = Store(settings.results) if settings.has_recorded_rates else None
        source = _given_frames(settings) if settings.clips else _mosaic_frames()
        self.frames = list(itertools.islice(itertools.cycle(source), settings.frames))
        self.clip = self.write("clip", self.frames)
        self.tiny = self.write("tiny", [resized(self.frames[0], TINY_SIDE, TINY_SIDE)])

    def write(self, name: str, frames: Sequence[Frame]) -> Path:
        write_video(self.scratch / f"{name}.y4m", frames)
        return self.scratch / f"{name}.y4m"

    def encoder(self, source: Path, stream: str, *options: object, checkout: Path | None = None) -> list[str]:
        """saabenc, writing no hash to a stream of that name in the scratch folder."""
        files = source, "-o", self.scratch / stream
        return own_command("saabenc", *files, "--hash", "none", "--quiet", *options, checkout=checkout)

    def decoder(self, stream: Path, threads: int = 1) -> list[str]:
        """saabdec, discarding its frames."""
        return own_command("saabdec", stream, "-o", os.devnull, "--threads", threads, "--quiet")

    def in_turn(self, commands: Commands, repeats: int | None = None) -> dict[str, Cost]:
        """Each command's least costs. They take turns, so that a change in the machine's load falls on all alike."""
        runs: dict[str, list[Cost]] = {name: [] for name in commands}
        for _ in range(repeats or self.settings.whole_runs):
            for name, command in commands.items():
                runs[name].append(run_process(name, command))
        return {name: Cost(*map(min, zip(*costs, strict=True))) for name, costs in runs.items()}

    def in_slices(self, commands: Commands, lengths: Mapping[str, float], one_core: bool = True) -> dict[str, Cost]:
        """Each command's mean costs, from turns of hundredths of a second. Whole runs differ by a third when shared.

        `lengths` are roughly in proportion to the commands' times, so that these end together.
        """
        if not CAN_SLICE:
            return self.in_turn(commands)
        seconds = {name: min(SLICE * length / min(lengths.values()), LONGEST_SLICE) for name, length in lengths.items()}
        return run_in_slices(commands, seconds, self.settings.repeats or 1, one_core)

    def net_costs(
        self, commands: Commands, tiny: Commands, lengths: Mapping[str, float], one_core: bool = True
    ) -> dict[str, Cost]:
        """Each command's costs less those of its run on the tiny clip, which takes its slices among them."""
        starts = {f"{name}, on a tiny clip": tiny[name] for name in commands}
        self.in_turn(starts, 1)  # fills the compile cache
        costs = self.in_slices({**commands, **starts}, {**lengths, **dict.fromkeys(starts, 1)}, one_core)
        return {
            name: Cost(*map(operator.sub, costs[name], costs[start]))
            for name, start in zip(commands, starts, strict=True)
        }

    def start_up(self, commands: Commands) -> dict[str, Cost]:
        """The costs of commands on the tiny clip. The first of two runs fills the compile cache."""
        return self.in_turn(commands, 2)


def resized(frame: Frame, width: int, height: int) -> Frame:
    """The frame cut to a size, or repeated to fill it."""
    format = VideoFormat(width, height, frame.format.chroma, frame.format.bit_depth, frame.format.fps)
    places = (np.ix_(np.arange(rows), np.arange(columns)) for rows, columns in format.plane_shapes)
    planes = (plane[y % plane.shape[0], x % plane.shape[1]] for plane, (y, x) in zip(frame.planes, places, strict=True))
    return Frame(tuple(planes), format)


def verdict(value: float | None, limit: float | None, at_least: bool = False) -> dict[str, Cell]:
    """The cells `limit` and `met`, if there is a limit."""
    if limit is None:
        return {}
    answer = "unknown" if value is None else "yes" if (value >= limit if at_least else value <= limit) else "no"
    return {"limit": f"at {'least' if at_least else 'most'} {limit:g}", "met": answer}


def limit_row(name: str, value: float | None, limit: float | None = None, at_least: bool = False) -> dict[str, Cell]:
    return {"name": name, "value": value, **verdict(value, limit, at_least)}


def same_bytes_row(name: str, first: Path, second: Path) -> dict[str, Cell]:
    answer = "yes" if first.read_bytes() == second.read_bytes() else "no"
    return {"name": f"{name}: identical bytes", "value": answer, "limit": "yes", "met": answer}


def _given_frames(settings: Settings) -> Iterator[Frame]:
    clips = open_clips(settings.clips, frames=settings.frames)
    if len({(clip.format.plane_shapes, clip.format.bit_depth) for clip in clips}) > 1:
        raise SaabError("the clips to time differ in size or format; give one 1080p clip, and the rest as --bd-clips")
    if clips[0].format.plane_shapes != MOSAIC.plane_shapes:
        note(f"warning: the limits are meant for 1080p 4:2:0 video, and this is {clips[0].format}")
    return itertools.chain.from_iterable(clip.frames() for clip in clips)


def _mosaic_frames() -> Iterator[Frame]:
    """Crops of the photographs at their own scale, other ones in each frame."""
    try:
        from skimage import data
    except ImportError:
        raise SaabError("without a CLIP, bench needs scikit-image; name a clip, or: pip install scikit-image") from None
    loaded = (getattr(data, name)() for name in PHOTOGRAPHS)
    photographs = itertools.cycle([item[0] if isinstance(item, tuple) else item for item in loaded])
    random, height, width = np.random.default_rng(0), MOSAIC.height // MOSAIC_GRID, MOSAIC.width // MOSAIC_GRID

    def crop() -> np.ndarray:
        pixels = next(photographs)
        top, left = random.integers(pixels.shape[0] - height), random.integers(pixels.shape[1] - width)
        return pixels[top : top + height, left : left + width]

    while True:
        rows = [np.hstack([crop() for _ in range(MOSAIC_GRID)]) for _ in range(MOSAIC_GRID)]
        yield pixels_to_frame(np.vstack(rows), MOSAIC)
