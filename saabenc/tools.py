"""A field of a preset that a user may set, and the limits of the search that both codecs have."""

from collections.abc import Collection
from dataclasses import dataclass

MAX_TRIALS = 32


@dataclass(frozen=True)
class Tool:
    """A switch, or one of some numbers."""

    help: str
    choices: tuple[int, ...] | None = None


SEARCH_LIMITS = {
    "rd_modes": Tool("Modes of a block that are transformed, beside hevc's most probable.", tuple(range(1, 17))),
    "kernel_modes": Tool("Of those, how many try the learned kernels.", tuple(range(1, 17))),
    "trials": Tool("Pairs of mode and transform that get a full RD trial.", tuple(range(1, MAX_TRIALS + 1))),
}


def spell_choices(choices: Collection[object], separator: str) -> str:
    """A long run of numbers is given by its ends."""
    listed = list(choices)
    is_run = len(listed) > 8 and listed == list(range(1, len(listed) + 1))
    return f"1..{listed[-1]}" if is_run else separator.join(map(str, listed))
