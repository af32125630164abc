"""A whole training run: collect, fit, repeat with the kernels in the loop, and measure."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.io.command import progress
from saabcodec.kernels import Bank, KernelSet
from saabtrain.data.collect import Round, collect
from saabtrain.data.corpus import Corpus, Part
from saabtrain.data.extract import SUPPORT
from saabtrain.data.residuals import Residuals
from saabtrain.fit import Fitting, compacted, fit_banks, fit_contexts, groups_of, is_thin
from saabtrain.holdout import held_back_gain
from saabtrain.options import Recipe


@dataclass(frozen=True)
class Run:
    corpus: Corpus
    recipe: Recipe
    threads: int
    note: Callable[[str], None]
    quiet: bool = False
    start: KernelSet | None = None
    residuals: str | None = None  # a file to fit first, in place of the first collection
    keep_residuals: BinaryIO | None = None


def train(run: Run) -> KernelSet:
    recipe, kernels, tallies = run.recipe, run.start, None
    supports = {size: SUPPORT[size] for size in recipe.sizes}
    supports |= {bank.size: bank.length for bank in (kernels.banks if kernels else ()) if bank.size in supports}
    residuals = _load_residuals(run.residuals, recipe) if run.residuals else Residuals(recipe.blocks)
    rounds = recipe.rounds + 1 if run.corpus.training else 1
    for number in range(rounds):
        if number or not run.residuals:
            residuals.age()
            counted = _collect(run, Round(run.corpus, recipe, kernels, number), residuals, supports)
            tallies = counted if kernels else None
        with progress(len(groups_of(recipe)), "bank", f"round {number}: fitting", hidden=run.quiet) as advance:
            banks = fit_banks(Fitting(residuals, recipe, supports, kernels, run.start), run.threads, advance)
        kernels = _kernel_set(run, banks, tallies)
    if run.keep_residuals:
        residuals.save(run.keep_residuals)
    assert kernels is not None
    if recipe.contexts == "own" and run.corpus.training:
        last = Round(run.corpus, dataclasses.replace(recipe, augment=min(recipe.augment, 1)), kernels, rounds)
        kernels = _kernel_set(run, kernels.banks, _collect(run, last, residuals, {}))
    if recipe.compact:
        kernels = dataclasses.replace(kernels, banks=tuple(map(compacted, kernels.banks)))
    _report_shortages(run, kernels.banks)
    with progress(len(run.corpus.held_back), "input", "held back", hidden=run.quiet) as advance:
        gain = held_back_gain(run.corpus, kernels, recipe.preset, run.threads, advance)
    return dataclasses.replace(kernels, info=_record(run, gain))


def _load_residuals(path: str, recipe: Recipe) -> Residuals:
    residuals = Residuals.load(path, recipe.blocks)
    if missing := sorted(set(recipe.sizes) - residuals.sizes):
        raise SaabError(f"{path} has no blocks of size {missing[0]}; collect them again, or leave it out of --sizes")
    return residuals


def _collect(run: Run, round: Round, residuals: Residuals, supports: dict[int, int]) -> np.ndarray:
    frames, label = sum(part.frames for part in run.corpus.training), f"round {round.number}: coding"
    with progress(frames, "frame", label if supports else "counting bins", hidden=run.quiet) as advance:
        return collect(round, residuals, supports, run.threads, advance)


def _kernel_set(run: Run, banks: tuple[Bank, ...], tallies: np.ndarray | None) -> KernelSet:
    if run.recipe.contexts != "own":
        return KernelSet(banks)
    return KernelSet(banks, fit_contexts(tallies, run.start.contexts if run.start else None))


def _report_shortages(run: Run, banks: tuple[Bank, ...]) -> None:
    mend = "add pictures or --augment"
    if thin := [f"sbt_{index:02} ({bank.blocks})" for index, bank in enumerate(banks) if is_thin(bank)]:
        listed = ", ".join(thin[:8]) + (f" and {len(thin) - 8} more" if len(thin) > 8 else "")
        run.note(f"too few blocks for {listed}: those kernels are valid, but may not help; {mend}")
    if short := sum(bank.count < run.recipe.candidates for bank in banks):
        run.note(f"{short} of {len(banks)} banks have blocks for fewer than {run.recipe.candidates} candidates; {mend}")


def _record(run: Run, gain: float | None) -> dict[str, Any]:
    """The manifest's account. It names files without their folders, so a set is the same wherever it is made."""

    def described(parts: tuple[Part, ...]) -> list[dict[str, Any]]:
        return [{"name": part.path.name, "skip": part.skip, "frames": part.frames} for part in parts]

    return {
        "settings": dataclasses.asdict(run.recipe),
        "started_from": run.start.digest.hex() if run.start else None,
        "kept_residuals": run.residuals is not None,
        "held_back_bd_rate": gain,
        "inputs": described(run.corpus.training),
        "held_back": described(run.corpus.held_back),
    }
