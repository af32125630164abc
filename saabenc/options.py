"""The encoder's options, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any

from saabcodec.errors import SaabError
from saabenc.presets import PRESET_NAMES, PRESETS, TOOLS, Preset

if TYPE_CHECKING:
    from saabcodec.kernels import KernelSet

__all__ = ["HASHES", "MAX_QP", "PRESET_NAMES", "STRATEGIES", "TOOLS", "Options"]

STRATEGIES = ("dct", "I", "II", "III")
HASHES = ("md5", "none")
MAX_QP = 51


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to code. The fields are saabenc's options; `tools` overrides fields of the preset, as {"sao": False}."""

    qp: int = 32
    preset: str = "medium"
    strategy: str = "III"
    kernels: "str | PathLike[str] | KernelSet | None" = None
    only_kernel: int | None = None
    embed_kernels: bool = False
    hash: str = "md5"
    threads: int | None = None
    wavefronts: bool = False
    tools: Mapping[str, bool | int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.qp, Integral) or not 0 <= self.qp <= MAX_QP:
            raise SaabError(f"qp must be a whole number from 0 to {MAX_QP}, not {self.qp!r}")
        _check_choice("preset", self.preset, PRESET_NAMES)
        _check_choice("strategy", self.strategy, STRATEGIES)
        _check_choice("hash", self.hash, HASHES)
        if self.threads is not None and (not isinstance(self.threads, Integral) or self.threads < 1):
            raise SaabError(f"threads must be 1 or more, not {self.threads!r}")
        if self.strategy == "dct" and (self.only_kernel is not None or self.embed_kernels):
            raise SaabError(
                "strategy dct uses no kernels: choose I, II or III, or drop --only-kernel and --embed-kernels"
            )
        for name, value in self.tools.items():
            _check_choice("a tool", name, tuple(TOOLS))
            _check_choice(name, value, TOOLS[name].choices or (False, True))
        self.resolved_preset()

    def resolved_preset(self) -> Preset:
        """The preset's row with `tools` applied. Limits that HEVC ties to a changed one follow it."""
        changes: dict[str, Any] = dict(self.tools)
        row = replace(PRESETS[self.preset], **changes)
        if row.min_tu >= row.min_cu:
            if "min_tu" in changes:
                raise SaabError(f"the smallest TU must be smaller than the smallest CU: add --min-cu {2 * row.min_tu}")
            row = replace(row, min_tu=row.min_cu // 2)
        return replace(
            row,
            max_tu=min(row.max_tu, row.max_cu),
            tu_depth=min(row.tu_depth, (row.max_cu // row.min_tu).bit_length() - 1),
        )


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise SaabError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
