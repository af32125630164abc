"""Which files a folder, a numbered pattern or a wildcard stands for."""

import glob
import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.io.notes import Note, warn
from saabcodec.io.output import PathLike
from saabcodec.io.video.left_out import is_system_file, note_left_out

PICTURE_SUFFIXES = frozenset(
    ".png .apng .jpg .jpeg .jpe .jfif .jp2 .j2k .jxl .tif .tiff .bmp .gif .webp .avif .pbm .pgm .ppm .pnm .tga".split()
)
CLIP_SUFFIXES = tuple(".y4m .yuv .rgb .gbr .bgr .rgb24 .i420 .yv12 .nv12 .nv21 .p010 .yuyv .uyvy".split())
_GAPS_SHOWN = 5
_NUMBER_FIELD = re.compile(r"%(0?[0-9])?d")


def is_picture(path: PathLike) -> bool:
    """Whether the name has the extension of a picture format."""
    return Path(path).suffix.lower() in PICTURE_SUFFIXES


def is_numbered(path: PathLike) -> bool:
    """Whether the file's name has a field such as %04d."""
    return _NUMBER_FIELD.search(Path(path).name) is not None


def numbered(pattern: Path, number: int) -> Path:
    """The pattern with its field filled in."""
    return pattern.with_name(_NUMBER_FIELD.sub(lambda field: str(number).zfill(int(field[1] or 0)), pattern.name, 1))


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts frame2 before frame10."""
    pieces = re.split(r"([0-9]+)", str(path).lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], str(path)


def list_pictures(path: PathLike, note: Note = warn) -> list[Path]:
    """The pictures of a folder, a %d pattern or a wildcard, in natural order. Raises if there are none."""
    path = Path(path)
    if path.is_dir():
        found = [child for child in path.iterdir() if not is_system_file(child)]
    elif is_numbered(path):
        found = numbered_files(path)
    else:
        found = [Path(name) for name in glob.glob(str(path))]
    found.sort(key=natural_order)
    hidden = {file for file in found if file.parent == path and file.name.startswith(".")}
    pictures = [file for file in found if is_picture(file) and not file.is_dir() and file not in hidden]
    if not pictures:
        raise SaabError(f"there are no pictures (PNG, JPEG, TIFF...) at {path}; check the name, or give one video file")
    taken = set(pictures)
    note_left_out([file for file in found if file not in taken], "name(s) that are hidden or no picture's", note)
    return pictures


def note_numbering(pictures: Sequence[Path], name: str, note: Note) -> None:
    """Tell of gaps and repeats in the numbers of a sequence, and of a mixture of sequences."""
    names = [re.split(r"([0-9]+)", str(file.with_suffix("")).lower()) for file in pictures]
    if len({tuple(pieces[::2]) for pieces in names}) > 1:
        if any(len(re.split(r"[0-9]+", file.stem)) > 1 for file in pictures):
            note(f"{name} mixes names, and all are taken as one clip, from {pictures[0].name} to {pictures[-1].name}")
        return
    gaps = []
    for (first, before), (second, after) in pairwise(zip(pictures, names, strict=True)):
        steps = [int(new) - int(old) for old, new in zip(before[1::2], after[1::2], strict=True)]
        if [step for step in steps if step] != [1]:
            gaps.append(f"{first.name} to {second.name}")
    if gaps:
        shown = ", ".join(gaps[:_GAPS_SHOWN]) + ", ..." * (len(gaps) > _GAPS_SHOWN)
        note(f"warning: the numbers of {name} have {len(gaps)} gap(s) or repeat(s), which are passed over: {shown}")


def is_sequence(path: PathLike) -> bool:
    """Whether `path` stands for many pictures. A file that exists is itself, whatever is in its name."""
    if os.path.lexists(path):
        return os.path.isdir(path)
    return is_numbered(path) or re.search(r"[*?]|\[[0-9]-[0-9]\]", os.fspath(path)) is not None


def output_paths(path: PathLike | None) -> list[PathLike]:
    """What writing video to `path` could replace, for `refuse_overwrite`."""
    if path is None:
        return []
    return [path, *numbered_files(Path(path))] if is_picture(path) and is_numbered(path) else [path]


def numbered_files(pattern: Path) -> list[Path]:
    """The file system decides whether letter case matters."""
    before, _, after = _NUMBER_FIELD.split(pattern.name, 1)
    name = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}", re.IGNORECASE)
    matches = map(name.fullmatch, os.listdir(pattern.parent)) if pattern.parent.is_dir() else ()
    files = {pattern.with_name(f"{before}{match[1]}{after}") for match in matches if match}
    return sorted(filter(os.path.lexists, files))
