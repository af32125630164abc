"""Finding the clips and pictures in a tree of folders."""

import os
from collections import defaultdict, deque
from importlib.util import find_spec
from pathlib import Path

from saabcodec.io.video.kinds import CODED_SUFFIXES, OTHER_PICTURE_SUFFIXES
from saabcodec.io.video.left_out import is_system_file, note_left_out
from saabcodec.io.video.names import hints_from_name
from saabcodec.io.video.sequences import CLIP_SUFFIXES, is_picture, natural_order
from saabcodec.io.video.source import Note


def videos_below(root: Path, note: Note) -> list[Path]:
    """The clips and pictures in a folder and below it, in natural order. `note` is told of all that is left out.

    Links are followed. A folder is read once however many links lead to it, and never one that holds `root`.
    A folder that cannot be read raises OSError.
    """
    found: list[Path] = []
    left_out: dict[str, list[Path]] = defaultdict(list)
    real_root = root.resolve()
    seen = {real_root, *real_root.parents}
    waiting = deque([root])
    while waiting:
        entries = (entry for entry in waiting.popleft().iterdir() if not is_system_file(entry))
        for entry in sorted(entries, key=lambda entry: (entry.is_symlink(), natural_order(entry))):
            if reason := _reason_to_leave_out(entry):
                left_out[reason].append(entry)
            elif not entry.is_dir():
                found.append(entry)
            elif entry.resolve() in seen:
                note(f"{entry} is left out: it leads to a folder that is read already, or that holds {root}")
            else:
                seen.add(entry.resolve())
                waiting.append(entry)
    for reason, paths in left_out.items():
        note_left_out(paths, reason, note)
    return sorted(found, key=lambda file: (file.parent, natural_order(file)))


def _reason_to_leave_out(entry: Path) -> str | None:
    suffix = entry.suffix.lower()
    if entry.name.startswith("."):
        return "hidden file(s) or folder(s)"
    if not os.path.exists(entry):
        return "broken link(s)"
    if entry.is_dir():
        return None
    if suffix == ".jxl" and not find_spec("imagecodecs"):
        return "JPEG XL file(s), which need the `pictures` extra"
    if entry.is_file() and (is_picture(entry) or _is_clip(entry)):
        return None
    if suffix in CODED_SUFFIXES | OTHER_PICTURE_SUFFIXES:
        return "file(s) that need converting"
    return "file(s) not named as a clip or picture (to use one, give its own path)"


def _is_clip(file: Path) -> bool:
    """Not .bin, .rec or their like, which beside a clip are usually its streams and reconstructions."""
    if file.suffix.lower() in CLIP_SUFFIXES:
        return True
    hints = hints_from_name(file.name)
    names_layout = hints.format_in_extension and not file.suffix[1:].isdigit()
    return bool(hints.size) and not hints.unknown and (names_layout or file.suffix.lower() == ".raw")
