"""One round's coding: pieces of the training pictures, each at its own QP, with the models so far."""

import queue
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from saabcodec.extended.entropy.coder import SYMBOLS
from saabcodec.extended.entropy.contexts import FIXED_CONTEXTS, PRIOR_QPS
from saabcodec.extended.entropy.priors import index_symbols
from saabcodec.extended.picture import LUMA
from saabcodec.extended.tools import PRESET_NAMES
from saabcodec.frames import Frame
from saabcodec.kernels import KernelSet
from saabcodec.limits import MAX_QP
from saabcodec.native import pointer
from saabcodec.runtime.pool import ordered_map
from saabenc.extended.pictures import decide_picture, load_picture, new_search, write_data
from saabenc.extended.plan import Planner
from saabenc.extended.search.splits import SAMPLE_WORDS
from saabenc.options import Options
from saabtrain.data.augment import PIECE_SIDE, piece, side_at, varied_piece
from saabtrain.extended import alf, banks, dimd, mip, priors, splits
from saabtrain.extended.extract import extract_examples
from saabtrain.extended.ledger import Ledger
from saabtrain.run import Run

QP_JITTER = 2
MAX_THREADS = 8  # each holds 100 MB
AHEAD = 24  # pieces, which keep the threads busy behind a slow piece and while a batch is handed on
BATCH = 200_000  # blocks that are handed on together
# What a piece is coded for, and the share of the pieces. The others teach only the priors and the splits.
EXAMPLES, ANCHOR, OTHER_PRESET, SPLIT_GAINS = range(4)
SHARES = (0.76, 0.1, 0.06, 0.08)
MANY_PIECES = 250  # in a round: the filters then look at fewer of their samples
SMALL_SIDE = 256  # of a piece for a slow search
FIRST_SHIFTS = (4, 6)  # of adaptation, while the priors are not yet fitted


@dataclass(frozen=True)
class Round:
    number: int
    kernels: KernelSet
    pieces: float  # of each frame
    has_priors: bool
    is_last: bool  # only the priors, the splits and the filters are still to be fitted

    def has_plenty(self, run: Run) -> bool:
        return self.pieces * run.corpus.frames >= MANY_PIECES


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
                side = side_at(qp, SMALL_SIDE if purpose == SPLIT_GAINS else PIECE_SIDE)
                yield _Job(piece(frame, side, each), qp, purpose, preset, each)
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
        spare_moments.put(alf.new_filter_moments())

    def code(job: _Job) -> _Found:
        frame, planner = varied_piece(job.frame, job.random), planners["dct" if job.purpose == ANCHOR else "III"]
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
        alf.add_picture(plan, decisions, moments, round.has_plenty(run))
        spare_moments.put(moments)
        return _Found(job.qp, tallies, None if round.is_last else extract_examples(plan, decisions))

    counts = np.zeros((len(PRIOR_QPS), contexts, SYMBOLS))
    batch: list[np.ndarray] = []
    gains: list[np.ndarray] = []
    shuffler = np.random.default_rng([run.recipe.seed, round.number, 1])

    def hand_on() -> None:
        examples = np.concatenate(batch)
        batch.clear()
        teaches = (examples["channel"] == LUMA) & examples["has_features"]
        mip.add_examples(ledger, examples[teaches], round.kernels.models)
        order = shuffler.permutation(len(examples))
        taught = order[teaches[order]]
        dimd.add_blocks(ledger, examples["clues"][taught], examples["upright_mode"][taught])
        banks.add_examples(ledger, examples, order, run.recipe.blocks)

    for found in ordered_map(code, _jobs(run, round, advance), threads, ahead=AHEAD):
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
