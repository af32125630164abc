"""Which intra modes share kernels."""

from collections.abc import Iterable
from dataclasses import dataclass

FIRST_ANGLE = 2


@dataclass(frozen=True)
class Group:
    trained_on: tuple[int, ...]
    used_for: tuple[int, ...]
    trained_on_mirrored: tuple[int, ...] = ()  # their blocks are transposed first
    used_for_mirrored: tuple[int, ...] = ()

    def neighbours(self, last_angle: int) -> "Group":
        """The nearest angles that it is not trained on."""
        return Group(_beside(self.trained_on, last_angle), (), _beside(self.trained_on_mirrored, last_angle))


def _beside(modes: Iterable[int], last_angle: int) -> tuple[int, ...]:
    near = {mode + step for mode in modes if FIRST_ANGLE <= mode <= last_angle for step in (-1, 1)}
    return tuple(sorted(mode for mode in near - set(modes) if FIRST_ANGLE <= mode <= last_angle))


def _pairs(first: int, end: int) -> list[Group]:
    return [Group((mode, mode + 1), (mode, mode + 1)) for mode in range(first, end, 2)]


def _singles(first: int, end: int) -> list[Group]:
    return [Group((mode - 1, mode), (mode,)) for mode in range(first, end)]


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
