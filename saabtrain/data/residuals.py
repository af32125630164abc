"""A bounded sample of residual blocks for each size and mode, and its file."""

import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from saabcodec import limits
from saabcodec.errors import SaabError
from saabtrain.data.extract import Blocks
from saabtrain.options import MAX_BLOCKS

SLACK = 1.15  # a pile is cut back to its limit when it has grown to this many times it


def row_type(support: int) -> np.dtype:
    return np.dtype([("inputs", "<i2", (support,)), ("step", "<f4"), ("rank", "<f4")])


class Residuals:
    """Keeps the blocks of lowest rank.

    The blocks of one input and QP are ranked 0, 1, 2... in random order, so a pile that overflows is drawn evenly
    over inputs and QPs, and an input with few blocks of a mode keeps them all.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._piles: dict[tuple[int, int], list[np.ndarray]] = {}
        self._cutoffs: dict[tuple[int, int], float] = {}

    def add(self, size: int, blocks: Blocks, coded_only: bool, frames: int, random: np.random.Generator) -> None:
        """`frames` is how many pictures share this one's input."""
        wanted = blocks.is_coded | (not coded_only)
        for mode in np.unique(blocks.modes[wanted]).tolist():
            inputs = blocks.inputs[wanted & (blocks.modes == mode)]
            rows = np.empty(len(inputs), row_type(inputs.shape[1]))
            rows["inputs"], rows["step"] = inputs, blocks.step
            rows["rank"] = (random.permutation(len(rows)) + random.random(len(rows))) * frames
            self._extend((size, mode), rows)

    def _extend(self, key: tuple[int, int], rows: np.ndarray) -> None:
        pile = self._piles.setdefault(key, [])
        rows = rows[rows["rank"] < self._cutoffs.get(key, np.inf)]
        if len(rows):
            pile.append(rows)
        if sum(map(len, pile)) > SLACK * self.limit:
            self._cut(key)

    def _cut(self, key: tuple[int, int]) -> None:
        rows = np.concatenate(self._piles[key])
        if len(rows) > self.limit:
            rows = rows[np.argsort(rows["rank"], kind="stable")[: self.limit]]
            self._cutoffs[key] = float(rows["rank"][-1])
        self._piles[key] = [rows]

    def settle(self) -> None:
        """Cut every pile to its limit. After this, `rows` may be called from several threads."""
        for key, pile in self._piles.items():
            if pile:
                self._cut(key)

    def age(self) -> None:
        """Halve the share of the blocks so far against those to come. A pile with room still keeps them all."""
        self._cutoffs = {key: 2 * cutoff for key, cutoff in self._cutoffs.items()}
        for pile in self._piles.values():
            for rows in pile:
                rows["rank"] *= 2

    def rows(self, size: int, modes: Iterable[int], support: int) -> np.ndarray:
        piles = [rows for mode in modes for rows in self._piles.get((size, mode), [])]
        if piles and piles[0].dtype != row_type(support):
            raise SaabError(f"the kept residuals of size {size} do not fit these kernels; collect them again")
        return np.concatenate([np.empty(0, row_type(support)), *piles])

    @property
    def sizes(self) -> set[int]:
        return {size for size, _ in self._piles}

    def save(self, file: BinaryIO) -> None:
        piles = {f"{size}_{mode}": pile[0] for (size, mode), pile in self._piles.items() if pile}
        np.savez(file, allow_pickle=False, **piles)

    @classmethod
    def load(cls, path: str | Path, limit: int) -> "Residuals":
        residuals = cls(limit)
        try:
            with np.load(path, allow_pickle=False) as archive:
                for name in archive.files:
                    size, mode = map(int, name.split("_"))
                    residuals._extend((size, mode), _read_pile(archive, name, size))
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise SaabError(f"{path} is not a whole file of residuals; write it again with --keep-residuals") from None
        residuals.settle()
        return residuals


def _read_pile(archive: np.lib.npyio.NpzFile, name: str, size: int) -> np.ndarray:
    """The header is checked first, so that a false claim allocates nothing."""
    assert archive.zip is not None
    with archive.zip.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        (count,), _, dtype = np.lib.format.read_array_header_1_0(member)
    if count > MAX_BLOCKS or dtype not in map(row_type, limits.KERNEL_LENGTHS[size]):
        raise ValueError(name)
    rows = archive[name]
    if not np.all((rows["step"] > 0) & np.isfinite(rows["step"])):
        raise ValueError(name)
    return rows
