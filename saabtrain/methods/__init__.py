"""The ways to fit kernels: a file each, and one table. To add one, write its `fit` (see `task.py`) and its row."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from saabcodec import limits
from saabcodec.errors import SaabError

if TYPE_CHECKING:
    from saabtrain.methods.task import Fitted, Task

SIZES = (4, 8, 16, 32)


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that the rest of the trainer knows of a method."""

    name: str
    help: str
    defaults: Mapping[str, Any]  # of `Recipe`
    extended_side: int = 32  # under --codec extended, the default sizes are all shapes up to this
    longest_side: tuple[int, int] = (32, 64)  # that it can take, under hevc and under extended
    max_candidates: int = limits.MAX_KERNELS_PER_BANK
    on_samples: bool = False  # at every size; other methods fit secondary kernels to large blocks
    competes: bool = False  # against the DCT, so it learns from the blocks with coefficients alone
    mirrors: bool = False  # a mode shares a bank with its mirror image, where the others have the paper's groups
    resumes: bool = False  # from kernels so far, with blocks of like modes and sizes to steady it
    paced: bool = False  # learns a little in each of many rounds, from pieces of the pictures
    function: Callable[..., Any] | None = None  # the user's own

    def fit(self, task: "Task") -> "Fitted | None":
        """The method's file is imported only now, so that `--help` needs no NumPy."""
        if self.function:
            return importlib.import_module(f"{__name__}.own").fit(task, self.function)
        return importlib.import_module(f"{__name__}.{self.name}").fit(task)


_PAPER = {"sizes": (8,), "candidates": 1, "preset": "paper", "contexts": "hevc", "rounds": 0}
_ROWS = (
    Method(
        name="saab",
        help="is the paper's",
        defaults=_PAPER,
        extended_side=16,
        longest_side=(8, 16),
        max_candidates=1,
        on_samples=True,
    ),
    Method(name="klt", help="drops its flat DC kernel", defaults=_PAPER, extended_side=16),
    Method(
        name="rdot",
        help="optimises for rate and distortion, and gains most",
        defaults={"sizes": SIZES, "candidates": 16, "preset": "fast", "contexts": "own", "rounds": 1},
        competes=True,
        mirrors=True,
        resumes=True,
    ),
    Method(
        name="refine",
        help="takes rdot's kernels further, given many pictures and rounds",
        defaults={"sizes": SIZES, "candidates": 64, "preset": "fast", "contexts": "own", "rounds": 8},
        competes=True,
        mirrors=True,
        resumes=True,
        paced=True,
    ),
    Method(
        name="separable",
        help="does so with a column and a row matrix",
        defaults={"sizes": SIZES, "candidates": 4, "preset": "fast", "contexts": "hevc", "rounds": 0},
        longest_side=(32, 32),
        max_candidates=8,
        on_samples=True,
        competes=True,
        mirrors=True,
    ),
)
METHODS = {method.name: method for method in _ROWS}


def find_method(method: str | Callable[..., Any]) -> Method:
    """A row of the table, or one made for the user's own function."""
    if callable(method):
        name = getattr(method, "__name__", type(method).__name__)
        defaults = _PAPER | {"preset": "fast"}
        return Method(name=name, help="", defaults=defaults, max_candidates=1, on_samples=True, function=method)
    if not isinstance(method, str) or method not in METHODS:
        raise SaabError(f"method must be one of {', '.join(METHODS)}, or a function, not {method!r}")
    return METHODS[method]


def methods_that(test: Callable[[Method], bool]) -> str:
    """For a message that says which methods to use instead."""
    return " or ".join(name for name, method in METHODS.items() if test(method))
