"""Telling the user which files of a folder are not read."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from saabcodec.io.notes import Note

_NAMES_SHOWN = 10  # of each extension
_SYSTEM_FILES = (".ds_store", "thumbs.db", "desktop.ini")


def is_system_file(path: Path) -> bool:
    """Whether macOS or Windows put it there for its own use."""
    return path.name.startswith("._") or path.name.lower() in _SYSTEM_FILES


def note_left_out(paths: Sequence[Path], what: str, note: Note) -> None:
    """One line that names them. A long run of one extension is counted, so that it hides no other."""
    by_suffix = defaultdict(list)
    for path in paths:
        by_suffix[path.suffix.lower()].append(str(path))
    shown = []
    for suffix, names in by_suffix.items():
        shown += names[:_NAMES_SHOWN]
        if len(names) > _NAMES_SHOWN:
            shown.append(f"{len(names) - _NAMES_SHOWN} more {suffix}".strip())
    if paths:
        note(f"warning: left out {len(paths)} {what}: {', '.join(shown)}")
