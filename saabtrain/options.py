"""The trainer's options, checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from saabcodec import limits
from saabcodec.errors import SaabError
from saabcodec.limits import MAX_QP
from saabenc.codecs import CODECS
from saabtrain.methods import SIZES, Method, find_method, methods_that

if TYPE_CHECKING:
    from saabcodec.kernels import KernelSet

Shape = tuple[int, int]  # width, height

CODEC_SHAPES: dict[str, tuple[Shape, ...]] = {
    "hevc": tuple((side, side) for side in SIZES),
    "extended": (*((w, h) for w in SIZES for h in SIZES if max(w, h) <= 4 * min(w, h)), (64, 64)),
}
CONTEXTS = ("hevc", "own", "by-qp")
PRIMARIES = ("dct", "graph")
STANDARD_QPS = (22, 27, 32, 37)
MAX_BLOCKS = 250_000  # of one size and mode

ALL_MODELS_DEFAULTS = {
    "preset": "medium",
    "qps": (10, 20, 24, 27, 29, 31, 33, 35, 37, 39, 44),
    "rounds": 5,
    "augment": 4,
    "iterations": 3,
}
MAX_EXTENDED_BLOCKS = 120_000  # of one bank: with every bank full, this keeps memory under 4 GB

_RANGES = {
    "candidates": (1, limits.MAX_KERNELS_PER_BANK),
    "chroma_candidates": (0, limits.MAX_KERNELS_PER_BANK),
    "blocks": (1, MAX_BLOCKS),
    "rounds": (0, 100),
    "augment": (0, 1000),
    "iterations": (1, 1000),
    "seed": (0, 2**63),
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to train. The fields are saabtrain's options; `for_method` fills in a method's defaults."""

    method: Method
    sizes: tuple[int | Shape, ...]  # a number stands for a square
    candidates: int
    preset: str
    contexts: str
    rounds: int
    codec: str = "hevc"
    groups: tuple[tuple[int, ...], ...] | None = None  # of modes; None means the method's own
    primary: str = "dct"
    qps: tuple[int, ...] = STANDARD_QPS
    augment: int = 0
    blocks: int = 80_000
    iterations: int = 5
    holdout: float = 0.1
    chroma: bool = False
    chroma_candidates: int = 0
    compact: bool = False
    seed: int = 0
    priors: bool = True
    refine: bool = False  # of a run that trains all models
    all_models: bool = False  # of the extended codec, and not kernels alone

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return tuple((size, size) if isinstance(size, int) else size for size in self.sizes)

    @property
    def longest_side(self) -> int:
        return self.method.longest_side[self.codec != "hevc"]

    @classmethod
    def for_method(
        cls, method: str | Callable[..., Any] | None = None, start: "KernelSet | None" = None, **changes: Any
    ) -> "Recipe":
        """None among the changes means the default, which may follow `start`, the set to go on from."""
        if unknown := sorted(changes.keys() - ({field.name for field in fields(cls)} - {"all_models"})):
            raise SaabError(f"saabtrain has no option {unknown[0]!r}; see docs/training.md")
        changes = {name: value for name, value in changes.items() if value is not None}
        codec = changes.get("codec", "hevc")
        row = find_method(method or ("saab" if codec == "hevc" else "rdot"))
        if start and not row.resumes:
            raise SaabError(f"{row.name} cannot start from a set: add --method {methods_that(lambda m: m.resumes)}")
        if start and start.codec != codec == "hevc":
            raise SaabError(f"the set to start from is for another codec: add --codec {start.codec}")
        if codec == "extended" and method is None:
            return cls(
                method=row, **{**row.defaults, **ALL_MODELS_DEFAULTS, **_all_models_changes(changes)}, all_models=True
            )
        if changes.get("refine"):
            raise SaabError("--refine is for --codec extended without --method; here, use --method refine")
        if start and start.codec != codec:
            raise SaabError(f"the set to start from is for --codec {start.codec}, whose modes differ: leave out --init")
        defaults = {**row.defaults, **(_extended_defaults(row, changes) if codec == "extended" else {})}
        defaults["priors"] = changes.get("preset", defaults["preset"]) != "paper"  # the paper has none
        return cls(method=row, **{**defaults, **(_like(start, changes) if start else {}), **changes})

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not isinstance(value := getattr(self, name), Integral) or not low <= int(value) <= high:
                raise SaabError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
            vars(self)[name] = int(value)
        if not isinstance(self.holdout, Real) or not 0 <= float(self.holdout) <= 0.5:
            raise SaabError(f"holdout must be from 0 to 0.5, not {self.holdout!r}")
        for name, choices in ("codec", CODECS), ("contexts", CONTEXTS), ("primary", PRIMARIES):
            if getattr(self, name) not in tuple(choices):
                raise SaabError(f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}")
        vars(self).update(
            holdout=float(self.holdout),
            qps=_numbers(self.qps, range(MAX_QP + 1), f"each qp must be from 0 to {MAX_QP}"),
            sizes=parse_sizes(self.sizes, self.codec),
            groups=None if self.groups is None else _groups(self.groups, limits.CODEC_MODES[self.codec]),
        )
        if self.preset not in (presets := tuple(CODECS[self.codec].presets)):
            raise SaabError(f"preset must be one of {', '.join(presets)}, not {self.preset!r}")
        if not self.all_models:
            self._check_method()

    def _check_method(self) -> None:
        method, most = self.method, max(self.candidates, self.chroma_candidates)

        def serves(row: Method) -> bool:
            return most <= row.max_candidates and max(map(max, self.shapes)) <= row.longest_side[self.codec != "hevc"]

        if method.function and most > 1:
            raise SaabError("a function gives as many kernels as it likes: leave candidates at 1")
        if not serves(method):
            raise SaabError(
                f"method {method.name} makes at most {method.max_candidates} kernel(s) a group, "
                f"at sizes up to {self.longest_side}: use --method {methods_that(serves)} for more"
            )
        if self.primary != "dct" and method.on_samples:
            raise SaabError(f"method {method.name} makes no secondary kernels: leave out --primary")
        if self.preset == "paper" and self.sizes != (8,):
            raise SaabError("preset paper has only 8x8 TUs: add --preset fast to train other sizes")


def _extended_defaults(method: Method, changes: dict[str, Any]) -> dict[str, Any]:
    if "contexts" in changes:
        raise SaabError("--codec extended has no use for --contexts, since its kernels have their own; leave it out")
    sizes = (
        (8,) if method.function else [each for each in CODEC_SHAPES["extended"] if max(each) <= method.extended_side]
    )
    return {"preset": "fast", "sizes": sizes, "primary": "dct" if method.on_samples else "graph"}


def _all_models_changes(changes: dict[str, Any]) -> dict[str, Any]:
    """The trainer of all models has its own shapes, groups and contexts."""
    taken = {"codec", "refine", "candidates", "blocks", "holdout", "seed", *ALL_MODELS_DEFAULTS}
    unused = {name: value for name, value in changes.items() if name not in taken}
    if spare := sorted(name for name, value in unused.items() if value is not (name == "priors")):
        flag = {"priors": "no-priors"}.get(spare[0], spare[0].replace("_", "-"))
        raise SaabError(f"without --method, --codec extended has no use for --{flag}; add a method, or leave it out")
    blocks = changes.get("blocks")
    if changes.get("rounds") == 0 or (isinstance(blocks, Integral) and int(blocks) > MAX_EXTENDED_BLOCKS):
        raise SaabError(f"--codec extended takes at least 1 round, and at most {MAX_EXTENDED_BLOCKS} blocks")
    return changes


def parse_sizes(given: Any, codec: str) -> tuple[int | Shape, ...]:
    """In order, each once, and squares as numbers. A size is a number, (width, height), or text as 16x8."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    shapes = set(map(_shape, listed))
    if not shapes or not shapes <= set(CODEC_SHAPES[codec]):
        known = ", ".join(f"{width}x{height}" for width, height in CODEC_SHAPES[codec] if width > height)
        rule = (
            f"block sizes are 4, 8, 16, 32, 64, {known} or their transposes" if known else "TU sizes are 4, 8, 16 or 32"
        )
        others = "; --codec extended has more" * (bool(shapes) and shapes <= set(CODEC_SHAPES["extended"]))
        raise SaabError(f"{rule}, not {given!r}{others}")
    return tuple(shape[0] if shape[0] == shape[1] else shape for shape in CODEC_SHAPES[codec] if shape in shapes)


def _shape(size: Any) -> Shape | None:
    if isinstance(size, str):
        size = [int(side) if side.isdecimal() else None for side in size.lower().split("x")]
        size = size[0] if len(size) == 1 else size
    sides = tuple(size) if isinstance(size, Iterable) else (size, size)
    return (int(sides[0]), int(sides[1])) if len(sides) == 2 and all(isinstance(s, Integral) for s in sides) else None


def _like(start: "KernelSet", changes: dict[str, Any]) -> dict[str, Any]:
    """The options that keep a set's build."""
    own_chroma = [bank.count for bank in start.banks if bank.planes == "chroma" and changes.get("chroma")]
    like = {"chroma_candidates": max(own_chroma, default=0)}
    has_primary = any(bank.primary is not None for bank in start.banks)
    by_qp = {"contexts": "by-qp"} if "contexts_by_qp" in start.models and start.codec == "hevc" else {}
    return {**like, **by_qp, "primary": "graph" if has_primary else "dct"}


def _numbers(given: Any, allowed: Iterable[int], rule: str) -> tuple[int, ...]:
    """One number stands for a tuple of it."""
    numbers = tuple(given) if isinstance(given, Iterable) else (given,)
    if not numbers or not all(isinstance(number, Integral) and int(number) in allowed for number in numbers):
        raise SaabError(f"{rule}, not {given!r}")
    return tuple(map(int, numbers))


def _groups(given: Any, modes: int) -> tuple[tuple[int, ...], ...]:
    rule = f"groups are lists of intra modes from 0 to {modes - 1}, as [[0], [1], range(2, 35)]"
    listed = list(given) if isinstance(given, Iterable) else []
    if not listed or not all(isinstance(group, Iterable) for group in listed):
        raise SaabError(f"{rule}, not {given!r}")
    groups = tuple(_numbers(group, range(modes), rule) for group in listed)
    named = [mode for group in groups for mode in group]
    if twice := [mode for mode in named if named.count(mode) > 1]:
        raise SaabError(f"mode {twice[0]} is in the groups twice; a mode has one bank")
    return groups
