"""Codes the training pictures, and collects their residuals and the statistics of their bins."""

from collections.abc import Callable

import numpy as np

from saabcodec.frames import Frame
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT
from saabcodec.limits import MAX_KERNELS_PER_BANK
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabtrain.data.blocks import BlockSource
from saabtrain.data.piles import Piles
from saabtrain.data.rounds import Round
from saabtrain.hevc.extract import extract_blocks

Tallies = dict[int, np.ndarray]  # by QP: each context's count of 0s and 1s


def collect(round: Round, residuals: Piles, threads: int, advance: Callable[[], None]) -> Tallies:
    """Add blocks for each of the residuals' domains."""
    planner = Planner(round.options({"max_kernels": MAX_KERNELS_PER_BANK} if round.recipe.method.paced else None))

    def code(frame: Frame, qp: int) -> tuple[BlockSource, np.ndarray]:
        plan, counts = planner.plan(frame.format, qp), np.zeros((CONTEXT_COUNT, 2), np.int32)
        decisions = decide_picture(plan, frame, tallies=counts)
        return lambda shape, chroma: extract_blocks(plan, decisions, shape[0], chroma), counts

    tallies = {qp: np.zeros((CONTEXT_COUNT, 2), np.int64) for qp in round.recipe.qps}
    for qp, counts in round.run(code, residuals, threads, advance):
        tallies[qp] += counts
    return tallies
