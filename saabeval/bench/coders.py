"""The encoders that are timed, under their names in results/, and the project's limits for them."""

from collections.abc import Iterable

X265_VERYSLOW = "x265-veryslow"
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
# Each encoder's peers, and how many times a peer's CPU time it may take.
# Those of hevc's presets and the paper's are the ratios of release 0.1, and a tenth for noise.
LIMITS = {
    "hevc-ultrafast": {"x265-ultrafast": 1.0},
    "hevc-fast": {"x265-medium": 0.66},
    "hevc-medium": {X265_VERYSLOW: 0.72},
    "hevc-slow": {X265_VERYSLOW: 2.35},
    "paper-III": {"paper-dct": 1.5, "x265-medium": 0.52},
    "extended-fast": {X265_VERYSLOW: 0.7},
    "extended-medium": {X265_VERYSLOW: 1.6},
    "extended-slow": {X265_VERYSLOW: 5.0},
}
MAX_TUNE_BD_RATE = {"hevc-ultrafast": 5.0}  # luma, against HM, in percent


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
