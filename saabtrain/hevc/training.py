"""What hevc adds to a training run: its encoder, and the initial CABAC states."""

from collections.abc import Callable
from dataclasses import replace

from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.model_names import CONTEXTS_BY_QP
from saabtrain.data.piles import Piles
from saabtrain.data.rounds import Round
from saabtrain.hevc.collect import Tallies, collect
from saabtrain.hevc.contexts import BAND_QPS, fit_contexts, fit_contexts_by_qp
from saabtrain.hevc.geometry import HEVC
from saabtrain.hevc.priors import fit_hevc_priors
from saabtrain.run import Run
from saabtrain.training import Trainer

COUNTED_SIDE = 512  # of the piece of each picture whose bins are counted for each band of QPs


class HevcTrainer(Trainer):
    geometry = HEVC

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._tallies: Tallies = {}  # of the latest round that had kernels
        self._first_states, self._colour = run.start.contexts if run.start else None, run.recipe.chroma_candidates > 0

    def collect(self, round: Round, piles: Piles, advance: Callable[[], None]) -> None:
        tallies = collect(round, piles, self.run.threads, advance)
        self._tallies = tallies if round.kernels else {}

    def kernel_set(self, banks: tuple[Bank, ...]) -> KernelSet:
        if self.run.recipe.contexts == "hevc":
            return KernelSet(banks)
        return KernelSet(banks, fit_contexts(self._tallies, self._first_states, self._colour))

    def fit_priors(self, kernels: KernelSet) -> KernelSet:
        return fit_hevc_priors(self.run, kernels)

    def finish(self, kernels: KernelSet) -> KernelSet:
        """A set's own contexts were fitted round by round. One more pass counts the bins under the final kernels."""
        if self.run.recipe.contexts == "hevc":
            return super().finish(kernels)
        recipe = replace(self.run.recipe, augment=min(self.run.recipe.augment, 1))
        last = Round(self.run.corpus, recipe, kernels, recipe.rounds + 1, self._colour)
        if recipe.contexts == "own":
            self.code_round(last, Piles((), 1))
            return replace(kernels, contexts=fit_contexts(self._tallies, self._first_states, self._colour))
        self.code_round(replace(last, recipe=replace(recipe, qps=BAND_QPS), max_side=COUNTED_SIDE), Piles((), 1))
        pooled = fit_contexts(self._tallies, kernels.contexts, self._colour)
        by_qp = fit_contexts_by_qp(self._tallies, pooled, self._colour)
        return replace(kernels, contexts=pooled, models={CONTEXTS_BY_QP: by_qp})

    def keep(self, piles: Piles) -> None:
        assert self.run.keep_residuals
        piles.save(self.run.keep_residuals)
