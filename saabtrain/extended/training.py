"""A whole run: rounds of coding and fitting, each with more pictures and more kernels than the one before."""

import hashlib
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.extended.entropy.contexts import ELEMENTS
from saabcodec.extended.entropy.priors import as_models, fixed_codes, index_codes, index_symbols
from saabcodec.extended.filters.alf import TAPS
from saabcodec.extended.filters.alf_classes import CLASSES
from saabcodec.extended.layouts import FILTERS, INDEX_PRIORS, MODE_COSTS, PRIORS, SPLITS
from saabcodec.extended.predict.mip import model_name
from saabcodec.extended.shapes import SHAPE_COUNT
from saabcodec.io.command import progress
from saabcodec.kernels import KernelSet
from saabcodec.kernels.model_names import is_kernel_prior
from saabtrain.extended import alf, banks, dimd, mip, priors, splits
from saabtrain.extended.collect import Round, collect
from saabtrain.extended.ledger import Ledger
from saabtrain.holdout import with_record
from saabtrain.run import Run

_MODEL = "model."  # the prefix of the models' names in the ledger
TERNARY_PRIORS = f"{PRIORS}.ternary_split"
FIRST_PIECES = 0.4  # of each frame, in the round that has no priors and tries every split
REFINING_MEMORY = 0.7  # of the filters' and priors' sums: under --refine one round is much like the next
FEWEST_PIECES = 12  # in all, in any round


def _first_models(start: KernelSet | None) -> dict[str, np.ndarray]:
    """Conventional prediction and no filters, or what the set to start from has."""
    models = {model_name(shape): mip.conventional_matrices(shape) for shape in range(SHAPE_COUNT)}
    models |= dict.fromkeys(FILTERS, np.zeros((CLASSES, TAPS), np.int16))
    given = {name: model for name, model in start.models.items() if not is_kernel_prior(name)} if start else {}
    models = models | as_models(priors.first_priors()) | given
    if PRIORS in given and TERNARY_PRIORS not in given:
        split = fixed_codes(given)[:, ELEMENTS["split"].contexts]
        models[TERNARY_PRIORS] = priors.with_ternary_splits(split).reshape(models[TERNARY_PRIORS].shape)
    return models


def kernel_set(ledger: Ledger) -> KernelSet:
    models = {name.removeprefix(_MODEL): model for name, model in ledger.items() if name.startswith(_MODEL)}
    return KernelSet(banks.banks_of(ledger), codec="extended", models=models).frozen()


def _first_index_codes(run: Run, kernels: KernelSet) -> np.ndarray:
    """Those of the set to start from, for as long as the banks are as large as its own. Else they are even."""
    is_alike = run.start and index_symbols(run.start) == index_symbols(kernels)
    return index_codes(run.start if run.start and is_alike else kernels.without_kernel_priors())


def _fit_banks(run: Run, number: int, ledger: Ledger) -> None:
    recipe, random = run.recipe, np.random.default_rng([run.recipe.seed, number, 2])
    is_whole = recipe.refine or number + 1 == recipe.rounds
    candidates = recipe.candidates if is_whole else min(recipe.candidates, 1 << number)
    span = (number / recipe.rounds, (number + 1) / recipe.rounds) if recipe.refine else None
    with progress(len(banks.GROUPS), "bank", f"round {number}: fitting", hidden=run.quiet) as advance:
        banks.fit_banks(ledger, candidates, recipe.iterations, span, random, run.threads, advance)


def _fit(run: Run, round: Round, ledger: Ledger, first: dict[str, np.ndarray], is_given: bool) -> None:
    """In the last round nothing changes that the fitted rest depends on."""
    symbols = index_symbols(round.kernels)
    models: dict[str, np.ndarray] = {}
    if not round.is_last and "prediction.squares.0" in ledger:
        models |= mip.fit_predictors(ledger, first, run.recipe.refine)
        _fit_banks(run, round.number, ledger)
    if (costs := dimd.fitted_costs(ledger)) is not None:
        models[MODE_COSTS] = costs
    ridge = alf.WARY_RIDGE if is_given and not round.has_plenty(run) else alf.RIDGE
    for name, moments in zip(FILTERS, ledger["moments"], strict=True):
        models[name] = alf.fit_filter(moments, first[name], ridge)
    ledger.fade("moments", REFINING_MEMORY if run.recipe.refine else alf.MEMORY)
    models |= as_models(priors.fit_priors(ledger["counts"], fixed_codes(first) if is_given else None))
    ledger.fade("counts", REFINING_MEMORY if run.recipe.refine else priors.MEMORY)
    if len(ledger["gains"]) and (run.recipe.refine or not is_given):
        models[SPLITS] = splits.fit_splits(ledger["gains"])
    ledger.pop(_MODEL + INDEX_PRIORS, None)
    if symbols and symbols == index_symbols(KernelSet(banks.banks_of(ledger), codec="extended", models=first)):
        models[INDEX_PRIORS] = priors.fit_index_priors(ledger["index_counts"], _first_index_codes(run, round.kernels))
    ledger.update({_MODEL + name: model for name, model in models.items()})


def _run_key(run: Run) -> str:
    """What must be the same for a run to resume another. A file's name and size do not tell its samples."""
    recipe = replace(run.recipe, method=run.recipe.method.name)  # type: ignore[arg-type]
    counts = [part.frames for part in run.corpus.training]
    key = hashlib.sha256(repr((version("saabcodec"), recipe, run.start and run.start.digest, counts)).encode())
    for part in run.corpus.training:
        for frame in run.corpus.read(part):
            key.update(repr(frame.format).encode())
            for plane in frame.planes:
                key.update(plane.tobytes())
    return key.hexdigest()


def fit_in_rounds(run: Run) -> KernelSet:
    recipe, first = run.recipe, _first_models(run.start)
    is_given, key = run.start is not None and PRIORS in run.start.models, _run_key(run) if run.checkpoint else ""
    ledger = Ledger.resumed(run.checkpoint, key, run.note) if run.checkpoint else None
    if ledger is None:
        ledger = Ledger({_MODEL + name: model for name, model in first.items()}, done=np.array(0))
        if run.start:
            banks.start_from(ledger, run.start)
            if MODE_COSTS in run.start.models:
                dimd.start_from(ledger, run.start.models[MODE_COSTS])
            if others := len(run.start.banks) - len(banks.banks_of(ledger)):
                run.note(f"{others} bank(s) of the set to start from are not of this trainer's kind, and are left out")
            ledger[_MODEL + INDEX_PRIORS] = _first_index_codes(run, kernel_set(ledger))
    else:
        run.note(f"resuming after round {int(ledger['done']) - 1}, from {run.checkpoint}")
    frames = run.corpus.frames
    for number in range(int(ledger["done"]), recipe.rounds + 1):
        has_priors, is_last = is_given or number > 0, number == recipe.rounds
        share = 1.0 if recipe.refine else 0.5 if is_last else (number + 1) / recipe.rounds
        pieces = max(recipe.augment, 1) * share if has_priors else FIRST_PIECES
        round = Round(number, kernel_set(ledger), max(pieces, FEWEST_PIECES / frames), has_priors, is_last)
        with progress(frames, "frame", f"round {number}: coding", hidden=run.quiet) as advance:
            collect(run, round, ledger, advance)
        _fit(run, round, ledger, first, is_given)
        ledger["done"] = np.array(number + 1)
        if run.checkpoint:
            ledger.save(run.checkpoint, key)
    return kernel_set(ledger)


def train_extended(run: Run) -> KernelSet:
    if run.residuals or run.keep_residuals:
        raise SaabError(
            "all models are trained from pictures alone: add --method, or leave out --residuals and --keep-residuals"
        )
    if run.recipe.refine and not run.start:
        raise SaabError("--refine takes a set further: name it with --init, such as extended-2")
    kernels = fit_in_rounds(run)
    if len(kernels.banks) < len(banks.GROUPS) // 2:
        run.note(f"only {len(kernels.banks)} of {len(banks.GROUPS)} banks had enough blocks; add pictures or --augment")
    return with_record(run, kernels)
