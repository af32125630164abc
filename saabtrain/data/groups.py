"""Which intra modes share kernels."""

from dataclasses import dataclass

import numpy as np

from saabcodec.entropy.contexts import MODE_CLASSES
from saabcodec.transform.scans import DIAGONAL, MIRRORED, block_scan
from saabcodec.vectors import transposed
from saabtrain.data.residuals import Residuals


@dataclass(frozen=True)
class Group:
    trained_on: tuple[int, ...]
    used_for: tuple[int, ...]
    trained_on_mirrored: tuple[int, ...] = ()  # their blocks are transposed first
    used_for_mirrored: tuple[int, ...] = ()


def _pairs(first: int, end: int) -> list[Group]:
    return [Group((mode, mode + 1), (mode, mode + 1)) for mode in range(first, end, 2)]


def _singles(first: int, end: int) -> list[Group]:
    return [Group((mode - 1, mode), (mode,)) for mode in range(first, end)]


def _mirrored(mode: int) -> Group:
    """Mode m on a transposed block is mode 36 - m. Planar, DC and mode 18 are their own mirrors."""
    mirror = mode if mode < 2 else 36 - mode
    return Group((mode,), (mode,), (mirror,), () if mirror == mode else (mirror,))


# The paper's SBT 0 to 23. Near the horizontal and the vertical, each mode has a kernel of its own.
PAPER_GROUPS = (
    Group((0,), (0,)),
    Group((1,), (1,)),
    *_pairs(2, 8),
    *_singles(8, 13),
    *_pairs(13, 23),
    *_singles(23, 29),
    *_pairs(29, 35),
)
MIRRORED_GROUPS = tuple(map(_mirrored, range(MODE_CLASSES)))


def mirror_order(size: int, support: int) -> np.ndarray:
    """The order of a block's inputs that gives those of its transpose."""
    if size <= 8:
        return np.array(transposed(size))
    log2 = size.bit_length() - 1
    return np.argsort(block_scan(log2, DIAGONAL))[list(block_scan(log2, MIRRORED)[:support])]


def group_rows(residuals: Residuals, group: Group, size: int, support: int, limit: int) -> np.ndarray:
    """A group's blocks of lowest rank, in order of rank: any leading part is an even sample too."""
    turned = residuals.rows(size, group.trained_on_mirrored, support)
    turned["inputs"] = turned["inputs"][:, mirror_order(size, support)]
    rows = np.concatenate([residuals.rows(size, group.trained_on, support), turned])
    return rows[np.argsort(rows["rank"], kind="stable")[:limit]]
