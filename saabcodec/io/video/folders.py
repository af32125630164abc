"""Finding the clips and pictures in a tree of folders."""

import os
from collections import deque
from pathlib import Path

from saabcodec.io.video.kinds import CODED_SUFFIXES, OTHER_PICTURE_SUFFIXES
from saabcodec.io.video.sequences import CLIP_SUFFIXES, is_picture, natural_order
from saabcodec.io.video.source import Note

_NAMES_SHOWN = 3


def videos_below(root: Path, note: Note) -> list[Path]:
    """The clips and pictures in a folder and below it, in natural order. Hidden names are passed over.

    Links are followed. A folder is read once however many links lead to it, and never one that holds `root`.
    A folder that cannot be read raises OSError.
    """
    found: list[Path] = []
    broken: list[Path] = []
    unreadable: list[Path] = []
    real_root = root.resolve()
    seen = {real_root, *real_root.parents}
    waiting = deque([root])
    while waiting:
        visible = (entry for entry in waiting.popleft().iterdir() if not entry.name.startswith("."))
        for entry in sorted(visible, key=lambda entry: (entry.is_symlink(), natural_order(entry))):
            if not os.path.exists(entry):
                broken.append(entry)
            elif entry.is_dir():
                if entry.resolve() in seen:
                    note(f"{entry} is left out: it leads to a folder that is read already, or that holds {root}")
                else:
                    seen.add(entry.resolve())
                    waiting.append(entry)
            elif entry.is_file() and (is_picture(entry) or entry.suffix.lower() in CLIP_SUFFIXES):
                found.append(entry)
            elif entry.suffix.lower() in CODED_SUFFIXES | OTHER_PICTURE_SUFFIXES:
                unreadable.append(entry)
    for kind, paths in (("broken link(s)", broken), ("file(s) that need converting", unreadable)):
        if paths:
            names = ", ".join(map(str, paths[:_NAMES_SHOWN])) + ", ..." * (len(paths) > _NAMES_SHOWN)
            note(f"warning: left out {len(paths)} {kind}: {names}")
    return sorted(found, key=lambda file: (file.parent, natural_order(file)))
