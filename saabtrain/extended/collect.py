"""One round's coding: pieces of the training pictures, each at its own QP, with the models so far."""

import queue
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from saabcodec.entropy.extended.coder import SYMBOLS
from saabcodec.entropy.extended.contexts import FIXED_CONTEXTS, PRIOR_QPS
from saabcodec.extended.models import index_symbols
from saabcodec.extended.picture import LUMA, MAX_QP
from saabcodec.frames import Frame
from saabcodec.kernels import KernelSet
from saabcodec.native import pointer
from saabcodec.runtime.pool import ordered_map
from saabenc.extended.pictures import decide_picture, load_picture, new_search, write_data
from saabenc.extended.plan import Planner
from saabenc.extended.presets import PRESET_NAMES
from saabenc.extended.search.splits import SAMPLE_WORDS
from saabenc.options import Options
from saabtrain.data.augment import resampled, variant
from saabtrain.data.corpus import cropped
from saabtrain.extended import banks, filters, predictors, priors, splits
from saabtrain.extended.extract import extract_examples
from saabtrain.extended.ledger import Ledger
from saabtrain.training import Run

SIDE = 576  # of a piece, before `variant` turns or reduces it
FULL_QP = 28  # at a lower QP a piece has many more blocks, so it is smaller
QP_JITTER = 2
SOFT_SHARE, SOFT_SCALES = 0.2, (1.1, 1.5)  # some pieces are enlarged, since video is softer than photographs
MAX_THREADS = 8  # each holds 100 MB
BATCH = 200_000  # blocks that are handed on together
# What a piece is coded for, and the share of the pieces. The others teach only the priors and the splits.
EXAMPLES, ANCHOR, OTHER_PRESET, SPLIT_GAINS = range(4)
SHARES = (0.76, 0.1, 0.06, 0.08)
SMALL_SIDE = 256  # of a piece for a slow search
FIRST_SHIFTS = (4, 6)  # of adaptation, while the priors are not yet fitted


@dataclass(frozen=True)
class Round:
    number: int
    kernels: KernelSet
    pieces: float  # of each frame
    has_priors: bool
    is_last: bool  # only the priors, the splits and the filters are still to be fitted


@dataclass(frozen=True)
class _Job:
    frame: Frame
    qp: int
    purpose: int
    preset: str
    random: np.random.Generator


@dataclass(frozen=True)
class _Found:
    qp: int
    tallies: np.ndarray | None = None
    examples: np.ndarray | None = None
    gains: np.ndarray | None = None


def _piece(frame: Frame, side: int, random: np.random.Generator) -> Frame:
    width, height = min(frame.format.width, side), min(frame.format.height, side)
    left, top = (
        2 * int(random.integers((room - size) // 2 + 1))
        for room, size in ((frame.format.width, width), (frame.format.height, height))
    )
    return cropped(frame, left, top, width, height)


def _varied(frame: Frame, random: np.random.Generator) -> Frame:
    """A grey picture teaches nothing about chroma."""
    if all(plane.min() == plane.max() for plane in frame.planes[1:]):
        frame = Frame(frame.planes[:1], replace(frame.format, chroma="400"))
    if random.random() < SOFT_SHARE:
        return resampled(frame, 0.0, random.uniform(*SOFT_SCALES))
    return variant(frame, random)


def _jobs(run: Run, round: Round, advance: Callable[[], None]) -> Iterator[_Job]:
    random, owed = np.random.default_rng([run.recipe.seed, round.number]), 1 - 1e-9
    for index in random.permutation(len(run.corpus.training)):
        part = run.corpus.training[index]
        if owed + round.pieces * part.frames < 1:
            owed += round.pieces * part.frames
            for _ in range(part.frames):
                advance()
            continue
        for frame in run.corpus.read(part):
            count, owed = divmod(owed + round.pieces, 1)
            for each in random.spawn(int(count)):
                purpose = int(each.choice(len(SHARES), p=SHARES))
                qp = int(np.clip(each.choice(run.recipe.qps) + each.integers(-QP_JITTER, QP_JITTER + 1), 0, MAX_QP))
                preset = run.recipe.preset if purpose == EXAMPLES else str(each.choice(PRESET_NAMES))
                side = SMALL_SIDE if purpose == SPLIT_GAINS else SIDE
                side = int(side * min(2 ** ((qp - FULL_QP) / 16), 1))
                yield _Job(_piece(frame, side, each), qp, purpose, preset, each)
            advance()


def collect(run: Run, round: Round, ledger: Ledger, advance: Callable[[], None]) -> None:
    """Add to the ledger all that the models are fitted from."""
    planners = {
        strategy: Planner(Options(codec="extended", preset=run.recipe.preset, strategy=strategy, kernels=round.kernels))
        for strategy in ("dct", "III")
    }
    threads, contexts = min(run.threads, MAX_THREADS), FIXED_CONTEXTS + len(index_symbols(round.kernels))
    spare_moments: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
    for _ in range(threads):
        spare_moments.put(filters.new_filter_moments())

    def code(job: _Job) -> _Found:
        frame, planner = _varied(job.frame, job.random), planners["dct" if job.purpose == ANCHOR else "III"]
        plan = planner.with_preset(job.preset).plan(frame, job.qp)
        plan = plan if round.has_priors else replace(plan, header=replace(plan.header, shifts=FIRST_SHIFTS))
        decisions = load_picture(plan, frame, None)
        search, gains = new_search(plan, decisions), np.empty((SMALL_SIDE**2 * 2, SAMPLE_WORDS), np.float32)
        search.is_sampling, search.samples, search.sample_room = job.purpose == SPLIT_GAINS, pointer(gains), len(gains)
        decide_picture(plan, decisions, 1, search)
        if job.purpose == SPLIT_GAINS:
            return _Found(job.qp, gains=gains[: search.sample_count].copy())
        tallies = np.zeros((contexts, SYMBOLS), np.int32)
        write_data(plan, decisions, tallies)
        if job.purpose != EXAMPLES:
            return _Found(job.qp, tallies)
        moments = spare_moments.get()
        filters.add_picture(plan, decisions, moments)
        spare_moments.put(moments)
        return _Found(job.qp, tallies, None if round.is_last else extract_examples(plan, decisions))

    counts = np.zeros((len(PRIOR_QPS), contexts, SYMBOLS))
    batch: list[np.ndarray] = []
    gains: list[np.ndarray] = []
    shuffler = np.random.default_rng([run.recipe.seed, round.number, 1])

    def hand_on() -> None:
        examples = np.concatenate(batch)
        batch.clear()
        teaches = (examples["layer"] == LUMA) & examples["has_features"]
        predictors.add_examples(ledger, examples[teaches], round.kernels.models)
        banks.add_examples(ledger, examples[shuffler.permutation(len(examples))], run.recipe.blocks)

    for found in ordered_map(code, _jobs(run, round, advance), threads):
        for band, share in enumerate(priors.band_shares(found.qp)):
            if found.tallies is not None and share:
                counts[band] += share * found.tallies
        gains += [] if found.gains is None else [found.gains]
        batch += [] if found.examples is None else [found.examples]
        if sum(map(len, batch)) >= BATCH:
            hand_on()
    if batch:
        hand_on()
    ledger.add("counts", counts[:, :FIXED_CONTEXTS])
    ledger["index_counts"] = counts[:, FIXED_CONTEXTS:]
    ledger["gains"] = np.concatenate([*gains, ledger.get("gains", np.zeros((0, SAMPLE_WORDS), np.float32))])[
        : splits.MAX_SAMPLES
    ]
    ledger.add("moments", np.sum([spare_moments.get() for _ in range(threads)], 0).astype(float))
