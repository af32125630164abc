"""One training run: what it is given, and its account in the manifest."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from saabcodec.io.video.source import Note
from saabcodec.kernels import KernelSet
from saabtrain.data.corpus import Corpus, Part
from saabtrain.data.residuals import Residuals
from saabtrain.options import Recipe


@dataclass(frozen=True)
class Run:
    corpus: Corpus
    recipe: Recipe
    threads: int
    note: Note
    quiet: bool = False
    start: KernelSet | None = None
    # To fit first, in place of the first collection. A path is that of the piles that hevc kept.
    residuals: Sequence[Residuals] | str | None = None
    keep_residuals: BinaryIO | None = None
    checkpoint: Path | None = None  # where an extended run keeps what it needs to resume


def record(run: Run, gain: float | None) -> dict[str, Any]:
    """The manifest's account. It names files without their folders, so a set is the same wherever it is made."""

    def described(parts: tuple[Part, ...]) -> list[dict[str, Any]]:
        return [{"name": part.path.name, "skip": part.skip, "frames": part.frames} for part in parts]

    return {
        "settings": vars(run.recipe) | {"method": run.recipe.method.name},
        "started_from": run.start.digest.hex() if run.start else None,
        "kept_residuals": run.residuals is not None,
        "held_back_bd_rate": gain,
        "inputs": described(run.corpus.training),
        "held_back": described(run.corpus.held_back),
    }
