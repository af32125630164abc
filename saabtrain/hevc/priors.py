"""Fits the initial CABAC states of any set, in closed loop. Its kernels stay as they are.

By default only the choice of a kernel gets states, and the levels keep HEVC's contexts and scans. Contexts of their own
are a gain of entropy coding, which the DCT would get too if it were offered as a kernel.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saabcodec.frames import Frame
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT, LEARNED_CONTEXTS, UNFITTED_CHOICES
from saabcodec.io.command import progress
from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.model_names import CHOICE_CONTEXTS, CONTEXTS_BY_QP
from saabcodec.limits import INTRA_MODES, KERNEL_LENGTHS
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options
from saabtrain.bases import dct_ii
from saabtrain.data.pieces import Pieces, draw_pieces
from saabtrain.data.rounds import MAX_THREADS
from saabtrain.hevc.collect import Tallies
from saabtrain.hevc.contexts import BAND_QPS, fit_choice_contexts, fit_contexts, fit_contexts_by_qp
from saabtrain.run import Run

PASSES = 4


def fit_hevc_priors(run: Run, kernels: KernelSet) -> KernelSet:
    """The levels get contexts of their own if the recipe asks for them, or the set had some. No old state is kept."""
    by_qp = run.recipe.contexts == "by-qp" or CONTEXTS_BY_QP in kernels.models
    own_contexts = by_qp or run.recipe.contexts == "own" or kernels.contexts is not None
    colour = any(bank.planes != "luma" for bank in kernels.banks)
    pieces = draw_pieces(run.corpus, BAND_QPS if by_qp else run.recipe.qps, colour, run.recipe.seed)
    colour = any(frame.format.chroma != "400" for frame, _ in pieces)
    bare, choices = kernels.without_kernel_priors(), UNFITTED_CHOICES
    with progress((PASSES + own_contexts) * len(pieces), "piece", "fitting priors", hidden=run.quiet) as advance:
        levels = _levels_of_the_dct(run, pieces, colour, advance) if own_contexts else None
        for _ in range(PASSES):
            fitted = _with_states(bare, choices, levels)
            tallies = _count_bins(run, fitted, "III", pieces, advance)
            choices = fit_choice_contexts(tallies, choices)
            levels = fit_contexts(tallies, fitted.contexts, colour)[len(choices) :] if own_contexts else None
    fitted = _with_states(bare, choices, levels)
    if fitted.contexts is None or not by_qp:
        return fitted
    return replace(fitted, models={**bare.models, CONTEXTS_BY_QP: fit_contexts_by_qp(tallies, fitted.contexts, colour)})


def _with_states(bare: KernelSet, choices: np.ndarray, levels: np.ndarray | None) -> KernelSet:
    if levels is None:
        return replace(bare, models={**bare.models, CHOICE_CONTEXTS: choices[None]})
    return replace(bare, contexts=np.concatenate([choices, levels]))


def _levels_of_the_dct(run: Run, pieces: Pieces, colour: bool, advance: Callable[[], None]) -> np.ndarray:
    """What the levels' own contexts hold when the DCT is the kernel, and no block has a choice."""
    banks = [Bank.separable(n, range(INTRA_MODES), dct_ii(n), dct_ii(n), planes="both") for n in KERNEL_LENGTHS]
    dct = KernelSet(tuple(banks), np.zeros(LEARNED_CONTEXTS, np.uint8))
    return fit_contexts(_count_bins(run, dct, "I", pieces, advance), None, colour)[len(UNFITTED_CHOICES) :]


def _count_bins(run: Run, kernels: KernelSet, strategy: str, pieces: Pieces, advance: Callable[[], None]) -> Tallies:
    planner = Planner(Options(preset=run.recipe.preset, strategy=strategy, kernels=kernels))

    def code(job: tuple[Frame, int]) -> tuple[int, np.ndarray]:
        (frame, qp), counts = job, np.zeros((CONTEXT_COUNT, 2), np.int32)
        decide_picture(planner.plan(frame.format, qp), frame, tallies=counts)
        return qp, counts

    tallies = {qp: np.zeros((CONTEXT_COUNT, 2), np.int64) for _, qp in pieces}
    for qp, counts in ordered_map(code, pieces, min(run.threads, MAX_THREADS)):
        tallies[qp] += counts
        advance()
    return tallies
