"""The trainer's options, checked."""

from dataclasses import dataclass
from typing import Any

from saabcodec import limits
from saabcodec.errors import SaabError
from saabenc.options import MAX_QP, PRESET_NAMES

METHODS = ("saab", "klt", "rdot")
SIZES = tuple(limits.KERNEL_LENGTHS)
CONTEXTS = ("hevc", "own")
STANDARD_QPS = (22, 27, 32, 37)
MAX_BLOCKS = 120_000  # of one size and mode: with every size in use, this keeps memory under 4 GB

_PAPER_DEFAULTS = {"sizes": (8,), "candidates": 1, "preset": "paper", "contexts": "hevc", "rounds": 0}
DEFAULTS: dict[str, dict[str, Any]] = {
    "saab": _PAPER_DEFAULTS,
    "klt": _PAPER_DEFAULTS,
    "rdot": {"sizes": SIZES, "candidates": 16, "preset": "fast", "contexts": "own", "rounds": 1},
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. The fields are saabtrain's options; `for_method` fills in a method's defaults."""

    method: str
    sizes: tuple[int, ...]
    candidates: int
    preset: str
    contexts: str
    rounds: int
    qps: tuple[int, ...] = STANDARD_QPS
    augment: int = 0
    blocks: int = 80_000
    iterations: int = 5
    holdout: float = 0.1
    chroma: bool = False
    compact: bool = False
    seed: int = 0

    @classmethod
    def for_method(cls, method: str = "saab", **changes: Any) -> "Recipe":
        """None among the changes means the default."""
        if method not in METHODS:
            raise SaabError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        return cls(method=method, **DEFAULTS[method] | {k: v for k, v in changes.items() if v not in (None, ())})

    def __post_init__(self) -> None:
        object.__setattr__(self, "sizes", tuple(sorted(set(self.sizes))))
        ranges = {
            "candidates": (1, limits.MAX_FORMAT_1_KERNELS),
            "blocks": (1, MAX_BLOCKS),
            "holdout": (0, 0.5),
            "rounds": (0, 100),
            "augment": (0, 1000),
            "iterations": (1, 1000),
            "seed": (0, 2**63),
        }
        for name, (low, high) in ranges.items():
            if not low <= getattr(self, name) <= high:
                raise SaabError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")
        if not self.qps or not all(0 <= qp <= MAX_QP for qp in self.qps):
            raise SaabError(f"each qp must be from 0 to {MAX_QP}, not {self.qps}")
        if not self.sizes or not set(self.sizes) <= set(SIZES):
            raise SaabError(f"TU sizes are 4, 8, 16 or 32, not {self.sizes}")
        if self.preset not in PRESET_NAMES or self.contexts not in CONTEXTS:
            raise SaabError(f"preset is one of {', '.join(PRESET_NAMES)}, and contexts is hevc or own")
        if self.method == "saab" and (self.candidates > 1 or max(self.sizes) > 8):
            raise SaabError("method saab makes one kernel a group, at 4x4 or 8x8: use --method klt or rdot for more")
        if self.preset == "paper" and self.sizes != (8,):
            raise SaabError("preset paper has only 8x8 TUs: add --preset fast to train other sizes")
