"""A bounded sample of residual blocks for each plane class, shape and mode, and the file in which hevc keeps it."""

import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from saabcodec.errors import SaabError
from saabtrain.data.blocks import BlockSource
from saabtrain.data.domains import Domain
from saabtrain.data.groups import Group
from saabtrain.options import MAX_BLOCKS

SLACK = 1.15  # a pile is cut back to its limit when it has grown to this many times it
MAX_PILE_SAMPLES = 7_680_000  # of whole blocks above 8x8: 30,000 of 16x16, or 7,500 of 32x32

Key = tuple[Domain, int]  # and a mode
Selection = list[tuple[Domain, np.ndarray, np.ndarray]]  # with rows and their modes


class Piles:
    """Keeps the blocks of lowest rank.

    The blocks of one input and QP are ranked 0, 1, 2... in random order, so a pile that overflows is drawn evenly
    over inputs and QPs, and an input with few blocks of a mode keeps them all.
    """

    def __init__(self, domains: Sequence[Domain], limit: int) -> None:
        self.domains = tuple(domains)
        self._limits = {domain: _limit(domain, limit) for domain in domains}
        self._piles: dict[Key, list[np.ndarray]] = {}
        self._lengths: dict[Key, int] = {}
        self._cutoffs: dict[Key, float] = {}

    def select(self, source: BlockSource, qp: int, bit_depth: int, only_coded: bool) -> Selection:
        """Each domain's rows from one picture, for `add`. Any thread may call this."""
        found = []
        for domain in self.domains:
            blocks = domain.geometry.blocks_for(domain, source)
            wanted = blocks.is_coded | (domain.keeps_origin or not only_coded)
            rows = domain.rows(blocks, wanted)
            if domain.keeps_origin:
                rows["qp"], rows["bit_depth"], rows["coded"] = qp, bit_depth, blocks.is_coded
            found.append((domain, rows, blocks.modes[wanted]))
        return found

    def add(
        self, domain: Domain, rows: np.ndarray, modes: np.ndarray, frames: int, random: np.random.Generator
    ) -> None:
        """`frames` is how many pictures share this one's input."""
        for mode in np.flatnonzero(np.bincount(modes)).tolist():
            members = np.flatnonzero(modes == mode)
            ranks = ((random.permutation(len(members)) + random.random(len(members))) * frames).astype(np.float32)
            rows["rank"][members] = ranks
            self._extend((domain, mode), rows.take(members[ranks < self._cutoffs.get((domain, mode), np.inf)]))

    def _extend(self, key: Key, rows: np.ndarray) -> None:
        self._piles.setdefault(key, []).append(rows)
        self._lengths[key] = self._lengths.get(key, 0) + len(rows)
        if self._lengths[key] > SLACK * self._limits[key[0]]:
            self._cut(key)

    def _cut(self, key: Key) -> None:
        rows, limit = np.concatenate(self._piles[key]), self._limits[key[0]]
        if len(rows) > limit:
            rows = lowest(rows, limit)
            self._cutoffs[key] = float(rows["rank"][-1])
        self._piles[key], self._lengths[key] = [rows], len(rows)

    def settle(self) -> None:
        """Cut every pile to its limit. After this, `rows` may be called from several threads."""
        for key in self._piles:
            self._cut(key)

    def age(self) -> None:
        """Halve the share of the blocks so far against those to come. A pile with room still keeps them all."""
        self._cutoffs = {key: 2 * cutoff for key, cutoff in self._cutoffs.items()}
        for pile in self._piles.values():
            for rows in pile:
                rows["rank"] *= 2

    def rows(self, domain: Domain, modes: Iterable[int]) -> np.ndarray:
        piles = [rows for mode in modes for rows in self._piles.get((domain, mode), [])]
        return np.concatenate([np.empty(0, domain.row_type), *piles])

    def has(self, domain: Domain) -> bool:
        return any(length for (each, _), length in self._lengths.items() if each == domain)

    def save(self, file: BinaryIO) -> None:
        arrays = {_name(*key): pile[0] for key, pile in self._piles.items()}
        np.savez(file, **arrays)  # type: ignore[arg-type]

    def load(self, path: str | Path) -> None:
        """Add the blocks of a file that `save` wrote."""
        try:
            with np.load(path, allow_pickle=False) as archive:
                for key in ((domain, mode) for domain in self.domains for mode in range(domain.geometry.modes)):
                    if _name(*key) in archive.files:
                        self._extend(key, _read_pile(archive, *key))
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise SaabError(f"{path} is not a whole file of residuals; write it again with --keep-residuals") from None
        self.settle()
        if missing := [domain.shape[0] for domain in self.domains if not domain.chroma and not self.has(domain)]:
            raise SaabError(
                f"{path} has no blocks of size {missing[0]}; collect them again, or leave it out of --sizes"
            )


def lowest(rows: np.ndarray, count: int) -> np.ndarray:
    """In order of rank: any leading part is an even sample too."""
    return rows.take(np.argsort(rows["rank"], kind="stable")[:count])


def group_rows(residuals: Piles, domain: Domain, group: Group, limit: int) -> np.ndarray:
    """A group's blocks of lowest rank, in order of rank."""
    straight, turned = (residuals.rows(domain, modes) for modes in (group.trained_on, group.trained_on_mirrored))
    if len(turned):
        turned["inputs"] = turned["inputs"].take(domain.mirror_order, axis=1)
    return lowest(np.concatenate([straight, turned]), limit)


def _limit(domain: Domain, limit: int) -> int:
    return limit if domain.is_secondary or domain.support <= 64 else min(limit, MAX_PILE_SAMPLES // domain.support)


def _name(domain: Domain, mode: int) -> str:
    return f"{'chroma_' * domain.chroma}{domain.shape[0]}_{mode}"


def _read_pile(archive: np.lib.npyio.NpzFile, domain: Domain, mode: int) -> np.ndarray:
    """The header is checked first, so that a false claim allocates nothing."""
    assert archive.zip is not None
    name = _name(domain, mode)
    with archive.zip.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        (count,), _, dtype = np.lib.format.read_array_header_1_0(member)
    if count > _limit(domain, MAX_BLOCKS) or not dtype.names:
        raise ValueError(name)
    if dtype != domain.row_type:
        raise SaabError(
            f"the kept residuals of size {domain.shape[0]} do not fit these kernels; "
            "collect them again, with the same --method, --primary and --init"
        )
    rows = archive[name]
    if not np.all((rows["step"] > 0) & np.isfinite(rows["step"])):
        raise ValueError(name)
    return rows
