"""The clips of an experiment, and their JCT-VC classes."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import DEFAULT_FPS, Frame, VideoFormat
from saabcodec.io.command import note
from saabcodec.io.video import is_picture, open_video, y4m
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.sequences import CLIP_SUFFIXES

MAX_HEADER_BYTES = 4096
CLASS_D_WIDTH = 416  # RaceHorses is in class C and, at this width, in class D
_CLASSES = {
    "A": "Traffic PeopleOnStreet Nebuta SteamLocomotive",
    "B": "Kimono ParkScene Cactus BasketballDrive BQTerrace",
    "C": "BasketballDrill BQMall PartyScene RaceHorses",
    "D": "BasketballPass BQSquare BlowingBubbles",
    "E": "FourPeople Johnny KristenAndSara",
    "F": "BasketballDrillText ChinaSpeed SlideEditing SlideShow",
}
_SEQUENCES = {name.lower(): (letter, name) for letter, names in _CLASSES.items() for name in names.split()}
_SPELLINGS = {"kimono1": "kimono", "nebutafestival": "nebuta", "steamlocomotivetrain": "steamlocomotive"}


@dataclass(frozen=True, eq=False)
class Clip:
    """The frames of a file that an experiment uses."""

    name: str
    path: Path
    reading: dict[str, Any]  # options of `open_video`
    format: VideoFormat
    count: int
    digest: str  # of the format and the samples

    def frames(self) -> Iterator[Frame]:
        with open_video(self.path, note=lambda _: None, **self.reading) as video:
            yield from video

    def states_fps(self) -> bool:
        """Whether the frame rate comes from an option, a header or the name, and is no default."""
        if self.reading.get("fps") or self.format.fps != DEFAULT_FPS:
            return True
        with self.path.open("rb") as file:
            header = file.readline(MAX_HEADER_BYTES)
        if header.startswith(y4m.MAGIC):
            return re.search(rb" F0*[1-9]", header) is not None
        return not is_picture(self.path) and hints_from_name(self.path.name).fps is not None

    @property
    def sequence(self) -> tuple[str, str]:
        """The JCT-VC class and sequence name, or two empty strings."""
        title = re.split(r"[_.\- ]", self.name)[0].lower()
        letter, name = _SEQUENCES.get(_SPELLINGS.get(title, title), ("", ""))
        return "D" if name == "RaceHorses" and self.format.width <= CLASS_D_WIDTH else letter, name


def frame_digest(frame: Frame) -> bytes:
    sha = hashlib.sha256()
    for plane in frame.planes:
        sha.update(np.ascontiguousarray(plane).data)
    return sha.digest()


def open_clips(inputs: Iterable[str], **reading: Any) -> list[Clip]:
    """Each file is a clip, and so is each video or picture in a folder. They come sorted by class and name."""
    clips: dict[str, Clip] = {}
    for path in (path for name in inputs for path in _files(name)):
        clip = _open_clip(path, reading)
        if clips.setdefault(clip.name, clip).path != clip.path:
            raise SaabError(f"two clips are named {clip.name}, and the tables could not tell them apart; rename one")
    return sorted(clips.values(), key=lambda clip: (not clip.sequence[0], clip.sequence[0], clip.name))


def _files(name: str) -> list[Path]:
    path = Path(name)
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise SaabError(f"{name} is neither a file nor a folder; clips are read many times, so name files on disk")
    visible = (file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith("."))
    found = [file for file in visible if file.suffix.lower() in CLIP_SUFFIXES or is_picture(file)]
    if not found:
        raise SaabError(f"the folder {name} holds no .y4m, .yuv or picture files; name the folder that has the clips")
    return found


def _open_clip(path: Path, reading: dict[str, Any]) -> Clip:
    with open_video(path, note=note, **reading) as video:
        digests = [frame_digest(frame) for frame in video]
    digest = hashlib.sha256(repr(video.format).encode() + b"".join(digests)).hexdigest()
    name = "".join(letter if letter.isprintable() else "?" for letter in path.name)
    return Clip(name, path.absolute(), reading, video.format, len(digests), digest)
