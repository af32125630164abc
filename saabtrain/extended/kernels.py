"""What the extended codec adds to a run that trains kernels alone. Its other models stay the shipped ones."""

from collections.abc import Callable
from dataclasses import replace

from saabcodec.frames import Frame
from saabcodec.kernels import Bank, KernelSet, shipped_digest, shipped_sets
from saabenc.extended.pictures import decide_picture, load_picture
from saabenc.extended.plan import Planner
from saabtrain.data.blocks import BlockSource
from saabtrain.data.domains import Domain
from saabtrain.data.exchange import from_piles
from saabtrain.data.piles import Piles
from saabtrain.data.residuals import write_residuals
from saabtrain.data.rounds import Round
from saabtrain.extended.geometry import EXTENDED
from saabtrain.extended.kernel_priors import fit_extended_priors
from saabtrain.extended.residuals import block_source
from saabtrain.training import Trainer


class ExtendedTrainer(Trainer):
    geometry = EXTENDED

    def domains(self) -> list[Domain]:
        """Residuals that are to be kept also go into piles of their own, whole and upright."""
        fitted = super().domains()
        whole = (Domain.whole(EXTENDED, shape, each.chroma) for each in fitted for shape in each.served_shapes)
        kept = [replace(each, keeps_origin=True) for each in whole]
        return fitted + (kept if self.run.keep_residuals else [])

    def collect(self, round: Round, piles: Piles, advance: Callable[[], None]) -> None:
        planner = Planner(round.options())

        def code(frame: Frame, qp: int) -> tuple[BlockSource, None]:
            plan = planner.plan(frame, qp)
            decide_picture(plan, decisions := load_picture(plan, frame, None), 1)
            return block_source(plan, decisions), None

        for _ in round.run(code, piles, self.run.threads, advance):
            pass

    def kernel_set(self, banks: tuple[Bank, ...]) -> KernelSet:
        """A set to start from hands on its models, unless it is a shipped one."""
        start = self.run.start
        is_own = start and start.digest not in map(shipped_digest, shipped_sets())
        return KernelSet(
            banks, codec="extended", models=start.without_kernel_priors().models if start and is_own else {}
        )

    def fit_priors(self, kernels: KernelSet) -> KernelSet:
        return fit_extended_priors(self.run, kernels)

    def keep(self, piles: Piles) -> None:
        assert self.run.keep_residuals
        write_residuals(
            [from_piles([piles], each) for each in piles.domains if each.keeps_origin], self.run.keep_residuals
        )
