"""A whole training run: collect, fit, repeat with the kernels in the loop, and measure."""

from dataclasses import replace

from saabcodec.errors import SaabError
from saabcodec.io.command import progress
from saabcodec.kernels import Bank, KernelSet
from saabcodec.kernels.model_names import CONTEXTS_BY_QP
from saabtrain.compact import compacted
from saabtrain.data.residuals import Residuals
from saabtrain.fit import Fitting, blocks_for_a_kernel, domains_of, fit_banks, most_candidates
from saabtrain.hevc.collect import Round, Tallies, collect
from saabtrain.hevc.contexts import BAND_QPS, fit_contexts, fit_contexts_by_qp
from saabtrain.holdout import held_back_gain
from saabtrain.run import Run, record

COUNTED_SIDE = 512  # of the piece of each picture whose bins are counted for each band of QPs


def train_hevc(run: Run) -> KernelSet:
    recipe, kernels = run.recipe, _fit_in_rounds(run)
    if recipe.compact:
        kernels = replace(kernels, banks=tuple(map(compacted, kernels.banks)))
    if recipe.contexts != "hevc" and run.corpus.training:
        kernels = _with_final_contexts(run, kernels)
    _report_shortages(run, kernels.banks)
    with progress(len(run.corpus.held_back), "input", "held back", hidden=run.quiet) as advance:
        gain = held_back_gain(run.corpus, kernels, recipe.preset, run.threads, advance)
    return replace(kernels, info=record(run, gain))


def _fit_in_rounds(run: Run) -> KernelSet:
    recipe, kernels, tallies = run.recipe if run.corpus.training else replace(run.recipe, rounds=0), run.start, {}
    residuals, colour = Residuals(domains_of(recipe, run.start), recipe.blocks), recipe.chroma_candidates > 0
    if run.residuals:
        residuals.load(run.residuals)
    for number in range(recipe.rounds + 1):
        if number or not run.residuals:
            residuals.age()
            counted = _collect(run, Round(run.corpus, recipe, kernels, number, colour), residuals)
            tallies = counted if kernels else {}
        fitting = Fitting(residuals, recipe, kernels, run.start, number)
        with progress(len(fitting.jobs()), "bank", f"round {number}: fitting", hidden=run.quiet) as advance:
            banks = fit_banks(fitting, run.threads, advance)
        if not banks:
            raise SaabError("the encoder chose no block of these sizes and modes; add pictures, or other sizes")
        first_states = run.start.contexts if run.start else None
        kernels = KernelSet(banks, None if recipe.contexts == "hevc" else fit_contexts(tallies, first_states, colour))
    if run.keep_residuals:
        residuals.save(run.keep_residuals)
    assert kernels is not None
    return kernels


def _with_final_contexts(run: Run, kernels: KernelSet) -> KernelSet:
    """One more pass of the encoder counts the bins under the final kernels."""
    recipe, nothing = replace(run.recipe, augment=min(run.recipe.augment, 1)), Residuals((), 1)
    last = Round(run.corpus, recipe, kernels, recipe.rounds + 1, recipe.chroma_candidates > 0)
    if recipe.contexts == "own":
        first_states = run.start.contexts if run.start else None
        return replace(kernels, contexts=fit_contexts(_collect(run, last, nothing), first_states, last.colour))
    tallies = _collect(run, replace(last, recipe=replace(recipe, qps=BAND_QPS), max_side=COUNTED_SIDE), nothing)
    pooled = fit_contexts(tallies, kernels.contexts, last.colour)
    return replace(kernels, contexts=pooled, models={CONTEXTS_BY_QP: fit_contexts_by_qp(tallies, pooled, last.colour)})


def _collect(run: Run, round: Round, residuals: Residuals) -> Tallies:
    frames, label = sum(part.frames for part in run.corpus.training), f"round {round.number}: coding"
    with progress(frames, "frame", label if residuals.domains else "counting bins", hidden=run.quiet) as advance:
        return collect(round, residuals, run.threads, advance)


def _report_shortages(run: Run, banks: tuple[Bank, ...]) -> None:
    recipe, mend = run.recipe, "add pictures or --augment"
    if thin := [
        f"sbt_{k:02} ({bank.blocks})" for k, bank in enumerate(banks) if bank.blocks < blocks_for_a_kernel(bank)
    ]:
        listed = ", ".join(thin[:8]) + (f" and {len(thin) - 8} more" if len(thin) > 8 else "")
        run.note(f"too few blocks for {listed}: those kernels are valid, but may not help; {mend}")
    luma = [bank for bank in banks if bank.planes != "chroma"]
    short = sum(bank.count < most_candidates(recipe.candidates, bank.size) for bank in luma)
    if short and not recipe.method.paced:
        run.note(f"{short} of {len(luma)} banks have blocks for fewer than {recipe.candidates} candidates; {mend}")
    if recipe.method.paced and run.start:
        kept = sum(bank.count for bank in luma)
        given = sum(bank.count for bank in run.start.banks if bank.planes != "chroma" and bank.size in recipe.sizes)
        if 2 * kept < given:
            run.note(f"only {kept} of the {given} kernels to start from were kept; with few pictures use --method rdot")
    if recipe.chroma_candidates and len(luma) == len(banks):
        run.note("the inputs gave no chroma blocks, so chroma has no kernels of its own; add colour pictures")
