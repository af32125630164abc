"""Which intra modes share kernels."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from saabcodec.hevc.entropy.contexts import MODE_CLASSES
from saabcodec.hevc.predict.modes import DC, MODE_COUNT
from saabtrain.data.domains import Domain
from saabtrain.data.residuals import Residuals, lowest


@dataclass(frozen=True)
class Group:
    trained_on: tuple[int, ...]
    used_for: tuple[int, ...]
    trained_on_mirrored: tuple[int, ...] = ()  # their blocks are transposed first
    used_for_mirrored: tuple[int, ...] = ()

    def neighbours(self) -> "Group":
        """The nearest angles that it is not trained on."""
        return Group(_beside(self.trained_on), (), _beside(self.trained_on_mirrored))


def _beside(modes: Iterable[int]) -> tuple[int, ...]:
    near = {mode + step for mode in modes if mode > DC for step in (-1, 1)}
    return tuple(sorted(mode for mode in near - set(modes) if DC < mode < MODE_COUNT))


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


def group_rows(residuals: Residuals, domain: Domain, group: Group, limit: int) -> np.ndarray:
    """A group's blocks of lowest rank, in order of rank."""
    straight, turned = (residuals.rows(domain, modes) for modes in (group.trained_on, group.trained_on_mirrored))
    turned["inputs"] = turned["inputs"].take(domain.mirror_order, axis=1)
    return lowest(np.concatenate([straight, turned]), limit)
