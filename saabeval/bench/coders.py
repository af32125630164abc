"""The encoders that are timed, under their names in results/."""

from collections.abc import Iterable

from saabeval.bench.limits import LIMITS, X265_VERYSLOW

ENCODERS = {
    "hevc-ultrafast": "--preset ultrafast",
    "hevc-fast": "--preset fast",
    "hevc-medium": "--preset medium",
    "hevc-slow": "--preset slow",
    "paper-III": "--preset paper --strategy III",
    "paper-dct": "--preset paper --strategy dct",
    "extended-fast": "--codec extended --preset fast",
    "extended-medium": "--codec extended --preset medium",
    "extended-slow": "--codec extended --preset slow",
    "x265-ultrafast": "x265 --preset ultrafast",
    "x265-medium": "x265 --preset medium",
    X265_VERYSLOW: "x265 --preset veryslow",
}

# Roughly each preset's time over x265 veryslow's. That only sets the length of its turns.
_LENGTHS = {"extended-slow": 4.0, "hevc-slow": 2.5, "extended-medium": 1.0, "hevc-medium": 0.8, X265_VERYSLOW: 1.0}
_SHORT = 0.45


def length(label: str) -> float:
    """Of a command whose label starts with an encoder's name. Any other counts as short."""
    return _LENGTHS.get(label.partition(",")[0], _SHORT)


def is_ours(name: str) -> bool:
    return not name.startswith("x265")


def presets(codec: str) -> list[str]:
    """Our encoders of a codec."""
    return [name for name in ENCODERS if is_ours(name) and name.startswith("extended") == (codec == "extended")]


def with_peers(names: Iterable[str]) -> list[str]:
    wanted = {found for name in names for found in (name, *LIMITS.get(name, ()))}
    return [name for name in ENCODERS if name in wanted]


def options(name: str) -> list[str]:
    return ENCODERS[name].removeprefix("x265").split()
