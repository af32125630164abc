"""Fits the initial CABAC states of any set, in closed loop. Its kernels stay as they are.

By default only the choice of a kernel gets states, and the levels keep HEVC's contexts and scans. Contexts of their own
are a gain of entropy coding, which the DCT would get too if it were offered as a kernel.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabcodec.hevc.entropy.contexts import CONTEXT_COUNT, LEARNED_CONTEXTS
from saabcodec.io.command import progress
from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.model_names import CHOICE_CONTEXTS, CONTEXTS_BY_QP
from saabcodec.limits import INTRA_MODES, KERNEL_LENGTHS
from saabcodec.runtime.pool import ordered_map
from saabenc.hevc.pictures import decide_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options
from saabtrain.bases import dct_ii
from saabtrain.data.augment import piece, side_at
from saabtrain.data.corpus import Corpus, tiles
from saabtrain.data.rounds import MAX_THREADS
from saabtrain.hevc.collect import Tallies
from saabtrain.hevc.contexts import BAND_QPS, fit_choice_contexts, fit_contexts, fit_contexts_by_qp
from saabtrain.run import Run

PASSES = 4
PIECES = 36  # in a pass, each at one QP
PIECE_SIDE, MOST_GROWTH = 256, 1.5  # see `side_at`

Pieces = Sequence[tuple[Frame, int]]  # with their QPs


def fit_hevc_priors(run: Run, kernels: KernelSet) -> KernelSet:
    """The levels get contexts of their own if the recipe asks for them, or the set had some. No old state is kept."""
    by_qp = run.recipe.contexts == "by-qp" or CONTEXTS_BY_QP in kernels.models
    own_contexts = by_qp or run.recipe.contexts == "own" or kernels.contexts is not None
    colour = any(bank.planes != "luma" for bank in kernels.banks)
    pieces = _pieces(run, BAND_QPS if by_qp else run.recipe.qps, colour)
    colour = any(frame.format.chroma != "400" for frame, _ in pieces)
    fitted = bare = kernels.without_kernel_priors()
    with progress((PASSES + own_contexts) * len(pieces), "piece", "fitting priors", hidden=run.quiet) as advance:
        if own_contexts:
            fitted = replace(bare, contexts=_states_of_the_dct(run, pieces, colour, advance))
        choices = None
        for _ in range(PASSES):
            tallies = _count_bins(run, fitted, "III", pieces, advance)
            choices = fit_choice_contexts(tallies, choices)
            if own_contexts:
                states = np.concatenate([choices, fit_contexts(tallies, fitted.contexts, colour)[len(choices) :]])
                models = {CONTEXTS_BY_QP: fit_contexts_by_qp(tallies, states, colour)} if by_qp else {}
            else:
                states, models = None, {CHOICE_CONTEXTS: choices[None]}
            fitted = replace(bare, contexts=states, models={**bare.models, **models})
    return fitted


def _states_of_the_dct(run: Run, pieces: Pieces, colour: bool, advance: Callable[[], None]) -> np.ndarray:
    """What the levels' own contexts hold when the DCT is the kernel. Strategy I codes no flag, so flags stay even."""
    banks = [Bank.separable(n, range(INTRA_MODES), dct_ii(n), dct_ii(n), planes="both") for n in KERNEL_LENGTHS]
    dct = KernelSet(tuple(banks), np.zeros(LEARNED_CONTEXTS, np.uint8))
    return fit_contexts(_count_bins(run, dct, "I", pieces, advance), None, colour)


def _pieces(run: Run, qps: Sequence[int], colour: bool) -> Pieces:
    """Random pieces of frames that are spread evenly over the inputs. Each QP gets as many."""
    if not run.corpus.training:
        raise SaabError("priors are fitted by coding pictures: give some clips or pictures")
    random, count = np.random.default_rng(run.recipe.seed), -(-PIECES // len(qps)) * len(qps)
    ends = np.cumsum([0, *(part.frames for part in run.corpus.training)])
    numbers = (2 * np.arange(count) + 1) * ends[-1] // (2 * count)
    pieces: list[tuple[Frame, int]] = []
    for number, repeats in zip(*np.unique(numbers, return_counts=True), strict=True):
        part = int(np.searchsorted(ends, number, "right")) - 1
        found = list(tiles(_frame(run.corpus, part, int(number - ends[part])), colour))
        for _ in range(repeats):
            qp, tile = qps[len(pieces) % len(qps)], found[random.integers(len(found))]
            cut = piece(tile, side_at(qp, PIECE_SIDE, MOST_GROWTH), random)
            pieces.append((Frame(tuple(plane.copy() for plane in cut.planes), cut.format), qp))
    return pieces


def _frame(corpus: Corpus, part: int, number: int) -> Frame:
    whole = corpus.training[part]
    (frame,) = corpus.read(replace(whole, skip=whole.skip + number, frames=1))
    return frame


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
