"""All that a training run carries from round to round, as named arrays, and its file for resuming."""

import zipfile
from pathlib import Path

import numpy as np

from saabcodec.io.output import atomic_output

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
            np.savez(file, allow_pickle=False, **self, **{_KEY: np.array(key)})

    @classmethod
    def resumed(cls, path: Path, key: str) -> "Ledger | None":
        """What a run with the same key left there, if it is whole."""
        try:
            with np.load(path, allow_pickle=False) as archive:
                return (
                    cls((name, archive[name]) for name in archive.files if name != _KEY)
                    if archive[_KEY] == key
                    else None
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
