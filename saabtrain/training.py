"""Training kernels in either codec: collect, fit, repeat with the kernels in the loop, fit priors, and measure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from saabcodec.errors import SaabError
from saabcodec.io.command import progress
from saabcodec.kernels import Bank, KernelSet
from saabtrain.compact import compacted
from saabtrain.data.domains import Domain, Geometry
from saabtrain.data.exchange import into_piles
from saabtrain.data.piles import Piles
from saabtrain.data.rounds import Round
from saabtrain.fit import Fitting, blocks_for_a_kernel, fit_banks, most_candidates
from saabtrain.holdout import with_record
from saabtrain.run import Run


class Trainer(ABC):
    """A codec's part in one run."""

    geometry: Geometry

    def __init__(self, run: Run) -> None:
        self.run = run

    def domains(self) -> list[Domain]:
        return self.geometry.domains(self.run.recipe, self.run.start)

    @abstractmethod
    def collect(self, round: Round, piles: Piles, advance: Callable[[], None]) -> None:
        """Code the round's pictures, and add their blocks."""

    @abstractmethod
    def kernel_set(self, banks: tuple[Bank, ...]) -> KernelSet:
        """A round's result, fit for the encoder of the next."""

    @abstractmethod
    def fit_priors(self, kernels: KernelSet) -> KernelSet:
        """The kernels stay as they are."""

    def finish(self, kernels: KernelSet) -> KernelSet:
        return self.fit_priors(kernels) if self.run.recipe.priors else kernels

    @abstractmethod
    def keep(self, piles: Piles) -> None:
        """Write `--keep-residuals`."""

    def code_round(self, round: Round, piles: Piles) -> None:
        label = f"round {round.number}: coding" if piles.domains else "counting bins"
        with progress(self.run.corpus.frames, "frame", label, hidden=self.run.quiet) as advance:
            self.collect(round, piles, advance)


def train_kernels(trainer: Trainer) -> KernelSet:
    run, kernels = trainer.run, _fit_in_rounds(trainer)
    if run.recipe.compact:
        kernels = replace(kernels, banks=tuple(map(compacted, kernels.banks)))
    if run.corpus.training:
        kernels = trainer.finish(kernels)
    elif run.recipe.priors:
        run.note("priors are fitted by coding pictures, so these kernels have none; add pictures, or see --fit-priors")
    _report_shortages(run, kernels.banks)
    return with_record(run, kernels)


def _fit_in_rounds(trainer: Trainer) -> KernelSet:
    run = trainer.run
    recipe, kernels = run.recipe if run.corpus.training else replace(run.recipe, rounds=0), run.start
    piles = Piles(trainer.domains(), recipe.blocks)
    if isinstance(run.residuals, str):
        piles.load(run.residuals)
    elif run.residuals:
        into_piles(run.residuals, piles, recipe.method.competes, recipe.seed, run.note)
    for number in range(recipe.rounds + 1):
        if number or not run.residuals:
            piles.age()
            trainer.code_round(Round(run.corpus, recipe, kernels, number, recipe.chroma_candidates > 0), piles)
        fitting = Fitting(piles, recipe, kernels, run.start, number)
        with progress(len(fitting.jobs()), "bank", f"round {number}: fitting", hidden=run.quiet) as advance:
            banks = fit_banks(fitting, run.threads, advance)
        if not banks:
            raise SaabError("there are too few blocks of these sizes and modes; add pictures, or other sizes")
        kernels = trainer.kernel_set(banks)
    if run.keep_residuals:
        trainer.keep(piles)
    assert kernels is not None
    return kernels


def _report_shortages(run: Run, banks: tuple[Bank, ...]) -> None:
    recipe, mend = run.recipe, "add pictures or --augment"
    if thin := [
        f"sbt_{k:02} ({bank.blocks})" for k, bank in enumerate(banks) if bank.blocks < blocks_for_a_kernel(bank)
    ]:
        listed = ", ".join(thin[:8]) + (f" and {len(thin) - 8} more" if len(thin) > 8 else "")
        run.note(f"too few blocks for {listed}: those kernels are valid, but may not help; {mend}")
    luma = [bank for bank in banks if bank.planes != "chroma"]
    short = sum(bank.count < most_candidates(recipe.candidates, (bank.width, bank.height)) for bank in luma)
    if short and not recipe.method.paced:
        run.note(f"{short} of {len(luma)} banks have blocks for fewer than {recipe.candidates} candidates; {mend}")
    if recipe.method.paced and run.start:
        kept = sum(bank.count for bank in luma)
        offered = (bank for bank in run.start.banks if (bank.width, bank.height) in recipe.shapes)
        given = sum(bank.count for bank in offered if bank.planes != "chroma")
        if 2 * kept < given:
            run.note(f"only {kept} of the {given} kernels to start from were kept; with few pictures use --method rdot")
    if recipe.chroma_candidates and len(luma) == len(banks):
        run.note("the inputs gave no chroma blocks, so chroma has no kernels of its own; add colour pictures")
