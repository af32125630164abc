"""All that a training run carries from round to round, as named arrays, and its file for resuming."""

from pathlib import Path

import numpy as np

from saabcodec.io.output import atomic_output
from saabcodec.io.video.source import Note

_KEY = "key"


class Ledger(dict[str, np.ndarray]):
    def add(self, name: str, sums: np.ndarray) -> None:
        self[name] = self[name] + sums if name in self and self[name].shape == sums.shape else sums

    def fade(self, prefix: str, share: float) -> None:
        """Let the sums so far count for a share against those to come."""
        for name in self:
            if name.startswith(prefix):
                self[name] = self[name] * share

    def save(self, path: Path, key: str) -> None:
        with atomic_output(path) as file:
            np.savez(file, **self, **{_KEY: np.array(key)})  # type: ignore[arg-type]

    @classmethod
    def resumed(cls, path: Path, key: str, note: Note) -> "Ledger | None":
        """What a run with the same key left there, if it is whole."""
        if not path.exists():
            return None
        try:
            with np.load(path, allow_pickle=False) as archive:
                if archive[_KEY] != key:
                    fault = "is of other inputs or options, or of another version"
                elif archive.zip.testzip() is None:  # numpy stops short of the checksum if an array's header is damaged
                    return cls((name, archive[name]) for name in archive.files if name != _KEY)
                else:
                    fault = "is damaged"
        except MemoryError:
            raise
        except Exception:  # zipfile, zlib and numpy raise a dozen kinds
            fault = "is damaged"
        note(f"{path} {fault}, so training starts afresh; move it away now to keep it")
        return None
