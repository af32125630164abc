"""Fits the priors of any set's kernels in closed loop. The kernels, and every context of the DCT, stay as they are."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saabcodec.extended.entropy.contexts import FIXED_CONTEXTS, KERNEL_CONTEXTS, kernel_contexts
from saabcodec.frames import Frame
from saabcodec.io.command import progress
from saabcodec.kernels import KernelSet
from saabcodec.limits import KERNEL_PRIORS
from saabcodec.runtime.pool import ordered_map
from saabenc.extended.pictures import decide_picture, load_picture, write_data
from saabenc.extended.plan import Planner
from saabenc.options import Options
from saabtrain.data.pieces import PIECES, Pieces, draw_pieces
from saabtrain.data.rounds import MAX_THREADS
from saabtrain.extended.priors import adapt_priors, band_shares, fit_index_priors
from saabtrain.run import Run

PASSES = (1, 1, 1, 2)  # the pieces of each, in PIECES. The early ones only let the encoder settle on its choices.
# For `adapt_priors`, with the band as axis 0. Luma and chroma share nothing, nor do the offer states.
SHARED_AXES = {"level": (3, 2, 4, 0), "last_class": (2, 3, 0), "last_offset": (3, 2, 0), "transform": (2, 4, 0)}


def fit_extended_priors(run: Run, kernels: KernelSet, effort: int = 1) -> KernelSet:
    """Each pass starts from the DCT's priors again, with the counts of the choices that the pass before led to."""
    others = {name: model for name, model in kernels.models.items() if not name.startswith(KERNEL_PRIORS)}
    fitted = bare = replace(kernels, models=others)
    start, colour = _planner(run, bare).models.priors, any(bank.planes != "luma" for bank in kernels.banks)
    pieces = draw_pieces(run.corpus, run.recipe.qps, colour, run.recipe.seed, max(PASSES) * effort * PIECES)
    order = np.random.default_rng(run.recipe.seed).permutation(len(pieces))
    passes = [
        [pieces[number] for number in np.roll(order, turn * PIECES)[: share * len(pieces) // max(PASSES)]]
        for turn, share in enumerate(PASSES)
    ]
    with progress(sum(map(len, passes)), "piece", "fitting priors", hidden=run.quiet) as advance:
        for chosen in passes:
            counts = _count_symbols(_planner(run, fitted), chosen, run.threads, advance)
            fitted = replace(bare, models=others | _models(counts, start))
    return fitted


def _planner(run: Run, kernels: KernelSet) -> Planner:
    return Planner(Options(codec="extended", preset=run.recipe.preset, kernels=kernels))


def _count_symbols(planner: Planner, pieces: Pieces, threads: int, advance: Callable[[], None]) -> np.ndarray:
    """(bands, contexts, SYMBOLS)"""
    counts = np.zeros(planner.models.priors.shape)

    def code(job: tuple[Frame, int]) -> tuple[int, np.ndarray]:
        (frame, qp), tallies = job, np.zeros(counts.shape[1:], np.int32)
        plan = planner.plan(frame, qp)
        decide_picture(plan, decisions := load_picture(plan, frame, None), 1)
        write_data(plan, decisions, tallies)
        return qp, tallies

    for qp, tallies in ordered_map(code, pieces, min(threads, MAX_THREADS)):
        for band, share in enumerate(band_shares(qp)):
            if share:
                counts[band] += share * tallies
        advance()
    return counts


def _models(counts: np.ndarray, start: np.ndarray) -> dict[str, np.ndarray]:
    models = {KERNEL_PRIORS: fit_index_priors(counts[:, FIXED_CONTEXTS:], start[:, FIXED_CONTEXTS:])}
    for name in KERNEL_CONTEXTS:
        contexts = kernel_contexts(name)
        models[f"{KERNEL_PRIORS}.{name}"] = adapt_priors(counts[:, contexts], start[:, contexts], SHARED_AXES[name])
    return models
